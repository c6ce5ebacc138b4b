"""The part of a record that lies outside a campaign's present span, and the holes in it."""

import bisect
import itertools
from collections.abc import Iterable
from typing import NamedTuple

#: The TAI at which a first and a last scan start.
Times = tuple[float, float]


class Hole(NamedTuple):
    """Time between two scans of a record that no file holds. It is `lost` if the campaign once made some of it."""

    after: float
    before: float
    lost: bool


class Surroundings:
    """What the manifest says of times outside a `span`, whose scans are about `period` seconds apart."""

    def __init__(self, span: Times, period: float) -> None:
        self._span, self._period = span, period
        self._once_made: set[Times] = set()
        #: Whether the folder has files that lie wholly before the span, and wholly after it, and that will stay.
        self._goes_on = [False, False]

    def _reach(self, times: Times) -> tuple[bool, bool]:
        return times[0] < self._span[0] - self._period / 2, times[1] > self._span[1] + self._period / 2

    def is_outside(self, times: Times) -> bool:
        return times[1] < self._span[0] or times[0] > self._span[1]

    def note_made(self, times: Times) -> None:
        if any(self._reach(times)):
            self._once_made.add(times)

    def is_known(self, times: Times) -> bool:
        """Whether a kept file has been noted on the same side of the span."""
        return self._goes_on[times[0] > self._span[1]]

    def note_kept(self, times: Times) -> None:
        """Note a file that `is_outside`."""
        self._goes_on[times[0] > self._span[1]] = True

    def is_bridge(self, times: Times) -> bool:
        """Whether a file joins the span to others that lie outside it, so that a hole would be left in its place."""
        return not self.is_outside(times) and any(map(min, self._reach(times), self._goes_on))

    def holes(self, kept: Iterable[Times]) -> list[Hole]:
        """The holes between the span and the files that are `kept` outside it."""
        held, made, margin = sorted([self._span, *kept]), sorted(self._once_made), self._period / 2
        made_until = list(itertools.accumulate((last for _, last in made), max))
        holes = []
        for after, (before, _) in zip(itertools.accumulate((last for _, last in held), max), held[1:], strict=False):
            if before - after > 2 * self._period + margin:  # where two grids of scans meet, one may be left out
                earlier = bisect.bisect_left(made, (before - margin,))
                holes.append(Hole(after, before, bool(earlier) and made_until[earlier - 1] > after + margin))
        return holes
