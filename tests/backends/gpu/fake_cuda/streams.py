"""Streams and events. Each stream numbers its work, and knows how far it has waited for each other stream."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from tests.backends.gpu.fake_cuda.machine import Entry, Failure, Status, machine

#: As on a card, the queue has an end, at which the oldest work must be done first.
QUEUE_LENGTH = 1024


class Work(NamedTuple):
    """Something to do later. `spans` are the addresses that it uses; of a kernel's arrays only the first are known."""

    kind: str
    run: Callable[[], object]
    spans: tuple[range, ...] = ()

    def overlaps(self, other):
        return any(a.start < b.stop and b.start < a.stop for a in self.spans for b in other.spans)


class Event:
    """A point in the streams: how much work of each comes before it."""

    def __init__(self, card, after=None):
        self.card, self.after = card, after or {}

    @property
    def done(self):
        return all(stream.finished >= count for stream, count in self.after.items())

    def reach(self):
        """Do the work that comes before this point, and no other."""
        for stream, count in self.after.items():
            stream.run(count)

    def wait(self):
        """Hold up the host, which is logged unless it knew already that the work was done."""
        if not self.done:
            machine.log.append(Entry("wait"))
            self.reach()
        if machine.failure:
            raise Failure(machine.failure)


class Stream:
    def __init__(self, card, *, blocking=True, default=False):
        self.card, self.blocking, self.default = card, blocking, default
        self.handle = 0 if default else machine.new_handle(self)
        self.finished, self._after, self._queue = 0, {self: 0}, deque()

    def record(self):
        self._follow_implicitly()
        return Event(self.card, dict(self._after))

    def wait_for(self, event):
        for stream, count in event.after.items():
            self._after[stream] = max(self._after.get(stream, 0), count)
        if not event.done:
            self._append(Work("event", Event(event.card, event.after).reach))

    def enqueue(self, work, detail):
        self._follow_implicitly()
        machine.log.append(Entry(work.kind, self.handle, detail))
        if machine.runs_kernels:
            self._look_for_races(work)
        self._append(work if machine.runs_kernels or work.kind == "download" else Work(work.kind, _nothing))

    def run(self, count=math.inf):
        """Do the work up to this number."""
        while self._queue and self.finished < count:
            self._queue[0].run()
            self._queue.popleft()
            self.finished += 1
        if not self._queue:
            machine.busy.pop(self, None)

    def _append(self, work):
        self._queue.append(work)
        self._after[self] += 1
        machine.busy[self] = None
        self.run(self._after[self] - QUEUE_LENGTH)

    def _follow_implicitly(self):
        """A card's default stream and its blocking streams take turns."""
        for other in [other for other in machine.busy if other.card == self.card and other.default != self.default]:
            if self.blocking and other.blocking and self._after.get(other, 0) < other._after[other]:
                self.wait_for(Event(self.card, dict(other._after)))

    def _look_for_races(self, work):
        """Two kernels may well read the same array at once, so only a race with a copy can be told."""
        for other in (
            machine.busy if work.kind == "download" else [other for other in machine.busy if other is not self]
        ):
            for number, earlier in enumerate(other._queue, other.finished + 1):
                kinds = {earlier.kind, work.kind}
                if kinds == {"download"}:
                    if earlier._replace(spans=earlier.spans[:1]).overlaps(work):
                        machine.faults.append("a copy goes into memory where the host has yet to receive another")
                elif kinds != {"launch"} and number > self._after.get(other, 0) and earlier.overlaps(work):
                    machine.faults.append("two streams use the same memory with no event between them")


_defaults = {}


def _nothing():
    pass


def find_stream(handle):
    """The stream of a handle. The handles 0 to 2 mean the default stream of the current card."""
    card = machine.open()
    if handle > 2:
        return machine.objects[handle]
    return _defaults.get(card) or _defaults.setdefault(card, Stream(card, default=True))


def stream_of_current_card(handle):
    stream = find_stream(handle)
    if stream.card != machine.thread.card:
        raise Failure(Status.InvalidResourceHandle)
    return stream


def everything_queued(card=None):
    """The point after all the work of one card, or of all."""
    return Event(card, {stream: stream._after[stream] for stream in machine.busy if card in (None, stream.card)})
