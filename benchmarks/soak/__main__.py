"""The first 40 % of the time has the kills. The rest runs one daemon, whose growth is measured once it is warm."""

import contextlib
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.soak.actors import Actors
from benchmarks.soak.unit import LIGHTS, Unit
from benchmarks.wire import CHIPS, memory_mb, scratch_folder

WATCHERS, VANDALS, SUBSCRIBERS = 8, 2, 3
ALLOCATOR_STEP_MB = 1  # Python takes memory from the system in steps of this size


def sizes(unit: Unit) -> dict[str, int | float]:
    """Taken with every client gone."""
    processes = {"daemon": unit.daemon, "OPC UA server": unit.server}
    found = {f"{name}'s descriptors": unit.descriptors(process) for name, process in processes.items()}
    return found | {f"{name}'s memory, MB": memory_mb(process.pid) for name, process in processes.items()}


@contextlib.contextmanager
def crowd(actors: Actors, crashes: list[str]) -> Iterator[None]:
    actors.stop.clear()
    with ThreadPoolExecutor(100) as pool:
        counts = {actors.app: LIGHTS, actors.watcher: WATCHERS, actors.vandal: VANDALS, actors.breaker: CHIPS}
        jobs = [pool.submit(actor, number) for actor, count in counts.items() for number in range(count)]
        jobs += [pool.submit(actors.subscribers, SUBSCRIBERS), pool.submit(actors.weather)]
        try:
            yield
        finally:
            actors.stop.set()
            crashes += [repr(error) for job in jobs if (error := job.exception())]


def kill_until(end: float, unit: Unit, actors: Actors) -> None:
    rng = random.Random(1)
    time.sleep(8)
    while time.monotonic() < end:
        actors.counts["kills during a save"] += unit.kill_and_restart(during_save=rng.random() < 0.5)
        actors.counts["kills"] += 1
        time.sleep(rng.uniform(1, 6))


def main(minutes: float) -> bool:
    start, crashes = time.monotonic(), []
    with scratch_folder() as run_folder, tempfile.TemporaryDirectory() as disk:
        unit = Unit(run_folder, Path(disk, "state"))
        actors = Actors(unit)
        try:
            with crowd(actors, crashes):
                kill_until(start + 0.4 * 60 * minutes, unit, actors)
                time.sleep(0.2 * 60 * minutes)
            warm = sizes(unit)
            with crowd(actors, crashes):
                time.sleep(max(5, start + 60 * minutes - time.monotonic()))
            end = sizes(unit)
        finally:
            unit.stop()
        must_be_zero = {
            "overshoots": unit.bus.overshoots,
            "lost faults": actors.counts.pop("lost faults", 0),
            "unreadable state files": unit.unreadable_states + len(list(unit.state_dir.glob("*.damaged-*"))),
            "tracebacks and failed clients": unit.log.read_text().count("Traceback") + len(crashes),
        }
    for name in warm:
        step = ALLOCATOR_STEP_MB if "memory" in name else 1
        must_be_zero[f"growth in the {name} ({warm[name]:.5g} to {end[name]:.5g})"] = max(
            0, int((end[name] - warm[name]) / step)
        )
    print(
        f"In {minutes:g} minutes: " + ", ".join(f"{count:,} {name}" for name, count in actors.counts.items()), *crashes
    )
    for name, count in must_be_zero.items():
        print(f"{count:>5} {name}")
    exercised = all(actors.counts[name] for name in ("requests", "faults", "kills", "OPC UA notifications"))
    return exercised and not any(must_be_zero.values())


sys.exit(not main(float(sys.argv[1]) if sys.argv[1:] else 10))
