"""What users get from the GPU back ends. Each test runs on the fake CUDA, and on a card."""

from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpugeo
from gpugeo.backends.host import to_host
from gpugeo.formats.hdf5 import layout
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.job.run.in_memory import locate_plan
from tests.backends.gpu.jobs import JOBS, run_job
from tests.support import REFERENCE_CASES, START, assert_matches_case, case_arguments, conical, write_attitude


@pytest.fixture(params=["cuda", "cupy"])
def backend(request):
    return request.param


def contents(path):
    arrays = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: arrays.update({name: item[...]} if isinstance(item, h5py.Dataset) else {}))
    return arrays


def assert_close(got, want):
    """Two nests of arrays agree but for rounding."""
    assert list(got) == list(want)
    for name, values in want.items():
        assert (got[name].dtype, got[name].shape) == (values.dtype, values.shape), name
        if values.dtype.kind == "f":
            assert_allclose(to_host(got[name]), values, rtol=1e-7, atol=2e-4 if values.itemsize == 4 else 1e-6)
        else:
            assert_array_equal(to_host(got[name]), values, name)


@pytest.mark.parametrize("folder", REFERENCE_CASES, ids=lambda folder: folder.name)
def test_reference_case_against_orekit(folder, gpu, cli, tmp_path):
    options = ["--dtype", "float64", "--compression", "none", "--backend", "cuda", "--device", gpu.device]
    done = cli("run", *case_arguments(folder), *options, "-o", tmp_path / "out.h5")
    assert done.status == 0, done.err
    assert "on the cuda back end" in done.out
    with h5py.File(tmp_path / "out.h5") as file:
        assert_matches_case(folder, file["S1"])
    (tmp_path / "out.h5").unlink()


def test_results_stay_on_the_chosen_card_and_the_current_one_is_kept(gpu, backend, f17):
    def work():
        gpu.cupy.cuda.Device(0).use()
        swaths = gpugeo.geolocate(conical(), f17, START, 9, backend=backend, device=gpu.device)
        return swaths["S1"], gpu.cupy.cuda.runtime.getDevice()

    with ThreadPoolExecutor(1) as pool:
        swath, current = pool.submit(work).result()
    assert current == 0
    for array in (swath["latitude"], swath["geo_error"], swath["navigation"]["position"]):
        assert isinstance(array, gpu.cupy.ndarray)
        assert array.device.id == gpu.device
    assert_close(swath, gpugeo.geolocate(conical(), f17, START, 9, backend="numpy")["S1"])


def test_auto_takes_the_current_card_and_the_callers_stream(gpu, f17):
    with gpu.cupy.cuda.Device(gpu.device), gpu.cupy.cuda.Stream(non_blocking=True):
        swaths = gpugeo.geolocate(conical(), f17, START, 9)
        assert swaths.attrs["backend"] == "cuda"
        assert swaths["S1"]["latitude"].device.id == gpu.device
        assert_close(swaths["S1"], gpugeo.geolocate(conical(), f17, START, 9, backend="numpy")["S1"])


def test_smooth_rough_and_flagged_scans_in_several_blocks(gpu, backend, f17, tmp_path):
    seconds = np.arange(-1, 30, 0.1)
    attitude = write_attitude(tmp_path / "a.csv", seconds, roll=0.3 * np.sin(5 * seconds) * (seconds > 12))
    span, options = Span(start=START, scans=20), dict(attitude=attitude, dtype="float64")
    got = prepare_plan(conical(), f17, span, Options(backend=backend, device=gpu.device, **options))
    want = locate_plan(prepare_plan(conical(), f17, span, Options(backend="numpy", **options)))["S1"]
    assert 0 < np.count_nonzero(want["geo_error"]) < 10
    assert_close(locate_plan(got, block_scans=8)["S1"], want)


@pytest.mark.parametrize("compression", ["gzip", "none"])
def test_a_file_streamed_in_many_blocks_holds_what_geolocate_returns(gpu, f17, tmp_path, monkeypatch, compression):
    monkeypatch.setattr(layout, "_UNIT_SCANS", 256)
    instrument, options = conical(pixels=3), dict(start=START, scans=1100, backend="cuda", device=gpu.device)
    done = []
    gpugeo.geolocate_to_file(
        instrument, f17, tmp_path / "out.h5", compression=compression, progress=lambda *now: done.append(now), **options
    )
    assert len(done) >= 4
    written, swath = contents(tmp_path / "out.h5"), gpugeo.geolocate(instrument, f17, **options)["S1"]
    for name in ("latitude", "sun_glint", "slant_range", "geo_error", "time_tai", "navigation/position"):
        assert_array_equal(written[f"S1/{name}"], to_host(swath[name]))


def test_a_packed_file_is_the_cpus(gpu, f17, tmp_path):
    for name in ("cuda", "cpu"):
        gpugeo.geolocate_to_file("ssmi", f17, tmp_path / f"{name}.h5", start=START, scans=7, backend=name, pack=True)
    assert contents(tmp_path / "cuda.h5")["S1/latitude"].dtype.kind == "i"
    assert_close(contents(tmp_path / "cuda.h5"), contents(tmp_path / "cpu.h5"))


def test_a_file_of_several_swaths_matches_numpys(gpu, backend, f17, tmp_path):
    for name, options in (("gpu", dict(backend=backend, device=gpu.device)), ("host", dict(backend="numpy"))):
        gpugeo.geolocate_to_file("ssmi", f17, tmp_path / f"{name}.h5", start=START, scans=7, **options)
    assert_close(contents(tmp_path / "gpu.h5"), contents(tmp_path / "host.h5"))


@pytest.mark.parametrize("job", JOBS)
def test_every_kind_of_kernel_gives_the_cpus_results(job, gpu, backend, tmp_path):
    assert_close(run_job(job, tmp_path, backend=backend, device=gpu.device), run_job(job, tmp_path, backend="cpu"))


@pytest.mark.parametrize("name", ["cuda", "cpu"])
def test_input_may_be_cupy_arrays_on_any_card(gpu, name, f17):
    track = gpugeo.geolocate(conical(scan_period=20.0), f17, START, 12, backend="cpu")["S1"]
    seconds = 1.4e9 + 20.0 * np.arange(12)

    def work(asarray, **compute):
        states = asarray(seconds), asarray(track["navigation/position"]), asarray(track["navigation/velocity"])
        orbit = gpugeo.orbit_from_states(*states, frame="ITRF", time_units="GPS")
        scans = dict(scan_times=asarray(seconds[4:7] + 0.5), time_units="GPS")
        heights = asarray(np.linspace(0, 5e3, 540).reshape(3, 180))
        swath = gpugeo.geolocate(conical(), orbit, height=heights, **scans, **compute)["S1"]
        place = asarray(np.linspace(-60, 60, 12).reshape(3, 4)), asarray(np.arange(4))
        return {"latitude": swath["latitude"], **gpugeo.view_angles(*place, START, (0, 0, 35_786e3), **compute)}

    def on_the_last_card(array):
        with gpu.cupy.cuda.Device(gpu.device):
            return gpu.cupy.asarray(array)

    want = work(np.asarray, backend="cpu")
    assert np.isfinite(want["latitude"]).all()
    assert_close(work(on_the_last_card, backend=name), want)
