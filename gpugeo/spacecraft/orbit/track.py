"""An orbit from rounded positions alone, such as a product's sub-satellite points.

Gravity hardly changes over the rounding, so it can be integrated twice along the positions as they are. What is then
left of them, in a frame that does not turn, is a straight line with noise. That line is fitted over ten minutes at a
time, which needs no choice of degree and is as good at the ends of a short track as the data allow.
"""

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.nadir import EARTH_ROTATION_RATE, corotation
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.orbit.kepler import EARTH_GM, J2

#: The fewest positions that give a velocity. With five rounded to 0.001 degrees, its direction is good to 0.05 degrees.
FEWEST_POSITIONS = 5
#: Seconds over which the forces beyond J2 move a low orbit by only metres.
_WINDOW = 600.0
_LONGEST_GAP = 120.0
#: Metres by which one position may fail to follow from the one before. More is a new orbit, or a wrong value.
_LARGEST_JUMP = 500.0


def gravity(position: Vector) -> Vector:
    """The acceleration of the central term and J2 in m/s2, in any frame whose z axis is the Earth's."""
    squared = position.dot(position)
    oblate = 1.5 * J2 * WGS84.semimajor_axis**2 / squared
    radial = 1.0 + oblate * (1.0 - 5.0 * position.z**2 / squared)
    pull = Vector(position.x * radial, position.y * radial, position.z * (radial + 2.0 * oblate))
    return pull * (-EARTH_GM / squared**1.5)


def fit_track(times: Floats, positions: Floats, rounding: float = 0.0) -> Floats:
    """Earth-fixed states, as rows of a position and a velocity, from Earth-fixed positions at times in any order.

    A row is NaN if its own position is, or if too few positions near it agree with each other. `rounding` is the
    step in metres that the positions were rounded to.
    """
    states = np.full((len(times), 6), np.nan)
    valid = np.flatnonzero(np.isfinite(times) & np.isfinite(positions).all(axis=1))
    distinct, first, inverse = np.unique(times[valid], return_index=True, return_inverse=True)
    fitted = np.full((len(distinct), 6), np.nan)
    pending = _stretches(distinct)
    while pending:
        run = pending.pop()
        if len(run) < FEWEST_POSITIONS:
            continue
        elapsed = distinct[run] - distinct[run[0]]
        inertial = _turned(positions[valid[first[run]]], EARTH_ROTATION_RATE * elapsed)
        fall, fall_rate = _free_fall(elapsed, inertial)
        steps, moves = np.diff(elapsed)[:, None], np.diff(inertial - fall, axis=0)
        drift = np.median(moves / steps, axis=0)
        jumps = np.flatnonzero(np.linalg.norm(moves - drift * steps, axis=1) > max(_LARGEST_JUMP, 3 * rounding))
        if len(jumps):
            pending += np.split(run, jumps + 1)
            continue
        fall, fall_rate = fall + inertial[0] + drift * elapsed[:, None], fall_rate + drift
        rest, rest_rate = _local_lines(elapsed, inertial - fall)
        position, velocity = (_turned(v, -EARTH_ROTATION_RATE * elapsed) for v in (fall + rest, fall_rate + rest_rate))
        fitted[run] = np.hstack([position, velocity - corotation(Vector.unstacked(position)).stacked()])
    states[valid] = fitted[inverse]
    return states


def shortest_stretch(times: Floats, states: Floats) -> float:
    """The seconds in the shortest stretch of `fit_track`'s states between long gaps; infinite if there is none."""
    fitted = np.sort(times[np.isfinite(states).all(axis=1)])
    return min((float(np.ptp(fitted[run])) for run in _stretches(fitted) if len(run)), default=np.inf)


def _stretches(times: Floats) -> list[NDArray[np.intp]]:
    """The indices of ascending times, split at each long gap."""
    return np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) > _LONGEST_GAP) + 1)


def _turned(vectors: Floats, angle: Floats) -> Floats:
    """Rows of three, each turned about z by an angle in radians."""
    flat = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * angle)
    return np.column_stack([flat.real, flat.imag, vectors[:, 2]])


def _free_fall(times: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Gravity along the positions, integrated twice and once. Gaps are crossed on an arc, a second at a time."""
    grid = np.union1d(times, np.arange(0.0, times[-1]))
    chord = Vector(*(np.interp(grid, times, component) for component in positions.T))
    rate = gravity(chord.unit() * np.interp(grid, times, np.linalg.norm(positions, axis=1))).stacked()
    integrals = []
    for _ in range(2):
        rate = _running_sum((rate[1:] + rate[:-1]) / 2 * np.diff(grid)[:, None])
        integrals.append(rate[np.searchsorted(grid, times)])
    return integrals[1], integrals[0]


def _local_lines(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """At each time, the value and slope of the least-squares line through a window, which slides in at the ends."""
    start = np.clip(times - _WINDOW / 2, 0.0, max(times[-1] - _WINDOW, 0.0))
    first, last = np.searchsorted(times, [start - 1e-3, start + _WINDOW + 1e-3])

    def mean(rows: Floats) -> Floats:
        sums = _running_sum(rows)
        return (sums[last] - sums[first]) / (last - first)[:, None]

    time = (times - times[-1] / 2)[:, None]
    centre, level = mean(time), mean(values)
    slope = (mean(time * values) - centre * level) / (mean(time * time) - centre * centre)
    return level + slope * (time - centre), slope


def _running_sum(rows: Floats) -> Floats:
    return np.vstack([np.zeros_like(rows[:1]), np.cumsum(rows, axis=0)])
