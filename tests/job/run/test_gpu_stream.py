"""How blocks come off the card: their overlap, their copies, and running out of memory."""

import gc
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gpugeo
from gpugeo.backends.gpu import transfer
from gpugeo.backends.gpu.card import GpuMemoryError
from gpugeo.errors import BackendError
from gpugeo.formats.hdf5.planes import Planes
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.job.run import gpu_stream
from gpugeo.job.run.in_memory import locate_plan
from gpugeo.job.run.stream import Streamer
from tests.support import START, conical

UNIT, SCANS = 4, 21


def plan_on(backend, **options):
    return prepare_plan(conical(), EXAMPLE_ORBIT, Span(start=START, scans=SCANS), Options(backend=backend, **options))


def stream(plan, shuffled=True):
    return Streamer(2, shuffled=shuffled).blocks([plan], [UNIT], {})


def drain(plan):
    """Each block must hold the CPU's results, on the host, even after later ones have come."""
    want, blocks = locate_plan(plan_on("cpu"))["S1"], [block for (block,) in stream(plan)]
    assert [block.first for block in blocks] == list(range(0, SCANS, UNIT))
    for first, swaths in blocks:
        for name, got in swaths["S1"].items():
            values = want[name][first : first + UNIT]
            if name in plan.model.fields:
                got, values = got.data, Planes.of(values).data
            assert type(got) is np.ndarray
            assert_array_equal(got, values, name)


def test_blocks_hold_the_cpus_results(gpu):
    drain(plan_on("cuda", device=gpu.device))


def test_the_next_block_is_made_while_one_is_written(checked, monkeypatch):
    made, locate = threading.Semaphore(0), gpu_stream.locate_to_host
    monkeypatch.setattr(gpu_stream, "locate_to_host", lambda *call, **more: (locate(*call, **more), made.release())[0])
    blocks = stream(plan_on("cuda"))
    next(blocks)
    assert made.acquire(timeout=60)
    assert made.acquire(timeout=60)
    blocks.close()
    assert not made.acquire(blocking=False)


def test_a_block_takes_few_copies_and_pinned_memory_is_used_again(checked):
    plan = plan_on("cuda", device=1)
    checked.log.clear()
    count = sum(1 for _ in stream(plan))
    assert checked.counts()["download"] == 3 * count  # which scans are smooth; the fields; the per-scan arrays
    assert checked.counts()["wait"] == 2 * count
    assert len([size for size in checked.logged("pin") if size >= UNIT * plan.bytes_per_scan]) <= 3
    assert {entry.stream for entry in checked.log} == {None, plan.backend.card.stream.ptr}


@pytest.mark.filterwarnings("ignore:Using synchronous transfer")
def test_without_pinned_memory_the_run_goes_on(checked):
    checked.pinnable = 0
    drain(plan_on("cuda"))
    assert checked.logged("out of memory")


def test_without_room_for_a_block_run_fails_cleanly(checked, cli, tmp_path):
    checked.memory = checked.used[0] + 100_000
    arguments = "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 400
    done = cli("run", *arguments, "-o", tmp_path / "out.h5")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert "GPU 0 is out of memory" in done.err
    assert not list(tmp_path.iterdir())
    with pytest.raises(GpuMemoryError, match="fewer scans"):
        gpugeo.geolocate("ssmi", EXAMPLE_ORBIT, START, 400)


def test_stopping_early_frees_the_memory_without_a_collection(checked):
    """A reference cycle would hold gigabytes of a card until the collector happens to run."""
    plan = plan_on("cuda")
    pool = plan.backend.xp.get_default_memory_pool()
    gc.collect()
    gc.disable()
    try:
        before, blocks = pool.used_bytes(), stream(plan, shuffled=False)
        next(blocks)
        blocks.close()
        assert pool.used_bytes() == before
    finally:
        gc.enable()


def test_a_plan_without_scans_gives_one_empty_block(gpu):
    plan = plan_on("cuda")
    object.__setattr__(plan, "scans", plan.scans[:0])
    ((block,),) = stream(plan)
    assert block.swaths["S1"]["latitude"].shape == (0, 180)


def test_a_failure_of_the_card_is_one_sentence(checked):
    plan = plan_on("cuda")
    checked.failure = 700
    with pytest.raises(BackendError, match=r"GPU 0 failed \(cudaErrorIllegalAddress"):
        drain(plan)


def test_a_download_that_does_not_wait_would_be_seen(checked, monkeypatch):
    plan = plan_on("cuda")
    monkeypatch.setattr("cupy.cuda.Event.synchronize", lambda event: None)
    with plan.backend.active():
        assert transfer.download(plan.backend.xp, plan.backend.xp.ones(3)).tolist() != [1, 1, 1]
