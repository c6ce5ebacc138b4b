"""The back ends that keep their arrays on a GPU: `cuda`, which is fused, and `cupy`, which is eager.

Work goes onto the calling thread's current stream, as CuPy's own does, and nothing waits for it but `to_host`.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpugeo.backends.base import Backend
from gpugeo.backends.eager import EagerBackend
from gpugeo.backends.fused import FusedBackend
from gpugeo.backends.gpu import cuda_c, kernel_cache
from gpugeo.backends.gpu.card import Card
from gpugeo.backends.gpu.transfer import offsets_of, upload_together
from gpugeo.backends.graph import Graph
from gpugeo.backends.host import to_host
from gpugeo.backends.tree import flatten, with_arrays

#: CUDA's limit on the blocks of one launch.
MAX_BLOCKS = 2**31 - 1
#: A larger array is uploaded by itself, which is quicker than packing it with others.
_PACKED_BYTES = 1 << 16


class GpuBackend(Backend):
    """Arrays on one card, which is current during every call, on whichever thread."""

    def __init__(self, card: Card) -> None:
        self.card, self.xp = card, card.cupy

    def active(self) -> AbstractContextManager[Any]:
        return self.card.active()

    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any = None, rows: Any = None) -> Any:
        with self.active():
            return super().evaluate(function, *arguments, out=out, rows=rows)  # type: ignore[safe-super]

    def holds(self, array: Any) -> bool:
        """Whether an array is on this card."""
        return isinstance(array, self.xp.ndarray) and array.data.device_id == self.card.number

    def asarray(self, array: Any) -> Any:
        here = self.holds(array)
        if here and array.flags.c_contiguous:
            return array
        with self.active():
            # From another card by way of the host: CuPy's direct copy would not wait for that card's work.
            return self.xp.asarray(array if here else to_host(array), order="C")

    def upload(self, tree: Any) -> Any:
        arrays = flatten(tree)[0]
        is_small = [type(array) is np.ndarray and array.nbytes <= _PACKED_BYTES for array in arrays]
        with self.active():
            packed = iter(upload_together(self.xp, list(itertools.compress(arrays, is_small))))
            sent = [next(packed) if small else self.asarray(each) for each, small in zip(arrays, is_small, strict=True)]
        return with_arrays(tree, sent)

    def allocate(self, kinds: Sequence[tuple[tuple[int, ...], DTypeLike]]) -> list[Any]:
        offsets = offsets_of([math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in kinds])
        with self.active():
            start = self.xp.cuda.alloc(offsets[-1])
            return [self.xp.ndarray(*kind, start + offset) for kind, offset in zip(kinds, offsets, strict=False)]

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
        if not all(map(self.holds, arrays[len(graph.inputs) :])):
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
    """A graph compiled for the current card, which has this number. CuPy keeps it on disk for later processes.

    Few registers let more threads run at once, but a kernel that would spill them to memory gets all that it needs.
    """
    for resident in (cuda_c.RESIDENT_BLOCKS, 1):
        kernel = cupy.RawKernel(cuda_c.emit(graph, resident), cuda_c.kernel_name(graph), cuda_c.OPTIONS)
        kernel_cache.compile_somehow(kernel.compile)
        if not kernel.local_size_bytes:
            break
    return kernel, cuda_c.searched(graph)
