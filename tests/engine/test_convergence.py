"""Whatever happens, the hardware ends where it was asked to be, is never brighter on the way, and loses no fault."""

import contextlib
import errno
import math

import anyio
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pins, sink
from tests.support.machine import DaemonMachine

NAMES = ["plain", "latching", "centre", "cluster", "mirror"]
BOARD = (
    bus()
    + sink("plain")
    + sink("latching", 0x31, "latch = true\nburst = false")
    + mp3372(more=pins("CENTRE"))
    + mpq3364(more=pins("CLUSTER"))
    + mpq3387l(more=pins("MIRROR"))
    + "".join(light(name) for name in NAMES)
    + sink("cooled", 0x32)
    + light("cooled", more='initial = 80\nderate = { sensor = "heat", points = [[70, 100], [95, 30]] }')
    + '[sensors.heat]\nkind = "temperature"\npath = "/sys/heat"\n'
)
ERRORS = [errno.ENXIO, errno.EREMOTEIO, errno.EIO, errno.EAGAIN, errno.ETIMEDOUT, errno.EBUSY, errno.ESHUTDOWN]
IN_FLIGHT_S = 0.03  # a write that began before a request may end after it

pwm_quirks = st.fixed_dictionaries({"shortest_duty_ns": st.sampled_from([0, 120]), "can_invert": st.booleans()})
names = st.sampled_from(NAMES)
pauses = st.sampled_from([0, 0.0004, 0.003, 0.02, 0.11, 0.6])


class Convergence(DaemonMachine):
    @initialize(
        nack=st.sampled_from(ERRORS),
        has_interrupts=st.booleans(),
        lines_fall=st.booleans(),
        quirks=pwm_quirks,
        pwm_keys=st.sampled_from(["", ", inverted = true", ", steps = 4000"]),
    )
    def start(self, nack, has_interrupts, lines_fall, quirks, pwm_keys):
        bench = self.bench
        bench.build(BOARD.replace("00 }", f"00{pwm_keys} }}"))
        bench.bus().nack_errno = nack
        for channel in (0, 1):
            vars(bench.pwm(channel)).update(quirks)
        for chip in bench.board.chips.values():
            if chip.fault_line:
                bench.sim.fault_pin(chip.fault_line).has_interrupt = has_interrupts
                bench.sim.enable_pin(chip.enable_line).falls_when_released = lines_fall
        self.run(bench.start())
        self.asleep_since = None
        self.asked = dict.fromkeys(NAMES, (True, 0)) | {"cooled": (True, 80)}
        self.allowed = {name: [] for name in NAMES}  # [from, until, the most light]
        self.allowed["cooled"] = [[0, math.inf, 80]]
        self.standing = set()
        self.checked_until = 0.0

    def wait(self, seconds):
        self.run(anyio.sleep(seconds))

    @rule(name=names, on=st.booleans(), level=st.integers(0, 100), fade_ms=st.sampled_from([0, 30, 400]), pause=pauses)
    def request(self, name, on, level, fade_ms, pause):
        now, present = self.bench.now, self.run(self.bench.light(name))["actual"]
        self.run(self.bench.set(name, level, on=on, fade_ms=fade_ms, wait=False))
        self.asked[name] = on, level
        for window in self.allowed[name]:
            window[1] = min(window[1], now + IN_FLIGHT_S)
        self.allowed[name] += [[now, now + fade_ms / 1000 + IN_FLIGHT_S, present], [now, float("inf"), level * on]]
        self.wait(pause)

    @rule(name=names, choice=st.integers(0, 99), channel=st.sampled_from([1, 9, 16]), pause=pauses)
    def toggle_a_fault(self, name, choice, channel, pause):
        chip = self.bench.chip(name)
        kind = chip.fault_kinds[choice % len(chip.fault_kinds)]
        fault = (name, kind, channel if chip.channel_count > 1 and kind in ("open", "short") else None)
        (chip.remove if fault in self.standing else chip.inject)(*fault[1:])
        self.standing ^= {fault}
        self.wait(pause)

    @rule(name=names, what=st.sampled_from(["brown_out", "brown_out", "unplug", "plug"]), pause=pauses)
    def disturb_power(self, name, what, pause):
        getattr(self.bench.chip(name), what)()
        self.wait(pause)

    @rule(every=st.sampled_from([0, 1, 2, 7]), error=st.sampled_from(ERRORS), applied=st.integers(0, 5), pause=pauses)
    def disturb_the_bus(self, every, error, applied, pause):
        failing = self.bench.bus()
        failing.fail_every, failing.fail_errno, failing.fail_after_bytes = every, error, applied
        self.wait(pause)

    @rule(conversion_s=st.sampled_from([0, 1]), busy_s=st.sampled_from([0, 0.035, 4]), pause=pauses)
    def disturb_the_sensor(self, conversion_s, busy_s, pause):
        sensor = self.bench.sim.sensors["/sys/heat"]
        sensor.conversion_s, sensor.busy_until = conversion_s, self.bench.now + busy_s
        self.wait(pause)

    @rule(how=st.sampled_from(["stop", "kill"]))
    def restart(self, how):
        # Flags that are on the wire at a kill are gone for any reader.
        while how == "kill" and self.flags_not_reported():
            self.wait(0.001)
        self.run(self.bench.restart(how))

    @rule()
    def clear(self):
        if self.asleep_since is None:
            self.run(self.bench.call("Hardware.ClearFaults"))

    @rule(pause=pauses)
    def sleep_or_wake(self, pause):
        with contextlib.suppress(VarlinkError):  # a chip is offline
            if self.asleep_since is None:
                self.asleep_since = math.inf
                self.run(self.bench.call("Hardware.Sleep"))
                self.asleep_since = self.bench.now
            else:
                self.asleep_since = None
                self.run(self.bench.call("Hardware.Wake"))
        self.wait(pause)

    @invariant()
    def nothing_shows_once_sleep_has_said_so(self):
        if self.asleep_since is not None and self.bench.now >= self.asleep_since:
            assert [name for name in NAMES if any(self.bench.chip(name).light)] == []

    def flags_not_reported(self):
        history = self.run(self.bench.history())
        return {(name, *flag) for name in NAMES for flag in self.bench.chip(name).flags_read} - history.keys()

    @invariant()
    def nothing_is_brighter_than_asked(self):
        changes, self.checked_until = self.bench.changes(self.checked_until), self.bench.now
        for name, _, time, level in changes:
            most = max((most for start, end, most in self.allowed[name] if start <= time <= end), default=0)
            if not self.shows_a_level_from_before_an_outage(name, time, level):
                assert level <= max(most / 100, 0.001 * bool(most)) + 1e-9, (name, time)

    def shows_a_level_from_before_an_outage(self, name, time, level):
        """A mended channel lights at what its chip holds, which is old while the chip or the daemon is out of reach."""
        was_asked = any(start <= time and level <= most / 100 + 1e-9 for start, _, most in self.allowed[name])
        written = any(abs(when - time) < 1e-9 and what != "enable off" for when, what in self.bench.chip(name).events)
        return was_asked and not written

    async def check_at_the_end(self):
        bench = self.bench
        bench.bus().fail_every = 0
        vars(bench.sim.sensors["/sys/heat"]).update(conversion_s=0, busy_until=0)
        for name, kind, channel in self.standing:
            bench.chip(name).remove(kind, channel)
        for name in NAMES:
            bench.chip(name).plug()
        await anyio.sleep(1)
        await bench.call("Hardware.Wake")
        await bench.call("Hardware.ClearFaults")
        await anyio.sleep(3.5)
        history = await bench.history()
        for name, (on, level) in self.asked.items():
            chip = bench.chip(name)
            assert chip.light == [approx(level * on / 100, abs=3e-4)] * chip.channel_count, name
            assert {(name, *flag) for flag in chip.flags_read} <= history.keys()
            assert not chip.misuses
        self.nothing_is_brighter_than_asked()


TestConvergence = Convergence.TestCase
TestConvergence.settings = settings(max_examples=40, stateful_step_count=30)
