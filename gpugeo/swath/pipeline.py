"""One block of scans through the three rates."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import to_datetime64
from gpugeo.backends import pages
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.vector import Matrix
from gpugeo.instruments.instrument import SwathModel
from gpugeo.swath.ephemeris import Ephemeris, cells_of
from gpugeo.swath.fields.footprint import require_beam_width, sweep_for
from gpugeo.swath.per_scan import per_scan
from gpugeo.swath.pixel import Forms, locate, rough_pixels, smooth_pixels
from gpugeo.swath.plan import Plan
from gpugeo.swath.ray import SurfaceKnots
from gpugeo.swath.scan_fit import FittedScans, fit_scans, row_changes
from gpugeo.swath.scans import Scans
from gpugeo.swath.sky import time_span
from gpugeo.swath.state import Trajectory

#: A swath's arrays by their paths in its group, each with scans along its first axis.
Arrays = dict[str, Array]
FLAGS = ("geo_error", "geo_warning")
#: The scans that are tabulated together for shorter blocks. That takes little longer than for one of them.
_SCANS_AHEAD = 1 << 14


def trajectory_of(plan: Plan, times: Array, window: tuple[float, float]) -> Trajectory:
    """The orbit and attitude tables, on the back end, for a window of seconds after each of the host's `times`."""
    return plan.backend.upload(_tabulate(plan, times, window))


def _tabulate(plan: Plan, times: Array, window: tuple[float, float]) -> Trajectory:
    cells = cells_of(times, window)
    ephemeris, attitude = Ephemeris.tabulate(plan.orbit, plan.earth, cells), plan.attitude.knots(cells, plan.earth)
    return Trajectory(ephemeris, attitude, plan.instrument.nadir, plan.surface.ellipsoid)


class TablesAhead:
    """The tables, on the host, for blocks that go through some plans in order."""

    def __init__(self) -> None:
        self._kept: dict[Plan, tuple[range, Trajectory]] = {}

    def of(self, plan: Plan, scans: Scans) -> Trajectory:
        served, tables = self._kept.get(plan, (range(0), None))
        if tables is None or any(number not in served for number in (*scans.numbers[:1], *scans.numbers[-1:])):
            if scans:
                first = plan.scans.numbers.index(scans.numbers[0])
                scans = plan.scans[first : first + max(len(scans), _SCANS_AHEAD)]
            tables = _tabulate(plan, scans.times(), plan.window)
            self._kept[plan] = scans.numbers, tables
        return tables


def _sums(times: Array, column: Array) -> Array:
    return np.add(times, column, out=pages.empty((len(column), len(times)), times.dtype))


def _later(utc: Array, times: Array, seconds: Array, leap_seconds: LeapSeconds) -> Array:
    """The `utc` of some `times` after each of a column of `seconds`. Away from leap seconds, that is a sum."""
    later = _sums(utc.view(np.int64), np.round(seconds * 1e6).astype(np.int64)).view(utc.dtype)  # quicker than dates
    later[:, np.flatnonzero(np.isnat(utc))] = np.datetime64("NaT", "us")
    reach = np.abs(seconds) + 2.0
    leaps, (first, last) = leap_seconds.to_tai(leap_seconds.days, 0.0), time_span(times)
    for leap in leaps[(leaps > first - reach.max()) & (leaps < last + reach.max())]:
        near = np.abs(times - leap) < reach
        later[near] = to_datetime64((times + seconds)[near], leap_seconds)
    return later


class Block:
    """Some scans of a plan, with the work that its swaths share.

    If one of some `others` has these scans among its own, on the same orbit and attitude, its tables and polynomials
    serve. `smooth` and `rough` tell the kinds of scan apart, on the host (see `scan_fit`); the rest are kinked.
    """

    def __init__(
        self, plan: Plan, scans: Scans, others: Sequence["Block"] = (), ahead: TablesAhead | None = None
    ) -> None:
        self.plan, self.scans, self.numbers, self.host_times = plan, scans, scans.indices(), scans.times()
        backend = plan.backend
        for other in others:
            if part := other._place_of(plan, scans):
                self.trajectory: Trajectory = other.trajectory
                fitted = other._fitted.only(part, backend)
                break
        else:
            tables = ahead.of(plan, scans) if ahead else _tabulate(plan, self.host_times, plan.window)
            self.trajectory, samples = backend.upload(tables), (row_changes(tables.attitude), plan.orbit.breaks)
            fitted = fit_scans(
                backend, self.trajectory, self.host_times, plan.window, samples, moon=plan.model.needs_moon
            )
        self._fitted: FittedScans = fitted
        self.fit, self.times, self.smooth, self.rough = fitted
        #: For each swath: its beams, their width, and their sweep if a field needs it. All go up in one copy.
        self.beams = backend.upload({name: self._beams(swath) for name, swath in plan.instrument.swaths.items()})
        self._per_scan: dict[str, Arrays] = {}

    def _place_of(self, plan: Plan, scans: Scans) -> slice | None:
        """Where another plan's scans are among these, if they all are, and would be fitted alike."""
        own, wanted = self.scans.numbers, scans.numbers
        if not wanted or wanted[0] not in own or wanted[-1] not in own or wanted.step % own.step:
            return None
        if not self.plan.flies_with(plan) or scans.listed is not self.scans.listed:
            return None
        if (scans.start, scans.period) != (self.scans.start, self.scans.period):
            return None
        return slice(own.index(wanted[0]), own.index(wanted[-1]) + 1, wanted.step // own.step)

    def _beams(self, swath: SwathModel) -> tuple[Any, ...]:
        sweep = sweep_for(self.plan.model.fields, swath, self.numbers)
        return swath.beams(self.numbers), np.array(swath.beam_width or np.nan), sweep

    def per_scan(self, name: str) -> Arrays:
        """A swath's times, its flags at mid-scan, its per-scan groups, and what the plan carries."""
        self._per_scan = self._per_scan or self._per_scan_of_all()
        return self._per_scan[name]

    def _per_scan_of_all(self) -> dict[str, Arrays]:
        """One kernel serves all swaths, and what it computes lies in one allocation."""
        plan, backend, swaths = self.plan, self.plan.backend, self.plan.instrument.swaths
        offsets = np.array([[swath.mid_scan] for swath in swaths.values()])
        alignments = Matrix.unstacked(np.array([[swath.alignment.matrix] for swath in swaths.values()]))
        state = self.trajectory, self.times.reshape(1, -1), *backend.upload((offsets, alignments))
        computed = backend.evaluate(per_scan, *state, plan.model.dtype, plan.model.scan_groups)
        carried = {path: given.values[self.numbers] for path, given in plan.scan_values.items()}
        if (odd := self.scans.warnings()) is not None:
            carried["geo_warning"] = carried.get("geo_warning", 0) | odd
        utc, middles = to_datetime64(self.host_times, plan.earth.leap_seconds), {}
        if "navigation" in plan.model.scan_groups:
            middles["navigation/time"] = _later(utc, self.host_times, offsets, plan.earth.leap_seconds)
            middles["navigation/time_tai"] = _sums(self.host_times, offsets)
        with backend.active():
            for flag in carried.keys() & FLAGS:  # only flags are computed with; the rest stay on the host
                computed[flag] |= backend.asarray(carried.pop(flag).astype(np.int32))
            starts, by_swath = {"time": utc, "time_tai": self.host_times}, middles | computed
            return {
                name: starts | {path: values[row] for path, values in by_swath.items()} | carried
                for row, name in enumerate(swaths)
            }


class SwathBlock:
    """One swath of a block."""

    def __init__(self, block: Block, name: str) -> None:
        self.block, self.name, self.backend = block, name, block.plan.backend
        self.swath = block.plan.instrument.swaths[name]
        self.shape = len(block.numbers), self.swath.scan.pixels
        self.beams, *self._beam = block.beams[name]

    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any, part: slice | None = None) -> None:
        """Run `function(sight, *arguments)` for each pixel, as `Backend.evaluate` does; see `pixel.Sight`.

        With `part`, only those of the block's scans are computed, and `arguments` and `out` hold only those.
        """
        block, backend = self.block, self.backend
        smooth, rough = (kind[part or slice(None)] for kind in (block.smooth, block.rough))

        def cut(array: Array) -> Array:
            return array[part] if array.ndim == 2 and len(array) == self.shape[0] else array

        def run(kernel: Callable[..., Any], rows: Array, *flight: Any) -> None:
            given = map_arrays(cut, (*flight, self.beams)) if part else (*flight, self.beams)
            chosen = None if rows.all() else backend.asarray(rows)
            backend.evaluate(kernel, function, *given, block.plan.model, *arguments, out=out, rows=chosen)

        if smooth.any():
            run(smooth_pixels, smooth, block.fit)
        if (kinked := ~(smooth | rough)).any():
            run(smooth_pixels, kinked, block.fit._replace(kinked=True))
        if rough.any():
            run(rough_pixels, rough, block.trajectory, block.times)

    def locate(
        self, fields: Arrays | None = None, surface: SurfaceKnots | None = None, forms: Forms | None = None
    ) -> Arrays:
        """All of the swath's arrays. The per-pixel ones go into `fields`, if given, which must suit any `forms`."""
        plan = self.block.plan
        require_beam_width(plan.model.fields, self.name, self.swath.beam_width)
        with self.backend.active():
            fields = fields or {name: self.backend.empty(self.shape, plan.model.dtype) for name in plan.model.fields}
        arrays = self.block.per_scan(self.name)
        out = fields | {name: arrays[name] for name in FLAGS}
        self.evaluate(locate, surface or plan.surface.knots(self), plan.model, *self._beam, forms, out=out)
        return fields | arrays


def locate_block(plan: Plan, scans: Scans, fields: Mapping[str, Arrays] | None = None) -> dict[str, Arrays]:
    """The arrays of each swath for some of a plan's scans. Times and `scan_values` stay on the host."""
    return locate_blocks([(plan, scans)], fields)


def locate_blocks(
    parts: Sequence[tuple[Plan, Scans]],
    fields: Mapping[str, Arrays] | None = None,
    forms: Forms | None = None,
    ahead: TablesAhead | None = None,
) -> dict[str, Arrays]:
    """`locate_block` for several plans, with the same results. The cadences of one instrument share their work."""
    blocks: list[Block] = []
    located = {}
    for plan, scans in sorted(parts, key=lambda part: -len(part[1])):
        blocks.append(Block(plan, scans, blocks, ahead))
        swaths = [SwathBlock(blocks[-1], name) for name in plan.instrument.swaths]
        with plan.backend.active():
            for swath, surface in zip(swaths, plan.surface.knots_of_all(swaths), strict=True):
                located[swath.name] = swath.locate(fields[swath.name] if fields else None, surface, forms)
    return {name: located[name] for plan, _ in parts for name in plan.instrument.swaths}
