"""Finding and opening a CUDA card through CuPy, and saying what is missing when that fails."""

import ctypes
import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gpugeo.errors import BackendError

_INSTALL = "run 'pip install \".[cuda12]\"' in a clone of gpugeo (or cuda13, with driver 580 or newer)"
# Status codes, the same in CUDA's runtime and driver.
_OUT_OF_MEMORY, _OLD_DRIVER, _NO_DEVICE = 2, 35, 100


class NoGpuError(BackendError):
    """There is no CuPy, driver or card, as on any machine without a GPU."""


class GpuMemoryError(BackendError):
    """Device or pinned memory ran out."""


class CardInfo(NamedTuple):
    """A card as the driver describes it. `memory` is in bytes."""

    number: int
    name: str
    capability: str
    memory: int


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


def import_cupy() -> Any:
    try:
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
            raise BackendError(
                f"CUDA cannot start ({_cause(error)}): check the driver with nvidia-smi, or use '--backend cpu'"
            ) from error
        count = 0
    if not count:
        raise NoGpuError(
            "no GPU is visible: check CUDA_VISIBLE_DEVICES and that the job was given a GPU, or use '--backend cpu'"
        )
    return count


def list_cards() -> list[CardInfo]:
    """The visible cards. None of them is opened."""
    cupy = import_cupy()
    return [
        CardInfo(
            number, card["name"].decode(errors="replace"), "{major}.{minor}".format(**card), card["totalGlobalMem"]
        )
        for number, card in enumerate(map(cupy.cuda.runtime.getDeviceProperties, range(count_cards(cupy))))
    ]


class Card:
    """A card that has run a kernel. A process has one of these for each card that it uses; see `open_card`."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.number = cupy, number
        cuda = cupy.cuda
        self._failures = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.compiler.CompileException
        try:
            with cuda.Device(number):
                (cupy.zeros(1) + 1).get()
                # They last as long as the process, because CuPy's pool reuses memory only on the stream that had it.
                self.compute_stream, self.copy_stream = cuda.Stream(non_blocking=True), cuda.Stream(non_blocking=True)
        except Exception as error:  # a missing library or header has no type of its own
            busy = isinstance(error, (MemoryError, *self._failures[:2]))
            remedy = (
                "see with nvidia-smi whether it is busy or full, and choose another with --device" if busy else None
            )
            raise BackendError(f"CuPy cannot run on GPU {number} ({_cause(error)}): {remedy or _INSTALL}") from error

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make this the calling thread's current card for a while, and word CuPy's failures."""
        try:
            with self.cupy.cuda.Device(self.number):
                yield
        except (self.cupy.cuda.memory.OutOfMemoryError, *self._failures) as error:
            if isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY:
                raise GpuMemoryError(
                    f"GPU {self.number} is out of memory ({_cause(error)}):"
                    " free some, ask for fewer scans or fields, or use '--backend cpu'"
                ) from error
            raise BackendError(
                f"GPU {self.number} failed ({_cause(error)}): run 'gpugeo doctor', or use '--backend cpu'"
            ) from error

    def free_memory(self) -> int:
        """Bytes that CuPy could allocate now, within any limit on its pool."""
        with self.active():
            pool = self.cupy.get_default_memory_pool()
            free = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            return min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free


_opened = functools.cache(Card)


def open_card(number: int | None = None) -> Card:
    """The card with this number among the visible ones; by default the calling thread's current card."""
    cupy = import_cupy()
    count = count_cards(cupy)
    if number is not None and not 0 <= number < count:
        choices = f"one from 0 to {count - 1}" if count > 1 else "0, the only one that is visible"
        raise BackendError(f"there is no GPU {number}: choose {choices}")
    return _opened(cupy, cupy.cuda.runtime.getDevice() if number is None else int(number))
