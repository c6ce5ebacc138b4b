"""The host's part of the march: launching the kernel, and loading the tiles that rays wait for."""

import math
from typing import Any

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.backends.fused import FusedBackend
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.knots import distinct
from gpugeo.swath.ray import Ray
from gpugeo.swath.surfaces.terrain.axes import Indices
from gpugeo.swath.surfaces.terrain.march import leg, march
from gpugeo.swath.surfaces.terrain.progress import Progress, wanted_tile
from gpugeo.swath.surfaces.terrain.tiles import ReadNodes, Relief, TileStore

#: Rays go to the kernel in rows of this many, so that one compiled width serves any number of them.
ROW = 64
#: On a CPU, one ray in this many goes ahead to find the tiles, which spares the others a second start.
_SCOUTS = 199


def some_of(backend: Backend, chosen: Indices, *tables: Any) -> tuple[Array, Any]:
    """The indices on the back end and those entries of nests of tables, both repeated to fill whole rows."""
    indices = backend.asarray(np.resize(chosen, -(-len(chosen) // ROW) * ROW))
    return indices, map_arrays(lambda table: backend.xp.take(table, indices), tables)


class Marcher:
    """Follows rays to one relief on one back end. Rays and their progress are tables of whole rows."""

    def __init__(self, backend: Backend, ellipsoid: Ellipsoid, relief: Relief) -> None:
        self._backend, self._ellipsoid, self._store = backend, ellipsoid, TileStore(backend, relief)
        # An eager back end would drag all rays through the legs of the slowest, so there the host picks them anew.
        self._kernel = march if isinstance(backend, FusedBackend) else leg

    def follow(self, read: ReadNodes, rays: Ray, start: Progress, out: Progress | None = None) -> Progress:
        """Take rays to their ends. If their tiles are held, that is one launch, after which the host waits once."""
        if not self._backend.card and len(start.state) > _SCOUTS * ROW:
            _, (scouts, ahead) = some_of(self._backend, np.arange(0, len(start.state), _SCOUTS), rays, start)
            self._finish(read, scouts, ahead, most_tiles=self._store.batch)
        progress = self._launch(rays, start, out)
        self._finish(read, rays, progress)
        return progress

    def _launch(self, rays: Ray, start: Progress, out: Progress | None = None) -> Progress:
        """The kernel is always given its outputs, since one that made them itself would be compiled apart."""
        progress = out or Progress(*self._backend.allocate([(table.shape, table.dtype) for table in start]))
        rays, start, out = map_arrays(lambda table: table.reshape(-1, ROW), (rays, start, progress))
        self._backend.evaluate(self._kernel, self._ellipsoid, self._store.tiles, rays, start, out=out)
        return progress

    def _finish(self, read: ReadNodes, rays: Ray, progress: Progress, most_tiles: float = math.inf) -> None:
        """Go on with the rays that are not done. When all of them wait for tiles, some of those are loaded."""
        backend = self._backend
        (left,) = backend.xp.nonzero(progress.state >= 0)
        if not len(left):
            return
        left, states = backend.to_host(left), backend.to_host(progress.state[left])
        while len(left):
            wanted = wanted_tile(states)
            if not (ready := wanted < 0).any():
                if not len(batch := distinct(wanted)[: int(min(self._store.batch, most_tiles))]):
                    return
                self._store.load(batch, read)
                ready, most_tiles = wanted <= batch[-1], most_tiles - len(batch)
            chosen, some = some_of(backend, left[ready], rays, progress)
            further = self._launch(*some)
            for table, values in zip(progress, further, strict=True):
                table[chosen] = values
            states[ready] = backend.to_host(further.state)[: np.count_nonzero(ready)]
            left, states = left[states >= 0], states[states >= 0]
