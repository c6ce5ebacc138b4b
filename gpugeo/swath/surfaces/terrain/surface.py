"""Terrain as a surface: rays march before the pixel kernel runs, and tiles are read as they come under them."""

import itertools
import math
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.backends.tree import map_arrays
from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Array, flag_where, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.vector import Vector
from gpugeo.swath.pixel import Sight
from gpugeo.swath.ray import Hit, Ray
from gpugeo.swath.surfaces.base import Surface
from gpugeo.swath.surfaces.terrain.height_grid import ELLIPSOID, HeightGrid
from gpugeo.swath.surfaces.terrain.march import set_out
from gpugeo.swath.surfaces.terrain.marcher import ROW, Marcher, some_of
from gpugeo.swath.surfaces.terrain.progress import GONE, MET, MET_FILLED, UNKNOWN, Progress
from gpugeo.swath.surfaces.terrain.tiles import ReadNodes, Relief

#: About how many rays march together, on the host and on a card. Each takes 90 bytes meanwhile.
RAYS_AT_ONCE, RAYS_ON_A_CARD = 1 << 18, 1 << 22
#: The state of a ray that has met the geoid in a hole of the DEM.
ON_GEOID = -5
#: Metres. No part of the geoid is lower, so over a hole a ray has passed it by then.
_UNDER_THE_GEOID = -120.0


class Marched(NamedTuple):
    """The distance along each pixel's ray, and the state in which it ended. The ellipsoid stands in for `UNKNOWN`."""

    ellipsoid: Ellipsoid
    distance: Array
    state: Array

    def intersect(self, ray: Ray) -> Hit:
        xp = namespace(self.distance)
        state = xp.astype(self.state, xp.int32)
        unknown, distance = state == UNKNOWN, xp.where(state == GONE, math.nan, self.distance)
        distance = xp.where(unknown, self.ellipsoid.intersect(ray.origin, ray.direction), distance)
        point = ray.point(distance)
        up = self.ellipsoid.vertical(point, near=True)
        height = xp.where(unknown, distance * 0.0, self.ellipsoid.height(point, up))
        missing = flag_where(unknown | (state == ON_GEOID), GeoWarning.NO_TERRAIN)
        filled = flag_where(state == MET_FILLED, GeoWarning.TERRAIN_VOID_FILLED)
        return Hit(point, distance, up, height, missing | filled)


def _set_out(sight: Sight, ellipsoid: Ellipsoid) -> tuple[Vector, Vector, Progress]:
    """Kernel: a ray's origin and direction, and its start."""
    return sight.ray.origin, sight.ray.direction, set_out(ellipsoid, sight.ray)


class _Workspace:
    """What a surface keeps on one back end: its tiles, and tables for the rays, since new memory is slow."""

    def __init__(self, backend: Backend, ellipsoid: Ellipsoid, reliefs: Sequence[Relief]) -> None:
        self.backend, self.marchers = backend, [Marcher(backend, ellipsoid, relief) for relief in reliefs]
        self._tables: list[Array] = []

    def tables(self, count: int) -> tuple[Vector, Vector, Progress, Progress]:
        """Origins, directions, starts and ends for some rays, and for as many lost ones as fill the last row."""
        size = -(-count // ROW) * ROW
        if not self._tables or len(self._tables[0]) < size:
            kinds = [np.float64] * 6 + [np.float64, np.float64, np.int32] * 2
            self._tables = self.backend.allocate([((size,), kind) for kind in kinds])
        cut = [table[:size] for table in self._tables]
        if count < size:
            for table, lost in zip(cut, [0] * 8 + [GONE], strict=False):
                table[count:] = lost
        return Vector(*cut[:3]), Vector(*cut[3:6]), Progress(*cut[6:9]), Progress(*cut[9:])


class TerrainSurface(Surface):
    """The bilinear surface through the nodes of `grid`, each first raised to `floor` and then by the `geoid` there.

    A grid that says that it is above the ellipsoid is not raised. Holes lie on the geoid, or else on the ellipsoid.
    """

    def __init__(
        self, ellipsoid: Ellipsoid, grid: HeightGrid, geoid: HeightGrid | None = None, floor: float | None = None
    ) -> None:
        self.ellipsoid, self.grid, self.geoid, self.floor = ellipsoid, grid, geoid, floor
        self._reliefs = [Relief(grid, None, floor)]
        if geoid:
            added = None if grid.datum == ELLIPSOID else geoid
            self._reliefs = [Relief(grid, added, floor, _UNDER_THE_GEOID), Relief(geoid, share=0.25)]
        self._workspaces: dict[tuple[str, Any], _Workspace] = {}
        #: How many rays of each plan were located, met the ground, and met a filled void; on the plan's back end.
        self._counts: WeakKeyDictionary[Any, Array] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another process starts without tiles."""
        return TerrainSurface, (self.ellipsoid, self.grid, self.geoid, self.floor)

    def describe(self) -> dict[str, Any]:
        return super().describe() | dict(self.grid.provenance) | dict(self.geoid.provenance if self.geoid else {})

    def notes(self, plans: Sequence[Any]) -> tuple[str, ...]:
        counts = [[int(plan.backend.to_host(count)) for count in self._counts.get(plan, (0, 0, 0))] for plan in plans]
        located, met, filled = np.sum(counts, axis=0).tolist()
        if not located:
            return ()
        share = max(1000 * (met + filled) // located, min(met + filled, 1)) / 10  # neither 0 nor 100 unless it is
        note = f"{share:g}% of the located pixels met {'terrain' if 'dem' in self.grid.provenance else 'the geoid'}"
        note += f", {filled:,} of them in filled voids" * bool(filled)
        note += f"; the others lie on the {'geoid' if self.geoid else 'ellipsoid'}" * (met + filled < located)
        if self.geoid and self.grid.datum == ELLIPSOID:
            return f"{note}.", "The DEM says that it is above the ellipsoid, so the geoid was not added to it."
        return (f"{note}.",)

    def knots(self, block: Any) -> Marched:
        return self.knots_of_all([block])[0]

    def knots_of_all(self, blocks: Sequence[Any]) -> list[Marched]:
        """March the rays of all swaths together, some scans at a time, so that a tile is read once for all."""
        backend, scans, widths = blocks[0].backend, blocks[0].shape[0], [block.shape[1] for block in blocks]
        plan, stride = blocks[0].block.plan, max((RAYS_ON_A_CARD if backend.card else RAYS_AT_ONCE) // sum(widths), 1)
        found = [
            Marched(self.ellipsoid, *(backend.empty(block.shape, kind) for kind in (np.float64, np.int8)))
            for block in blocks
        ]
        with self._lock, backend.active(), ExitStack() as files:
            if (key := (backend.name, backend.card)) not in self._workspaces:
                self._workspaces[key] = _Workspace(backend, self.ellipsoid, self._reliefs)
            workspace, reads = self._workspaces[key], [files.enter_context(each.open()) for each in self._reliefs]
            for first in range(0, scans, stride):
                part, count = slice(first, first + stride), min(stride, scans - first)
                origin, direction, start, end = workspace.tables(count * sum(widths))
                spans = list(itertools.pairwise(itertools.accumulate((count * each for each in widths), initial=0)))
                for block, span in zip(blocks, spans, strict=True):
                    block.evaluate(
                        _set_out, self.ellipsoid, out=_rows((origin, direction, start), span, count), part=part
                    )
                _march(workspace, reads, Ray(origin, direction, plan.model.aberration), start, end)
                for marched, span in zip(found, spans, strict=True):
                    anchor, offset, marched.state[part] = _rows(end, span, count)
                    backend.xp.add(anchor, offset, out=marched.distance[part])
            for _, _, state in found:
                counts = map(backend.xp.count_nonzero, (state != GONE, state == MET, state == MET_FILLED))
                self._counts[plan] = [sum(pair) for pair in zip(self._counts.get(plan, (0, 0, 0)), counts, strict=True)]
        return found


def _rows(tables: Any, span: tuple[int, int], count: int) -> Any:
    """One swath's part of a nest of tables, with a row for each scan."""
    return map_arrays(lambda table: table[slice(*span)].reshape(count, -1), tables)


def _march(workspace: _Workspace, reads: Sequence[ReadNodes], rays: Ray, start: Progress, end: Progress) -> None:
    """Follow rays to the terrain. With a geoid, those that find a hole start again, and go to that."""
    backend, (terrain, *sea) = workspace.backend, workspace.marchers
    terrain.follow(reads[0], rays, start, end)
    if sea and len(lost := backend.xp.nonzero(end.state == UNKNOWN)[0]):
        chosen, some = some_of(backend, backend.to_host(lost), rays, start)
        anchor, offset, state = sea[0].follow(reads[1], *some)
        end.anchor[chosen], end.offset[chosen] = anchor, offset
        end.state[chosen] = backend.xp.where(state >= MET_FILLED, ON_GEOID, state)
