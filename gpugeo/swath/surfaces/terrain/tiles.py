"""The tiles of a relief that are on a back end, in a fixed amount of memory."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.swath.surfaces.terrain.axes import Indices
from gpugeo.swath.surfaces.terrain.height_grid import GridReader, HeightGrid, Heights
from gpugeo.swath.surfaces.terrain.tables import COARSE, TILE, TILE_LENGTH, AxisTable, Tiles, lay_out
from gpugeo.swath.surfaces.terrain.voids import without_voids

#: How many tiles are held at most: 180 MB.
CAPACITY = 512

#: Gives heights above the ellipsoid at some nodes, and which of them lie in filled voids, or None.
ReadNodes = Callable[[range, range], tuple[Heights, Any]]


class Relief(NamedTuple):
    """The nodes of `grid`, each first raised to `floor` and then by the `geoid` there.

    A ray that comes down to `hole_level` metres over a hole will not meet it. `share` is the part of the
    `CAPACITY` that this relief may take.
    """

    grid: HeightGrid
    geoid: HeightGrid | None = None
    floor: float | None = None
    hole_level: float = 0.0
    share: float = 1.0

    @contextmanager
    def open(self) -> Iterator[ReadNodes]:
        """The files are opened when they are first read."""
        grid, geoid = self.grid, self.geoid
        with ExitStack() as files:

            @cache
            def reader(*, of_geoid: bool) -> GridReader:
                return files.enter_context((geoid if geoid and of_geoid else grid).open())

            def read(rows: range, columns: range) -> tuple[Heights, Any]:
                heights, filled = without_voids(grid, reader(of_geoid=False), rows, columns)
                if self.floor is not None:
                    np.maximum(heights, self.floor, out=heights)
                if geoid and not np.isnan(heights).all():
                    down, across = grid.indices(rows, columns)
                    degrees = grid.latitude.nodes[down], grid.longitude.nodes[across]
                    heights += reader(of_geoid=True).interpolated(*degrees)
                return heights, filled

            yield read


class TileStore:
    """Holds the tiles that were loaded last. All that have nothing but holes share the first slot."""

    def __init__(self, backend: Backend, relief: Relief) -> None:
        latitude, longitude = relief.grid.latitude, relief.grid.longitude
        self.backend, self._cells = backend, (len(latitude.nodes) - 1, len(longitude.nodes) - 1)
        down, self._across = (-(-cells // TILE) for cells in self._cells)
        most = max(int(CAPACITY * relief.share), 1)
        capacity, self._hole_level = min(most, down * self._across), relief.hole_level
        #: How many tiles to load at a time. The batch before then stays, for the rays that cross back into it.
        self.batch = max(most // 2, 1)
        self._held, self._marked, self._next = np.full(capacity, -1), np.zeros(capacity + 1, bool), 0
        axes = AxisTable.of(latitude, wraps=False), AxisTable.of(longitude, wraps=True)
        self.tiles = Tiles(
            backend.upload(axes[0]),
            backend.upload(axes[1]),
            backend.asarray(np.array(self._across, np.int32)),
            backend.asarray(np.array(relief.hole_level, np.float32)),
            backend.zeros((down * self._across,), np.int16),
            backend.zeros(((capacity + 1) * TILE_LENGTH,), np.float32),
            backend.zeros(((capacity + 1) * TILE_LENGTH,), np.uint8),
            backend.zeros((), np.int32),
            all(axis.least > COARSE for axis in axes),
        )
        self._write(0, np.full((TILE + 3, TILE + 3), np.nan, np.float32), None)

    def load(self, numbers: Indices, read: ReadNodes) -> None:
        """Put tiles that are not held in the place of the oldest."""
        for number in numbers.tolist():
            rows, columns = (
                range(place * TILE - 1, min((place + 1) * TILE, cells) + 2)
                for place, cells in zip(divmod(number, self._across), self._cells, strict=True)
            )
            heights, filled = read(rows, columns)
            slot = 0
            if not (np.isnan(heights[1, 1]) and np.isnan(heights).all()):
                if (oldest := int(self._held[self._next])) >= 0:
                    self.tiles.slots[oldest], self._held[self._next] = 0, -1
                self._write(slot := self._next + 1, heights, filled)
                self._held[self._next], self._next = number, slot % len(self._held)
            self.tiles.slots[number] = slot + 1

    def _write(self, slot: int, heights: Any, filled: Any) -> None:
        room = slice(slot * TILE_LENGTH, (slot + 1) * TILE_LENGTH)
        if self.backend.card:
            lay_out(heights, self._hole_level, values := np.empty(TILE_LENGTH, np.float32))
            self.tiles.heights[room] = self.backend.asarray(values)
        else:
            lay_out(heights, self._hole_level, self.tiles.heights[room])
        if filled is not None or self._marked[slot]:
            marks, self._marked[slot] = np.zeros(TILE_LENGTH, np.uint8), filled is not None
            if filled is not None:
                self.tiles.any_filled.fill(1)
                cells = filled[1:-2, 1:-2] | filled[2:-1, 1:-2] | filled[1:-2, 2:-1] | filled[2:-1, 2:-1]
                marks[: (TILE + 1) ** 2].reshape(TILE + 1, -1)[: len(cells), : cells.shape[1]] = cells
            self.tiles.filled[room] = self.backend.asarray(marks)
