"""A converter's duty and currents at full light."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Converter:
    is_sepic: bool
    input_v: float
    output_v: float
    load_a: float
    efficiency: float
    switching_khz: float | None
    inductor_uh: float | None

    @property
    def duty(self) -> float:
        return self.output_v / (self.input_v + self.output_v) if self.is_sepic else 1 - self.input_v / self.output_v

    @property
    def switch_a(self) -> float:
        """The mean while the switch is on. A SEPIC's switch carries the currents of both inductors."""
        input_a = self.load_a * self.output_v / self.input_v / self.efficiency
        return input_a + self.load_a if self.is_sepic else input_a

    @property
    def ripple_a(self) -> float:
        """Peak to peak, in the switch, or 0 if it is unknown. A SEPIC counts with uncoupled inductors."""
        if not (self.switching_khz and self.inductor_uh):
            return 0
        each_a = 1000 * self.input_v * self.duty / self.switching_khz / self.inductor_uh
        return 2 * each_a if self.is_sepic else each_a

    @property
    def peak_a(self) -> float:
        is_continuous = self.ripple_a <= 2 * self.switch_a
        return self.switch_a + self.ripple_a / 2 if is_continuous else math.sqrt(2 * self.switch_a * self.ripple_a)

    @property
    def inductor_peak_a(self) -> float:
        """For a SEPIC, in the inductor that carries more."""
        if not self.is_sepic:
            return self.peak_a
        return max(self.switch_a - self.load_a, self.load_a) + self.ripple_a / 4

    @property
    def min_inductance_uh(self) -> float | None:
        """For continuous conduction. The three datasheets give the same equation, which is for a boost."""
        if self.is_sepic or not self.switching_khz:
            return None
        volts = self.efficiency * self.output_v * self.duty * (1 - self.duty) ** 2
        return 1000 * volts / (2 * self.switching_khz * self.load_a)

    def conduction_w(self, switch_ohm: float, rectifier_ohm: float) -> float:
        return self.switch_a * self.switch_a * (self.duty * switch_ohm + (1 - self.duty) * rectifier_ohm)
