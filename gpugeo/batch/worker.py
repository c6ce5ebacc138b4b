"""Making one granule, in whichever process is given it."""

import errno
import json
import os
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gpugeo.batch.campaign import Campaign
from gpugeo.batch.folder import Workspace
from gpugeo.batch.manifest import Checksum, Failed, Made, sha256_of
from gpugeo.batch.source import Granule, Source, open_source
from gpugeo.batch.stamp import STAMP, obstacle, read_stamp
from gpugeo.errors import BackendError, GpugeoError, InputError, OutputError
from gpugeo.formats.atomic import PARTIAL_SUFFIX
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.provenance import discovery_attributes, scan_span
from gpugeo.job.run.to_file import platform_name, swath_names, write_files
from gpugeo.version import __version__

_LASTING_ERRORS = (None, errno.ENOENT, errno.EACCES, errno.EISDIR, errno.ENOTDIR, errno.EINVAL, errno.ENAMETOOLONG)


class Run(NamedTuple):
    """What all tasks of a run share."""

    campaign: Campaign
    workspace: Workspace
    version: str = __version__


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


_sources: dict[Workspace, Source] = {}
_opening = threading.Lock()


def source_of(run: Run, **compute: Any) -> Source:
    """The run's inputs, read once in a process. Those of a few runs are kept, since runs may share a cluster."""
    with _opening:
        source = _sources.pop(run.workspace, None) or open_source(run.campaign, **compute)
        _sources[run.workspace] = source
        for old in list(_sources)[:-4]:
            del _sources[old]
        return source


def perform(run: Run, task: Task, **compute: Any) -> Made | Failed:
    """Make a granule, or say why that failed."""
    try:
        if run.version != __version__:
            raise BackendError(f"a worker has gpugeo {__version__}, but the run has {run.version}")
        try:
            run.workspace.path.mkdir(exist_ok=True)
        except FileNotFoundError:
            raise OutputError(f"a worker does not see {run.campaign.output}: it needs a shared file system") from None
        return _make(source_of(run, **compute), run.workspace, task)
    except Exception as error:  # whatever one granule does, the others go on
        return Failed(task.granule.key, run.campaign.owner, _cause(error), may_pass(error))


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}"
    return str(error) if isinstance(error, GpugeoError) else f"{type(error).__name__}: {error}"


def may_pass(error: BaseException | None) -> bool:
    """Whether the machine is at fault, and not the input. An input that cannot be read may be either."""
    if isinstance(error, InputError):
        while error and not isinstance(error, OSError):
            error = error.__context__
        return isinstance(error, OSError) and error.errno not in _LASTING_ERRORS
    return isinstance(error, OutputError | BackendError | OSError | MemoryError)


def _make(source: Source, workspace: Workspace, task: Task) -> Made:
    campaign, granule = source.campaign, task.granule
    try:
        original = Checksum.of(Path(granule.path), input_name(granule)) if granule.path else None
    except OSError as error:
        raise InputError(f"{granule.path}: cannot be read: {error.strerror}") from None
    sha256 = original.sha256 if original else None
    job = source.job(granule, sha256)
    instrument, platform, backend = job.plans[0].instrument.name, platform_name(job), job.plans[0].backend.name
    names, span = source.names(granule, job), granule.span or scan_span(job)
    fingerprint, earth = source.fingerprints.of(span, source.content(granule, sha256), instrument, platform)
    stamp = {"campaign": campaign.owner, "granule": granule.key, "fingerprint": fingerprint, "earth": list(earth)}
    flagged: dict[str, int]
    if not task.suspect and all(_made_meanwhile(campaign.output / name, stamp, workspace) for name in names):
        files, pixels, flagged = tuple(Checksum.of(campaign.output / name, name) for name in names), 0, {}
    else:
        files, pixels, flagged = _write(campaign, workspace, task, job, names, stamp)
    for old in task.supersedes:
        with suppress(FileNotFoundError):
            if old.name not in names and sha256_of(campaign.output / old.name) == old.sha256:
                (campaign.output / old.name).unlink()
    return Made(
        granule.key,
        campaign.owner,
        span,
        fingerprint,
        earth,
        files,
        original,
        pixels,
        flagged,
        instrument,
        platform,
        backend,
    )


def _made_meanwhile(path: Path, stamp: dict[str, Any], workspace: Workspace) -> bool:
    """Whether another run, or a worker that then died, has made the very file since this run began."""
    return path.exists() and path.stat().st_ctime_ns > workspace.began and read_stamp(path) == stamp


def _write(
    campaign: Campaign, workspace: Workspace, task: Task, job: Job, names: tuple[str, ...], stamp: dict[str, Any]
) -> tuple[tuple[Checksum, ...], int, dict[str, int]]:
    """Write the files in the work folder, and give them their names once they are on the disk."""
    attributes = discovery_attributes(campaign.values.get("attributes", {})) | {STAMP: json.dumps(stamp)}
    with tempfile.TemporaryDirectory(dir=workspace.path, ignore_cleanup_errors=True) as scratch:
        partials, swaths = [Path(scratch, f"{at}{PARTIAL_SUFFIX}") for at in range(len(names))], swath_names(job)
        files = dict(zip(swaths, partials if campaign.template.flat else partials * len(swaths), strict=True))
        summary = write_files(job, files, campaign.group(FileOptions), attributes=attributes)
        checksums = tuple(map(_settle, partials, names))
        for name in names:
            if reason := obstacle(campaign, name, task.granule.key, task.granule.path, recorded=name in task.recorded):
                raise InputError(reason)
        for partial, name in zip(partials, names, strict=True):
            (campaign.output / name).parent.mkdir(parents=True, exist_ok=True)
            partial.replace(campaign.output / name)
    return checksums, summary.pixels, dict(summary.flagged)


def _settle(path: Path, name: str) -> Checksum:
    """Wait for the disk, lest a node's crash leave a recorded file hollow."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return Checksum.of(path, name)
