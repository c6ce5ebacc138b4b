"""The axes that an attitude may be given against, in the form that kernels take."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.frames import EarthRotation
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.knots import Knots, distinct
from gpugeo.geometry.polynomial import chebyshev_nodes, fit, horner
from gpugeo.geometry.vector import Matrix, Vector

#: The local orbital frames of CCSDS, as Orekit's `OrbitRelativeFrame` has them. Each names its x, y and z axes:
#: along the position r, the inertial velocity v or the orbit's momentum h, or against it; "" completes the triad.
LOCAL_FRAMES = {
    "LVLH": ("", "-h", "-r"),
    "QSW": ("r", "", "h"),
    "TNW": ("v", "", "h"),
    "NTW": ("", "v", "h"),
    "VNC": ("v", "h", ""),
}
_DEGREE = 3
_NODES = chebyshev_nodes(_DEGREE + 1, ends=False)


class Axes(Protocol):
    def at(self, time: Array, offset: Array, position: Vector, velocity: Vector) -> Matrix:
        """The rotation from the ITRF to these axes `offset` seconds after `time`, given the orbit's state then."""


class LocalAxes(NamedTuple):
    """One of `LOCAL_FRAMES`."""

    name: str

    def at(self, time: Array, offset: Array, position: Vector, velocity: Vector) -> Matrix:
        along = {"r": position.unit(), "v": velocity.unit(), "h": position.cross(velocity).unit()}
        along |= {f"-{name}": -vector for name, vector in along.items()}
        names = LOCAL_FRAMES[self.name]
        return Matrix(
            *(along.get(name) or along[names[k - 2]].cross(along[names[k - 1]]) for k, name in enumerate(names))
        )


class CelestialAxes(NamedTuple):
    """Rows of: the middle of a piece; 1 over half its length; the rotation's polynomial, nine values a power."""

    table: Knots

    @staticmethod
    def tabulate(frame: str, cells: NDArray[np.float64], earth: EarthOrientation) -> "CelestialAxes":
        """The axes of one of `astro.frames.FRAMES` over these cells."""
        cell = np.searchsorted(cells[:, 0], earth.breaks, side="right") - 1
        starts = distinct(cells[:, 0], earth.breaks[(cell >= 0) & (earth.breaks < cells[cell, 1])])
        cell_ends = cells[np.searchsorted(cells[:, 0], starts, side="right") - 1, 1]
        ends = np.minimum(np.append(starts[1:], np.inf), cell_ends)
        middle, half = (starts + ends) / 2, (ends - starts) / 2
        rotation = EarthRotation((middle + half * np.array(_NODES)[:, None]).ravel(), earth)
        by_node: Array = np.reshape(rotation.to_earth_fixed(frame).T, (9, len(_NODES), -1)).swapaxes(0, 1)
        columns = [middle, 1 / half, *fit(_NODES, list(by_node), _DEGREE)[0]]
        return CelestialAxes(Knots.from_rows(starts, np.vstack(columns).T))

    def at(self, time: Array, offset: Array, position: Vector | None = None, velocity: Vector | None = None) -> Matrix:
        row = self.table.row_at(time + offset)
        x = ((time - row[0]) + offset) * row[1]
        entries = [horner([row[2 + 9 * power + entry] for power in range(_DEGREE + 1)], x) for entry in range(9)]
        return Matrix(*(Vector(*entries[first : first + 3]) for first in (0, 3, 6)))


def axes_of(frame: str, cells: NDArray[np.float64], earth: EarthOrientation) -> Axes:
    """One of `LOCAL_FRAMES` or of `astro.frames.FRAMES`, for the intervals in `cells`."""
    return LocalAxes(frame) if frame in LOCAL_FRAMES else CelestialAxes.tabulate(frame, cells, earth)
