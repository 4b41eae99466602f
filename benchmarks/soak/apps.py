"""One app for each light. It works out from docs/lights.md what the LEDs must show, and tells the judge."""

import random

from benchmarks.soak import layout
from benchmarks.soak.caller import Caller
from benchmarks.soak.layout import Led
from benchmarks.soak.rig import Rig
from benchmarks.soak.tally import Breach, Tally, Work

ADOPTION_S = 0.5  # for a new daemon to take over every chip


class App:
    def __init__(self, light: str, caller: Caller, rig: Rig, tally: Tally) -> None:
        self._light, self._leds = light, layout.LIGHTS[light]
        self._caller, self._rig, self._tally = caller, rig, tally
        self._rng = random.Random(light)

    def _reach(self, asked: dict[Led, float], work: Work) -> None:
        judge, chips = self._rig.leds, {chip for chip, _ in asked}

        def settle() -> bool:
            with self._rig.lock:
                if judge.settle(asked):
                    self._tally.count(work)
                    return True
                # A dark light whose LEDs are all broken is not waited for: its fault needs light to heal.
                return judge.broken >= asked.keys() and not any(asked.values())

        if not self._caller.until(settle, lambda: self._rig.is_calm(chips) and bool(judge.astray(asked))):
            led = next(iter(judge.astray(asked) or asked))
            self._tally.breach(Breach.UNREACHED, f"{led[0]}:{led[1]} at {judge.level(led):.2%}, not {asked[led]:.2%}")

    def _rest(self) -> None:
        """Lasts through a restart that begins meanwhile, so that the LEDs are held to their level all through it."""
        connections = self._caller.connections
        self._caller.rest(self._rng.uniform(0, 1.5))
        self._caller.ping()
        if self._caller.connections != connections:
            self._caller.rest(ADOPTION_S)


class Dimmer(App):
    """Sets frames, levels and holds, and now and then hangs up."""

    _brightness = 0.0
    _frame: list[float] | None = None

    def turn(self) -> None:
        self._rest()
        if self._rng.random() < 0.2:
            self._hold()
        else:
            self._set()
        asked = self._levels(self._brightness, self._frame)
        asked_ma = layout.CHANNEL_MA * sum(asked.values())
        if self._light == layout.SUPPLY_LIGHT and asked_ma > layout.SUPPLY_LIMIT_MA:
            limited = {led: level * layout.SUPPLY_LIMIT_MA / asked_ma for led, level in asked.items()}
            self._reach(limited, Work.LIMITED_LEVELS)
        else:
            self._reach(asked, Work.LEVELS)

    def _levels(self, brightness: float, frame: list[float] | None) -> dict[Led, float]:
        return {led: brightness / 100 * (frame[at] / 100 if frame else 1) for at, led in enumerate(self._leds)}

    def _set(self) -> None:
        rng = self._rng
        # A dark spell tempts the daemon to heal a fault without evidence.
        brightness = 0 if self._brightness and rng.random() < 0.2 else rng.uniform(10, 80)
        frame = [rng.uniform(30, 100) for _ in self._leds] if len(self._leds) > 1 else None
        fade_ms = rng.choice([0, 100, 800])
        # The board alone cannot tell that these have ended: a chip that has reset is dark too, and at the supply's
        # limit the picture before looks the same.
        wait = not brightness or self._light == layout.SUPPLY_LIGHT or rng.random() < 0.5
        with self._rig.lock:
            self._rig.leds.may_move(self._levels(max(self._brightness, brightness), frame))
        if frame:
            self._caller.ask(lambda client: client.set_frame(self._light, frame))
        self._caller.ask(lambda client: client.set(self._light, brightness, fade_ms=fade_ms, wait=wait))
        self._caller.rest(0 if wait else fade_ms / 1000)
        self._brightness, self._frame = brightness, frame

    def _hold(self) -> None:
        pattern = self._rng.choice([None, "blink", "breathe"])
        with self._rig.lock:
            self._rig.leds.may_dim(self._leds)
        hold = self._caller.ask(lambda client: client.hold(self._light, self._brightness / 2, pattern=pattern))
        connections = self._caller.connections
        self._caller.rest(self._rng.uniform(0, 1))
        if self._rng.random() < 0.3:
            self._caller.hang_up()
        else:  # a kill has ended the hold already
            self._caller.ask(lambda client: self._caller.connections == connections and client.release(hold))
        # The hold's writes may still be on their way, and would then look like an unasked change.
        self._caller.ask(lambda client: client.set(self._light, self._brightness, wait=True))


class SensorTurner(App):
    """Changes what the sensor of its light reads."""

    def __init__(self, light: str, caller: Caller, rig: Rig, tally: Tally) -> None:
        super().__init__(light, caller, rig, tally)
        sensor, self._percents = layout.FOLLOWERS[light]
        self._sensor = rig.board.sensor(*sensor)
        self._asked = self._turn_to(next(iter(self._percents)))

    def turn(self) -> None:
        self._reach(self._asked, Work.SENSOR_LEVELS)
        self._rest()
        # Only to another level, since nothing on the board would tell when the daemon has taken an equal one.
        present = self._percents[self._sensor.value]
        self._asked = self._turn_to(self._rng.choice([it for it in self._percents if self._percents[it] != present]))

    def _turn_to(self, reading: float | None) -> dict[Led, float]:
        asked = dict.fromkeys(self._leds, self._percents[reading] / 100)
        with self._rig.lock:
            self._rig.leds.may_move(asked)
            self._sensor.value = reading
        return asked
