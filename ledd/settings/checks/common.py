"""The figures and checks that every part has."""

from collections.abc import Iterator

from ledd.settings.checks.ratings import Ratings
from ledd.settings.circuit import MAX_JUNCTION_C, DesignedSettings

MAX_OPERATING_C = 125

Figure = tuple[str, str]  # a name, and a value with its unit


def dimming_figure(chip: DesignedSettings, mode: str) -> Figure:
    return "dimming", f"{mode}, {chip.scale.full / chip.scale.lowest:,.0f}:1"


def resistor_figures(chip: DesignedSettings, string_ma: float) -> Iterator[Figure]:
    if drop_v := chip.resistor_v(string_ma):
        yield "series resistor", f"{drop_v:.2f} V, {drop_v * string_ma / 1000:.2f} W each"


def dissipation_figure(chip: DesignedSettings, ratings: Ratings, sinks_w: float) -> Figure:
    return "sinks' dissipation", f"{sinks_w:.2f} W of {_package_limit_w(chip, ratings):.2f} W"


def input_warnings(chip: DesignedSettings, ratings: Ratings, input_v: float | None) -> Iterator[str]:
    part = chip.model.upper()
    if input_v and input_v > ratings.max_input_v:
        yield f"the input of {input_v:g} V is above the {ratings.max_input_v:g} V that the {part} is rated for"
    if input_v and input_v < ratings.min_input_v:
        yield f"the input of {input_v:g} V is below the {ratings.min_input_v:g} V that the {part} needs"


def heat_warnings(chip: DesignedSettings, ratings: Ratings, sinks_w: float, switch_w: float = 0) -> Iterator[str]:
    if chip.ambient_c > MAX_OPERATING_C:
        yield f"{chip.ambient_c:g} °C is above the {MAX_OPERATING_C} °C that the {chip.model.upper()} is rated for"
    if sinks_w + switch_w > (limit_w := _package_limit_w(chip, ratings)):
        yield (
            f"the sinks {'and the switch ' if switch_w else ''}dissipate {sinks_w + switch_w:.2f} W at full light, "
            f"above the package's {limit_w:.2f} W at {chip.ambient_c:g} °C"
        )


def reads_as_shorted(sink_v: float, threshold_v: float) -> str:
    return f"the sinks see {sink_v:.2f} V and the short threshold is {threshold_v:.3g} V, so sound LEDs read as shorted"


def _package_limit_w(chip: DesignedSettings, ratings: Ratings) -> float:
    return (MAX_JUNCTION_C - chip.ambient_c) / ratings.theta_ja_c_per_w
