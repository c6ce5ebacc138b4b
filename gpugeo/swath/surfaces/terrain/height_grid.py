"""A latitude-longitude grid of heights, however it is stored, as nodes that cover the whole globe."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError

Heights = NDArray[np.float64]
Indices = NDArray[np.int64]
#: Gives metres for some of a file's rows and columns, as (latitude, longitude), with NaN for holes.
Read = Callable[[slice, slice], Heights]

#: The `source` of a node beyond the edge of the stored grid, and of the poles where they close a global grid.
OUTSIDE, SOUTH_POLE, NORTH_POLE = -1, -2, -3
#: The most rows or columns that are read at once.
_WINDOW = 1024
#: Places that are closer than this part of a cell are the same.
_SAME = 1e-3


class StoredGrid(NamedTuple):
    """A variable of an open file, with its degrees in the order stored."""

    variable: str
    latitude: NDArray[np.float64]
    longitude: NDArray[np.float64]
    read: Read


class Axis(NamedTuple):
    """Ascending degrees from pole to pole or once round, and the stored row or column of each."""

    nodes: NDArray[np.float64]
    source: Indices

    def bracket(self, degrees: NDArray[np.float64]) -> tuple[Indices, Heights]:
        """The nodes below the places followed by those above, and the weights of the latter."""
        cell = np.clip(np.searchsorted(self.nodes, degrees, side="right") - 1, 0, len(self.nodes) - 2)
        below, above = degrees - self.nodes[cell], self.nodes[cell + 1] - degrees
        # A place on a node does not depend on the neighbour, which may be a hole.
        return np.concatenate([cell + (above < 1e-9), cell + (below >= 1e-9)]), below / (below + above)


def _ascending(stored: NDArray[Any], what: str, period: float | None = None) -> Axis:
    """Check and order a coordinate. Even steps that were rounded to float32 (by up to 1.7 m) are made even again."""
    if len(stored) < 2 or not np.isfinite(stored).all():
        raise InputError(f"{what} must be two or more numbers, with none missing")
    nodes, source = stored.astype(np.float64), np.arange(len(stored))
    steps = np.diff(nodes)
    if period and not (np.all(steps > 0) or np.all(steps < 0)):
        nodes = np.unwrap(nodes, period=period)
    if nodes[-1] < nodes[0]:
        nodes, source = nodes[::-1], source[::-1]
    if not np.all(np.diff(nodes) > 0):
        raise InputError(f"{what} must rise or fall throughout")
    if np.array_equal(stored.astype(np.float32), stored):
        place = np.arange(len(nodes)) - (len(nodes) - 1) / 2
        even = nodes.mean() + place * (np.sum(place * nodes) / np.sum(place * place))
        if 1e-12 < np.abs(even - nodes).max() <= np.spacing(np.float32(np.abs(stored).max())):
            nodes = even
    return Axis(nodes, source)


def globe_axes(latitude: NDArray[Any], longitude: NDArray[Any], name: str) -> tuple[Axis, Axis]:
    """The axes of a grid with these stored coordinates, continued over the rest of the globe.

    >>> rows, columns = globe_axes(np.array([60.0, 0, -60]), np.array([0.0, 120, 240, 360]), "dem.nc")
    >>> rows.nodes.tolist(), rows.source.tolist(), columns.source.tolist()
    ([-90.0, -60.0, 0.0, 60.0, 90.0], [-2, 2, 1, 0, -3], [0, 1, 2, 0])
    """
    nodes, source = _ascending(longitude, f"{name}: the longitudes", period=360.0)
    if np.abs(nodes).max() > 720:
        raise InputError(f"{name}: the longitudes reach {np.abs(nodes).max():g}, so they are not degrees")
    steps, end = np.diff(nodes), nodes[0] + 360.0
    first_turn = nodes < end - _SAME * steps.min()
    nodes, source = nodes[first_turn], source[first_turn]
    closed = end - nodes[-1] < 1.5 * steps.max()
    if not closed:
        nodes, source = np.append(nodes, (nodes[-1] + end) / 2), np.append(source, OUTSIDE)
    columns = Axis(np.append(nodes, end), np.append(source, source[0]))

    nodes, source = _ascending(latitude, f"{name}: the latitudes")
    steps = np.diff(nodes)
    nodes = np.where(np.abs(np.abs(nodes) - 90.0) < _SAME * steps.min(), np.copysign(90.0, nodes), nodes)
    if np.abs(nodes).max() > 90.0:
        raise InputError(f"{name}: the latitudes reach {np.abs(nodes).max():g} degrees, beyond the pole")
    if nodes[0] > -90.0:
        capped = closed and nodes[0] + 90.0 < (1 + _SAME) * steps[0]
        nodes, source = np.append(-90.0, nodes), np.append(SOUTH_POLE if capped else OUTSIDE, source)
    if nodes[-1] < 90.0:
        capped = closed and 90.0 - nodes[-1] < (1 + _SAME) * steps[-1]
        nodes, source = np.append(nodes, 90.0), np.append(source, NORTH_POLE if capped else OUTSIDE)
    return Axis(np.ascontiguousarray(nodes), source), columns


@dataclass(frozen=True, eq=False)
class HeightGrid:
    """A grid in a file. `name` is for messages and `provenance` for outputs; `limits` bound its plausible metres."""

    name: str
    latitude: Axis
    longitude: Axis
    open_file: Callable[[], AbstractContextManager[StoredGrid]]
    limits: tuple[float, float]
    provenance: Mapping[str, Any]

    @contextmanager
    def open(self) -> Iterator[GridReader]:
        with self.open_file() as stored:
            yield GridReader(self, stored.read)


class GridReader:
    """A grid whose file is open."""

    def __init__(self, grid: HeightGrid, read: Read) -> None:
        self._grid, self._read = grid, read
        self._pole = cache(self._mean_of_row)

    def at_nodes(self, rows: Indices, columns: Indices) -> Heights:
        """Metres at these nodes of the axes. A pole that the file lacks has the mean of the row around it."""
        grid = self._grid
        stored_rows, stored_columns = grid.latitude.source[rows], grid.longitude.source[columns]
        heights = np.full((len(rows), len(columns)), np.nan)
        for down, row_window, row_picks in _windows(stored_rows):
            for across, column_window, column_picks in _windows(stored_columns):
                try:
                    window = self._read(row_window, column_window)[row_picks][:, column_picks]
                except OSError as error:  # or another file that is open around this one would get the blame
                    raise InputError(f"{grid.name}: cannot be read: {error.__cause__ or error}") from None
                heights[(down, across) if slice in (type(down), type(across)) else np.ix_(down, across)] = window
        lowest, highest = grid.limits
        if (wrong := (heights < lowest) | (heights > highest)).any():
            row, column = np.argwhere(wrong)[0]
            latitude, longitude = grid.latitude.nodes[rows[row]], grid.longitude.nodes[columns[column]]
            raise InputError(
                f"{grid.name}: the height {heights[row, column]:g} m at latitude {latitude:g}, longitude {longitude:g}"
                f" is not from {lowest:g} to {highest:g} m; does the file state its units and its fill value?"
            )
        for pole, ring in ((SOUTH_POLE, 1), (NORTH_POLE, len(grid.latitude.nodes) - 2)):
            if pole in stored_rows:
                heights[stored_rows == pole] = self._pole(ring)
        return heights

    def interpolated(self, latitude: NDArray[np.float64], longitude: NDArray[np.float64]) -> Heights:
        """Metres, bilinear, at each of these latitudes with each of these longitudes."""
        west = self._grid.longitude.nodes[0]
        rows, north = self._grid.latitude.bracket(latitude)
        columns, east = self._grid.longitude.bracket(west + (longitude - west) % 360.0)
        (rows, row_picks), (columns, column_picks) = (np.unique(each, return_inverse=True) for each in (rows, columns))
        left, right = np.split(self.at_nodes(rows, columns)[:, column_picks], 2, axis=1)
        below, above = np.split((left + (right - left) * east)[row_picks], 2)
        return below + (above - below) * north[:, None]

    def _mean_of_row(self, row: int) -> float:
        heights = self.at_nodes(np.array([row]), np.arange(len(self._grid.longitude.nodes) - 1))
        known = heights[~np.isnan(heights)]
        return float(known.mean()) if len(known) else np.nan


def _windows(source: Indices) -> Iterator[tuple[Any, slice, Any]]:
    """Cover the stored ones of some indices with short slices: each one's places in `source`, and in the slice."""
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
        if np.all(np.diff(indices) == step):
            return slice(indices[0], indices[-1] + step if indices[-1] + step >= 0 else None, step)
    return indices
