"""The cards' memory and pinned memory, both of which are really the host's."""

import bisect
import ctypes
import mmap
from typing import NamedTuple

from tests.backends.gpu.fake_cuda.machine import Entry, Failure, Status, machine

RUBBISH = 0x5B
PINNED = "pinned"


class _Allocation(NamedTuple):
    start: int
    place: int | str
    pages: mmap.mmap


_allocations = []


def allocate(size, place):
    """The address of new memory on the card of this number, or `PINNED`."""
    if machine.used[place] + size > (machine.pinnable if place == PINNED else machine.memory - machine.hidden):
        machine.log.append(Entry("out of memory", detail=size))
        raise Failure(Status.MemoryAllocation)
    pages = mmap.mmap(-1, max(size, 1), mmap.MAP_PRIVATE)
    start = ctypes.addressof(ctypes.c_char.from_buffer(pages))
    if machine.runs_kernels:
        ctypes.memset(start, RUBBISH, size)
    machine.used[place] += len(pages)
    bisect.insort(_allocations, _Allocation(start, place, pages))
    return start


def free(start):
    _, place, pages = _allocations.pop(bisect.bisect(_allocations, (start,)))
    machine.used[place] -= len(pages)


def place_of(address):
    """A card's number, `PINNED`, or None for the host's ordinary memory."""
    if index := bisect.bisect(_allocations, (address + 1,)):
        start, place, pages = _allocations[index - 1]
        if address < start + len(pages):
            return place
    return None
