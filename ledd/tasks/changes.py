"""Tells watchers what has changed."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar

from ledd.tasks.wakeup import Signal

T = TypeVar("T", bound=Hashable)


class Backlog(Generic[T]):
    """Holds each thing once, however often it changed, so a slow watcher costs no memory and misses nothing."""

    def __init__(self) -> None:
        self.signal = Signal()
        self.changed: dict[T, None] = {}

    def take(self) -> list[T]:
        changed, self.changed = self.changed, {}
        return list(changed)


class Changes(Generic[T]):
    def __init__(self) -> None:
        self._backlogs: list[Backlog[T]] = []
        self._listeners: list[Callable[[T], None]] = []

    def listen(self, listener: Callable[[T], None]) -> None:
        """Calls the listener at each change, before any client hears of it."""
        self._listeners.append(listener)

    def publish(self, thing: T) -> None:
        for listener in self._listeners:
            listener(thing)
        self.tell_watchers(thing)

    def tell_watchers(self, thing: T) -> None:
        """For a change that listeners need not know of."""
        for backlog in self._backlogs:
            backlog.changed[thing] = None
            backlog.signal.notify()

    @contextlib.contextmanager
    def subscribe(self) -> Iterator[Backlog[T]]:
        backlog: Backlog[T] = Backlog()
        self._backlogs.append(backlog)
        try:
            yield backlog
        finally:
            self._backlogs.remove(backlog)
