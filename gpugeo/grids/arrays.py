"""Users' arrays of positions and times, checked and made ready for a kernel without being expanded."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import EPOCH
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.astro.time import EARLIEST, LATEST, time_array, times_to_tai
from gpugeo.backends.host import is_on_gpu, on_its_card, to_host, unlabelled
from gpugeo.errors import InputError, within
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.swath.sky import time_span


class Given(NamedTuple):
    """An array as the user gave it: its `shape`, and `values` that broadcast to it, with NaN for the missing."""

    shape: tuple[int, ...]
    values: Array


class _Range(NamedTuple):
    low: float
    high: float
    words: str


#: What PROJ gives for a pixel in space: infinity, or in old versions this.
_IN_SPACE = 9.9e29
_WORTH_A_LOOK = 1 << 15
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIX_EPOCH = (datetime.date(1970, 1, 1) - EPOCH).total_seconds()
_LATITUDE = _Range(-90.0, 90.0, "from -90 to 90 degrees")
_LONGITUDE = _Range(-720.0, 720.0, "from -720 to 720 degrees")
_GROUND = _Range(-12e3, 1e5, "from -12,000 to 100,000 metres")
_ORBIT = _Range(1e5, 2e9, "from 100,000 to 2e9 metres above the ellipsoid")


def checked_place(latitude: Any, longitude: Any, height: Any) -> dict[str, Given]:
    """Ground points, by the names that errors use."""
    parts = {"latitude": (latitude, _LATITUDE), "longitude": (longitude, _LONGITUDE), "height": (height, _GROUND)}
    return {name: _numbers(name, *part) for name, part in parts.items()}


def checked_satellite(satellite: Any) -> dict[str, Given]:
    """A satellite's latitude, longitude and height, by the names that errors use."""
    try:
        latitude, longitude, height = [] if isinstance(satellite, str | Mapping) else list(satellite)
    except (TypeError, ValueError):
        raise InputError("the satellite must be three values: latitude, longitude, and height in metres") from None
    parts = {"latitude": (latitude, _LATITUDE), "longitude": (longitude, _LONGITUDE), "height": (height, _ORBIT)}
    return {f"satellite {name}": _numbers(f"satellite {name}", *part) for name, part in parts.items()}


def common_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    """The shape that arrays of these names and shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"the shapes do not broadcast: {listed}; what varies by row must be a column, as in latitude[:, None]"
        ) from None


def _given(name: str, given: Any, convert: Callable[[Any], Array], read: Callable[[Any], Array] = to_host) -> Given:
    """Convert the values that are not repeats. Those on a GPU stay there."""
    given = unlabelled(given) if is_on_gpu(unlabelled(given)) else given
    try:
        values = given if is_on_gpu(given) else read(given)
    except ValueError:
        raise InputError(f"{name} is not an array: its rows differ in length") from None
    with on_its_card(values):
        return Given(values.shape, convert(_without_repeats(values)))


def _without_repeats(values: Array) -> Array:
    """Undo `broadcast_to` and `meshgrid`: one look at each value costs far less than its sine and cosine."""
    for axis in range(values.ndim):
        first, last = (values[(slice(None),) * axis + (end,)] for end in (slice(1), slice(-1, None)))
        may_repeat = values.size > _WORTH_A_LOOK and values.dtype.kind in "iufM"
        if not values.strides[axis] or (may_repeat and (first == last).all() and (values == first).all()):
            values = first
    return values


def _numbers(name: str, given: Any, allowed: _Range) -> Given:
    def convert(values: Any) -> Array:
        try:
            if values.dtype.kind not in "iufO":
                raise TypeError
            values = values if values.dtype in (np.float32, np.float64) else values.astype(float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} must be numbers, not of type {values.dtype}") from None
        if (in_space := abs(values) >= _IN_SPACE).any():
            values = namespace(values).where(in_space, np.nan, values)
        outside = (values < allowed.low) | (values > allowed.high)
        if outside.any():
            value = float(values[outside][0])
            hint = "; is it in km?" if allowed is _ORBIT and 100 <= value < allowed.low else ""
            raise InputError(f"{name} must be {allowed.words}, or NaN where it is missing, not {value:.10g}{hint}")
        return values

    return _given(name, given, convert)


def checked_times(time: Any, leap_seconds: LeapSeconds) -> Given:
    """UTC as TAI seconds, with NaN for NaT and None."""

    def convert(values: Any) -> NDArray[np.float64]:
        if values.dtype.kind == "M" and (times := _shifted(values, leap_seconds)) is not None:
            return times
        if values.dtype.names:  # times that are on TAI already, as those of a `Times` are
            return times_to_tai(values, leap_seconds, lenient=True)
        missing = np.isnat(values) if values.dtype.kind == "M" else np.isin(values.astype(str), ("NaT", "None", "nan"))
        times = np.full(values.shape, np.nan)
        times[~missing] = times_to_tai(values[~missing], leap_seconds)
        if (times > LATEST).any():
            raise InputError(f"{values[times > LATEST][0]} is after 2199")
        return times

    with within("time"):
        return _given("it", to_host(time) if is_on_gpu(time) else time, convert, time_array)


def _shifted(values: NDArray[np.datetime64], leap_seconds: LeapSeconds) -> NDArray[np.float64] | None:
    """The quick way to TAI, for plausible times with no leap second between them: all differ from it by one amount."""
    unit, count = np.datetime_data(values.dtype)
    if unit not in _SECONDS or not values.dtype.isnative:
        return None
    times = np.asarray(values.view(np.int64) * (count * _SECONDS[unit]))
    times[np.isnat(values)] = np.nan
    first, last = span = time_span(times) + _UNIX_EPOCH
    before, after = leap_seconds.offset(span // DAY)
    if before != after or first < EARLIEST or last > LATEST:
        return None
    times += _UNIX_EPOCH + before
    return times
