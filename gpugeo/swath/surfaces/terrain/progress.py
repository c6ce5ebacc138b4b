"""How far a ray has come on its way to the terrain."""

from typing import NamedTuple

from gpugeo.geometry.arrays import Array

#: The states of a ray that is done. It has met the ground, or a filled void, or a hole; or it has left for space.
MET, MET_FILLED, UNKNOWN, GONE = -1, -2, -3, -4
#: The states of one that is not, unless it is `waiting`.
OVER_BOXES, IN_CELLS = 0, 1


class Progress(NamedTuple):
    """A ray is `offset` metres past the distance `anchor`, at which its leg is fitted. `state` is an int32."""

    anchor: Array
    offset: Array
    state: Array


def waiting(tile: Array, state: int) -> Array:
    """The state of a ray that will go on in another `state` once it has a tile. That is kept in the lowest bit."""
    return 2 * tile + (2 + state)


def wanted_tile(state: Array) -> Array:
    """The tile that an unfinished ray waits for, or -1."""
    return (state >> 1) - 1
