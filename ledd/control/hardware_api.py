"""io.ledd.Hardware."""

import contextlib
import math

import anyio

from ledd.control import views
from ledd.control.errors import find_chip
from ledd.control.service import Call
from ledd.control.wire import Parameters, VarlinkError
from ledd.engine.chip import Chip, ChipOfflineError
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault
from ledd.engine.rearm import clear_faults
from ledd.engine.selftest import SelfTest
from ledd.log import log
from ledd.wakeup import Signal

LIVE_GAP_S = 0.1
CLEAR_PATIENCE_S = 2.0


class HardwareApi:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._testing = False

    async def get_status(self, call: Call) -> Parameters:
        return {
            "chips": [views.chip(chip) for chip in self._chips()],
            "operating_hours": round(self._engine.operating_hours, 6),
            "notices": self._engine.notices.texts,
        }

    async def get_faults(self, call: Call, chip: str | None = None) -> Parameters:
        return {"faults": [views.fault(fault) for each in self._chips(chip) for fault in each.book.faults.values()]}

    async def clear_faults(self, call: Call, chip: str | None = None) -> None:
        chips = self._chips(chip)
        self._refuse_while_testing()
        with anyio.move_on_after(CLEAR_PATIENCE_S, shield=True):  # in full, even if the client hangs up
            stuck = await clear_faults(chips, even_if_unsure=chip is not None)
            if stuck:
                raise VarlinkError("io.ledd.Hardware.NeedsEnablePin", chips=[each.name for each in stuck])
        if chip is not None and chips[0].failure:
            raise VarlinkError("io.ledd.Lights.ChipOffline", chip=chip)

    async def self_test(self, call: Call) -> Parameters:
        self._refuse_while_testing()
        test, advanced = SelfTest(self._engine), Signal()

        def reply() -> Parameters:
            results = [vars(verdict) for verdict in test.verdicts]
            return {"passed": test.passed, "results": results, "progress": 100 * test.progress}

        async def report_progress() -> None:
            while test.progress < 1:
                await call.send_more(reply())
                if test.progress < 1:
                    await advanced.wait()

        async with anyio.create_task_group() as tasks:
            if call.more:
                tasks.start_soon(report_progress)  # apart, so that a slow reader cannot keep the LEDs at full light
            self._testing = True
            try:
                await test.run(advanced.notify)
            finally:
                self._testing = False
        log.info("self-test done", passed=test.passed)
        with anyio.move_on_after(CLEAR_PATIENCE_S), contextlib.suppress(ChipOfflineError):
            await self._engine.until_chips_show([chip for chip in test.chips if not chip.failure])
        return reply()

    async def watch(self, call: Call, live: bool = False) -> Parameters:
        chips = self._engine.chips
        with self._engine.hardware_changes.subscribe() as backlog:
            reply = {"chips": [views.chip(chip) for chip in chips.values()]} | await self.get_faults(call)
            if not call.more:
                return reply
            sent = {view["name"]: view for view in reply["chips"]}
            shown = {chip: chip.output.shown for chip in chips.values()}
            while True:
                if reply["chips"] or reply["faults"]:
                    await call.send_more(reply)
                if not backlog.changed:
                    await backlog.signal.wait(self._engine.clock.now() + LIVE_GAP_S if live else math.inf)
                changed = backlog.take()
                faults = [thing for thing in changed if isinstance(thing, Fault)]
                candidates = [thing if isinstance(thing, Chip) else chips[thing.chip] for thing in changed]
                if live:
                    candidates += [chip for chip in shown if chip.output.shown is not shown[chip]]
                    shown |= {chip: chip.output.shown for chip in candidates}
                news = {chip.name: view for chip in candidates if (view := views.chip(chip)) != sent[chip.name]}
                sent |= news
                reply = {"chips": list(news.values()), "faults": [views.fault(fault) for fault in faults]}

    def _chips(self, name: str | None = None) -> list[Chip]:
        return list(self._engine.chips.values()) if name is None else [find_chip(self._engine.chips, name)]

    def _refuse_while_testing(self) -> None:
        if self._testing:
            raise VarlinkError("io.ledd.Hardware.Busy")
