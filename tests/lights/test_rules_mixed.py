"""The rules of docs/lights.md, over random mixes, against a model that knows only where a light should end up."""

import math

import anyio
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, precondition, rule
from pytest import approx

from tests.support.boards import bus, light, sink
from tests.support.machine import DaemonMachine

FADE_S = 2
SENSOR_S = 3.2  # for a new reading to count and its fade to end
SLACK = 3 / 4095
JUMP = 0.035  # more than a fade of FADE_S moves in two passes over the bus
COLORS = {"#ffffff": [1, 1, 1], "#ff0000": [1, 0, 0], "#00ffff": [0, 1, 1]}
LIGHT = """color_order = "rgb"
ambient = { sensor = "cabin", points = [[0, 0], [100, 100]], hysteresis_percent = 0, dim_ms = 1500, brighten_ms = 1500 }
derate = { sensor = "heat", points = [[0, 100], [100, 0]] }
[sensors]
cabin = { kind = "light", timeout_ms = 9_000_000 }
heat = { kind = "temperature", timeout_ms = 9_000_000 }
"""
BOARD = "engine.fault_poll_ms = 5000\n" + bus() + sink("x") + light("x", "x:1-3", more=LIGHT)

levels = st.sampled_from([0, 5, 40, 100])
timings = st.fixed_dictionaries(
    {"fade_ms": st.sampled_from([0, 1000 * FADE_S]), "easing": st.sampled_from(["linear", "ease_in_out"])}
)
pauses = st.sampled_from([0.03, 0.7, None])  # None waits until nothing moves


class Model:
    on, brightness, color, frame, auto, lux, cap = True, 40, "#ffffff", None, True, 40, 1

    def __init__(self):
        self.holds = {}

    @property
    def active(self):
        ranked = [hold for _, hold in sorted(self.holds.items(), key=lambda it: (it[1]["priority"], it[0]))]
        return ranked[max((at for at, hold in enumerate(ranked) if hold["mode"] == "replace"), default=0) :]

    def levels(self):
        brightness = self.on * (self.lux if self.auto else self.brightness)
        for hold in self.active:
            brightness = {"replace": lambda own, _: own, "at_most": min, "at_least": max}[hold["mode"]](
                hold["brightness"], brightness
            )
        covers = [hold["color"] or self.color for hold in self.active if hold["color"] or hold["uniform"]]
        weights = COLORS[covers[0]] if covers else self.frame or COLORS[self.color]
        return [min(brightness / 100, self.cap / max(weights)) * weight for weight in weights]


class Rules(DaemonMachine):
    @initialize()
    def start(self):
        self.model, self.busy_until = Model(), 0
        self.run(self.bench.start(BOARD))
        self.report(None)

    def call(self, method, **parameters):
        return self.run(self.bench.call(method, **parameters))

    @property
    def shown(self):
        return self.bench.chip().light[:3]

    def request(self, method, pause, **parameters):
        """Call after changing the model. Checks what holds for every request, and returns its reply."""
        bench, since, before = self.bench, self.bench.now + 1e-9, self.shown
        was_still, fade_s = bench.now >= self.busy_until, parameters.get("fade_ms", 0) / 1000
        reply = self.call(f"Lights.{method}", **parameters)
        self.busy_until = max(self.busy_until, bench.now + fade_s + 0.01)
        self.pause(pause)
        for channel, (first, last) in enumerate(zip(before, self.shown, strict=True), 1):
            wave = [first, *bench.levels("x", channel, since)]
            if fade_s:  # rule 1
                assert max(map(abs, map(float.__sub__, wave, wave[1:])), default=0) < JUMP
            if was_still:  # rule 5
                assert min(first, last) - SLACK <= min(wave) <= max(wave) <= max(first, last) + SLACK
        return reply

    def pause(self, seconds):
        self.run(anyio.sleep(max(0.03, self.busy_until - self.bench.now) if seconds is None else seconds))

    def report(self, pause):
        self.call("Hardware.ReportSensor", sensor="cabin", value=self.model.lux)
        self.call("Hardware.ReportSensor", sensor="heat", value=100 - 100 * self.model.cap)
        self.busy_until = self.bench.now + SENSOR_S
        self.pause(pause)

    @rule(
        change=st.fixed_dictionaries(
            {}, optional={"on": st.booleans(), "brightness": levels, "color": st.sampled_from(list(COLORS))}
        ),
        timing=timings,
        pause=pauses,
    )
    def set(self, change, timing, pause):
        vars(self.model).update(change)
        self.model.auto &= "brightness" not in change
        self.model.frame = None if "color" in change else self.model.frame
        self.request("Set", pause, light="x", **change, **timing)

    @rule(timing=timings, pause=pauses)
    def hand_back(self, timing, pause):
        self.model.auto = True
        self.request("Set", pause, light="x", auto=True, **timing)

    @precondition(lambda self: not self.model.holds)
    @rule()
    def switch_off_now(self):  # rule 1
        self.model.on = False
        self.call("Lights.Set", light="x", on=False, wait=True)
        assert self.shown == [0, 0, 0]

    @precondition(lambda self: not self.model.holds)
    @rule(level=levels, timing=timings)
    def ask_twice_and_wait(self, level, timing):  # rules 2 and 8
        vars(self.model).update(on=True, brightness=level, auto=False)
        due = self.bench.now + timing["fade_ms"] / 1000
        self.request("Set", 0.7, light="x", on=True, brightness=level, **timing)
        asked_again = self.bench.now
        self.call("Lights.Set", light="x", brightness=level, fade_ms=60_000, wait=True)
        assert self.bench.now < max(due, asked_again) + 0.01
        assert self.run(self.bench.light())["actual"] <= level

    @precondition(lambda self: self.model.on and not self.model.holds and self.model.cap == 1)
    @rule(by=st.sampled_from([-10, 10]))
    def step(self, by):  # rule 4
        before = self.run(self.bench.light())["actual"]
        self.call("Lights.Step", light="x", by=by, wait=True)
        after = self.run(self.bench.light())
        assert (after["actual"] - before) * by > -1 or after["actual"] <= 1
        self.model.brightness, self.model.auto = after["brightness"], False

    @rule(values=st.sampled_from([[100, 50, 0], [0, 10, 20]]), pause=pauses)
    def set_frame(self, values, pause):
        self.model.frame = [value / 100 for value in values]
        self.request("SetFrame", pause, light="x", values=values)

    @rule(timing=timings, pause=pauses)
    def clear_frame(self, timing, pause):
        self.model.frame = None
        self.request("ClearFrame", pause, light="x", fade_ms=timing["fade_ms"])

    @rule(
        look=st.sampled_from([{}, {"color": "#ff0000"}, {"uniform": True}, {"mode": "at_most"}, {"mode": "at_least"}]),
        brightness=levels,
        priority=st.integers(1, 2),
        timing=timings,
        pause=pauses,
    )
    def hold(self, look, timing, pause, **hold):
        hold |= {"color": None, "uniform": False, "mode": "replace"} | look
        self.model.holds[math.inf] = hold
        number = self.request("Hold", pause, light="x", timeout_ms=9_000_000, **hold, **timing)["hold"]
        self.model.holds[number] = self.model.holds.pop(math.inf)

    @precondition(lambda self: self.model.holds)
    @rule(choice=st.integers(0, 5), timing=timings, pause=pauses)
    def release(self, choice, timing, pause):
        number = list(self.model.holds)[choice % len(self.model.holds)]
        del self.model.holds[number]
        self.request("Release", pause, hold=number, **timing)

    @rule(lux=levels, cap=st.sampled_from([1, 1, 0.3]), pause=pauses)
    def sense(self, lux, cap, pause):
        self.model.lux, self.model.cap = lux, cap
        self.report(pause)

    @rule()
    def restart(self):  # rule 9
        before = self.shown
        self.run(self.bench.kill())
        self.run(self.bench.start())
        assert self.shown == approx(before, abs=JUMP)
        self.report(None)

    @invariant()
    def status_is_true_and_a_still_light_is_where_the_model_has_it(self):  # rule 11
        state, model = self.run(self.bench.light()), self.model
        assert (state["on"], state["auto"], state["has_frame"]) == (model.on, model.auto, bool(model.frame))
        assert state["color"] in (None, model.color)
        if self.bench.now >= self.busy_until:
            assert self.shown == approx(model.levels(), abs=SLACK)

    async def check_at_the_end(self):
        await anyio.sleep(max(0, self.busy_until - self.bench.now))
        assert self.shown == approx(self.model.levels(), abs=SLACK)


TestRules = Rules.TestCase
TestRules.settings = settings(max_examples=25, stateful_step_count=20)
