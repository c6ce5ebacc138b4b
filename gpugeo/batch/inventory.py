"""Comparing the granules that a campaign wants with what its folder holds."""

from __future__ import annotations

import bisect
import re
from collections import defaultdict
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from gpugeo.backends.threads import map_on_threads, usable_cpus
from gpugeo.batch.campaign import Campaign
from gpugeo.batch.folder import Folder
from gpugeo.batch.manifest import Checksum, Log, Made, Manifest
from gpugeo.batch.source import Granule, open_source
from gpugeo.batch.stamp import obstacle
from gpugeo.batch.worker import Task, input_name
from gpugeo.errors import InputError, OutputError


class State(StrEnum):
    FINISHED = "finished"
    NEW = "not made yet"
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
    """Every `count`th granule."""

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


class Survey:
    """The verdict on each granule of a shard.

    A file whose size and time are as recorded is trusted, unless `thorough`; any other is read through.
    """

    def __init__(self, campaign: Campaign, shard: Shard | None = None, *, thorough: bool = False) -> None:
        self.campaign, self.folder, self._thorough = campaign, Folder(campaign.output), thorough
        # The machine that plans may have no GPU.
        self.source = open_source(campaign, backend="numpy", device=None)
        granules, shard = self.source.granules(), shard or Shard()
        self._manifest = Manifest(self.folder.manifest)
        self._learnt: list[Checksum] = []
        self._planned = {name for granule in granules for name in granule.names}
        self._makers: dict[str, list[Made]] = defaultdict(list)
        for made in (made for records in self._manifest.made.values() for made in records):
            for file in made.files:
                self._makers[file.name].append(made)
        #: Files that the campaign made for granules that it no longer has, and that none of the others supersedes.
        self.leftovers: list[str] = []
        self._overlapping = self._find_overlapping(granules)
        granules = granules[shard.number :: shard.count]
        if campaign.output.exists():
            self.verdicts = map_on_threads(self._judge, granules, usable_cpus() if thorough else 1)
        else:
            self.verdicts = [Verdict(State.NEW, Task(granule)) for granule in granules]

    def having(self, *states: State) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.state in states]

    def record_checksums(self) -> None:
        """Tell the manifest what reading files has shown, if it can be written, so that later surveys know it too."""
        with suppress(OutputError):
            Log(self.folder.manifest).add(*self._learnt)

    def _sha256(self, path: Path, name: str, *, thorough: bool = False) -> str | None:
        """None if there is no such file, and empty if it is none that the manifest knows."""
        try:
            status = path.stat()
            known = [each for each in self._manifest.checksums.get(name, ()) if each.size == status.st_size]
            same = {each.sha256 for each in known if each.modified == status.st_mtime_ns}
            if not known or (len(same) == 1 and not thorough):
                return same.pop() if known else ""
            found = Checksum.of(path, name)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:
            return ""
        if found not in known:
            self._learnt.append(found)
        return found.sha256

    def _intact(self, made: Made) -> list[Checksum]:
        """The files of one of this campaign's records that are still as it left them, and whose names are free."""
        unplanned = [file for file in made.files if file.name not in self._planned]
        if not unplanned or not self.campaign.owns(made.campaign):
            return []
        return [file for file in unplanned if self._sha256(self.campaign.output / file.name, file.name) == file.sha256]

    def _find_overlapping(self, granules: list[Granule]) -> dict[str, list[Checksum]]:
        """By a granule's key, the files of an earlier cutting of the span that hold some of its time."""
        overlapping: dict[str, list[Checksum]] = defaultdict(list)
        timed = [(granule.key, *granule.span) for granule in granules if granule.span]
        for key in sorted(self._manifest.made.keys() - {granule.key for granule in granules}):
            for made in self._manifest.made[key]:
                first = bisect.bisect_left(timed, made.span[0], key=lambda each: each[2])
                stop = 0 if made.input else bisect.bisect_right(timed, made.span[1], key=lambda each: each[1])
                files = self._intact(made)
                for newer, _, _ in timed[first:stop]:
                    overlapping[newer] += files
                self.leftovers += [file.name for file in files if first >= stop]
        self.leftovers = list(dict.fromkeys(self.leftovers))
        return overlapping

    def _judge(self, granule: Granule) -> Verdict:
        records = self._manifest.made.get(granule.key, [])
        changes = self._changes(granule, records)
        current = [made for made, changed in zip(records, changes, strict=True) if not changed]
        own = [made for made in records if self.campaign.owns(made.campaign)]
        names = granule.names or tuple(file.name for made in (current or own)[-1:] for file in made.files)
        found = {name: self._sha256(self.campaign.output / name, name, thorough=self._thorough) for name in names}
        wanted = {(file.name, file.sha256) for made in current for file in made.files}
        wrong = {name: sha256 for name, sha256 in found.items() if (name, sha256) not in wanted}
        if current and not wrong:
            return Verdict(State.FINISHED, Task(granule), made=max(current, key=lambda made: made.pixels))

        old = [*self._overlapping.get(granule.key, ()), *(file for made in own for file in self._intact(made))]
        recorded = tuple(name for name in names if self._recorded(name))
        task = Task(granule, recorded, tuple(dict.fromkeys(old)))
        failed = self._manifest.failed.get((granule.key, self.campaign.owner))
        verdict = Verdict(State.MISSING if current else State.NEW, task, failure=failed.cause if failed else None)
        present = {name: sha256 for name, sha256 in wrong.items() if sha256 is not None}
        strange = [name for name, sha256 in present.items() if sha256 not in self._recorded(name)]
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

    def _changes(self, granule: Granule, records: list[Made]) -> list[list[str]]:
        """For each record of a granule, the names of what has changed since."""
        if not records:
            return []
        original = self._sha256(Path(granule.path), input_name(granule)) if granule.path else None
        content = self.source.content(granule, original)
        return [
            self.source.fingerprints.changes(made, content)
            or ([] if granule.names in ((), tuple(file.name for file in made.files)) else ["name"])
            for made in records
        ]

    def _recorded(self, name: str) -> list[str]:
        """The checksums of the files that this campaign has made under a name."""
        own = (made for made in self._makers.get(name, ()) if self.campaign.owns(made.campaign))
        return [file.sha256 for made in own for file in made.files if file.name == name]
