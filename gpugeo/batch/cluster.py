"""Workers on a Dask cluster: one that is started here, or one that exists."""

import logging
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from gpugeo.backends.threads import usable_cpus
from gpugeo.batch.campaign import Campaign
from gpugeo.batch.making import Task
from gpugeo.batch.manifest import Failed, Made
from gpugeo.batch.run import Performer
from gpugeo.batch.worker import Run, in_batches, perform_all
from gpugeo.errors import GpugeoError, InputError, import_extra
from gpugeo.instruments.reader import read_instrument
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.run.placement import Seat, place_workers, take_seat

MAX_WORKERS = 1024
#: How many batches are in flight for each thread of the cluster, and at least: enough for an adaptive one to grow.
_TASKS_PER_THREAD, _LEAST_WINDOW = 4, 256
_LOOPBACK = "127.0.0.1"
#: Ctrl-C reaches the workers too, but it is for the run, which then closes them.
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


class LocalCluster:
    """`count` processes that share this machine's CPUs and GPUs."""

    def __init__(self, campaign: Campaign, count: int) -> None:
        if not 1 <= count <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {count}")
        values = campaign.values
        swaths = read_instrument(values["instrument"]).swaths.values() if "instrument" in values else ()
        pixels, terrain = sum(swath.scan.pixels for swath in swaths), bool(values.get("dem"))
        self.placement = place_workers(campaign.group(ComputeOptions), count, scan_pixels=pixels, terrain=terrain)
        self.count = self.placement.workers
        self.threads = campaign.values.get("threads") or max(usable_cpus() // self.count, 1)
        self.gpus = len({seat.card for seat in self.placement.seats})

    def describe(self) -> str:
        """What was chosen, in a line or two."""
        return f"Workers: {self.count}, each with {self.threads} CPU threads\n{self.placement.describe()}".strip()

    @contextmanager
    def __call__(self, run: Run) -> Iterator[Performer]:
        distributed = import_extra("distributed", "cluster")
        with ExitStack() as stack:
            # Dask opens a status page even without a dashboard, and unless told otherwise on every interface.
            cluster = distributed.LocalCluster(
                n_workers=self.count,
                threads_per_worker=1,
                processes=True,
                host=_LOOPBACK,
                dashboard_address=None,
                worker_dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                memory_limit=0,
                preload=[_IGNORE_INTERRUPTS],
                silence_logs=logging.CRITICAL,
                local_directory=stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)),
            )
            stack.enter_context(cluster)
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
            yield partial(_perform_all, client, run, threads=self.threads, seats=self.placement.seats)


@contextmanager
def existing_cluster(address: str, run: Run) -> Iterator[Performer]:
    """The workers of a scheduler. A task takes one CPU, as Dask expects, unless the campaign sets `threads`."""
    distributed = import_extra("distributed", "cluster")
    for name in ("distributed", "distributed.client"):  # these log a lost scheduler with tracebacks
        logging.getLogger(name).setLevel(logging.CRITICAL)
    client = distributed.Client.__new__(distributed.Client)
    try:
        client.__init__(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        client.close()  # Dask leaves it half open, and would hold up the exit for a minute
        raise GpugeoError(f"cannot join the scheduler at {address}: {error}") from None
    with client:
        yield partial(_perform_all, client, run, threads=run.campaign.values.get("threads") or 1, seats=())


def on_worker(run: Run, batch: Sequence[Task], *, threads: int, seats: Sequence[Seat]) -> list[Made | Failed]:
    """Local workers are named by their numbers, which they keep when they are restarted."""
    from distributed import get_worker

    compute = {}
    if seats:
        number, options = int(str(get_worker().name)), run.campaign.group(ComputeOptions)
        may_fall_back = options.backend == "auto" and options.device is None
        compute = take_seat(seats[number] if number < len(seats) else None, may_fall_back)
    return [outcome for _, outcome in perform_all(run, batch, threads=threads, **compute)]


def _perform_all(client: Any, run: Run, tasks: Sequence[Task], **how: Any) -> Iterator[tuple[Task, Made | Failed]]:
    """Keep a bounded window of batches in flight. The scheduler gives those of a dead worker to the others."""
    from distributed import as_completed

    completed = as_completed(loop=client.loop)
    running: dict[Any, Sequence[Task]] = {}
    window, measured = _LEAST_WINDOW, -float("inf")

    def finish() -> list[tuple[Task, Made | Failed]]:
        future = next(completed)
        batch = running.pop(future)
        try:
            return list(zip(batch, future.result(), strict=True))
        except Exception as error:
            _require_scheduler(client, future)
            cause = f"{type(error).__name__}: {error}"
            return [(task, Failed(task.granule.key, run.campaign.owner, cause, passing=True)) for task in batch]
        finally:
            future.release()

    for batch in in_batches(run, tasks):
        if time.monotonic() > measured + 5:
            with suppress(OSError):
                window = max(_TASKS_PER_THREAD * sum(client.nthreads().values()), _LEAST_WINDOW)
            measured = time.monotonic()
        while len(running) >= window:
            yield from finish()
        _require_scheduler(client)
        future = client.submit(on_worker, run, batch, pure=False, **how)
        running[future] = batch
        completed.add(future)
    while running:
        yield from finish()


def _require_scheduler(client: Any, future: Any = None) -> None:
    if client.status != "running" or (future is not None and future.cancelled()):
        raise GpugeoError("the scheduler has gone; what is finished is recorded, so run again to go on")
