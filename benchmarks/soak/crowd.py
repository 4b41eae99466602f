"""Starts and stops all who use or break the unit."""

import contextlib
import json
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.soak import layout
from benchmarks.soak.apps import Dimmer, SensorTurner
from benchmarks.soak.breaker import Breaker
from benchmarks.soak.caller import Caller
from benchmarks.soak.rig import Rig
from benchmarks.soak.tally import Breach, Tally, Work
from benchmarks.soak.unit import Unit
from benchmarks.soak.weather import make_weather


class Crowd:
    """Build it before the daemon starts, since it gives the sensors their first readings."""

    def __init__(self, unit: Unit, rig: Rig, tally: Tally) -> None:
        self._unit, self._rig, self._tally = unit, rig, tally
        self._stop = threading.Event()
        roles = [(SensorTurner if light in layout.FOLLOWERS else Dimmer, light) for light in layout.LIGHTS]
        roles += [(Breaker, chip) for chip in rig.board.chips]
        callers = [Caller(unit.socket, self._stop) for _ in roles]
        self._actors = {it: role(name, it, rig, tally) for it, (role, name) in zip(callers, roles, strict=True)}

    @contextlib.contextmanager
    def at_work(self) -> Iterator[None]:
        with self._onlookers(), ThreadPoolExecutor(len(self._actors) + 1) as pool:
            jobs = [pool.submit(caller.repeat, actor.turn) for caller, actor in self._actors.items()]
            jobs.append(pool.submit(make_weather, self._rig, self._stop))
            try:
                yield
            finally:
                self._stop.set()
        for error in filter(None, (job.exception() for job in jobs)):
            self._tally.breach(Breach.CRASH, "".join(traceback.format_exception(error)))

    @contextlib.contextmanager
    def _onlookers(self) -> Iterator[None]:
        command = [sys.executable, "-m", "benchmarks.soak.onlookers", self._unit.socket, self._unit.endpoint]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process:
            yield
            counts, errors = process.communicate()
        if process.returncode or b"Traceback" in errors:
            self._tally.breach(Breach.CRASH, errors.decode()[-1000:])
        for work, count in json.loads(counts or "{}").items():
            self._tally.count(Work(work), count)
