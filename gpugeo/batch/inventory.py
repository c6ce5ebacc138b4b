"""Comparing the granules that a campaign wants with what its folder holds."""

from __future__ import annotations

import itertools
import re
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpugeo.backends.threads import map_on_threads, usable_cpus
from gpugeo.batch.campaign import Campaign
from gpugeo.batch.coverage.gaps import in_gaps
from gpugeo.batch.folder import Folder
from gpugeo.batch.holdings import Holdings
from gpugeo.batch.making import Task, input_name
from gpugeo.batch.manifest import Log, Made
from gpugeo.batch.source import MOST_AT_ONCE, Granule, TimeSpan, open_source
from gpugeo.batch.stamp import obstacle
from gpugeo.errors import InputError, OutputError

#: A shard has at least so many runs of granules, which keeps the shards' shares within a sixteenth of each other.
_LEAST_RUNS = 16
_BRIDGE = "{} has scans outside the span, and replacing it would cut a hole; widen the span, change name, or remove it"


class State(StrEnum):
    FINISHED = "finished"
    NEW = "not made yet"
    GAP = "in a gap of the orbit"
    FAILED = "failed"
    MISSING = "missing"
    DAMAGED = "damaged"
    STALE = "out of date"
    UNRECORDED = "not in the manifest"
    BLOCKED = "blocked"


class Verdict(NamedTuple):
    """The state of a granule, with the reason if there is more to say.

    `made` is the record of a finished one, and `failure` the cause if the last try to make it failed.
    """

    state: State
    task: Task
    reason: str = ""
    made: Made | None = None
    failure: str | None = None


class Shard(NamedTuple):
    """Every `count`th granule, or in a long campaign every `count`th run of granules, which can share a block."""

    number: int = 0
    count: int = 1  # type: ignore[assignment]

    @staticmethod
    def parse(text: str) -> Shard:
        """From I/N. N/N is 0/N, so job arrays may count from 0 or from 1.

        >>> Shard.parse("4/4")
        Shard(number=0, count=4)
        """
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
        if not match or not int(match[2]) or int(match[1]) > int(match[2]):
            raise InputError(f"shard must be I/N, with I from 0 to N - 1 or from 1 to N; not {text!r}")
        return Shard(int(match[1]) % int(match[2]), int(match[2]))

    def of(self, granules: list[Granule]) -> list[Granule]:
        run = min(max(len(granules) // (_LEAST_RUNS * self.count), 1), MOST_AT_ONCE)
        return [granule for at, granule in enumerate(granules) if at // run % self.count == self.number]


class Survey:
    """The verdict on each granule of a shard.

    A file whose size and time are as recorded is trusted, unless `thorough`; any other is read through.
    """

    def __init__(self, campaign: Campaign, shard: Shard | None = None, *, thorough: bool = False) -> None:
        self.campaign, self.folder, self._thorough = campaign, Folder(campaign.output), thorough
        # The machine that plans may have no GPU.
        self.source = open_source(campaign, backend="numpy", device=None)
        granules, shard = self.source.granules(), shard or Shard()
        self._holdings = holdings = Holdings(self.source, self.folder, granules, shard.of(granules))
        #: Files that the campaign made for granules that it no longer has, and that none of the others supersedes.
        self.leftovers, self.holes = holdings.leftovers, holdings.holes
        if campaign.output.exists():
            self.verdicts = map_on_threads(self._judge, holdings.granules, usable_cpus() if thorough else 1)
        else:
            self.verdicts = [Verdict(State.NEW, Task(granule)) for granule in holdings.granules]
        self._mark_gaps()

    def having(self, *states: State) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.state in states]

    def to_make(self) -> list[Verdict]:
        return self.having(*set(State) - {State.FINISHED, State.GAP})

    def record_checksums(self) -> None:
        """Tell the manifest what reading files has shown, if it can be written, so that later surveys know it too."""
        with suppress(OutputError):
            Log(self.folder.manifest).add(*self._holdings.checker.learnt)

    def _mark_gaps(self) -> None:
        if isinstance(self.source, TimeSpan):
            unmade = [at for at, verdict in enumerate(self.verdicts) if verdict.state in (State.NEW, State.FAILED)]
            spans = np.array([self.verdicts[at].task.granule.span for at in unmade])
            for at in itertools.compress(unmade, in_gaps(self.source.plan, spans)):
                self.verdicts[at] = Verdict(State.GAP, self.verdicts[at].task)

    def gaps(self) -> list[list[Granule]]:
        """The granules that lie in gaps of the orbit, in ranges."""
        runs = itertools.groupby(self.verdicts, lambda verdict: verdict.state is State.GAP)
        return [[verdict.task.granule for verdict in run] for is_gap, run in runs if is_gap]

    def _judge(self, granule: Granule) -> Verdict:
        holdings = self._holdings
        records = holdings.manifest.made.get(granule.key, [])
        changes = self._changes(granule, records)
        current = [made for made, changed in zip(records, changes, strict=True) if not changed]
        own = [made for made in records if self.campaign.owns(made.campaign)]
        names = granule.names or tuple(file.name for made in (current or own)[-1:] for file in made.files)
        found = {name: self._digests(name) for name in names}
        wanted = {(file.name, file.digest) for made in current for file in made.files}
        wrong = {name: each for name, each in found.items() if not any((name, one) in wanted for one in each or ())}
        if current and not wrong:
            return Verdict(State.FINISHED, Task(granule), made=max(current, key=lambda made: made.pixels))

        old = holdings.superseded_by(granule, own)
        recorded = tuple(name for name in names if holdings.recorded(name))
        task = Task(granule, recorded, old)
        failed = holdings.manifest.failed.get((granule.key, self.campaign.owner))
        verdict = Verdict(State.MISSING if current else State.NEW, task, failure=failed.cause if failed else None)
        present = {name: digests for name, digests in wrong.items() if digests is not None}
        strange = [name for name, digests in present.items() if not digests & holdings.recorded(name)]
        for name in present:
            if name in holdings.bridges:
                return Verdict(State.BLOCKED, task, _BRIDGE.format(name))
        for name in strange:
            if cause := obstacle(self.campaign, name, granule.key, granule.path, recorded=name in recorded):
                return Verdict(State.BLOCKED, task, cause)
        if strange:
            state = State.DAMAGED if strange[0] in recorded else State.UNRECORDED
            return verdict._replace(state=state, task=task._replace(suspect=True), reason=strange[0])
        if present or any(file.name not in names for file in old):
            return verdict._replace(
                state=State.STALE, reason=", ".join(changes[-1] or ["settings"] if records else ["scans"])
            )
        return verdict._replace(state=State.FAILED) if failed and not current else verdict

    def _digests(self, name: str) -> set[str] | None:
        """Verifying also gives older files the SHA-256 that a campaign has come to ask for."""
        wanted = "sha256" if self._thorough and self.campaign.checksum == "sha256" else None
        return self._holdings.checker.digests(self.campaign.output / name, name, thorough=self._thorough, wanted=wanted)

    def _changes(self, granule: Granule, records: list[Made]) -> list[list[str]]:
        """For each record of a granule, the names of what has changed since."""
        if not records:
            return []
        original = self._holdings.checker.digests(Path(granule.path), input_name(granule)) if granule.path else None
        content = self.source.content(granule, min(original) if original else None)
        return [
            self.source.fingerprints.changes(made, content, self._holdings.digests_of_input)
            or ([] if granule.names in ((), tuple(file.name for file in made.files)) else ["name"])
            for made in records
        ]
