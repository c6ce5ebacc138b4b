"""The stretches of time in which a point may be above the spacecraft's horizon, from a sparse sample of the orbit."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import EarthRotation
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.nadir import EARTH_ROTATION_RATE
from gpugeo.swath.plan import Plan

#: The longest stretch in seconds, and how many are taken together.
_STRETCH, _STRETCHES_AT_ONCE = 192.0, 8192
_PAIRS_AT_ONCE = 1 << 22
#: Radians for the difference between the geodetic and the geocentric horizon.
_HORIZON_MARGIN = 0.01


def stretches(start: float, end: float) -> Iterator[Floats]:
    """The edges of equal stretches that fill a span, some weeks at a time."""
    count = max(math.ceil((end - start) / _STRETCH), 1)
    for first in range(0, count, _STRETCHES_AT_ONCE):
        yield start + np.arange(first, min(first + _STRETCHES_AT_ONCE, count) + 1) * ((end - start) / count)


class Track:
    """Where the spacecraft is at the edges of some stretches. `gaps` marks the edges at which that is unknown."""

    def __init__(self, plan: Plan, edges: Floats) -> None:
        # Between two breaks the orbit is all there or all missing, so their middles reveal its shortest pieces.
        breaks = plan.orbit.breaks
        breaks = breaks[max(np.searchsorted(breaks, edges[0]) - 1, 0) : np.searchsorted(breaks, edges[-1]) + 1]
        middles = (breaks[1:] + breaks[:-1]).clip(2 * edges[0], 2 * edges[-1]) / 2
        states = _states(plan, edges)
        self.gaps = np.isnan(states[:, 0])
        self._ends = np.array([states[:-1], states[1:]])
        stretch = (np.searchsorted(edges, middles) - 1).clip(0, len(edges) - 2)
        if (blind := (self.gaps[:-1] & self.gaps[1:])[stretch]).any():
            inner = _states(plan, middles[blind])
            known = ~np.isnan(inner[:, 0])
            self._ends[0, stretch[blind][known]] = inner[known]
        self._reach = (edges[1] - edges[0]) * np.where(self.gaps[:-1] | self.gaps[1:], 1.2, 0.6)

    def passes(self, points: Floats) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """Batches of a stretch and a point that may be in sight during it, for rows of Earth-fixed positions."""
        radii = np.linalg.norm(points, axis=-1)
        radius, speed = (np.linalg.norm(part, axis=-1) for part in np.split(self._ends, 2, axis=-1))
        horizon = np.arccos(np.minimum(radii.min() / radius, 1.0)) + _HORIZON_MARGIN
        limit = radius * np.cos(np.minimum(horizon + self._reach * (speed / radius + EARTH_ROTATION_RATE), np.pi))
        batch = max(_PAIRS_AT_ONCE // radius.size, 1)
        for first in range(0, len(points), batch):
            towards = self._ends[..., :3] @ (points / radii[:, None])[first : first + batch].T
            stretch, point = np.nonzero((towards >= limit[..., None]).any(axis=0))
            yield stretch, point + first


def _states(plan: Plan, times: Floats) -> Floats:
    states = plan.orbit.states(EarthRotation(times, plan.earth))
    return np.transpose([*states.position, *states.velocity])
