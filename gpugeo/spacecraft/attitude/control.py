"""What is laid over an attitude: yaw steering, the limit within which it normally stays, and a further turn."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Array, flag_where
from gpugeo.geometry.nadir import corotation, nadir_frame
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.spacecraft.attitude.base import Attitude, AttitudeKnots, AttitudeTable, ConstantAttitude, Orientation


class ControlledKnots(NamedTuple):
    """`least_cosine` is that of the limit, if there is one."""

    attitude: AttitudeKnots
    yaw_steering: bool
    least_cosine: Array

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        if self.yaw_steering:
            nadir = nadir_frame(nadir.z, velocity - corotation(position))
        orientation = self.attitude.at(time, offset, nadir, position, velocity)
        if self.least_cosine is None:
            return orientation
        # A rotation's trace is 1 + 2 cos(angle). Flying backwards changes the signs of its x and y terms.
        x, y, z = (axis.dot(level) for axis, level in zip(orientation.body, nadir, strict=True))
        outside = flag_where(abs(x + y) + z < 1.0 + 2.0 * self.least_cosine, GeoWarning.ATTITUDE_OUT_OF_RANGE)
        return orientation._replace(warning=outside | orientation.warning)


@dataclass(frozen=True)
class ControlledAttitude(Attitude):
    """An attitude, taken from the frame that the spacecraft aims to hold.

    Parameters
    ----------
    attitude
        The attitude itself.
    yaw_steering
        Whether that frame follows the velocity relative to the turning Earth, in place of the inertial one. A scan
        across the body is then square to the ground track.
    limit
        Degrees of turn from that frame, or from its reverse in yaw, beyond which a scan is flagged.
    """

    attitude: Attitude
    yaw_steering: bool = False
    limit: float | None = None

    def __post_init__(self) -> None:
        if self.limit is not None and not (isinstance(self.limit, Real) and 0 < self.limit <= 180):
            raise InputError(f"attitude_limit must be above 0 and at most 180 degrees, not {self.limit!r}")

    def knots(self, cells: NDArray[np.float64], earth: EarthOrientation) -> ControlledKnots:
        cosine = None if self.limit is None else np.array(math.cos(math.radians(self.limit)))
        return ControlledKnots(self.attitude.knots(cells, earth), self.yaw_steering, cosine)

    def describe(self) -> dict[str, Any]:
        return self.attitude.describe() | {"yaw_steering": self.yaw_steering}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        return self.attitude.explain(time, leap_seconds)


class TurnedKnots(NamedTuple):
    """`turn` takes the body of `attitude` where it would take the nadir frame."""

    attitude: AttitudeKnots
    turn: AttitudeKnots

    def at(self, time: Array, offset: Array, nadir: Matrix, position: Vector, velocity: Vector) -> Orientation:
        first = self.attitude.at(time, offset, nadir, position, velocity)
        then = self.turn.at(time, offset, first.body, position, velocity)
        return Orientation(then.body, first.error | then.error, first.warning, first.kinks + then.kinks)


@dataclass(frozen=True)
class TurnedAttitude(Attitude):
    """An attitude, and then a further roll, pitch and yaw about the body's own axes."""

    attitude: Attitude
    offset: ConstantAttitude | AttitudeTable

    def knots(self, cells: NDArray[np.float64], earth: EarthOrientation) -> TurnedKnots:
        return TurnedKnots(self.attitude.knots(cells, earth), self.offset.knots(cells, earth))

    def describe(self) -> dict[str, Any]:
        return self.attitude.describe() | {"offset": self.offset.describe()}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        if isinstance(self.offset, AttitudeTable) and not self.offset.covers(np.array([time]))[0]:
            return f"the attitude offset is unknown: {self.offset.explain(time, leap_seconds)}"
        return self.attitude.explain(time, leap_seconds)


def turned(attitude: Attitude, offset: ConstantAttitude | AttitudeTable | None) -> Attitude:
    """The attitude with an offset, if there is one. A limit applies to the two together."""
    if offset is None:
        return attitude
    if isinstance(attitude, ControlledAttitude):
        return replace(attitude, attitude=TurnedAttitude(attitude.attitude, offset))
    return TurnedAttitude(attitude, offset)
