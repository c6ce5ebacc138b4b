"""Painting a swath onto a canvas, a block of scans at a time.

A pixel is the quadrilateral that reaches halfway to its neighbours. Cells are tested against its sides on the sphere,
so neighbours leave no holes between them, and neither a pole nor the antimeridian is special.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.canvas import Canvas, Degrees, Rectangle
from gpugeo.backends.host import to_host
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.vector import Vector

_BLOCK_PIXELS = 1 << 19
_CELLS_AT_ONCE = 1 << 16
#: A step this many times as long as its neighbour and as the usual one is a gap in the swath. So is one of 10 degrees.
_GAP_RATIO, _LONGEST_STEP = 4.0, np.radians(10.0)
#: The way that a swath runs is judged over this many rows on each side, which is a scan or more of any imager.
_TREND_ROWS = 32

#: Unit vectors, with their components along the first axis.
Points = NDArray[np.float64]


def blocks_of(*arrays: Array) -> Iterator[tuple[NDArray[Any], ...]]:
    """Host blocks of arrays or datasets over (scan, pixel). Each block starts with the last scan of the one before."""
    scans, pixels = arrays[0].shape
    step = max(_BLOCK_PIXELS // max(pixels, 1), 2)
    for first in range(0, max(scans - 1, min(scans, 1)), step):
        yield tuple(to_host(array[first : first + step + 1]) for array in arrays)


def paint(canvas: Canvas, latitude: Array, longitude: Array, values: Array) -> NDArray[np.float64]:
    """The value in each cell: that of the last pixel to cover it, or NaN."""
    image, cells = (
        np.full(canvas.shape, np.nan),
        np.array(np.broadcast_arrays(*vertical_at(*canvas.centres()))).reshape(3, -1),
    )
    for block in blocks_of(latitude, longitude, values):
        north, east, shown = (np.asarray(each, float) for each in _thinned(block, canvas.cell))
        north = np.where(np.abs(north) <= 90.0, north, np.nan)
        drawn = np.isfinite(north + east + shown)
        # A pixel that is too thin to cover the centre of a cell still marks the cell that it lies in.
        row, column = (np.rint(each).astype(int) for each in canvas.place(north[drawn], east[drawn]))
        inside = (row >= 0) & (row < canvas.shape[0]) & (column >= 0) & (column < canvas.shape[1])
        image[row[inside], column[inside]] = shown[drawn][inside]
        _fill(image, canvas, cells, _corners(np.array(vertical_at(north, east)))[:, :, drawn], shown[drawn])
    image[np.isnan(cells[2]).reshape(canvas.shape)] = np.nan
    return image


def _thinned(block: tuple[NDArray[Any], ...], cell: float) -> list[NDArray[Any]]:
    """Keep scans and pixels one to two times `cell` degrees apart, the first and last included."""
    kept = []
    for axis, count in enumerate(block[0].shape):
        rows = np.linspace(0, block[0].shape[1 - axis] - 1, 9).astype(int)
        lines = np.array(vertical_at(*(each.take(rows, 1 - axis).astype(float) for each in block[:2])))
        steps = np.degrees(np.linalg.norm(np.diff(lines, axis=axis + 1), axis=0))
        steps = steps[steps > 0]
        stride = int(2 * cell / np.percentile(steps, 90)) if len(steps) else 1
        kept.append(np.append(np.arange(0, count - 1, max(stride, 1)), count - 1))
    return [each[np.ix_(*kept)] for each in block]


def _corners(points: Points) -> NDArray[np.float64]:
    """The corners of each pixel in order round it, over (corner, component, scan, pixel)."""
    before, after = _halfway(points, _flybacks(points))
    (a, b), (d, c) = _halfway(before.swapaxes(1, 2)), _halfway(after.swapaxes(1, 2))
    return np.array([a, b, c, d]).swapaxes(2, 3)


def _flybacks(points: Points) -> NDArray[np.bool_]:
    """Which steps between rows go backwards, as from a scan's last detector to the next one's first in a bow tie."""
    steps, rows = np.nan_to_num(np.diff(points, axis=1)), np.arange(points.shape[1] - 1)
    way = np.cumsum(np.pad(steps, ((0, 0), (1, 0), (0, 0))), axis=1)
    trend = way[:, np.minimum(rows + _TREND_ROWS + 1, len(rows))] - way[:, np.maximum(rows - _TREND_ROWS, 0)]
    before = steps[:, np.maximum(rows - 1, 0)]
    return (np.einsum("ijk,ijk->jk", steps, trend) < 0) & (np.einsum("ijk,ijk->jk", steps, before) < 0)


def _halfway(points: Points, gaps: Any = False) -> tuple[Points, Points]:
    """The points halfway to the row before and to the one after. Beside a gap, the other half step is mirrored."""
    half = np.full((3, points.shape[1] + 1, points.shape[2]), np.nan)
    half[:, 1:-1] = np.diff(points, axis=1) / 2
    length = 2 * np.sqrt(np.einsum("ijk,ijk->jk", half, half))
    sample = length.ravel()[:: length.size // 997 + 1]
    usual = np.median(sample[sample > 0]) if np.any(sample > 0) else 0.0
    limit = np.fmin(_GAP_RATIO * np.fmax(np.fmin(length[:-2], length[2:]), usual), _LONGEST_STEP)
    half[:, 1:-1][:, (length[1:-1] > limit) | gaps] = np.nan
    back, forth = half[:, :-1], half[:, 1:]
    back, forth = np.where(np.isnan(back), forth, back), np.where(np.isnan(forth), back, forth)
    alone = np.isnan(back)
    return np.where(alone, points, points - back), np.where(alone, points, points + forth)


def _fill(image: NDArray[np.float64], canvas: Canvas, cells: Points, corners: Any, values: NDArray[Any]) -> None:
    """Give each quadrilateral's value to the cells whose centres it holds."""
    x, y, z = corners.swapaxes(0, 1)
    latitude: Degrees = np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))
    bottom, top, left, right = np.nan_to_num(canvas.boxes(latitude, np.degrees(np.arctan2(y, x))), nan=-1.0)
    rows, columns = canvas.shape
    if not (isinstance(canvas, Rectangle) and canvas.extent[1] - canvas.extent[0] == 360.0):
        left, right = np.maximum(left, 0), np.minimum(right, columns - 1)
    bottom, left = np.ceil(np.maximum(bottom, 0)).astype(int), np.ceil(left).astype(int)
    height, width = np.floor(np.minimum(top, rows - 1)).astype(int) + 1 - bottom, np.floor(right).astype(int) + 1 - left
    counts = np.maximum(height, 0) * np.maximum(width, 0)
    totals = np.cumsum(counts)
    cuts = np.searchsorted(totals, np.arange(0, counts.sum(), _CELLS_AT_ONCE), side="right")
    for start, stop in zip(cuts, [*cuts[1:], len(counts)], strict=False):
        if start == stop:
            continue
        owner = np.repeat(np.arange(start, stop), counts[start:stop])
        up, across = np.divmod(
            np.arange(totals[start] - counts[start], totals[stop - 1]) - (totals - counts)[owner], width[owner]
        )
        cell = (bottom[owner] + up) * columns + (left[owner] + across) % columns
        centre, ring = Vector(*cells[:, cell]), [Vector(*corner) for corner in corners[:, :, start:stop]]
        sides = np.array(
            [Vector(*(part[owner - start] for part in ring[k - 1].cross(ring[k]))).dot(centre) for k in range(4)]
        )
        held = (sides.min(axis=0) * sides.max(axis=0) >= 0.0) & sides.any(axis=0)
        image.ravel()[cell[held]] = values[owner[held]]
