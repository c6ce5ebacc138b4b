"""The back ends that keep their arrays on a GPU: `cuda`, which is fused, and `cupy`, which is eager.

Work goes onto the calling thread's current stream, as CuPy's own does, and nothing waits for it but `to_host`.
"""

import functools
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpugeo.backends.base import Backend
from gpugeo.backends.eager import EagerBackend
from gpugeo.backends.fused import FusedBackend
from gpugeo.backends.gpu import cuda_c, kernel_cache
from gpugeo.backends.gpu.card import Card
from gpugeo.backends.graph import Graph
from gpugeo.backends.host import is_on_gpu, to_host
from gpugeo.backends.tree import map_arrays

#: CUDA's limit on the blocks of one launch.
MAX_BLOCKS = 2**31 - 1
#: `upload` remembers this many arrays of up to this many bytes.
_KEPT_ARRAYS, _KEPT_BYTES = 256, 1 << 18


class GpuBackend(Backend):
    """Arrays on one card, which is current during every call, on whichever thread."""

    def __init__(self, card: Card) -> None:
        self.card, self.xp = card, card.cupy
        self._kept = functools.lru_cache(_KEPT_ARRAYS)(functools.partial(_from_bytes, card.cupy))

    def active(self) -> AbstractContextManager[Any]:
        return self.card.active()

    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any = None, rows: Any = None) -> Any:
        with self.active():
            return super().evaluate(function, *arguments, out=out, rows=rows)  # type: ignore[safe-super]

    def asarray(self, array: Any) -> Any:
        here = is_on_gpu(array) and array.device.id == self.card.number
        if here and array.flags.c_contiguous:
            return array
        with self.active():
            # From another card by way of the host: CuPy's direct copy would not wait for that card's work.
            return self.xp.asarray(array if here else to_host(array), order="C")

    def upload(self, tree: Any) -> Any:
        """Small arrays that were sent lately, such as an instrument's rays, are not sent again."""
        with self.active():
            queue = self.xp.cuda.get_current_stream(), threading.get_ident()

            def send(array: Any) -> Any:
                if is_on_gpu(array) or array.nbytes > _KEPT_BYTES:
                    return self.asarray(array)
                return self._kept(array.tobytes(), array.dtype, array.shape, queue)

            return map_arrays(send, tree)

    def to_host(self, array: Any) -> NDArray[Any]:
        with self.active():
            return to_host(array)

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        with self.active():
            return super().empty(shape, dtype)

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        with self.active():
            return super().zeros(shape, dtype)

    def synchronize(self) -> None:
        with self.active():
            self.xp.cuda.get_current_stream().synchronize()

    def __repr__(self) -> str:
        return f"<back end {self.name} on GPU {self.card.number}>"


def _from_bytes(cupy: Any, data: bytes, dtype: np.dtype, shape: tuple[int, ...], queue: Any) -> Any:
    """Upload an array. `queue` is part of the cache's key: work on another stream would not wait for this copy."""
    return cupy.asarray(np.frombuffer(data, dtype).reshape(shape))


class CupyBackend(GpuBackend, EagerBackend):
    """The `cupy` back end: the formulas as written, one CuPy operation at a time."""

    name = "cupy"

    @property
    def block_cells(self) -> int:  # type: ignore[override]
        """Enough to keep a card busy, if their temporaries, under 2 kB a cell, fit in half of the free memory."""
        return min(self.card.free_memory() // 4096, 1 << 21)


class CudaBackend(GpuBackend, FusedBackend):
    """The `cuda` back end: each graph as one kernel."""

    name = "cuda"

    def launch(self, graph: Graph, arrays: list[Any], shape: tuple[int, int], rows: Any) -> None:
        # A raw kernel checks none of its arguments: it would read any address, and scalars of any size.
        if not all(is_on_gpu(array) and array.device.id == self.card.number for array in arrays[len(graph.inputs) :]):
            raise ValueError(f"an output of {graph.name} is not on GPU {self.card.number}")
        kernel, searched = _kernel(self.xp, graph, self.card.number)
        cells, threads = shape[0] * shape[1], cuda_c.BLOCK_THREADS
        lengths = [np.int64(arrays[table].size) for table in searched]
        chosen = np.uintp(0) if rows is None else rows  # some versions of CuPy turn None into a wild pointer
        for first in range(0, cells, MAX_BLOCKS * threads):
            blocks = min(-(-(cells - first) // threads), MAX_BLOCKS)
            kernel((blocks,), (threads,), (*map(np.int64, (first, cells, shape[1])), chosen, *arrays, *lengths))


@functools.cache
def _kernel(cupy: Any, graph: Graph, number: int) -> tuple[Any, list[int]]:
    """A graph compiled for the current card, which has this number. CuPy keeps it on disk for later processes."""
    kernel = cupy.RawKernel(cuda_c.emit(graph), cuda_c.kernel_name(graph), cuda_c.OPTIONS)
    kernel_cache.compile_somehow(kernel.compile)
    return kernel, cuda_c.searched(graph)
