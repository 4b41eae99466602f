"""The dies that a measurement stores, in the unit of the stored ones that they join."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from ledd.calibration.plausibility import by_primary
from ledd.calibration.readings import Channel, Color
from ledd.calibration.uniformity import NOTICEABLE_SHARE, agreed
from ledd.client.types import Die, Gain


class _Primary(NamedTuple):
    """One primary of a true-colour light."""

    read: set[Channel]
    stored: dict[Channel, Die]
    ratios: list[float]  # of a stored luminance to its new reading
    has_colors: bool


def as_die(color: Color, luminance: float) -> Die:
    return {"x": color.x, "y": color.y, "luminance": luminance, "celsius": color.celsius}


def measured_dies(
    luminances: Mapping[Channel, float], colors: Mapping[Channel, Color], present: Sequence[Gain]
) -> tuple[dict[Channel, Die], list[str]]:
    """Gives warnings too. The mix goes by a stored die's luminance, so that also follows a reading with no colour."""
    lights: dict[str, list[_Primary]] = {}
    for (light, _), rows in by_primary([each for each in present if each["led"]]).items():
        read, stored = rows.keys() & luminances.keys(), {it: die for it, row in rows.items() if (die := row["die"])}
        ratios = [stored[it]["luminance"] / luminances[it] for it in read & stored.keys()]
        lights.setdefault(light, []).append(_Primary(read, stored, ratios, not read.isdisjoint(colors)))

    dies, warnings = {channel: as_die(color, luminances[channel]) for channel, color in colors.items()}, []
    for light, primaries in lights.items():
        if all(each.stored.keys() <= colors.keys() for each in primaries if each.ratios):
            warnings += _warnings_of_a_shift(light, primaries)
            continue
        shared_factor = _factor_of_light(primaries)
        for each in primaries:
            factor = median(each.ratios) if each.ratios and not each.has_colors else shared_factor
            for channel in each.read:
                if die := dies.get(channel) or each.stored.get(channel):
                    dies[channel] = {**die, "luminance": luminances[channel] * factor}
    return dies, warnings


def _factor_of_light(primaries: list[_Primary]) -> float:
    """Readings with colours may be of new LEDs, so only a clear majority of those can tell another unit."""
    if colorless := [ratio for each in primaries if not each.has_colors for ratio in each.ratios]:
        return median(colorless)
    ratios = [ratio for each in primaries for ratio in each.ratios]
    return (len(ratios) > 1 and agreed(ratios)) or 1


def _warnings_of_a_shift(light: str, primaries: list[_Primary]) -> list[str]:
    """For whole primaries that are replaced as they were read, while others stay."""
    ratios = [ratio for each in primaries for ratio in each.ratios]
    if not ratios or all(each.ratios for each in primaries if each.stored):
        return []
    if NOTICEABLE_SHARE <= (share := 1 / median(ratios)) <= 1 / NOTICEABLE_SHARE:
        return []
    return [
        f"the measured dies of {light} read {100 * share:.0f} % of the stored ones, which shifts its colours: "
        "if the unit or the level has changed, measure its other primaries too"
    ]
