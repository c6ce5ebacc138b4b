"""Times given as numbers, counted from a stated epoch on a stated clock."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.astro.time import EARLIEST, LATEST, TimeError, plausible, time_array, times_to_tai, to_tai
from gpugeo.astro.time_units import NAMED_COUNTS, read_time_units
from gpugeo.errors import InputError
from gpugeo.text_file import quoted

#: Numbers that products write for a value that is missing.
FILL_VALUES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_PART = 1 << 15


def is_fill(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values are among `FILL_VALUES`, perhaps after a passage through float32."""
    fill = np.zeros(values.shape, bool)
    for value in FILL_VALUES:
        fill |= np.abs(values - value) < 5e-4
    return fill


def attribute(values: Any, name: str) -> str:
    """An attribute of a `DataArray`, or of a variable of HDF5 or netCDF, as text. It is empty if there is none."""
    attributes = values.__dict__ if hasattr(type(values), "ncattrs") else getattr(values, "attrs", {})
    value = attributes.get(name, "")
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def unpacked(values: Any, array: NDArray[Any]) -> NDArray[np.float64]:
    """The numbers of `values`, which are in `array`, by the fill value, scale and offset among its `attrs`."""
    attributes = getattr(values, "attrs", {})
    fills = [fill for key in ("_FillValue", "missing_value") for fill in np.ravel(attributes.get(key, ()))]
    numbers = np.where(np.isin(array, fills), np.nan, array.astype(float))
    return numbers * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)


def any_times_to_tai(
    values: Any, leap_seconds: LeapSeconds, units: str | None, *, lenient: bool = False, calendar: str = ""
) -> NDArray[np.float64]:
    """The times of dates on the scale `units` (UTC by default), or of numbers in `units` or else in their own.

    With `lenient`, a value that is masked or no plausible time is NaN, unless all are.
    """
    try:
        array = time_array(values)
    except ValueError:
        raise InputError("the times must form an array") from None
    if array.dtype.kind == "O" and all(each is None or isinstance(each, Real) for each in array.flat):
        array = array.astype(float)
    counted, scale = array.dtype.kind in "fiu" and array.size, str(units or "UTC").upper()
    if counted:
        if not (stated := units or attribute(values, "units")):
            raise InputError(f"numbers need an epoch: give time_units, such as {', '.join(NAMED_COUNTS)}")
        if array.dtype.kind == "f" and array.dtype.itemsize < 8:
            raise InputError(f"{array.dtype} is too coarse for times: use float64")
        calendar = calendar if units else attribute(values, "calendar")
        times = counts_to_tai(unpacked(values, array), stated, leap_seconds, calendar)
    else:
        times = plausible(times_to_tai(array, leap_seconds, scale, lenient=True))
        if units is None:
            warn_if_decoded_doubtfully(values, leap_seconds)
    bad = np.flatnonzero(np.isnan(times))
    if len(bad) and (not lenient or len(bad) == times.size):
        if not counted:
            times_to_tai(array, leap_seconds, scale)  # raises the exact cause, if it knows one
        raise TimeError(f"{quoted(array.flat[bad[0]])} is not a time between 1972 and 2200", int(bad[0]))
    return times


def one_time_to_tai(value: Any, leap_seconds: LeapSeconds) -> float:
    """The time of a UTC date, which may be a `DataArray` of one value, decoded or not."""
    if hasattr(value, "attrs") and value.size == 1:
        return any_times_to_tai(value, leap_seconds, None).item()
    return to_tai(value, leap_seconds)


def warn_if_decoded_doubtfully(values: Any, leap_seconds: LeapSeconds) -> None:
    """Dates that xarray made from a count lack its leap seconds. Their `encoding` tells which count it was."""
    encoding = getattr(values, "encoding", None)
    if isinstance(encoding, dict) and "units" in encoding:
        try:
            units = read_time_units(encoding["units"], leap_seconds)
        except InputError:
            return
        units.warn_if_doubtful("xarray decoded these times (open the file with decode_times=False)")


def counts_to_tai(counts: Any, units: str, leap_seconds: LeapSeconds, calendar: str = "") -> NDArray[np.float64]:
    """The times of numbers in `units`; see `read_time_units`.

    Fill values and absurd times give NaN. So does zero or less for a named count, since no product means that.
    """
    read, named = read_time_units(units, leap_seconds, calendar), str(units).strip().upper() in NAMED_COUNTS
    counts = np.asarray(counts, float)
    if counts.size:
        read.warn_if_doubtful()
    flat, times = counts.ravel(), np.empty(counts.size)
    for first in range(0, counts.size, _PART):
        part = flat[first : first + _PART]
        usable = (np.abs(part) < read.per_day * 100 * (LATEST - EARLIEST) / DAY) & ((part > 0) | (not named))
        usable &= ~is_fill(part)
        found = read.to_tai(np.where(usable, part, 0.0), leap_seconds)
        times[first : first + _PART] = plausible(np.where(usable, found, np.nan))
    return times.reshape(counts.shape)
