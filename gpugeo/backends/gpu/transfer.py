"""Many arrays to or from the current card in few copies, since a copy costs the host far more than its bytes do."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.host import is_on_gpu
from gpugeo.backends.tree import flatten, with_arrays

_ALIGNMENT = 256


def offsets_of(sizes: Sequence[int]) -> list[int]:
    """Where arrays of so many bytes start if they share an allocation, and then its size.

    >>> offsets_of([300, 0, 8])
    [0, 512, 512, 768]
    """
    return [0, *itertools.accumulate(size + -size % _ALIGNMENT for size in sizes)]


def upload_together(cupy: Any, arrays: Sequence[NDArray[Any]]) -> list[Any]:
    """Copies of host arrays, as parts of one allocation."""
    offsets = offsets_of([array.nbytes for array in arrays])
    packed = np.empty(offsets[-1], np.uint8)
    for array, offset in zip(arrays, offsets, strict=False):
        np.ndarray(array.shape, array.dtype, packed, offset)[...] = array
    start = cupy.asarray(packed).data
    return [cupy.ndarray(each.shape, each.dtype, start + at) for each, at in zip(arrays, offsets, strict=False)]


def download(cupy: Any, tree: Any) -> Any:
    """A nest with NumPy arrays in place of the card's, after one copy for each allocation and one wait."""
    arrays = [cupy.asarray(array, order="C") if is_on_gpu(array) else array for array in flatten(tree)[0]]
    allocations: dict[Any, list[int]] = defaultdict(list)
    for index, array in enumerate(arrays):
        if is_on_gpu(array):
            allocations[array.data.mem].append(index)
    stream, on_host = cupy.cuda.get_current_stream(), list(arrays)
    for indices in allocations.values():
        first = min((arrays[index].data for index in indices), key=int)
        size = max(arrays[index].data.ptr + arrays[index].nbytes for index in indices) - first.ptr
        buffer = _receiver(cupy, size)
        first.copy_to_host_async(buffer.ctypes.data, size, stream)
        for index in indices:
            array = arrays[index]
            on_host[index] = np.ndarray(array.shape, array.dtype, buffer, array.data.ptr - first.ptr)
    # A blocking event lets the waiting thread sleep, which leaves its core to the threads that compress.
    stream.record(cupy.cuda.Event(block=True, disable_timing=True)).synchronize()
    return with_arrays(tree, on_host)


def _receiver(cupy: Any, size: int) -> NDArray[np.uint8]:
    """Pinned memory, which returns to CuPy's pool with its last view; or else ordinary memory, which is slower."""
    try:
        return np.frombuffer(cupy.cuda.alloc_pinned_memory(max(size, 1)), np.uint8)
    except (cupy.cuda.runtime.CUDARuntimeError, MemoryError):
        return np.empty(size, np.uint8)
