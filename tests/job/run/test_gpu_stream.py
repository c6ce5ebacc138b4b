"""How blocks come off the card: their overlap, their size, and running out of memory."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpugeo.backends.gpu.card import GpuMemoryError
from gpugeo.errors import BackendError
from gpugeo.formats.hdf5.deflate import Planes
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.job.run import gpu_stream
from gpugeo.job.run.in_memory import locate_plan
from gpugeo.job.run.stream import stream
from tests.backends.gpu.stand_in import runtime, streams
from tests.support import START, conical

UNIT, SCANS = 4, 61
UNIT_BYTES = UNIT * 180 * 32


def plan_on(backend, **options):
    return prepare_plan(conical(), EXAMPLE_ORBIT, Span(start=START, scans=SCANS), Options(backend=backend, **options))


def drain(plan):
    """The size of each block. Each must hold the CPU's results, on the host, when it is handed over."""
    want, sizes = locate_plan(plan_on("cpu"))["S1"], []
    for first, swaths in stream(plan, UNIT, shuffled=True):
        assert first == sum(sizes)
        sizes.append(len(swaths["S1"]["time"]))
        for name, got in swaths["S1"].items():
            values = want[name][first : first + sizes[-1]]
            if name in plan.model.fields:
                got, values = got.data, Planes.of(values).data
            assert type(got) is np.ndarray
            assert_array_equal(got, values, name)
    assert sum(sizes) == SCANS
    assert all(size % UNIT == 0 for size in sizes[:-1])
    return sizes


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(gpu_stream, "MAX_BLOCK_BYTES", 3 * UNIT_BYTES)


@pytest.fixture
def no_collection():
    """A reference cycle would hold gigabytes of a card until the collector happens to run."""
    gc.disable()
    yield
    gc.enable()


def test_the_next_block_is_under_way_while_one_is_written(checked, small_blocks):
    plan = plan_on("cuda", device=1)
    card, checked.log[:] = plan.backend.card, []
    for index, _ in enumerate(stream(plan, UNIT, shuffled=True)):
        assert [name for name, _, _ in checked.logged("launch")].count("gpugeo_smooth_pixels") == min(index + 2, 8)
        assert len(checked.logged("wait")) == index + 1
        assert checked.device == 0
    assert index == 7
    used = {(what, queue) for what, queue, _ in checked.log if queue}
    assert used == {("upload", card.compute_stream), ("launch", card.compute_stream), ("download", card.copy_stream)}
    assert len(checked.logged("pin")) == 2


def test_after_the_first_block_only_knots_and_scan_times_go_up(checked, small_blocks):
    plan = plan_on("cuda")
    blocks = stream(plan, UNIT, shuffled=True)
    next(blocks)
    checked.log.clear()
    assert len(list(blocks)) == 7
    times = [array for array in checked.logged("upload") if array.size and np.isin(array, plan.scans.times()).all()]
    assert_array_equal(np.concatenate(times), plan.scans.times()[16:])
    # The orbit's table changes when the scans pass into its next cell, and again when they have left the last.
    assert len(checked.logged("upload")) - len(times) <= 4


@pytest.mark.parametrize("bound", ["memory", "limit"])
def test_blocks_are_sized_from_the_free_memory(checked, bound):
    assert drain(plan_on("cuda")) == [SCANS]
    setattr(checked, bound, 20 * UNIT_BYTES)
    assert drain(plan_on("cuda")) == [16, 16, 16, 13]
    assert checked.logged("out of memory") == []


@pytest.mark.parametrize("short", ["device", "pinned"])
def test_out_of_memory_halves_the_block_and_goes_on(checked, short):
    if short == "device":
        checked.hidden = checked.memory - 7 * UNIT_BYTES
    else:
        checked.pinnable = 7 * UNIT_BYTES
    sizes = drain(plan_on("cuda"))
    assert sizes[-2] == 8  # from 64
    assert len(checked.logged("out of memory")) == 3


def test_with_room_for_only_one_smallest_block_it_gives_up_the_overlap(checked, small_blocks):
    checked.pinnable = int(1.5 * UNIT_BYTES)
    assert set(drain(plan_on("cuda"))) == {UNIT, 1}


def test_without_room_for_the_smallest_block_run_fails_cleanly(checked, cli, tmp_path):
    checked.memory = 200_000
    arguments = "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 400
    done = cli("run", *arguments, "-o", tmp_path / "out.h5")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert "GPU 0 is out of memory" in done.err
    assert not list(tmp_path.iterdir())
    with pytest.raises(GpuMemoryError, match="fewer scans"):
        locate_plan(plan_on("cuda"))


def test_stopping_early_waits_for_the_card_and_frees_the_memory(checked, small_blocks, no_collection):
    plan = plan_on("cuda")
    blocks = stream(plan, UNIT, shuffled=False)
    next(blocks)
    blocks.close()
    assert checked.used["pinned"] == 0
    assert checked.used[0] < UNIT_BYTES


def test_a_plan_without_scans_gives_one_empty_block(checked):
    plan = plan_on("cuda")
    object.__setattr__(plan, "scans", plan.scans[:0])
    (block,) = stream(plan, UNIT, shuffled=True)
    assert block.swaths["S1"]["latitude"].shape == (0, 180)


def test_a_failure_of_the_card_is_one_sentence(checked, monkeypatch):
    def fail(event):
        raise runtime.CUDARuntimeError(700)

    plan = plan_on("cuda")
    monkeypatch.setattr(streams.Event, "synchronize", fail)
    with pytest.raises(BackendError, match=r"GPU 0 failed \(cudaErrorIllegalAddress\)"):
        drain(plan)
    checked.faults = []  # a failed card runs nothing more


@pytest.mark.parametrize(
    "mistake", ["no wait for the kernels", "no wait for the copy", "one pinned buffer", "early free"]
)
def test_the_stand_in_catches_mistakes_in_streaming(checked, small_blocks, monkeypatch, mistake):
    plan, start, pinned, first = plan_on("cuda"), gpu_stream._start, gpu_stream._pinned, {}
    monkeypatch.setattr(
        *{
            "no wait for the kernels": (streams.Stream, "wait_event", lambda stream, event: None),
            "no wait for the copy": (streams.Event, "synchronize", lambda event: None),
            "one pinned buffer": (gpu_stream, "_pinned", lambda *call: first.setdefault(0, pinned(*call))),
            "early free": (gpu_stream, "_start", lambda *call: start(*call)._replace(sources=[])),
        }[mistake]
    )
    with pytest.raises(AssertionError):
        drain(plan)
        assert checked.faults == []
    checked.faults = []
