"""The over-voltage threshold, against the output below it and the switch's rating above it."""

from collections.abc import Iterator

from ledd.settings.checks.ratings import BoostRatings
from ledd.settings.circuit import SWITCH_RATING_V, BoostSettings, ResistorBoostSettings

# Multiples of the output. The MPQ3387L's datasheet, the only one to advise, asks for 1.1 to 1.2.
LEAST_MARGIN, ADVISED_MARGIN, MOST_MARGIN = 1.1, 1.2, 1.3


def ovp_warnings(chip: BoostSettings, ratings: BoostRatings) -> Iterator[str]:
    if not (ovp_v := chip.actual_ovp_v):
        return
    if chip.output_v:
        yield from _margin_warnings(ovp_v, chip.output_v, ratings)
    if chip.is_sepic:
        return
    if (highest_v := ovp_v * (1 + ratings.ovp_tolerance)) > SWITCH_RATING_V:
        yield f"OVP at {ovp_v:.1f} V may trip as late as {highest_v:.1f} V, above the switch's {SWITCH_RATING_V} V"
    if chip.supply_v and chip.supply_v >= ovp_v:
        yield f"OVP at {ovp_v:.1f} V is tripped by the {chip.supply_v:g} V input alone"
    if chip.supply_v and isinstance(chip, ResistorBoostSettings):
        pin_v = chip.supply_v * chip.ovp_pin_v / ovp_v
        if pin_v < ratings.ovp_pin_start_v:
            yield (
                f"the input puts {pin_v * 1000:.0f} mV on the OVP pin, and the converter starts only above "
                f"{ratings.ovp_pin_start_v * 1000:.0f} mV"
            )


def _margin_warnings(ovp_v: float, output_v: float, ratings: BoostRatings) -> Iterator[str]:
    least_v = LEAST_MARGIN * output_v
    choice_v = min((each for each in ratings.ovp_choices_v if each >= least_v), default=None)
    remedy = f"use ovp_v = {choice_v:g}" if choice_v else f"use {least_v:.1f} to {ADVISED_MARGIN * output_v:.1f} V"
    if ratings.ovp_choices_v and not choice_v:
        # No setting has the full margin, so the highest will do as long as its tolerance clears the output.
        top_v = max(ratings.ovp_choices_v)
        least_v = max(top_v, output_v / (1 - ratings.ovp_tolerance))
        remedy = f"use ovp_v = {top_v:g}" if least_v == top_v else "use shorter strings"
    elif least_v * (1 + ratings.ovp_tolerance) > SWITCH_RATING_V:
        remedy = "use shorter strings"
    if ovp_v < least_v:
        yield f"OVP at {ovp_v:.1f} V has too little margin for the {output_v:.1f} V output: {remedy}"
    elif ovp_v > MOST_MARGIN * output_v and ovp_v != choice_v:
        yield f"OVP at {ovp_v:.1f} V is far above the {output_v:.1f} V output, and an open string reaches it: {remedy}"
