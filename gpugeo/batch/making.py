"""One granule on its way from its job, through the work folder, to its name and its record."""

import errno
import json
import os
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from gpugeo.backends.chores import Attempts, Chores
from gpugeo.batch.checksums import Checksum
from gpugeo.batch.folder import Workspace
from gpugeo.batch.manifest import Made
from gpugeo.batch.source import Granule, Source
from gpugeo.batch.stamp import STAMP, obstacle, read_stamp
from gpugeo.errors import InputError
from gpugeo.formats.atomic import PARTIAL_SUFFIX, atomic_path
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.provenance import discovery_attributes, scan_span
from gpugeo.job.run.summary import Summary, platform_name, swath_names
from gpugeo.job.run.writer import Output, Writer

#: An orbit of AVHRR GAC has this many blocks. Its file waits in memory, and so is hashed without being read again.
_HELD_BLOCKS = 3


class Task(NamedTuple):
    """A granule to make.

    `recorded` are those of its names that the campaign has made before. `supersedes` are files under other names,
    which are removed once it is made. It is `suspect` if a file of its name was damaged or unknown to the manifest.
    """

    granule: Granule
    recorded: tuple[str, ...] = ()
    supersedes: tuple[Checksum, ...] = ()
    suspect: bool = False


def input_name(granule: Granule) -> str:
    """How the manifest names an input. No output has such a name."""
    return f"/{granule.key}"


class Making(Attempts):
    """A task under way. A failure of any step is kept for `finish`, and `close` removes what is unfinished."""

    def __init__(self, source: Source, workspace: Workspace, task: Task) -> None:
        self.task, self._source, self._campaign, self._workspace = task, source, source.campaign, workspace
        #: What is to be computed, once `prepare` has found that something is.
        self.output: Output | None = None
        self._stack, self._partials = ExitStack(), list[Path]()
        self._settling: Chores | None = None
        self._summary: Summary | None = None
        self._checksums: tuple[Checksum, ...] = ()

    def prepare(self) -> None:
        """Make the job and its record, and the files in the work folder, unless another run has been faster."""
        source, campaign, granule = self._source, self._campaign, self.task.granule
        try:
            original = Checksum.of(Path(granule.path), input_name(granule), "sha256") if granule.path else None
        except OSError as error:
            raise InputError(f"{granule.path}: cannot be read: {error.strerror}") from None
        sha256 = original.digest if original else None
        job = source.job(granule, sha256)
        words = job.plans[0].instrument.name, platform_name(job)
        self._names, span = source.names(granule, job), granule.span or scan_span(job)
        made_from = source.fingerprints.of(span, source.content(granule, sha256), *words)
        backend = job.plans[0].backend.name
        self._record = Made(granule.key, campaign.owner, span, *made_from, (), original, 0, {}, *words, backend)
        if self._made_meanwhile():
            return
        self._workspace.path.mkdir(exist_ok=True)
        scratch = self._stack.enter_context(
            tempfile.TemporaryDirectory(dir=self._workspace.path, ignore_cleanup_errors=True)
        )
        self._partials = partials = [Path(scratch, f"{at}{PARTIAL_SUFFIX}") for at in range(len(self._names))]
        attributes = discovery_attributes(campaign.values.get("attributes", {})) | {STAMP: json.dumps(self._stamp)}
        options, swaths = campaign.group(FileOptions), swath_names(job)
        if options.layout == "product":
            from gpugeo.granules.copy import write_copy

            self._summary = write_copy(job, partials[0], options, attributes=attributes)
        else:
            files = dict(zip(swaths, partials if campaign.template.flat else partials * len(swaths), strict=True))
            self.output = self._stack.enter_context(Output(job, files, options, attributes, _HELD_BLOCKS))

    @property
    def _stamp(self) -> dict[str, Any]:
        made = self._record
        return {
            "campaign": made.campaign,
            "granule": made.granule,
            "fingerprint": made.fingerprint,
            "earth": [*made.earth],
        }

    def _made_meanwhile(self) -> bool:
        """Whether another run, or a worker that then died, has made the very files since this run began."""
        return not self.task.suspect and all(
            path.exists() and path.stat().st_ctime_ns > self._workspace.began and read_stamp(path) == self._stamp
            for path in (self._campaign.output / name for name in self._names)
        )

    def settle(self, threads: int) -> None:
        """Have a free thread complete the files, wait for the disk and take the checksums."""
        self._settling = Chores([lambda: self.attempt(self._settle)], threads)
        self._stack.callback(self._settling.abandon)

    def _settle(self) -> None:
        self._summary = self.output.finish() if self.output else self._summary
        for partial, name in zip(self._partials, self._names, strict=False):
            _wait_for_disk(partial)
            start = self.output.starts.pop(partial) if self.output else b""
            self._checksums += (Checksum.of(partial, name, self._campaign.checksum, start),)

    def finish(self) -> Made:
        """Give the files their names, and remove those that they supersede."""
        if self._settling:
            self._settling.finish()
        if self.failure:
            raise self.failure
        folder = self._campaign.output
        if self._summary is None or self._made_meanwhile():
            files = tuple(Checksum.of(folder / name, name, self._campaign.checksum) for name in self._names)
            made = self._record._replace(files=files)
        else:
            files, summary = self._named(), self._summary
            made = self._record._replace(files=files, pixels=summary.pixels, flagged=dict(summary.flagged))
        for old in self.task.supersedes:
            with suppress(FileNotFoundError):
                if (
                    old.name not in self._names
                    and Checksum.of(folder / old.name, "", old.algorithm).digest == old.digest
                ):
                    (folder / old.name).unlink()
        return made

    def _named(self) -> tuple[Checksum, ...]:
        granule = self.task.granule
        for name in self._names:
            if reason := obstacle(self._campaign, name, granule.key, granule.path, recorded=name in self.task.recorded):
                raise InputError(reason)
        return tuple(map(self._move, self._partials, self._checksums))

    def _move(self, partial: Path, checksum: Checksum) -> Checksum:
        target = self._campaign.output / checksum.name
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.replace(target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            with atomic_path(target, overwrite=True) as copy:  # its folder is on another file system
                _wait_for_disk(shutil.copyfile(partial, copy))
            return checksum._replace(modified=target.stat().st_mtime_ns)
        return checksum

    def close(self) -> None:
        self._stack.close()


def _wait_for_disk(path: Path) -> None:
    """Lest a node's crash leave a recorded file hollow."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def start_block(makings: Sequence[Making], source: Source, writer: Writer) -> None:
    """Compute consecutive granules, if possible as one block, and leave their files to other threads."""
    for making in makings:
        making.attempt(making.prepare)
    outputs = [making.output for making in makings if making.output]
    if len(outputs) == len(makings) > 1:
        first, last = makings[0].task.granule, makings[-1].task.granule
        with suppress(Exception):  # one by one, it will show which of them is at fault
            writer.write_together(source.job(first._replace(scans=range(first.scans.start, last.scans.stop))), outputs)
    for making in makings:
        if making.output and not making.output.tally.scans:
            making.attempt(writer.write, making.output)
        making.settle(writer.threads)
