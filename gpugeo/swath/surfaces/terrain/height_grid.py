"""A latitude-longitude grid of heights in a file, and how its nodes are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.swath.surfaces.terrain.axes import NORTH_POLE, SOUTH_POLE, Axis, Indices

Heights = NDArray[np.floating[Any]]
#: Gives metres for some of a file's rows and columns, as (latitude, longitude), with NaN for holes.
Read = Callable[[slice, slice], NDArray[Any]]
#: Some nodes of an axis.
Nodes = range | Indices

#: Metres above the ellipsoid between which all terrain lies.
FLOOR, CEILING = -13_000.0, 26_000.0
#: What a file may say that its heights are above.
ELLIPSOID, SEA_LEVEL = "the ellipsoid", "sea level"
#: The most rows or columns that are read at once.
_WINDOW = 1024
#: Numbers of this size are fills, such as the end of float32's range.
_HUGE = 1e19


class StoredGrid(NamedTuple):
    """A variable of an open file, with its degrees in the order stored.

    `packing` has the scale and offset of its stored numbers, and the metres in its unit. `doubt` is for a warning.
    It is `tagged` if the file names a fill value.
    """

    variable: str
    latitude: NDArray[np.float64]
    longitude: NDArray[np.float64]
    read: Read
    packing: tuple[float, float, float] = (1, 0, 1)
    datum: str | None = None
    doubt: str | None = None
    tagged: bool = False


class HeightGrid(NamedTuple):
    """A grid in a file, or in many. `name` is for messages and `provenance` for outputs.

    `limits` bound its plausible metres, and `fills` are metres that stand for holes though the file does not say so.
    """

    name: str
    latitude: Axis
    longitude: Axis
    open_file: Callable[[], AbstractContextManager[StoredGrid]]
    limits: tuple[float, float]
    fills: tuple[float, ...] = ()
    variable: str | None = None
    datum: str | None = None
    doubts: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = {}

    def indices(self, rows: Nodes, columns: Nodes) -> tuple[Indices, Indices]:
        """Indices of the axes for nodes that may lie past their ends: rows stop at the poles, and columns go round."""
        return _on_axis(self.latitude, rows, wraps=False), _on_axis(self.longitude, columns, wraps=True)

    @contextmanager
    def open(self) -> Iterator[GridReader]:
        with self.open_file() as stored:
            yield GridReader(self, stored.read)


class _Stored(NamedTuple):
    """Where some nodes of an axis are in the file: their `_windows`, whether those hold all, and which are poles."""

    windows: list[tuple[Any, slice, Any]]
    complete: bool
    poles: dict[int, NDArray[np.bool_]]


class GridReader:
    """A grid whose file is open."""

    def __init__(self, grid: HeightGrid, read: Read) -> None:
        self._grid, self._read = grid, read
        self._poles: dict[int, float] = {}
        self._found: dict[tuple[range, bool], _Stored] = {}

    def at_nodes(self, rows: Nodes, columns: Nodes) -> Heights:
        """Metres at these nodes of the axes. A pole that the file lacks has the mean of the row around it."""
        grid, heights = self._grid, np.empty((len(rows), len(columns)), np.float32)
        stored_rows, stored_columns = self._find(rows, wraps=False), self._find(columns, wraps=True)
        if not (stored_rows.complete and stored_columns.complete):
            heights.fill(np.nan)
        for down, row_window, row_picks in stored_rows.windows:
            for across, column_window, column_picks in stored_columns.windows:
                try:
                    window = self._read(row_window, column_window)[row_picks][:, column_picks]
                except OSError as error:  # or another file that is open around this one would get the blame
                    raise InputError(f"{grid.name}: cannot be read: {error.__cause__ or error}") from None
                with np.errstate(over="ignore"):
                    heights[(down, across) if slice in (type(down), type(across)) else np.ix_(down, across)] = window
        self._sift(heights, rows, columns)
        for pole, places in stored_rows.poles.items():
            if pole not in self._poles:
                self._poles[pole] = self._mean_of_row(1 if pole == SOUTH_POLE else len(grid.latitude.nodes) - 2)
            heights[places] = self._poles[pole]
        return heights

    def _find(self, nodes: Nodes, *, wraps: bool) -> _Stored:
        """Tiles share their ranges of rows and columns, so those are looked up once."""
        if isinstance(nodes, range) and (nodes, wraps) in self._found:
            return self._found[nodes, wraps]
        axis = self._grid.longitude if wraps else self._grid.latitude
        source = axis.source[_on_axis(axis, nodes, wraps=wraps)]
        complete = bool(source.min() >= 0)
        poles = {pole: source == pole for pole in (SOUTH_POLE, NORTH_POLE) if not complete and pole in source}
        found = _Stored(list(_windows(source)), complete, poles)
        if isinstance(nodes, range):
            self._found[nodes, wraps] = found
        return found

    def _sift(self, heights: Heights, rows: Nodes, columns: Nodes) -> None:
        """Make holes of the fills, and refuse any other height that cannot be."""
        grid, (lowest, highest) = self._grid, self._grid.limits
        least, most = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
        for fill in grid.fills:
            if least <= fill + (rounding := abs(fill) * 2e-7) and fill - rounding <= most:
                heights[np.abs(heights - fill) <= rounding] = np.nan
        if not (least < lowest or most > highest):
            return
        heights[np.abs(heights) > _HUGE] = np.nan
        if (wrong := (heights < lowest) | (heights > highest)).any():
            (row, column), (down, across) = np.argwhere(wrong)[0], grid.indices(rows, columns)
            latitude, longitude = grid.latitude.nodes[down[row]], grid.longitude.nodes[across[column]]
            raise InputError(
                f"{grid.name}: the height {heights[row, column]:g} m at latitude {latitude:g}, longitude {longitude:g}"
                f" is not from {lowest:g} to {highest:g} m; does the file state its units and its fill value?"
                " --dem-fill names the fill value of a DEM that does not"
            )

    def interpolated(
        self, latitude: NDArray[np.float64], longitude: NDArray[np.float64], on_node: float = 0
    ) -> Heights:
        """Metres, bilinear, at each of these latitudes with each of these longitudes; see `Axis.bracket`."""
        west = self._grid.longitude.nodes[0]
        rows, north = self._grid.latitude.bracket(latitude, on_node)
        columns, east = self._grid.longitude.bracket(west + (longitude - west) % 360.0, on_node)
        (rows, row_picks), (columns, column_picks) = (np.unique(each, return_inverse=True) for each in (rows, columns))
        left, right = np.split(self.at_nodes(rows, columns).astype(np.float64)[:, column_picks], 2, axis=1)
        lines = left + (right - left) * east
        below, heights = (lines.take(picks, axis=0) for picks in np.split(row_picks, 2))
        heights -= below  # in place, as these are the only large arrays
        heights *= north[:, None]
        heights += below
        return heights

    def _mean_of_row(self, row: int) -> float:
        heights = self.at_nodes(np.array([row]), np.arange(len(self._grid.longitude.nodes) - 1))
        known = heights[~np.isnan(heights)]
        return float(known.mean(dtype=np.float64)) if len(known) else np.nan


def _on_axis(axis: Axis, nodes: Nodes, *, wraps: bool) -> Indices:
    indices, last = np.arange(nodes.start, nodes.stop) if isinstance(nodes, range) else nodes, len(axis.nodes) - 1
    return indices % last if wraps else np.minimum(np.maximum(indices, 0), last)


def _windows(source: Indices) -> Iterator[tuple[Any, slice, Any]]:
    """Cover the stored ones of some indices with short slices: each one's places in `source`, and in the slice."""
    if isinstance(whole := _as_slice(source), slice) and min(source[0], source[-1]) >= 0 and len(source) <= _WINDOW:
        first = int(min(source[0], source[-1]))
        yield slice(None), slice(first, first + len(source)), slice(None, None, whole.step)
        return
    (places,) = np.nonzero(source >= 0)
    while len(places):
        first = source[places].min()
        near = source[places] < first + _WINDOW
        picks = source[places[near]] - first
        yield _as_slice(places[near]), slice(int(first), int(first + picks.max()) + 1), _as_slice(picks)
        places = places[~near]


def _as_slice(indices: Indices) -> Any:
    """The same choice as a slice if it is one, because that needs no copy."""
    for step in (1, -1):
        if indices[-1] - indices[0] == step * (len(indices) - 1) and (indices[1:] - indices[:-1] == step).all():
            return slice(indices[0], indices[-1] + step if indices[-1] + step >= 0 else None, step)
    return indices
