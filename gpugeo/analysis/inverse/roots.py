"""Every zero of many smooth functions of time, by subdividing the stretches that may hold one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.arrays import Floats

#: Where a stretch is sampled, as parts of its length.
NODES = np.linspace(0.0, 1.0, 5)
_TIME_TOLERANCE = 1e-5


class Roots(NamedTuple):
    """Which function, and when.

    One that is not `clean` is where the function comes nearest to zero without a smooth crossing: at a tangent, at a
    jump, or at the end of its domain. `jumps` marks those at a jump from one sign to the other.
    """

    owner: NDArray[np.intp]
    time: Floats
    clean: NDArray[np.bool_]
    jumps: NDArray[np.bool_]


def find_roots(
    function: Callable[[NDArray[np.intp], Floats], Floats],
    owner: NDArray[np.intp],
    times: Floats,
    values: Floats,
    near: float,
) -> Roots:
    """Search stretches that have been sampled at `NODES`.

    Parameters
    ----------
    function
        Gives the values for owners over (stretch) and times over (stretch, node); NaN where there is none.
    owner, times, values
        Each stretch's function and samples. Within a stretch its second differences must bound how far it bends.
    near
        A function that comes this close to zero has a root there, crossing or not.
    """
    found = []
    while True:
        before, after, step = values[:, :-1], values[:, 1:], np.diff(times)
        bend = np.fmax.reduce(np.abs(np.diff(values, 2)), axis=1, initial=0.0)[:, None]
        least, change = np.fmin(np.abs(before), np.abs(after)), np.abs(after - before)
        crosses, ends = (before < 0) != (after < 0), np.isnan(before) != np.isnan(after)
        whole = ~np.isnan(values).any(axis=1, keepdims=True)
        crosses &= ~np.isnan(change)
        last = step <= 4 * _TIME_TOLERANCE
        # A chord is off by an eighth of the second difference. Past that, only rounding could tell it from the curve.
        clean = crosses & (8 * bend < change) & (bend * step < 8 * _TIME_TOLERANCE * change) & (whole | last)
        # Where the slope is more than the bending can undo, there is no zero but at a change of sign.
        may_turn = (least <= bend + near) & (change <= 2 * bend) & (least == np.fmin.reduce(least, axis=1)[:, None])
        doubtful = ~clean & (crosses | ends | may_turn | ((least < bend) & (change <= 2 * bend)))
        taken = clean | (doubtful & last & (crosses | (least <= near)))
        with np.errstate(all="ignore"):
            part = np.where(crosses, before / (before - after), np.abs(before) != least)
        rows = np.nonzero(taken)[0]
        found.append((owner[rows], (times[:, :-1] + part * step)[taken], clean[taken], (crosses & ~clean)[taken]))
        again = doubtful & ~last
        if not again.any():
            return Roots(*map(np.concatenate, zip(*found, strict=True)))
        owner, times = owner[np.nonzero(again)[0]], times[:, :-1][again][:, None] + step[again][:, None] * NODES
        values = np.column_stack([before[again], function(owner, times[:, 1:-1]), after[again]])
