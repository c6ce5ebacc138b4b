"""Finding the state vectors that leave the track of their neighbours.

Gravity says where the middle one of three states must be. An interval is trusted if it is part of three that fit, so a
stray state leaves its two intervals untrusted, and a jump from one track to another leaves one.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.nadir import EARTH_ROTATION_RATE, corotation
from gpugeo.geometry.rotation import turn
from gpugeo.geometry.vector import IDENTITY, Vector
from gpugeo.spacecraft.orbit.intervals import Fault
from gpugeo.spacecraft.orbit.kepler import EARTH_GM
from gpugeo.spacecraft.orbit.sampled import Segment
from gpugeo.spacecraft.orbit.track import gravity

Mask = NDArray[np.bool_]

#: Metres by which three states may miss: for one of them to be kept, and for the track to go on unbroken.
_STRAY, _JUMP = 30.0, 500.0
#: m/s by which a velocity may differ from the motion of the positions. That turns a swath by 0.008 degrees.
_STRAY_SPEED = 1.0
#: m/s2 of forces that are not modelled, and of the strongest manoeuvre.
_UNMODELLED, _THRUST = 0.002, 1.0
#: The most metres of scatter that are put down to rounding, and how many times the usual scatter a misfit must be.
_COARSEST, _UNUSUAL = 5000.0, 10.0
#: How many states tell what a segment is like as a whole.
_SAMPLE = 500
_GEOSTATIONARY = (EARTH_GM / EARTH_ROTATION_RATE**2) ** (1 / 3)


def screened(segment: Segment) -> tuple[list[Segment], Floats]:
    """The segment without its stray states and cut at its jumps, and the times of the states that were dropped."""
    times = segment.times
    with np.errstate(all="ignore"):
        if (still := _repeats(segment)).any() and np.sum(~still) > 1:
            segment = segment.only(~still)
        for _ in range(2):
            stray = _strays(segment)
            if stray.any() and np.sum(~stray) > max(2, int(np.sum(stray))):
                segment = segment.only(~stray)
        jumps = ~_Dynamics(segment).trusted(_JUMP)
    track = np.append(0, np.cumsum(jumps | (segment.faults == Fault.BAD_VELOCITY)))
    if not track[-1]:
        return [segment], np.setdiff1d(times, segment.times, assume_unique=True)
    sizes = np.pad(np.bincount(track), 1)
    outvoted = ((sizes[1:-1] <= np.maximum(sizes[:-2], sizes[2:])) & (sizes[1:-1] > 1))[track]
    runs = np.split(np.arange(len(track)), np.flatnonzero(jumps) + 1)
    parts = [
        replace(segment.only(run) if jumps.any() else segment, doubtful=outvoted[run]) for run in runs if len(run) > 1
    ]
    return parts, np.setdiff1d(times, np.concatenate([[], *(part.times for part in parts)]), assume_unique=True)


def complaint(segment: Segment) -> str | None:
    """What is wrong with a screened segment as a whole, where no state can be singled out."""
    if segment.faults.all():
        return None
    # A frame shows in the acceleration, which rounding hides between states that are close together.
    rows, fixed = np.arange(len(segment.times)), segment.frame == "ITRF"
    stride = max(min(int(60.0 / np.median(np.diff(segment.times))), (len(rows) - 1) // 2), 1)
    sparse, start = segment.only(rows[::stride][:_SAMPLE]), segment.only(rows[:_SAMPLE])
    with np.errstate(all="ignore"):
        other = _Dynamics(replace(sparse, frame="TEME" if fixed else "ITRF"))
        if _Dynamics(sparse).usual_misfit(_STRAY) > _UNUSUAL * other.usual_misfit(-np.inf):
            kind = "inertial" if fixed else "Earth-fixed (ITRF)"
            return f"the frame is given as {segment.frame}, but the states follow gravity only if they are {kind}"
        in_kilometres = np.allclose(start.positions, start.positions.round(-3), rtol=0, atol=0.01)
        dynamics = _Dynamics(start)
        if (metres := dynamics.usual_misfit(_JUMP + 1500.0 * in_kilometres)) > 0 and not dynamics.steady():
            return f"most states miss the track of their neighbours by about {metres:,.0f} m; check them and the times"
    return None


def _repeats(segment: Segment) -> Mask:
    """States that stand still, as only a geostationary satellite can."""
    still = ~np.diff(segment.positions, axis=0).any(axis=1) & (segment.faults == Fault.NONE)
    if segment.frame == "ITRF":
        still &= np.abs(np.linalg.norm(segment.positions[1:], axis=1) / _GEOSTATIONARY - 1) > 0.01
    return np.append(False, still & (np.diff(segment.times) > 0.01))


def _strays(segment: Segment) -> Mask:
    """States that no trusted interval touches, and those whose velocity fits neither of their intervals."""
    dynamics, usable = _Dynamics(segment), segment.faults == Fault.NONE
    trusted = dynamics.trusted(_STRAY) & usable
    stray = _either_side(usable) & ~_either_side(trusted)
    if segment.velocities is not None:
        leaving, arriving = dynamics.velocities_fit(segment.velocities)
        stray |= _either_side(trusted) & ~(np.append(leaving & trusted, False) | np.append(False, arriving & trusted))
    return stray


def _either_side(intervals: Mask) -> Mask:
    return np.append(intervals, False) | np.append(False, intervals)


def _allowance(misfit: Floats, most: Floats | float) -> Floats:
    """For a file's rounding, or a track that gravity does not govern: what most of the misfits show."""
    known = misfit[np.isfinite(misfit)]
    return np.minimum(_UNUSUAL * np.quantile(known, 0.25) if len(known) else 0.0, most)


class _Dynamics:
    """Each interval's mean velocity and accelerations, along inertial axes that are the segment's at its first time."""

    def __init__(self, segment: Segment) -> None:
        self._fixed, self._steps = (
            segment.frame == "ITRF",
            np.where(segment.faults == Fault.NONE, np.diff(segment.times), np.nan),
        )
        angle = self._fixed * np.degrees(EARTH_ROTATION_RATE) * (segment.times - segment.times[0])
        self._to_inertial, self._given = turn(IDENTITY, 3, angle % 360).T, Vector.unstacked(segment.positions)
        position = self._to_inertial.apply(self._given)
        self._pull, steps = gravity(position).stacked(), self._steps[:, None]
        self._gravity = np.linalg.norm(self._pull, axis=1)
        chord = np.diff(position.stacked(), axis=0) / steps
        radius, steps_cubed = position.norm()[1:], self._steps**3 / 24
        # The velocity at each end of an interval. The acceleration bends across it as it does on a circle.
        bend = (self._pull[:-1] + self._pull[1:]) / 2 * (steps_cubed * self._gravity[1:] / radius)[:, None]
        self._leaving = chord - steps * (2 * self._pull[:-1] + self._pull[1:]) / 6 - bend
        self._arriving = chord + steps * (self._pull[:-1] + 2 * self._pull[1:]) / 6 + bend
        circular = np.sqrt(self._gravity[1:] * radius)
        climb = np.abs(np.diff(position.norm())) / self._steps
        oval = np.abs(np.linalg.norm(self._arriving, axis=1) - circular) + climb
        missed = 0.03 + 20 * oval / circular + (self._steps * circular / radius) ** 2
        #: m/s by which those velocities may be off.
        self._doubt = self._steps * _UNMODELLED + np.linalg.norm(bend, axis=1) * missed

    def _kicks(self) -> tuple[Floats, Floats, Floats]:
        """Each inner state's unexplained change of velocity, the seconds that make metres of it, and their doubt."""
        before, after = self._steps[:-1], self._steps[1:]
        lever = before * after / (before + after)
        return self._leaving[1:] - self._arriving[:-1], lever, (self._doubt[:-1] + self._doubt[1:]) * lever

    def usual_misfit(self, metres: float) -> float:
        """The median of the metres by which three states miss, or NaN if most of them fit to so many metres."""
        kick, lever, doubt = self._kicks()
        misfit = np.linalg.norm(kick, axis=1) * lever
        known = np.isfinite(misfit)
        many = 2 * np.sum(misfit > metres + doubt) >= max(np.sum(known), 1)
        return float(np.median(misfit[known])) if many else np.nan

    def steady(self) -> bool:
        """Whether the misfits change only slowly, as those of a track that was made up, or is under thrust."""
        kick = self._kicks()[0]
        return not (np.linalg.norm(np.diff(kick, axis=0), axis=1) > np.linalg.norm(kick[1:], axis=1) / 2).any()

    def trusted(self, metres: float) -> Mask:
        """Which intervals are part of three states that fit to so many metres, or of none that could be tried."""
        before, after = self._steps[:-1], self._steps[1:]
        kick, lever, doubt = self._kicks()
        size, allowed = np.linalg.norm(kick, axis=1), metres + doubt
        fits = size * lever <= allowed + _allowance(size * lever, _COARSEST + self._gravity[1:-1] * before * after)
        # A manoeuvre kicks the same way at both ends of an interval, and a jump in opposite ways.
        gentle = size < _THRUST * np.minimum((before + after) / 2, 100.0)
        burn = (np.sum(kick[:-1] * kick[1:], axis=1) > 0.9 * size[:-1] * size[1:]) & gentle[:-1] & gentle[1:]
        return _either_side(fits) | np.pad(burn, 1)[: len(self._steps)] | ~_either_side(np.isfinite(size))

    def velocities_fit(self, velocities: Floats) -> tuple[Mask, Mask]:
        """Whether the given velocity at the start of each interval, and at its end, is that of the positions."""
        given = self._to_inertial.apply(Vector.unstacked(velocities) + corotation(self._given) * self._fixed).stacked()
        start, end = given[:-1] - self._leaving, given[1:] - self._arriving
        sizes = np.linalg.norm([start, end], axis=2)
        fits = sizes <= _STRAY_SPEED + self._doubt + 2.0 / self._steps + _allowance(sizes, np.inf)
        # Across a manoeuvre the positions move at a velocity between the two.
        burn = np.sum(start * end, axis=1) < -0.9 * sizes[0] * sizes[1]
        return fits[0] | burn, fits[1] | burn
