"""Kernel: a ray's way down to the bilinear surface, in steps that cannot pass through it.

The surface is bilinear in geodetic latitude and longitude, and along a straight ray those and the height are curves.
The way is cut into legs, and most rays need only one. A leg fits the curves once (`course`), drops to the highest
ground nearby (`boxes`), and then goes from cell to cell, solving for the crossing in each.

A step depends only on the ray, its progress and the tile under it, so not on the other rays or tiles.
"""

import functools

from gpugeo.geometry.arrays import TINY, Array, least, namespace, positive, repeat
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.swath.ray import Ray
from gpugeo.swath.surfaces.fixed_height import distance_to_enlarged
from gpugeo.swath.surfaces.terrain.boxes import Boxes
from gpugeo.swath.surfaces.terrain.course import Course, Cubic, course_at, single
from gpugeo.swath.surfaces.terrain.height_grid import CEILING
from gpugeo.swath.surfaces.terrain.progress import (
    GONE,
    IN_CELLS,
    MET,
    MET_FILLED,
    OVER_BOXES,
    UNKNOWN,
    Progress,
    waiting,
)
from gpugeo.swath.surfaces.terrain.tables import AxisTable, Tiles

#: The first leg is fitted where the ray is this many metres high.
_USUAL_GROUND = 1000.0
#: A crossing is final when it is known to this many metres.
_CONTACT = 5e-5
#: A ray this many metres under the ground has come in through the side of a hole.
_BURIED = 0.1
#: Steps aim this many degrees (0.1 mm) beyond the edge of a cell, and go this many metres further, so that they cross.
_BEYOND_EDGE, _LEAST_STEP = 1e-9, 1e-5
#: A ray goes back to the boxes when it is more than this many metres above the ground, and cells from meeting it.
_HIGH_AGAIN, _FAR_AGAIN = 50.0, 24.0


def set_out(ellipsoid: Ellipsoid, ray: Ray) -> Progress:
    """The start of a ray, at the ceiling."""
    start, low = (distance_to_enlarged(ellipsoid, ray, height) for height in (CEILING, _USUAL_GROUND))
    xp = namespace(start)
    anchor = xp.where(xp.isnan(low), start, low)
    return Progress(anchor, start - anchor, xp.astype(xp.isnan(start), xp.int32) * GONE)


def march(ellipsoid: Ellipsoid, tiles: Tiles, ray: Ray, progress: Progress) -> Progress:
    """Take legs until a ray is done or needs a tile that is not held."""

    def step(*so_far: Array) -> tuple[Array, ...]:
        further = leg(ellipsoid, tiles, ray, Progress(*so_far))
        return further.state == OVER_BOXES, *further

    return Progress(*repeat(step, progress.state >= 0, *progress))


def leg(ellipsoid: Ellipsoid, tiles: Tiles, ray: Ray, progress: Progress) -> Progress:
    """Take one leg, or what is left of it after a wait for a tile."""
    xp, (anchor, offset, state) = namespace(progress.anchor), progress
    course = course_at(ellipsoid, ray, anchor)
    boxes, state = Boxes(ellipsoid, tiles, course), xp.where(state < 0, state, state & 1)
    offset, state = boxes.drop(offset, state)
    low = (state >= 0) & (state <= IN_CELLS) & (xp.abs(single(offset)) < course.reach)
    in_cell = functools.partial(_in_cell, tiles, course, boxes.per_cell)
    offset, state, node = repeat(in_cell, low, offset, state, xp.full_like(state, 0))
    ended = (state == OVER_BOXES) | (state == IN_CELLS)
    may_meet = (course.height.value(offset) < CEILING) | (course.height.rate(single(offset)) < 0.0)
    state = xp.where((state == MET) & tiles.is_filled(node), MET_FILLED, state)
    state = xp.where(ended, xp.where(may_meet, OVER_BOXES, xp.full_like(state, GONE)), state)
    return Progress(xp.where(ended, anchor + offset, anchor), xp.where(ended, 0.0, offset), state)


def _open_for(gap: Array, rate: Array, bend: Array) -> Array:
    """How far a gap stays open: the first positive root of gap + rate d + bend d^2 / 2, or a huge number."""
    xp, discriminant = namespace(gap), rate * rate - 2.0 * bend * gap
    total, closing = xp.sqrt(positive(discriminant)) + xp.abs(rate), rate < 0.0
    divisor = xp.where(closing & (discriminant >= 0.0), total, positive(-bend))
    return xp.where(closing & (discriminant >= 0.0), 2.0 * gap, total) / divisor


class _Across:
    """A ray's place in a cell along one axis, in widths of the cell from its lower edge; and in float32, its course."""

    def __init__(self, axis: AxisTable, cell: Array, degrees: Array, cubic: Cubic, offset: Array) -> None:
        low = axis.lower_edge(cell)
        self._scale, self._cubic, self._start = 1.0 / (axis.upper_edge(cell) - low), cubic, cubic.value(offset)
        self.value = (degrees - low) * self._scale
        self.rate, self.bend = (each(single(offset)) * single(self._scale) for each in (cubic.rate, cubic.bend))
        self.cube = cubic.cube * single(self._scale)

    def value_at(self, offset: Array) -> Array:
        return self.value + (self._cubic.value(offset) - self._start) * self._scale

    def inside_for(self) -> Array:
        """Metres until the ray reaches the edge ahead, or else turns round."""
        xp, back = namespace(self.value), self.rate < 0.0
        ahead = xp.where(back, single(self.value), single(1.0 - self.value))
        twice = 2.000001 * ahead + (2 * _BEYOND_EDGE) * single(self._scale)  # a little more, against rounding
        speed, gain = xp.abs(self.rate), xp.where(back, -self.bend, self.bend)
        arrives = (final := speed * speed + gain * twice) >= 0.0
        return xp.where(arrives, twice, speed) / xp.where(arrives, speed + xp.sqrt(xp.abs(final)) + TINY, -gain)


def _in_cell(tiles: Tiles, course: Course, per_cell: Array, offset: Array, *_: Array) -> tuple[Array, ...]:
    """Meet the ground in this cell, or else go to the cell's edge or as near to the ground as is safe.

    Returns whether another such step follows, the offset, the state, and where the cell is in the tables.
    Places and clearances are float64. The length of a step is float32, since the next one starts afresh.
    """
    xp, place = namespace(offset), tiles.place(course.latitude.value(offset), course.longitude.value(offset))
    y, x = (_Across(*each, offset) for each in zip(tiles[:2], place.cells, place.degrees, course[:2], strict=True))
    # For a quarter of the reach, parabolas find the edges to half a millimetre.
    within = least(x.inside_for(), y.inside_for(), 0.25 * course.reach)
    corners, hole = tiles.corners(place)
    south_west, south_east, north_west, north_east = (xp.astype(corner, xp.float64) for corner in corners)
    eastward, northward = south_east - south_west, north_west - south_west
    twist = north_east - north_west - eastward

    def clearance(offset: Array, x: Array, y: Array) -> Array:
        return single(course.height.value(offset) - (south_west + eastward * x + (northward + twist * x) * y))

    # The clearance is a parabola, but for the cubes and what the twist makes of the bends. `slack` bounds those.
    gap, descent = clearance(offset, x.value, y.value), -course.height.rate(single(offset))
    slope_x, slope_y = single(eastward + twist * y.value), single(northward + twist * x.value)
    rate = -descent - slope_x * x.rate - slope_y * y.rate
    bend = course.height.bend(single(offset)) - 2.0 * single(twist) * x.rate * y.rate
    bend = bend - slope_x * x.bend - slope_y * y.bend
    crossed = xp.abs(x.bend) * (xp.abs(y.rate) + xp.abs(y.bend) * within) + xp.abs(y.bend * x.rate)
    cubes = xp.abs(slope_x * x.cube) + xp.abs(slope_y * y.cube) + xp.abs(course.height.cube)
    slack = (xp.abs(single(twist)) * crossed + 2.0 * cubes) * within
    step = least(_open_for(positive(gap), rate, bend - slack), within)

    # One step of Newton's method from there ends the search, if its own error is small.
    there, closing = offset + xp.astype(step, xp.float64), positive(-(rate + bend * step))
    rest = clearance(there, x.value_at(there), y.value_at(there)) / closing
    error = xp.abs(rest) * (xp.abs(rest * bend) + 2.0 * slack * step + 1e-4 * closing)
    found = (step < within) & (step + rest <= within) & (error < _CONTACT * closing)
    met = found | (gap <= 0.0)
    moved = there + xp.astype(xp.where(found, rest, _LEAST_STEP), xp.float64)
    ended = xp.where(hole | (gap < -_BURIED), UNKNOWN, xp.full_like(place.node, MET))
    far = (gap > _HIGH_AGAIN) & (gap > _FAR_AGAIN * single(per_cell) * descent)
    going = place.held & ~(met | far) & (single(moved) < course.reach)
    state = xp.where(place.held, xp.where(met, ended, IN_CELLS), waiting(place.tile, IN_CELLS))
    return going, xp.where(place.held & (found | ~met), moved, offset), state, place.node
