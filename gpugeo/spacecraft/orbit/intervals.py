"""Which intervals between state vectors can be interpolated, from which states, and how well."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.time import TIME_TOLERANCE
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.nadir import EARTH_ROTATION_RATE
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.gaps import Steps
from gpugeo.spacecraft.orbit.base import in_earth_orbit
from gpugeo.spacecraft.orbit.kepler import EARTH_GM, J2

#: Metres of estimated interpolation error beyond which a state gets a warning flag, and beyond which there is none.
WARNING_ERROR, LARGEST_ERROR = 10.0, 1000.0
#: Radians of orbit within which a gap goes without a warning, and within which any is bridged: 50 s and 5.5 min if low.
_SHORT_ARC, _LONG_ARC = 0.05, 0.35
#: m/s that nothing near the Earth reaches: almost twice the speed of escape.
_FASTEST = 20e3
#: Runs of fewer states are fitted together with their velocities.
_FEW = 6
#: The least distance between the other states of a window, as a part of the interval that it serves.
_CLOSEST = 0.4


class Fault(IntEnum):
    """Why an interval is not interpolated."""

    NONE = 0
    LONG_GAP = 1
    BAD_POSITION = 2
    BAD_VELOCITY = 3


class Survey:
    """The intervals between the states of a `Segment`, which has the meaning of the parameters.

    Attributes
    ----------
    fault
        A `Fault` for each interval. Windows reach across none that has one.
    error
        Metres by which the interpolated position may be off, in the middle of each interval.
    reach
        Seconds from its ends within which that error is under `LARGEST_ERROR`.
    doubtful
        Whether the interval bridges a gap, or its error is above `WARNING_ERROR`.
    """

    def __init__(
        self, times: Floats, positions: Floats, velocities: Floats | None, frame: str, points: int, hermite: bool
    ) -> None:
        self._times, self.steps = times, Steps.between(times)
        with np.errstate(all="ignore"):
            radius = Vector.unstacked(positions).norm()
            self._radius = np.minimum(radius[:-1], radius[1:])
            chord = np.diff(positions, axis=0) / self.steps.seconds[:, None]
            speed = Vector.unstacked(chord if velocities is None else velocities).norm()
            rate = np.sqrt(EARTH_GM / self._radius**3)
            arc = rate * self.steps.seconds
            if velocities is None:  # the chord is no measure of the speed once it spans much of the orbit
                self._speed = np.where(arc > 1, np.maximum(speed, rate * self._radius), speed)
            else:
                self._speed = np.maximum(speed[:-1], speed[1:])
            self._rate = np.maximum(rate, self._speed / self._radius) + (frame == "ITRF") * EARTH_ROTATION_RATE
            self.fault = self._faults(positions, velocities, chord, arc)
            self._choose_windows(points, hermite, velocities is not None, arc)
            self.error, self.reach = self._errors()
        self.doubtful = (self.fault == 0) & ((self.steps.gap & (arc > _SHORT_ARC)) | (self.error > WARNING_ERROR))

    def _faults(self, positions: Floats, velocities: Floats | None, chord: Floats, arc: Floats) -> NDArray[np.int_]:
        placed = in_earth_orbit(Vector.unstacked(positions))
        placed, gap = placed[:-1] & placed[1:], self.steps.long_gap & (arc > _LONG_ARC)
        agree = self._speed < _FASTEST
        if velocities is not None:
            # The mean velocity follows the chord but for the orbit's curve, and for rounding in the file.
            misfit = Vector.unstacked(chord - (velocities[:-1] + velocities[1:]) / 2).norm()
            curve = (self._rate * self.steps.seconds) ** 2 / 4
            agree &= misfit < self._speed * (0.01 + curve) + 5.0 + 10.0 / self.steps.seconds
        if 2 * np.count_nonzero(placed & ~agree) > np.count_nonzero(placed):
            agree[:] = False  # a wrong unit or frame is just as wrong where it happens not to show
        return np.select([~placed, gap, ~agree], [Fault.BAD_POSITION, Fault.LONG_GAP, Fault.BAD_VELOCITY], Fault.NONE)

    def _choose_windows(self, points: int, hermite: bool, has_velocities: bool, arc: Floats) -> None:
        """A window passes over states that lie much closer together than its interval: they would amplify noise."""
        times, seconds = self._times, self.steps.seconds
        index, cut = np.arange(len(self.fault)), self.fault != 0
        first = np.maximum.accumulate(np.where(cut, index + 1, 0))
        last = np.minimum.accumulate(np.where(cut, index, len(cut))[::-1])[::-1]
        spacing = np.clip((times[last] - times[first] - seconds) / points, TIME_TOLERANCE, _CLOSEST * seconds)
        earlier, later = [index], [index + 1]
        for _ in range(points - 2):
            earlier.append(np.searchsorted(times, times.take(earlier[-1], mode="clip") - spacing) - 1)
            later.append(np.searchsorted(times, times.take(later[-1], mode="clip") + spacing, side="right"))
        before, after = sum(each >= first for each in earlier), sum(each <= last for each in later)
        self._candidates = np.array([*earlier[::-1], *later], np.int32)
        self._hermite = has_velocities & (hermite | (before + after < min(points, _FEW)) | (arc > _LONG_ARC))
        self._points = np.minimum(before + after, np.where(self._hermite & (not hermite), min(points, 4), points))
        self._start = len(earlier) - np.minimum(np.maximum((self._points + 1) // 2, self._points - after), before)

    @property
    def uses_slopes(self) -> bool:
        """Whether any interval is interpolated in Hermite's way."""
        return bool(self._hermite[self.fault == 0].any())

    def windows(self, intervals: NDArray[np.intp]) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], bool]]:
        """For each way of interpolating: where among `intervals` it applies, their windows, and if it is Hermite's.

        A window is a column of indices of states. Intervals with a fault have none.
        """
        ways = np.where(self.fault[intervals] == 0, 2 * self._points[intervals] + self._hermite[intervals], 0)
        for way in distinct(ways[ways > 0]):
            where = np.flatnonzero(ways == way)
            chosen = intervals[where]
            yield where, self._candidates[self._start[chosen] + np.arange(way // 2)[:, None], chosen], bool(way % 2)

    def _errors(self) -> tuple[Floats, Floats]:
        """The remainder of polynomial interpolation, for a circle with the overtones of eccentricity and J2."""
        error, reach = np.zeros(len(self.fault)), np.full(len(self.fault), np.inf)
        radii = self._radius[self.fault == 0]
        eccentricity = np.ptp(radii) / (radii.max() + radii.min()) if len(radii) else 0.0
        for at, window, hermite in self.windows(np.arange(len(error))):
            power, rate, seconds = 1 + hermite, self._rate[at], self.steps.seconds[at]
            order, nodes = power * len(window), self._times[window] - self._times[at]
            ripple = J2 / 8 * (WGS84.semimajor_axis / self._radius[at]) ** 2 * 3.0**order
            overtones = sum((eccentricity / 2) ** (k - 1) * float(k) ** order for k in range(2, 7))
            gain = 1 + ripple + min(overtones, math.factorial(order) / 4)
            size = self._speed[at] / rate * gain / math.factorial(order)
            # Within an interval the error is a hump like (4 u (1 - u)) ** power, but lopsided near the ends of a run.
            heights: Any = [
                size * (np.abs(rate * (nodes - u * seconds)).prod(axis=0) / (4 * u * (1 - u))) ** power
                for u in (0.5, 0.02, 0.98)
            ]
            error[at] = heights[0]
            near = seconds / 4 * (LARGEST_ERROR / np.max(heights, axis=0)) ** (1 / power)
            reach[at] = np.where(heights[0] > LARGEST_ERROR, near, np.inf)
        return error, reach
