"""A boost driver's circuit: a converter that holds its sinks at a fixed headroom."""

from collections.abc import Iterator

from ledd.settings.checks import common
from ledd.settings.checks.converter import Converter
from ledd.settings.checks.ovp import ovp_warnings
from ledd.settings.checks.ratings import boost_ratings
from ledd.settings.circuit import SWITCH_RATING_V, BoostSettings

INDUCTOR_MARGIN = 1.4  # of its rating over its peak current, in all three datasheets


class BoostCircuit:
    def __init__(self, chip: BoostSettings) -> None:
        self._chip, self._ratings, self._converter = chip, boost_ratings(chip), _converter_of(chip)

    def figures(self) -> Iterator[common.Figure]:
        chip, converter = self._chip, self._converter
        yield "current", f"{chip.string_current_ma:.1f} mA a string, {chip.channel_current_ma:.0f} mA in all"
        yield common.dimming_figure(chip, chip.actual_dimming)
        for name, value, unit in (
            ("switching", chip.actual_switching_khz, "kHz"),
            ("OVP", chip.actual_ovp_v, "V"),
            ("short threshold", chip.actual_short_threshold_v, "V"),
            ("output", chip.output_v, "V"),
            ("minimum inductance", converter.min_inductance_uh if converter else None, "µH"),
        ):
            if value:
                yield name, f"{value:.4g} {unit}"
        if converter:
            yield "duty cycle", f"{100 * converter.duty:.1f} % of {self._ratings.max_duty_percent:g} %"
            name = "peak current" if converter.ripple_a else "mean current"
            yield name, f"{converter.peak_a:.2f} A of {self._ratings.guaranteed_limit_a:g} A, in the switch"
        yield from common.resistor_figures(chip, chip.string_current_ma)
        if chip.output_v:
            yield common.dissipation_figure(chip, self._ratings, self._sinks_w)

    def warnings(self) -> Iterator[str]:
        chip, ratings, converter = self._chip, self._ratings, self._converter
        yield from common.input_warnings(chip, ratings, chip.supply_v)
        yield from self._output_warnings()
        yield from ovp_warnings(chip, ratings)
        if converter:
            yield from self._switch_warnings(converter)
            yield from self._inductor_warnings(converter)
        yield from self._short_warnings()
        switch_w = converter.conduction_w(ratings.switch_ohm, ratings.rectifier_ohm) if converter else 0
        yield from common.heat_warnings(chip, ratings, self._sinks_w, switch_w)

    def _output_warnings(self) -> Iterator[str]:
        chip, most_v = self._chip, self._ratings.max_output_v
        if chip.output_v and chip.output_v > most_v:
            yield f"the strings need {chip.output_v:.1f} V, above the {chip.model.upper()}'s {most_v:g} V output"
        highest_v = max(chip.output_v or 0, chip.actual_ovp_v or 0)
        if chip.is_sepic and chip.supply_v and chip.supply_v + highest_v > SWITCH_RATING_V:
            yield (
                f"a SEPIC's switch sees its input plus an output of up to {highest_v:.1f} V, so "
                f"{chip.supply_v + highest_v:.1f} V, above its rating of {SWITCH_RATING_V} V"
            )

    def _switch_warnings(self, converter: Converter) -> Iterator[str]:
        ratings = self._ratings
        if 100 * converter.duty > ratings.max_duty_percent:
            yield (
                f"{converter.input_v:g} V to {converter.output_v:.1f} V takes a duty cycle of "
                f"{100 * converter.duty:.1f} %, above the converter's {ratings.max_duty_percent:g} %"
            )
        if converter.peak_a > ratings.guaranteed_limit_a:
            typical = f" (guaranteed; typically {ratings.typical_limit_a:g} A)"
            yield (
                f"the inductor current {'peaks at' if converter.ripple_a else 'averages'} {converter.peak_a:.2f} A, "
                f"above the switch's limit of {ratings.guaranteed_limit_a:g} A"
                + (typical if ratings.typical_limit_a > ratings.guaranteed_limit_a else "")
            )

    def _inductor_warnings(self, converter: Converter) -> Iterator[str]:
        chip, least_uh, peak_a = self._chip, converter.min_inductance_uh, converter.inductor_peak_a
        if least_uh and chip.inductor_uh and chip.inductor_uh < least_uh:
            yield f"{chip.inductor_uh:g} µH is below the minimum inductance of {least_uh:.1f} µH"
        if chip.inductor_uh and not converter.switching_khz:
            yield "the inductance cannot be checked without r_freq_kohm"
        if chip.inductor_rating_a and chip.inductor_rating_a < INDUCTOR_MARGIN * peak_a:
            yield (
                f"an inductor rated for {chip.inductor_rating_a:g} A has too little margin for {peak_a:.2f} A: "
                f"use {INDUCTOR_MARGIN * peak_a:.2f} A or more"
            )

    def _short_warnings(self) -> Iterator[str]:
        chip, threshold_v = self._chip, self._chip.actual_short_threshold_v
        sink_v = self._sink_v(chip.string_current_ma)
        shorted = common.reads_as_shorted(sink_v, threshold_v) if sink_v >= threshold_v else None
        if chip.supply_v and chip.output_v and not self._converter:
            too_high = (
                f"the strings need {chip.output_v:.1f} V, and a boost cannot go below its {chip.supply_v:g} V input"
            )
            yield f"{too_high}; {shorted}" if shorted else too_high
        elif shorted:
            yield shorted
        if not shorted and (sink_v := self._sink_v(chip.least_string_current_ma)) >= threshold_v:
            yield (
                f"when dimming lowers the current through r_series_ohm to {chip.least_string_current_ma:.2g} mA, "
                f'{common.reads_as_shorted(sink_v, threshold_v)}: use "pwm" dimming'
            )

    def _sink_v(self, string_ma: float) -> float:
        """With equal strings. An input above what they need goes straight through a boost, to the sinks."""
        chip = self._chip
        if chip.is_sepic or not (chip.supply_v and chip.string_v):
            return chip.headroom_v
        return max(chip.headroom_v, chip.supply_v - chip.string_v - chip.resistor_v(string_ma))

    @property
    def _sinks_w(self) -> float:
        return self._sink_v(self._chip.string_current_ma) * self._chip.channel_current_ma / 1000


def _converter_of(chip: BoostSettings) -> Converter | None:
    """None if a voltage is unknown, or if a boost has nothing to step up."""
    if not (chip.supply_v and chip.output_v and (chip.is_sepic or chip.supply_v < chip.output_v)):
        return None
    return Converter(
        is_sepic=chip.is_sepic,
        input_v=chip.supply_v,
        output_v=chip.output_v,
        load_a=chip.channel_current_ma / 1000,
        efficiency=chip.efficiency_percent / 100,
        switching_khz=chip.actual_switching_khz,
        inductor_uh=chip.inductor_uh,
    )
