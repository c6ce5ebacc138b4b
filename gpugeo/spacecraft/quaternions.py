"""Attitude sampled against inertial, Earth-fixed or local orbital axes, and interpolated against those same axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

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
from gpugeo.spacecraft.attitude import Attitude, Orientation, attitude_gaps, knots_for
from gpugeo.spacecraft.axes import Axes, axes_of
from gpugeo.spacecraft.gaps import interval_starts

#: Degrees between two samples beyond which their interval gets a warning flag, and beyond which it has no attitude.
WARNING_TURN, LARGEST_TURN = 15.0, 120.0
# A row holds a sample's time and quaternion, the rotation vector from it as a cubic without its constant, and flags.
_TIME, _QUATERNION, _CUBIC, _ERROR, _WARNING, _KINKS, _WIDTH = 0, 1, 5, 14, 15, 16, 17


class QuaternionKnots(NamedTuple):
    """The table, the degree of its polynomials, and the axes that it starts from."""

    table: Knots
    degree: int
    axes: Axes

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
        return Orientation(body @ self.axes.at(time, offset, position, velocity), error, warning, row[_KINKS])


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

    @cached_property
    def turns(self) -> Floats:
        """The rotation vector in radians over each interval, the short way round."""
        start, end = (
            Quaternion(q[:, 0], Vector.unstacked(q[:, 1:])) for q in (self.quaternions[:-1], self.quaternions[1:])
        )
        scalar, vector = start.inverse().then(end)
        sine = np.maximum(vector.norm(), 1e-100)
        return (vector * (np.copysign(2.0, scalar) * np.arctan2(sine, np.abs(scalar)) / sine)).stacked()

    def rows(self, max_gap: float | None) -> tuple[Floats, Floats]:
        """For each interval: its row; and its first and last rate, then its accelerations there times its length."""
        seconds, degrees = np.diff(self.times)[:, None], np.degrees(np.linalg.norm(self.turns, axis=1))
        too_long, bridged = attitude_gaps(self.times, max_gap)
        missing = too_long | ~(degrees <= LARGEST_TURN)
        mean = np.where(missing[:, None], np.nan, self.turns / seconds)
        first, last = _end_rates(mean, seconds) if self.smooth else (mean, mean)
        # The slope of a rotation vector is not quite the body's rate (Bortz's equation, to second order).
        across = np.cross(self.turns, last - mean)
        lead, lag = first - mean, last - mean + across / 2 + np.cross(self.turns, across) / 12
        rows = np.zeros((len(seconds), _WIDTH))
        rows[:, _TIME], rows[:, _QUATERNION:_CUBIC] = self.times[:-1], self.quaternions[:-1]
        rows[:, _CUBIC:_ERROR] = np.hstack([first, -(2 * lead + lag) / seconds, (lead + lag) / seconds**2])
        rows[:, _ERROR] = missing * int(GeoError.NO_ATTITUDE)
        rows[:, _WARNING] = (~missing & (bridged | (degrees > WARNING_TURN))) * int(GeoWarning.ATTITUDE_GAP_BRIDGED)
        return rows, np.stack([first, last, -4 * lead - 2 * lag, 2 * lead + 4 * lag], axis=1)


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
        The reference axes: one of `astro.frames.FRAMES` or of `axes.LOCAL_FRAMES`.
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
    def _table(self) -> tuple[Floats, Floats]:
        """Starts and rows, for all time."""
        parts = [segment.rows(self.max_gap) for segment in self.segments]
        nothing = np.full((1, _WIDTH), np.nan)
        nothing[0, _ERROR:] = GeoError.NO_ATTITUDE, 0, 0
        rows = np.concatenate([nothing, *(rows for rows, _ in parts)])
        rates = np.concatenate([np.zeros((1, 4, 3)), *(rates for _, rates in parts)])

        edges = []
        for segment, (own, _) in zip(self.segments, parts, strict=True):
            inner = interval_starts(segment.times[1:-1], own[:, _ERROR] != 0)
            edges.append((inner, np.add(segment.span, (-TIME_TOLERANCE, TIME_TOLERANCE))))
        starts = distinct(
            np.array([-np.inf]), *(np.append(inner.clip(ends[0], ends[1]), ends) for inner, ends in edges)
        )
        index, owner, base = np.zeros(len(starts), int), np.zeros(len(starts), int), 1
        for inner, ends in edges:
            held = slice(*np.searchsorted(starts, ends))
            index[held], owner[held] = base + np.searchsorted(inner, starts[held], side="right"), base
            base += len(inner) + 1

        rows, rates = rows[index], rates[index]
        kinks = np.abs(rates[1:, 0::2] - rates[:-1, 1::2]).sum(axis=(1, 2)) * (np.diff(index) != 0)
        changed = (np.diff(owner) != 0) | np.diff(rows[:, _ERROR:_KINKS], axis=0).any(axis=1)
        rows[1:, _KINKS] = np.cumsum(np.where(changed | np.isnan(kinks), 1.0, kinks))
        return starts, rows

    def knots(self, cells: Floats, earth: EarthOrientation) -> QuaternionKnots:
        degree = 3 if any(segment.smooth for segment in self.segments) else 1
        return QuaternionKnots(knots_for(cells, *self._table), degree, axes_of(self.frame, cells, earth))

    def __repr__(self) -> str:
        spans = np.array([segment.span for segment in self.segments])
        return f"<Attitude from {self.source['file']}: against {self.frame} for {span_label(spans.min(), spans.max())}>"

    def describe(self) -> dict[str, Any]:
        return {**self.source, "frame": self.frame}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        name = self.source["file"]
        for segment in reversed(self.segments):
            if segment.span[0] <= time <= segment.span[1]:
                at = np.searchsorted(segment.times[1:-1], time, side="right")
                span, turn = segment.times[at : at + 2], np.degrees(np.linalg.norm(segment.turns[at]))
                cause = f"turns by {turn:.0f} degrees between two samples" if turn > LARGEST_TURN else "has a gap"
                return f"{name} {cause} from {format_span(span, leap_seconds)}, which cannot be interpolated"
        nearest = min((each.span for each in self.segments), key=lambda span: min(abs(end - time) for end in span))
        return f"{name} has no attitude then; its nearest segment runs from {format_span(nearest, leap_seconds)}"
