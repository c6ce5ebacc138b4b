"""Pixels whose positions are known, and how far a plan puts them from there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.vector import Vector
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.scan import TableScan
from gpugeo.swath.pipeline import locate_block
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans
from gpugeo.swath.surfaces.fixed_height import LevelSurface

Indices = NDArray[np.int64]
#: A sample takes at least this many pixels from each of its scans, since a further scan costs more than a pixel.
_PIXELS_A_SCAN = 24
_PIXELS_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Known:
    """Known positions of one swath. All arrays have the same shape, with one scan a row, or are columns.

    Parameters
    ----------
    swath
        Its name in the instrument.
    scan, start
        The number of each scan, and when it starts.
    ray
        Which of the scan's rays, counted through all its detectors.
    latitude, longitude
        Degrees; NaN where they are unknown.
    height
        Metres above the ellipsoid, if the points are not to be located on the plan's own surface.
    further_rows, further_pixels
        For points between pixels: the fractions by which they lie beyond `ray`.
    """

    swath: str
    scan: Indices
    start: Floats
    ray: Indices
    latitude: Floats
    longitude: Floats
    height: Floats | None = None
    further_rows: Floats | None = None
    further_pixels: Floats | None = None

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite(self.latitude + self.longitude + self.start)

    def _with(self, change: Any) -> Known:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        return Known(**map_arrays(change, arrays))

    def rows(self, chosen: Any) -> Known:
        return self._with(lambda array: array[chosen])

    def blocks(self) -> Iterator[Known]:
        """The scans that have a known position, some at a time."""
        (rows,), step = np.nonzero(self.usable.any(axis=1)), max(_PIXELS_AT_ONCE // self.ray.shape[1], 1)
        return (self.rows(rows[first : first + step]) for first in range(0, len(rows), step))

    def sample(self, count: int, around: float = 0.0, reach: float = np.inf) -> Known:
        """About so many of the points, spread over the scans that start within `reach` seconds of a time."""
        random, held = np.random.default_rng(0), self.usable.sum(axis=1)
        (rows,) = np.nonzero((held > 0) & (np.abs(self.start[:, 0] - around) <= reach))
        if not len(rows):
            return self.rows(rows)
        wanted = int(count / min(held[rows].mean(), _PIXELS_A_SCAN))
        if len(rows) > wanted:  # at uneven steps, which no pattern of the scans can keep time with
            rows = rows[np.unique(((np.arange(wanted) + random.random(wanted)) * len(rows) / wanted).astype(int))]
        part, width = self.rows(rows), min(max(count // len(rows), _PIXELS_A_SCAN), held[rows].max())
        columns = np.argsort(random.random(part.usable.shape) - part.usable, axis=1)[:, :width]
        return part._with(lambda array: np.take_along_axis(array, columns, 1) if array.shape[1] > 1 else array)

    def plan(self, plan: Plan) -> Plan:
        """The plan that locates just these pixels."""
        rays, times = self._beams(plan)
        swaths = {self.swath: SwathModel(TableScan(rays=rays, times=times))}
        return replace(
            plan,
            instrument=replace(plan.instrument, swaths=swaths),
            scans=Scans.at(self.start[:, 0]),
            surface=plan.surface if self.height is None else LevelSurface(plan.surface.ellipsoid, self.height),
            scan_values={},
            shared_window=None,
        )

    def locate(self, plan: Plan) -> tuple[Vector, Floats]:
        """Where a plan puts the pixels: the points of the ellipsoid under them, and their heights."""
        plan = self.plan(plan)
        arrays = locate_block(plan, plan.scans)[self.swath]
        latitude, longitude, height = (plan.backend.to_host(arrays[name]) for name in plan.model.fields)
        return plan.surface.ellipsoid.to_cartesian(latitude, longitude), height

    def place(self, plan: Plan) -> Vector:
        """The points of the ellipsoid under the known positions."""
        return plan.surface.ellipsoid.to_cartesian(self.latitude, self.longitude)

    def misses(self, plan: Plan) -> Floats:
        """Rows of the metres east and north from each usable position to the plan's; NaN where that has none."""
        east, north, up = self.horizon.local(self.locate(plan)[0] - self.place(plan))
        level = np.hypot(east, north)  # on the far side of the Earth, this alone would be small again
        stretch = np.hypot(level, up) / np.maximum(level, 1e-9)
        return np.stack([east * stretch, north * stretch], axis=-1)[self.usable]

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon(vertical_at(self.latitude, self.longitude))

    def _beams(self, plan: Plan) -> tuple[Floats, Floats]:
        """Rays along the body's axes, and their seconds from the start of the scan."""
        swath = plan.instrument.swaths[self.swath]
        here = _beams_at(swath, self.scan, self.ray)
        if self.further_pixels is None or self.further_rows is None:
            return here[..., :3], here[..., 3]
        (detectors, width), beams = swath.shape(1), here.copy()
        if width > 2:  # a parabola through three pixels, which follows a cone
            shift = (self.ray % width).clip(1, width - 2) - self.ray % width
            left, middle, right = (_beams_at(swath, self.scan, self.ray + shift + side) for side in (-1, 0, 1))
            part = (self.further_pixels - shift)[..., None]
            curved = middle + part * (right - left) / 2 + part**2 * (right - 2 * middle + left) / 2
            beams = np.where(self.further_pixels[..., None] != 0, curved, here)
        if detectors > 1:
            side = np.where(self.ray >= width, -1, 1)
            step = _beams_at(swath, self.scan, self.ray + side * width) - here
        else:
            side = np.where(self.scan > 0, -1, 1)
            step = np.nan_to_num(_beams_at(swath, self.scan + side * swath.every, self.ray) - here)
            step[..., 3] += side * swath.every * plan.instrument.scan_period
        beams = beams + step * (side * self.further_rows)[..., None]
        return beams[..., :3], beams[..., 3]


def _beams_at(swath: SwathModel, scan: Indices, ray: Indices) -> Floats:
    """Some rays of some scans, as three components and a time on a last axis."""

    def chosen(array: Floats) -> Floats:
        if array.ndim < 2 or array.shape[1] == 1:
            return array
        return array[0][ray] if len(array) == 1 else np.take_along_axis(array, ray, 1)

    beams = map_arrays(chosen, swath.beams(scan[:, 0]))
    return np.stack(np.broadcast_arrays(*beams.direction(), beams.offset, ray)[:4], axis=-1)
