"""Large arrays on the host, with few page faults.

The faults for a result's new memory can cost as much as its pixels do, and whether the C library hands freed memory
back to the system depends on what else lies on its heap. So a large array starts on a huge page, and once nothing
refers to it, its memory waits for the next array of about that size.
"""

import itertools
import math
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE = 1 << 21
#: Bytes from which an array is large, the step in which its memory grows, and how many may wait at most.
_LARGE, _STEP, _MOST_SPARE = 3 << 19, 1 << 18, 1 << 27
#: Arrays start at different cache lines, so that those which a kernel writes together do not compete for the same sets.
_SHIFTS = range(0, 5120, 320)
_shifts = itertools.cycle(_SHIFTS)
#: By `id`, oldest first. Any thread may add to it in the middle of any call, so it is changed in single steps only.
_spare: dict[int, NDArray[np.uint8]] = {}
#: The sizes that have been dropped before. Unless told otherwise only those wait, so a single result is freed.
_dropped: set[int] = set()


def empty(shape: tuple[int, ...], dtype: DTypeLike, *, recurs: bool = False) -> NDArray[Any]:
    """As `numpy.empty`. If the caller knows that the need `recurs`, even the first array's memory waits."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _LARGE:
        return np.empty(shape, dtype)
    room = _room(math.ceil((size + _SHIFTS.stop) / _STEP) * _STEP)
    lent = np.frombuffer(room.data, np.uint8, size, next(_shifts))  # every view of it has it as its base
    weakref.finalize(lent, _keep, room, recurs or len(room) in _dropped).atexit = False
    return lent.view(dtype).reshape(shape)


def _room(size: int) -> NDArray[np.uint8]:
    for key, room in sorted(_spare.copy().items(), key=lambda item: len(item[1])):
        if size <= len(room) <= size + size // 2 and _spare.pop(key, None) is room:
            return room
    # NumPy asks Linux for huge pages from 4 MiB on, and gets those that lie wholly inside the allocation.
    # So the last is included if it is mostly used. The rest of the slack is never touched.
    whole = np.empty(max(size, round(size / _HUGE_PAGE) * _HUGE_PAGE) + _HUGE_PAGE, np.uint8)
    return whole[-whole.ctypes.data % _HUGE_PAGE :][:size]


def _keep(room: NDArray[np.uint8], recurs: bool) -> None:
    _dropped.add(len(room))
    if recurs and len(room) <= _MOST_SPARE:
        _spare[id(room)] = room
    total = 0
    for key, each in reversed(_spare.copy().items()):
        if (total := total + len(each)) > _MOST_SPARE:
            _spare.pop(key, None)
