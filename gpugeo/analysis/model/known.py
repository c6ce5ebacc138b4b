"""Pixels whose positions are known, and how far a plan puts them from there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.between import Indices, beams_at, beams_between
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.vector import Vector
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.scan import FixedBeams, TableScan
from gpugeo.swath.pipeline import locate_block, trajectory_of
from gpugeo.swath.pixel import locate, rough_pixels
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans
from gpugeo.swath.surfaces.fixed_height import Level, LevelSurface

#: A sample takes at least this many pixels from each of its scans, since a further scan costs more than a pixel.
_PIXELS_A_SCAN = 24
_PIXELS_AT_ONCE = 1 << 18
#: For up to this many pixels, the polynomials of their scans cost more than they save.
_FEW_PIXELS = 8000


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
    row, pixel
        For points between pixels, whose nearest is `ray`: their fractional place in the scan.
    """

    swath: str
    scan: Indices
    start: Floats
    ray: Indices
    latitude: Floats
    longitude: Floats
    height: Floats | None = None
    row: Floats | None = None
    pixel: Floats | None = None

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite(self.latitude + self.longitude + self.start)

    def _with(self, change: Any) -> Known:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        return Known(**map_arrays(change, arrays))

    def rows(self, chosen: Any) -> Known:
        return self._with(lambda array: array[chosen])

    def blocks(self) -> Iterator[Known]:
        """The scans that have a known position, some at a time, and without the pixels that none of them has."""
        (rows,), (columns,) = (np.nonzero(self.usable.any(axis=axis)) for axis in (1, 0))
        step = max(_PIXELS_AT_ONCE // len(columns), 1)
        for first in range(0, len(rows), step):
            yield self.rows(rows[first : first + step])._with(
                lambda array: array[:, columns] if array.shape[1] > 1 else array
            )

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

    def level(self) -> Known:
        """The points at their heights, or on the ellipsoid if they have none."""
        return self if self.height is not None else replace(self, height=np.zeros(self.ray.shape))

    def plan(self, plan: Plan) -> Plan:
        """The plan that locates just these pixels."""
        beams = self._beams(plan)
        swaths = {self.swath: SwathModel(TableScan(rays=beams[..., :3], times=beams[..., 3]))}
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
        if self.height is None or self.ray.size > _FEW_PIXELS:
            plan = self.plan(plan)
            arrays = locate_block(plan, plan.scans)[self.swath]
        else:  # each pixel from the tables, as the pipeline takes a rough scan
            beams = self._beams(plan)
            ray, offset = Vector.unstacked(beams[..., :3]).unit(), np.nan_to_num(beams[..., 3])
            trajectory = trajectory_of(plan, self.start[:, 0], (offset.min(), offset.max()))
            given = self.start, FixedBeams(offset, ray), plan.model, Level(plan.surface.ellipsoid, self.height)
            rest = plan.backend.upload((*given, plan.model, np.array(np.nan)))
            arrays = plan.backend.evaluate(rough_pixels, locate, trajectory, *rest)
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

    def _beams(self, plan: Plan) -> Floats:
        swath = plan.instrument.swaths[self.swath]
        if self.row is None or self.pixel is None:
            return beams_at(swath, self.scan, self.ray)
        return beams_between(swath, plan.instrument.scan_period, self.scan, self.row, self.pixel)
