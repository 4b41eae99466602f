"""A unit's first run, and the boot after it."""

from ledd.first_light import cache
from ledd.first_light.boot import Boot
from ledd.first_light.lighting import FirstLight
from ledd.tasks.loop import in_thread, outcome

BOOT = "boot_brightness = 25\n"


def inputs(bench):
    return cache.inputs_of(["--config", str(bench.folder / "ledd.toml")])


async def first_run(bench, toml):
    bench.build(toml)
    bench.boot = Boot(inputs(bench))
    await bench.start()


async def boot_to_first_light(bench, *, cut_power=True, before=lambda: None):
    await bench.stop()
    if cut_power:
        bench.cut_power()
    (bench.folder / "ledd.sock.journal").unlink(missing_ok=True)
    before()
    first_light = FirstLight(cache.read(inputs(bench)), bench.sim, bench.clock)
    await outcome(in_thread(bench.clock, first_light.show))
    bench.boot = Boot(inputs(bench), first_light)
