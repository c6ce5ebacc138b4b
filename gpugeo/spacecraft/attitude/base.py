"""Attitude: how the body is turned from the nadir frame."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.counts import is_fill
from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import format_span, span_label
from gpugeo.errors import InputError
from gpugeo.flags import GeoError, GeoWarning
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.knots import Knots
from gpugeo.geometry.rotation import euler_matrix
from gpugeo.geometry.trig import wrapped
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.spacecraft.gaps import Steps, interval_starts

#: Seconds up to which a gap in the attitude goes without a warning, and up to which any is bridged.
SHORT_GAP, BRIDGED_GAP = 2.0, 60.0
#: Degrees beyond which an angle is a fill value.
_LARGEST_ANGLE = 1e6
#: Rows of a long table that are worked on at once, and those on each side that they depend on.
_PART, _MARGIN = 1 << 13, 8


class Orientation(NamedTuple):
    """The attitude at some times.

    `body` is the rotation from the ITRF to the body's axes, NaN where `error` has a bit set. `kinks` adds up the
    sudden changes of turning rate so far, in radians a second, with at least 1 for each change of flags. Its growth
    during a scan bounds how far the attitude strays from a smooth curve, however briefly.
    """

    body: Matrix
    error: Array
    warning: Array
    kinks: Array


class AttitudeKnots(Protocol):
    """An attitude in the form that kernels take: a named tuple of arrays and fixed settings."""

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        """The attitude `offset` seconds after `time`, given the nadir frame and the orbit's state then."""


class Attitude(ABC):
    """A source of attitude."""

    @abstractmethod
    def knots(self, cells: NDArray[np.float64], earth: EarthOrientation) -> AttitudeKnots:
        """Host arrays that serve for the intervals in `cells`: ascending rows of a start and an end time."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What is needed to repeat a run, as JSON values."""

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        """Why there is no attitude at a time."""
        return "the attitude is undefined"


class FixedTurn(NamedTuple):
    """A constant rotation from the nadir frame to the body."""

    turn: Matrix

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        return Orientation(self.turn @ nadir, 0, 0, 0.0)


@dataclass(frozen=True)
class ConstantAttitude(Attitude):
    """Roll, pitch and yaw in degrees from the nadir frame to the body; yaw is applied first and roll last."""

    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0

    def __post_init__(self) -> None:
        if not np.isfinite([self.roll, self.pitch, self.yaw]).all():
            raise InputError(f"roll, pitch and yaw must be finite, not {self.roll}, {self.pitch}, {self.yaw}")

    @cached_property
    def _turn(self) -> FixedTurn:
        matrix = euler_matrix("321", (float(self.yaw), float(self.pitch), float(self.roll)))
        return FixedTurn(Matrix.unstacked(np.array(matrix)))

    def knots(self, cells: NDArray[np.float64], earth: EarthOrientation) -> FixedTurn:
        return self._turn

    def describe(self) -> dict[str, Any]:
        return {"roll": self.roll, "pitch": self.pitch, "yaw": self.yaw}


def in_parts(function: Callable[[int, int], NDArray[Any]], first: int, stop: int, count: int) -> NDArray[Any]:
    """Rows `first` to `stop` of `function(0, count)`, with little memory. A row may depend on a few beside it."""
    result = None
    for start in range(first, stop, _PART):
        end, before = min(start + _PART, stop), min(start, _MARGIN)
        part = function(start - before, min(end + _MARGIN, count))[before : before + end - start]
        result = np.empty((stop - first, *part.shape[1:]), part.dtype) if result is None else result
        result[start - first : end - first] = part
    assert result is not None
    return result


def attitude_gaps(times: NDArray[np.float64], max_gap: float | None) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which intervals between samples are too long to interpolate, and which are gaps.

    Too long is over `max_gap` seconds, or by default a long gap (see `Steps`) of more than `BRIDGED_GAP`.
    """

    def judge(first: int, stop: int) -> NDArray[np.bool_]:
        if max_gap is None and (np.diff(times[first : stop + 1]) <= SHORT_GAP).all():
            return np.zeros((stop - first, 2), bool)
        steps = Steps.between(times[first : stop + 1])
        too_long = steps.long_gap & (steps.seconds > BRIDGED_GAP) if max_gap is None else steps.seconds > max_gap
        return np.stack([too_long, steps.gap & (steps.seconds > SHORT_GAP)], axis=1)

    both = in_parts(judge, 0, len(times) - 1, len(times) - 1)
    return both[:, 0], both[:, 1]


def known_angles(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """The angles, with NaN for fill values of either sign."""
    return np.where((np.abs(degrees) < _LARGEST_ANGLE) & ~is_fill(-np.abs(degrees)), degrees, np.nan)


class LazyTable:
    """A table for kernels over all time, whose rows are made only for the times that are asked for.

    Parameters
    ----------
    starts
        Where each row starts to apply. The first is minus infinity.
    rows
        Gives the rows from one index to another. The last column holds the kink (see `Orientation`) at each start.
    """

    def __init__(self, starts: NDArray[np.float64], rows: Callable[[int, int], NDArray[np.float64]]) -> None:
        self._starts, self._rows = starts, rows
        self._whole = rows(0, len(starts)) if len(starts) <= _PART else None  # a short one is made just once
        self._kinks = in_parts(lambda first, stop: self._part(first, stop)[:, -1], 0, len(starts), len(starts))
        np.cumsum(self._kinks, out=self._kinks)

    def _part(self, first: int, stop: int) -> NDArray[np.float64]:
        return self._rows(first, stop) if self._whole is None else self._whole[first:stop]

    def knots(self, cells: NDArray[np.float64]) -> Knots:
        """The rows that serve for `cells`, with the kinks so far in the last column."""
        firsts, stops = np.searchsorted(self._starts, cells.T, side="right")
        apart = np.flatnonzero(firsts[1:] - stops[:-1] > _PART // 8)
        runs = list(zip(firsts[np.append(0, apart + 1)] - 1, stops[np.append(apart, -1)], strict=True))
        parts = [in_parts(self._part, first, stop, len(self._starts)) for first, stop in runs]
        index = np.concatenate([np.arange(*run) for run in runs])
        rows = np.concatenate(parts) if len(parts) > 1 else parts[0]
        rows[:, -1] = self._kinks[index]
        return Knots.from_rows(self._starts[index], rows)


class EulerKnots(NamedTuple):
    """Rows of: a time; the angles then, in the order of the sequence; their rates; errors; warnings; kinks so far."""

    table: Knots
    sequence: str = "321"

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        xp = namespace(time)
        row = self.table.row_at(time + offset)
        elapsed = (time - row[0]) + offset
        body = euler_matrix(self.sequence, [row[1 + axis] + row[4 + axis] * elapsed for axis in range(3)], nadir)
        return Orientation(body, xp.astype(row[7], xp.int32), xp.astype(row[8], xp.int32), row[9])


@dataclass(frozen=True, eq=False)
class AttitudeTable(Attitude):
    """Euler angles, interpolated linearly and the short way round (GPM Geolocation Toolkit ATBD, section 5.2.1).

    Parameters
    ----------
    times
        At least two, strictly ascending.
    angles
        Degrees: one row of roll, pitch and yaw a time. A row with NaN leaves the intervals beside it without attitude.
    source
        The file's name and checksum.
    max_gap
        See `attitude_gaps`.
    sequence
        The order of the turns: 1 is roll, 2 pitch and 3 yaw.
    """

    times: NDArray[np.float64] = field(repr=False)
    angles: NDArray[np.float64] = field(repr=False)
    source: dict[str, str]
    max_gap: float | None = None
    sequence: str = "321"

    @cached_property
    def _flags(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Where there is no attitude, and where a gap is bridged: before the first time, each interval, and after."""
        too_long, bridged = attitude_gaps(self.times, self.max_gap)
        unknown: Array = np.isnan(self.angles).any(axis=1)
        missing = np.pad(too_long | unknown[1:] | unknown[:-1], 1, constant_values=True)
        return missing, np.pad(bridged, 1) & ~missing

    def _rows(self, first: int, stop: int) -> NDArray[np.float64]:
        """For `EulerKnots`, counted like `_flags`."""
        missing, bridged = (flags[first:stop] for flags in self._flags)
        samples = np.arange(first - 1, stop).clip(0, len(self.times) - 1)
        times, angles = self.times[samples], self.angles[samples][:, [int(axis) - 1 for axis in self.sequence]]
        rows = np.zeros((stop - first, 10))
        rows[:, 0], rows[:, 1:4] = times[:-1], angles[:-1]
        rows[:, 4:7] = wrapped(np.diff(angles, axis=0)) / np.where(missing, np.nan, np.diff(times))[:, None]
        rows[:, 7], rows[:, 8] = missing * int(GeoError.NO_ATTITUDE), bridged * int(GeoWarning.ATTITUDE_GAP_BRIDGED)
        kinks = np.radians(np.abs(np.diff(rows[:, 4:7], axis=0)).sum(axis=1)) + (np.diff(rows[:, 8]) != 0)
        rows[1:, 9] = np.nan_to_num(kinks, nan=1.0)
        return rows

    @cached_property
    def _table(self) -> LazyTable:
        return LazyTable(np.concatenate([[-np.inf], interval_starts(self.times, self._flags[0])]), self._rows)

    def knots(self, cells: NDArray[np.float64], earth: EarthOrientation) -> EulerKnots:
        return EulerKnots(self._table.knots(cells), self.sequence)

    def covers(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether there is an attitude at each time."""
        before, after = (self._flags[0][np.searchsorted(self.times, times, side)] for side in ("left", "right"))
        return ~(before & after)

    def __repr__(self) -> str:
        return f"<Attitude from {self.source['file']}: Euler angles for {span_label(*self.times[[0, -1]])}>"

    def describe(self) -> dict[str, Any]:
        return self.source | ({} if self.sequence == "321" else {"sequence": self.sequence})

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        name, after = self.source["file"], np.searchsorted(self.times, time, side="right")
        if 0 < after < len(self.times):
            span = format_span(self.times[after - 1 : after + 1], leap_seconds)
            if np.isnan(self.angles[after - 1 : after + 1]).any():
                return f"{name} lacks an angle from {span}"
            return f"{name} has a gap from {span}, too long to bridge (see --max-attitude-gap)"
        return f"{name} has no attitude then; it runs from {format_span(self.times[[0, -1]], leap_seconds)}"
