"""The CUDA text: its operations, its launch, and what NVIDIA's compiler makes of it."""

import inspect
import re
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import gpu_model
from benchmarks.nvrtc import compile_for
from gpugeo.backends import tracer
from gpugeo.backends.gpu import backend as gpu_module, cuda_c
from gpugeo.backends.gpu.recorder import Recorder
from gpugeo.backends.llvm import ir as llvm_ir
from gpugeo.backends.select import select_backend
from gpugeo.geometry.arrays import namespace
from gpugeo.job.doctor import default_graphs
from gpugeo.job.self_check import locate_sample
from tests.backends.gpu.jobs import JOBS, run_job
from tests.backends.test_evaluate import double_and_flag, every_operation

needs_nvrtc = pytest.mark.skipif(sys.platform != "linux", reason="the dev extra brings CuPy and NVRTC on Linux only")


def operation_arguments(shape):
    random = np.random.default_rng(7)
    cell = random.normal(size=shape) * 3
    cell.flat[1::7], cell.flat[2::11] = np.nan, -0.0
    row, column = random.normal(size=(shape[0], 1)), random.normal(size=(1, shape[1]))
    return cell, row, column, np.array(-1.5), np.sort(random.normal(size=13))


def test_every_operation_of_the_tracer_and_of_the_llvm_emitter_has_a_cuda_form():
    names = set(re.findall(r'(?:record|_binary)\("(\w+)"', inspect.getsource(tracer)))
    names |= {*llvm_ir._INTRINSICS, *(op for table in llvm_ir._INSTRUCTIONS.values() for op in table)}
    names |= set(re.findall(r'\bop == "(\w+)"', inspect.getsource(llvm_ir)))
    assert {"fma", "search", "shift_right", "signbit"} <= names
    xp = tracer.Tracer()
    operands = [xp.input(index, np.dtype(float), tracer.Varies.BY_CELL) for index in range(3)]
    for name in names - {"constant", "table", "input", "loop", "end", "carried"}:  # the terrain job tests loops
        assert "v0" in cuda_c.expression(xp.record(name, *operands))


@pytest.mark.parametrize("name", ["cuda", "cupy"])
@pytest.mark.parametrize("shape", [(3, 1), (1, 700), (40, 129)])
def test_each_operation_matches_numpy(gpu, name, shape):
    backend, arguments = select_backend(name, device=gpu.device), operation_arguments(shape)
    got = backend.evaluate(every_operation, *backend.upload(arguments))
    for key, values in every_operation(*arguments).items():
        assert got[key].dtype == values.dtype
        assert_allclose(backend.to_host(got[key]), np.broadcast_to(values, shape), rtol=1e-13, atol=1e-14, err_msg=key)


def awkward_constants(wide, narrow, small):
    xp = namespace(wide)
    return (
        xp.where(wide > 0.0, -np.inf, wide - -1e-300),
        xp.where(wide > 0.0, np.nan, narrow * 0.1),
        xp.where(wide > 0.0, xp.full_like(narrow, np.inf), -0.0),
        xp.where(wide > 0.0, -(2**63), xp.astype(small, xp.int64) * 2**40),
        ~xp.astype(small, xp.int32),
        small >> 1,
    )


def test_constants_and_small_integers_keep_their_bits(gpu):
    arguments = np.array([[1.0, -1e-300, -3.0]]), np.array([[1, 3, 7]], "f4"), np.array([[-128, -3, 127]], "i1")
    backend = select_backend("cuda", device=gpu.device)
    for got, want in zip(backend.evaluate(awkward_constants, *arguments), awkward_constants(*arguments), strict=True):
        assert backend.to_host(got).tobytes() == want.tobytes()


@pytest.mark.parametrize("name", ["cuda", "cupy"])
@pytest.mark.parametrize("chosen", [[1, 0, 1, 1], [0, 0, 0, 0]])
def test_chosen_rows_are_filled_and_their_flags_collected(gpu, name, chosen):
    backend, values, rows = select_backend(name, device=gpu.device), np.ones((4, 201)), np.array(chosen, bool)
    values[0, 200], values[1, 3], values[2, [0, 150]] = 9, 9, (-1, 9)
    out = {"double": backend.asarray(np.full((4, 201), -7.0)), "flags": backend.asarray(np.full(4, 16, np.int32))}
    backend.evaluate(double_and_flag, backend.asarray(values), out=out, rows=backend.asarray(rows))
    assert_array_equal(backend.to_host(out["double"]), np.where(rows[:, None], values * 2, -7))
    assert_array_equal(backend.to_host(out["flags"]), 16 | np.array([4, 4, 5, 0]) * rows)


def test_strided_input_and_input_from_another_card_are_copied(gpu):
    backend, values = select_backend("cuda", device=gpu.device), np.arange(24.0).reshape(4, 6)
    for array in (backend.asarray(values), gpu.cupy.asarray(values)):
        assert_array_equal(
            backend.to_host(backend.evaluate(double_and_flag, array[:, ::2])["double"]), values[:, ::2] * 2
        )


def test_an_output_that_is_not_on_the_card_is_refused(gpu):
    with pytest.raises(ValueError, match="not on GPU"):
        select_backend("cuda").evaluate(double_and_flag, np.ones((1, 1)), out={"double": np.empty((1, 1))})


def test_a_grid_beyond_the_limit_of_one_launch_takes_several(checked, monkeypatch):
    monkeypatch.setattr(gpu_module, "MAX_BLOCKS", 3)
    backend, values = select_backend("cuda"), np.arange(900.0).reshape(4, 225)
    assert_array_equal(backend.evaluate(double_and_flag, values)["double"].get(), values * 2)
    assert checked.logged("launch").count("gpugeo_double_and_flag") == 3


def test_cells_beyond_32_bits_find_their_row_and_column(gpu):
    """The last 100 cells of a grid of 4.9e9, of which only the flags are stored."""
    side, recorder, backend = 70_000, Recorder(), select_backend("cuda")
    arrays = (
        np.arange(side, dtype=np.int32)[:, None],
        np.arange(side, dtype=np.int32)[None, :],
        np.zeros(side, np.int32),
    )
    recorder.evaluate(lambda row, column: row ^ column, *arrays[:2], out=arrays[2])
    kernel, _ = gpu_module._kernel(gpu.cupy, recorder.graphs[0], 0)
    *_, flags = on_card = [backend.asarray(array) for array in arrays]
    kernel((1,), (128,), (*map(np.int64, (side**2 - 100, side**2, side)), np.uintp(0), *on_card))
    assert_array_equal(flags.get(), [0] * (side - 1) + [np.bitwise_or.reduce((side - 1) ^ np.arange(side)[-100:])])


def test_more_arrays_than_a_kernel_can_take_are_refused():
    recorder = Recorder()
    recorder.evaluate(lambda *arrays: sum(arrays), *[np.ones((1, 1))] * 508)
    with pytest.raises(ValueError, match="4096 bytes"):
        cuda_c.emit(recorder.graphs[0])


def test_the_default_fields_have_the_bits_of_the_cpu_back_end(gpu):
    got, want = locate_sample(select_backend("cuda", device=gpu.device)), locate_sample(select_backend("cpu"))
    for name, values in want.items():
        if name != "planes":  # the bytes of a NaN differ between processors
            assert_array_equal(got[name], values, name)


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    """The graphs of the default run and of all `JOBS`, which are run on the CPU to get them."""
    recorder, cpu = Recorder(), type(select_backend("cpu"))
    recorder.graphs += default_graphs()
    recorder.evaluate(every_operation, *operation_arguments((2, 2)))
    launch = cpu.launch
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cpu, "launch", lambda self, *call: (recorder.launch(*call), launch(self, *call)))
        for name in JOBS:
            run_job(name, tmp_path_factory.mktemp(name), backend="cpu")
    return recorder.graphs


@needs_nvrtc
@pytest.mark.parametrize("architecture", [70, 80, 89, 90])
def test_nvrtc_compiles_every_kernel_without_spilling_a_register(graphs, architecture):
    from cupy_backends.cuda.libs import nvrtc

    if architecture not in nvrtc.getSupportedArchs():
        pytest.skip("CUDA 13 has dropped this architecture")
    sources = {cuda_c.emit(graph, 1): graph.name for graph in graphs}
    assert {"sample_nodes", "fit_nodes", "per_scan", "smooth_pixels", "rough_pixels", "march"} < {*sources.values()}
    assert [name for source, name in sources.items() if compile_for(source, architecture).spilled] == []
    pixels = compile_for(cuda_c.emit(gpu_model.pixel_kernel()), architecture)
    assert (pixels.spilled, pixels.registers <= 64) == (0, True)


@pytest.mark.parametrize(("spilled", "bounds"), [(0, "(128, 8)"), (16, "(128, 1)")])
def test_a_kernel_that_would_spill_is_given_more_registers(gpu, monkeypatch, spilled, bounds):
    monkeypatch.setattr(gpu.cupy, "RawKernel", type("Kernel", (gpu.cupy.RawKernel,), {"local_size_bytes": spilled}))
    recorder = Recorder()
    recorder.evaluate(double_and_flag, np.ones((4, 201)))
    kernel, _ = gpu_module._kernel.__wrapped__(gpu.cupy, recorder.graphs[0], 0)
    assert f"__launch_bounds__{bounds}" in kernel.code


@needs_nvrtc
def test_a_spill_would_be_seen():
    source = re.sub(r"__launch_bounds__\(.*?\)", "", cuda_c.emit(gpu_model.pixel_kernel()))
    assert compile_for(source, 80, "--maxrregcount=24").spilled > 0


@needs_nvrtc
def test_the_manual_has_the_present_figures():
    """Machine code changes with the compiler, so only the one that the page names can tell."""
    from cupy_backends.cuda.libs import nvrtc

    page = gpu_model.PAGE.read_text(encoding="utf-8")
    if "compiled by NVRTC {}.{} ".format(*nvrtc.getVersion()) not in page:
        pytest.skip("the page's figures come from another NVRTC")
    graph = gpu_model.pixel_kernel()
    now = *gpu_model.count(graph, gpu_model.CARDS[0].architecture), gpu_model.stored_bytes(graph)
    stated = re.findall(r"^\| [^|]+ \| (\d+) \|", page[page.index(gpu_model.BEGIN) :], re.MULTILINE)[: len(now)]
    assert_allclose(now, np.array(stated, float), rtol=0.05, err_msg="run python -m benchmarks.gpu_model --write")
