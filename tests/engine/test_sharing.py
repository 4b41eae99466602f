"""No mix of holds, fades, frames and limits exceeds a limit, or leaves a light anywhere but at the latest request."""

import contextlib

import anyio
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, sink
from tests.support.currents import peak_ma
from tests.support.machine import DaemonMachine

LIMIT_MA = 150
FULL_MA = {"a": 50, "b": 50, "centre": 60}
CHANNELS = {"left": [("a", 1), ("a", 2), ("b", 1)], "right": [("b", 2), ("b", 3), ("a", 9)], "centre": [("centre", 1)]}
HIGHEST = {"left": 1, "right": 0.6, "centre": 1}
BOARD = (
    bus()
    + bus("slow", 50_000, 2)
    + sink("a")
    + sink("b", on="slow", more="burst = false")
    + mp3372()
    + light("left", "a:1-2", "b:1")
    + light("right", "b:2-3", "a:9", more="max_output_percent = 60")
    + light("centre", more='derate = { sensor = "board", points = [[70, 100], [95, 30]] }')
    + '[sensors.board]\nkind = "temperature"\npath = "/sys/temp"\n'
    + f'[supplies.v]\nchips = ["a", "b", "centre"]\nmax_current_ma = {LIMIT_MA}\n'
)

names = st.sampled_from(list(CHANNELS))
levels = st.sampled_from([0, 5, 37, 80, 100])
fades = st.sampled_from([0, 20, 300])
pauses = st.sampled_from([0, 0.0005, 0.004, 0.05, 0.4])


class Sharing(DaemonMachine):
    @initialize()
    def start(self):
        self.run(self.bench.start(BOARD))
        self.app = self.run(self.bench.connect())
        self.asked = dict.fromkeys(CHANNELS, 0)
        self.frames = {name: [100] * len(channels) for name, channels in CHANNELS.items()}
        self.holds, self.celsius = [], 25

    def call(self, method, pause, **parameters):
        self.run(self.bench.call(method, **parameters))
        self.run(anyio.sleep(pause))

    @rule(name=names, level=levels, on=st.booleans(), fade_ms=fades, pause=pauses)
    def request(self, name, level, on, fade_ms, pause):
        self.asked[name] = level * on
        self.call("Lights.Set", pause, light=name, brightness=level, on=on, fade_ms=fade_ms)

    @rule(name=names, values=st.lists(levels, min_size=3, max_size=3), pause=pauses)
    def frame(self, name, values, pause):
        self.frames[name] = values[: len(CHANNELS[name])]
        self.call("Lights.SetFrame", pause, light=name, values=self.frames[name])

    @rule(
        name=names,
        level=levels,
        priority=st.integers(1, 3),
        fade_ms=fades,
        pattern=st.sampled_from([None, "blink", "breathe"]),
        timeout_ms=st.sampled_from([None, 10, 700]),
    )
    def hold(self, name, level, priority, **more):
        self.holds.append(self.run(self.bench.hold(name, level, priority, by=self.app, **more)))

    @rule(choice=st.integers(0, 9), fade_ms=fades, pause=pauses)
    def release(self, choice, fade_ms, pause):
        with contextlib.suppress(VarlinkError, ZeroDivisionError):  # it has timed out, or there is none
            self.call("Lights.Release", pause, hold=self.holds[choice % len(self.holds)], fade_ms=fade_ms)

    @rule(celsius=st.sampled_from([25, 95]), pause=pauses)
    def heat(self, celsius, pause):
        self.celsius = celsius
        self.call("Simulator.SetSensor", pause, sensor="board", value=celsius)

    @rule(number=st.sampled_from([1, 2]), every=st.sampled_from([0, 1, 3]), chip=st.sampled_from([None, *FULL_MA]))
    def disturb(self, number, every, chip):
        self.bench.bus(number).fail_every, self.bench.bus(number).fail_after_bytes = every, 2
        if chip:
            self.bench.chip(chip).brown_out()

    @rule()
    def self_test(self):
        self.call("Hardware.SelfTest", 0)

    async def check_at_the_end(self):
        bench = self.bench
        bench.bus(1).fail_every = bench.bus(2).fail_every = 0
        await self.app.aclose()
        await anyio.sleep(3)
        wanted = {}
        for name, channels in CHANNELS.items():
            cap = 0.3 if name == "centre" and self.celsius == 95 else 1
            for channel, value in zip(channels, self.frames[name], strict=True):
                wanted[channel] = min(self.asked[name] / 100 * HIGHEST[name] * value / 100, cap)
                assert max(bench.levels(*channel), default=0) <= HIGHEST[name] + 1e-9
        share = min(1, LIMIT_MA / (sum(level * FULL_MA[chip] for (chip, _), level in wanted.items()) or 1))
        for (chip, number), level in wanted.items():
            assert bench.chip(chip).light[number - 1] == approx(level * share, abs=5e-4)
        assert peak_ma(bench, FULL_MA) <= LIMIT_MA + 1e-6


TestSharing = Sharing.TestCase
TestSharing.settings = settings(max_examples=40, stateful_step_count=25)
