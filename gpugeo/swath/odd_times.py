"""Scans whose time jumps away from their neighbours'.

Where scans come at a steady step, each one's lag behind that beat stays level, and only grows at a gap in the data.
A wrong time is an excursion: the lag leaves its level and comes back. A running median keeps the first and removes
the second.
"""

import numpy as np
from numpy.typing import NDArray

#: A step is a jump if it misses the usual one by this part of it, or by so many seconds.
_JUMP, _JUMP_SECONDS = 0.25, 1.5
#: Scans on each side that a scan is compared with.
_NEIGHBOURS = 50
#: Seconds from all others beyond which a single first or last scan is odd, even if it is in order.
_ALONE = 3600.0


def odd_times(times: NDArray[np.float64]) -> NDArray[np.bool_] | None:
    """Which times are odd, or None if none is. Times without a steady step have no neighbours to be judged by.

    >>> odd_times(np.array([0.0, 1, 2, 86403, 4, 5, 600, 601, 602])).nonzero()
    (array([3]),)
    """
    numbers = np.flatnonzero(np.isfinite(times))
    if len(numbers) < 4:
        return None
    steps = np.diff(times[numbers]) / np.diff(numbers)
    step = np.partition(steps, middle := (len(steps) - 1) // 2)[middle]
    ordinary = steps[np.abs(steps - step) <= 0.6 * abs(step)]  # which vary if the times were rounded
    step = ordinary.mean()
    scatter = np.quantile(np.abs(ordinary - step), 0.95, method="lower") if len(ordinary) > _NEIGHBOURS else 0.0
    lags = (times[numbers] - times[numbers[0]] - step * numbers) * np.sign(step)
    tolerance = max(min(_JUMP * abs(step), _JUMP_SECONDS), 2 * scatter)
    jumps = np.abs(np.diff(lags)) > tolerance
    if not jumps.any() or jumps.sum() * (3 if step > 0 else 4) > 2 * len(jumps):
        return None
    one_slip = jumps.sum() == 2 and abs(lags[-1] - lags[0]) <= tolerance
    if (steps > 0).all() and not one_slip and 3 * np.sum(steps < step - tolerance) >= len(jumps) - jumps.sum():
        return None  # the times are in order, and so many steps are shorter that the usual one may be a gap itself

    firsts = np.flatnonzero(np.append(True, jumps))  # of the runs of scans between jumps
    lengths = np.diff(firsts, append=len(lags))
    starts, ends = lags[firsts], lags[firsts + lengths - 1]
    odd = np.zeros(len(firsts), bool)
    for run, other, jump in ((0, 1, starts[1] - ends[0]), (-1, -2, starts[-1] - ends[-2])):
        backwards = jump < -(lengths[run] + 1) * abs(step) and lengths[run] < min(lengths[other], _NEIGHBOURS)
        odd[run] = backwards or (lengths[run] == 1 and lengths[other] > 2 and jump > _ALONE)
    if len(firsts) > 2:
        rejoined = np.abs(starts[2:] - ends[:-2]) <= tolerance
        odd[1:-1] = rejoined & (lengths[1:-1] < np.maximum(lengths[2:], lengths[:-2]))
        odd |= _off_the_median(lags, firsts, np.repeat(~odd, lengths), tolerance)
    if not odd.any():
        return None
    flags = np.zeros(len(times), bool)
    flags[numbers] = np.repeat(odd, lengths)
    return flags


def _off_the_median(
    lags: NDArray[np.float64], firsts: NDArray[np.intp], trusted: NDArray[np.bool_], tolerance: float
) -> NDArray[np.bool_]:
    """The runs all of whose scans are far from the running median of those that are still trusted."""
    off, kept = np.zeros(len(lags), bool), lags[trusted]
    if (np.diff(kept) < -tolerance).any():  # lags that only grow are their own median
        from scipy.ndimage import median_filter

        size = 2 * min(_NEIGHBOURS, len(kept) // 2) + 1
        off[trusted] = np.abs(kept - median_filter(kept, size, mode="nearest")) > tolerance
    return np.logical_and.reduceat(off, firsts)
