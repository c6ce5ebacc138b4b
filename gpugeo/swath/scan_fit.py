"""The pose during each scan as polynomials of time, and the test of whether they are good enough.

A scan passes if the polynomials move no ray by more than 1 mm as far out as the horizon. That is within 5 cm on the
ground up to a zenith angle of 88.8 degrees. Other scans are evaluated from the tables at every pixel.
"""

from typing import Any, NamedTuple

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.polynomial import chebyshev_nodes, fit, horner
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.swath.state import Pose, State, Trajectory

TOLERANCE = 1e-3
_NODES = chebyshev_nodes(5, ends=True)
#: Seconds of scan up to which a quadratic follows a low orbit within the tolerance; longer scans take a cubic.
_QUADRATIC_REACH = 1.0
#: A change of rate during a scan takes the angle at most this part of (the change x the scan's length) off the fit.
_KINK_RESPONSE = 0.25

Polynomial = tuple[Vector, ...]


class ScanFit(NamedTuple):
    """Each vector of a `Pose` as coefficients in (offset - middle) * scale, one set a scan."""

    middle: Array
    scale: Array
    position: Polynomial
    body: tuple[Polynomial, ...]
    beta: Polynomial
    sun: Polynomial
    moon: Polynomial | None

    def pose(self, offset: Array) -> Pose:
        """The pose `offset` seconds into each scan."""
        x = (offset - self.middle) * self.scale
        body = Matrix(*(horner(axis, x) for axis in self.body))
        moon = self.moon and horner(self.moon, x)
        return Pose(horner(self.position, x), body, horner(self.beta, x), horner(self.sun, x), moon or None)


def fit_scans(
    backend: Backend, trajectory: Trajectory, times: Array, window: tuple[float, float], *, moon: bool
) -> tuple[ScanFit, Array]:
    """Fit the scans that start at `times` over a window of seconds. Returns the fit and which scans it suits."""
    middle, half = sum(window) / 2, max((window[1] - window[0]) / 2, 1e-9)
    offsets, length = backend.upload((middle + half * np.array(_NODES)[:, None], np.array(2 * half)))
    nodes = backend.evaluate(sample_nodes, trajectory, times.reshape(1, -1), offsets, moon)
    by_node = tuple(map_arrays(lambda array, row=row: array[row : row + 1], nodes) for row in range(len(_NODES)))  # type: ignore[misc]
    polynomials, smooth = backend.evaluate(fit_nodes, by_node, length, 2 if 2 * half <= _QUADRATIC_REACH else 3)
    columns = map_arrays(lambda array: array.reshape(-1, 1), polynomials)
    return ScanFit(*backend.upload((np.array(middle), np.array(1 / half))), *columns), smooth.reshape(-1)


def sample_nodes(trajectory: Trajectory, time: Array, offset: Array, moon: bool) -> tuple[Pose, Array]:
    """Kernel: the pose and the kinks so far, over (node, scan)."""
    state = State(trajectory, time, offset)
    return state.pose(moon=moon), state.kinks


def fit_nodes(nodes: tuple[tuple[Pose, Array], ...], length: Array, degree: int) -> tuple[tuple[Any, ...], Array]:
    """Kernel: the polynomials of a `ScanFit`, and whether they are within the tolerance, over (1, scan)."""
    poses, kinks = zip(*nodes, strict=True)
    xp = namespace(kinks[0])
    positions, bodies, betas, suns, moons = zip(*poses, strict=True)
    position, displacement = _fit_vector(positions, degree)
    body, turns = zip(*(_fit_vector(axes, degree) for axes in zip(*bodies, strict=True)), strict=True)
    # The rest act on the ground point far more weakly, or not at all, and do with one degree less.
    beta, aberration = _fit_vector(betas, degree - 1)
    sun, sun_displacement = _fit_vector(suns, degree - 1)
    moon = None if moons[0] is None else _fit_vector(moons, degree - 1)[0]

    horizon = xp.sqrt(xp.abs(position[0].dot(position[0]) - WGS84.semiminor_axis**2))
    turn = Vector(*turns).norm() + aberration + (kinks[-1] - kinks[0]) * length * _KINK_RESPONSE
    smooth = (displacement + turn * horizon < TOLERANCE) & (sun_displacement < 1e-7 * sun[0].norm())
    return (position, body, beta, sun, moon), smooth


def _fit_vector(values: tuple[Vector, ...], degree: int) -> tuple[Polynomial, Array]:
    coefficients, errors = zip(*(fit(_NODES, part, degree) for part in zip(*values, strict=True)), strict=True)
    return tuple(map(Vector, *coefficients)), Vector(*errors).norm()
