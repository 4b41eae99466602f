"""Drives an MPQ3387L. Unlike the other parts, it wants its PWM signal before its enable pin."""

from ledd.chips.driver import Steps, Wanted
from ledd.chips.pins_only import PinsOnlyDriver


class Mpq3387l(PinsOnlyDriver):
    settle_s = 0.0
    judging_s = 0.1

    def start(self, wanted: Wanted) -> Steps:
        self.claim()
        self._pwm.release()
        if self._used:
            yield from self._power_up()
        else:
            self._power_down()
        self._note_configured()
        return wanted()[0]

    def stop(self) -> None:
        try:
            self._power_down()
        finally:
            self._pwm.stop()
