"""A file whose first bytes wait in memory, and then go to the disk past the system's cache.

Filling that cache and emptying it again takes three to eight times as much CPU time, and a record is not read soon.
"""

import io
import os
import threading
from contextlib import suppress
from typing import Any

import numpy as np

from gpugeo.backends import pages

#: Addresses and lengths for writing past the cache are multiples of this, which suits any device's blocks.
_BLOCK = 1 << 16
_MOST_PARTS = 1024


class Draft:
    """An unbuffered file that any number of threads extend at once. Its first `held` bytes wait for `save`."""

    def __init__(self, file: io.FileIO, held: int) -> None:
        self._file, self._lock = file, threading.Lock()
        memory = pages.empty((held + _BLOCK,), np.uint8, recurs=True)
        self._memory = memory[-memory.ctypes.data % _BLOCK :][:held].data
        self._old = self.length = file.seek(0, os.SEEK_END)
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

    def save(self) -> None:
        """Write what is in memory. Whole new blocks go past the cache where they can; none is written in both ways."""
        first = min(-(-self._old // _BLOCK) * _BLOCK, self._held)
        stop = first + self._write_directly(first, self._memory[first : self._held // _BLOCK * _BLOCK])
        self._write(0, [self.start[:first]], first)
        self._write(stop, [self.start[stop:]], self._held - stop)

    def _write_directly(self, address: int, blocks: memoryview) -> int:
        """How many bytes were written. A failure that is not the file system's refusal will come again."""
        if blocks and hasattr(os, "O_DIRECT"):
            with suppress(OSError), io.FileIO(os.open(self._file.name, os.O_WRONLY | os.O_DIRECT), "w") as direct:
                return os.pwrite(direct.fileno(), blocks, address)
        return 0

    def _write(self, address: int, parts: list[Any], size: int) -> None:
        done = os.pwritev(self._file.fileno(), parts[:_MOST_PARTS], address) if hasattr(os, "pwritev") else 0
        if done < size:
            whole = memoryview(b"".join(parts))
            with self._lock:
                self._file.seek(address + done)
                while done < size:
                    done += self._file.write(whole[done:])
