"""The tiles of a grid as kernels see them: how one is laid out, and how a place is looked up."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.arrays import Array, gather, least, namespace, positive
from gpugeo.swath.surfaces.terrain.axes import Axis

#: A tile is 2 ** TILE_BITS cells square. Neighbours share their edge nodes.
TILE_BITS = 8
TILE = 1 << TILE_BITS
#: After its nodes, a tile holds a top for each square box of 2 ** bits cells. That is the greatest height in the box
#: and within half its width around it, or up to two cells more, as far as the tile and one cell beyond it reach.
BOX_BITS = (2, 5, TILE_BITS)
_BOX_STARTS: dict[int, int] = {}
TILE_LENGTH = (TILE + 1) ** 2
for _bits in BOX_BITS:
    _BOX_STARTS[_bits], TILE_LENGTH = TILE_LENGTH, TILE_LENGTH + (TILE >> _bits) ** 2
#: The blocks of four cells that cover each box of the middle size, and half its width on either side.
_MIDDLE_BLOCKS = (np.arange(-4, 13)[:, None] + np.arange(0, TILE // 4, 8)).clip(0, TILE // 4)
#: Degrees from which a cell is coarse: eleven times the spacing of float32 at 720.
COARSE = 7e-4
#: Degrees (0.01 mm) by which the nodes of an even axis may be out of place.
_EVEN = 1e-10


def lay_out(heights: NDArray[np.float32], hole_level: float, out: NDArray[np.float32]) -> None:
    """Write a tile, given its nodes with one more all round. Those at the ends of the axes have fewer."""
    padded = heights
    if heights.shape != (TILE + 3, TILE + 3):
        padded = np.full((TILE + 3, TILE + 3), -np.inf, np.float32)
        padded[: len(heights), : heights.shape[1]] = heights
    out[: (TILE + 1) ** 2].reshape(TILE + 1, -1)[:] = padded[1:-1, 1:-1]
    blocks = _block_tops(padded)
    if np.isnan(top := blocks.max()):
        blocks = _block_tops(np.where(np.isnan(padded), np.float32(hole_level), padded))
        top = blocks.max()
    small = np.maximum(blocks[:-1], blocks[1:])
    middle = blocks.take(_MIDDLE_BLOCKS, axis=0).max(axis=0).T.take(_MIDDLE_BLOCKS, axis=0).max(axis=0).T
    np.concatenate([np.maximum(small[:, :-1], small[:, 1:]), middle, top], axis=None, out=out[(TILE + 1) ** 2 :])


def _block_tops(nodes: NDArray[np.float32]) -> NDArray[np.float32]:
    """The greatest height within two cells of every fourth node of a tile, given its nodes with one more all round."""
    for _ in "rows", "columns":
        tops = np.maximum(nodes[0::4], nodes[1::4])
        for some, more in (tops, nodes[2::4]), (tops[1:], nodes[3::4]), (tops[:-1], nodes[3::4]):
            np.maximum(some, more, out=some)
        nodes = tops.T.copy()
    return nodes


class AxisTable(NamedTuple):
    """The degrees of an axis's nodes and of its two ends, the index of its last cell, and its least step.

    If all nodes between the ends are even, node i is at origin + i * step; else those are None.
    """

    nodes: Array
    start: Array
    end: Array
    last: Array
    least: Array
    origin: Array = None
    step: Array = None

    @staticmethod
    def of(axis: Axis, *, wraps: bool) -> "AxisTable":
        nodes, steps = axis.nodes, np.diff(axis.nodes)
        shortest = steps.min() if wraps or len(steps) < 3 else steps[1:-1].min()  # nothing lies beyond the poles
        numbers: tuple[Any, ...] = nodes[0], nodes[-1], np.int32(len(steps) - 1), shortest
        if len(inner := nodes[1:-1]) > 1:
            even, step = np.linspace(inner[0], inner[-1], len(inner), retstep=True)
            numbers += (inner[0] - step, step) if np.abs(even - inner).max() < _EVEN else ()
        return AxisTable(nodes, *map(np.array, numbers))

    def in_type(self, kind: Any) -> "AxisTable":
        """The same axis, for degrees of another floating type."""
        xp, names = namespace(self.start), ("start", "end", "least", *(() if self.step is None else ("origin", "step")))
        return self._replace(**{name: xp.astype(getattr(self, name), kind) for name in names})

    def cell_at(self, degrees: Array) -> Array:
        """The index, as an int32, of the cell that holds each place; some valid one for NaN."""
        xp = namespace(degrees)
        if self.step is None:
            flat = xp.reshape(xp.astype(degrees, xp.float64), (-1,))
            after = xp.reshape(xp.searchsorted(self.nodes, flat, side="right"), degrees.shape)
            return xp.maximum(xp.minimum(xp.astype(after - 1, xp.int32), self.last), 0)
        place, last = (degrees - self.origin) * (1.0 / self.step), xp.astype(self.last, degrees.dtype)
        return xp.astype(positive(least(place, last)), xp.int32)

    def lower_edge(self, cell: Array) -> Array:
        return self._edge(cell, 0, cell == 0, self.start)

    def upper_edge(self, cell: Array) -> Array:
        return self._edge(cell, 1, cell == self.last, self.end)

    def _edge(self, cell: Array, side: int, at_end: Array, end: Array) -> Array:
        xp = namespace(cell)
        if self.step is None:
            return xp.astype(gather(self.nodes, xp.astype(cell, xp.int64) + side), end.dtype)
        return xp.where(at_end, end, (self.origin + side * self.step) + xp.astype(cell, end.dtype) * self.step)


class Place(NamedTuple):
    """A latitude and a longitude on the axes, their cells, and their tile.

    If that is `held`, it starts at `first` in the table of heights, and the cell's south-west corner is at `node`.
    """

    degrees: tuple[Array, Array]
    cells: tuple[Array, Array]
    tile: Array
    held: Array
    first: Array
    node: Array


class Tiles(NamedTuple):
    """Tiles are numbered by rows of `across`. `slots` has each one's place in `heights` counted from 1, or else 0.

    `filled` lies as `heights` does, and marks the cells that touch a filled void; `any_filled` is 0 until one does,
    and then 1. Holes are `hole_level` metres high. Cells are `coarse` if float32 degrees place a ray to a small part
    of one.
    """

    latitude: AxisTable
    longitude: AxisTable
    across: Array
    hole_level: Array
    slots: Array
    heights: Array
    filled: Array
    any_filled: Array
    coarse: bool

    def place(self, latitude: Array, longitude: Array) -> Place:
        xp = namespace(latitude)
        longitude = longitude - 360.0 * xp.floor((longitude - self.longitude.start) * (1 / 360))
        row, column = self.latitude.cell_at(latitude), self.longitude.cell_at(longitude)
        tile = (row >> TILE_BITS) * self.across + (column >> TILE_BITS)
        slot = xp.astype(gather(self.slots, tile), xp.int32)
        first = xp.where(slot > 0, slot - 1, slot) * TILE_LENGTH
        node = first + (row & (TILE - 1)) * (TILE + 1) + (column & (TILE - 1))
        return Place((latitude, longitude), (row, column), tile, slot > 0, first, node)

    def top(self, place: Place, bits: int) -> Array:
        """The top of the box of 2 ** bits cells that holds a place."""
        row, column = ((cell & (TILE - 1)) >> bits for cell in place.cells)
        index = place.first + row * (TILE >> bits) + column + _BOX_STARTS[bits]
        return gather(self.heights, index)

    def corners(self, place: Place) -> tuple[list[Array], Array]:
        """A cell's heights in the south-west, south-east, north-west and north-east, and whether it is a hole."""
        xp = namespace(place.node)
        rows = [xp.astype(start, xp.int64) for start in (place.node, place.node + (TILE + 1))]
        corners = [gather(self.heights, row + column) for row in rows for column in (0, 1)]
        hole = xp.isnan(corners[0] + corners[1] + corners[2] + corners[3])
        return [xp.where(hole, self.hole_level, corner) for corner in corners], hole

    def is_filled(self, node: Array) -> Array:
        return gather(self.filled, node * self.any_filled) != 0  # most DEMs have none, and are spared the cache misses
