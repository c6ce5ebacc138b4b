"""The attitude of a spinning spacecraft whose lines are centred on the Earth."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.frames import FRAMES
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.spacecraft.attitude.axes import CelestialAxes
from gpugeo.spacecraft.attitude.base import Attitude, Orientation


class SpinKnots(NamedTuple):
    """The spin axis along the axes of its own frame."""

    axes: CelestialAxes
    north: Vector

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        south = -self.axes.at(time, offset).T.apply(self.north)
        east = position.cross(south).unit()
        return Orientation(Matrix(east, south, east.cross(south)), 0, 0, 0.0)


@dataclass(frozen=True)
class SpinAttitude(Attitude):
    """A spin axis that keeps its direction (ISCCP Stage B3 documentation, section 5.2.2).

    The body's y axis is opposite to it, and z is as near to the Earth's centre as it can then be. The default is
    the z axis of the ITRF.

    Parameters
    ----------
    right_ascension, declination
        Degrees: where the axis points, at its northern end.
    frame
        The frame of those angles, one of `astro.frames.FRAMES`.
    """

    right_ascension: float = 0.0
    declination: float = 90.0
    frame: str = "ITRF"

    def __post_init__(self) -> None:
        check_choice("frame", self.frame, FRAMES)
        if not math.isfinite(self.right_ascension):
            raise InputError(f"the spin axis's right ascension must be finite, not {self.right_ascension}")
        if not 0 < self.declination <= 90:
            raise InputError(
                f"the spin axis's declination must be above 0 and at most 90, not {self.declination}:"
                " give the axis's northern end"
            )

    def knots(self, cells: NDArray[np.float64], earth: EarthOrientation) -> SpinKnots:
        north = vertical_at(float(self.declination), float(self.right_ascension))
        return SpinKnots(CelestialAxes.tabulate(self.frame, cells, earth), Vector.unstacked(np.array(north)))

    def describe(self) -> dict[str, Any]:
        return {"spin_axis": dict(vars(self))}
