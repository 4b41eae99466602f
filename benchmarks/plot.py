"""python -m benchmarks.plot: measures frame rate against chip count, and draws docs/frame-rate.png."""

from pathlib import Path

import matplotlib.pyplot as plt

from benchmarks.measures import baseline, fade, limit
from benchmarks.wire import daemon

COUNTS = (1, 2, 3, 4, 6, 8, 10)
CEILING_HZ = 330


def ledd_rate(clock_hz: int, chips: int) -> float:
    with daemon(clock_hz=clock_hz, chips=chips) as running:
        return fade(running, 2, chips)[0]


figure, panels = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
for panel, clock_hz in zip(panels, (400_000, 1_000_000), strict=True):
    panel.plot(range(1, 11), [limit(clock_hz, chips) for chips in range(1, 11)], "k--", label="limit of the wire")
    panel.axhline(CEILING_HZ, color="grey", linestyle=":", label="the chip's fastest PWM, and ledd's ceiling")
    panel.plot(COUNTS, [ledd_rate(clock_hz, chips) for chips in COUNTS], "o-", label="ledd")
    for way, label in (("adafruit", "adafruit-circuitpython-register"), ("per_register", "one register a transfer")):
        panel.plot(COUNTS, [baseline(way, clock_hz, chips, 1) for chips in COUNTS], ".-", label=label)
    panel.set(
        title=f"{clock_hz // 1000} kHz, simulated bus", xlabel="MPQ3326A on the bus", xticks=range(1, 11), ylim=(0, 500)
    )
    panel.grid(alpha=0.3)
panels[0].set_ylabel("full frames a second")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
figure.savefig(Path(__file__).parents[1] / "docs/frame-rate.png", dpi=100)
