"""What an MPQ3364 adds to a boost driver: a SEPIC circuit, straps, and more voltage on its sinks when it is dim."""

from collections.abc import Iterator

from ledd.settings.checks import common
from ledd.settings.checks.boost import BoostCircuit
from ledd.settings.checks.straps import voltage_strap_warnings
from ledd.settings.mpq3364 import Mpq3364Settings

DEEP_DIMMING_US = 7  # with shorter pulses, the output is held at a share of OVP
DEEP_DIMMING_SHARE = 0.93
DIM_ANALOG_HEADROOM_V = 2


class Mpq3364Circuit(BoostCircuit):
    _chip: Mpq3364Settings

    def figures(self) -> Iterator[common.Figure]:
        if self._chip.is_sepic:
            assumed = ', assumed from the high input; if not, set topology = "boost"'
            yield "converter", "SEPIC" + ("" if self._chip.topology else assumed)
        yield from super().figures()

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        yield from self._dim_short_warnings()
        yield from voltage_strap_warnings(self._chip)

    def _dim_short_warnings(self) -> Iterator[str]:
        chip, threshold_v = self._chip, self._chip.actual_short_threshold_v
        if chip.actual_dimming == "analog":
            if chip.headroom_v < threshold_v <= DIM_ANALOG_HEADROOM_V:
                shorted = common.reads_as_shorted(DIM_ANALOG_HEADROOM_V, threshold_v)
                yield f"in analog dimming below 10 %, {shorted}: raise r_sth_kohm"
        elif chip.actual_ovp_v and chip.string_v and self._shortest_pulse_us < DEEP_DIMMING_US:
            output_v = DEEP_DIMMING_SHARE * chip.actual_ovp_v
            sink_v = output_v - chip.string_v - chip.resistor_v(chip.least_string_current_ma)
            if sink_v >= threshold_v:
                yield (
                    f"in deep dimming the output rises to {output_v:.1f} V, where "
                    f"{common.reads_as_shorted(sink_v, threshold_v)}: lower OVP, raise the threshold, "
                    f"or set min_on_time_us = {DEEP_DIMMING_US}"
                )

    @property
    def _shortest_pulse_us(self) -> float:
        chip = self._chip
        chopping_hz = chip.mixed_frequency_hz if chip.actual_dimming == "mixed" else chip.pwm.frequency_hz
        duty = chip.scale.lowest / chip.scale.full / chip.least_current_share
        return round(1e6 * duty / chopping_hz, 3)
