"""Scan times that were cut down to whole seconds, or to another step, repaired from the scan period.

Scans follow each other evenly, so their true times lie on a line, and each stored time lies less than one step below
it. The line is put in the middle of those that do so.
"""

from typing import NamedTuple

import numpy as np

from gpugeo.geometry.arrays import Floats

#: The part by which a real scan period may differ from its model's.
_PERIOD_SPREAD = 0.01
#: Seconds by which stored times may differ and still count as equal.
_ROUNDING = 1e-4
#: Scan periods of a gap beyond which the rhythm is not taken to go on.
_LONGEST_GAP = 10
#: Seconds that a repair is never taken to be better than, since real scans jitter.
_LEAST_DOUBT = 0.01
#: About how many kilometres a low orbit's track advances in a second.
_TRACK_SPEED = 6.7


class Repair(NamedTuple):
    """The repaired `times`, the `step` that they were cut to, and the most seconds that any may still be off."""

    times: Floats
    step: float
    doubt: float

    @property
    def caveat(self) -> str:
        cut = "whole seconds" if self.step == 1 else f"steps of {self.step:g} s"
        return (
            f"its scan times are cut to {cut}, and were repaired from the scan period; they may still be"
            f" {self.doubt:.2f} s off, which is {self.doubt * _TRACK_SPEED:.2g} km along the track"
        )


def repair(stamps: Floats, period: float, step: float = 1.0, *, certain: bool = False) -> Repair | None:
    """Repair times that are all a whole number of steps apart. NaN stays NaN. Others need no repair, and give None.

    So do times that follow the period evenly, as those of a sounder that scans every 8 s may, unless it is `certain`
    that they were cut.
    """
    known = np.flatnonzero(np.isfinite(stamps))
    elapsed = stamps[known] - stamps[known[:1]]
    if not len(known) or np.abs(elapsed - np.round(elapsed / step) * step).max() > _ROUNDING:
        return None
    if len(known) > 1 and elapsed[-1] < 0:  # a scene that was stored upside down
        backwards = repair(stamps[::-1], period, step, certain=certain)
        return backwards and backwards._replace(times=backwards.times[::-1])
    rows, steps = np.diff(known), np.diff(elapsed)
    periods = np.where(np.abs(steps - rows * period) < step + _ROUNDING, rows, np.round(steps / period))
    uneven = np.abs(steps - periods * period)[periods == rows] > _PERIOD_SPREAD * period
    if not certain and uneven.sum() <= len(uneven) * _PERIOD_SPREAD:
        return None
    numbers = np.concatenate([[0.0], np.cumsum(periods)])
    pending = np.split(np.arange(len(known)), np.flatnonzero(np.abs(periods) > _LONGEST_GAP) + 1)
    times, doubt = stamps.copy(), _LEAST_DOUBT
    while pending:
        run = pending.pop()
        line = _flattest_line(numbers[run], elapsed[run], period, step)
        lowest, highest = (elapsed[run] - line).min(), (elapsed[run] - line).max()
        if highest - lowest > step + _ROUNDING:  # the rhythm changes: most likely at a gap, and else anywhere
            gaps = np.flatnonzero(periods[run[:-1]] != rows[run[:-1]])
            pending += np.split(run, [gaps[len(gaps) // 2] + 1 if len(gaps) else len(run) // 2])
            continue
        times[known[run]] = stamps[known[0]] + line + (lowest + highest + step) / 2
        doubt = max(doubt, (step - (highest - lowest)) / 2)
    return Repair(times, step, doubt)


def _flattest_line(numbers: Floats, elapsed: Floats, period: float, step: float) -> Floats:
    """The scans' numbers times the period if that fits, and else times the nearby one that leaves the least spread."""

    def spread(slope: float) -> float:
        return float(np.ptp(elapsed - numbers * slope))

    if spread(period) <= step + _ROUNDING:
        return numbers * period
    low, high = period * (1 - _PERIOD_SPREAD), period * (1 + _PERIOD_SPREAD)
    for _ in range(40):  # the spread is convex in the slope
        third = (high - low) / 3
        low, high = (low, high - third) if spread(low + third) < spread(high - third) else (low + third, high)
    return numbers * (low + high) / 2
