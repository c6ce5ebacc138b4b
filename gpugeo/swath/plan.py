"""Everything that is needed to locate some scans, with all files read and all names resolved."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.backends.base import Backend
from gpugeo.instruments.instrument import Instrument
from gpugeo.spacecraft.attitude.base import Attitude
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.swath.pixel import PixelModel
from gpugeo.swath.scans import Scans
from gpugeo.swath.surfaces.base import Surface


class ByScan(Protocol):
    """An array, or anything else that gives the values for an array of scan numbers."""

    def __getitem__(self, numbers: NDArray[np.int64], /) -> NDArray[Any]: ...


class ScanValues(NamedTuple):
    """Values that the input gives for each scan, by its number, and that go into the output with these attributes.

    Those named `geo_error` or `geo_warning` are or-ed into the flags.
    """

    values: ByScan
    attributes: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Plan:
    """Swaths that share their scans, orbit and attitude. A job is a sequence of plans.

    `shared_window` is the `window` of the plan that this one was cut from, so that cutting changes no result.
    """

    instrument: Instrument
    scans: Scans
    orbit: Orbit
    attitude: Attitude
    earth: EarthOrientation
    surface: Surface
    model: PixelModel
    backend: Backend
    scan_values: Mapping[str, ScanValues] = field(default_factory=dict)
    shared_window: tuple[float, float] | None = None

    @property
    def window(self) -> tuple[float, float]:
        """The earliest and latest time that any swath needs, in seconds from the start of its scan."""
        windows = [swath.window for swath in self.instrument.swaths.values()]
        firsts, lasts = zip(self.shared_window or windows[0], *windows, strict=True)
        return min(firsts), max(lasts)

    @property
    def pixels_per_scan(self) -> int:
        return sum(swath.scan.pixels for swath in self.instrument.swaths.values())

    @property
    def bytes_per_scan(self) -> int:
        """The size of one scan's fields."""
        return self.pixels_per_scan * len(self.model.fields) * np.dtype(self.model.dtype).itemsize

    def flies_with(self, other: Plan) -> bool:
        """Whether a scan of the other plan has the same tables and polynomials as one of this at the same time."""
        own, others = (
            (plan.orbit, plan.attitude, plan.earth, plan.surface, plan.backend, plan.model) for plan in (self, other)
        )
        same = self.window == other.window and self.instrument.nadir == other.instrument.nadir
        return same and all(map(operator.is_, own, others))

    def with_swaths(self, names: Iterable[str]) -> Plan:
        """The plan for some of the swaths."""
        instrument = replace(self.instrument, swaths={name: self.instrument.swaths[name] for name in names})
        return replace(self, instrument=instrument, shared_window=self.window)

    def by_cadence(self) -> list[Plan]:
        """One plan for each value of `every` among the swaths, with only the scans that those swaths are sampled on."""
        plans = []
        for every in dict.fromkeys(swath.every for swath in self.instrument.swaths.values()):
            names = [name for name, swath in self.instrument.swaths.items() if swath.every == every]
            plans.append(replace(self.with_swaths(names), scans=self.scans.every(every)))
        return plans


class AtScanStart:
    """A function of time, as a `ByScan` that holds no array. It is taken at the start of each scan."""

    _offset = 0.0

    def __init__(self, function: Callable[[NDArray[np.float64]], NDArray[Any]], plan: Plan) -> None:
        self._function, self._scans = function, plan.scans

    def __getitem__(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        scans = self._scans
        starts = scans.start + numbers * scans.period if scans.listed is None else scans.listed[numbers]
        return self._function(starts + self._offset)


class AtMidScan(AtScanStart):
    """The same, taken at the middle of the first swath's scans."""

    def __init__(self, function: Callable[[NDArray[np.float64]], NDArray[Any]], plan: Plan) -> None:
        super().__init__(function, plan)
        self._offset = next(iter(plan.instrument.swaths.values())).mid_scan
