"""The times of an orbit's ascending nodes."""

import math

import numpy as np

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.time import format_utc
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.kepler import EARTH_GM

#: Seconds between samples: no Earth orbit stays on one side of the equator for less. They lie on a fixed grid, so a
#: node's time does not depend on the span that is searched.
_STEP = 1200.0
_SAMPLES_AT_ONCE = 2048


def ascending_nodes(
    orbit: Orbit, earth: EarthOrientation, start: float, end: float, *, may_lack: bool = False
) -> Floats:
    """Ascending times at which the spacecraft crosses the equator northwards, from about `start` to about `end`.

    Where the orbit has no states they go on at the period of the node before, so that a gap is cut up as well.
    If it `may_lack` states altogether, there are then no nodes.
    """
    search = _Search(orbit, earth)
    first, last = math.floor(start / _STEP) - 1, math.ceil(end / _STEP) + 1
    parts = (np.arange(at, min(at + _SAMPLES_AT_ONCE, last) + 1.0) for at in range(first, last, _SAMPLES_AT_ONCE))
    nodes, periods = np.concatenate([search.nodes(part * _STEP) for part in parts], axis=1)
    if len(nodes):
        return _fill_gaps(nodes, periods, start, end)
    if not may_lack and np.isnan(search.longest_period) and np.isnan(search.state(np.array([start]))[0][0]):
        cause = orbit.explain(start, earth.leap_seconds)
        raise InputError(f"no scan can be located: at {format_utc(start, earth.leap_seconds, 3)}, {cause}")
    if end - start > 2 * search.longest_period:
        raise InputError('the orbit has no ascending node in this span: set granule to "day" or a number of seconds')
    return nodes


class _Search:
    def __init__(self, orbit: Orbit, earth: EarthOrientation) -> None:
        self._orbit, self._earth = orbit, earth
        #: Of all the samples so far.
        self.longest_period = np.nan

    def state(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The height above the equator's plane, its rate, and the osculating period; NaN where there is no state."""
        position, velocity, _, _ = self._orbit.states(EarthRotation(times, self._earth))
        inverse_axis = 2 / position.norm() - velocity.dot(velocity) / EARTH_GM
        period = 2 * np.pi / np.sqrt(EARTH_GM * np.maximum(inverse_axis, 1e-10) ** 3)
        return position.z + 0 * period, velocity.z, period

    def nodes(self, samples: Floats) -> Floats:
        """The nodes between the samples, and the period at each."""
        height, _, period = self.state(samples)
        self.longest_period = np.fmax.reduce(period, initial=self.longest_period)
        (before,) = np.nonzero((height[:-1] < 0) & (height[1:] >= 0))
        if not len(before):
            return np.empty((2, 0))
        times = samples[before] + _STEP * height[before] / (height[before] - height[before + 1])
        for _ in range(2):  # the height does not bend at a node, so Newton's method gains three digits for one
            height, rate, _ = self.state(times)
            step = np.divide(height, rate, out=np.zeros_like(times), where=rate > 0)
            times = np.clip(times - step, samples[before], samples[before + 1])
        return np.array([times, period[before]])


def _fill_gaps(nodes: Floats, periods: Floats, start: float, end: float) -> Floats:
    """Add nodes a period apart in the gaps and out to the ends, but none within half a period of a real one."""
    limits = np.append(nodes[1:] - periods[:-1] / 2, max(end, nodes[-1]))
    filled = [nodes[0] - periods[0] * np.arange(1, (nodes[0] - start) // periods[0] + 1), nodes]
    for gap in np.nonzero(limits - nodes > periods)[0]:
        filled.append(nodes[gap] + periods[gap] * np.arange(1, (limits[gap] - nodes[gap]) // periods[gap] + 1))
    return np.sort(np.concatenate(filled))
