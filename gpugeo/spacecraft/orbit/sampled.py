"""Orbits from state vectors, interpolated in the frame that they come in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import TIME_TOLERANCE, format_span, span_label
from gpugeo.flags import GeoError, GeoWarning
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.gaps import interval_starts
from gpugeo.spacecraft.orbit.base import Orbit, OrbitStates, Satellite, checked_states, in_earth_orbit, joint_source
from gpugeo.spacecraft.orbit.intervals import LARGEST_ERROR, Fault, Survey

_KM_FOR_M, _M_FOR_KM = "km were probably taken for metres", "metres were probably taken for km"


@dataclass(frozen=True, eq=False)
class Segment:
    """States that may be interpolated together, but for the gaps and implausible states that a `Survey` finds.

    Parameters
    ----------
    times
        At least two, strictly ascending.
    positions, velocities
        Metres and m/s, one row of three a time. Without velocities, the slope of the positions serves.
    frame
        One of `astro.frames.FRAMES`. In the ITRF the velocity is relative to the turning Earth.
    span
        The first and last time for which the segment may be used.
    points
        How many neighbouring states each interpolation uses, if there are that many.
    hermite
        Whether positions are always fitted together with their velocities. Otherwise each is interpolated on its own,
        unless the states are few or far apart.
    doubtful
        Whether the states, or each of them, are parted by a jump from a longer track, and so are probably wrong.
    """

    times: Floats = field(repr=False)
    positions: Floats = field(repr=False)
    velocities: Floats | None = field(repr=False)
    frame: str
    span: tuple[float, float]
    points: int = 8
    hermite: bool = False
    doubtful: NDArray[np.bool_] | bool = False

    def only(self, rows: NDArray[Any]) -> "Segment":
        """The segment with just some of its states."""
        times, velocities = self.times[rows], None if self.velocities is None else self.velocities[rows]
        span = max(self.span[0], times[0]), min(self.span[1], times[-1])
        return replace(self, times=times, positions=self.positions[rows], velocities=velocities, span=span)

    @property
    def faults(self) -> NDArray[np.int_]:
        """The `Fault` of each interval between its states."""
        return self._survey.fault

    @property
    def is_cubic(self) -> bool:
        """Whether its Earth-fixed states are cubics of time in each interval."""
        return self.frame == "ITRF" and self.points <= 4 and not self._survey.uses_slopes

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self.times, self.positions, self.velocities, self.frame, self.points, self.hermite)

    @cached_property
    def _inner_starts(self) -> Floats:
        return interval_starts(self.times[1:-1], self._survey.fault != 0)

    def _intervals(self, times: Any) -> Any:
        return np.searchsorted(self._inner_starts, times, side="right")

    @property
    def breaks(self) -> Floats:
        """Times between which the states are smooth and their flags do not change."""
        start, end = self.span[0] - TIME_TOLERANCE, self.span[1] + TIME_TOLERANCE
        reach = self._survey.reach + TIME_TOLERANCE
        inner = np.concatenate([self._inner_starts, self.times[:-1] + reach, self.times[1:] - reach])
        return np.concatenate([[start], inner[(inner > start) & (inner < end)], [end]])

    def covers(self, times: Floats) -> NDArray[np.bool_]:
        return (times >= self.span[0] - TIME_TOLERANCE) & (times <= self.span[1] + TIME_TOLERANCE)

    def flags(self, times: Floats) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        """`GeoError` and `GeoWarning` bits."""
        survey, at = self._survey, self._intervals(times)
        too_far = np.minimum(times - self.times[at], self.times[at + 1] - times) > survey.reach[at] + TIME_TOLERANCE
        error = (too_far | (survey.fault[at] != 0)) * int(GeoError.NO_EPHEMERIS)
        error |= (survey.fault[at] >= Fault.BAD_POSITION) * int(GeoError.IMPLAUSIBLE_STATE)
        warning = (survey.doubtful[at] & ~too_far) * int(GeoWarning.EPHEMERIS_GAP_BRIDGED)
        return error, warning | np.broadcast_to(self.doubtful, len(self.times))[at] * int(GeoWarning.DOUBTFUL_EPHEMERIS)

    def interpolate(self, times: Floats) -> tuple[Floats, Floats]:
        """Positions and velocities from the window of states centred on each time's interval; NaN if it has none."""
        states, intervals = np.full((6, len(times)), np.nan), self._intervals(times)
        touched = distinct(intervals)
        place = np.searchsorted(touched, intervals)
        for served, window, hermite in self._survey.windows(touched):
            # Each interval's polynomial is made once, and then taken at all of its times.
            column = np.full(len(touched), -1)
            column[served] = np.arange(len(served))
            at = slice(None) if len(served) == len(touched) else np.flatnonzero(column[place] >= 0)
            nodes, values, slopes = self.times[window], _components(self.positions, window), None
            if hermite and self.velocities is not None:
                nodes, values = nodes.repeat(2, axis=0), values.repeat(2, axis=1)
                slopes = _components(self.velocities, window)
            elif self.velocities is not None:
                values = np.concatenate([values, _components(self.velocities, window)])
            coefficients = _divided_differences(nodes, values, slopes)
            states[:, at] = _newton(nodes, coefficients, column[place[at]], times[at])
        return states[:3].T, states[3:].T

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        """Why there is no state at a time that the segment covers, in words that follow the name of its file."""
        at = self._intervals(time)
        fault, seconds = self._survey.fault[at], self._survey.steps.seconds[at]
        with np.errstate(all="ignore"):
            if fault == Fault.BAD_POSITION:
                return _explain_position(self.positions[at : at + 2])
            if fault == Fault.BAD_VELOCITY:
                chord = (self.positions[at + 1] - self.positions[at]) / seconds
                return _explain_velocity(chord, None if self.velocities is None else self.velocities[at : at + 2])
        if fault == Fault.LONG_GAP:
            return f"has a gap from {format_span(self.times[at : at + 2], leap_seconds)}"
        if self._survey.error[at] > LARGEST_ERROR:
            return (
                f"has states {seconds:.0f} s apart, too sparse for this orbit:"
                f" a position between them could be more than {LARGEST_ERROR / 1e3:g} km off"
            )
        return "has states that lead through the Earth"


def _explain_position(positions: Floats) -> str:
    position = Vector(*positions[np.argmin(in_earth_orbit(Vector.unstacked(positions)))])
    radius = position.norm()
    where = "inside it" if radius < 1e7 else "too far away"
    place = f"puts the spacecraft {radius / 1e3:.7g} km from the Earth's centre, {where}"
    if in_earth_orbit(position * 1e3) and radius < 1e6:
        return f"{place}; check the units: {_KM_FOR_M}"
    return f"{place}; check the units" + f": {_M_FOR_KM}" * bool(in_earth_orbit(position * 1e-3))


def _explain_velocity(chord: Floats, velocities: Floats | None) -> str:
    moved = np.linalg.norm(chord)
    if velocities is None:
        return f"has positions that move at {moved:.6g} m/s; check the units and the times"
    speeds = np.linalg.norm(velocities, axis=1)
    speed = speeds[np.argmax(np.abs(speeds - moved))]
    if speed > 200 * moved:
        cause = "check the units: m/s were probably taken for km/s"
    elif speed < moved / 200:
        cause = "check the units: km/s were probably taken for m/s"
    else:
        cause = "check the units and the times, and that both are in one frame (Earth-fixed or inertial)"
    return f"has a velocity of {speed:.6g} m/s that does not fit its positions, which move at {moved:.6g} m/s; {cause}"


def _components(rows: Floats, window: NDArray[np.intp]) -> Floats:
    """Some rows of vectors over (component, node, window), in that order in memory too: all that follows is faster."""
    return np.array([component[window] for component in rows.T])


def _divided_differences(nodes: Floats, values: Floats, slopes: Floats | None) -> list[Floats]:
    """Newton's coefficients for values over (component, node, window). With slopes, the nodes come in equal pairs."""
    differences, coefficients = values, [values[:, 0]]
    for order in range(1, len(nodes)):
        steps = nodes[order:] - nodes[:-order]
        differences = np.diff(differences, axis=1) / np.where(steps == 0, 1.0, steps)
        if order == 1 and slopes is not None:
            differences[:, ::2] = slopes
        coefficients.append(differences[:, 0])
    return coefficients


def _newton(nodes: Floats, coefficients: list[Floats], windows: NDArray[np.intp], times: Floats) -> Floats:
    """Six rows of a state at each time, in its window. If there are three components, their slopes are the velocity."""
    value = coefficients[-1].take(windows, axis=1)
    slope = np.zeros_like(value) if len(value) == 3 else None
    for node, coefficient in zip(nodes[-2::-1], coefficients[-2::-1], strict=True):
        elapsed = times - node[windows]
        if slope is not None:
            slope = value + elapsed * slope
        value *= elapsed
        value += coefficient.take(windows, axis=1)
    return value if slope is None else np.concatenate([value, slope])


@dataclass(frozen=True, eq=False)
class SampledOrbit(Orbit):
    """Segments of state vectors. Nothing is interpolated between them; where they overlap, the later one holds.

    If several files were joined, `files` has the span and the source of each.
    """

    segments: Sequence[Segment]
    source: dict[str, str]
    identity: Satellite = Satellite()
    files: Sequence[tuple[tuple[float, float], dict[str, str]]] = ()

    @cached_property
    def span(self) -> tuple[float, float]:
        return min(each.span[0] for each in self.segments), max(each.span[1] for each in self.segments)

    def satellite(self) -> Satellite:
        return self.identity

    @cached_property
    def breaks(self) -> Floats:
        return distinct(np.empty(0), *(segment.breaks for segment in self.segments))

    @cached_property
    def is_cubic(self) -> bool:
        return all(segment.is_cubic for segment in self.segments)

    def states(self, rotation: EarthRotation) -> OrbitStates:
        times = rotation.times
        states = np.full((2, 3, len(times)), np.nan)
        error, warning = np.full(len(times), int(GeoError.NO_EPHEMERIS)), np.zeros(len(times), int)
        missing = np.ones(len(times), dtype=bool)
        first, last = times.min(initial=np.inf) - TIME_TOLERANCE, times.max(initial=-np.inf) + TIME_TOLERANCE
        for segment in reversed(self.segments):
            if (
                segment.span[0] <= last
                and segment.span[1] >= first
                and (chosen := missing & segment.covers(times)).any()
            ):
                at = slice(None) if (whole := chosen.all()) else chosen
                part = rotation if whole else EarthRotation(times[at], rotation.earth)
                native = map(Vector.unstacked, segment.interpolate(part.times))
                states[..., at] = part.earth_fixed_state(segment.frame, *native)
                error[at], warning[at] = segment.flags(part.times)
                missing &= ~chosen
        return checked_states(Vector(*states[0]), Vector(*states[1]), error, warning)

    def __repr__(self) -> str:
        when = span_label(*self.span) if self.segments else "no time"
        return f"<Orbit from {self.source.get('file', 'arrays')}: state vectors for {when}>"

    def describe(self, start: float, end: float) -> dict[str, Any]:
        used = [source for span, source in self.files if span[0] <= end and span[1] >= start]
        return dict(joint_source(used) if used else self.source)

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        name = self.source.get("file", "the table of states")
        for segment in reversed(self.segments):
            if segment.covers(np.array(time)):
                return f"{name} {segment.explain(time, leap_seconds)}"
        nearest = sorted(self.segments, key=lambda segment: min(abs(end - time) for end in segment.span))[:3]
        spans = ", ".join(format_span(span, leap_seconds) for span in sorted(each.span for each in nearest))
        others = len(self.segments) - len(nearest)
        return f"{name} covers only {spans or 'no time at all'}" + f" and {others} spans farther off" * bool(others)
