"""io.ledd.Hardware."""

import math

from ledd.control import views
from ledd.control.service import Call
from ledd.control.wire import Parameters
from ledd.engine.chip import Chip
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault

LIVE_GAP_S = 0.1


class HardwareApi:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    async def get_status(self, call: Call) -> Parameters:
        return {"chips": [views.chip(chip) for chip in self._engine.chips.values()]}

    async def get_faults(self, call: Call) -> Parameters:
        faults = [fault for chip in self._engine.chips.values() for fault in chip.book.faults.values()]
        return {"faults": [views.fault(fault) for fault in faults]}

    async def watch(self, call: Call, live: bool = False) -> Parameters:
        chips = self._engine.chips
        with self._engine.hardware_changes.subscribe() as backlog:
            reply = await self.get_status(call) | await self.get_faults(call)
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
