"""Time coordinates by the CF conventions, section 4.4."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.astro.time import EARLIEST, LATEST, clock_to_tai
from gpugeo.errors import InputError
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.text_file import quoted

_SECONDS = {
    word: seconds
    for words, seconds in (
        ("day d", DAY),
        ("hour hr h", 3600.0),
        ("minute min", 60.0),
        ("second sec s", 1.0),
        ("millisecond millisec msec ms", 1e-3),
        ("microsecond microsec usec us", 1e-6),
        ("nanosecond nanosec nsec ns", 1e-9),
    )
    for word in words.split()
}
_UNITS = re.compile(
    rf"(?P<unit>{'|'.join(_SECONDS)})s? since (?P<year>\d{{1,4}})-(?P<month>\d\d?)-(?P<day>\d\d?)"
    r"(?:[t ](?P<hour>[01]?\d|2[0-3])(?::(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d(?:\.\d*)?))?)?"
    r"(?:(?: ?(?P<sign>[+-])| )(?P<zone_hours>\d\d??)(?::?(?P<zone_minutes>\d\d))?)?)? ?(?:z|utc|gmt)?",
    re.ASCII,
)
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian", "utc", "tai")
_FIRST_GREGORIAN_DAY = (1582, 10, 15)


def is_time(attributes: Mapping[str, Any]) -> bool:
    """Whether a variable's units count from a date."""
    return "since" in attribute_text(attributes, "units").lower().split()


def time_decoder(
    attributes: Mapping[str, Any], leap_seconds: LeapSeconds, where: str
) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    """The function that takes a variable's unpacked values to TAI. `where` names the file and variable in errors."""
    units, calendar = (" ".join(attribute_text(attributes, name).lower().split()) for name in ("units", "calendar"))
    calendar = calendar or "standard"
    if calendar not in _CALENDARS:
        raise InputError(
            f"{where}: the calendar {quoted(calendar)} does not give real dates, which the Sun needs;"
            f" those that do are {', '.join(_CALENDARS)}"
        )
    match = _UNITS.fullmatch(units)
    epoch = match and _epoch(match, calendar)
    if match is None or epoch is None:
        raise InputError(f"{where}: its units {quoted(units)} are not like 'hours since 1970-01-01 00:00:00'")
    # The calendars utc and tai count SI seconds. The others count days of 86400 s on the UTC clock.
    elapsed = calendar in ("utc", "tai")
    start = clock_to_tai(*divmod(epoch, DAY), calendar.upper(), leap_seconds) if elapsed else epoch

    def decode(counts: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            times = counts * _SECONDS[match["unit"]] + start
        times = np.asarray(times if elapsed else times + leap_seconds.offset(np.floor(times / DAY)))
        absurd = (times < EARLIEST) | (times > LATEST)
        if absurd.any():
            raise InputError(f"{where}: {counts[absurd][0]:.12g} {units} is not from 1972 to 2199, nor a fill value")
        return times

    return decode


def _epoch(match: re.Match[str], calendar: str) -> float | None:
    """Seconds since 2000-01-01 in days of 86400 s, or None if there is no such date."""
    year, month, day = date = int(match["year"]), int(match["month"]), int(match["day"])
    julian = calendar == "julian" or (calendar in ("standard", "gregorian") and date < _FIRST_GREGORIAN_DAY)
    first, following = (_first_of_month(year, each, julian=julian) for each in (month, month + 1))
    if not (1 <= month <= 12 and 1 <= day <= following - first):
        return None
    part = {name: float(match[name] or 0) for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")}
    zone = (part["zone_hours"] * 3600 + part["zone_minutes"] * 60) * (-1 if match["sign"] == "-" else 1)
    return (first + day - 1) * DAY + part["hour"] * 3600 + part["minute"] * 60 + part["second"] - zone


def _first_of_month(year: int, month: int, *, julian: bool) -> int:
    """Days since the Gregorian 2000-01-01. Years are counted from March, so that a leap day comes last.

    >>> _first_of_month(2000, 1, julian=False), _first_of_month(2000, 1, julian=True)
    (0, 13)
    """
    years, months = divmod(12 * year + month - 3, 12)
    skipped = 2 if julian else years // 100 - years // 400
    return 365 * years + years // 4 - skipped + (153 * months + 2) // 5 - 730425
