"""Kernel: one step of a ray towards the bilinear surface, which cannot pass through it.

The surface is bilinear in geodetic latitude and longitude, and along a straight ray those and the height are curves.
Each step takes their values and rates exactly, bounds their second derivatives, and goes as far as the bounds prove
the ray to stay above the ground and inside its cell. Near a crossing that converges like Newton's method. High above
the ground, a box of many cells with a flat top stands in for the cell.

A step depends only on the ray, its distance and the tile under it, so not on the other rays or tiles.
"""

import math
from typing import NamedTuple

from gpugeo.geometry.arrays import Array, gather, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.vector import Vector
from gpugeo.swath.ray import Ray
from gpugeo.swath.surfaces.terrain.tiles import BOX_STARTS, TILE, TILE_BITS, TILE_LENGTH, AxisTable, Tiles

#: Metres above the ellipsoid between which all terrain lies. Rays start at the ceiling.
FLOOR, CEILING = -13_000.0, 26_000.0
#: The distance of a ray for which the terrain is unknown.
UNKNOWN = -1.0
#: The states of a ray. Any other is the number of the tile that it waits for.
GOING, DONE = -1, -2

#: A ray this many metres above the ground has met it.
_CONTACT = 1e-4
#: A ray this many metres under the ground has come in through the side of a hole.
_BURIED = 0.1
#: Steps aim this many degrees (0.1 mm) beyond the edge of a cell, and go this many metres further, so that they cross.
_BEYOND_EDGE, _LEAST_STEP = 1e-9, 1e-5
_DEGREES = 180 / math.pi
_TINY = 1e-30


class Course(NamedTuple):
    """A coordinate along a ray: its value, its change a metre, and a bound on the size of its second derivative."""

    value: Array
    rate: Array
    bend: Array


class Place(NamedTuple):
    """A point of a ray. The bounds hold for the next `reach` metres. The height only ever bends upwards."""

    latitude: Course
    longitude: Course
    height: Course
    reach: Array


def _place(ellipsoid: Ellipsoid, ray: Ray, distance: Array, west: Array) -> Place:
    """Where a ray is, with the longitude from `west` on."""
    xp, point = namespace(distance), ray.point(distance)
    up = ellipsoid.vertical(point)
    horizon, height = Horizon(up), ellipsoid.height(point, up)
    tangent = (ray.point(distance + 512.0) - point) * (1 / 512)  # not the direction: light time bends the ray
    east, north, climb = horizon.local(tangent)
    least_radius = ellipsoid.semimajor_axis * (1 - ellipsoid.eccentricity_squared)
    squeeze = 1.0 - ellipsoid.eccentricity_squared * (up.z * up.z)
    meridian_radius = least_radius / (squeeze * xp.sqrt(squeeze)) + height
    off_axis = xp.sqrt(point.x * point.x + point.y * point.y) + 1e-9
    sideways = xp.sqrt(tangent.x * tangent.x + tangent.y * tangent.y) + 1e-12
    # Within reach the distance off the axis keeps 7/8 of its size, and the longitude's rate times its square is fixed.
    reach = xp.minimum(off_axis / (8.0 * sideways), least_radius / 8)
    turn, curvature = east / off_axis, 1 / (least_radius + FLOOR)
    longitude_bend = 3.0 * xp.abs(turn) * sideways / off_axis
    # |lat''| <= (3 |lat'| + off_axis lon'^2 |sin lat|) / radius, with what each factor can grow by within reach.
    latitude_bend = (5.4 * curvature * xp.abs(north) + 2.5 * turn * east * xp.abs(up.z)) * curvature
    longitude = horizon.longitude - 360.0 * xp.floor((horizon.longitude - west) * (1 / 360))
    return Place(
        Course(horizon.latitude, north / meridian_radius * _DEGREES, latitude_bend * _DEGREES),
        Course(longitude, turn * _DEGREES, longitude_bend * _DEGREES),
        Course(height, climb, curvature),
        reach,
    )


def _safe(gap: Array, rate: Array, bend: Array) -> Array:
    """How far a gap surely stays open: the positive root of gap + rate d - bend d^2 / 2."""
    xp = namespace(gap)
    total, closing = xp.sqrt(rate * rate + 2.0 * bend * gap) + xp.abs(rate), rate <= 0.0
    return xp.where(closing, 2.0 * gap, total) / (xp.where(closing, total, bend) + _TINY)


class _Cell:
    """The cell of one axis that a ray is in."""

    def __init__(self, axis: AxisTable, course: Course) -> None:
        self._xp, self.index = namespace(course.value), axis.cell_at(course.value)
        self.in_tile, self._axis, self._course = self.index & (TILE - 1), axis, course
        low = gather(axis.nodes, self.index)
        scale = 1.0 / (gather(axis.nodes, self.index + 1) - low)
        #: The course in widths of the cell, from its lower edge.
        self.course = Course((course.value - low) * scale, course.rate * scale, course.bend * scale)

    def within(self, size: Array) -> Array:
        """Metres for which the ray surely stays in the box of `size` cells that holds this one."""
        xp, nodes, (value, rate, bend) = self._xp, self._axis.nodes, self._course
        first = self.index & -size
        low, high = gather(nodes, first), gather(nodes, xp.minimum(first + size, self._axis.cells))
        return xp.minimum(
            _safe(value - low + _BEYOND_EDGE, rate, bend), _safe(high - value + _BEYOND_EDGE, -rate, bend)
        )


def _clearance(corners: list[Array], x: Course, y: Course, height: Course, within: Array) -> Course:
    """The ray's height over a bilinear cell. Its bend is how fast it may curve down in the next `within` metres."""
    xp, (south_west, south_east, north_west, north_east) = namespace(within), corners
    eastward, northward = south_east - south_west, north_west - south_west
    twist = north_east - north_west - eastward
    slope_x, slope_y = eastward + twist * y.value, northward + twist * x.value
    fastest_x, fastest_y = xp.abs(x.rate) + x.bend * within, xp.abs(y.rate) + y.bend * within
    steepest_x, steepest_y = xp.abs(eastward) + xp.abs(twist), xp.abs(northward) + xp.abs(twist)
    return Course(
        height.value - (south_west + eastward * x.value + slope_y * y.value),
        height.rate - (slope_x * x.rate + slope_y * y.rate),
        2.0 * xp.abs(twist) * fastest_x * fastest_y + steepest_x * x.bend + steepest_y * y.bend,
    )


def advance(ellipsoid: Ellipsoid, tiles: Tiles, rays: Ray, distances: Array, chosen: Array) -> tuple[Array, Array]:
    """The next distance and state of the rays with the indices `chosen`, in tables of rays and distances.

    A ray that is done has the distance of the ground, NaN if it has left for space, or `UNKNOWN`.
    """
    xp, distance = namespace(chosen), gather(distances, chosen)
    origin, direction = (Vector(*(gather(part, chosen) for part in vector)) for vector in rays[:2])
    place = _place(ellipsoid, Ray(origin, direction, rays.light_time), distance, tiles.longitude.start)
    row, column, height = _Cell(tiles.latitude, place.latitude), _Cell(tiles.longitude, place.longitude), place.height
    tile = (row.index >> TILE_BITS) * tiles.across + (column.index >> TILE_BITS)
    slot = xp.astype(gather(tiles.slots, tile), xp.int64)

    def stored(index: Array) -> Array:
        return xp.astype(gather(tiles.heights, xp.maximum(slot, 0) * TILE_LENGTH + index), xp.float64)

    # Take the largest box over whose top the ray will cross more than a cell.
    descent, speed = xp.maximum(-height.rate, 0.0), xp.abs(row.course.rate) + xp.abs(column.course.rate)
    size, above_top = xp.full_like(slot, 1), height.value
    for bits, start in BOX_STARTS.items():
        above = height.value - stored((row.in_tile >> bits) * (TILE >> bits) + (column.in_tile >> bits) + start)
        clear = above * speed > descent
        size, above_top = xp.where(clear, 1 << bits, size), xp.where(clear, above, above_top)
    in_box, within = size > 1, xp.minimum(xp.minimum(row.within(size), column.within(size)), place.reach)

    corners = [stored(row.in_tile * (TILE + 1) + column.in_tile + step) for step in (0, 1, TILE + 1, TILE + 2)]
    hole = xp.isnan(corners[0] + corners[1] + corners[2] + corners[3])
    gap, rate, bend = _clearance([xp.where(hole, 0.0, z) for z in corners], column.course, row.course, height, within)
    to_ground = xp.where(gap > 0.0, _safe(xp.abs(gap), rate, bend), 0.0)
    met = ~in_box & (to_ground <= within) & ((bend + height.bend) * to_ground * to_ground < _CONTACT)
    step = xp.minimum(xp.where(in_box, above_top / (descent + _TINY), to_ground), within) + _LEAST_STEP

    gone = ~((height.value < CEILING) | (height.rate < 0.0))
    ground = xp.where(hole | (gap < -_BURIED), UNKNOWN, distance + to_ground)
    moved = xp.where(slot < 0, distance, xp.where(met, ground, distance + step))
    state = xp.where(slot < 0, tile, xp.where(met, DONE, xp.full_like(tile, GOING)))
    return xp.where(gone, math.nan, moved), xp.where(gone, DONE, state)
