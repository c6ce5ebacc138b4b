"""Small voids in a DEM, such as radar shadows, filled from their rims."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.swath.surfaces.terrain.axes import OUTSIDE, Axis
from gpugeo.swath.surfaces.terrain.height_grid import GridReader, HeightGrid, Heights

#: A void is small if it spans at most this many degrees each way, which count as no fewer and no more nodes than these.
_DEGREES, _NODES = 0.1, (4, 128)


def without_voids(grid: HeightGrid, reader: GridReader, rows: range, columns: range) -> tuple[Heights, Any]:
    """The heights at some nodes with small voids filled, and which nodes those are, or None.

    A void that runs over the edge of these nodes is read whole, so that all tiles fill it alike.
    """
    heights = reader.at_nodes(rows, columns)
    if not np.isnan(heights.max()) or np.isnan(heights).all():
        return heights, None
    if not (holes := _holes(grid, heights, rows, columns)).any():
        return heights, None
    most = _most_nodes(grid.latitude), _most_nodes(grid.longitude)
    asked: Any = ...
    voids = _small_voids(holes, most, asked)
    if voids[[0, -1]].any() or voids[:, [0, -1]].any():
        rows, columns = (range(it.start - more, it.stop + more) for it, more in zip((rows, columns), most, strict=True))
        heights, asked = reader.at_nodes(rows, columns), np.s_[most[0] : -most[0], most[1] : -most[1]]
        voids = _small_voids(_holes(grid, heights, rows, columns), most, asked)
    if not voids.any():
        return heights[asked], None
    heights[voids] = _stretched_over(heights, voids)
    return heights[asked], voids[asked]


def _most_nodes(axis: Axis) -> int:
    middle = len(axis.nodes) // 2
    step = np.median(np.diff(axis.nodes[max(middle - 8, 0) : middle + 9]))
    return int(np.clip(_DEGREES / step + 1e-3, *_NODES))


def _holes(grid: HeightGrid, heights: Heights, rows: range, columns: range) -> NDArray[np.bool_]:
    """Which of some nodes have no height, though they are inside the grid."""
    holes, (down, across) = np.isnan(heights), grid.indices(rows, columns)
    holes[grid.latitude.source[down] == OUTSIDE] = holes[:, grid.longitude.source[across] == OUTSIDE] = False
    return holes


def _small_voids(holes: NDArray[np.bool_], most: tuple[int, int], asked: Any) -> NDArray[np.bool_]:
    """The nodes of the small voids that reach into the part `asked`."""
    from scipy import ndimage

    labels, count = ndimage.label(holes, np.ones((3, 3)))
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
