"""Making granules, in whichever process is given them."""

import errno
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple

from gpugeo.batch.campaign import Campaign
from gpugeo.batch.folder import Workspace
from gpugeo.batch.making import Making, Task, start_block
from gpugeo.batch.manifest import Failed, Made
from gpugeo.batch.source import Source, open_source
from gpugeo.errors import BackendError, GpugeoError, InputError, OutputError
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.run.writer import Writer
from gpugeo.version import __version__

_LASTING_ERRORS = (None, errno.ENOENT, errno.EACCES, errno.EISDIR, errno.ENOTDIR, errno.EINVAL, errno.ENAMETOOLONG)


class Run(NamedTuple):
    """What all tasks of a run share. A worker of a cluster is given `batch` of them at a time."""

    campaign: Campaign
    workspace: Workspace
    batch: int = 1
    version: str = __version__


_sources: dict[Workspace, Source] = {}
_opening, _thread = threading.Lock(), threading.local()


def source_of(run: Run, **compute: Any) -> Source:
    """The run's inputs, read once in a process. Those of a few runs are kept, since runs may share a cluster."""
    with _opening:
        source = _sources.pop(run.workspace, None) or open_source(run.campaign, **compute)
        _sources[run.workspace] = source
        for old in list(_sources)[:-4]:
            del _sources[old]
        return source


def perform_all(run: Run, tasks: Sequence[Task], **compute: Any) -> Generator[tuple[Task, Made | Failed], None, None]:
    """Make granules, and yield each with its outcome, in order. Whatever one of them does, the others go on.

    Consecutive ones share a block. While one block is computed, other threads finish the files of the block before.
    """
    try:
        source = _prepared(run, compute)
    except Exception as error:
        yield from ((task, _failed(run, task, error)) for task in tasks)
        return
    writer = _writer(run, source.campaign.group(ComputeOptions, **compute).threads)
    waiting: deque[Making] = deque()
    try:
        for block in _blocks(source, tasks):
            waiting += (makings := [Making(source, run.workspace, task) for task in block])
            start_block(makings, source, writer)
            while len(waiting) > (len(block) if writer.threads > 1 else 0):
                yield _outcome(run, waiting)
        while waiting:
            yield _outcome(run, waiting)
    finally:
        for making in waiting:
            making.close()


def _prepared(run: Run, compute: dict[str, Any]) -> Source:
    if run.version != __version__:
        raise BackendError(f"a worker has gpugeo {__version__}, but the run has {run.version}")
    if not run.workspace.path.parent.exists():
        raise OutputError(f"a worker does not see {run.campaign.output}: it needs a shared file system")
    return source_of(run, **compute)


def _writer(run: Run, threads: int | None) -> Writer:
    """This thread's writer, whose memory serves all its tasks of a run."""
    if getattr(_thread, "workspace", None) != run.workspace:
        _thread.workspace, _thread.writer = run.workspace, Writer(run.campaign.group(FileOptions), threads)
    return _thread.writer


def _blocks(source: Source, tasks: Sequence[Task]) -> Iterator[list[Task]]:
    block: list[Task] = []
    for task in tasks:
        if block and not source.joins([each.granule for each in block], task.granule):
            yield block
            block = []
        block.append(task)
    yield from [block] * bool(block)


def _outcome(run: Run, waiting: deque[Making]) -> tuple[Task, Made | Failed]:
    """Finish the oldest granule."""
    making = waiting[0]
    try:
        return making.task, making.finish()
    except Exception as error:
        return making.task, _failed(run, making.task, error)
    finally:
        waiting.popleft().close()


def _failed(run: Run, task: Task, error: Exception) -> Failed:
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


def in_batches(run: Run, tasks: Sequence[Task]) -> Iterator[Sequence[Task]]:
    """The tasks as a cluster's workers get them."""
    return (tasks[first : first + run.batch] for first in range(0, len(tasks), run.batch))
