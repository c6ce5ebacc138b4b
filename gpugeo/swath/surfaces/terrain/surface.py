"""Terrain as a surface: rays march before the pixel kernel runs, and tiles are read as they come under them."""

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Array, flag_where, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.vector import Vector
from gpugeo.swath.pixel import Sight
from gpugeo.swath.ray import Hit, Ray
from gpugeo.swath.surfaces.base import Surface
from gpugeo.swath.surfaces.fixed_height import distance_to_enlarged
from gpugeo.swath.surfaces.terrain.axes import Indices
from gpugeo.swath.surfaces.terrain.height_grid import HeightGrid, Heights
from gpugeo.swath.surfaces.terrain.march import CEILING, GOING, UNKNOWN, advance
from gpugeo.swath.surfaces.terrain.tiles import TileStore

#: About how many rays march together. Each takes 120 bytes meanwhile.
RAYS_AT_ONCE = 1 << 19
#: Rays go to the kernel in rows of this many, so that one compiled width serves any number of them.
_ROW = 64

ReadNodes = Callable[[Indices, Indices], Heights]


class Marched(NamedTuple):
    """The distance of the terrain along each pixel's ray. Where that is `UNKNOWN`, the ellipsoid stands in."""

    ellipsoid: Ellipsoid
    distance: Array

    def intersect(self, ray: Ray) -> Hit:
        xp, unknown = namespace(self.distance), self.distance == UNKNOWN
        distance = xp.where(unknown, self.ellipsoid.intersect(ray.origin, ray.direction), self.distance)
        point = ray.point(distance)
        up = self.ellipsoid.vertical(point)
        height = xp.where(unknown, distance * 0.0, self.ellipsoid.height(point, up))
        return Hit(point, distance, up, height, flag_where(unknown, GeoWarning.NO_TERRAIN))


def _set_out(sight: Sight, ellipsoid: Ellipsoid) -> tuple[Array, ...]:
    """Kernel: a ray's origin and direction, and the distance at which it comes down to the ceiling."""
    return *sight.ray.origin, *sight.ray.direction, distance_to_enlarged(ellipsoid, sight.ray, CEILING)


class TerrainSurface(Surface):
    """The bilinear surface through the nodes of `grid`, each first raised to `floor` and then by the `geoid` there."""

    def __init__(
        self, ellipsoid: Ellipsoid, grid: HeightGrid, geoid: HeightGrid | None = None, floor: float | None = None
    ) -> None:
        self.ellipsoid, self.grid, self.geoid, self.floor = ellipsoid, grid, geoid, floor
        self._store: TileStore | None = None
        self._lock = threading.Lock()

    def describe(self) -> dict[str, Any]:
        return super().describe() | dict(self.grid.provenance) | dict(self.geoid.provenance if self.geoid else {})

    def knots(self, block: Any) -> Marched:
        return self.knots_of_all([block])[0]

    def knots_of_all(self, blocks: Sequence[Any]) -> list[Marched]:
        """March the rays of all swaths together, some scans at a time, so that a tile is read once for all."""
        backend, scans, widths = blocks[0].backend, blocks[0].shape[0], [block.shape[1] for block in blocks]
        found = [backend.empty(block.shape, np.float64) for block in blocks]
        stride = max(RAYS_AT_ONCE // sum(widths), 1)
        with self._lock, backend.active(), self._reader() as read:
            if self._store is None or self._store.backend is not backend:
                self._store = TileStore(backend, self.grid.latitude, self.grid.longitude)
            for first in range(0, scans, stride):
                part, count = slice(first, first + stride), min(stride, scans - first)
                tables = [backend.empty((count * sum(widths),), np.float64) for _ in range(7)]
                spans = list(itertools.pairwise(itertools.accumulate((count * each for each in widths), initial=0)))
                for block, (start, end) in zip(blocks, spans, strict=True):
                    out = tuple(table[start:end].reshape(count, -1) for table in tables)
                    block.evaluate(_set_out, self.ellipsoid, out=out, part=part)
                rays = Ray(Vector(*tables[:3]), Vector(*tables[3:6]), blocks[0].block.plan.model.aberration)
                self._march(self._store, read, rays, tables[6])
                for distance, (start, end) in zip(found, spans, strict=True):
                    distance[part] = tables[6][start:end].reshape(count, -1)
        return [Marched(self.ellipsoid, distance) for distance in found]

    def _march(self, store: TileStore, read: ReadNodes, rays: Ray, distances: Array) -> None:
        """Take each distance to its end. Rays step until they are done or need a tile; then some tiles are loaded."""
        backend, xp = store.backend, store.backend.xp
        (going,) = xp.nonzero(~xp.isnan(distances))
        waiting: list[tuple[Array, Array]] = []
        while len(going):
            while count := len(going):
                chosen = backend.zeros((-(-count // _ROW) * _ROW,), np.int64)
                chosen[:count], chosen[count:] = going, going[:1]
                results = backend.evaluate(
                    advance, self.ellipsoid, store.tiles, rays, distances, chosen.reshape(-1, _ROW)
                )
                distances[going], state = (result.reshape(-1)[:count] for result in results)
                (stopped,) = xp.nonzero(state >= 0)
                if len(stopped):
                    waiting.append((going[stopped], state[stopped]))
                going = going[state == GOING]
            if waiting:
                stopped, tiles = (xp.concatenate(parts) for parts in zip(*waiting, strict=True))
                wanted = distinct(backend.to_host(tiles))[: store.batch]
                store.load(wanted, read)
                loaded = tiles <= int(wanted[-1])
                going, stopped, tiles = stopped[loaded], stopped[~loaded], tiles[~loaded]
                waiting = [(stopped, tiles)] if len(stopped) else []

    @contextmanager
    def _reader(self) -> Iterator[ReadNodes]:
        """Open the files, for heights above the ellipsoid at nodes of the grid."""
        with ExitStack() as files:
            grid = files.enter_context(self.grid.open())
            geoid = files.enter_context(self.geoid.open()) if self.geoid else None

            def read(rows: Indices, columns: Indices) -> Heights:
                heights = grid.at_nodes(rows, columns)
                if self.floor is not None:
                    heights = np.maximum(heights, self.floor)
                if geoid:
                    heights += geoid.interpolated(self.grid.latitude.nodes[rows], self.grid.longitude.nodes[columns])
                return heights

            yield read
