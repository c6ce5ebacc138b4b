"""Finding and opening a CUDA card through CuPy, and saying what is missing when that fails."""

import ctypes
import functools
import importlib.util
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

from gpugeo.backends.gpu import kernel_cache
from gpugeo.backends.host import on_card
from gpugeo.errors import BackendError

_INSTALL = "run 'pip install \".[cuda12]\"' in a clone of gpugeo (or cuda13, with driver 580 or newer)"
_AFTER_FORK = (
    "CUDA does not work in a process that was forked after it had started, so start processes with"
    " multiprocessing.get_context('spawn'); if this is no such process, check the driver with nvidia-smi"
)
#: `cudaDevAttrComputeMode`, which is 0 for a card that processes may share.
_COMPUTE_MODE = 20
# Status codes, the same in CUDA's runtime and driver.
_OUT_OF_MEMORY, _CANNOT_START, _OLD_DRIVER, _NO_DEVICE = 2, 3, 35, 100


class _Active(threading.local):
    """The card whose `Card.active` this thread is in."""

    card: Any = None


_active = _Active()


class NoGpuError(BackendError):
    """There is no CuPy, driver or card, as on any machine without a GPU."""


class GpuMemoryError(BackendError):
    """Device or pinned memory ran out."""


class CardInfo(NamedTuple):
    """A card as the driver describes it. `memory` is in bytes. An `exclusive` card admits one process at a time."""

    number: int
    name: str
    capability: str
    memory: int
    exclusive: bool = False


def may_have_gpu() -> bool:
    """False if there is certainly none. This spares machines without a driver the half second of importing CuPy."""
    if "cupy" in sys.modules:
        return True
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _cause(error: Exception) -> str:
    """The first line of a library's message that says something."""
    lines = (line.strip("= .") for line in str(error).splitlines())
    return next(filter(None, lines), type(error).__name__)


def _raised_in(error: Exception, source: str) -> bool:
    """Whether an error has come through a source file, which is named by the end of its path."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_code.co_filename.replace(os.sep, "/").endswith(source) for frame, _ in frames)


def import_cupy() -> Any:
    try:
        if "cupy" not in sys.modules and importlib.util.find_spec("cupy"):
            kernel_cache.make_folder()
        import cupy
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise NoGpuError(f"the GPU back ends need CuPy, which is not installed: {_INSTALL}") from None
        raise BackendError(f"CuPy cannot be imported ({_cause(error)}): uninstall it, then {_INSTALL}") from error
    return cupy


def cuda_version(number: int) -> str:
    """A version as CUDA reports it, as text.

    >>> cuda_version(12090)
    '12.9'
    """
    return f"{number // 1000}.{number % 1000 // 10}"


def count_cards(cupy: Any) -> int:
    """How many cards this process can see: at least one."""
    runtime = cupy.cuda.runtime
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status == _OLD_DRIVER and not runtime.driverGetVersion():
            raise NoGpuError(
                "no NVIDIA driver was found: install one, start a container with '--gpus all', or use '--backend cpu'"
            ) from None
        if error.status == _OLD_DRIVER:
            raise BackendError(
                f"the NVIDIA driver supports CUDA {cuda_version(runtime.driverGetVersion())}, too old for this CuPy:"
                " update the driver, or install gpugeo's extra cuda12 in place of cuda13"
            ) from None
        if error.status != _NO_DEVICE:
            remedy = _AFTER_FORK if error.status == _CANNOT_START else "check the driver with nvidia-smi"
            raise BackendError(f"CUDA cannot start ({_cause(error)}): {remedy}, or use '--backend cpu'") from error
        count = 0
    if not count:
        raise NoGpuError(
            "no GPU is visible: check CUDA_VISIBLE_DEVICES and that the job was given a GPU, or use '--backend cpu'"
        )
    return count


def list_cards() -> list[CardInfo]:
    """The visible cards. None of them is opened."""
    cupy = import_cupy()
    runtime, cards = cupy.cuda.runtime, []
    for number in range(count_cards(cupy)):
        card, mode = runtime.getDeviceProperties(number), runtime.deviceGetAttribute(_COMPUTE_MODE, number)
        name, capability = card["name"].decode(errors="replace"), "{major}.{minor}".format(**card)
        cards.append(CardInfo(number, name, capability, card["totalGlobalMem"], bool(mode)))
    return cards


class Card:
    """A card that has run a kernel. A process has one of these for each card that it uses; see `open_card`."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.number = cupy, number
        cuda = cupy.cuda
        self._failures = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.compiler.CompileException
        try:
            with on_card(number):
                kernel_cache.compile_somehow(lambda: (cupy.zeros(1) + 1).get())
                # It lasts as long as the process, because CuPy's pool reuses memory only on the stream that had it.
                self.stream = cuda.Stream(non_blocking=True)
        except Exception as error:  # a missing library or header has no type of its own
            remedy = _INSTALL
            if getattr(error, "status", None) == _CANNOT_START:
                remedy = _AFTER_FORK
            elif isinstance(error, (MemoryError, *self._failures[:2])):
                remedy = "see with nvidia-smi whether it is busy or full, and choose another with --device"
            raise BackendError(f"CuPy cannot run on GPU {number} ({_cause(error)}): {remedy}") from error

    def active(self) -> AbstractContextManager[None]:
        """Make this the calling thread's current card for a while, and word CuPy's failures. Nesting costs nothing."""
        return nullcontext() if _active.card is self else self._activated()

    @contextmanager
    def _activated(self) -> Iterator[None]:
        outer, _active.card = _active.card, self
        try:
            with on_card(self.number):
                yield
        except (MemoryError, OSError, *self._failures) as error:
            if worded := self._worded(error):
                raise worded from error
            raise
        finally:
            _active.card = outer

    def _worded(self, error: Exception) -> BackendError | None:
        """What to tell the user, or None if the error is not the card's: NumPy and files raise the same types."""
        status = getattr(error, "status", None)
        if status == _OUT_OF_MEMORY or (isinstance(error, MemoryError) and _raised_in(error, "cupy/cuda/memory.pyx")):
            return GpuMemoryError(
                f"GPU {self.number} is out of memory ({_cause(error)}):"
                " free some, ask for fewer scans or fields, or use '--backend cpu'"
            )
        if isinstance(error, OSError) and _raised_in(error, "cupy/cuda/compiler.py"):
            return BackendError(kernel_cache.problem(error))
        if isinstance(error, self._failures):
            remedy = _AFTER_FORK if status == _CANNOT_START else "run 'gpugeo doctor'"
            return BackendError(f"GPU {self.number} failed ({_cause(error)}): {remedy}, or use '--backend cpu'")
        return None

    def limit_memory(self, size: int | None) -> None:
        """Keep CuPy's pool within so many bytes, unless it has a lower limit."""
        with self.active():
            pool = self.cupy.get_default_memory_pool()
            if size:
                pool.set_limit(min(size, pool.get_limit() or size))

    def free_memory(self) -> int:
        """Bytes that CuPy could allocate now, within any limit on its pool.

        Another allocator, such as RMM's, does not tell what it holds in reserve, so then this is all of the card's.
        """
        with self.active():
            pool, (free, total) = self.cupy.get_default_memory_pool(), self.cupy.cuda.runtime.memGetInfo()
            if self.cupy.cuda.get_allocator() != pool.malloc:
                return total
            free += pool.free_bytes()
            return min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free


@functools.cache
def _opened(cupy: Any, number: int, process: int) -> Card:
    """A forked process must not take over its parent's cards."""
    return Card(cupy, number)


def open_card(number: int | None = None) -> Card:
    """The card with this number among the visible ones; by default the calling thread's current card."""
    cupy = import_cupy()
    count = count_cards(cupy)
    if number is not None and not 0 <= number < count:
        choices = f"one from 0 to {count - 1}" if count > 1 else "0, the only one that is visible"
        raise BackendError(f"there is no GPU {number}: choose {choices}")
    return _opened(cupy, cupy.cuda.runtime.getDevice() if number is None else int(number), os.getpid())
