"""The tiles of a grid that are on a back end, in a fixed amount of memory."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.base import Backend
from gpugeo.geometry.arrays import Array, gather, namespace
from gpugeo.swath.surfaces.terrain.axes import Axis, Indices
from gpugeo.swath.surfaces.terrain.height_grid import Heights

#: A tile is 2 ** TILE_BITS cells square. Neighbours share their edge nodes.
TILE_BITS = 8
TILE = 1 << TILE_BITS
#: After its nodes, a tile holds the greatest height in each square box of 2 ** bits cells: where each level starts.
BOX_STARTS: dict[int, int] = {}
TILE_LENGTH = (TILE + 1) ** 2
for _bits in (2, 4, 6, TILE_BITS):
    BOX_STARTS[_bits], TILE_LENGTH = TILE_LENGTH, TILE_LENGTH + (TILE >> _bits) ** 2
#: How many tiles are held at most: 144 MB.
CAPACITY = 512


class AxisTable(NamedTuple):
    """The degrees of an axis's nodes, the first of them, and the number of its cells.

    If the steps are nearly even, (degrees - origin) * scale is within one of a cell's index; else those are None.
    """

    nodes: Array
    start: Array
    cells: Array
    origin: Array = None
    scale: Array = None

    @staticmethod
    def of(axis: Axis) -> "AxisTable":
        nodes, cells = axis.nodes, len(axis.nodes) - 1
        table = AxisTable(nodes, np.array(nodes[0]), np.array(cells, np.int64))
        first, last = np.flatnonzero(axis.source[:-1] >= 0)[[0, -1]]
        if first == last:
            return table
        scale = (last - first) / (nodes[last] - nodes[first])
        origin = nodes[first] - first / scale
        guess, index = np.clip([(nodes - origin) * scale, np.arange(cells + 1)], 0, cells - 0.5)
        even = np.abs(guess - index).max() < 0.9
        return table._replace(origin=np.array(origin), scale=np.array(scale)) if even else table

    def cell_at(self, degrees: Array) -> Array:
        """The index of the cell that holds each place; some valid one for NaN."""
        xp = namespace(degrees)
        if self.scale is None:
            after = xp.reshape(xp.searchsorted(self.nodes, xp.reshape(degrees, (-1,)), side="right"), degrees.shape)
            cell = after - 1
        else:
            place, last = (degrees - self.origin) * self.scale, xp.astype(self.cells - 1, xp.float64)
            cell = xp.astype(xp.where(place > 0.0, xp.minimum(place, last), 0.0), xp.int64)
            low, high = gather(self.nodes, cell), gather(self.nodes, cell + 1)
            cell = xp.where(degrees < low, cell - 1, xp.where(degrees < high, cell, cell + 1))
        return xp.maximum(xp.minimum(cell, self.cells - 1), 0)


class Tiles(NamedTuple):
    """What kernels take. Tiles are numbered by rows of `across`; `slots` has each one's place in `heights`, or -1."""

    latitude: AxisTable
    longitude: AxisTable
    across: Array
    slots: Array
    heights: Array


class TileStore:
    """Holds the tiles that were loaded last."""

    def __init__(self, backend: Backend, latitude: Axis, longitude: Axis) -> None:
        self.backend, self._cells = backend, (len(latitude.nodes) - 1, len(longitude.nodes) - 1)
        down, self._across = (-(-cells // TILE) for cells in self._cells)
        capacity = min(CAPACITY, down * self._across)
        #: How many tiles to load at a time. The batch before then stays, for the rays that cross back into it.
        self.batch = max(CAPACITY // 2, 1)
        self._held, self._next = np.full(capacity, -1), 0
        self.tiles = Tiles(
            backend.upload(AxisTable.of(latitude)),
            backend.upload(AxisTable.of(longitude)),
            backend.asarray(np.array(self._across, np.int64)),
            backend.asarray(np.full(down * self._across, -1, np.int16)),
            backend.zeros((capacity * TILE_LENGTH,), np.float32),
        )

    def load(self, numbers: Indices, read: Callable[[Indices, Indices], Heights]) -> None:
        """Put tiles that are not held in the place of the oldest. `read` gives the heights at nodes of the axes."""
        for number in numbers.tolist():
            rows, columns = (
                np.arange(place * TILE, min((place + 1) * TILE, cells) + 1)
                for place, cells in zip(divmod(number, self._across), self._cells, strict=True)
            )
            slot, values = self._next, self.backend.asarray(_tile_of(read(rows, columns)))
            if self._held[slot] >= 0:
                self.tiles.slots[int(self._held[slot])] = -1
            self.tiles.heights[slot * TILE_LENGTH : (slot + 1) * TILE_LENGTH] = values
            self.tiles.slots[number], self._held[slot] = slot, number
            self._next = (slot + 1) % len(self._held)


def _tile_of(heights: Heights) -> NDArray[np.float32]:
    """The nodes and the tops of the boxes. A cell with a hole at a corner has the ellipsoid's height, zero."""
    nodes = np.full((TILE + 1, TILE + 1), -np.inf, np.float32)
    nodes[: len(heights), : heights.shape[1]] = heights
    tops, size, parts = np.where(np.isnan(nodes), np.float32(0), nodes), 1 << min(BOX_STARTS), [nodes.ravel()]
    for _ in "rows", "columns":
        tops = np.maximum(tops[:-1].reshape(TILE // size, size, -1).max(axis=1), tops[size::size]).T.copy()
    for bits in BOX_STARTS:
        count = TILE >> bits
        tops = tops.reshape(count, len(tops) // count, count, -1).max(axis=(1, 3))
        parts.append(tops.ravel())
    return np.concatenate(parts)
