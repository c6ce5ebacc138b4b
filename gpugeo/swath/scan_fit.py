"""The pose during each scan as polynomials of time, and the test of whether they are good enough.

A scan is *smooth* if the polynomials move no ray by more than 1 mm as far out as the horizon. That is within 5 cm on
the ground up to a zenith angle of 88.8 degrees. Measured attitude changes its rate at each sample, so a scan with one
sample inside it is *kinked*: the body gets one polynomial up to that instant and another after it, under the same
test. Other scans are *rough*, and are evaluated from the tables at every pixel.
"""

import itertools
from collections.abc import Iterator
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
#: A change of rate during a scan takes the angle at most this part of (the change x the scan's length) off the fit.
_KINK_RESPONSE = 0.25
#: Seconds by which a piece keeps clear of its kink, for the rounding of times, and the least that it reaches from it.
_CLEARANCE, _SHORTEST_PIECE = 2e-6, 2e-4


class Layout(NamedTuple):
    """How a piece of time is held in a row: its middle, 1 over half its length, then each vector's coefficients.

    The vectors are the body's three axes, the position, the velocity over that of light, the Sun, and the Moon.
    """

    degree: int
    moon: bool

    @property
    def degrees(self) -> tuple[int, ...]:
        """The last three act on the ground point far more weakly, or not at all, and do with one degree less."""
        return (self.degree,) * 4 + (self.degree - 1,) * (2 + self.moon)

    @property
    def width(self) -> int:
        return 2 + 3 * sum(degree + 1 for degree in self.degrees)

    def vectors(self, row: Any, offset: Array) -> Iterator[Vector]:
        """The vectors of a row, `offset` seconds into its scan."""
        x, columns = (offset - row[0]) * row[1], itertools.count(2)
        for degree in self.degrees:
            yield horner([Vector(*(row[next(columns)] for _ in range(3))) for _ in range(degree + 1)], x)


class ScanFit(NamedTuple):
    """The table of polynomials, and for each scan where its row starts."""

    table: Array
    first: Array
    layout: Layout

    def pose(self, offset: Array) -> Pose:
        """The pose `offset` seconds into each scan."""
        x, y, z, position, beta, sun, *moon = self.layout.vectors(Row(self.table, self.first), offset)
        return Pose(position, Matrix(x, y, z), beta, sun, moon[0] if moon else None)


class KinkedFit(NamedTuple):
    """The fit of whole scans, their start times, the time of each one's kink, and where its two more rows start."""

    whole: ScanFit
    time: Array
    kink: Array
    first: Array

    def pose(self, offset: Array) -> Pose:
        table, _, layout = self.whole
        # This is the very comparison by which the attitude's table would choose its row.
        row = _Either(self.time + offset >= self.kink, Row(table, self.first + layout.width), Row(table, self.first))
        x, y = itertools.islice(layout.vectors(row, offset), 2)
        return self.whole.pose(offset)._replace(body=Matrix(x, y, x.cross(y)))


class _Either:
    """One row where a condition holds, and another elsewhere."""

    def __init__(self, condition: Array, chosen: Row, other: Row) -> None:
        self._condition, self._chosen, self._other = condition, chosen, other

    def __getitem__(self, column: int) -> Array:
        return namespace(self._condition).where(self._condition, self._chosen[column], self._other[column])


class FittedScans(NamedTuple):
    """The `table` of polynomials on the back end. The rest is on the host, with an element for each scan.

    `first` and `first_piece` are where the rows of `ScanFit` and of `KinkedFit` start.
    """

    table: Array
    layout: Layout
    first: NDArray[np.int64]
    first_piece: NDArray[np.int64]
    kink: Floats
    smooth: NDArray[np.bool_]
    rough: NDArray[np.bool_]

    def only(self, part: slice) -> "FittedScans":
        return FittedScans(self.table, self.layout, *(array[part] for array in self[2:]))


def row_changes(knots: Any) -> Floats:
    """The times at which any table in a nest of host arrays goes on to its next row, ascending."""
    if isinstance(knots, Knots):
        return knots.starts[1:]
    return distinct(np.empty(0), *map(row_changes, knots)) if isinstance(knots, tuple) else np.empty(0)


def fit_scans(
    backend: Backend, trajectory: Trajectory, times: Floats, window: tuple[float, float], kinks: Floats, *, moon: bool
) -> FittedScans:
    """Fit the scans that start at `times` over a window of seconds, given when the attitude may have `kinks`."""
    count, layout = len(times), Layout(2 if window[1] - window[0] <= _QUADRATIC_REACH else 3, moon)
    kinked, kink = _lone_kinks(times, window, kinks)
    pieces = _pieces(times, window, kinked, kink[kinked] - times[kinked])
    numbers = np.arange(pieces.shape[1])
    start, middle, half, number, node = backend.upload((*pieces[:, None], numbers[None], np.array(_NODES)[:, None]))
    samples = backend.evaluate(sample_nodes, trajectory, start, middle, half, node, moon)
    tables = tuple(samples[index].reshape(-1) for index in range(len(_NODES)))
    table, errors = backend.evaluate(fit_nodes, tables, number, middle, half, layout)
    orbit, body = backend.to_host(errors)[0].T
    smooth, first_piece = orbit[:count] + body[:count] < TOLERANCE, np.zeros(count, np.int64)
    rough = ~smooth
    # A kinked scan takes its third axis from the other two, which may double the error.
    rough[kinked] &= ~(orbit[kinked] + 2 * np.maximum(body[count::2], body[count + 1 :: 2]) < TOLERANCE)
    first_piece[kinked] = numbers[count::2] * layout.width
    return FittedScans(table.reshape(-1), layout, numbers[:count] * layout.width, first_piece, kink, smooth, rough)


def _lone_kinks(times: Floats, window: tuple[float, float], kinks: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Which scans have just one of the kinks, and the first kink after the start of each scan."""
    if not len(kinks):
        return np.empty(0, np.intp), times
    first, last = (np.searchsorted(kinks, times + edge, side="right") for edge in window)
    return np.flatnonzero(last - first == 1), kinks.take(first, mode="clip")


def _pieces(times: Floats, window: tuple[float, float], kinked: NDArray[np.intp], offsets: Floats) -> Floats:
    """Rows of scan times, middles and half lengths: each whole scan, then both sides of each kinked one's `offsets`."""
    count, pieces = len(times), np.empty((3, len(times) + 2 * len(kinked)))
    before = np.minimum(window[0], offsets - _SHORTEST_PIECE), offsets - _CLEARANCE
    after = offsets + _CLEARANCE, np.maximum(window[1], offsets + _SHORTEST_PIECE)
    for part, starts, (first, last) in (
        (pieces[:, :count], times, window),
        (pieces[:, count::2], times[kinked], before),
        (pieces[:, count + 1 :: 2], times[kinked], after),
    ):
        part[0], part[1], part[2] = starts, (first + last) / 2, np.maximum((last - first) / 2, 1e-9)
    return pieces


def sample_nodes(trajectory: Trajectory, time: Array, middle: Array, half: Array, node: Array, moon: bool) -> Record:
    """Kernel: the kinks so far and the vectors of a `Layout`, over (node, piece)."""
    state = State(trajectory, time, middle + half * node)
    position, body, beta, sun, seen_moon = state.pose(moon=moon)
    return Record([state.kinks, *itertools.chain(*body, position, beta, sun, seen_moon or ())])


def fit_nodes(
    samples: tuple[Array, ...], number: Array, middle: Array, half: Array, layout: Layout
) -> tuple[Record, Record]:
    """Kernel: the row of each piece, from a table of `sample_nodes` for each node.

    With it come the metres by which the fit of the orbit, and that of the body, may move a ray.
    """
    xp, nodes = namespace(half), [Row(table, number * (1 + 3 * len(layout.degrees))) for table in samples]
    row, sizes, errors = Record([middle, 1.0 / half]), [], []
    for index, degree in enumerate(layout.degrees):
        components = ([node[1 + 3 * index + axis] for node in nodes] for axis in range(3))
        coefficients, error = zip(*(fit(_NODES, values, degree) for values in components), strict=True)
        row += itertools.chain(*zip(*coefficients, strict=True))
        sizes.append(Vector(*(powers[0] for powers in coefficients)).norm())
        errors.append(Vector(*error).norm())

    horizon, kinks = xp.sqrt(xp.abs(sizes[3] * sizes[3] - WGS84.semiminor_axis**2)), nodes[-1][0] - nodes[0][0]
    body = (Vector(*errors[:3]).norm() + kinks * half * (2 * _KINK_RESPONSE)) * horizon
    # A change of flags counts as a kink of 1, and only a rough scan gets the flags of each pixel.
    orbit = xp.where((errors[5] < 1e-7 * sizes[5]) & (kinks < 0.5), errors[3] + errors[4] * horizon, np.inf)
    return row, Record([xp.astype(orbit, xp.float32), xp.astype(body, xp.float32)])
