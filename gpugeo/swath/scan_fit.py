"""The pose during each scan as polynomials of time, and the test of whether they are good enough.

Polynomials pass if they move no ray by more than 1 mm as far out as the horizon. That is within 5 cm on the ground up
to a zenith angle of 88.8 degrees. A scan that passes in one piece is *smooth*. Measured attitude and rounded state
vectors change their rate at each sample, so a scan with one sample inside it is fitted in two pieces, up to that
instant and after it; if both pass it is *kinked*. Other scans are *rough*, and are evaluated from the tables at every
pixel.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.base import Backend
from gpugeo.backends.tree import Record
from gpugeo.geometry.arrays import Array, Floats, namespace
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.knots import Knots, Row, distinct
from gpugeo.geometry.polynomial import chebyshev_nodes, fit, horner
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.swath.state import Pose, State, Trajectory

TOLERANCE = 1e-3
_NODES = chebyshev_nodes(5, ends=True)
#: Seconds of scan up to which a quadratic follows a low orbit within the tolerance; longer scans take a cubic.
_QUADRATIC_REACH = 1.0
#: A change of rate during a piece takes the angle at most this part of (the change x the piece's length) off the fit.
_KINK_RESPONSE = 0.25
#: Seconds at each end of a piece in which a kink is not counted, as times are rounded. The nodes still see its effect.
_CLEARANCE = 2e-6
#: Seconds that a piece reaches from its kink at least, beyond the scan if need be.
_SHORTEST_PIECE = 2e-4


class Layout(NamedTuple):
    """How a piece of time is held in a row: its middle, 1 over half its length, then each vector's coefficients.

    The vectors are the body's x and y axes, the position, the velocity over that of light, the Sun, and the Moon.
    """

    degree: int
    moon: bool

    @property
    def degrees(self) -> tuple[int, ...]:
        """The last three act on the ground point far more weakly, or not at all, and do with one degree less."""
        return (self.degree,) * 3 + (self.degree - 1,) * (2 + self.moon)

    @property
    def width(self) -> int:
        return 2 + 3 * sum(degree + 1 for degree in self.degrees)

    def pose(self, row: Any, offset: Array) -> Pose:
        """The pose that a row gives, `offset` seconds into its scan."""
        place, columns = (offset - row[0]) * row[1], itertools.count(2)
        x, y, position, beta, sun, *moon = (
            horner([Vector(*(row[next(columns)] for _ in range(3))) for _ in range(degree + 1)], place)
            for degree in self.degrees
        )
        return Pose(position, Matrix(x, y, x.cross(y)), beta, sun, moon[0] if moon else None)


class ScanFit(NamedTuple):
    """The table of polynomials, and the number of each scan's row. A `kinked` scan also has the row after it."""

    table: Array
    first: Array
    layout: Layout
    kinked: bool = False

    def pose(self, offset: Array) -> Pose:
        """The pose `offset` seconds into each scan."""
        row = Row(self.table, self.first * self.layout.width)
        if not self.kinked:
            return self.layout.pose(row, offset)
        later = Row(self.table, (self.first + 1) * self.layout.width)
        return self.layout.pose(_Either(offset >= later[0] - 1.0 / later[1], later, row), offset)


class _Either:
    """One row where a condition holds, and another elsewhere."""

    def __init__(self, condition: Array, chosen: Row, other: Row) -> None:
        self._condition, self._chosen, self._other = condition, chosen, other

    def __getitem__(self, column: int) -> Array:
        return namespace(self._condition).where(self._condition, self._chosen[column], self._other[column])


class FittedScans(NamedTuple):
    """A fit and a column of the scans' times, on the back end; and the kind of each scan, on the host."""

    fit: ScanFit
    times: Array
    smooth: NDArray[np.bool_]
    rough: NDArray[np.bool_]

    def only(self, part: slice, backend: Backend) -> "FittedScans":
        with backend.active():
            first, times = (backend.asarray(column[part]) for column in (self.fit.first, self.times))
        return FittedScans(self.fit._replace(first=first), times, self.smooth[part], self.rough[part])


def row_changes(knots: Any) -> Floats:
    """The times at which any table in a nest of host arrays goes on to its next row, ascending."""
    if isinstance(knots, Knots):
        return knots.starts[1:]
    return distinct(np.empty(0), *map(row_changes, knots)) if isinstance(knots, tuple) else np.empty(0)


def fit_scans(
    backend: Backend,
    trajectory: Trajectory,
    times: Floats,
    window: tuple[float, float],
    samples: Iterable[Floats],
    *,
    moon: bool,
) -> FittedScans:
    """Fit the scans that start at `times` over a window of seconds.

    `samples` are series of ascending times at which there may be kinks. A scan is split by the first series that has
    just one within it.
    """
    layout = Layout(2 if window[1] - window[0] <= _QUADRATIC_REACH else 3, moon)
    offsets = _lone(times, window, samples)
    split = ~np.isnan(offsets)
    if split.any():
        first = np.arange(len(times)) + np.cumsum(split) - split
        middle, half = _pieces(window, offsets, split, first)
        table, _, _, strays = _fit_pieces(backend, trajectory, np.repeat(times, 1 + split), middle, half, layout)
        rough = strays[first] | strays[first + split]
        start, number = backend.upload((times, first))
    else:
        table, start, number, rough = _fit_pieces(backend, trajectory, times, *_span(*window), layout)
    return FittedScans(ScanFit(table, number.reshape(-1, 1), layout), start.reshape(-1, 1), ~(rough | split), rough)


def _fit_pieces(
    backend: Backend, trajectory: Trajectory, times: Floats, middle: Floats, half: Floats, layout: Layout
) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """The table, and the pieces' times and numbers, on the back end; and which pieces fail the test, on the host."""
    start, middle, half, node = backend.upload((*np.atleast_2d(times, middle, half), np.array(_NODES)[:, None]))
    with backend.active():
        number = backend.xp.arange(len(times), dtype=np.int64)[None]
    poses = backend.evaluate(sample_nodes, trajectory, start, middle, half, node, layout.moon)
    tables = tuple(poses[index].reshape(-1) for index in range(len(_NODES)))
    table, strays = backend.evaluate(fit_nodes, tables, number, middle, half, layout)
    return table.reshape(-1), start, number, backend.to_host(strays)[0]


def _lone(times: Floats, window: tuple[float, float], samples: Iterable[Floats]) -> Floats:
    """Seconds into each scan of the sample that splits it, or NaN."""
    lone = np.full(len(times), np.nan)
    reach = np.fmin.reduce(times, initial=np.inf) + window[0], np.fmax.reduce(times, initial=-np.inf) + window[1]
    for series in samples:
        if len(near := series[slice(*np.searchsorted(series, reach, side="right"))]):
            first, last = (np.searchsorted(near, times + edge, side="right") for edge in window)
            lone = np.where(np.isnan(lone) & (last - first == 1), near.take(first, mode="clip") - times, lone)
    return lone


def _pieces(window: tuple[float, float], offsets: Floats, split: NDArray[np.bool_], first: NDArray[np.int64]) -> Floats:
    """The `_span` of each piece, given where each scan is split and the number of its first piece."""
    spans, offsets = np.empty((2, len(first) + np.count_nonzero(split))), offsets[split]
    spans.T[:] = _span(*window)
    spans[:, first[split]] = _span(np.minimum(window[0], offsets - _SHORTEST_PIECE), offsets)
    spans[:, first[split] + 1] = _span(offsets, np.maximum(window[1], offsets + _SHORTEST_PIECE))
    return spans


def _span(start: Array, end: Array) -> tuple[Array, Array]:
    """The middle of a piece of time, and half its length."""
    return (start + end) / 2, np.maximum((end - start) / 2, 1e-9)


def sample_nodes(trajectory: Trajectory, time: Array, middle: Array, half: Array, node: Array, moon: bool) -> Record:
    """Kernel: the kinks so far (without and with those at the ends) and a `Layout`'s vectors, over (node, piece)."""
    state = State(trajectory, time, middle + half * node)
    inside = State(trajectory, time, middle + namespace(half).maximum(half - _CLEARANCE, half * 0.5) * node)
    position, body, beta, sun, seen_moon = state.pose(moon=moon)
    kinks = half * 0.0 + inside.orientation.kinks, state.kinks
    return Record(itertools.chain(kinks, body.x, body.y, position, beta, sun, seen_moon or ()))


def fit_nodes(
    samples: tuple[Array, ...], number: Array, middle: Array, half: Array, layout: Layout
) -> tuple[Record, Array]:
    """Kernel: the row of each piece, and whether it fails the test, from a table of `sample_nodes` for each node."""
    xp, nodes = namespace(half), [Row(table, number * (2 + 3 * len(layout.degrees))) for table in samples]
    row, squares, errors = Record([middle, 1.0 / half]), [], []
    for index, degree in enumerate(layout.degrees):
        components = ([node[2 + 3 * index + axis] for node in nodes] for axis in range(3))
        coefficients, error = zip(*(fit(_NODES, values, degree) for values in components), strict=True)
        powers = list(map(Vector, *coefficients))
        row += itertools.chain(*powers)
        squares.append(powers[0].dot(powers[0]))
        errors.append(Vector(*error).norm())

    x, y, position, aberration, sun = errors[:5]
    inner_kinks, kinks = (nodes[-1][column] - nodes[0][column] for column in (0, 1))
    turn = xp.sqrt(x * x + y * y + (x + y) * (x + y)) + aberration + inner_kinks * half * (2 * _KINK_RESPONSE)
    horizon = xp.sqrt(xp.abs(squares[2] - WGS84.semiminor_axis**2))
    # A change of flags counts as a kink of 1, and only a rough scan gets the flags of each pixel.
    return row, ~((position + turn * horizon < TOLERANCE) & (sun * sun < 1e-14 * squares[4]) & (kinks < 0.5))
