"""The kernels on processors other than this one."""

import platform
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.backends import cpu
from gpugeo.backends.cpu import CpuBackend
from gpugeo.backends.llvm.jit import Target, host, parse
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.job.run.in_memory import locate_plan
from gpugeo.swath.pixel import PixelModel
from tests.support import START, conical, cross_track, metres_apart, write_attitude

AVX2 = Target(host().triple, "x86-64-v3", "+avx,+avx2,+fma")
BASELINE = Target(host().triple, "x86-64")
AARCH64 = Target("aarch64-unknown-linux-gnu", "generic", "+neon")


@pytest.fixture(scope="module")
def plan(f17, tmp_path_factory):
    """Has scans for both the smooth and the rough pixel kernel."""
    attitude = write_attitude(tmp_path_factory.mktemp("targets") / "a.csv", [-1, 9.6, 300], roll=[0, 0, 1])
    return prepare_plan(conical(), f17, Span(start=START, scans=100), Options(attitude=attitude, backend="cpu"))


def located(plan, backend):
    return locate_plan(replace(plan, backend=backend))["S1"]


def assert_same_bits(got, want):
    for path, values in want.items():
        np.testing.assert_array_equal(got[path], values, err_msg=path)


@pytest.mark.skipif("+avx2" not in host().features, reason="this processor cannot run AVX2")
def test_avx2_gives_the_same_bits_as_this_processor(plan):
    assert_same_bits(located(plan, CpuBackend(target=AVX2)), located(plan, CpuBackend()))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="this processor cannot run x86-64")
def test_baseline_x86_64_agrees(plan):
    got, want = located(plan, CpuBackend(target=BASELINE)), located(plan, CpuBackend())
    assert metres_apart(got, want).max() < 2
    np.testing.assert_allclose(got["sun_glint"], want["sun_glint"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(got["navigation/position"], want["navigation/position"], atol=1e-6, rtol=0)


@pytest.mark.parametrize("model", [PixelModel(), PixelModel(("latitude", "longitude"), "float64")], ids=["2", "4"])
def test_hasty_and_careful_compilation_give_the_same_bits(plan, monkeypatch, model):
    """The careful kernels take two and four registers at a time."""
    plan = replace(plan, model=model)
    monkeypatch.setattr(cpu, "_HOT_WORK", 0)
    careful = located(plan, CpuBackend())
    monkeypatch.setattr(cpu, "_HOT_WORK", np.inf)
    assert_same_bits(careful, located(plan, CpuBackend()))


@pytest.mark.parametrize("pixels", [255, 257, 530])
def test_a_careful_kernel_fills_a_file_across_its_strips(f17, tmp_path, monkeypatch, pixels):
    """Its two loops take 256 columns in turn. Only the last rays miss the Earth, and the flags must tell."""
    job = cross_track(start=-10.0, step=73.0 / pixels, pixels=pixels), f17
    options = {"start": START, "scans": 5, "backend": "cpu"}
    monkeypatch.setattr(cpu, "_HOT_WORK", np.inf)
    want = gpugeo.geolocate(*job, **options)["S1"]
    assert want["geo_error"].all() and np.isfinite(want["latitude"][:, :-12]).all()
    monkeypatch.setattr(cpu, "_HOT_WORK", 0)
    gpugeo.geolocate_to_file(*job, tmp_path / "o.h5", **options)
    with h5py.File(tmp_path / "o.h5") as file:
        assert_same_bits(file["S1"], {path: want[path] for path in want if path != "time"})


@pytest.mark.parametrize("optimise", [False, True])
def test_kernels_compile_to_vector_code_for_aarch64(plan, optimise):
    graphs = set()

    class Recording(CpuBackend):
        def launch(self, graph, *arguments):
            graphs.add(graph)
            super().launch(graph, *arguments)

    located(plan, Recording())
    assert len(graphs) == 5
    for graph in graphs:
        module = parse(graph, CpuBackend(target=AARCH64).lanes(graph, 1024), AARCH64)
        assembly = AARCH64.machine(optimise=optimise).emit_assembly(module)
        assert "fmla\tv" in assembly
        assert "\tbl\tfma" not in assembly
