"""The orbit that a fit varies: SGP4's motion from a state, by itself or as a correction to another orbit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.orbit.base import Orbit, OrbitStates, Satellite, checked_states
from gpugeo.spacecraft.orbit.element_set import MeanElements, propagate, record_of
from gpugeo.spacecraft.orbit.kepler import EARTH_GM


def elements_of(state: Floats) -> MeanElements:
    """The ellipse through a position and a velocity, the two rows of `state`. It has no epoch and no drag."""
    position, velocity = state
    momentum, radius = np.cross(position, velocity), np.linalg.norm(position)
    node = math.atan2(momentum[0], -momentum[1])
    first = np.array([math.cos(node), math.sin(node), 0.0])
    second = np.cross(momentum / np.linalg.norm(momentum), first)
    to_perigee = np.cross(velocity, momentum) / EARTH_GM - position / radius
    eccentricity = min(float(np.linalg.norm(to_perigee)), 0.99)
    perigee, latitude = (math.atan2(each @ second, each @ first) for each in (to_perigee, position))
    true = latitude - perigee
    eccentric = math.atan2(math.sqrt(1 - eccentricity**2) * math.sin(true), eccentricity + math.cos(true))
    motion = math.sqrt(EARTH_GM * abs(2 / radius - velocity @ velocity / EARTH_GM) ** 3)
    inclination = math.atan2(math.hypot(*momentum[:2]), momentum[2])
    angles = inclination, node, perigee, eccentric - eccentricity * math.sin(eccentric)
    tilt, node, perigee, anomaly = (math.degrees(angle) % 360 for angle in angles)
    return MeanElements("", motion * DAY / math.tau, eccentricity, tilt, node, perigee, anomaly, 0.0)


def not_quite_round(state: Floats) -> Floats:
    """The state, with a little more speed if its orbit is so round that SGP4 would not follow small changes to it."""
    return state * np.array([[1.0], [1.00005]]) if elements_of(state).eccentricity < 2e-5 else state


def _flown(state: Floats, epoch: float, times: Floats) -> Floats:
    """TEME positions and velocities in metres and m/s, over (2, time, 3)."""
    return np.array(propagate(record_of(elements_of(state), epoch / DAY), times - epoch)[1:]) * 1e3


@dataclass(frozen=True, eq=False)
class FittedOrbit(Orbit):
    """SGP4's orbit for the mean elements of the ellipse through `state` at `epoch`.

    A state has none of the elements' singularities at a round or an equatorial orbit.

    Parameters
    ----------
    state
        A position and a velocity in TEME, as two rows.
    base, base_state
        Another orbit, and the state whose SGP4 orbit meets it at the epoch. What SGP4 leaves out of it is kept.
    """

    epoch: float
    state: Floats = field(repr=False)
    base: Orbit | None = None
    base_state: Floats | None = field(default=None, repr=False)

    @staticmethod
    def along(orbit: Orbit, epoch: float, earth: EarthOrientation) -> FittedOrbit:
        """The same orbit in this form. It must have a state at the epoch."""
        rotation = EarthRotation(np.array([epoch]), earth)
        to_teme = rotation.to_earth_fixed("TEME").T
        state = wanted = np.array([to_teme.apply(vector).stacked()[0] for vector in orbit.states(rotation)[:2]])
        for _ in range(4):
            state = state + np.nan_to_num(wanted - _flown(state, epoch, rotation.times)[:, 0])
        state = not_quite_round(state)
        return FittedOrbit(epoch, state, orbit, state)

    def moved(self, changes: Floats) -> FittedOrbit:
        """With six changes to the state: metres along the track, to its right and upwards, and then m/s."""
        up, right = self.state[0], np.cross(self.state[1], self.state[0])
        axes = np.array([np.cross(up, right), right, up])
        return replace(self, state=self.state + changes.reshape(2, 3) @ (axes / np.linalg.norm(axes, axis=1)[:, None]))

    @property
    def breaks(self) -> NDArray[np.float64]:
        return np.empty(0) if self.base is None else self.base.breaks

    def satellite(self) -> Satellite:
        return Satellite() if self.base is None else self.base.satellite()

    def states(self, rotation: EarthRotation) -> OrbitStates:
        teme = _flown(self.state, self.epoch, rotation.times)
        if self.base_state is not None:
            teme -= _flown(self.base_state, self.epoch, rotation.times)
        position, velocity = rotation.earth_fixed_state("TEME", *map(Vector.unstacked, teme))
        if self.base is None:
            no_flags = np.zeros(len(rotation.times), np.int32)
            return checked_states(position, velocity, no_flags, no_flags)
        base = self.base.states(rotation)
        return checked_states(base.position + position, base.velocity + velocity, base.error, base.warning)

    def describe(self, start: float, end: float) -> dict[str, Any]:
        described = {"fitted_state": {"epoch_tai": self.epoch, "teme": self.state.tolist()}}
        return described if self.base is None else self.base.describe(start, end) | described

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        return (
            "the fitted orbit is then under the ground" if self.base is None else self.base.explain(time, leap_seconds)
        )
