"""Choosing a back end and a card, the remedies when that fails, and the first-use comparison."""

import errno
import multiprocessing
import os
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest

import gpugeo
from gpugeo.backends.select import select_backend
from gpugeo.errors import BackendError
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.self_check import checked_backend
from tests.support import ROOT, START, conical


@pytest.fixture
def run(cli, tmp_path):
    arguments = "--instrument", "avhrr-gac", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 2
    return lambda *options: cli("run", *arguments, "-o", tmp_path / "out.h5", *options)


def no_cupy(machine, patch):
    def find_spec(name, *more):
        if name == "cupy":
            raise ModuleNotFoundError(name=name)

    patch.delitem(sys.modules, "cupy")
    patch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=find_spec), *sys.meta_path])


def no_headers(shape):
    raise RuntimeError("Failed to find CUDA headers.\nPlease install them.")


#: How to break the machine, the remedy that the user must get, and whether `auto` should mention it.
TROUBLES = {
    "no CuPy": (no_cupy, 'pip install ".[cuda12]"', False),
    "no driver": (lambda machine, patch: setattr(machine, "driver", 0), "no NVIDIA driver", False),
    "no card": (lambda machine, patch: setattr(machine, "cards", 0), "CUDA_VISIBLE_DEVICES", False),
    "old driver": (lambda machine, patch: setattr(machine, "driver", 11080), "CUDA 11.8, too old", True),
    "full card": (lambda machine, patch: setattr(machine, "memory", 0), "busy or full", True),
    "no headers": (lambda machine, patch: patch.setattr("cupy.zeros", no_headers), ".[cuda12]", True),
}


@pytest.mark.parametrize("options", [("--backend", "cuda"), ("--backend", "cupy"), ("--device", 0)], ids=str)
@pytest.mark.parametrize("trouble", TROUBLES)
def test_asking_for_a_gpu_that_does_not_work_gives_one_sentence(machine, monkeypatch, run, tmp_path, trouble, options):
    TROUBLES[trouble][0](machine, monkeypatch)
    done = run(*options)
    assert (done.status, done.out, done.err.count("\n")) == (1, "", 1)
    assert TROUBLES[trouble][1] in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("always:computing on the CPU")
@pytest.mark.parametrize("trouble", TROUBLES)
def test_auto_then_takes_the_cpu_and_says_so(machine, monkeypatch, run, trouble):
    spoil, remedy, warns = TROUBLES[trouble]
    spoil(machine, monkeypatch)
    done = run()
    assert done.status == 0
    assert "on the cpu back end" in done.out
    assert (remedy in done.err) if warns else (done.err == "")


def test_auto_takes_a_working_gpu_and_says_so(machine, run):
    assert "on the cuda back end" in run().out


def test_without_a_driver_auto_does_not_import_cupy():
    script = """if True:
        import ctypes, sys, gpugeo.backends.select as select
        real = ctypes.CDLL
        ctypes.CDLL = lambda name, *more, **keys: real("absent" if "cuda" in str(name) else name, *more, **keys)
        print(select.select_backend("auto").name, "cupy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "cpu False\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--device", 2), "there is no GPU 2: choose one from 0 to 1"),
        (("--device", -1), "at least 0"),
        (("--device", 0, "--backend", "cpu"), "the cpu back end does not use"),
    ],
)
def test_a_wrong_device_is_refused(machine, run, options, words):
    done = run(*options)
    assert done.status == 1
    assert words in done.err


def test_each_back_end_is_compared_once_on_each_card(machine):
    def launches(**options):
        before = len(machine.log)
        checked_backend(ComputeOptions(**options))
        return len(machine.log) - before

    for options in (dict(backend="cuda"), dict(backend="cuda", device=1), dict(backend="cupy")):
        assert launches(**options) > 0
        assert launches(**options) == 0


@pytest.mark.parametrize(
    ("kernel", "old", "new"),
    [
        ("smooth_pixels", "sqrt(", "1.0001 * sqrt("),
        ("smooth_pixels", "atomicOr(", "(void)("),
        ("rough_pixels", "sqrt(", "1.0001 * sqrt("),
        ("fit_nodes", " < 0.001", " > 0.001"),
        ("per_scan", "sqrt(", "(float)sqrt("),
        ("split_bytes", ">> 8 *", ">> 9 *"),
    ],
)
def test_wrong_results_stop_the_first_use_and_every_later_one(sabotage, f17, kernel, old, new):
    sabotage(kernel, old, new)
    for backend in ("auto", "cuda"):
        with pytest.raises(BackendError, match="cuda back end on GPU 0 gives wrong results"):
            gpugeo.geolocate(conical(), f17, START, 1, backend=backend)


def in_new_process(script, *arguments, **environment):
    """Run Python on the fake CUDA, where no earlier test has left anything."""
    start = "from tests.backends.gpu.fake_cuda import install, machine; install()\n"
    command = [sys.executable, "-c", start + textwrap.dedent(script), *arguments]
    return subprocess.run(command, env=os.environ | environment, cwd=ROOT, capture_output=True, text=True)


def test_using_card_1_never_opens_card_0(machine, tmp_path):
    script = """
        import sys, concurrent.futures, gpugeo, gpugeo.toolkit
        from gpugeo.job.example import EXAMPLE_ORBIT
        machine.taken, job = {0}, dict(start="2024-06-18", scans=2, device=1)

        def on_new_thread(function, *arguments, **keywords):
            return concurrent.futures.ThreadPoolExecutor().submit(function, *arguments, **keywords).result()

        swath = gpugeo.geolocate("ssmi", EXAMPLE_ORBIT, **job)["S1"]
        on_new_thread(gpugeo.geolocate_to_file, "ssmi", EXAMPLE_ORBIT, sys.argv[1], **job)
        on_new_thread(swath.to_xarray)
        on_new_thread(gpugeo.toolkit.refract, swath["sensor_zenith"])
        print(machine.opened, machine.faults)"""
    done = in_new_process(script, tmp_path / "out.h5")
    assert (done.stdout, done.stderr) == ("{1} []\n", "")


def full_disk(*arguments, **keywords):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture
def full_cache(machine, monkeypatch):
    """CuPy finds no kernel in its cache, and cannot add one."""
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "0")
    monkeypatch.setattr(
        "cupy.cuda.compiler._kernel_cache_backend", SimpleNamespace(load=lambda name: None, save=full_disk)
    )


def test_a_full_kernel_cache_gives_a_warning_and_the_work_goes_on(full_cache):
    with pytest.warns(RuntimeWarning, match="No space left on device.*set CUPY_CACHE_DIR"):
        assert select_backend("cuda").evaluate(lambda x: x + 1.0, np.ones((1, 1))).item() == 2


def test_a_cache_that_fills_under_cupys_own_kernels_is_named(request, machine):
    backend = select_backend("cupy")
    request.getfixturevalue("full_cache")
    with pytest.raises(BackendError, match="cannot keep compiled kernels in"), backend.active():
        backend.xp.ElementwiseKernel("", "int8 y", "y = 7")(size=1)


def test_a_home_that_cannot_be_written_gives_a_warning_and_the_work_goes_on(machine, tmp_path):
    (tmp_path / "file").touch()  # not even root can make a folder in this
    script = """
        import os, numpy
        from gpugeo.backends.select import select_backend
        del os.environ["CUPY_CACHE_DIR"]
        print(select_backend("cuda").evaluate(lambda x: x + 1.0, numpy.ones((1, 1))).item())"""
    done = in_new_process(script, HOME=str(tmp_path / "file"))
    assert done.stdout == "2.0\n", done.stderr
    assert "set CUPY_CACHE_DIR" in done.stderr


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_after_cuda_has_started_gets_its_remedy(checked, f17):
    def child():
        with pytest.raises(BackendError, match=r"forked.*get_context\('spawn'\)"):
            select_backend("cuda")
        with pytest.raises(BackendError, match="forked"):
            inherited.zeros((1,), float)
        with pytest.warns(RuntimeWarning, match="computing on the CPU.*forked"):
            assert select_backend("auto").name == "cpu"

    inherited, process = select_backend("cuda"), multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0


def test_another_allocators_memory_error_is_the_cards_and_numpys_is_not(checked, run):
    def exhausted(size):
        raise MemoryError("std::bad_alloc: out_of_memory")

    backend = select_backend("cuda")
    cuda, pool = backend.xp.cuda, backend.xp.get_default_memory_pool()
    cuda.set_allocator(exhausted)
    try:
        assert "GPU 0 is out of memory (std::bad_alloc" in run().err
        assert backend.card.free_memory() == checked.memory
    finally:
        cuda.set_allocator(pool.malloc)
    with pytest.raises(MemoryError), backend.active():
        np.empty(1 << 60, np.uint8)
