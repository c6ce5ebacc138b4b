"""The state of the pretended machine, which tests set and inspect."""

import threading
from collections import Counter


class Machine:
    def __init__(self):
        self.reset()

    def reset(self):
        self.cards, self.driver = 2, 12090
        #: Bytes of each card, of them hidden from `memGetInfo` as if another process were about to take them, the
        #: limit of CuPy's pool, and the bytes that can be pinned.
        self.memory, self.hidden, self.limit, self.pinnable = 1 << 30, 0, 0, 1 << 30
        #: Bytes in use by card, and under "pinned".
        self.used = Counter()
        #: Mistakes that cannot be raised where they are seen.
        self.faults = []
        #: What the host has asked for, in order: (what, stream, detail).
        self.log = []
        #: Changes each kernel's text before it is compiled.
        self.sabotage = lambda source: source
        self.thread = threading.local()
        self.default_streams = {}
        self.lock = threading.RLock()

    @property
    def device(self):
        """The calling thread's current card, which on a new thread is 0."""
        return getattr(self.thread, "device", 0)

    def logged(self, what):
        return [detail for kind, _, detail in self.log if kind == what]


machine = Machine()
