"""From the time at which a scan would have to start, to its fractional number."""

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.swath.scans import Scans

#: Consecutive listed scans that are more periods apart than this have a gap between them.
_GAP = 1.5


class ScanClock:
    """A swath's scans. Each reaches halfway to its neighbours, and half a period into a gap.

    `period` is the time from one of these scans to the next.
    """

    def __init__(self, scans: Scans, period: float) -> None:
        if (span := scans.span()) is None:
            raise InputError("no scan can be searched: none has a valid time")
        self.scans, self.period, self.span, self.untimed = scans, period, span, 0
        if scans.listed is not None:
            times = scans.times()
            self.untimed = int(np.isnan(times).sum())
            self._order = np.argsort(times, kind="stable")[: len(times) - self.untimed]
            self._times, self._padded = times[self._order], np.pad(times, 1, constant_values=np.nan)

    def number(self, start: Floats) -> Floats:
        """The number of the scan that starts at each time, between the real ones; NaN where there is no scan."""
        numbers = self.scans.numbers
        if self.scans.listed is None:
            steps = (start - self.span[0]) / self.period
            return np.where(
                (steps >= -0.5) & (steps < len(numbers) - 0.5), numbers.start + steps * numbers.step, np.nan
            )
        nearest = np.searchsorted((self._times[1:] + self._times[:-1]) / 2, start)
        row, late = self._order[nearest], start - self._times[nearest]
        side = np.where(late < 0, -1, 1)
        step = (self._padded[row + 1 + side] - self._times[nearest]) * side
        part = late / np.where((step > 0) & (step < _GAP * self.period), step, self.period)
        return np.where(np.abs(part) <= 0.5, numbers.start + (row + part) * numbers.step, np.nan)

    def nearest(self, numbers: Floats) -> Floats:
        """The whole scan that is nearest to each `number`."""
        own = self.scans.numbers
        return own.start + ((numbers - own.start) / own.step).round().clip(0, len(own) - 1) * own.step

    def start(self, numbers: NDArray[np.int64]) -> Floats:
        scans = self.scans
        return scans.start + numbers * scans.period if scans.listed is None else scans.listed[numbers]

    def any_between(self, early: Floats, late: Floats) -> NDArray[np.bool_]:
        """Whether each interval holds the start of a scan, or for regular scans lies among them."""
        if self.scans.listed is None:
            return (late >= self.span[0]) & (early <= self.span[1])
        return np.searchsorted(self._times, late, side="right") > np.searchsorted(self._times, early)
