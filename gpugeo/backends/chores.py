"""Work that goes on in the background while a thread prepares more."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from gpugeo.backends.threads import thread_pool


class Chores:
    """Calls that the threads of `map_on_threads` make as they come free. Whoever waits for them lends a hand.

    So no more than `threads` ever work, kernels included. The calls must deal with their own exceptions.
    """

    def __init__(self, calls: Iterable[Callable[[], object]], threads: int) -> None:
        self._pending = deque(calls)
        self._working, self._changed = 0, threading.Condition()
        for _ in range(min(threads - 1, len(self._pending))):
            thread_pool(threads - 1, os.getpid()).submit(self._work)

    def _work(self) -> None:
        try:
            with self._changed:
                self._working += 1
            while True:
                try:
                    call = self._pending.popleft()
                except IndexError:
                    return
                call()
        finally:
            with self._changed:
                self._working -= 1
                self._changed.notify_all()

    def finish(self) -> None:
        """Return once all calls have been made."""
        self._work()
        with self._changed:
            self._changed.wait_for(lambda: self._working <= 0)

    def abandon(self) -> None:
        """Drop the calls that have not begun, and wait for the others."""
        self._pending.clear()
        self.finish()


class Attempts:
    """Work in steps, on any threads, whose first failure is kept and ends it."""

    failure: Exception | None = None

    def attempt(self, step: Callable[..., object], *arguments: Any) -> None:
        try:
            if self.failure is None:
                step(*arguments)
        except Exception as error:
            self.failure = self.failure or error
