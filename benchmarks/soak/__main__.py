"""The first 40 % of the time has the kills. The rest runs one daemon, whose growth is measured once it is warm."""

import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.soak.actors import Actors
from benchmarks.soak.unit import LIGHTS, Unit
from benchmarks.wire import CHIPS, memory_mb, scratch_folder

WATCHERS, VANDALS, SUBSCRIBERS = 8, 2, 3


def sizes(unit: Unit) -> dict[str, float]:
    processes = {"daemon": unit.daemon, "OPC UA server": unit.server}
    found = {f"{name}'s memory, MB": memory_mb(process.pid) for name, process in processes.items()}
    return found | {f"{name}'s descriptors": unit.descriptors(process) for name, process in processes.items()}


def soak(unit: Unit, actors: Actors, seconds: float) -> tuple[dict[str, float], dict[str, float]]:
    start, rng = time.monotonic(), random.Random(1)
    time.sleep(8)
    while time.monotonic() < start + 0.4 * seconds:
        actors.counts["kills during a save"] += unit.kill_and_restart(during_save=rng.random() < 0.5)
        actors.counts["kills"] += 1
        time.sleep(rng.uniform(1, 6))
    time.sleep(max(0, start + 0.6 * seconds - time.monotonic()))
    warm = sizes(unit)
    time.sleep(max(0, start + seconds - time.monotonic()))
    return warm, sizes(unit)


def main(minutes: float) -> bool:
    with scratch_folder() as run_folder, tempfile.TemporaryDirectory() as disk, ThreadPoolExecutor(100) as pool:
        unit = Unit(run_folder, Path(disk, "state"))
        actors = Actors(unit)
        crowds = {actors.app: LIGHTS, actors.watcher: WATCHERS, actors.vandal: VANDALS, actors.breaker: CHIPS}
        jobs = [pool.submit(actor, number) for actor, count in crowds.items() for number in range(count)]
        jobs += [pool.submit(actors.subscribers, SUBSCRIBERS), pool.submit(actors.weather)]
        try:
            warm, end = soak(unit, actors, 60 * minutes)
        finally:
            actors.stop.set()
            crashes = [repr(error) for job in jobs if (error := job.exception())]
            unit.stop()
        must_be_zero = {
            "overshoots": unit.bus.overshoots,
            "lost faults": actors.counts.pop("lost faults", 0),
            "unreadable state files": unit.unreadable_states + len(list(unit.state_dir.glob("*.damaged-*"))),
            "tracebacks and failed clients": unit.log.read_text().count("Traceback") + len(crashes),
        }
    print(
        f"In {minutes:g} minutes: " + ", ".join(f"{count:,} {name}" for name, count in actors.counts.items()), *crashes
    )
    for name, count in must_be_zero.items():
        print(f"{count:>5} {name}")
    growths = {name: max(0, round(end[name] - warm[name])) for name in warm}
    for name, growth in growths.items():
        print(f"{growth:>5} growth in the {name} ({warm[name]:.5g} to {end[name]:.5g})")
    exercised = all(actors.counts[name] for name in ("requests", "faults", "kills", "OPC UA notifications"))
    return exercised and not any([*must_be_zero.values(), *growths.values()])


sys.exit(not main(float(sys.argv[1]) if sys.argv[1:] else 10))
