"""When each scan starts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.time import TIME_TOLERANCE, plausible
from gpugeo.errors import InputError
from gpugeo.flags import GeoWarning
from gpugeo.geometry.knots import distinct
from gpugeo.swath.odd_times import odd_times

#: The most scans of one run: six years of SSMIS, or half a year of AVHRR.
MAX_SCANS = 100_000_000


@dataclass(frozen=True, eq=False)
class Scans:
    """The scans with the given `numbers`. Scan k starts at `start + k * period`, or else at `listed[k]`.

    Cutting the range of numbers never changes a scan's time, so the parts of a run join exactly.
    A listed time that is NaN marks a scan that cannot be located. `source` names the files that gave the times.
    `odd` marks the listed times that jump away from their neighbours', if any do.
    """

    numbers: range
    start: float = 0.0
    period: float = 0.0
    listed: NDArray[np.float64] | None = None
    source: Mapping[str, dict[str, str]] = field(default_factory=dict)
    odd: NDArray[np.bool_] | None = None

    @staticmethod
    def until(start: float, end: float, period: float) -> Scans:
        """The regular scans that start before `end`."""
        return Scans(range(max(math.ceil((end - start - TIME_TOLERANCE / 2) / period), 0)), start, period)

    @staticmethod
    def at(times: NDArray[np.float64]) -> Scans:
        """One scan for each listed time, in any order. An absurd time counts as none."""
        listed = plausible(times)
        return Scans(range(len(listed)), listed=listed, odd=odd_times(listed))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> Scans:
        return replace(self, numbers=self.numbers[part])

    def every(self, step: int) -> Scans:
        """Those whose number is a multiple of `step`."""
        return self[-self.numbers.start % step :: step]

    def indices(self) -> NDArray[np.int64]:
        return np.arange(self.numbers.start, self.numbers.stop, self.numbers.step)

    def times(self) -> NDArray[np.float64]:
        return self.start + self.indices() * self.period if self.listed is None else self.listed[self.indices()]

    def warnings(self) -> NDArray[np.int32] | None:
        """The `GeoWarning` bits that the times themselves give each scan, or None if there are none."""
        return None if self.odd is None else self.odd[self.indices()] * np.int32(GeoWarning.ODD_SCAN_TIME)

    def span(self) -> tuple[float, float] | None:
        """The earliest and latest start, if any scan has one."""
        times = (self[:: max(len(self) - 1, 1)] if self.listed is None else self).times()
        times = times[np.isfinite(times)]
        return (float(times.min()), float(times.max())) if len(times) else None

    def moved_between(self, times: NDArray[np.float64], window: tuple[float, float]) -> NDArray[np.float64]:
        """The times, moved so that each scan's whole `window` lies on the same side of them as its start.

        Where two scans overlap, the later one is kept whole. The range of `numbers` plays no part.
        """
        if self.listed is None:
            following = self.start + np.ceil((times - self.start) / self.period) * self.period
            preceding = following - self.period
        else:
            starts = distinct(np.array([-np.inf, np.inf]), self.listed[np.isfinite(self.listed)])
            after = np.searchsorted(starts, times)
            preceding, following = starts[after - 1], starts[after]
        return np.clip(times, preceding + window[1] + TIME_TOLERANCE, following + window[0] - TIME_TOLERANCE)


def require_one_run(scans: Scans, what: str = "one run") -> None:
    """Refuse more than `MAX_SCANS`."""
    if len(scans) > MAX_SCANS:
        raise InputError(f"{len(scans):,} scans are too many: the limit for {what} is {MAX_SCANS:,}; split the span")
