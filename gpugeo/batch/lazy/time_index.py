"""Selecting by date among more scans than an array of their times could hold: thirty years are half a billion."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas
import xarray
from xarray.core import indexing

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import to_datetime64
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans

#: Up to so many scans get an ordinary index, with which all of xarray works.
_FEW = 1_000_000


class Sliced(xarray.backends.BackendArray):
    """An array whose values come from a function of slices and integers."""

    def __init__(self, read: Callable[[tuple[Any, ...]], Any], shape: tuple[int, ...], dtype: Any) -> None:
        self._read, self.shape, self.dtype = read, shape, np.dtype(dtype)

    def lazily(self) -> Any:
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._outer)

    def _outer(self, key: tuple[Any, ...]) -> Any:
        """Listed scans are read a run at a time, since they may lie years apart."""
        if not isinstance(key[0], np.ndarray):
            slices = [each if isinstance(each, slice | np.ndarray) else slice(each, each + 1) for each in key]
            return self._read(tuple(slices))[tuple(0 if np.isscalar(each) else slice(None) for each in key)]
        runs = np.split(key[0], np.flatnonzero(np.diff(key[0]) != 1) + 1)
        parts = [slice(int(run[0]), int(run[-1]) + 1) if len(run) else slice(0) for run in runs]
        return np.concatenate([self._outer((part, *key[1:])) for part in parts])


def time_coordinates(plan: Plan, attributes: Mapping[str, Any]) -> xarray.Coordinates:
    """The coordinate `time` with its index, and along it the numbers of the scans."""
    numbers, index = plan.scans.numbers, _index(plan.scans, plan.earth.leap_seconds)
    variables: dict[Any, xarray.Variable] = dict(index.create_variables())
    variables["time"].attrs = dict(attributes)
    scan = Sliced(lambda key: plan.scans[key[0]].indices(), (len(numbers),), np.int64).lazily()
    return xarray.Coordinates(variables | {"scan": xarray.Variable("time", scan)}, {"time": index})


def _index(scans: Scans, leap_seconds: LeapSeconds) -> xarray.Index:
    if len(scans) > _FEW and scans.listed is None and scans.numbers.step > 0:
        return TimeIndex(scans, leap_seconds)
    return _ordinary(scans.times(), leap_seconds)


def _ordinary(times: Any, leap_seconds: LeapSeconds) -> xarray.indexes.PandasIndex:
    return xarray.indexes.PandasIndex(pandas.DatetimeIndex(to_datetime64(times, leap_seconds), name="time"), "time")


class TimeIndex(xarray.Index):
    """The times of regular scans. A short selection of them gets an ordinary index."""

    def __init__(self, scans: Scans, leap_seconds: LeapSeconds) -> None:
        self._scans, self._leap_seconds = scans, leap_seconds

    def _tai(self, places: Any) -> Any:
        scans = self._scans
        return scans.start + (scans.numbers.start + np.asarray(places) * scans.numbers.step) * scans.period

    def _utc(self, key: tuple[slice]) -> Any:
        return to_datetime64(self._scans[key[0]].times(), self._leap_seconds)

    def _place(self, time: Any, find: Callable[..., int] = bisect.bisect_left) -> int:
        return find(range(len(self._scans)), time, key=lambda at: pandas.Timestamp(self._utc((slice(at, at + 1),))[0]))

    def create_variables(self, variables: Mapping[Any, xarray.Variable] | None = None) -> dict[Any, xarray.Variable]:
        data = Sliced(self._utc, (len(self._scans),), self._utc((slice(1),)).dtype).lazily()
        return {"time": xarray.Variable("time", data, variables["time"].attrs if variables else None)}

    def isel(self, indexers: Mapping[Any, Any]) -> xarray.Index | None:
        places = indexers["time"]
        if isinstance(places, slice):
            return _index(self._scans[places], self._leap_seconds)
        if np.ndim(places) != 1 or getattr(places, "dims", ("time",)) != ("time",):
            return None
        places = np.asarray(places)
        places = np.flatnonzero(places) if places.dtype == bool else places % len(self._scans)
        return _ordinary(self._tai(places), self._leap_seconds)

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> indexing.IndexSelResult:
        label = labels["time"]
        if isinstance(label, str) and method is None:  # a year, a month or a day stands for all of it, as in pandas
            label = slice(label, label)
        if isinstance(label, slice):
            start = None if label.start is None else self._place(_limits(label.start)[0])
            stop = None if label.stop is None else self._place(_limits(label.stop)[1], bisect.bisect_right)
            return indexing.IndexSelResult({"time": slice(start, stop, label.step)})
        after = np.array([self._place(_limits(each)[0]) for each in np.ravel(label).tolist()], int)
        near = np.unique(np.clip([after - 1, after], 0, len(self._scans) - 1))
        found = _ordinary(self._tai(near), self._leap_seconds).sel(labels, method, tolerance).dim_indexers["time"]
        places = found.copy(data=near[found.values]) if hasattr(found, "dims") else near[found]
        return indexing.IndexSelResult({"time": places})

    def equals(self, other: xarray.Index, **_: Any) -> bool:
        def grid(index: Any) -> tuple[Any, ...]:
            return index._scans.numbers, index._scans.start, index._scans.period

        return isinstance(other, TimeIndex) and grid(self) == grid(other)

    def _repr_inline_(self, max_width: int) -> str:
        return f"TimeIndex of {len(self._scans):,} scans"


def _limits(label: Any) -> tuple[pandas.Timestamp, pandas.Timestamp]:
    """The first and last instant that a label stands for, in UTC."""
    time = pandas.Timestamp(label)
    first = time.tz_convert(None) if time.tzinfo else time
    period = pandas.Period(label) if isinstance(label, str) else None
    return first, first if period is None else first + (period.end_time - period.start_time)
