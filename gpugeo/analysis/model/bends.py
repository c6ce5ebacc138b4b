"""Smooth departures from a fitted orbit, for what SGP4 leaves out of a real one: some 60 m in a revolution."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.parts import Parameter, Part
from gpugeo.analysis.model.solve import Solution, solve
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.nadir import nadir_frame
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.orbit.base import Orbit, OrbitStates, Satellite

#: Seconds from one bend to the next, and the most that are fitted: six hours' worth.
_SPACING, _MOST_BENDS = 720.0, 35
_POINTS_A_BEND, _SPREAD = 60, 1000.0
#: Bends are tried on a fit that leaves more than this many metres, and kept if they leave less than this part of that.
_WORTH_TRYING, _WORTH_KEEPING = 5.0, 0.9


@dataclass(frozen=True, eq=False)
class BentOrbit(Orbit):
    """An orbit plus bell curves of time round each of some `centres`, with rows of `metres` forward, right and down."""

    base: Orbit
    centres: Floats = field(repr=False)
    metres: Floats = field(repr=False)

    @property
    def breaks(self) -> NDArray[np.float64]:
        return self.base.breaks

    def satellite(self) -> Satellite:
        return self.base.satellite()

    def states(self, rotation: EarthRotation) -> OrbitStates:
        states, away = self.base.states(rotation), (rotation.times[:, None] - self.centres) / _SPACING
        position, velocity, bells = states.position, states.velocity, np.exp(-(away**2) / 2)
        axes = nadir_frame(-position.unit(), velocity).T
        shift, rate = (axes.apply(Vector.unstacked(each @ self.metres)) for each in (bells, -away * bells / _SPACING))
        turning = position.cross(velocity) * (1 / position.dot(position))
        return states._replace(position=position + shift, velocity=velocity + rate + turning.cross(shift))

    def describe(self, start: float, end: float) -> dict[str, Any]:
        bends = {"times_tai": self.centres.tolist(), "metres": self.metres.tolist()}
        return self.base.describe(start, end) | {"bends": bends}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        return self.base.explain(time, leap_seconds)


def with_bends(solution: Solution, samples: Sequence[Known]) -> Solution:
    """The fit of bends to the solution's orbit, with all else held; or the solution itself, if they gain little."""
    starts, orbit = np.concatenate([each.start[:, 0] for each in samples]), solution.plan.orbit
    count = int(np.ptp(starts) // _SPACING) + 5
    enough = min(_MOST_BENDS, int(solution.kept.sum()) // _POINTS_A_BEND, len(np.unique(starts)) // 3)
    if not 5 < count <= enough or solution.rms < _WORTH_TRYING:
        return solution
    centres = (starts.min() + starts.max()) / 2 + (np.arange(count) - (count - 1) / 2) * _SPACING
    part = Part(
        [Parameter("bend", "m", 0.0, _SPREAD)] * (3 * count),
        lambda plan, values: replace(plan, orbit=BentOrbit(orbit, centres, values.reshape(-1, 3))),
    )
    bent = solve(solution.plan, [part], samples, rounds=1)
    better = np.linalg.norm(bent.misses[solution.kept]) < _WORTH_KEEPING * np.linalg.norm(
        solution.misses[solution.kept]
    )
    return bent if better else solution
