"""python -m benchmarks.color_plot: draws docs/colour-error.png, from a simulated chip and modelled LEDs."""

import itertools
import statistics
from pathlib import Path

import anyio
import matplotlib.pyplot as plt

from benchmarks.wire import scratch_folder
from tests.support.bench import Bench
from tests.support.boards import HEAT, bus, light, sink
from tests.support.colorimetry import TRIM, asked, die_at, distance, full_colors, is_in_gamut, led_table, mix
from tests.support.virtual_time import VirtualLoop

BRIGHTNESSES = (2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100)
TEMPERATURES = (-40, 0, 25, 55, 85)
COLORS = ["#ffffff", *full_colors(100)]


async def errors_of(chip: str, keys: str) -> dict[int, list[float]]:
    errors: dict[int, list[float]] = {brightness: [] for brightness in BRIGHTNESSES}
    with scratch_folder() as folder:
        async with anyio.create_task_group() as tasks:
            bench = Bench(folder, tasks)
            pixel = light("x", "x:1-3", curve="cie", more=f'color_order = "rgb"\n{keys}')
            await bench.start(bus() + sink("x", more=chip) + pixel + HEAT + led_table(TRIM))
            for celsius in TEMPERATURES:
                await bench.call("Hardware.ReportSensor", sensor="t", value=celsius)
                await anyio.sleep(3)
                dies = [die_at(TRIM, primary, celsius) for primary in "rgb"]
                for color, brightness in itertools.product((it for it in COLORS if is_in_gamut(dies, it)), errors):
                    await bench.set("x", brightness, color=color)
                    errors[brightness].append(distance(mix(dies, bench.chip().light[:3])[0], asked(color)[0]))
            await bench.close()
    return errors


TRUE = 'led = "trim"\nled_sensor = "t"'
figure, panel = plt.subplots(figsize=(7.5, 4.2), layout="constrained")
for label, chip, keys in (
    ("no led", "", ""),
    ("led, no sensor", "", 'led = "trim"'),
    ("led and sensor", "", TRUE),
    ("the same, hybrid dimming", 'dimming = "hybrid"', TRUE),
):
    errors = anyio.run(errors_of, chip, keys, backend_options={"loop_factory": VirtualLoop})
    [line] = panel.plot(BRIGHTNESSES, [max(each) for each in errors.values()], "o-", label=label)
    panel.plot(BRIGHTNESSES, [statistics.median(each) for each in errors.values()], ":", color=line.get_color())
    print(f"{label}: at worst", ", ".join(f"{max(errors[each]):.4f} at {each}" for each in (5, 20, 50, 100)))
panel.axhline(0.003, color="grey", linewidth=1)
panel.set(xscale="log", yscale="log", xlabel="brightness", ylabel="error in CIE u'v'")
panel.set_xticks(BRIGHTNESSES, map(str, BRIGHTNESSES))
panel.set_title("Modelled LEDs from -40 to 85 °C: worst (solid) and median (dotted)")
panel.grid(alpha=0.3)
figure.legend(loc="outside lower center", ncols=4, frameon=False)
figure.savefig(Path(__file__).parents[1] / "docs/colour-error.png", dpi=100)
