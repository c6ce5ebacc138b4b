"""The stand-in itself: it has the installed CuPy's names and signatures, and it refuses what it should."""

import inspect
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.nvrtc import CUPY_OPTIONS
from tests.backends.gpu.stand_in import arrays, cupy, memory, standard

REQUIRED = inspect.Parameter.empty
needs_cupy = pytest.mark.skipif(sys.platform != "linux", reason="the dev extra brings CuPy on Linux only")


def parameters(function):
    """Names and defaults. A compiled function or class may have them only in the first line of its docstring."""
    if isinstance(function, type) and inspect.isfunction(function.__init__):
        function = function.__init__
    if line := re.match(r"[\w.]+\((.*)\)", function.__doc__ or ""):
        words = [each.partition("=") for each in line[1].split(", ") if each and "*" not in each]
        found = [(name.split(":")[0].split()[-1], eval(value) if value else REQUIRED) for name, _, value in words]
    else:
        listed = inspect.signature(function).parameters.values()
        found = [
            (each.name, each.default) for each in listed if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        ]
    return [each for each in found if each[0] != "self"]


def members(ours, theirs, path):
    """Each public name of the stand-in, with CuPy's object of that name."""
    for name, member in vars(ours).items():
        if name.startswith("_") and name not in ("__call__", "__enter__", "__exit__", "__cuda_array_interface__"):
            continue
        assert hasattr(theirs, name), f"CuPy has no {path}.{name}"
        yield f"{path}.{name}", member, getattr(theirs, name)
        if isinstance(member, SimpleNamespace) or (isinstance(member, type) and "stand_in" in member.__module__):
            yield from members(member, getattr(theirs, name), f"{path}.{name}")


@needs_cupy
def test_names_and_signatures_are_those_of_the_installed_cupy():
    import cupy as real
    from array_api_compat import cupy as real_standard

    assert real is not cupy
    pairs = [*members(cupy, real, "cupy"), *members(memory.Pool, real.cuda.MemoryPool, "pool")]
    pairs += [each for each in members(standard, real_standard, "xp") if each[0][3:] in arrays.STANDARD]
    never_called = arrays.ndarray, cupy.cuda.driver.CUDADriverError, cupy.cuda.compiler.CompileException
    compared = []
    for path, ours, original in pairs:
        written_out = "stand_in" in getattr(ours, "__module__", "") and "_queued" not in ours.__qualname__
        if written_out and ours not in never_called:
            mine, theirs = parameters(ours), parameters(original)
            assert mine == theirs[: len(mine)], path
            assert all(default is not REQUIRED for _, default in theirs[len(mine) :]), path
            compared.append(path)
    assert {"cupy.ndarray.get", "cupy.RawKernel", "cupy.cuda.Stream.wait_event", "pool.get_limit"} < set(compared)


@needs_cupy
def test_errors_and_compiler_options_are_those_of_the_installed_cupy():
    import cupy as real

    from tests.backends.gpu.stand_in.runtime import ERRORS

    for status, name in ERRORS.items():
        error = real.cuda.runtime.CUDARuntimeError(status)
        assert (error.status, str(error).partition(":")[0]) == (status, name)
    assert issubclass(real.cuda.memory.OutOfMemoryError, MemoryError)
    for option in CUPY_OPTIONS[1:]:
        assert repr(option) in inspect.getsource(real.cuda.compiler)


def test_device_and_host_arrays_do_not_mix(machine):
    array = cupy.zeros(3)
    for mix in (
        lambda: np.asarray(array),
        lambda: array + np.ones(3),
        lambda: np.ones(3) * array,
        lambda: np.sqrt(array),
    ):
        with pytest.raises(TypeError):
            mix()
    with cupy.cuda.Device(1), pytest.raises(ValueError, match="card 0"):
        array + 1


def test_a_copy_arrives_only_when_it_is_waited_for(machine):
    target, array = np.frombuffer(cupy.cuda.alloc_pinned_memory(24)), cupy.zeros(3) + 1
    array.get(out=target, blocking=False)
    assert not np.any(target == 1)
    cupy.cuda.get_current_stream().synchronize()
    assert np.all(target == 1)


def test_writing_to_an_array_while_it_is_copied_is_a_fault(machine):
    target, array, other = np.frombuffer(cupy.cuda.alloc_pinned_memory(24)), cupy.zeros(3), cupy.cuda.Stream()
    other.wait_event(cupy.cuda.get_current_stream().record())
    array.get(other, out=target, blocking=False)
    assert machine.faults == []
    array[:] = 2
    other.synchronize()
    assert machine.faults.pop() == "two streams use the same memory with no event between them"


@pytest.mark.parametrize("mistake", ["python int", "int32", "host array", "strided", "type"])
def test_a_kernel_refuses_arguments_that_cupy_would_pass_on(machine, mistake):
    source = 'extern "C" __global__ void __launch_bounds__(32) fill(long long n, double* out) { out[0] = n; }'
    kernel, number, out = cupy.RawKernel(source, "fill", ("--fmad=false",)), np.int64(3), cupy.zeros(4)
    kernel((1,), (1,), (number, out))
    assert out.get()[0] == 3
    wrong = {"python int": (3, out), "int32": (np.int32(3), out), "host array": (number, np.zeros(1))}
    wrong |= {"strided": (number, out[::2]), "type": (number, cupy.zeros(4, np.float32))}
    with pytest.raises(TypeError):
        kernel((1,), (1,), wrong[mistake])
