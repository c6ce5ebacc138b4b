"""What a campaign's folder holds from earlier runs, as far as it bears on some of its granules."""

import bisect
import functools
import itertools
from collections import defaultdict
from pathlib import Path

from gpugeo.batch.checksums import Checker, Checksum
from gpugeo.batch.coverage.holes import Hole, Surroundings
from gpugeo.batch.folder import Folder
from gpugeo.batch.manifest import OTHER_INPUT, Made, Manifest
from gpugeo.batch.source import Granule, Source, TimeSpan


class Holdings:
    """The records for a share of all `planned` granules. Only the share that has them all learns of the whole record.

    `granules` is the share. Its last is lengthened if a shorter span would otherwise cut a hole after it.
    """

    def __init__(self, source: Source, folder: Folder, planned: list[Granule], share: list[Granule]) -> None:
        self._campaign, self.granules, self._is_whole = source.campaign, share, len(share) == len(planned)
        self._planned_keys, self._keys = ({granule.key for granule in each} for each in (planned, share))
        self._planned_names, self._names = (
            {name for granule in each for name in granule.names} for each in (planned, share)
        )
        self._around = None
        if isinstance(source, TimeSpan) and planned and planned[0].span and planned[-1].span:
            period = source.plan.scans.period or source.plan.instrument.scan_period or 0.0
            self._around = Surroundings((planned[0].span[0], planned[-1].span[1]), period)
        self.manifest = Manifest(folder.manifest, self._wanted, self._keys)
        self.checker = Checker(self.manifest.checksums)
        self.digests_of_input = functools.cache(self._digests_of_input)
        self._makers: dict[str, set[str]] = defaultdict(set)
        records = itertools.chain.from_iterable(self.manifest.made.values())
        own = [made for made in records if self._campaign.owns(made.campaign)]
        for file in (file for made in own for file in made.files):
            self._makers[file.name].add(file.digest)
        bridges = self._protected(own, self._around) if self._around else []
        if isinstance(source, TimeSpan) and share and share[-1] is planned[-1]:
            bridges = self._lengthen_last(source, len(planned) - 1, bridges)
        #: The names of files whose scans outside the span must not be lost. They are neither removed nor replaced.
        self.bridges = {file.name for made in bridges for file in made.files}
        #: Files that the campaign made for granules that it no longer has, and that none of the others supersedes.
        self.leftovers: list[str] = []
        self.holes: list[Hole] = []
        self._overlapping: dict[str, list[Checksum]] = defaultdict(list)
        self._sort_out_unplanned(planned, bridges)

    def _wanted(self, made: Made) -> bool:
        """Whether to hold a record in memory. All that is needed of the others is noted as they go by."""
        around = self._around if self._campaign.owns(made.campaign) and not made.input else None
        if around and self._is_whole:
            around.note_made(made.span)
        if made.granule in self._keys or any(file.name in self._names for file in made.files):
            return True
        if made.granule in self._planned_keys or not self._campaign.owns(made.campaign):
            return False
        outside = around.is_outside(made.span) if around else True
        if outside and not self._is_whole and (not around or around.is_known(made.span)):
            return False
        staying = self._unplanned(made) if self._campaign.overwrite or not outside else made.files
        exists = any((self._campaign.output / file.name).exists() for file in staying)
        if around and outside and exists:
            around.note_kept(made.span)
        return exists and (self._is_whole or not outside)

    def _protected(self, own: list[Made], around: Surroundings) -> list[Made]:
        """The files outside the span whose names a granule wants, and those that join the span to files outside it."""
        outside = (made for made in own if around.is_outside(made.span) and not self._campaign.overwrite)
        wanted = [made for made in outside if len(self._unplanned(made)) < len(made.files) and self._intact(made.files)]
        for made in wanted:
            around.note_kept(made.span)
        return wanted + [made for made in own if around.is_bridge(made.span) and self._intact(made.files)]

    def _lengthen_last(self, source: TimeSpan, number: int, bridges: list[Made]) -> list[Made]:
        """Let the last granule keep the scans that its file has. Returns the bridges that still reach further."""
        last = self.granules[-1]
        if not (ends := [made.span[1] for made in bridges if made.granule == last.key]):
            return bridges
        if (longer := source.lengthened(last, number, max(ends))) is last:
            return bridges
        self.granules[-1] = longer
        self._planned_names = self._planned_names - set(last.names) | set(longer.names)
        return [made for made in bridges if made.granule != last.key]

    def _sort_out_unplanned(self, planned: list[Granule], bridges: list[Made]) -> None:
        """Files of an earlier cutting go with the granules that hold some of their time. The others are leftovers."""
        timed = [(granule.key, *granule.span) for granule in planned if granule.span]
        kept = [made.span for made in bridges] + [each.span for each in self.granules[-1:] if each.span]
        for key in sorted(self.manifest.made.keys() - self._planned_keys):
            for made in self.manifest.made[key]:
                first = bisect.bisect_left(timed, made.span[0], key=lambda each: each[2])
                stop = 0 if made.input else bisect.bisect_right(timed, made.span[1], key=lambda each: each[1])
                files = self._removable(made)
                for newer, _, _ in timed[first:stop]:
                    self._overlapping[newer] += files
                if files:
                    self.leftovers += [file.name for file in files if first >= stop]
                    kept.append(made.span)
        self.leftovers = list(dict.fromkeys([*sorted(self.bridges - self._planned_names), *self.leftovers]))
        if self._around and self._is_whole:
            self.holes = self._around.holes(kept)

    def _unplanned(self, made: Made) -> list[Checksum]:
        return [file for file in made.files if file.name not in self._planned_names]

    def _intact(self, files: list[Checksum] | tuple[Checksum, ...]) -> list[Checksum]:
        folder = self._campaign.output
        return [file for file in files if file.digest in (self.checker.digests(folder / file.name, file.name) or ())]

    def _removable(self, made: Made) -> list[Checksum]:
        """The files of one of this campaign's records that are still as it left them, and whose names are free."""
        files = [file for file in self._unplanned(made) if file.name not in self.bridges]
        return self._intact(files) if files and self._campaign.owns(made.campaign) else []

    def superseded_by(self, granule: Granule, own: list[Made]) -> tuple[Checksum, ...]:
        """The files to remove once a granule is made, given the campaign's `own` records of it."""
        earlier = (file for made in own for file in self._removable(made))
        return tuple(dict.fromkeys([*self._overlapping.get(granule.key, ()), *earlier]))

    def recorded(self, name: str) -> set[str]:
        """The digests of the files that this campaign has made under a name."""
        return self._makers.get(name, set())

    def _digests_of_input(self, path: Path) -> set[str]:
        return self.checker.digests(path, f"{OTHER_INPUT}{path.name}", wanted="sha256") or set()
