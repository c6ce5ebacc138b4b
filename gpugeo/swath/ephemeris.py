"""The orbit, the Sun and the Moon as Earth-fixed polynomials of time.

Time is cut into cells of 128 s on a fixed grid, and again wherever the orbit has a break. Each piece is sampled at six
times on the host, which reproduces a low orbit to 1 mm. Four times in each quarter of an hour give the Sun and the Moon
to 0.003 arcseconds, and four also serve an orbit that is made of cubics, as a granule's is. Since the cuts do not
depend on which scans are asked for, neither do the results.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro import bodies
from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.frames import EarthRotation
from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Array, Floats, namespace
from gpugeo.geometry.knots import Knots, Row, distinct
from gpugeo.geometry.polynomial import chebyshev_nodes, fit, horner
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.sampled import SampledOrbit

CELL = 128.0
#: It divides an hour, within which the series of the Sun and the Moon are straight lines.
_SKY_CELL = 900.0
_ORBIT_NODES, _CUBIC_NODES = chebyshev_nodes(6, ends=False), chebyshev_nodes(4, ends=False)
# A row holds up to five values for the whole piece, then the coefficients of two vectors, three to a power.
_MIDDLE, _SCALE, _ERROR, _WARNING, _CHANGES = range(5)
_SIDEREAL = 2
#: Whether each vector is in the table of the sky, and whether it is the second there.
_VECTORS = {"position": (False, False), "velocity": (False, True), "sun": (True, False), "moon": (True, True)}
_SIDEREAL_RATE = 360.98564736629 / 86400  # degrees a second


def cells_of(times: NDArray[np.float64], window: tuple[float, float]) -> NDArray[np.float64]:
    """Ascending rows of a start and an end: the cells that scans touch, given their times and their pixels' window."""
    times = times[np.isfinite(times)]
    if not len(times):
        return np.array([[0.0, CELL]])
    margin = 1e-3  # for rounding in the kernels
    first, last = (_runs(np.floor((times + edge) / CELL)) for edge in (window[0] - margin, window[1] + margin))
    between = [first + step for step in range(int((window[1] - window[0] + 2 * margin) // CELL) + 1)]
    return (distinct(last, *between)[:, None] + [0, 1]) * CELL


def _runs(values: Floats) -> Floats:
    """The first of each run of equal values."""
    return values[np.append(True, values[1:] != values[:-1])]


def _pieces(cells: NDArray[np.float64], *breaks: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The starts and ends of the cells, cut at each ascending sequence of breaks."""
    edges = distinct(cells, *(each[slice(*np.searchsorted(each, [cells[0, 0], cells[-1, 1]]))] for each in breaks))
    inside = edges[:-1] < cells[np.searchsorted(cells[:, 0], edges[:-1], side="right") - 1, 1]
    return edges[:-1][inside], edges[1:][inside]


class _Sampling:
    """Pieces of time, and the Earth's rotation at some nodes of each."""

    def __init__(self, pieces: tuple[Floats, Floats], nodes: tuple[float, ...], earth: EarthOrientation) -> None:
        self.starts, self.nodes = pieces[0], nodes
        self.middle, self.half = (pieces[0] + pieces[1]) / 2, (pieces[1] - pieces[0]) / 2
        self.rotation = EarthRotation((self.middle + self.half * np.array(nodes)[:, None]).ravel(), earth)

    def by_node(self, values: Array) -> Array:
        return np.reshape(values, (*np.shape(values)[:-1], len(self.nodes), len(self.starts))).swapaxes(0, -2)

    def table(self, values: list[Array], first: Vector, second: Vector) -> Knots:
        """The table with some values for each piece, and the polynomials through two vectors."""
        powers = fit(self.nodes, list(self.by_node(np.array([*first, *second]))), len(self.nodes) - 1)[0]
        columns = [self.middle, 1 / self.half, *values, *(each[:3] for each in powers), *(each[3:] for each in powers)]
        return Knots.from_rows(self.starts, np.vstack(columns).T)


def _orbit_table(orbit: Orbit, earth: EarthOrientation, cells: Floats) -> Knots:
    nodes = _CUBIC_NODES if isinstance(orbit, SampledOrbit) and orbit.is_cubic else _ORBIT_NODES
    pieces = _Sampling(_pieces(cells, orbit.breaks, earth.breaks), nodes, earth)
    states = orbit.states(pieces.rotation)
    error, warning = (np.bitwise_or.reduce(pieces.by_node(flags)) for flags in (states.error, states.warning))
    warning = warning | ~earth.covers(pieces.middle) * int(GeoWarning.EARTH_ORIENTATION_UNKNOWN)
    changes = np.cumsum(np.append(True, (error[1:] != error[:-1]) | (warning[1:] != warning[:-1])))
    return pieces.table([error, warning, changes], states.position, states.velocity)


def _sky_table(earth: EarthOrientation, cells: Floats) -> Knots:
    cells = (distinct(np.floor(cells / _SKY_CELL))[:, None] + [0, 1]) * _SKY_CELL
    leaps = earth.leap_seconds.to_tai(earth.leap_seconds.days, 0.0)  # at which UT1 jumps, if it is taken for UTC
    pieces = _Sampling(_pieces(cells, earth.breaks, leaps), _CUBIC_NODES, earth)
    rotation, from_gcrf = pieces.rotation, pieces.rotation.to_earth_fixed("GCRF")
    sidereal = np.degrees(pieces.by_node(rotation.apparent_sidereal_angle)[0])
    sidereal -= _CUBIC_NODES[0] * pieces.half * _SIDEREAL_RATE
    sun, moon = (from_gcrf.apply(body(rotation.times)) for body in (bodies.sun, bodies.moon))
    return pieces.table([sidereal], sun, moon)


class Ephemeris(NamedTuple):
    """The tables, in the form that kernels take."""

    orbit: Knots
    sky: Knots

    @staticmethod
    def tabulate(orbit: Orbit, earth: EarthOrientation, cells: Floats) -> Ephemeris:
        """Sample an orbit, the Sun and the Moon over these cells, on the host."""
        return Ephemeris(_orbit_table(orbit, earth, cells), _sky_table(earth, cells))

    def at(self, time: Array, offset: Array) -> EphemerisPoint:
        """The tables `offset` seconds after `time`. The two are kept apart so that their sum is not rounded."""
        return EphemerisPoint(self, time, offset)


class EphemerisPoint:
    """The ephemeris at some times. Vectors are along the ITRF's axes."""

    def __init__(self, ephemeris: Ephemeris, time: Array, offset: Array) -> None:
        self._xp, self._ephemeris, self._time, self._offset = namespace(time), ephemeris, time, offset

    @cached_property
    def _orbit(self) -> Row:
        return self._ephemeris.orbit.row_at(self._time + self._offset)

    @cached_property
    def _sky(self) -> Row:
        return self._ephemeris.sky.row_at(self._time + self._offset)

    def _elapsed(self, row: Row) -> Array:
        return (self._time - row[_MIDDLE]) + self._offset

    def vector(self, name: str) -> Vector:
        """The spacecraft's `position` or inertial `velocity`, or the apparent geocentric `sun` or `moon`."""
        in_sky, second = _VECTORS[name]
        row, table = (self._sky, self._ephemeris.sky) if in_sky else (self._orbit, self._ephemeris.orbit)
        count, first = divmod(table.width, 6)
        first += 3 * count * second
        powers = [Vector(*(row[first + 3 * power + axis] for axis in range(3))) for power in range(count)]
        return horner(powers, self._elapsed(row) * row[_SCALE])

    @property
    def error(self) -> Array:
        return self._xp.astype(self._orbit[_ERROR], self._xp.int32)

    @property
    def warning(self) -> Array:
        return self._xp.astype(self._orbit[_WARNING], self._xp.int32)

    @property
    def changes(self) -> Array:
        """How often the flags have changed so far."""
        return self._orbit[_CHANGES]

    @property
    def sidereal_angle(self) -> Array:
        """Greenwich apparent sidereal time in degrees, up to 4 degrees outside 0 to 360."""
        return self._sky[_SIDEREAL] + self._elapsed(self._sky) * _SIDEREAL_RATE
