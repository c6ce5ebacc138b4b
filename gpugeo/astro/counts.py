"""Times given as numbers, counted from a stated epoch on a stated clock."""

import re
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import read_dates
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.astro.time import EARLIEST, LATEST, SCALES, TimeError, clock_to_tai, plausible, times_to_tai
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError
from gpugeo.text_file import quoted

#: Counts that are known by a name. One on the UTC clock has days of 86400 s: it does not count leap seconds.
NAMED_COUNTS = {
    "GPS": "seconds since 1980-01-06 GPS",
    "TAI93": "seconds since 1993-01-01T00:00:27 TAI",
    "CSU": "seconds since 1987-01-01 UTC",
    "UNIX": "seconds since 1970-01-01 UTC",
    "MJD": "days since 1858-11-17 UTC",
}
#: Numbers that products write for a value that is missing.
FILL_VALUES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_PER_DAY = {"day": 1, "hour": 24, "minute": 1440, "second": DAY}
_PER_DAY |= {"millisecond": DAY * 1e3, "microsecond": DAY * 1e6, "nanosecond": DAY * 1e9}


def is_fill(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values are among `FILL_VALUES`, perhaps after a passage through float32."""
    fill = np.zeros(values.shape, bool)
    for value in FILL_VALUES:
        fill |= np.abs(values - value) < 5e-4
    return fill


def any_times_to_tai(
    values: Any, leap_seconds: LeapSeconds, units: str | None, *, lenient: bool = False
) -> NDArray[np.float64]:
    """The times of dates on the scale `units` (UTC by default), or of numbers in `units`.

    With `lenient`, a value that is masked or no plausible time is NaN, unless all are.
    """
    try:
        array = to_host(values)
    except ValueError:
        raise InputError("the times must form an array") from None
    if array.dtype.kind == "O" and all(each is None or isinstance(each, Real) for each in array.flat):
        array = array.astype(float)
    counted = array.dtype.kind in "fiu" and array.size
    if counted and units is None:
        raise InputError(f"numbers need an epoch: give time_units, such as {', '.join(NAMED_COUNTS)}")
    if counted and array.dtype.kind == "f" and array.dtype.itemsize < 8:
        raise InputError(f"{array.dtype} is too coarse for times: use float64")
    scale = str(units or "UTC").upper()
    if counted:
        times = counts_to_tai(array, str(units), leap_seconds)
    else:
        times = plausible(times_to_tai(array, leap_seconds, scale, lenient=True))
    if isinstance(mask := getattr(values, "mask", None), np.ndarray):
        times = np.where(mask, np.nan, times)
    bad = np.flatnonzero(np.isnan(times))
    if len(bad) and (not lenient or len(bad) == times.size):
        if not counted:
            times_to_tai(array, leap_seconds, scale)  # raises the exact cause, if it knows one
        raise TimeError(f"{quoted(array.flat[bad[0]])} is not a time between 1972 and 2200", int(bad[0]))
    return times


def counts_to_tai(counts: Any, units: str, leap_seconds: LeapSeconds) -> NDArray[np.float64]:
    """The times of numbers in `units`: a key of `NAMED_COUNTS`, or like one of its values, with UTC as the default.

    Fill values and absurd times give NaN. So does zero or less for a named count, since no product means that.
    """
    named = NAMED_COUNTS.get(str(units).strip().upper())
    per_day, epoch_day, epoch_seconds, scale = _parse(named or str(units))
    counts = np.asarray(counts, float)
    usable = (np.abs(counts) < per_day * 100 * (LATEST - EARLIEST) / DAY) & ((counts > 0) | (named is None))
    usable &= ~is_fill(counts)
    day, part = np.divmod(np.where(usable, counts, 0.0), per_day)
    carry, seconds = np.divmod(part * (DAY / per_day) + epoch_seconds, DAY)
    return plausible(np.where(usable, clock_to_tai(epoch_day + day + carry, seconds, scale, leap_seconds), np.nan))


def _parse(units: str) -> tuple[float, float, float, str]:
    """Counts in a day, the epoch's day and seconds, and the time scale."""
    pattern = rf"({'|'.join(_PER_DAY)})s? since (.+?)(?: ({'|'.join(SCALES)}))?"
    match = re.fullmatch(pattern, " ".join(units.split()), re.IGNORECASE | re.ASCII)
    epoch = read_dates([match[2] if match else ""])
    if not match or epoch.fault[0]:
        raise InputError(
            f"unknown time units {quoted(units)}; give one of {', '.join(NAMED_COUNTS)},"
            " or write them like 'seconds since 2000-01-01T12:00:00 TT'"
        )
    return _PER_DAY[match[1].lower()], epoch.day[0], epoch.seconds[0], (match[3] or "UTC").upper()
