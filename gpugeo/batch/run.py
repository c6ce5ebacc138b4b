"""Running the unfinished granules of a campaign."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field

from gpugeo.batch.inventory import State, Survey
from gpugeo.batch.making import Task
from gpugeo.batch.manifest import Failed, Log, Made
from gpugeo.batch.source import MOST_AT_ONCE, Granule, TimeSpan
from gpugeo.batch.worker import Run, perform_all, source_of
from gpugeo.errors import GpugeoError

#: Performs tasks, and yields each with its outcome, in any order.
Performer = Callable[[Sequence[Task]], Iterator[tuple[Task, Made | Failed]]]
#: Gets the workers of a run ready, and lets them go at its end.
Workers = Callable[[Run], AbstractContextManager[Performer]]

#: Seconds before the first retry. Each later one waits four times as long, up to `_LONGEST_PAUSE`.
FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 300.0
#: After this many failures of the machine in a row, such as a full disk, there is no point in going on.
HOPELESS = 100
#: A worker writes one block of a batch while it computes the next.
_BLOCKS_A_BATCH, _LEAST_BATCHES = 4, 256


@dataclass
class Totals:
    """What a run has done so far, of the `wanted` granules."""

    wanted: int
    made: int = 0
    pixels: int = 0
    bytes: int = 0
    flagged: Counter[str] = field(default_factory=Counter)
    backends: set[str] = field(default_factory=set)
    failed: int = 0
    began: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def add(self, outcome: Made | Failed) -> None:
        if isinstance(outcome, Failed):
            self.failed += 1
            return
        self.made += 1
        self.pixels += outcome.pixels
        self.bytes += sum(file.size for file in outcome.files)
        self.flagged.update(outcome.flagged)
        self.backends.add(outcome.backend)


#: Told of each try. The failure is None for a success; it is `passing` if the granule will be tried again.
Observer = Callable[[Totals, Granule, Failed | None], None]


@contextmanager
def this_process(run: Run) -> Iterator[Performer]:
    """One block of granules after another, each on all the CPUs or the GPU."""
    source_of(run)  # a back end that is missing stops the run at once
    with ExitStack() as stack:
        yield lambda tasks: stack.enter_context(closing(perform_all(run, tasks)))


def run_campaign(survey: Survey, workers: Workers = this_process, observer: Observer | None = None) -> Totals:
    """Make each granule that the survey did not find finished, and record the outcomes."""
    campaign, log = survey.campaign, Log(survey.folder.manifest)
    tasks = [verdict.task for verdict in survey.to_make() if verdict.state is not State.BLOCKED]
    blocked = survey.having(State.BLOCKED)
    totals = Totals(len(tasks) + len(blocked))

    def note(task: Task, outcome: Made | Failed) -> None:
        if isinstance(outcome, Made) or not outcome.passing:
            totals.add(outcome)
        if observer:
            observer(totals, task.granule, outcome if isinstance(outcome, Failed) else None)

    with survey.folder.workspace() as workspace:
        survey.record_checksums()
        for verdict in blocked:
            note(verdict.task, Failed(verdict.task.granule.key, campaign.owner, verdict.reason, passing=False))
        if tasks:
            with workers(Run(campaign, workspace, _batch(survey, tasks))) as performer:
                for task, outcome in _with_retries(performer, tasks, campaign.retries):
                    log.add(outcome)
                    note(task, outcome)
    return totals


def _batch(survey: Survey, tasks: list[Task]) -> int:
    """As many granules as fill a few blocks, if that leaves enough batches to share out."""
    if not isinstance(survey.source, TimeSpan):
        return 1
    fitting = _BLOCKS_A_BATCH * survey.source.scans_a_unit / max(task.granule.size for task in tasks)
    return max(min(int(fitting), MOST_AT_ONCE, len(tasks) // _LEAST_BATCHES), 1)


def _with_retries(performer: Performer, tasks: list[Task], retries: int) -> Iterator[tuple[Task, Made | Failed]]:
    """The outcome of each try. What may pass is tried again after all the rest."""
    for attempt in range(retries + 1):
        again, in_a_row = [], 0
        if attempt and tasks:
            time.sleep(min(FIRST_PAUSE * 4 ** (attempt - 1), _LONGEST_PAUSE))
        for task, outcome in performer(tasks):
            if isinstance(outcome, Made) or not outcome.passing:
                in_a_row = 0
                yield task, outcome
                continue
            in_a_row += 1
            again.append(task)
            yield task, outcome._replace(passing=attempt < retries)
            if in_a_row == HOPELESS:
                raise GpugeoError(f"stopped after {HOPELESS} failures in a row; the last: {outcome.cause}")
        tasks = again
