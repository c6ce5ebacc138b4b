"""Many tiles as one grid. A tile's file is open only while its heights are being read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped
from gpugeo.swath.surfaces.terrain.axes import Axis, Indices, require_size
from gpugeo.swath.surfaces.terrain.height_grid import GridReader, HeightGrid, Heights, StoredGrid
from gpugeo.swath.surfaces.terrain.tables import TILE

_OPEN_FILES = 16
#: Empty nodes all round. What lies outside a grid shares its last `TILE`, and rays there should open no file.
_MARGIN = TILE + 4
#: A place within this part of a cell from a tile's node is that node: files round their coordinates.
_ON_NODE = 0.01


class Extent(NamedTuple):
    """Degrees of a tile's first and last node along one axis, and between its nodes."""

    first: float
    last: float
    step: float

    @staticmethod
    def of(axis: Axis) -> "Extent":
        nodes = axis.nodes[axis.source >= 0][: axis.source.max() + 1]  # the first longitude comes again at the end
        return Extent(float(nodes[0]), float(nodes[-1]), float(np.median(np.diff(nodes))))


class Piece(NamedTuple):
    """One of the tiles, and how to read its header again."""

    latitude: Extent
    longitude: Extent
    grid: Callable[[], HeightGrid]


class Mosaic:
    """An even grid with the step of the finest tile. Where tiles overlap, the first that has a height gives it."""

    def __init__(self, pieces: Sequence[Piece], name: str) -> None:
        self._grids = [piece.grid for piece in pieces]
        self._rows, self._columns = (np.array([piece[axis] for piece in pieces]) for axis in (0, 1))
        (south, north, down), (west, east, across) = _lattice(self._rows), _lattice(_side_by_side(self._columns))
        shape = round((north - south) / down) + 1, round((east - west) / across) + 1
        require_size(shape, name)
        latitude = south + down * np.arange(-_MARGIN, shape[0] + _MARGIN)
        self.latitude = latitude[np.abs(latitude) < 90 + down * 1e-4]
        turn = round(360 / across)
        before = min(max((turn - shape[1]) // 2, 0), _MARGIN)
        self.longitude = west + across * np.arange(-before, min(shape[1] + _MARGIN, turn - before))

    @contextmanager
    def open(self) -> Iterator[StoredGrid]:
        files: dict[int, tuple[ExitStack, GridReader]] = {}

        def reader(number: int) -> GridReader:
            if number not in files:
                if len(files) == _OPEN_FILES:
                    files.pop(next(iter(files)))[0].close()
                stack, grid = ExitStack(), self._grids[number]()
                files[number] = stack, stack.enter_context(grid.open())
            return files[number][1]

        try:
            yield StoredGrid("", self.latitude, self.longitude, lambda *window: self._read(reader, *window))
        finally:
            for stack, _ in files.values():
                stack.close()

    def _read(self, reader: Callable[[int], GridReader], rows: slice, columns: slice) -> Heights:
        """A coarser tile also gives its edge to the nodes between it and its neighbour, where nothing else does."""
        latitude, longitude = self.latitude[rows], self.longitude[columns]
        heights = np.full((len(latitude), len(longitude)), np.nan)
        (near,) = np.nonzero(_overlap(self._rows, latitude) & _overlap(self._columns, longitude))
        for margin in _ON_NODE, 1 - _ON_NODE:
            for number in near.tolist():
                down, north = _within(Extent(*self._rows[number]), latitude, margin)
                across, east = _within(Extent(*self._columns[number]), longitude, margin)
                if np.isnan(so_far := heights[window := np.ix_(down, across)]).any():
                    found = reader(number).interpolated(north, east, _ON_NODE)
                    heights[window] = np.where(np.isnan(so_far), found, so_far)
        return heights


def _side_by_side(columns: Floats) -> Floats:
    """Extents in longitude, with whole turns added so that the widest gap between them lies outside."""
    columns = columns - np.outer(columns[:, 0] // 360 * 360, [1, 1, 0])
    starts, ends = columns[np.argsort(columns[:, 0]), :2].T
    reached = np.maximum.accumulate(np.append(ends.max() - 360, ends[:-1]))
    return columns + np.outer(columns[:, 0] < starts[np.argmax(starts - reached)], [360, 360, 0])


def _lattice(extents: Floats) -> Extent:
    """The nodes of the finest of some tiles, continued over all of them."""
    first, _, step = extents[np.argmax(extents[:, 2] < extents[:, 2].min() * 1.001)]
    exact = 360 / max(round(360 / step), 1)
    step = exact if abs(exact - step) < 1e-7 * step else step
    before, after = (first - extents[:, 0].min()) / step, (extents[:, 1].max() - first) / step
    return Extent(first - np.floor(before + _ON_NODE) * step, first + np.floor(after + _ON_NODE) * step, step)


def _overlap(extents: Floats, degrees: Floats) -> NDArray[np.bool_]:
    first, last, step = extents.T
    apart = wrapped((first + last - degrees[0] - degrees[-1]) / 2)
    return np.abs(apart) < (last - first + degrees[-1] - degrees[0]) / 2 + step


def _within(extent: Extent, degrees: Floats, margin: float) -> tuple[Indices, Floats]:
    """Which places are within `margin` cells of a tile, and the nearest places on it."""
    degrees = wrapped(degrees, (extent.first + extent.last) / 2)
    nearest = np.clip(degrees, extent.first, extent.last)
    (chosen,) = np.nonzero(np.abs(nearest - degrees) <= margin * extent.step)
    return chosen, nearest[chosen]
