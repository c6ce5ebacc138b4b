"""Choosing a back end and a card, the first-use comparison, and `gpugeo doctor`."""

import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

import gpugeo
from gpugeo.errors import BackendError
from gpugeo.job import doctor
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.self_check import checked_backend
from tests.support import START, conical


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
        ("split_bytes", ">> (int)8", ">> (int)9"),
    ],
)
def test_wrong_results_stop_the_first_use_and_every_later_one(sabotage, f17, kernel, old, new):
    sabotage(kernel, old, new)
    for backend in ("auto", "cuda"):
        with pytest.raises(BackendError, match="cuda back end on GPU 0 gives wrong results"):
            gpugeo.geolocate(conical(), f17, START, 1, backend=backend)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(doctor, "TIMED_SCANS", dict.fromkeys(doctor.TIMED_SCANS, 2))


def test_doctor_lists_compares_and_times(gpu, quick, cli):
    done = cli("doctor")
    assert done.status == 0
    assert done.out.count("agrees with NumPy") == 3
    assert done.out.count("million pixels a second") == 4
    for words in ("GPU 0", "compute capability", "NVIDIA driver", "pyerfa", "1972-01-01 to 20", "auto uses cuda"):
        assert words in done.out


def test_doctor_fails_for_wrong_results_but_not_for_the_lack_of_a_gpu(machine, sabotage, quick, cli):
    sabotage("split_bytes", ">> (int)8", ">> (int)9")
    done = cli("doctor", "--backend", "cuda")
    assert done.status == 1
    assert "FAULTY: the cuda back end on GPU 0 gives wrong results" in done.out
    machine.driver = 0
    done = cli("doctor")
    assert done.status == 0
    assert "not available: no NVIDIA driver" in done.out
    assert done.out.endswith("auto uses cpu\n")
    assert cli("doctor", "--backend", "cuda").status == 1


def test_the_dumped_kernels_are_those_that_a_default_run_launches(checked, quick, cli, run, tmp_path):
    run()
    launched = {name for name in checked.logged("launch") if name.startswith("gpugeo_")}
    checked.cards, folder = 0, tmp_path / "new" / "kernels"
    dump = "doctor", "--backend", "numpy", "--dump-kernels"
    assert cli(*dump, folder).status == 0
    dumped = {re.search(r"gpugeo_\w+", path.read_text())[0] for path in folder.glob("*.cu")}
    assert dumped == launched | {"gpugeo_rough_pixels"}
    assert "use --overwrite" in cli(*dump, folder).err
    assert cli(*dump, folder, "--overwrite").status == 0
    assert "cannot be made a folder" in cli(*dump, folder / "per_scan.cu").err
