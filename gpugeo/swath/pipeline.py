"""One block of scans through the three rates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpugeo.astro.time import to_datetime64
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.swath.ephemeris import Ephemeris, cells_of
from gpugeo.swath.fields.footprint import require_beam_width, sweep_for
from gpugeo.swath.per_scan import per_scan
from gpugeo.swath.pixel import locate, rough_pixels, smooth_pixels
from gpugeo.swath.plan import Plan
from gpugeo.swath.ray import SurfaceKnots
from gpugeo.swath.scan_fit import fit_scans
from gpugeo.swath.scans import Scans
from gpugeo.swath.state import Trajectory

#: A swath's arrays by their paths in its group, each with scans along its first axis.
Arrays = dict[str, Array]
FLAGS = ("geo_error", "geo_warning")


def trajectory_of(plan: Plan, times: Array, window: tuple[float, float]) -> Trajectory:
    """The orbit and attitude tables, on the back end, for a window of seconds after each of the host's `times`."""
    cells = cells_of(times, window)
    ephemeris, attitude = Ephemeris.tabulate(plan.orbit, plan.earth, cells), plan.attitude.knots(cells, plan.earth)
    return plan.backend.upload(Trajectory(ephemeris, attitude, plan.instrument.nadir, plan.surface.ellipsoid))


class Block:
    """Some scans of a plan, with the work that its swaths share."""

    def __init__(self, plan: Plan, scans: Scans) -> None:
        self.plan, self.numbers, self.host_times = plan, scans.indices(), scans.times()
        self.times = plan.backend.asarray(self.host_times)
        self.utc = to_datetime64(self.host_times, plan.earth.leap_seconds)
        self.trajectory = trajectory_of(plan, self.host_times, plan.window)
        self.fit, self.smooth = fit_scans(
            plan.backend, self.trajectory, self.times, plan.window, moon=plan.model.needs_moon
        )
        with plan.backend.active():
            self.rough = ~self.smooth


class SwathBlock:
    """One swath of a block."""

    def __init__(self, block: Block, name: str) -> None:
        self.block, self.name, self.backend = block, name, block.plan.backend
        self.swath = block.plan.instrument.swaths[name]
        self.shape = len(block.numbers), self.swath.scan.pixels
        self.beams = self.backend.upload(self.swath.beams(block.numbers))

    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any, part: slice = slice(None)) -> None:
        """Run `function(sight, *arguments)` for each pixel, as `Backend.evaluate` does; see `pixel.Sight`.

        With `part`, only those of the block's scans are computed, and `arguments` and `out` hold only those.
        """
        block = self.block
        fit, times, beams = map_arrays(
            lambda array: array[part] if array.ndim == 2 and len(array) == self.shape[0] else array,
            (block.fit, block.times.reshape(-1, 1), self.beams),
        )
        rest = beams, block.plan.model, *arguments
        self.backend.evaluate(smooth_pixels, function, fit, *rest, out=out, rows=block.smooth[part])
        self.backend.evaluate(rough_pixels, function, block.trajectory, times, *rest, out=out, rows=block.rough[part])

    def per_scan(self) -> Arrays:
        """The times, the flags at mid-scan, the groups `navigation` and `sun`, and what the plan carries."""
        block, backend = self.block, self.backend
        constants = np.array(self.swath.mid_scan), Matrix.unstacked(np.array(self.swath.alignment.matrix))
        state = block.trajectory, block.times.reshape(1, -1), *backend.upload(constants)
        computed = backend.evaluate(per_scan, *state, block.plan.model.dtype, block.plan.model.scan_groups)
        arrays = {"time": block.utc, "time_tai": block.host_times}
        if "navigation" in block.plan.model.scan_groups:
            arrays["navigation/time_tai"] = block.host_times + constants[0]
        with backend.active():
            for path, value in computed.items():
                arrays[path] = (backend.xp.stack(value, axis=-1) if isinstance(value, Vector) else value)[0]
            for path, given in block.plan.scan_values.items():
                values = given.values[block.numbers]  # only flags are computed with; the rest stay on the host
                arrays[path] = arrays[path] | backend.asarray(values) if path in FLAGS else values
        return arrays

    def locate(self, fields: Arrays | None = None, surface: SurfaceKnots | None = None) -> Arrays:
        """All of the swath's arrays. The per-pixel ones go into `fields`, if given."""
        plan = self.block.plan
        require_beam_width(plan.model.fields, self.name, self.swath.beam_width)
        fields = fields or {name: self.backend.empty(self.shape, plan.model.dtype) for name in plan.model.fields}
        arrays = self.per_scan()
        beam_width = self.backend.upload(np.array(self.swath.beam_width or np.nan))
        sweep = self.backend.upload(sweep_for(plan.model.fields, self.swath, self.block.numbers))
        out = fields | {name: arrays[name] for name in FLAGS}
        self.evaluate(locate, surface or plan.surface.knots(self), plan.model, beam_width, sweep, out=out)
        return fields | arrays


def locate_block(plan: Plan, scans: Scans, fields: Mapping[str, Arrays] | None = None) -> dict[str, Arrays]:
    """The arrays of each swath for some of a plan's scans. Times and `scan_values` stay on the host."""
    block = Block(plan, scans)
    swaths = [SwathBlock(block, name) for name in plan.instrument.swaths]
    with plan.backend.active():
        return {
            swath.name: swath.locate(fields[swath.name] if fields else None, surface)
            for swath, surface in zip(swaths, plan.surface.knots_of_all(swaths), strict=True)
        }
