"""Darkens the board and leaves its buses alone while the system is suspended."""

import contextlib
import functools
import itertools
from collections.abc import Awaitable, Callable, Iterator, Sequence

import anyio

from ledd.engine.scheduler import SECOND_CHANCE_S, Scheduler
from ledd.tasks.changes import Changes
from ledd.tasks.wakeup import Signal

STILL_LIT_RETRY_S = 1.0


class AsleepError(Exception):
    """The work needs the chips, and the board is asleep or has fallen asleep meanwhile."""


class Sleep:
    """Follows the last request, so a wake may come in the middle of darkening, and the other way round."""

    def __init__(self, schedulers: Sequence[Scheduler]) -> None:
        self.asleep = False  # as requested
        self.changes: Changes[bool] = Changes()
        self._schedulers = schedulers
        self._reached: bool | None = None  # None on the way
        self._changed = Signal()
        self._awake_scopes: set[anyio.CancelScope] = set()

    def request(self, *, asleep: bool) -> None:
        self.asleep = asleep
        self.changes.publish(asleep)
        self._changed.notify()
        for scope in self._awake_scopes if asleep else ():
            scope.cancel()

    @contextlib.contextmanager
    def only_while_awake(self) -> Iterator[None]:
        """Refuses or ends the work inside with an AsleepError."""
        if self.asleep:
            raise AsleepError
        with anyio.CancelScope() as scope:
            self._awake_scopes.add(scope)
            try:
                yield
            finally:
                self._awake_scopes.remove(scope)
        if scope.cancelled_caught:
            raise AsleepError

    async def until_reached(self, *, asleep: bool) -> None:
        """Also returns if the opposite is requested meanwhile."""
        while self.asleep == asleep and self._reached != asleep:
            await self._changed.wait()

    async def run(
        self, on_sleep: Callable[[], None], wake: Callable[[], Awaitable[None]], work: Callable[[], Awaitable[None]]
    ) -> None:
        """`wake` starts the chips, at first too, and `work` then runs until the next sleep."""

        async def be_awake() -> None:
            await wake()
            self._reach(asleep=False)
            await work()

        while True:
            asleep, self._reached = self.asleep, None
            async with anyio.create_task_group() as tasks:
                if asleep:
                    for scheduler in self._schedulers:
                        scheduler.pause()
                    on_sleep()
                tasks.start_soon(functools.partial(self._darken, on_sleep) if asleep else be_awake)
                while self.asleep == asleep:
                    await self._changed.wait()
                tasks.cancel_scope.cancel()

    async def _darken(self, on_sleep: Callable[[], None]) -> None:
        untried = set(self._schedulers)

        async def darken(scheduler: Scheduler) -> None:
            """One device at a time, so that a bus that hangs still answers the watchdog between two."""
            slots = scheduler.slots[::-1]
            for attempt in itertools.count():
                slots = [slot for slot in slots if not await scheduler.stop(slot) and (slot.may_be_lit or not attempt)]
                if attempt or not slots:
                    untried.discard(scheduler)
                    if not untried:
                        self._reach(asleep=True)
                if not slots:
                    if any(slot.failure for slot in scheduler.slots):
                        on_sleep()  # again, since a chip that was out of reach no longer keeps its supply's current
                    return
                await anyio.sleep(STILL_LIT_RETRY_S if attempt else SECOND_CHANCE_S)

        async with anyio.create_task_group() as tasks:
            for scheduler in self._schedulers:
                tasks.start_soon(darken, scheduler)

    def _reach(self, *, asleep: bool) -> None:
        self._reached = asleep
        self._changed.notify()
