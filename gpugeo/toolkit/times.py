"""Instants, and the clocks and counts that they are read on.

Noerdlinger, Theoretical Basis of the SDP Toolkit Geolocation Package, section 4.
"""

from __future__ import annotations

import datetime
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro import time
from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.leap_seconds import DAY
from gpugeo.backends.host import is_foreign, to_host, unlabelled
from gpugeo.errors import GeolocationWarning, InputError, check_choice
from gpugeo.job.options.sources import SourceOptions
from gpugeo.text_file import FilePath
from gpugeo.toolkit.arrays import Arrays

SCALES = (*time.SCALES, "UT1")
#: The time at which each count of SI seconds is zero.
EPOCHS = {"TAI93": -2556 * DAY + 27.0, "GPS": -7300 * DAY + 19.0, "TAI58": -15340 * DAY, "TAI2000": 0.0}


class Times:
    """An array of instants, of any shape, to 0.2 microseconds. Every tool that takes times also takes this.

    Add seconds to get later instants, subtract two to get the SI seconds between them; compare and index as in NumPy.

    Parameters
    ----------
    values
        ISO or CCSDS A or B strings, `datetime`s or `datetime64`s: one, or lists or arrays of them.
    scale
        The clock that they are read on: `UTC`, `TAI`, `GPS`, `TT`, `TDB` or `UT1`.
    earth
        The tables of leap seconds and Earth orientation for all work with these times. Default: the packaged ones.
        `read_earth_orientation` gives others.

    >>> Times("2017-01-01") - Times("2016-12-31T23:59:59")
    np.float64(2.0)
    """

    __array_ufunc__ = None  # makes `seconds + times` come here

    #: SI seconds since 2000-01-01T00:00:00 TAI; NaN for a missing time.
    tai: NDArray[np.float64]
    earth: EarthOrientation
    #: An array of the library that the times were made from, in which numbers are given back. None for NumPy.
    _any_array: Any = None

    def __init__(self, values: Any, scale: str = "UTC", *, earth: EarthOrientation | None = None) -> None:
        check_choice("time scale", scale, SCALES)
        if isinstance(values, Times):
            self.tai, self.earth, self._any_array = values.tai, earth or values.earth, values._any_array
            return
        self.earth = earth or packaged_earth_orientation()
        items = values if isinstance(values, list | tuple) else [values]
        if items and all(isinstance(item, Times) for item in items):
            self.tai, self.earth = np.stack([item.tai for item in items]), earth or items[0].earth
            return
        values = time.time_array(values)
        if values.dtype.kind in "iuf" and values.size:
            raise InputError("numbers are not times until their epoch is known: use Times.from_seconds(values, epoch)")
        missing = np.isnat(values) if values.dtype.kind == "M" else np.zeros((), bool)
        if missing.any():
            values = np.where(missing, np.datetime64(time.EPOCH), values)
        tai = time.times_to_tai(values, self.earth.leap_seconds, "TAI" if scale == "UT1" else scale)
        self.tai = np.where(missing, np.nan, _from_ut1(tai, self.earth) if scale == "UT1" else tai)

    @classmethod
    def from_seconds(cls, seconds: Any, epoch: str, *, earth: EarthOrientation | None = None) -> Times:
        """From SI seconds since an epoch.

        `TAI93` counts from 1993-01-01 UTC, `GPS` from 1980-01-06 UTC, `TAI58` from 1958-01-01 TAI, and `TAI2000`
        from 2000-01-01 TAI, as `time_tai` does in gpugeo's outputs.
        """
        check_choice("epoch", epoch, EPOCHS)
        times = object.__new__(cls)
        times.tai = np.asarray(_host_floats("seconds", seconds) + EPOCHS[epoch])
        times.earth, times._any_array = earth or packaged_earth_orientation(), _foreign(seconds)
        if (absurd := (times.tai < -100 * 365.25 * DAY) | (times.tai > time.LATEST)).any():
            year = 2000 + times.tai[absurd][0] / (365.25 * DAY)
            raise InputError(f"a time falls in the year {year:.6g}, and times must be from 1900 to 2199")
        return times

    @classmethod
    def from_julian_date(
        cls, first: Any, second: Any = 0.0, scale: str = "UTC", *, earth: EarthOrientation | None = None
    ) -> Times:
        """From Julian dates in two parts, which may be split anywhere; see `julian_date`."""
        check_choice("time scale", scale, SCALES)
        earth, arrays, given = earth or packaged_earth_orientation(), Arrays(), _foreign(first, second)
        first, second = (arrays.numbers(name, to_host(part)) for name, part in (("first", first), ("second", second)))
        (day, fraction), (more, extra) = np.divmod(first - 0.5, 1.0), np.divmod(second, 1.0)
        carry, fraction = np.divmod(fraction + extra, 1.0)
        day = day + more + carry - (time.EPOCH_JD - 0.5)
        known = ~np.isnan(cls.from_seconds(day * DAY, "TAI2000").tai)
        day, fraction = np.where(known, day, 0.0), np.where(known, fraction, 0.0)
        seconds = fraction * (earth.leap_seconds.day_length(day) if scale == "UTC" else DAY)
        tai = time.clock_to_tai(day, seconds, "TAI" if scale == "UT1" else scale, earth.leap_seconds)
        tai = np.where(known, _from_ut1(tai, earth) if scale == "UT1" else tai, np.nan)
        times = cls.from_seconds(tai, "TAI2000", earth=earth)
        times._any_array = given
        if scale == "UTC":
            times._clock("UTC")  # refuses dates before leap seconds
        return times

    def seconds(self, epoch: str) -> NDArray[np.float64]:
        """SI seconds since one of the epochs of `from_seconds`."""
        check_choice("epoch", epoch, EPOCHS)
        return self._sent(self.tai - EPOCHS[epoch])

    def clock(self, scale: str = "UTC") -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """What a clock shows: whole days since 2000-01-01, and seconds since midnight (over 86400 in a leap second)."""
        return self._sent(self._clock(scale))

    def _clock(self, scale: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        check_choice("time scale", scale, SCALES)
        leap_seconds = self.earth.leap_seconds
        if scale == "UTC":
            day, seconds = leap_seconds.to_utc(self.tai)
            if np.any(day < leap_seconds.days[0]):
                raise InputError("a time is before 1972, when UTC's leap seconds begin: use another scale")
            return day[()], seconds
        if scale == "UT1":
            warn_of_unknown_orientation(self.tai, self.earth)
            ahead: Any = self.earth.ut1_minus_tai(self.tai)
        elif scale == "TDB":
            ahead = time.SCALE_OFFSETS["TT"] + time.tdb_minus_tt(np.nan_to_num(self.tai))
        else:
            ahead = time.SCALE_OFFSETS[scale]
        day, seconds = np.divmod(self.tai, DAY)
        carry, seconds = np.divmod(seconds + ahead, DAY)
        return day + carry, seconds

    def julian_date(self, scale: str = "UTC") -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The Julian date of the last midnight, and the fraction of the day since.

        As in ERFA, a UTC day with a leap second is divided into 86401 parts, so that each instant has its own date.
        """
        day, seconds = self._clock(scale)
        return self._sent((time.EPOCH_JD + day, seconds / self._day_length(day, scale)))

    def ccsds_a(self, scale: str = "UTC") -> Any:
        """Strings like `1995-03-22T11:22:08.339120Z`. Only UTC has the Z; a missing time reads `NaT`."""
        return self._strings(scale, "%Y-%m-%d")

    def ccsds_b(self, scale: str = "UTC") -> Any:
        """Strings with the day of the year, like `1995-081T11:22:08.339120Z`."""
        return self._strings(scale, "%Y-%j")

    def datetime64(self) -> NDArray[np.datetime64]:
        """UTC to the microsecond. This calendar has no leap seconds: during one it stands at 23:59:59.999999."""
        self._clock("UTC")  # refuses dates before leap seconds
        return time.to_datetime64(self.tai, self.earth.leap_seconds)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.tai.shape

    def __len__(self) -> int:
        return len(self.tai)

    def __getitem__(self, index: Any) -> Times:
        return self._at(self.tai[to_host(index) if is_foreign(index) else index])

    def __add__(self, seconds: Any) -> Times:
        return self._at(self.tai + _host_floats("seconds", seconds), seconds)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Times):
            return self._sent(self.tai - other.tai, other)
        return self._at(self.tai - _host_floats("seconds", other), other)

    def __eq__(self, other: Any) -> Any:
        return self._sent(self.tai == other.tai, other) if isinstance(other, Times) else NotImplemented

    def __ne__(self, other: Any) -> Any:
        return self._sent(self.tai != other.tai, other) if isinstance(other, Times) else NotImplemented

    def __lt__(self, other: Any) -> Any:
        return self._sent(self.tai < other.tai, other) if isinstance(other, Times) else NotImplemented

    def __le__(self, other: Any) -> Any:
        return self._sent(self.tai <= other.tai, other) if isinstance(other, Times) else NotImplemented

    def __repr__(self) -> str:
        scale = "TAI" if np.any(self.tai < time.EARLIEST) else "UTC"
        if self.tai.size > 6:
            first, last = self[np.unravel_index([0, self.tai.size - 1], self.shape)].ccsds_a(scale)
            return f"<Times of shape {self.shape}: {first} ... {last}>"
        return f"Times({np.asarray(self.ccsds_a(scale)).tolist()!r}{'' if scale == 'UTC' else ', ' + repr(scale)})"

    def _at(self, tai: NDArray[np.float64], other: Any = None) -> Times:
        times = Times.from_seconds(tai, "TAI2000", earth=self.earth)
        times._any_array = _foreign(self._any_array, other)
        return times

    def _sent(self, results: Any, other: Times | None = None) -> Any:
        arrays = Arrays(self, other)
        return results if arrays.xp is np else arrays.upload(results)

    def _day_length(self, day: NDArray[np.float64], scale: str) -> Any:
        return self.earth.leap_seconds.day_length(day) if scale == "UTC" else DAY

    def _strings(self, scale: str, date_format: str) -> Any:
        day, seconds = self._clock(scale)
        microseconds = np.round(seconds * 1e6)
        over = microseconds >= self._day_length(day, scale) * 1e6

        def write(day: float, microseconds: float) -> str:
            if math.isnan(day):
                return "NaT"
            minutes = min(int(microseconds // 60e6), 1439)
            clock = f"{minutes // 60:02}:{minutes % 60:02}:{(microseconds - minutes * 60e6) / 1e6:09.6f}"
            return f"{time.EPOCH + datetime.timedelta(day):{date_format}}T{clock}{'Z' * (scale == 'UTC')}"

        texts = list(map(write, np.ravel(day + over).tolist(), np.ravel(microseconds * ~over).tolist()))
        return np.array(texts, str).reshape(self.shape) if self.shape else texts[0]


def read_earth_orientation(eop: FilePath | None = None, leap_seconds: FilePath | None = None) -> EarthOrientation:
    """The `earth` of `Times`, from the files that the options `eop` and `leap_seconds` of `geolocate` take."""
    return SourceOptions(eop=eop, leap_seconds=leap_seconds).load_earth()


def _foreign(*arguments: Any) -> Any:
    return next(filter(is_foreign, map(unlabelled, arguments)), None)


def _host_floats(name: str, values: Any) -> NDArray[np.float64]:
    if isinstance(values, datetime.timedelta):
        values = values.total_seconds()
    values = to_host(values) if is_foreign(unlabelled(values)) else values
    if getattr(getattr(values, "dtype", None), "kind", None) == "m":
        values = values / np.timedelta64(1, "s")
    return Arrays().floats(name, values)


def _from_ut1(clock: NDArray[np.float64], earth: EarthOrientation) -> NDArray[np.float64]:
    """The times at which UT1, counted like TAI, shows `clock`."""
    tai = clock - earth.ut1_minus_tai(clock - earth.ut1_minus_tai(clock))
    warn_of_unknown_orientation(tai, earth)
    return tai


def warn_of_unknown_orientation(times: NDArray[np.float64], earth: EarthOrientation) -> None:
    """Warn if a time that is not missing is outside the table of Earth orientation."""
    if not np.all(earth.covers(times) | np.isnan(times)):
        warnings.warn(
            "some times are outside the table of Earth orientation, so UT1 is taken as UTC (up to 0.9 s, or 420 m, off)"
            " and polar motion as zero; for recent times upgrade astropy-iers-data",
            GeolocationWarning,
            stacklevel=4,
        )
