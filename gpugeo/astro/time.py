"""Time scales: users' dates to and from TAI seconds."""

import datetime
from collections.abc import Sequence
from typing import Any, Protocol

import erfa
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import EPOCH, FAULT_WORDS, Dates, Fault, read_dates
from gpugeo.astro.hourly import hourly
from gpugeo.astro.leap_seconds import DAY, LeapSeconds, Numbers
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, unknown
from gpugeo.text_file import quoted


class Timeline(Protocol):
    """Instants that know their own TAI seconds, as `toolkit.Times` does. No time scale applies to them."""

    tai: NDArray[np.float64]
    earth: Any


Time = str | datetime.datetime | datetime.date | np.datetime64 | Timeline

EPOCH_JD = 2451544.5
#: Each uniform scale's clock minus TAI, in seconds.
SCALE_OFFSETS = {"TAI": 0.0, "TT": 32.184, "GPS": -19.0}
SCALES = ("UTC", *SCALE_OFFSETS, "TDB")
#: Times closer than this many seconds are the same instant: a few steps of their float64 resolution.
TIME_TOLERANCE = 1e-6
#: Scans and samples lie between these times: the start of 1972, when leap seconds begin, and that of 2200.
EARLIEST, LATEST = -10227 * DAY + 10.0, 73049 * DAY
_ON_TAI = np.dtype([("tai", float)])
_PART = 1 << 15


class TimeError(InputError):
    """A value that is not a time. `index` is its place among the values, once they are flattened."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def to_tai(value: Time, leap_seconds: LeapSeconds, scale: str = "UTC") -> float:
    """The time of a date that is read on the clock of `scale`. A datetime without a zone is not taken as local."""
    times = times_to_tai([value] if isinstance(value, str) else value, leap_seconds, scale)
    if times.size != 1:
        raise InputError(f"expected one time, not {times.size}")
    return float(times.flat[0])


def time_array(values: Any) -> NDArray[Any]:
    """Times of any library as an array on the host, which `times_to_tai` reads as it would the original."""
    if hasattr(values, "earth") and hasattr(values, "tai"):
        return np.array(values.tai, float).view(_ON_TAI)
    if hasattr(type(values), "jd1"):  # Astropy's, which would otherwise be printed on its own scale and read as UTC
        return np.array((values.tai.jd1 - EPOCH_JD) * DAY + values.tai.jd2 * DAY).view(_ON_TAI)
    if isinstance(values, list | tuple) and values and hasattr(values[0], "tai"):
        return np.stack([time_array(each) for each in values])
    zoned = getattr(getattr(values, "dtype", None), "tz", None)  # pandas gives UTC only when it is asked for a type
    return np.asarray(values, "datetime64[ns]") if zoned else to_host(values)


def times_to_tai(
    values: Any, leap_seconds: LeapSeconds, scale: str = "UTC", *, lenient: bool = False
) -> NDArray[np.float64]:
    """The times of strings, `datetime`s, `datetime64`s or a `Timeline`, in an array of their shape.

    A value that is not a time (NaT and None too) raises a `TimeError`, or with `lenient` gives NaN.
    """
    if isinstance(values, list) and set(map(type, values)) == {str}:
        return texts_to_tai(values, leap_seconds, scale, lenient=lenient)
    try:
        array = time_array(values)
    except (TypeError, ValueError):
        raise TimeError("the times must form an array") from None
    flat = array.ravel()
    if array.dtype == _ON_TAI:
        if not lenient and np.isnan(flat["tai"]).any():
            raise TimeError("a time is missing", int(np.argmax(np.isnan(flat["tai"]))))
        return np.array(array["tai"])
    if array.dtype.kind == "M":
        return _dates_to_tai(_split_datetime64(flat), flat, leap_seconds, scale, lenient).reshape(array.shape)
    texts = [_as_text(value) for value in flat.tolist()]
    return texts_to_tai(texts, leap_seconds, scale, lenient=lenient).reshape(array.shape)


def texts_to_tai(
    texts: Sequence[str], leap_seconds: LeapSeconds, scale: str = "UTC", *, lenient: bool = False
) -> NDArray[np.float64]:
    """`times_to_tai` for text, of which only a part is unpacked at once."""
    return _dates_to_tai(read_dates(texts), texts, leap_seconds, scale, lenient)


def _dates_to_tai(
    dates: Dates, given: Any, leap_seconds: LeapSeconds, scale: str, lenient: bool
) -> NDArray[np.float64]:
    """The times take the place of the days, so that a long column needs no more memory."""
    for first in range(0, len(dates.day) or 1, _PART):
        day, seconds, fault = dates.part(slice(first, first + _PART))
        if scale == "UTC":
            fault[(fault == 0) & (day < leap_seconds.days[0])] = Fault.BEFORE_LEAP_SECONDS
        length = leap_seconds.day_length(day) if scale == "UTC" else DAY
        fault[(fault == 0) & (seconds >= length)] = Fault.NO_LEAP_SECOND
        if fault.any() and not lenient:
            index = first + int(np.argmax(fault != 0))
            words = FAULT_WORDS[Fault(dates.fault[index])].format(scale=scale)
            raise TimeError(f"{quoted(given[index])} {words}", index)
        times = clock_to_tai(np.where(fault == 0, day, 0.0), np.where(fault == 0, seconds, 0.0), scale, leap_seconds)
        day[:] = np.where(fault == 0, times, np.nan)
    return dates.day


def _as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _split_datetime64(values: NDArray[np.datetime64]) -> Dates:
    missing = np.isnat(values)
    values = np.where(missing, np.datetime64(0, "D"), values)
    days = values.astype("datetime64[D]")
    day = (days - np.datetime64(EPOCH)).astype(float)
    return Dates(day, (values - days) / np.timedelta64(1, "s"), missing * np.int8(Fault.UNKNOWN_FORM))


def plausible(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The times, with NaN for those before `EARLIEST` or after `LATEST`."""
    return np.where((times >= EARLIEST) & (times <= LATEST), times, np.nan)


def clock_to_tai(day: Numbers, seconds: Numbers, scale: str, leap_seconds: LeapSeconds) -> NDArray[np.float64]:
    """Times from days since 2000-01-01 and seconds of the day, on the clock of `scale`."""
    if scale == "UTC":
        return leap_seconds.to_tai(day, seconds)
    if scale == "TDB":
        near = clock_to_tai(day, seconds, "TT", leap_seconds)
        return near - tdb_minus_tt(near)
    if scale not in SCALE_OFFSETS:
        raise InputError(unknown("time scale", scale, SCALES))
    return np.multiply(day, DAY) + np.subtract(seconds, SCALE_OFFSETS[scale])


def tdb_minus_tt(times: Numbers) -> NDArray[np.float64]:
    """Seconds, at finite times, for a clock at the Earth's centre."""
    ahead = hourly(lambda hours: erfa.dtdb(*julian_date(hours), 0.0, 0.0, 0.0, 0.0), np.ravel(times))
    return ahead.reshape(np.shape(times))


def format_utc(time: float, leap_seconds: LeapSeconds, decimals: int = 6) -> str:
    """A time as ISO 8601 UTC, rounded to `decimals` and without trailing zeros; a leap second reads 23:59:60."""
    day, seconds = map(float, leap_seconds.to_utc(time))
    seconds = round(seconds, decimals)
    if seconds >= leap_seconds.day_length(day):
        day, seconds = day + 1, 0.0
    minutes = min(int(seconds // 60), 1439)
    rest = f"{seconds - 60 * minutes:012.9f}"[: 3 + decimals].rstrip("0").rstrip(".")
    return f"{EPOCH + datetime.timedelta(day)}T{minutes // 60:02}:{minutes % 60:02}:{rest}Z"


def format_span(span: Any, leap_seconds: LeapSeconds) -> str:
    """A first and a last time for a message."""
    return " to ".join(format_utc(end, leap_seconds, 3) for end in span)


def span_label(first: float, last: float) -> str:
    """A first and a last time for an object's `repr`, to the second and by the packaged leap seconds."""
    from gpugeo.astro.iers import packaged_leap_seconds

    return " to ".join(dict.fromkeys(format_utc(end, packaged_leap_seconds(), 0) for end in (first, last)))


def to_datetime64(times: Numbers, leap_seconds: LeapSeconds) -> NDArray[np.datetime64]:
    """Times as UTC to the microsecond; NaT for NaN.

    This calendar has no leap seconds, so the clock stands at 23:59:59.999999 during one and never runs backwards.
    """
    seconds, starts = np.add(np.ravel(times), 0.5e-6), leap_seconds.to_tai(leap_seconds.days, 0.0)
    ends = [seconds.min(initial=np.inf), seconds.max(initial=-np.inf)]
    first, last = np.searchsorted(starts, ends, side="right")
    plain = first == last and np.isfinite(ends).all()  # mostly, none is NaN and one offset serves all
    after = first if plain else np.searchsorted(starts, seconds, side="right")
    # In place, since a GPU waits for this: new arrays would cost several times as much as the arithmetic.
    seconds -= leap_seconds.offsets[np.maximum(after - 1, 0)]
    count = np.floor(seconds)
    seconds -= count
    seconds *= 1e6
    count *= 1e6
    count += np.floor(seconds, out=seconds)
    np.minimum(count, np.append(leap_seconds.days, np.inf)[after] * DAY * 1e6 - 1, out=count)
    count += np.datetime64(EPOCH, "us").astype(np.int64)
    dates = count.astype(np.int64).view("datetime64[us]") if plain else count.astype("datetime64[us]")
    return dates.reshape(np.shape(times))[()]


def julian_date(times: Numbers, ahead: Numbers = SCALE_OFFSETS["TT"]) -> tuple[NDArray[np.float64], ...]:
    """The two-part Julian dates, as ERFA takes them, on a clock `ahead` seconds ahead of TAI (default: TT)."""
    day, seconds = np.divmod(times, DAY)
    return EPOCH_JD + day, (seconds + ahead) / DAY
