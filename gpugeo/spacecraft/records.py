"""An orbit and an attitude from a product's records, which hold one state a scan.

Records of consecutive scans form a run. Nothing is interpolated from one run to the next, so a scan without a record
of its own is never located. The outer pixels of a run's first and last scans are seen beyond its records, and for that
part of a scan the run is extended: the orbit by its acceleration, the attitude at its last rate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.nadir import corotation
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.attitude.base import AttitudeTable
from gpugeo.spacecraft.orbit.sampled import SampledOrbit, Segment
from gpugeo.spacecraft.orbit.track import gravity

#: Scan periods between two records beyond which a scan is missing.
_GAP = 1.5
#: Seconds added at each end, for rounding.
_MARGIN = 0.005
#: Metres by which a position may fail to follow from the state before. More is a new source, or a wrong value.
_LARGEST_JUMP = 200.0
#: The most records in a row that are taken for wrong values, and flagged, if they do not follow from the others.
_LONGEST_STRAY = 3


class Records(NamedTuple):
    """When a product's records hold.

    Parameters
    ----------
    times
        One a scan, in any order; NaN for a scan of fill.
    period
        The usual seconds from one to the next.
    window
        The earliest and latest time that a scan needs, in seconds from its record.
    source
        The file's name and checksum.
    """

    times: Floats
    period: float
    window: tuple[float, float]
    source: dict[str, str]

    def orbit(self, states: Floats) -> SampledOrbit:
        """The orbit through rows of an Earth-fixed position and velocity.

        Each of the two is interpolated on its own, since positions in float32 make a poor velocity.
        """
        segments, (before, after) = [], self._reach()
        for run in self._runs(states):
            steps, rows = np.diff(self.times[run])[:, None], states[run]
            misfit = np.diff(rows[:, :3], axis=0) - (rows[1:, 3:] + rows[:-1, 3:]) / 2 * steps
            parts = np.split(run, np.flatnonzero(Vector.unstacked(misfit).norm() > _LARGEST_JUMP) + 1)
            for part in parts:
                times = self._extended_times(part)
                rows = np.vstack([advanced(states[part[0]], before), states[part], advanced(states[part[-1]], after)])
                span, stray = (times[0], times[-1]), len(parts) > 1 and len(part) <= _LONGEST_STRAY
                segments.append(Segment(times, rows[:, :3], rows[:, 3:], "ITRF", span, points=4, doubtful=stray))
        return SampledOrbit(segments or [self._no_segment()], self.source)

    def attitude(self, angles: Floats) -> AttitudeTable:
        """The attitude through rows of roll, pitch and yaw."""
        times, rows = [], []
        for run in self._runs(angles):
            known, extended = np.unwrap(angles[run], period=360.0, axis=0), self._extended_times(run)
            rates = np.diff(known, axis=0) / np.diff(self.times[run])[:, None] if len(run) > 1 else np.zeros((1, 3))
            ends = known[[0, -1]] + rates[[0, -1]] * np.array(self._reach())[:, None]
            times += [extended, extended[-1:] + 0.05 * self.period]
            rows += [ends[:1], known, ends[1:], np.full((1, 3), np.nan)]
        if not times:
            return AttitudeTable(self._no_segment().times, np.full((2, 3), np.nan), self.source)
        return AttitudeTable(np.concatenate(times)[:-1], np.vstack(rows)[:-1], self.source)

    def _runs(self, values: Floats) -> list[NDArray[np.intp]]:
        """The scans that have values, by ascending time, without those that repeat a time."""
        valid = np.flatnonzero(np.isfinite(self.times) & np.isfinite(values).all(axis=1))
        order = valid[np.argsort(self.times[valid], kind="stable")]
        order = order[np.diff(self.times[order], prepend=-np.inf) > self.period / 4]
        return (
            np.split(order, np.flatnonzero(np.diff(self.times[order]) > _GAP * self.period) + 1) if len(order) else []
        )

    def _reach(self) -> tuple[float, float]:
        """The window with its margins, shortened if need be so that two runs never meet."""
        before, after = min(self.window[0], 0.0) - _MARGIN, max(self.window[1], 0.0) + _MARGIN
        scale = min(1.0, (_GAP - 0.1) * self.period / (after - before))
        return before * scale, after * scale

    def _extended_times(self, run: NDArray[np.intp]) -> Floats:
        times, (before, after) = self.times[run], self._reach()
        return np.concatenate([times[:1] + before, times, times[-1:] + after])

    @staticmethod
    def _no_segment() -> Segment:
        nothing = np.full((2, 3), np.nan)
        return Segment(np.array([0.0, 1.0]), nothing, nothing, "ITRF", (0.0, 0.0))


def advanced(states: Floats, seconds: Floats | float) -> Floats:
    """An Earth-fixed state, or rows of them, up to a few seconds on, by one midpoint step."""

    def rate(states: Floats) -> Floats:
        position, velocity = Vector(*states[:3]), Vector(*states[3:])
        return np.array([*velocity, *(gravity(position) - corotation(velocity * 2.0 + corotation(position)))])

    return states + (rate(states.T + rate(states.T) * (seconds / 2)) * seconds).T
