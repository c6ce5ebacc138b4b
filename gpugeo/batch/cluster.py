"""Workers on a Dask cluster: one that is started here, or one that exists."""

import logging
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from gpugeo.backends.gpu.card import list_cards, may_have_gpu
from gpugeo.backends.threads import usable_cpus
from gpugeo.batch.campaign import Campaign
from gpugeo.batch.manifest import Failed, Made
from gpugeo.batch.run import Performer
from gpugeo.batch.worker import Run, Task, perform
from gpugeo.errors import BackendError, GpugeoError, InputError, import_extra
from gpugeo.job.options.compute import ComputeOptions

MAX_WORKERS = 1024
#: How many tasks are in flight for each thread of the cluster, and at least: enough for an adaptive one to grow.
_TASKS_PER_THREAD, _LEAST_WINDOW = 4, 64
_LOOPBACK = "127.0.0.1"
#: Ctrl-C reaches the workers too, but it is for the run, which then closes them.
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


def count_gpus(campaign: Campaign) -> int:
    """How many GPUs there are to hand out to this machine's workers."""
    compute = campaign.group(ComputeOptions)
    if compute.backend in ("cuda", "cupy"):
        count = len(list_cards())
        return count if compute.device is None else 0
    with suppress(BackendError):
        if compute.backend == "auto" and compute.device is None and may_have_gpu():
            return len(list_cards())
    return 0


class LocalCluster:
    """`count` processes that share this machine's CPUs, or one for each GPU, up to that count."""

    def __init__(self, campaign: Campaign, count: int) -> None:
        if not 1 <= count <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {count}")
        self.gpus = count_gpus(campaign)
        self.count = min(count, self.gpus or count)
        self.threads = campaign.values.get("threads") or max(usable_cpus() // self.count, 1)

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
            yield partial(_perform_all, client, run, threads=self.threads, own_gpu=bool(self.gpus))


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
        yield partial(_perform_all, client, run, threads=run.campaign.values.get("threads") or 1, own_gpu=False)


def on_worker(run: Run, task: Task, *, threads: int, own_gpu: bool) -> Made | Failed:
    """Local workers are named by their numbers, which they keep when they are restarted."""
    from distributed import get_worker

    return perform(run, task, threads=threads, **{"device": int(str(get_worker().name))} if own_gpu else {})


def _perform_all(client: Any, run: Run, tasks: Iterable[Task], **how: Any) -> Iterator[tuple[Task, Made | Failed]]:
    """Keep a bounded window of tasks in flight. The scheduler gives those of a dead worker to the others."""
    from distributed import as_completed

    completed = as_completed(loop=client.loop)
    running: dict[Any, Task] = {}
    window, measured = _LEAST_WINDOW, -float("inf")

    def finish() -> tuple[Task, Made | Failed]:
        future = next(completed)
        task = running.pop(future)
        try:
            return task, future.result()
        except Exception as error:
            _require_scheduler(client, future)
            return task, Failed(task.granule.key, run.campaign.owner, f"{type(error).__name__}: {error}", passing=True)
        finally:
            future.release()

    for task in tasks:
        if time.monotonic() > measured + 5:
            with suppress(OSError):
                window = max(_TASKS_PER_THREAD * sum(client.nthreads().values()), _LEAST_WINDOW)
            measured = time.monotonic()
        while len(running) >= window:
            yield finish()
        _require_scheduler(client)
        future = client.submit(on_worker, run, task, pure=False, **how)
        running[future] = task
        completed.add(future)
    while running:
        yield finish()


def _require_scheduler(client: Any, future: Any = None) -> None:
    if client.status != "running" or (future is not None and future.cancelled()):
        raise GpugeoError("the scheduler has gone; what is finished is recorded, so run again to go on")
