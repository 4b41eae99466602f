"""python -m benchmarks.soak: runs the soak, prints its verdicts, and exits with 1 if one of them fails."""

import argparse
import contextlib
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.soak.crowd import Crowd
from benchmarks.soak.growth import STRETCHES, Growth, growth
from benchmarks.soak.killer import kill_until
from benchmarks.soak.plants import PLANTS
from benchmarks.soak.port_server import PortServer
from benchmarks.soak.rig import Rig
from benchmarks.soak.tally import Breach, Tally
from benchmarks.soak.unit import Unit
from benchmarks.usage import memory_mb
from benchmarks.wire import scratch_folder

SHORTEST_WARMING_MINUTES = 2 / 3  # a new daemon grows by about 1 MB in this time, as its caches fill


def measure_growth(unit: Unit, minutes: float) -> dict[str, Growth]:
    """Lets the processes warm up for as long as it then measures them."""
    warmed_minutes = max(minutes, SHORTEST_WARMING_MINUTES)
    time.sleep(60 * warmed_minutes)
    samples_kb: dict[str, list[float]] = {name: [] for name in unit.processes}
    for stretch in range(STRETCHES + 1):
        time.sleep(60 * minutes / STRETCHES if stretch else 0)
        unit.check_alive()
        for name, process in unit.processes.items():
            samples_kb[name].append(1024 * memory_mb(process.pid, fields=("RssAnon",)))
    return {name: growth(samples, warmed_minutes, minutes) for name, samples in samples_kb.items()}


def judge_remains(unit: Unit, rig: Rig, tally: Tally) -> None:
    for damaged in unit.state_dir.glob("*.damaged-*"):
        tally.breach(Breach.UNREADABLE_STATE, damaged.name)
    for traceback in unit.log.read_text().split("Traceback")[1:]:
        tally.breach(Breach.CRASH, traceback[:2000])
    for chip in rig.board.chips.values():
        for misuse in chip.misuses:
            tally.breach(Breach.MISUSE, f"{chip.name}: {misuse}")


def soak(minutes: float, plant: str | None) -> bool:
    tally = Tally()
    with scratch_folder() as run_folder, tempfile.TemporaryDirectory() as disk, contextlib.ExitStack() as stack:
        unit = Unit(run_folder, Path(disk), plant)
        rig = Rig(unit.board_file, tally)
        ports = stack.enter_context(contextlib.closing(PortServer(unit.board_socket, rig)))
        crowd = Crowd(unit, rig, tally)
        stack.callback(unit.stop)
        unit.start()
        descriptors_before = unit.descriptors()
        with crowd.at_work():
            kill_until(time.monotonic() + 60 * minutes / 3, unit, ports, rig, tally)
            growths = measure_growth(unit, minutes / 3)
        descriptors_after = unit.descriptors()
        unit.stop()
        judge_remains(unit, rig, tally)
    for name, memory in growths.items():
        descriptors = f"from {descriptors_before[name]} to {descriptors_after[name]}"
        print(f"The {name}: descriptors {descriptors}; memory {memory}")
        if descriptors_after[name] > descriptors_before[name]:
            tally.breach(Breach.DESCRIPTOR_LEAK, f"the {name}, {descriptors}")
        if memory.is_leak:
            tally.breach(Breach.MEMORY_LEAK, f"the {name}, {memory}")
    print(*tally.lines(), "Passed" if tally.passed else "Failed", sep="\n")
    return tally.passed


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("minutes", type=float, nargs="?", default=15)
parser.add_argument("--plant", choices=PLANTS, help="a bug to plant in the daemon")
sys.exit(not soak(**vars(parser.parse_args())))
