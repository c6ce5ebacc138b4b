"""A file whose first bytes wait in memory, and then go to the disk past the system's cache.

Filling that cache and emptying it again takes three to eight times as much CPU time, and a record is not read soon.
"""

import io
import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gpugeo.backends import pages

#: Addresses and lengths for writing past the cache are multiples of this, which suits any device's blocks.
_BLOCK = 1 << 16
_MOST_PARTS = 1024
#: The most bytes of values in a job whose files wait in memory, as in an orbit of AVHRR GAC, and what is left of them.
_MOST_VALUES, _COMPRESSED = 192 << 20, 0.6


def bytes_to_hold(sizes: Sequence[int]) -> list[int]:
    """For the files of a job, whose values have these sizes before compression."""
    return [int(size * _COMPRESSED) if sum(sizes) <= _MOST_VALUES else 0 for size in sizes]


class Draft:
    """An unbuffered file that any number of threads extend at once. Its first `held` bytes wait for `save`."""

    def __init__(self, file: io.FileIO, held: int) -> None:
        self._file, self._lock = file, threading.Lock()
        memory = pages.empty((held + _BLOCK,), np.uint8)
        self._memory = memory[-memory.ctypes.data % _BLOCK :][:held].data
        self.length = file.seek(0, os.SEEK_END)
        self._held = min(held, self.length)
        file.seek(0)
        if file.readinto(self.start) != self._held:
            raise OSError("the file was cut short while it was written")

    @property
    def start(self) -> memoryview:
        """The bytes that are in memory. They may be changed."""
        return self._memory[: self._held]

    def append(self, parts: list[Any], size: int) -> int:
        """Add parts of this size in all to the end. Returns their address."""
        with self._lock:
            address, self.length = self.length, self.length + size
            if fits := self.length <= len(self._memory):
                self._held = self.length
        if fits:
            memory, first = self._memory, address
            for part in parts:
                memory[first : (first := first + len(part))] = part
        else:
            self._write(address, parts, size)
        return address

    def save(self, *, past_cache: bool) -> None:
        """Write what is in memory. Going `past_cache` waits for the disk, and is left out where it cannot be done."""
        done = 0
        if past_cache and hasattr(os, "O_DIRECT"):
            with suppress(OSError), io.FileIO(os.open(self._file.name, os.O_WRONLY | os.O_DIRECT), "w") as direct:
                done = direct.write(self._memory[: self._held // _BLOCK * _BLOCK]) or 0
        self._write(done, [self.start[done:]], self._held - done)

    def _write(self, address: int, parts: list[Any], size: int) -> None:
        done = os.pwritev(self._file.fileno(), parts[:_MOST_PARTS], address) if hasattr(os, "pwritev") else 0
        if done < size:
            whole = memoryview(b"".join(parts))
            with self._lock:
                self._file.seek(address + done)
                while done < size:
                    done += self._file.write(whole[done:])
