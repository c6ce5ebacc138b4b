"""Finding the element sets of an archive that its other sets contradict.

Archives hold sets that were copied to another epoch to fill a gap, sets of other satellites, and failed fits. A
manoeuvre also makes neighbours differ, but then the sets on its two sides differ as much, and their tracks meet.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpugeo.astro.leap_seconds import DAY
from gpugeo.geometry.arrays import Floats
from gpugeo.spacecraft.orbit.element_set import ElementSet, propagate, record_of, without_epoch

#: The distance within which two sets agree, as a part of the orbit's radius: 20 km if that is low.
_AGREEMENT = 0.0028
#: How many times farther than two sets are from each other, one between them must be from both to be contradicted.
_FARTHER = 4.0
#: The most sets in a row that their neighbours can outvote, and the most days across which sets are compared.
_LONGEST_RUN, _REACH = 24, 15.0
#: How many times the distance of agreement two burns between two sets may move a satellite along its orbit.
_PHASING = 100.0


class Screen:
    """Sets in order of their epochs. Those in `kept` may be used, but one of two `doubtful` neighbours is wrong."""

    def __init__(self, epochs: Floats, sets: Sequence[ElementSet]) -> None:
        self._minutes = (epochs / 60).tolist()
        self._records = list(map(record_of, sets, (epochs / DAY).tolist()))
        self._own = [record.sgp4_tsince(0.0)[1] for record in self._records]
        self._near = _AGREEMENT * float(np.median(np.nan_to_num(np.linalg.norm(self._own, axis=1), nan=7e3)))
        self._distances: dict[tuple[int, int], float] = {}
        self.kept = self._without_outvoted()
        self.doubtful: list[int] = []
        if any(self._apart(*pair) > self._near for pair in itertools.pairwise(self.kept)):
            self._drop_copies(sets)
            self._settle_breaks()

    def _at(self, index: int, minutes: float) -> tuple[float, float, float]:
        return self._records[index].sgp4_tsince(minutes - self._minutes[index])[1]

    def _days(self, first: int, second: int) -> float:
        return (self._minutes[second] - self._minutes[first]) / 1440

    def _apart(self, first: int, second: int) -> float:
        """Kilometres between two sets, at whichever of their epochs that is more. Infinite if SGP4 fails."""
        if (first, second) not in self._distances:
            one = math.dist(self._own[first], self._at(second, self._minutes[first]))
            other = math.dist(self._own[second], self._at(first, self._minutes[second]))
            self._distances[first, second] = max(one, other) if math.isfinite(one + other) else math.inf
        return self._distances[first, second]

    def _without_outvoted(self) -> list[int]:
        """All sets but the runs that stray from two which agree with each other."""
        kept, count = [0], len(self._records)
        while (before := kept[-1]) < count - 1:
            kept.append(before + 1)
            if (step := self._apart(before, before + 1)) > self._near:
                for after in range(before + 2, min(before + 2 + _LONGEST_RUN, count)):
                    if self._days(before, after) > _REACH:
                        break
                    limit = max(_FARTHER * self._apart(before, after), self._near)
                    if limit < step and all(self._strays(at, before, after, limit) for at in range(before + 1, after)):
                        if self._is_excursion(before, after):
                            kept += range(before + 2, after + 1)
                        else:
                            kept[-1] = after
                        break
        return kept

    def _strays(self, index: int, before: int, after: int, limit: float) -> bool:
        """Whether a set is over `limit` km from both of two others, at its epoch or halfway to one of theirs."""
        times = [(self._minutes[index] + self._minutes[other]) / 2 for other in (before, index, after)]
        return not all(
            any(math.dist(self._at(index, time), self._at(other, time)) <= limit for other in (before, after))
            for time in times
        )

    def _is_excursion(self, before: int, after: int) -> bool:
        """Whether burns lead away through the sets between two others, and back: each track meets the next."""
        between, minutes, first = range(before + 1, after), self._minutes, self._records[before]
        drift = max(abs(self._records[at].no_kozai - first.no_kozai) for at in between) * (
            minutes[after] - minutes[before]
        )
        away = max(math.dist(self._own[at], self._at(before, minutes[at])) for at in between)
        if len(between) < 2 or drift < _AGREEMENT or not away > self._near:
            return False
        pairs = itertools.pairwise(range(before, after + 1))
        return all(self._distance_along(*pair, 257).min() < self._near for pair in pairs)

    def _distance_along(self, first: int, second: int, samples: int) -> Floats:
        """Kilometres between the tracks of two sets, from one's epoch to the other's."""
        seconds = np.linspace(0.0, self._days(first, second) * DAY, samples)
        one, other = propagate(self._records[first], seconds), propagate(self._records[second], seconds - seconds[-1])
        return np.linalg.norm(one[1] - other[1], axis=1)

    def _agree(self, first: int, second: int) -> bool:
        days = self._days(first, second)
        return days <= _REACH and self._apart(first, second) <= self._near * (1 + days)

    def _drop_copies(self, sets: Sequence[ElementSet]) -> None:
        """Of sets with the same elements, keep only those that a different set agrees with, if there are any."""
        values = [without_epoch(each) for each in sets]
        counts, confirmed = Counter(values), set()
        for first, second in itertools.pairwise(self.kept):
            repeated = counts[values[first]] + counts[values[second]] > 2
            if repeated and values[first] != values[second] and self._agree(first, second):
                confirmed |= {first, second}
        originals = {values[index]: index for index in confirmed}
        self.kept = [
            index
            for index in self.kept
            if index in confirmed or self._minutes[originals.get(values[index], index)] == self._minutes[index]
        ]

    def _settle_breaks(self) -> None:
        """Of two neighbours whose tracks never meet, drop the one that its other neighbour does not agree with."""
        kept, waiting = self.kept[:1], self.kept[:0:-1]
        while waiting:
            before, after = kept[-1], waiting.pop()
            if not self._agree(before, after) and self._never_meet(before, after):
                left = len(kept) > 1 and self._agree(kept[-2], before)
                right = bool(waiting) and self._agree(after, waiting[-1])
                if left and not right:
                    continue
                if right and not left:
                    kept.pop()
                    if kept:
                        waiting.append(after)
                        continue
                elif not (left and right and self._apart(before, after) < _PHASING * self._near):
                    self.doubtful += [before, after]
            kept.append(after)
        self.kept = kept

    def _never_meet(self, first: int, second: int) -> bool:
        """Whether no manoeuvre between their epochs, and no change in the drag, leads from one set to the other."""
        days = self._days(first, second)
        if days > _REACH:
            return False
        apart, records = self._distance_along(first, second, 33), (self._records[first], self._records[second])
        # The drag that the sets themselves expect may be wrong by its own size.
        slowing = max(abs(record.ndot) for record in records) * (days * 1440) ** 2 * self._near / _AGREEMENT
        return bool(apart.min() - np.abs(np.diff(apart)).max() > self._near * (2 + days + days**2 / 2) + slowing)
