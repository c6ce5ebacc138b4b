"""What a number counts when it stands for a time: the units of the CF conventions (section 4.4), and named counts."""

import datetime
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import EPOCH, read_dates
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.astro.time import SCALES, clock_to_tai
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.text_file import quoted

#: Counts that are known by a name. One on the UTC clock has days of 86400 s: it does not count leap seconds.
NAMED_COUNTS = {
    "GPS": "seconds since 1980-01-06 GPS",
    "TAI93": "seconds since 1993-01-01T00:00:27 TAI",
    "CSU": "seconds since 1987-01-01 UTC",
    "UNIX": "seconds since 1970-01-01 UTC",
    "MJD": "days since 1858-11-17 UTC",
}
CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian", "utc", "tai")

_PER_DAY = {
    word: count
    for words, count in (
        ("day d", 1.0),
        ("hour hr h", 24.0),
        ("minute min", 1440.0),
        ("second sec s", DAY),
        ("millisecond millisec msec ms", DAY * 1e3),
        ("microsecond microsec usec us", DAY * 1e6),
        ("nanosecond nanosec nsec ns", DAY * 1e9),
    )
    for word in words.split()
}
_UNITS = rf"(?P<unit>{'|'.join(_PER_DAY)})s? since (?P<epoch>.+?)(?: \(?(?P<scale>{'|'.join(SCALES).lower()})\)?)?"
_EPOCH = (
    r"(?P<year>\d{1,4})-(?P<month>\d\d?)-(?P<day>\d\d?)"
    r"(?:[t ](?P<hour>[01]?\d|2[0-3])(?::(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d(?:\.\d*)?))?)?"
    r"(?:(?: ?(?P<sign>[+-])| )(?P<zone_hours>\d\d??)(?::?(?P<zone_minutes>\d\d))?)?)? ?(?:z|utc|gmt)?"
)
_FIRST_GREGORIAN_DAY = (1582, 10, 15)
#: Days at whose start products begin a count that includes leap seconds: its name, and the scale that says so.
_ELAPSED_FROM = {
    -2556: ("TAI93", "TAI93", None),
    -7300: ("GPS time", "GPS", "GPS"),
    -15340: ("TAI", "seconds since 1958-01-01 TAI", "TAI"),
}


class TimeUnits(NamedTuple):
    """So many counts a day, from a day since 2000-01-01 and seconds of it, on the clock of a time scale."""

    per_day: float
    day: float
    seconds: float
    scale: str

    def to_tai(self, counts: NDArray[np.float64], leap_seconds: LeapSeconds) -> NDArray[np.float64]:
        day, part = np.divmod(counts, self.per_day)
        carry, seconds = np.divmod(part * (DAY / self.per_day) + self.seconds, DAY)
        return clock_to_tai(self.day + day + carry, seconds, self.scale, leap_seconds)

    def warn_if_doubtful(self, where: str = "") -> None:
        """Warn of an epoch whose counts nearly always include leap seconds, if these units say that they do not."""
        name, units, scale = _ELAPSED_FROM.get(int(self.day), ("", "", self.scale))
        if name and not self.seconds and self.scale != scale:
            day = EPOCH + datetime.timedelta(self.day)
            warnings.warn(
                f"{where}{': ' * bool(where)}a count from {day} is usually {name}, which includes leap seconds, but"
                " these units do not say so and are taken as written. Each second is 7 km: if the times are"
                f" {name}, give their units as {units!r}",
                GeolocationWarning,
                stacklevel=3,
            )


def read_time_units(units: Any, leap_seconds: LeapSeconds, calendar: str = "") -> TimeUnits:
    """Read a key of `NAMED_COUNTS`, or `UNIT since DATE` with perhaps a time scale, which is UTC by default.

    >>> from gpugeo.astro.iers import packaged_leap_seconds
    >>> read_time_units("hours since 2000-1-2 06:00:00.0 -6", packaged_leap_seconds())
    TimeUnits(per_day=24.0, day=1.0, seconds=43200.0, scale='UTC')
    """
    calendar = calendar.strip().lower() or "standard"
    if calendar not in CALENDARS:
        raise InputError(
            f"the calendar {quoted(calendar)} does not give real dates; those that do are {', '.join(CALENDARS)}"
        )
    text = NAMED_COUNTS.get(str(units).strip().upper(), str(units))
    match = re.fullmatch(_UNITS, " ".join(text[:200].lower().split()), re.ASCII)
    epoch = match and _epoch(match["epoch"], calendar)
    if not (match and epoch):
        raise InputError(
            f"unknown time units {quoted(units)}: they are not like 'seconds since 2000-01-01T12:00:00 TT',"
            f" nor one of {', '.join(NAMED_COUNTS)}"
        )
    scale = "TAI" if calendar == "tai" else (match["scale"] or "utc").upper()
    if calendar == "utc" and scale == "UTC":  # which counts SI seconds
        epoch, scale = divmod(float(leap_seconds.to_tai(*epoch)), DAY), "TAI"
    return TimeUnits(_PER_DAY[match["unit"]], *epoch, scale)


def _epoch(text: str, calendar: str) -> tuple[float, float] | None:
    """Days since 2000-01-01 and seconds of the day, or None if there is no such date."""
    match = re.fullmatch(_EPOCH, text, re.ASCII)
    if not match:
        other = read_dates([text])
        return None if other.fault[0] else (float(other.day[0]), float(other.seconds[0]))
    year, month, day = date = int(match["year"]), int(match["month"]), int(match["day"])
    julian = calendar == "julian" or (calendar in ("standard", "gregorian") and date < _FIRST_GREGORIAN_DAY)
    first, following = (_first_of_month(year, each, julian=julian) for each in (month, month + 1))
    if not (1 <= month <= 12 and 1 <= day <= following - first):
        return None
    part = {name: float(match[name] or 0) for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")}
    zone = (part["zone_hours"] * 3600 + part["zone_minutes"] * 60) * (-1 if match["sign"] == "-" else 1)
    carry, seconds = divmod(part["hour"] * 3600 + part["minute"] * 60 + part["second"] - zone, DAY)
    return first + day - 1 + carry, seconds


def _first_of_month(year: int, month: int, *, julian: bool) -> int:
    """Days since the Gregorian 2000-01-01. Years are counted from March, so that a leap day comes last.

    >>> _first_of_month(2000, 1, julian=False), _first_of_month(2000, 1, julian=True)
    (0, 13)
    """
    years, months = divmod(12 * year + month - 3, 12)
    skipped = 2 if julian else years // 100 - years // 400
    return 365 * years + years // 4 - skipped + (153 * months + 2) // 5 - 730425
