"""Device and pinned memory: how much is in use, and by which streams."""

import weakref
from collections import Counter

import numpy as np

from tests.backends.gpu.stand_in.machine import machine
from tests.backends.gpu.stand_in.runtime import CUDARuntimeError
from tests.backends.gpu.stand_in.streams import get_current_stream

RUBBISH = 0x5B


class OutOfMemoryError(MemoryError):
    def __init__(self, size, total, limit=0):
        super().__init__(f"Out of memory allocating {size:,} bytes (allocated so far: {total:,} bytes).")


class Allocation:
    """Memory of the current card, for as long as an array refers to it. It then returns to its stream's pool."""

    def __init__(self, size):
        self.device, self.home, self.size = machine.device, get_current_stream(), 0
        self.used, self.faults, self.written, self.touched = machine.used, machine.faults, Counter(), Counter()
        if self.used[self.device] + size > (machine.limit or machine.memory - machine.hidden):
            machine.log.append(("out of memory", None, size))
            raise OutOfMemoryError(size, self.used[self.device])
        self.size = size
        self.used[self.device] += size

    def use(self, stream, writing):
        if self.device != machine.device or stream.device_id != machine.device:
            raise ValueError(f"memory of card {self.device} is used while card {machine.device} is current")
        if not all(stream._follows(*work) for work in (self.touched if writing else self.written).items()):
            self.faults.append("two streams use the same memory with no event between them")
        self.touched[stream] = stream._after[stream]
        if writing:
            self.written[stream] = stream._after[stream]

    def __del__(self):
        self.used[self.device] -= self.size
        if not all(self.home._follows(*work) for work in self.touched.items()):
            self.faults.append("device memory is released while another stream uses it")


class Pool:
    def used_bytes(self):
        return machine.used[machine.device]

    def free_bytes(self):
        return 0

    def get_limit(self):
        return machine.limit


def get_default_memory_pool():
    return Pool()


class Pinned(bytearray):
    """Page-locked memory. `copies` has the stream, its count and the range of bytes of each copy into it."""

    def __init__(self, size):
        super().__init__(size)
        self.copies, self.used, self.faults = [], machine.used, machine.faults
        self.used["pinned"] += size

    def under_way(self):
        self.copies = [(stream, count, span) for stream, count, span in self.copies if count > stream._known_done]
        return [span for _, _, span in self.copies]

    def __del__(self):
        self.used["pinned"] -= len(self)
        if self.under_way():
            self.faults.append("pinned memory is released while a copy into it is under way")


def alloc_pinned_memory(size):
    if machine.used["pinned"] + size > machine.pinnable:
        machine.log.append(("out of memory", None, size))
        raise CUDARuntimeError(2)
    machine.log.append(("pin", None, size))
    return Pinned(size)


def start_copy(stream, source, allocation, target):
    """Queue a copy into a contiguous view of pinned memory. As on a card, the queue does not keep that alive."""
    pinned = target
    while isinstance(pinned, np.ndarray | memoryview):
        pinned = pinned.base if isinstance(pinned, np.ndarray) else pinned.obj
    if not isinstance(pinned, Pinned):
        raise ValueError("a copy into pageable memory would block")
    offset, alive = target.ctypes.data - np.frombuffer(pinned, np.uint8).ctypes.data, weakref.ref(pinned)
    if any(span.start < offset + target.nbytes and offset < span.stop for span in pinned.under_way()):
        machine.faults.append("a copy goes into pinned memory that the host has not yet received from an earlier one")
    target.reshape(-1).view(np.uint8)[:] = RUBBISH

    def copy():
        if (memory := alive()) is not None:
            np.ndarray(source.shape, source.dtype, memory, offset)[...] = source

    stream._enqueue(copy, reads=[allocation])
    pinned.copies.append((stream, stream._after[stream], range(offset, offset + target.nbytes)))
