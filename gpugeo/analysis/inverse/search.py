"""The search: a point is seen when its direction from the body crosses the arc of a swath's rays."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.inverse.arcs import Arc, arcs_of
from gpugeo.analysis.inverse.clock import ScanClock
from gpugeo.analysis.inverse.detectors import place_in_scans, seen_by
from gpugeo.analysis.inverse.passes import Track, stretches
from gpugeo.analysis.inverse.roots import NODES, find_roots
from gpugeo.astro.time import format_utc
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.flags import GeoError, GeoWarning
from gpugeo.geometry.arrays import Array, Floats
from gpugeo.geometry.horizon import Horizon, zenith
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.light import at_emission, remove_aberration
from gpugeo.geometry.vector import Vector
from gpugeo.instruments.reversal import sense_of_flight
from gpugeo.swath.pipeline import trajectory_of
from gpugeo.swath.plan import Plan
from gpugeo.swath.state import State, Trajectory

#: One row of what a search finds. `point` and `swath` are indices, and `warning` holds `GeoWarning` bits.
FOUND = np.dtype(
    [(name, int) for name in ("point", "swath", "warning")]
    + [(name, float) for name in ("time", "scan", "row", "pixel", "zenith")]
)
#: A stretch is first sampled in this many parts of four steps each: every 16 s at the most.
_PARTS = 3
_PASSES_AT_ONCE = 1 << 14
#: Radians by which a point may lie outside a swath's very edge: 4 m from 1,000 km, for positions in float32.
_GRAZING = 4e-6


def sight_of(
    trajectory: Trajectory, time: Array, offset: Array, point: Vector, up: Vector, aberration: bool
) -> tuple[Vector, Array, Array, Array]:
    """Kernel: the ray along the body's axes that meets a point, the sensor's zenith angle there, and the flags."""
    state = State(trajectory, time, offset)
    pose = state.pose(moon=False)
    to_sensor = pose.position - point
    look = -to_sensor.unit()
    if aberration:  # light time and aberration, each undone by its own opposite
        look = remove_aberration((at_emission(point, -to_sensor.norm()) - pose.position).unit(), -pose.beta)
    return pose.body.apply(look), zenith(Horizon(up).local(to_sensor)), state.error, state.warning


class Search:
    """The overpasses of points, given as rows of Earth-fixed positions, by the scans of a plan."""

    def __init__(self, plan: Plan, points: Floats) -> None:
        self.plan, self.points, swaths = plan, points, plan.instrument.swaths
        self.ups = plan.surface.ellipsoid.vertical(Vector.unstacked(points)).stacked()
        self.swaths, self.arcs = list(swaths.values()), [arcs_of(name, swath) for name, swath in swaths.items()]
        period = plan.instrument.scan_period
        self.clocks = [ScanClock(plan.scans.every(swath.every), period * swath.every) for swath in swaths.values()]
        self.clock = ScanClock(plan.scans, period)
        reach = max(clock.period for clock in self.clocks)
        self.window = plan.window[0] - reach, plan.window[1] + reach
        self._searched, self._gap_seconds, self._first_gap = False, 0.0, (np.inf, True)

    def run(self) -> NDArray[Any]:
        """Rows of `FOUND`, by point, time and swath. Warns of scans that could not be searched."""
        found = [np.empty(0, FOUND)]
        for edges in stretches(self.clock.span[0] + self.window[0], self.clock.span[1] + self.window[1]):
            found += self._search(edges)
        self._report_gaps()
        rows = np.concatenate(found)
        return _without_repeats(rows[np.lexsort((rows["time"], rows["swath"], rows["point"]))])

    def _search(self, edges: Floats) -> Iterator[NDArray[Any]]:
        scanned = self.clock.any_between(edges[:-1] - self.window[1], edges[1:] - self.window[0])
        if not scanned.any():
            return
        track, length = Track(self.plan, edges), edges[1] - edges[0]
        pairs = [(stretch[scanned[stretch]], point[scanned[stretch]]) for stretch, point in track.passes(self.points)]
        stretch, point = map(np.concatenate, zip(*pairs, strict=True))
        self._gap_seconds += length * float(np.sum((track.gaps[:-1] * 0.5 + track.gaps[1:] * 0.5)[scanned]))
        self._note_gaps(edges[track.gaps], orbit=True)
        if not len(stretch):
            self._searched |= not track.gaps.all()
            return
        self._trajectory = trajectory_of(self.plan, edges[distinct(stretch)], (0.0, length))
        offsets = ((np.arange(_PARTS)[:, None] + NODES) * (length / _PARTS)).reshape(1, -1)
        for first in range(0, len(stretch), _PASSES_AT_ONCE):
            part = slice(first, first + _PASSES_AT_ONCE)
            owner, times = point[part].repeat(_PARTS), (edges[stretch[part], None] + offsets).reshape(-1, len(NODES))
            look, angle, _ = self._sight(owner, times)
            # The sensor sinks no more between two samples than it does over all five.
            highest, lowest = np.fmin.reduce(angle, axis=1), np.fmax.reduce(angle, axis=1)
            kept = (2 * highest - lowest < 91.0) | np.isnan(angle).any(axis=1)
            sampled = owner[kept], times[kept], Vector(*(each[kept] for each in look))
            for index, arcs in enumerate(self.arcs):
                rows = np.concatenate([self._crossings(index, arc, *sampled) for arc in arcs])
                yield self._in_real_scans(index, rows) if self.swaths[index].scan.detectors > 1 and len(rows) else rows

    def _in_real_scans(self, index: int, rows: NDArray[Any]) -> NDArray[Any]:
        """From the crossings of single detectors to the sightings by the scans that are nearest to those."""
        swath, clock = self.swaths[index], self.clocks[index]
        rows["scan"] = clock.nearest(rows["scan"])
        rows = rows[np.unique(np.column_stack([rows["point"], rows["scan"]]), axis=0, return_index=True)[1]]
        scans, starts = rows["scan"].astype(int), clock.start(rows["scan"].astype(int))

        def look(offsets: Floats) -> Floats:
            return self._sight(rows["point"], (starts + offsets)[:, None])[0].stacked()[:, 0]

        detector, rows["pixel"], offsets = place_in_scans(swath, scans, rows["pixel"], look)
        rows["time"], detectors = starts + offsets, swath.scan.detectors
        rows["row"] = scans * detectors + detector.clip(-0.499, detectors - 0.501)
        rows["zenith"], rows["warning"] = (each[:, 0] for each in self._sight(rows["point"], rows["time"][:, None])[1:])
        return rows[seen_by(swath, rows["point"], scans, detector, rows["pixel"])]

    def _sight(self, owner: NDArray[np.intp], times: Floats) -> tuple[Vector, Floats, NDArray[np.int32]]:
        """The look, the zenith angle and the warnings for points over (row) and times over (row, column)."""
        backend = self.plan.backend
        vectors = [Vector.unstacked(each[owner.repeat(times.shape[1])][None]) for each in (self.points, self.ups)]
        inputs = backend.upload((times.reshape(1, -1), np.array(0.0), *vectors))
        look, *rest = backend.evaluate(sight_of, self._trajectory, *inputs, self.plan.model.aberration)
        x, y, z, angle, error, warning = (backend.to_host(each).reshape(times.shape) for each in (*look, *rest))
        self._searched |= not error.all()
        no_orbit = (error & int(GeoError.NO_EPHEMERIS)) != 0
        self._note_gaps(times[no_orbit], orbit=True)
        self._note_gaps(times[(error != 0) & ~no_orbit], orbit=False)
        return Vector(x, y, z), angle, warning

    def _miss(self, arc: Arc, owner: NDArray[np.intp], times: Floats) -> Floats:
        return arc.miss(self._sight(owner, times)[0])

    def _crossings(self, swath: int, arc: Arc, owner: NDArray[np.intp], times: Floats, look: Vector) -> NDArray[Any]:
        roots = find_roots(partial(self._miss, arc), owner, times, arc.miss(look), _GRAZING)
        rows = np.zeros(len(roots.time), FOUND)
        if not len(rows):
            return rows
        look, angle, warning = self._sight(roots.owner, roots.time[:, None])
        pixel, offset = (each[:, 0] for each in arc.pixel(look))
        rows["point"], rows["swath"], rows["time"], rows["pixel"] = roots.owner, swath, roots.time, pixel
        rows["scan"] = rows["row"] = self.clocks[swath].number(roots.time - offset)
        rows["zenith"], rows["warning"] = angle[:, 0], warning[:, 0]
        # Where the orbit jumps, as from one element set to the next, a point may fall between two scans.
        close = np.abs(arc.miss(look)[:, 0]) <= np.where(roots.jumps, arc.step, np.inf)
        seen = close & np.isfinite(rows["scan"]) & (rows["zenith"] < 90.0)
        if arc.sense is not None and seen.any():
            scan: Any = self.swaths[swath].scan
            yaw = scan.yaw[self.clocks[swath].nearest(rows["scan"][seen]).astype(int)]
            seen[seen] = sense_of_flight(yaw) == arc.sense
        return _prefer_clean(rows[seen], roots.clean[seen], self.clocks[swath].period)

    def _note_gaps(self, times: Floats, *, orbit: bool) -> None:
        """Remember the first time without a state at which a scan is under way."""
        first, last = self.plan.window
        times = times[self.clock.any_between(times - last, times - first)]
        if len(times):
            self._first_gap = min(self._first_gap, (float(times.min()), orbit))

    def _report_gaps(self) -> None:
        plan, (time, orbit) = self.plan, self._first_gap
        if self.clock.untimed:
            _warn(f"{self.clock.untimed:,} scans were not searched, for they have no valid time")
        if time == np.inf and self._searched:
            return
        if time == np.inf:
            time = self.clock.span[0] + sum(plan.window) / 2
        cause = (plan.orbit if orbit else plan.attitude).explain(time, plan.earth.leap_seconds)
        cause = f"at {format_utc(time, plan.earth.leap_seconds, 3)}, {cause}"
        if not self._searched:
            raise InputError(f"no scan can be searched: {cause}")
        hours = self._gap_seconds / 3600
        _warn(f"{f'about {hours:,.1f} hours of' if hours >= 0.2 else 'some'} scans were not searched: first {cause}")


def warn_of_flags(rows: NDArray[Any]) -> None:
    """Say how many overpasses come from scans that would have a `geo_warning`."""
    for flag in GeoWarning(int(np.bitwise_or.reduce(rows["warning"]))):
        count = np.count_nonzero(rows["warning"] & int(flag))
        _warn(f"{count:,} of {len(rows):,} overpasses may be less exact than usual: {str(flag.name).lower()}")


def _warn(message: str) -> None:
    warnings.warn(message, GeolocationWarning, stacklevel=5)


def _prefer_clean(rows: NDArray[Any], clean: NDArray[np.bool_], period: float) -> NDArray[Any]:
    """Drop each root that is not clean if another of its point lies within a scan: a clean one, or an earlier one."""
    order = np.lexsort((rows["time"], rows["point"]))
    rows, clean = rows[order], clean[order]
    starts = (np.diff(rows["point"], prepend=-1) != 0) | (np.diff(rows["time"], prepend=-np.inf) > period)
    cluster = np.cumsum(starts)
    return rows[clean | (starts & (np.bincount(cluster, clean)[cluster] == 0))]


def _without_repeats(rows: NDArray[Any]) -> NDArray[Any]:
    """Sort by point and time what is sorted by point, swath and time, and keep one of what two arcs both found."""
    same = np.ones(len(rows), bool)
    for name, tolerance in (("point", 0), ("swath", 0), ("scan", 1e-4), ("pixel", 0.02)):
        same &= np.abs(np.diff(rows[name].astype(float), prepend=np.inf)) <= tolerance
    rows = rows[~same]
    return rows[np.lexsort((rows["time"], rows["point"]))]
