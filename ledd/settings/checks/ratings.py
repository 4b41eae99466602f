"""Each part's limits, from its datasheet's ratings and electrical characteristics."""

from dataclasses import dataclass, replace

from ledd.chips.mp3372 import registers as mp3372_registers
from ledd.settings.circuit import BoostSettings
from ledd.settings.mp3372 import Mp3372Settings


@dataclass(frozen=True)
class Ratings:
    min_input_v: float
    max_input_v: float
    max_output_v: float  # a sink that is off can see all of it
    theta_ja_c_per_w: float


@dataclass(frozen=True)
class BoostRatings(Ratings):
    max_duty_percent: float  # the guaranteed one
    guaranteed_limit_a: float
    typical_limit_a: float
    switch_ohm: float
    rectifier_ohm: float = 0  # an external diode does not heat the chip
    ovp_choices_v: tuple[float, ...] = ()  # empty where a divider sets it
    ovp_tolerance: float = 0
    ovp_pin_start_v: float = 0  # with less on the OVP pin, the chip takes its output for shorted


MPQ3326A = Ratings(min_input_v=4.5, max_input_v=16, max_output_v=22, theta_ja_c_per_w=42)

_BOOSTS = {
    "mp3372": BoostRatings(
        min_input_v=3,
        max_input_v=30,
        max_output_v=50,
        theta_ja_c_per_w=46,
        max_duty_percent=92,
        guaranteed_limit_a=2,
        typical_limit_a=2.5,
        switch_ohm=0.15,
        ovp_choices_v=tuple(mp3372_registers.OVP.values),
        ovp_tolerance=0.04,
    ),
    "mpq3364": BoostRatings(
        min_input_v=3.5,
        max_input_v=36,
        max_output_v=50,
        theta_ja_c_per_w=42,
        max_duty_percent=90,
        guaranteed_limit_a=4.5,  # both at 125 °C, since such a current heats the die
        typical_limit_a=5.5,
        switch_ohm=0.1,
        ovp_tolerance=0.05,
        ovp_pin_start_v=0.1,
    ),
    "mpq3387l": BoostRatings(
        min_input_v=3,
        max_input_v=25,
        max_output_v=45,
        theta_ja_c_per_w=42,
        max_duty_percent=90,
        guaranteed_limit_a=2,
        typical_limit_a=2.5,
        switch_ohm=0.18,
        ovp_tolerance=1.24 / 1.2 - 1,
        ovp_pin_start_v=0.08,
    ),
}


def boost_ratings(chip: BoostSettings) -> BoostRatings:
    ratings = _BOOSTS[chip.model]
    if isinstance(chip, Mp3372Settings):
        guaranteed_a = min(ratings.guaranteed_limit_a, chip.current_limit_a)  # the lower setting has no stated minimum
        ratings = replace(ratings, guaranteed_limit_a=guaranteed_a, typical_limit_a=chip.current_limit_a)
        if chip.is_synchronous:
            ratings = replace(ratings, max_duty_percent=91, rectifier_ohm=0.23)
    return ratings
