"""An MPQ3326A's circuit: sinks that take whatever voltage the LEDs and their resistors leave."""

from collections.abc import Iterator

from ledd.chips.mpq3326a.registers import STH
from ledd.settings.checks import common
from ledd.settings.checks.ratings import MPQ3326A
from ledd.settings.checks.straps import ratio_strap_warnings
from ledd.settings.mpq3326a import Mpq3326aSettings

HEADROOM_V = 0.4


class SinkCircuit:
    def __init__(self, chip: Mpq3326aSettings, used_channels: int) -> None:
        self._chip = chip
        self._total_ma = chip.channel_current_ma * used_channels
        self._full_sink_v = self._sink_v(chip.channel_current_ma)
        self._sinks_w = max(0, self._full_sink_v or 0) * self._total_ma / 1000

    def figures(self) -> Iterator[common.Figure]:
        chip = self._chip
        yield "current", f"{chip.channel_current_ma:.1f} mA a channel, {self._total_ma:.0f} mA in all"
        yield common.dimming_figure(chip, f"{chip.dimming} at {chip.pwm_frequency_hz} Hz")
        yield "refresh output", f"{chip.actual_refresh_hz:.1f} Hz" if chip.refresh_code else "off"
        yield "short threshold", f"{chip.short_threshold_v} V"
        yield from common.resistor_figures(chip, chip.channel_current_ma)
        if self._full_sink_v is not None:
            yield "across a sink", f"{self._full_sink_v:.2f} V"
            yield common.dissipation_figure(chip, MPQ3326A, self._sinks_w)

    def warnings(self) -> Iterator[str]:
        chip = self._chip
        yield from common.input_warnings(chip, MPQ3326A, chip.vin_v)
        if chip.supply_v and chip.supply_v > MPQ3326A.max_output_v:
            yield f"a dark sink can see the LEDs' {chip.supply_v:g} V, above its rating of {MPQ3326A.max_output_v:g} V"
        if self._full_sink_v is not None and self._full_sink_v < HEADROOM_V:
            yield f"the supply leaves the sinks {self._full_sink_v:.2f} V, and they need {HEADROOM_V} V"
        yield from self._short_warnings()
        yield from common.heat_warnings(chip, MPQ3326A, self._sinks_w)
        yield from ratio_strap_warnings(chip)

    def _short_warnings(self) -> Iterator[str]:
        chip, threshold_v = self._chip, self._chip.short_threshold_v
        least_ma = chip.channel_current_ma / chip.current_code
        if (sink_v := self._full_sink_v or 0) >= threshold_v:
            can_raise = sink_v < max(STH.values)
            remedy = "raise short_threshold_v" if can_raise else "lower the supply, or add a series resistor"
            yield f"{common.reads_as_shorted(sink_v, threshold_v)}: {remedy}"
        elif chip.dimming == "hybrid" and (sink_v := self._sink_v(least_ma) or 0) >= threshold_v:
            yield (
                f"when hybrid dimming lowers the current through r_series_ohm to {least_ma:.2g} mA, "
                f'{common.reads_as_shorted(sink_v, threshold_v)}: use dimming = "pwm"'
            )

    def _sink_v(self, current_ma: float) -> float | None:
        chip = self._chip
        if not (chip.supply_v and chip.string_v):
            return None
        return round(chip.supply_v - chip.string_v - chip.resistor_v(current_ma), 6)  # 3.5 - 3.1 is to be 0.4
