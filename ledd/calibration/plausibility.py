"""Finds the readings and gains that are more likely a fault or a slip than a difference between LEDs."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median_high

from ledd.calibration.readings import Channel, label
from ledd.calibration.spots import PRIMARIES
from ledd.client.types import Die, Gain

# From the median. A backlight's corners are at about half, and foot-lamberts are 3.4 times cd/m².
FARTHEST_RATIO = 3
# The daemon does not tell an LED's table, so primaries are held against the luminances of a usual LED, with leeway.
USUAL_LUMINANCE = {"r": 0.45, "g": 1.0, "b": 0.15, "w": 1.6}
FARTHEST_PRIMARY_RATIO = 6
# A median below this, and far below the brightest, is a camera's noise. It decides only which side is named.
NOISE_LUMINANCE = 10

Findings = dict[Channel, str]


def implausible_readings(luminances: Mapping[Channel, float], present: Sequence[Gain], *, refine: bool) -> Findings:
    """Holds each luminance, which is without its gain, against the others of its light and primary."""
    findings: Findings = {}
    verb = "would read, without its gain," if refine else "reads"
    for rows in by_primary(present).values():
        findings |= _outliers({it: luminances[it] for it in rows if it in luminances}, verb)
    return findings


def implausible_dies(gains: Mapping[Channel, float], dies: Mapping[Channel, Die], present: Sequence[Gain]) -> Findings:
    """Judges each true-colour light as it would be afterwards, since its weakest die limits every pixel's colours."""
    before, after = dict(_weak_dies({}, {}, present)), dict(_weak_dies(gains, dies, present))
    # What was forced earlier does not stand in the way of a table for other channels.
    return {channel: reason for channel, reason in after.items() if channel in gains or channel not in before}


def by_primary(present: Sequence[Gain]) -> dict[tuple[str, str | None], dict[Channel, Gain]]:
    groups: dict[tuple[str, str | None], dict[Channel, Gain]] = {}
    for each in present:
        if each["light"]:
            groups.setdefault((each["light"], each["primary"]), {})[each["chip"], each["channel"]] = each
    return groups


def _outliers(luminances: Mapping[Channel, float], verb: str) -> Findings:
    if not luminances:
        return {}
    usual, brightest = median_high(luminances.values()), max(luminances.values())
    if usual < NOISE_LUMINANCE and brightest > usual * FARTHEST_RATIO**2:  # most of the light is dead
        usual = median_high(it for it in luminances.values() if it > usual * FARTHEST_RATIO**2)
    peers = [it for it, value in luminances.items() if usual / FARTHEST_RATIO <= value <= usual * FARTHEST_RATIO]
    beside = f"{usual:g} of " + (label(peers[0]) if len(peers) == 1 else "the rest")
    findings = {}
    for channel, value in luminances.items():
        if value < usual / FARTHEST_RATIO:
            reason = f"under 1/{FARTHEST_RATIO} of the {beside}: is it dead, covered, or in another unit?"
        elif value > usual * FARTHEST_RATIO:
            reason = f"over {FARTHEST_RATIO} times the {beside}: is it glare or another unit, or are the rest dark?"
        else:
            continue
        findings[channel] = f"{label(channel)} {verb} {value:g}, {reason}"
    return findings


def _weak_dies(
    gains: Mapping[Channel, float], dies: Mapping[Channel, Die], present: Sequence[Gain]
) -> Iterator[tuple[Channel, str]]:
    """Of several reasons for a channel, the last is the most telling."""
    lights: dict[str, dict[str, dict[Channel, float]]] = {}
    for (light, primary), rows in by_primary([each for each in present if each["led"]]).items():
        measured = {it: die["luminance"] for it, row in rows.items() if (die := dies.get(it) or row["die"])}
        yield from _tiny_gains(light, {it: gains.get(it, row["gain"]) for it, row in rows.items()}, measured)
        yield from _outliers(measured, "has a die that measures").items()
        if measured and primary:
            lights.setdefault(light, {})[primary] = measured
    for light, primaries in lights.items():
        yield from _odd_primaries(light, primaries)


def _tiny_gains(
    light: str, gains: Mapping[Channel, float], measured: Mapping[Channel, float]
) -> Iterator[tuple[Channel, str]]:
    """As in the daemon's mix, a gain of 0 does not count, and the dies with no measurement count by their median."""
    usual_luminance = median_high([*measured.values()] or [1])
    usual_gain = median_high([gain for it, gain in gains.items() if gain and it not in measured] or [1])
    for channel, gain in gains.items():
        share = gain * measured[channel] / usual_luminance if channel in measured else max(gain, usual_gain)
        if gain and round(share * FARTHEST_RATIO, 3) < 1:
            effect = f"would dim the colours of all of {light} to as little as {100 * share:.2g} %"
            yield channel, f"{label(channel)} has a gain of {gain:g}, which {effect}"


def _odd_primaries(light: str, primaries: Mapping[str, Mapping[Channel, float]]) -> Iterator[tuple[Channel, str]]:
    medians = {primary: median_high(measured.values()) for primary, measured in primaries.items()}
    strengths = {primary: luminance / USUAL_LUMINANCE[primary] for primary, luminance in medians.items()}
    usual = median_high(strengths.values())
    for primary, strength in strengths.items():
        if not usual / FARTHEST_PRIMARY_RATIO <= strength <= usual * FARTHEST_PRIMARY_RATIO:
            others = ", ".join(f"{PRIMARIES[it]} {luminance:g}" for it, luminance in medians.items() if it != primary)
            for channel, luminance in primaries[primary].items():
                die = f"{label(channel)}, a {PRIMARIES[primary]} die of {light}, measures {luminance:g}"
                yield channel, f"{die} beside {others}: are all in one unit, and at one level?"
