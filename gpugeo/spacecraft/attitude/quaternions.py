"""Attitude sampled against inertial, Earth-fixed or local orbital axes, and interpolated against those same axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import TIME_TOLERANCE, format_span, span_label
from gpugeo.flags import GeoError, GeoWarning
from gpugeo.geometry.arrays import Array, Floats, namespace
from gpugeo.geometry.knots import Knots, distinct
from gpugeo.geometry.polynomial import horner
from gpugeo.geometry.rotation import Quaternion
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.spacecraft.attitude.axes import Axes, axes_of
from gpugeo.spacecraft.attitude.base import Attitude, LazyTable, Orientation, attitude_gaps, in_parts
from gpugeo.spacecraft.gaps import interval_starts

#: Degrees between two samples beyond which their interval gets a warning flag, and beyond which it has no attitude.
WARNING_TURN, LARGEST_TURN = 15.0, 120.0
# A row holds a sample's time and quaternion, the rotation vector from it as a cubic without its constant, and flags.
_TIME, _QUATERNION, _CUBIC, _ERROR, _WARNING, _KINKS, _WIDTH = 0, 1, 5, 14, 15, 16, 17


class QuaternionKnots(NamedTuple):
    """The table, the degree of its polynomials, and the axes that it starts from, unless they are the nadir frame."""

    table: Knots
    degree: int
    axes: Axes | None

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        xp = namespace(time)
        row = self.table.row_at(time + offset)
        elapsed = (time - row[_TIME]) + offset
        powers = [Vector(*(row[_CUBIC + 3 * power + axis] for axis in range(3))) for power in range(self.degree)]
        turn = horner(powers, elapsed) * elapsed
        angle = xp.sqrt(turn.dot(turn) + 1e-200)
        sine, cosine = sin_cos_degrees(angle * (90 / np.pi))
        sample = Quaternion(row[_QUATERNION], Vector(*(row[_QUATERNION + 1 + axis] for axis in range(3))))
        body = sample.then(Quaternion(cosine, turn * (sine / angle))).matrix()
        error, warning = (xp.astype(row[column], xp.int32) for column in (_ERROR, _WARNING))
        axes = nadir if self.axes is None else self.axes.at(time, offset, position, velocity)
        return Orientation(body @ axes, error, warning, row[_KINKS])


@dataclass(frozen=True, eq=False)
class QuaternionSegment:
    """Attitudes that may be interpolated together.

    Parameters
    ----------
    times
        At least two, strictly ascending.
    quaternions
        Unit quaternions from the reference axes to the body: rows of four, the scalar first. NaN where one is missing.
    span
        The first and last time for which the segment may be used.
    smooth
        Whether the rate of turn is made continuous, by cubics. Otherwise it is constant between samples (slerp).
    """

    times: Floats = field(repr=False)
    quaternions: Floats = field(repr=False)
    span: tuple[float, float]
    smooth: bool = False

    def turns(self, first: int, stop: int) -> Floats:
        """The rotation vector in radians over some intervals, the short way round."""
        ends = self.quaternions[first:stop], self.quaternions[first + 1 : stop + 1]
        start, end = (Quaternion(q[:, 0], Vector.unstacked(q[:, 1:])) for q in ends)
        scalar, vector = start.inverse().then(end)
        sine = np.maximum(vector.norm(), 1e-100)
        return (vector * (np.copysign(2.0, scalar) * np.arctan2(sine, np.abs(scalar)) / sine)).stacked()

    def flags(self, max_gap: float | None) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which intervals have no attitude, and which get a warning."""
        count = len(self.times) - 1
        degrees = in_parts(lambda *part: np.degrees(np.linalg.norm(self.turns(*part), axis=1)), 0, count, count)
        too_long, bridged = attitude_gaps(self.times, max_gap)
        missing = too_long | ~(degrees <= LARGEST_TURN)
        return missing, ~missing & (bridged | (degrees > WARNING_TURN))

    def rows(self, flags: tuple[NDArray[np.bool_], NDArray[np.bool_]], first: int, stop: int) -> Floats:
        """For some intervals: the row; then its first and last rate, and its accelerations there times its length."""
        seconds, turns = np.diff(self.times[first : stop + 1])[:, None], self.turns(first, stop)
        missing, warned = (each[first:stop] for each in flags)
        mean = np.where(missing[:, None], np.nan, turns / seconds)
        early, late = _end_rates(mean, seconds) if self.smooth else (mean, mean)
        # The slope of a rotation vector is not quite the body's rate (Bortz's equation, to second order).
        across = np.cross(turns, late - mean)
        lead, lag = early - mean, late - mean + across / 2 + np.cross(turns, across) / 12
        rows = np.zeros((len(seconds), _WIDTH))
        rows[:, _TIME], rows[:, _QUATERNION:_CUBIC] = self.times[first:stop], self.quaternions[first:stop]
        rows[:, _CUBIC:_ERROR] = np.hstack([early, -(2 * lead + lag) / seconds, (lead + lag) / seconds**2])
        rows[:, _ERROR] = missing * int(GeoError.NO_ATTITUDE)
        rows[:, _WARNING] = warned * int(GeoWarning.ATTITUDE_GAP_BRIDGED)
        return np.hstack([rows, early, late, -4 * lead - 2 * lag, 2 * lead + 4 * lag])


def _end_rates(mean: Floats, seconds: Floats) -> tuple[Floats, Floats]:
    """The rates at the start and end of each interval: those of a parabola through three samples, where there are."""
    inner = (mean[:-1] * seconds[1:] + mean[1:] * seconds[:-1]) / (seconds[:-1] + seconds[1:])
    first, last = (np.pad(inner, (ends, (0, 0)), constant_values=np.nan) for ends in ((1, 0), (0, 1)))
    first, last = np.where(np.isnan(first), 2 * mean - last, first), np.where(np.isnan(last), 2 * mean - first, last)
    return np.where(np.isnan(first), mean, first), np.where(np.isnan(last), mean, last)


@dataclass(frozen=True, eq=False)
class QuaternionAttitude(Attitude):
    """Segments of attitude. Nothing is interpolated between them; where they overlap, the later one holds.

    Parameters
    ----------
    segments
        At least one.
    frame
        The reference axes: `nadir`, or one of `astro.frames.FRAMES` or of `axes.LOCAL_FRAMES`.
    source
        The file's name and checksum.
    max_gap
        See `attitude_gaps`.
    """

    segments: Sequence[QuaternionSegment]
    frame: str
    source: dict[str, str]
    max_gap: float | None = None

    @cached_property
    def _flags(self) -> list[tuple[NDArray[np.bool_], NDArray[np.bool_]]]:
        return [segment.flags(self.max_gap) for segment in self.segments]

    @cached_property
    def _table(self) -> LazyTable:
        edges = []
        for segment, (missing, _) in zip(self.segments, self._flags, strict=True):
            inner = interval_starts(segment.times[1:-1], missing)
            edges.append((inner, np.add(segment.span, (-TIME_TOLERANCE, TIME_TOLERANCE))))
        starts = distinct(np.array([-np.inf]), *(each for inner, ends in edges for each in (inner.clip(*ends), ends)))
        owners, intervals = np.full(len(starts), -1, np.int32), np.zeros(len(starts), np.int32)
        for number, (inner, ends) in enumerate(edges):
            held = slice(*np.searchsorted(starts, ends))
            owners[held], intervals[held] = number, np.searchsorted(inner, starts[held], side="right")
        return LazyTable(starts, partial(self._rows, owners, intervals))

    def _rows(self, owners: NDArray[np.int32], intervals: NDArray[np.int32], first: int, stop: int) -> Floats:
        """Some rows of the table. Each is an interval of the segment that owns it, or of none if that is -1."""
        owner, interval = owners[first:stop], intervals[first:stop]
        rows = np.full((stop - first, _WIDTH + 12), np.nan)
        rows[:, _ERROR:] = 0.0
        rows[:, _ERROR] = GeoError.NO_ATTITUDE
        changes = np.flatnonzero(np.diff(owner)) + 1
        for run in np.split(np.arange(len(owner)), changes):
            if (number := owner[run[0]]) >= 0:
                segment, (low, high) = self.segments[number], interval[run[[0, -1]]]
                own = in_parts(partial(segment.rows, self._flags[number]), low, high + 1, len(segment.times) - 1)
                rows[run] = own[interval[run] - low]
        rates = rows[:, _WIDTH:].reshape(-1, 4, 3)
        kinks = np.abs(rates[1:, 0::2] - rates[:-1, 1::2]).sum(axis=(1, 2)) * (np.diff(interval) != 0)
        changed = (np.diff(owner) != 0) | np.diff(rows[:, _ERROR:_KINKS], axis=0).any(axis=1)
        rows[1:, _KINKS] = np.where(changed | np.isnan(kinks), 1.0, kinks)
        return rows[:, :_WIDTH]

    def knots(self, cells: Floats, earth: EarthOrientation) -> QuaternionKnots:
        degree = 3 if any(segment.smooth for segment in self.segments) else 1
        axes = None if self.frame == "nadir" else axes_of(self.frame, cells, earth)
        return QuaternionKnots(self._table.knots(cells), degree, axes)

    def __repr__(self) -> str:
        spans = np.array([segment.span for segment in self.segments])
        return f"<Attitude from {self.source['file']}: against {self.frame} for {span_label(spans.min(), spans.max())}>"

    def describe(self) -> dict[str, Any]:
        return {**self.source, "frame": self.frame}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        name = self.source["file"]
        for segment in reversed(self.segments):
            if segment.span[0] <= time <= segment.span[1]:
                at = int(np.searchsorted(segment.times[1:-1], time, side="right"))
                span, turn = segment.times[at : at + 2], np.degrees(np.linalg.norm(segment.turns(at, at + 1)))
                cause = f"turns by {turn:.0f} degrees between two samples" if turn > LARGEST_TURN else "has a gap"
                return f"{name} {cause} from {format_span(span, leap_seconds)}, which cannot be interpolated"
        nearest = min((each.span for each in self.segments), key=lambda span: min(abs(end - time) for end in span))
        return f"{name} has no attitude then; its nearest segment runs from {format_span(nearest, leap_seconds)}"
