"""Cards, streams and events. Each stream counts its work, and knows how far it has waited for each other stream."""

from collections import Counter, deque

from tests.backends.gpu.stand_in.machine import machine
from tests.backends.gpu.stand_in.runtime import CUDARuntimeError

QUEUE_LENGTH = 200


def _stack(name):
    return vars(machine.thread).setdefault(name, [])


class Device:
    def __init__(self, device=None):
        self.id = machine.device if device is None else int(device)

    def __enter__(self):
        if not 0 <= self.id < machine.cards:
            raise CUDARuntimeError(101)
        _stack("devices").append(machine.device)
        machine.thread.device = self.id
        return self

    def __exit__(self, *args):
        machine.thread.device = _stack("devices").pop()

    def __eq__(self, other):
        return isinstance(other, Device) and other.id == self.id


class Event:
    def __init__(self, block=False, disable_timing=False, interprocess=False):
        self._device, self._after = machine.device, Counter()

    def synchronize(self):
        machine.log.append(("wait", None, None))
        with machine.lock:
            for stream, count in self._after.items():
                stream._run(count)
                stream._known_done = max(stream._known_done, count)


class Stream:
    """None of them waits for the default stream, or it for them."""

    def __init__(self, null=False, non_blocking=False):
        self.device_id = machine.device
        self._queue, self._after, self._known_done = deque(), Counter(), 0

    def __enter__(self):
        self._require_current_card()
        _stack("streams").append(self)
        return self

    def __exit__(self, *args):
        _stack("streams").pop()

    def record(self, event=None):
        event = event or Event()
        if event._device != self.device_id:
            raise RuntimeError("the event was made on another card than the stream")
        event._after = self._after.copy()
        return event

    def wait_event(self, event):
        after = event._after.copy()
        with machine.lock:
            self._after |= after
            self._enqueue(lambda: [other._run(count) for other, count in after.items() if other is not self])

    def synchronize(self):
        with Device(self.device_id):
            self.record().synchronize()

    def _require_current_card(self):
        if self.device_id != machine.device:
            raise RuntimeError(f"a stream of card {self.device_id} is used while card {machine.device} is current")

    def _follows(self, other, count):
        """Whether new work here is sure to start after another stream has done so much."""
        return count <= max(self._after[other], other._known_done)

    def _enqueue(self, work, reads=(), writes=()):
        """Queue a function that reads and writes these `Allocation`s. It must not keep them alive."""
        with machine.lock:
            self._after[self] += 1
            for allocation in reads:
                allocation.use(self, writing=False)
            for allocation in writes:
                allocation.use(self, writing=True)
            self._queue.append((self._after[self], work))
            if len(self._queue) > QUEUE_LENGTH:
                self._run(self._queue[0][0])

    def _run(self, count):
        while self._queue and self._queue[0][0] <= count:
            self._queue.popleft()[1]()


def get_current_stream(device_id=-1):
    for stream in reversed(_stack("streams")):
        if stream.device_id == machine.device:
            return stream
    with machine.lock:
        return machine.default_streams.setdefault(machine.device, Stream(null=True))
