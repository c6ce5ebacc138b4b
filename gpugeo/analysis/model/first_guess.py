"""An orbit from known positions alone.

The pattern that an instrument draws from a round orbit depends on the orbit's height, and hardly on its plane. So
orbits of many heights are flown over the equator, and each is turned in space until its pattern lies on the known
one. The best is then fitted to ever longer stretches of time.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.orbit import FittedOrbit, not_quite_round
from gpugeo.analysis.model.parts import orbit_part
from gpugeo.analysis.model.solve import solve
from gpugeo.astro.frames import EarthRotation
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.spacecraft.attitude.spin_attitude import SpinAttitude
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.kepler import EARTH_GM
from gpugeo.swath.plan import Plan

#: Metres, from the lowest orbits to the geostationary one.
_HEIGHTS = np.geomspace(200e3, 35_786e3, 24)
#: The first stretch reaches this many seconds from the epoch, or as far as it takes to hold this many points.
_FIRST_REACH, _FEWEST_POINTS = 200.0, 12
_GROWTH, _SAMPLE = 5.0, 400


def first_orbit(plan: Plan, known: Sequence[Known], epoch: float) -> Orbit:
    """An orbit that brings the plan's pixels near their known positions. `epoch` is a time at which some are known."""
    widest = max(known, key=lambda each: np.count_nonzero(each.usable))
    away, held = np.abs(widest.start[:, 0] - epoch), widest.usable.sum(axis=1)
    away = np.sort(away.repeat(np.minimum(held, _FEWEST_POINTS)))
    reach = max(_FIRST_REACH, away[:_FEWEST_POINTS][-1])
    near = widest.sample(_SAMPLE, epoch, reach).level()

    if isinstance(plan.attitude, SpinAttitude):  # its image hardly shows the orbit, but that is geostationary
        return _turned(plan, near, round_orbit(epoch, _HEIGHTS[-1]))[1]
    heights = _HEIGHTS
    for _ in range(2):
        trials = [_turned(plan, near, round_orbit(epoch, height)) for height in heights]
        best = int(np.argmin([distance for distance, _ in trials]))
        heights = heights[best] * (_HEIGHTS[1] / _HEIGHTS[0]) ** np.linspace(-0.75, 0.75, 7)
    distance, orbit = trials[best]
    if not np.isfinite(distance):
        raise InputError("no orbit can be guessed, as the rays miss the Earth from all that were tried: give one")
    plan = replace(plan, orbit=_turned(plan, near, orbit)[1])  # again, since yaw steering depends on the plane
    while True:
        plan = solve(plan, [orbit_part(plan, epoch)], [near]).plan
        if reach >= away[-1]:
            return plan.orbit
        reach *= _GROWTH
        near = widest.sample(_SAMPLE, epoch, reach).level()


def round_orbit(epoch: float, height: float) -> FittedOrbit:
    radius = WGS84.semimajor_axis + height
    return FittedOrbit(epoch, not_quite_round(np.array([[radius, 0.0, 0.0], [0.0, math.sqrt(EARTH_GM / radius), 0.0]])))


def _turned(plan: Plan, known: Known, orbit: FittedOrbit) -> tuple[float, FittedOrbit]:
    """The median distance that is left when an orbit is turned to lay its pixels on the known ones, and that orbit."""
    to_teme = EarthRotation(known.start[:, 0], plan.earth).to_earth_fixed("TEME").T
    to_teme = Matrix(*(Vector(*(part[:, None] for part in row)) for row in to_teme))
    places = known.locate(replace(plan, orbit=orbit))[0], known.place(plan)
    located, wanted = (to_teme.apply(place).unit().stacked()[known.usable] for place in places)
    hit = np.isfinite(located[:, 0])
    if hit.mean() < 0.6:
        return np.inf, orbit
    weights = np.ones(np.count_nonzero(hit))
    for _ in range(8):  # least absolute deviations, which wild points cannot lead far astray
        turn = _nearest_rotation(wanted[hit].T @ (located[hit] * weights[:, None]))
        distances = np.linalg.norm(located[hit] @ turn.T - wanted[hit], axis=1)
        weights = 1 / np.maximum(distances, 1e-5)
    return float(np.quantile(distances, 0.5 / hit.mean())), replace(orbit, state=orbit.state @ turn.T)


def _nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
