"""MPQ3387L: a boost driver with pins only."""

from collections.abc import Mapping
from typing import ClassVar

from ledd.sim.boost import BoostChip, Reaction


class Mpq3387l(BoostChip):
    model = "mpq3387l"
    strapped_modes = ("mixed", "pwm")

    _REACTIONS: ClassVar[Mapping[str, Reaction]] = {
        "open": Reaction(needs_light=True, flag=False),
        "short": Reaction(needs_light=True, flag=False),
        "all_open": Reaction(needs_light=True, stops=True, latches=True, flag=False),
        "short_to_ground": Reaction(stops=True, flag=False),
        "over_temperature": Reaction(stops=True, flag=False),
        "over_current": Reaction(flag=False),  # only a cycle-by-cycle limit on this part
        "over_voltage": Reaction(flag=False),
    }
    fault_kinds = tuple(_REACTIONS)

    @property
    def dimming_mode(self) -> str:
        return self.wiring.strapped_mode or "mixed"  # MIX has a pull-up

    def on_pwm(self, duty: float) -> None:
        if self.wiring.enable and self._enable_high and duty and not self._pin_duty:
            self._misuse("EN was high before the PWM signal began")
        super().on_pwm(duty)

    def _asked_light(self) -> float:
        # Both dimming modes average to the duty.
        return self._pin_duty
