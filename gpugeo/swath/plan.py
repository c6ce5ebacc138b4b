"""Everything that is needed to locate some scans, with all files read and all names resolved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.backends.base import Backend
from gpugeo.instruments.instrument import Instrument
from gpugeo.spacecraft.attitude import Attitude
from gpugeo.spacecraft.orbit import Orbit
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
    """Swaths that share their scans, orbit and attitude. A job is a sequence of plans."""

    instrument: Instrument
    scans: Scans
    orbit: Orbit
    attitude: Attitude
    earth: EarthOrientation
    surface: Surface
    model: PixelModel
    backend: Backend
    scan_values: Mapping[str, ScanValues] = field(default_factory=dict)

    @property
    def window(self) -> tuple[float, float]:
        """The earliest and latest time that any swath needs, in seconds from the start of its scan."""
        firsts, lasts = zip(*(swath.window for swath in self.instrument.swaths.values()), strict=True)
        return min(firsts), max(lasts)

    @property
    def pixels_per_scan(self) -> int:
        return sum(swath.scan.pixels for swath in self.instrument.swaths.values())

    @property
    def bytes_per_scan(self) -> int:
        """The size of one scan's fields."""
        return self.pixels_per_scan * len(self.model.fields) * np.dtype(self.model.dtype).itemsize

    def by_cadence(self) -> list[Plan]:
        """One plan for each value of `every` among the swaths, with only the scans that those swaths are sampled on."""
        plans = []
        for every in dict.fromkeys(swath.every for swath in self.instrument.swaths.values()):
            swaths = {name: swath for name, swath in self.instrument.swaths.items() if swath.every == every}
            plans.append(
                replace(self, instrument=replace(self.instrument, swaths=swaths), scans=self.scans.every(every))
            )
        return plans


class AtMidScan:
    """A function of time, as a `ByScan` that holds no array. It is taken at the middle of the first swath's scans."""

    def __init__(self, function: Callable[[NDArray[np.float64]], NDArray[Any]], plan: Plan) -> None:
        self._function, self._scans = function, plan.scans
        self._offset = next(iter(plan.instrument.swaths.values())).mid_scan

    def __getitem__(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        scans = self._scans
        starts = scans.start + numbers * scans.period if scans.listed is None else scans.listed[numbers]
        return self._function(starts + self._offset)
