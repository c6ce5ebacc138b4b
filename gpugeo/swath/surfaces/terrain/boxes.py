"""The first part of a leg: a ray drops over boxes of many cells, down to the highest ground nearby."""

import math

from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Array, least, namespace, positive, repeat
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.swath.surfaces.terrain.course import TOLERANCE, Course
from gpugeo.swath.surfaces.terrain.progress import OVER_BOXES, waiting
from gpugeo.swath.surfaces.terrain.tables import BOX_BITS, TILE, Tiles

#: Over boxes a course serves for this many times its reach. It may then be off by `_ROUGH` metres.
_STRETCH = 8.0
_ROUGH = 1.2 * TOLERANCE * _STRETCH**4
#: The part of a cell by which a place may be off, for that reason and by rounding. Steps stop short by as much.
_SLACK = 0.25


class Boxes:
    """The steps over boxes along one course. They are in float32, if the tiles' cells are large enough for that."""

    def __init__(self, ellipsoid: Ellipsoid, tiles: Tiles, course: Course) -> None:
        self._xp = xp = namespace(course.reach)
        self._kind = xp.float32 if tiles.coarse else xp.float64
        self._course = course = map_arrays(self._narrow, course)
        self._axes = [axis.in_type(self._kind) for axis in (tiles.latitude, tiles.longitude)]
        self._tiles = tiles._replace(latitude=self._axes[0], longitude=self._axes[1])
        width = least(self._axes[0].least * ellipsoid.semiminor_axis, self._axes[1].least * course.off_axis)
        wide = width * (math.pi / 180) * _SLACK > 4 * _ROUGH
        self._span = xp.where(wide, least(_STRETCH * course.reach, course.to_axis * 0.125), course.reach)
        #: For each axis, the least metres in which the ray can move a degree up, and one down.
        self._paces = [
            [1.0 / positive(cubic.drift(self._span) + rate) for rate in (cubic.linear, -cubic.linear)]
            for cubic in (course.latitude, course.longitude)
        ]
        #: The least metres in which it can cross a cell.
        self.per_cell = least(*(axis.least * least(*pace) for axis, pace in zip(self._axes, self._paces, strict=True)))

    def _narrow(self, value: Array) -> Array:
        return self._xp.astype(value, self._kind)

    def drop(self, offset: Array, state: Array) -> tuple[Array, Array]:
        """The offset and the state of a ray after all its steps over boxes."""
        xp, start = self._xp, self._narrow(offset)
        high = (state == OVER_BOXES) & (xp.abs(start) <= self._span)
        end, state = repeat(self._step, high, start, state)
        return xp.where(high, xp.astype(end, xp.float64), offset), state

    def _step(self, offset: Array, state: Array) -> tuple[Array, ...]:
        """Go as far as the box of any size allows, whose top also holds for half its width around it."""
        xp, tiles, course = self._xp, self._tiles, self._course
        place = tiles.place(course.latitude.value(offset), course.longitude.value(offset))
        above, per_metre = course.height.value(offset) - _ROUGH, 1.0 / positive(-course.height.rate(offset))
        drops = [(above - self._narrow(tiles.top(place, bits))) * per_metre for bits in BOX_BITS]
        rooms = [((1 << bits) / 2 - _SLACK) * self.per_cell for bits in BOX_BITS[:-1]]
        free = -least(-positive(drops[-1]), *(-least(*pair) for pair in zip(drops, rooms, strict=False)))
        edges = []  # a tile's tops include a cell of its neighbours, so the ray may cross its edge
        for axis, (up, down), cell, degrees in zip(self._axes, self._paces, place.cells, place.degrees, strict=True):
            low, high = axis.lower_edge(cell & -TILE), axis.upper_edge(least(cell | (TILE - 1), axis.last))
            beyond = (1 - _SLACK) * axis.least
            edges += [(high - degrees + beyond) * up, (degrees - low + beyond) * down]
        left = self._span - offset
        step = least(free, *edges, left)
        going = place.held & (step < left) & ((drops[0] > rooms[0]) | (step < free))
        state = xp.where(place.held, state, waiting(place.tile, OVER_BOXES))
        return going, xp.where(place.held, offset + step, offset), state
