"""The intervals of time in which something is in view (Noerdlinger, SDP Toolkit Geolocation Package, appendix J)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpugeo.backends.host import to_host
from gpugeo.errors import InputError
from gpugeo.toolkit.times import Times

#: The most times at which `intervals` asks, in all and at once; and the seconds to which it finds an edge.
_MOST_STEPS, _STEPS_AT_ONCE, _EDGE = 10**8, 1 << 17, 1e-4


def intervals(question: Callable[[Times], Any], start: Any, end: Any, step: float = 1.0) -> Times:
    """When a question is answered with yes, as rows of a first and a last time, each to 0.1 ms.

    Parameters
    ----------
    question
        A function from `Times` to one boolean for each, such as `lambda times: field.sees_point(orbit, times, 48, 11)`.
    start, end
        The window to search. An interval that reaches beyond it is cut.
    step
        Seconds between the times that are tried first. An interval, or a gap in one, may be missed if it is shorter.
    """
    first, last = Times(start), Times(end)
    if first.shape or last.shape or not (isinstance(step, int | float) and step > 0 and last.tai >= first.tai):
        raise InputError("intervals needs one start, one end that is not before it, and a positive step in seconds")
    length = float(last.tai - first.tai)
    if (count := math.ceil(length / step)) > _MOST_STEPS:
        raise InputError(f"the window has {count:,} steps, and the limit is {_MOST_STEPS:,}")

    def ask(seconds: Any) -> Any:
        answers = to_host(question(first + seconds))
        if answers.shape != seconds.shape or answers.dtype != bool:
            raise InputError("the question must give one boolean for each time")
        return answers

    edges = []
    for begin in range(0, max(count, 1), _STEPS_AT_ONCE):
        seconds = np.minimum(np.arange(begin, min(begin + _STEPS_AT_ONCE, count) + 1) * float(step), length)
        answers = ask(seconds)
        changes = np.flatnonzero(np.diff(answers))
        low, high, before = seconds[changes], seconds[changes + 1], answers[changes]
        while len(changes) and (high - low).max() > _EDGE:
            unchanged = ask(middle := (low + high) / 2) == before
            low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
        edges += [0.0] * bool(answers[0] and not begin) + np.where(before, low, high).tolist()
    return first + np.reshape(edges + [length] * (len(edges) % 2), (-1, 2))
