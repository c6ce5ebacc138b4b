"""A fake of CUDA underneath real CuPy, for machines without a GPU.

CuPy calls CUDA through the table of C functions in `cuda.bindings`, which `install` points at `runtime.py` and
`driver.py`. So CuPy's type promotion, argument packing, memory pools, kernel cache and compiler are the real ones.
The PTX that NVRTC compiles is translated to C (`ptx.py`) and run on the host for every thread of its grid.

It lets no mistake pass that a card would forgive only by luck:

- Work is queued on its stream, and runs only when something waits for it (`streams.py`).
- Memory that one stream copies while another uses it, with no event between them, is a fault.
- New memory, and the target of a copy that is under way, hold rubbish.

`machine` describes the pretended cards and logs what they are asked to do. There is no cuBLAS, CUB or Thrust, and the
fake shows nothing about a driver or about speed on a card. `__main__.py` runs any program on it.
"""

import atexit
import ctypes
import inspect
import os
import sys
import traceback

from tests.backends.gpu.fake_cuda import driver, runtime
from tests.backends.gpu.fake_cuda.kernels import cache_folder
from tests.backends.gpu.fake_cuda.machine import Failure, Status, machine

__all__ = ["install", "machine"]

_callbacks = []
_set_pointer = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, ctypes.c_void_p)(
    ("PyCapsule_SetPointer", ctypes.pythonapi)
)


def install():
    """Take CUDA's place for the rest of the process. CuPy reads the table as it is imported, so this comes first."""
    if _callbacks:
        return
    if "cupy" in sys.modules:
        raise RuntimeError("the fake CUDA must be installed before CuPy is imported")
    from cuda.bindings import cydriver, cyruntime

    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="")
    os.environ.setdefault("CUPY_CACHE_DIR", str(cache_folder() / "cupy"))
    exiting = []
    atexit.register(exiting.append, True)
    for table, fake in ((cyruntime, runtime), (cydriver, driver)):
        for name, capsule in table.__pyx_capi__.items():
            if name.startswith("cu"):
                _callbacks.append(_callback(getattr(fake, name, None) or _lacking(name), exiting))
                _set_pointer(capsule, ctypes.cast(_callbacks[-1], ctypes.c_void_p))
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(_callbacks))  # CuPy frees its memory after Python has cleared modules


def _callback(function, exiting):
    """A C function. Parameters without an annotation are addresses, handles or sizes; None stands for success."""

    def call(*arguments):
        if exiting:
            return 0
        try:
            with machine.lock:
                return function(*arguments) or 0
        except Failure as failure:
            return failure.status
        except Exception:
            machine.faults.append(traceback.format_exc())
            print(machine.faults[-1], file=sys.stderr)
            return Status.Unknown

    annotations, code = inspect.get_annotations(function), function.__code__
    types = [annotations.get(name, ctypes.c_size_t) for name in code.co_varnames[: code.co_argcount]]
    return ctypes.CFUNCTYPE(ctypes.c_size_t, *types)(call)


def _lacking(name):
    def fail():
        raise NotImplementedError(f"the fake CUDA has no {name}")

    return fail
