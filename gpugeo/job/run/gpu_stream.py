"""A plan streamed from a GPU, with computing, copying and writing overlapped.

Two blocks are under way at a time. While the caller writes one from pinned memory, the card computes the next on one
stream and copies it on another, into a second pinned buffer.
"""

from collections import deque
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.gpu.card import Card, GpuMemoryError
from gpugeo.backends.host import is_on_gpu
from gpugeo.backends.tree import flatten, with_arrays
from gpugeo.formats.hdf5.deflate import shuffle
from gpugeo.formats.hdf5.output import HostBlock
from gpugeo.swath.pipeline import locate_block
from gpugeo.swath.plan import Plan

#: A larger block would pin more of the host's memory, and leave the writer idle for longer at the start.
MAX_BLOCK_BYTES = 256 << 20
#: About what the per-scan arrays of a block take for each scan and swath.
_SCAN_BYTES = 1024
_ALIGNMENT = 256


class _Transfer(NamedTuple):
    """A block on its way to the host. It holds the device's arrays, or the pool would reuse them under the copy."""

    block: HostBlock
    sources: list[Any]
    buffer: NDArray[np.uint8]
    arrived: Any


def block_units(plan: Plan, unit: int) -> int:
    """How many units of scans to take at a time. Two blocks and the fields before their shuffle share the card."""
    unit_bytes = unit * (plan.bytes_per_scan + _SCAN_BYTES * len(plan.instrument.swaths))
    return max(min(plan.backend.card.free_memory() // 4, MAX_BLOCK_BYTES) // unit_bytes, 1)


def stream_from_gpu(plan: Plan, unit: int, *, shuffled: bool) -> Generator[HostBlock, None, None]:
    """`stream.stream` for a back end on a GPU. When memory runs out, the block is halved."""
    card, count = plan.backend.card, max(len(plan.scans), 1)
    first, units = 0, min(block_units(plan, unit), -(-count // unit))
    under_way: deque[_Transfer] = deque()
    spare: list[NDArray[np.uint8]] = []
    with card.active():  # the caller's stream may still be making arrays that the plan holds
        card.compute_stream.wait_event(card.cupy.cuda.get_current_stream().record())
    try:
        while first < count or under_way:
            if first < count and len(under_way) < 2:
                try:
                    under_way.append(_start(plan, first, units * unit, shuffled, spare))
                    first += units * unit
                    continue
                except GpuMemoryError:
                    if units == 1 and not under_way:
                        raise
                    units = max(units // 2, 1)
                if not under_way:
                    continue
            with card.active():
                under_way[0].arrived.synchronize()
            under_way[0].sources.clear()
            yield under_way[0].block
            spare.append(under_way.popleft().buffer)
    finally:
        with card.active():  # no memory may be released while the card still works on it
            card.compute_stream.synchronize()
            card.copy_stream.synchronize()


def _start(plan: Plan, first: int, size: int, shuffled: bool, spare: list[NDArray[np.uint8]]) -> _Transfer:
    """Queue a block's kernels and its copies, without waiting. All is allocated before the first copy is queued."""
    backend, card, scans = plan.backend, plan.backend.card, plan.scans[first : first + size]
    with card.active(), card.compute_stream:
        swaths = locate_block(plan, scans)
        for arrays in swaths.values() if shuffled and len(scans) else ():
            for field in plan.model.fields:
                arrays[field] = shuffle(backend, arrays[field])
        arrays_in_order = flatten(swaths)[0]
        sources = [backend.asarray(array) for array in arrays_in_order if is_on_gpu(array)]
        offsets = np.cumsum([0, *(-(-array.nbytes // _ALIGNMENT) * _ALIGNMENT for array in sources)]).tolist()
        buffer = _pinned(card, offsets[-1], spare)
        card.copy_stream.wait_event(card.compute_stream.record())
        copies = []
        for array, offset in zip(sources, offsets, strict=False):
            copies.append(buffer[offset : offset + array.nbytes].view(array.dtype).reshape(array.shape))
            if array.size:
                array.get(stream=card.copy_stream, out=copies[-1], blocking=False)
        # A blocking event lets the waiting thread sleep, which leaves its core to the threads that compress.
        arrived = card.copy_stream.record(card.cupy.cuda.Event(block=True, disable_timing=True))
    on_host = (copies.pop(0) if is_on_gpu(array) else array for array in arrays_in_order)
    return _Transfer(HostBlock(first, with_arrays(swaths, on_host)), sources, buffer, arrived)


def _pinned(card: Card, size: int, spare: list[NDArray[np.uint8]]) -> NDArray[np.uint8]:
    """Page-locked memory, which a copy needs to run beside other work: a spare buffer if one is large enough."""
    while spare:
        if len(buffer := spare.pop()) >= size:
            return buffer
    return np.frombuffer(card.cupy.cuda.alloc_pinned_memory(max(size, 1)), np.uint8)
