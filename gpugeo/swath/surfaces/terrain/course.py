"""A stretch of a ray as three cubics: latitude, longitude and height against the distance along it."""

import math
from typing import NamedTuple

from gpugeo.geometry.arrays import Array, least, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.light import SPEED_OF_LIGHT, at_emission
from gpugeo.geometry.nadir import EARTH_ROTATION_RATE
from gpugeo.geometry.polynomial import horner
from gpugeo.swath.ray import Ray

#: Metres by which a course may be off at its `reach`. The error grows with the fourth power of the distance.
TOLERANCE = 1e-4
_DEGREES = 180 / math.pi


def single(value: Array) -> Array:
    """The value as a float32."""
    xp = namespace(value)
    return xp.astype(value, xp.float32)


class Cubic(NamedTuple):
    """The coefficients of a polynomial in the metres from a point of a ray, lowest power first.

    The last two are float32. So are the derivatives, which take a float32 offset.
    """

    constant: Array
    linear: Array
    square: Array
    cube: Array

    def value(self, offset: Array) -> Array:
        return horner(self, offset)

    def rate(self, offset: Array) -> Array:
        return horner((single(self.linear), 2.0 * self.square, 3.0 * self.cube), offset)

    def bend(self, offset: Array) -> Array:
        return horner((2.0 * self.square, 6.0 * self.cube), offset)

    def drift(self, span: Array) -> Array:
        """The most by which the rate changes within `span` metres of the point."""
        xp = namespace(span)
        return (2.0 * xp.abs(self.square) + 3.0 * xp.abs(self.cube) * span) * span


class Course(NamedTuple):
    """Degrees and metres along a ray, good for `reach` metres either way from its point.

    The point is `off_axis` metres from the Earth's axis. The ray needs `to_axis` metres or more to get there.
    """

    latitude: Cubic
    longitude: Cubic
    height: Cubic
    reach: Array
    off_axis: Array
    to_axis: Array


def course_at(ellipsoid: Ellipsoid, ray: Ray, distance: Array) -> Course:
    """The course around a point of a ray that is within some tens of kilometres of the ground.

    The derivatives follow from how the east-north-up frame turns under a straight line. `east`, `north` and `climb` are
    the line's components in that frame, and `outward` is the one away from the axis. Angles are radians until the end.
    """
    xp, point = namespace(distance), ray.point(distance)
    up = ellipsoid.vertical(point, near=True)
    horizon, height = Horizon(up), ellipsoid.height(point, up)
    direction = at_emission(ray.direction, distance) if ray.light_time else ray.direction
    east, north, climb = horizon.local(direction)
    off_axis, meridian = xp.sqrt(point.x * point.x + point.y * point.y) + 1e-9, ellipsoid.radii_of_curvature(up)[0]
    turn, rate, radius = east / off_axis, north / (meridian + height), meridian + height
    spin = EARTH_ROTATION_RATE / SPEED_OF_LIGHT if ray.light_time else 0.0
    lines = (horizon.latitude, rate * _DEGREES), (horizon.longitude, (turn + spin) * _DEGREES), (height, climb)

    # What follows adds metres to kilometres, so float32 is enough.
    east, north, climb, off_axis, meridian, radius, turn, rate, sine = map(
        single, (east, north, climb, off_axis, meridian, radius, turn, rate, up.z)
    )
    cosine, per_off_axis = xp.sqrt(single(up.x * up.x + up.y * up.y)), 1.0 / off_axis
    outward = (climb * cosine - north * sine) * per_off_axis
    turn_rate, turn_bend = -2.0 * turn * outward, turn * (6.0 * outward * outward - 2.0 * turn * turn)
    swing = turn * east  # how fast the outward component grows
    swing_rate = -3.0 * swing * outward

    # The derivatives by the latitude of the radius of the meridian's curvature.
    oblate = ellipsoid.eccentricity_squared / (1.0 - ellipsoid.eccentricity_squared * (sine * sine))
    growth = 3.0 * oblate * sine * cosine
    meridian_rate = meridian * growth
    meridian_bend = meridian * (3.0 * oblate * (cosine * cosine - sine * sine) + (5 / 3) * growth * growth)

    north_rate, climb_rate = -swing * sine - rate * climb, swing * cosine + rate * north
    radius_rate = meridian_rate * rate + climb
    bend = (north_rate - rate * radius_rate) / radius
    north_bend = -swing_rate * sine - rate * (swing * cosine + climb_rate) - bend * climb
    climb_bend = swing_rate * cosine + rate * (north_rate - swing * sine) + bend * north
    radius_bend = meridian_bend * rate * rate + meridian_rate * bend + climb_rate
    third = (north_bend - 2.0 * bend * radius_rate - rate * radius_bend) / radius

    # The next terms are under distance ** 4 times this, in metres.
    sideways = xp.sqrt(single(direction.x * direction.x + direction.y * direction.y)) + 1e-15
    closing = sideways * per_off_axis
    next_term = 0.3 * (sideways * closing * closing * closing + 1.0 / ellipsoid.semiminor_axis**3)
    return Course(
        Cubic(*lines[0], bend * (_DEGREES / 2), third * (_DEGREES / 6)),
        Cubic(*lines[1], turn_rate * (_DEGREES / 2), turn_bend * (_DEGREES / 6)),
        Cubic(*lines[2], climb_rate * 0.5, climb_bend * (1 / 6)),
        least(xp.sqrt(xp.sqrt(TOLERANCE / next_term)), 0.125 / closing),
        off_axis,
        1.0 / closing,
    )
