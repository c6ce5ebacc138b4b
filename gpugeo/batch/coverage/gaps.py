"""Granules that lie wholly in a gap of the orbit."""

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.time import TIME_TOLERANCE
from gpugeo.geometry.arrays import Floats
from gpugeo.swath.plan import Plan

_AT_ONCE = 8192


def in_gaps(plan: Plan, spans: Floats) -> NDArray[np.bool_]:
    """Whether the orbit has no state for any scan, given ascending rows of the first and last scan's start."""
    firsts, lasts = (np.reshape(spans, (-1, 2)) + sum(plan.window) / 2).T
    lacking = _lacks_state(plan, firsts)
    if lacking.any():
        lacking[lacking] = _lacks_state(plan, lasts[lacking])
        # Between an orbit's breaks nothing changes, so a look just after each shows any stretch that has states.
        after = plan.orbit.breaks + TIME_TOLERANCE
        owners = np.searchsorted(firsts, after) - 1
        inside = (owners >= 0) & lacking[owners] & (after < lasts[owners])
        lacking[owners[inside][~_lacks_state(plan, after[inside])]] = False
    return lacking


def _lacks_state(plan: Plan, times: Floats) -> NDArray[np.bool_]:
    parts = (times[first : first + _AT_ONCE] for first in range(0, len(times), _AT_ONCE))
    errors = [plan.orbit.states(EarthRotation(part, plan.earth)).error != 0 for part in parts]
    return np.concatenate([np.zeros(0, bool), *errors])
