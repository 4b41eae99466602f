"""Kills the daemon every few seconds: during a save, just as it reads a new fault flag, or at any time."""

import itertools
import json
import random
import time

from benchmarks.soak.port_server import PortServer
from benchmarks.soak.rig import Rig
from benchmarks.soak.tally import Breach, Noted, Tally, Work
from benchmarks.soak.unit import Unit

AIM_TIMEOUT_S = 5


def kill_until(end_s: float, unit: Unit, ports: PortServer, rig: Rig, tally: Tally) -> None:
    rng = random.Random(1)
    state, draft = unit.state_dir / "state.json", unit.state_dir / "state.json.new"

    def await_save() -> None:
        deadline_s = time.monotonic() + AIM_TIMEOUT_S
        while not draft.exists() and time.monotonic() < deadline_s:
            time.sleep(0.0002)

    def await_flag() -> None:
        rig.new_flag_read.clear()
        rig.new_flag_read.wait(AIM_TIMEOUT_S)

    for aim in itertools.cycle((await_save, await_flag, await_save, lambda: None)):
        time.sleep(rng.uniform(1, 4))
        if time.monotonic() > end_s:
            return
        was_saved = state.exists()
        aim()
        unit.kill_daemon()
        ports.drain()
        rig.note_kill()
        tally.count(Work.KILLS)
        tally.count(Noted.KILLS_IN_SAVES, draft.exists())
        draft.unlink(missing_ok=True)  # or it would pass for the next save
        try:
            if was_saved:
                json.loads(state.read_bytes())
        except (OSError, ValueError) as error:
            tally.breach(Breach.UNREADABLE_STATE, repr(error))
        unit.start_daemon()
