"""The fake CUDA itself: CuPy's kernels give NumPy's results on it, and it shows the mistakes that it should."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def cupy(machine):
    import cupy

    return cupy


def pinned(cupy, count):
    return np.frombuffer(cupy.cuda.alloc_pinned_memory(8 * count), float, count)


@pytest.mark.parametrize(
    "compute",
    [
        lambda xp, x: xp.sin(x * 1e12),  # a call, with local memory and carries
        lambda xp, x: x.sum(),  # barriers
        lambda xp, x: x[x > 1.0],  # shuffles
    ],
    ids=["sine", "sum", "selection"],
)
def test_cupys_kernels_give_numpys_results(cupy, compute):
    values = np.random.default_rng(3).normal(size=1500) * 3
    assert_allclose(compute(cupy, cupy.asarray(values)).get(), compute(np, values), rtol=1e-13)


def test_a_copy_arrives_only_when_it_is_waited_for(cupy, machine):
    target = pinned(cupy, 3)
    (cupy.zeros(3) + 1).get(out=target, blocking=False)
    assert not np.any(target == 1)
    assert machine.counts()["wait"] == 0
    cupy.cuda.get_current_stream().synchronize()
    assert np.all(target == 1)
    assert machine.counts()["wait"] == 1


def test_pinned_memory_that_changes_before_its_upload_is_done_gives_the_new_values(cupy):
    source, array = pinned(cupy, 3), cupy.zeros(3)
    source[:] = 1
    array.set(source, cupy.cuda.get_current_stream())
    source[:] = 2
    assert array.tolist() == [2, 2, 2]


@pytest.mark.parametrize("mistake", [None, "no wait for the kernel", "early free", "one pinned buffer"])
def test_mistakes_in_streaming_are_faults(cupy, machine, mistake):
    compute, copy = cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)
    targets, held = [pinned(cupy, 3), pinned(cupy, 3)], []
    with compute:
        zeros = cupy.zeros(3)
        for block in range(2):
            held.append(zeros + 1)
            if mistake != "no wait for the kernel":
                copy.wait_event(compute.record())
            held[-1].get(copy, out=targets[0 if mistake == "one pinned buffer" else block], blocking=False)
            if mistake == "early free":
                held.clear()
    copy.synchronize()
    assert bool(machine.faults) == bool(mistake)
    machine.faults.clear()


def test_memory_of_another_card_is_a_fault(cupy, machine):
    kernel = cupy.RawKernel('extern "C" __global__ void fill(double* out) { out[0] = 1; }', "fill")
    array = cupy.empty(1)
    with cupy.cuda.Device(1):
        kernel((1,), (1,), (array,))
    assert machine.faults.pop() == "fill on card 1 is given memory of another card"


def test_leaving_a_device_block_opens_the_card_before(cupy, machine):
    with cupy.cuda.Device(1):
        assert machine.opened == {1}
    assert machine.opened == {0, 1}
