"""The state of the pretended machine, which tests set and inspect."""

import itertools
import os
import threading
from collections import Counter
from enum import IntEnum
from typing import NamedTuple


class Status(IntEnum):
    """CUDA's status codes, by their names in the runtime. The driver has the same numbers."""

    InvalidValue = 1
    MemoryAllocation = 2
    InitializationError = 3
    InsufficientDriver = 35
    DevicesUnavailable = 46
    NoDevice = 100
    InvalidDevice = 101
    InvalidResourceHandle = 400
    NotReady = 600
    IllegalAddress = 700
    Unknown = 999


class Failure(Exception):
    """Ends a call of CUDA with a status."""

    def __init__(self, status):
        self.status = status


class Entry(NamedTuple):
    """One request. `detail` is the kernel's name for a "launch", nothing for a "wait", and otherwise the bytes.

    The other kinds are "upload", "download", "copy" (within the cards), "fill", "pin" and "out of memory".
    """

    kind: str
    stream: int | None = None
    detail: str | int | None = None


class _Thread(threading.local):
    """A new thread's current card is 0, but it has no context there until a call needs one."""

    card = 0
    has_context = False


class Machine:
    def __init__(self):
        self.lock = threading.RLock()
        #: Bytes in use, by card and under "pinned".
        self.used = Counter()
        #: Streams, events, modules and kernels by their handles. Small handles name the default streams.
        self.objects, self._handles = {}, itertools.count(0x1000, 16)
        #: The streams that have work in their queues, as an ordered set.
        self.busy = {}
        self.reset()
        os.register_at_fork(after_in_child=self._note_fork)

    def reset(self):
        """Two idle cards that nothing has opened."""
        self.cards, self.driver = 2, 12090
        #: Bytes of each card, those of them that are reported as free but cannot be had, and those that can be pinned.
        self.memory, self.hidden, self.pinnable = 4 << 30, 0, 4 << 30
        #: Cards in exclusive mode, those that another process holds so, and those where this one has made a context.
        self.exclusive, self.taken, self.opened = set(), set(), set()
        #: If false, work is counted but not done and downloads give zeros, so that only the host's time remains.
        self.runs_kernels = True
        #: The status of every wait, as after a kernel has crashed.
        self.failure = None
        #: Mistakes that CUDA would not report.
        self.faults = []
        self.log = []
        self.thread = _Thread()
        self._started = self._forked = False

    def finish(self):
        """Do the work that is still queued, take the cards away, and return the faults."""
        for stream in list(self.busy):
            stream.run()
        self.cards, self.driver = 0, 12090
        return self.faults

    def _note_fork(self):
        self.lock, self._forked = threading.RLock(), self._started

    def start(self):
        """Fail as the first call of CUDA does where it cannot work."""
        if self.driver < 12000:
            raise Failure(Status.InsufficientDriver)
        if not self.cards:
            raise Failure(Status.NoDevice)
        if self._forked:
            raise Failure(Status.InitializationError)
        self._started = True

    def open(self, card=None):
        """The calling thread's card, or a new one for it. Like CUDA, this makes a context there if there is none."""
        self.start()
        card = self.thread.card if card is None else card
        if not 0 <= card < self.cards:
            raise Failure(Status.InvalidDevice)
        if card in self.taken:
            raise Failure(Status.DevicesUnavailable)
        self.opened.add(card)
        self.thread.card, self.thread.has_context = card, True
        return card

    def new_handle(self, thing):
        self.objects[handle := next(self._handles)] = thing
        return handle

    def logged(self, kind):
        """The details of the requests of one kind, in order."""
        return [entry.detail for entry in self.log if entry.kind == kind]

    def counts(self):
        """How many requests of each kind the log holds."""
        return Counter(entry.kind for entry in self.log)


machine = Machine()
