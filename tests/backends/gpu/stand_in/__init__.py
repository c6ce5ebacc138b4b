"""A stand-in for CuPy, for machines without a GPU. It is stricter than CuPy wherever CuPy would let a mistake pass.

- Device and host arrays do not mix, and an array can be used only on its own card.
- Work is queued on a stream, and runs only when something waits for it or the queue is full.
- Memory that two streams use without an event between them, or that is released while in use, is a fault.
- New memory, and the target of a copy that is under way, hold rubbish.
- A `RawKernel` is its CUDA text, compiled by the host's C++ compiler and run for each thread of its launch grid.
"""

import sys
from types import ModuleType, SimpleNamespace

import array_api_compat

from tests.backends.gpu.stand_in import arrays, kernels, memory, runtime, streams
from tests.backends.gpu.stand_in.machine import machine

cupy = ModuleType("cupy")
cupy.__version__ = "14.2.0+stand.in"  # xarray parses it
cupy.RawKernel, cupy.get_default_memory_pool = kernels.RawKernel, memory.get_default_memory_pool
vars(cupy).update(arrays.NAMESPACE)
cupy.cuda = SimpleNamespace(
    Device=streams.Device,
    Event=streams.Event,
    Stream=streams.Stream,
    get_current_stream=streams.get_current_stream,
    alloc_pinned_memory=memory.alloc_pinned_memory,
    memory=SimpleNamespace(OutOfMemoryError=memory.OutOfMemoryError),
    compiler=SimpleNamespace(CompileException=kernels.CompileException),
    driver=SimpleNamespace(CUDADriverError=runtime.CUDADriverError),
    runtime=SimpleNamespace(**{name: getattr(runtime, name) for name in runtime.__all__}),
)
standard = ModuleType("array_api_compat.cupy")
vars(standard).update(arrays.NAMESPACE | arrays.STANDARD)


def install(monkeypatch):
    """Put the stand-in in CuPy's place for one test, with two idle cards. Returns the `Machine`."""
    machine.reset()
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setitem(sys.modules, standard.__name__, standard)
    monkeypatch.setitem(vars(array_api_compat), "cupy", standard)
    return machine
