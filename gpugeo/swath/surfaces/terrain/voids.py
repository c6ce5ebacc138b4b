"""Small voids in a DEM, such as radar shadows, filled from their rims."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.swath.surfaces.terrain.axes import OUTSIDE, Axis, Indices
from gpugeo.swath.surfaces.terrain.height_grid import GridReader, HeightGrid, Heights

#: A void is small if it spans at most this many degrees each way, which count as no fewer and no more nodes than these.
_DEGREES, _NODES = 0.1, (4, 128)


def nodes_of(grid: HeightGrid, rows: range, columns: range) -> tuple[Indices, Indices]:
    """Indices of the axes for ranges that may run past their ends: rows stop at the poles, and columns go round."""
    last_row, turn = len(grid.latitude.nodes) - 1, len(grid.longitude.nodes) - 1
    return np.arange(rows.start, rows.stop).clip(0, last_row), np.arange(columns.start, columns.stop) % turn


def without_voids(grid: HeightGrid, reader: GridReader, rows: range, columns: range) -> tuple[Heights, Any]:
    """The heights at some nodes with small voids filled, and which nodes those are, or None.

    A void that runs over the edge of these nodes is read whole, so that all tiles fill it alike.
    """
    heights = reader.at_nodes(*nodes_of(grid, rows, columns))
    if not np.isnan(heights.max()) or (holes := np.isnan(heights)).all():
        return heights, None
    most = _most_nodes(grid.latitude), _most_nodes(grid.longitude)
    asked: Any = ...
    voids = _small_voids(grid, holes, rows, columns, most, asked)
    if voids[[0, -1]].any() or voids[:, [0, -1]].any():
        rows, columns = (range(it.start - more, it.stop + more) for it, more in zip((rows, columns), most, strict=True))
        heights, asked = reader.at_nodes(*nodes_of(grid, rows, columns)), np.s_[most[0] : -most[0], most[1] : -most[1]]
        voids = _small_voids(grid, np.isnan(heights), rows, columns, most, asked)
    if not voids.any():
        return heights[asked], None
    heights[voids] = _stretched_over(heights, voids)
    return heights[asked], voids[asked]


def _most_nodes(axis: Axis) -> int:
    middle = len(axis.nodes) // 2
    step = np.median(np.diff(axis.nodes[max(middle - 8, 0) : middle + 9]))
    return int(np.clip(_DEGREES / step + 1e-3, *_NODES))


def _small_voids(
    grid: HeightGrid, holes: NDArray[np.bool_], rows: range, columns: range, most: tuple[int, int], asked: Any
) -> NDArray[np.bool_]:
    """The nodes of the small voids that reach into the part `asked`. The ground outside the grid is no void."""
    from scipy import ndimage

    down, across = nodes_of(grid, rows, columns)
    inside = np.outer(grid.latitude.source[down] != OUTSIDE, grid.longitude.source[across] != OUTSIDE)
    labels, count = ndimage.label(holes & inside, np.ones((3, 3)))
    small, wanted = np.zeros((2, count + 1), bool)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        small[label] = all(side.stop - side.start <= limit for side, limit in zip(box, most, strict=True))
    wanted[labels[asked]] = True
    return (small & wanted)[labels]


def _stretched_over(heights: Heights, voids: NDArray[np.bool_]) -> Heights:
    """The heights that make each node of the voids the mean of its neighbours, as on a skin drawn over the rim."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import spsolve

    (rows, columns), count = np.nonzero(np.pad(voids, 1)), int(voids.sum())
    known, numbers = np.pad(heights.astype(np.float64), 1, constant_values=np.nan), np.full(np.add(voids.shape, 2), -1)
    numbers[rows, columns] = own = np.arange(count)
    around = rows + np.array([[-1], [1], [0], [0]]), columns + np.array([[0], [0], [-1], [1]])
    rim, others = known[around], numbers[around]
    linked, weights = others >= 0, (np.isfinite(rim) | (others >= 0)).sum(axis=0)
    places = np.append(own, np.nonzero(linked)[1]), np.append(own, others[linked])
    matrix = coo_array((np.append(weights, np.full(linked.sum(), -1.0)), places), shape=(count, count))
    return spsolve(matrix.tocsc(), np.nansum(rim, axis=0))
