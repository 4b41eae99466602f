"""A base for stateful property tests of the whole daemon."""

import asyncio
import tempfile
from pathlib import Path

import anyio
from hypothesis.stateful import RuleBasedStateMachine

from tests.support.bench import Bench
from tests.support.virtual_time import VirtualLoop


class DaemonMachine(RuleBasedStateMachine):
    """Time passes only inside `run`."""

    def __init__(self):
        super().__init__()
        self._runner = asyncio.Runner(loop_factory=VirtualLoop)
        self._folder = tempfile.TemporaryDirectory(prefix="ledd-")
        self.run(self._open())

    def run(self, coroutine):
        return self._runner.run(coroutine)

    async def _open(self):
        ready, self._done = asyncio.Event(), asyncio.Event()

        async def host():
            async with anyio.create_task_group() as tasks:
                self.bench = Bench(Path(self._folder.name), tasks)
                ready.set()
                await self._done.wait()
                await self.bench.close()
                tasks.cancel_scope.cancel()

        self._host = asyncio.create_task(host())
        await ready.wait()

    async def _close(self):
        self._done.set()
        await self._host

    async def check_at_the_end(self):
        raise NotImplementedError

    def teardown(self):
        try:
            if self.bench.sim:
                self.run(self.check_at_the_end())
        finally:
            self.run(self._close())
            self._runner.close()
            self._folder.cleanup()
