"""The latitudes and longitudes of a grid, however they are stored, as nodes that cover the whole globe."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats

Indices = NDArray[np.int64]

#: The `source` of a node that the stored grid does not cover, and of the poles where they close a global grid.
OUTSIDE, SOUTH_POLE, NORTH_POLE = -1, -2, -3
#: The most nodes along one axis. The equator has 1,296,000 arc seconds.
MAX_NODES = 2_000_000
#: Places that are closer than this part of a cell are the same.
_SAME = 1e-3


class Axis(NamedTuple):
    """Ascending degrees from pole to pole or once round, and the stored row or column of each."""

    nodes: Floats
    source: Indices

    def bracket(self, degrees: Floats, on_node: float = 0.0) -> tuple[Indices, Floats]:
        """The nodes below the places followed by those above, and the weights of the latter.

        A place within `on_node` cells of a node does not depend on the neighbour, which may be a hole.
        """
        cell = np.clip(np.searchsorted(self.nodes, degrees, side="right") - 1, 0, len(self.nodes) - 2)
        below, above = degrees - self.nodes[cell], self.nodes[cell + 1] - degrees
        near = np.maximum(on_node * (below + above), 1e-9)
        return np.concatenate([cell + (above < near), cell + (below >= near)]), below / (below + above)


def require_size(shape: tuple[int, ...], name: str) -> None:
    """Refuse a grid whose coordinates alone would fill the memory."""
    if max(shape) > MAX_NODES:
        raise InputError(f"{name}: {shape[0]:,} x {shape[1]:,} nodes are too many: the limit is {MAX_NODES:,} a side")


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
    if np.abs(nodes).max() < 1e6 and np.array_equal(stored.astype(np.float32), stored):
        place = np.arange(len(nodes)) - (len(nodes) - 1) / 2
        even = nodes.mean() + place * (np.sum(place * nodes) / np.sum(place * place))
        if 1e-12 < np.abs(even - nodes).max() <= np.spacing(np.float32(np.abs(stored).max())):
            nodes = even
    return Axis(nodes, source)


def _gaps(steps: Floats) -> NDArray[np.bool_]:
    """Which steps pass over ground that was cut out, as when both sides of 180 degrees are selected from a globe.

    They are half as long again as their neighbours where all others are alike, and ten times as long otherwise.
    """
    neighbours = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    others = steps[steps <= 1.5 * neighbours]
    if len(others) < 3:
        return steps > 100 * neighbours if len(steps) > 1 else steps < 0
    return steps > (1.5 if others.max() < 1.1 * others.min() else 10) * neighbours


def _with_outside(nodes: Floats, source: Indices, gaps: NDArray[np.bool_]) -> Axis:
    """Put a node that is `OUTSIDE` into each gap, a usual step in, so that an even axis stays even."""
    (after,) = np.nonzero(gaps)
    step = np.minimum((nodes[after] - nodes[0]) / np.maximum(after, 1), (nodes[after + 1] - nodes[after]) / 2)
    step = np.where(after > 0, step, (nodes[1] - nodes[0]) / 2)
    return Axis(np.insert(nodes, after + 1, nodes[after] + step), np.insert(source, after + 1, OUTSIDE))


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
    gaps = _gaps(steps)
    gaps = np.append(gaps[: len(nodes) - 1], end - nodes[-1] >= 1.5 * steps[~gaps].max())
    columns, closed = _with_outside(np.append(nodes, end), np.append(source, source[0]), gaps), not gaps.any()

    nodes, source = _ascending(latitude, f"{name}: the latitudes")
    steps = np.diff(nodes)
    nodes = np.where(np.abs(np.abs(nodes) - 90.0) < _SAME * steps.min(), np.copysign(90.0, nodes), nodes)
    if np.abs(nodes).max() > 90.0:
        raise InputError(f"{name}: the latitudes reach {np.abs(nodes).max():g} degrees, beyond the pole")
    nodes, source = _with_outside(nodes, source, _gaps(steps))
    if nodes[0] > -90.0:
        capped = closed and nodes[0] + 90.0 < (1 + _SAME) * steps[0]
        nodes, source = np.append(-90.0, nodes), np.append(SOUTH_POLE if capped else OUTSIDE, source)
    if nodes[-1] < 90.0:
        capped = closed and 90.0 - nodes[-1] < (1 + _SAME) * steps[-1]
        nodes, source = np.append(nodes, 90.0), np.append(source, NORTH_POLE if capped else OUTSIDE)
    return Axis(np.ascontiguousarray(nodes), source), columns
