"""Gains that even out each light."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from ledd.calibration.plausibility import FARTHEST_RATIO, by_primary
from ledd.calibration.readings import Channel, listed
from ledd.calibration.spots import name_of
from ledd.client.types import Gain

NOTICEABLE_MISMATCH = 0.02


@dataclass(frozen=True)
class Evened:
    """The report on one light. Uniformity is the dimmest channel as a percentage of the brightest."""

    light: str
    primary: str | None
    channels: int
    unmeasured: int
    uniformity_before: float
    uniformity_after: float  # predicted, not measured
    light_kept: float  # the mean gain, in percent


def even_out(
    luminances: Mapping[Channel, float], present: Sequence[Gain], *, refine: bool
) -> tuple[dict[Channel, float], list[Evened], list[str]]:
    """Finds the gains that dim each light's channels to its dimmest one, with a report and warnings.

    Each primary is evened out by itself. With `refine`, the luminances were measured with the present gains, and
    otherwise with none.
    """
    gains: dict[Channel, float] = {}
    report, warnings = [], []
    for (light, primary), rows in by_primary(present).items():
        old_gains = {channel: row["gain"] or 1 for channel, row in rows.items()}
        measured = {channel: luminances[channel] for channel in rows if channel in luminances}
        if not measured:
            continue
        raw = {channel: value / (old_gains[channel] if refine else 1) for channel, value in measured.items()}
        dimmest = min(raw.values())
        others_level = _level_of_those_left_out(raw, old_gains) or dimmest
        level = min(dimmest, others_level)
        if len(measured) == 1 < len(rows):
            warnings.append(f"{listed([*measured])} has no other reading to be matched to, so its gain stays")
        elif (mismatch := 1 - level / max(dimmest, others_level)) > NOTICEABLE_MISMATCH:
            warnings.append(_mismatch_warning(name_of(light, primary), mismatch, is_matched=others_level < dimmest))
        own = {channel: max(round(level / value, 6), 1e-6) for channel, value in raw.items()}
        before, after = [*measured.values()], [raw[channel] * gain for channel, gain in own.items()]
        uniformities = [round(100 * min(values) / max(values), 2) for values in (before, after)]
        kept = round(100 * sum(own.values()) / len(own), 2)
        report.append(Evened(light, primary, len(own), len(rows) - len(own), uniformities[0], uniformities[1], kept))
        gains |= own
    return gains, report, warnings


def _level_of_those_left_out(raw: Mapping[Channel, float], old_gains: Mapping[Channel, float]) -> float | None:
    """If an earlier calibration has matched them to the measured channels: what most of those give with its gains.

    It has if it dimmed some of both, or all that are measured: its dimmest channel is then among the others.
    """
    left_out = [gain for channel, gain in old_gains.items() if channel not in raw]
    dimmed = [old_gains[channel] < 1 for channel in raw]
    level = median(value * old_gains[channel] for channel, value in raw.items())
    is_plausible = level > min(raw.values()) / FARTHEST_RATIO  # not so after a dead LED was forced
    return level if left_out and any(dimmed) and (min(left_out) < 1 or all(dimmed)) and is_plausible else None


def _mismatch_warning(name: str, mismatch: float, *, is_matched: bool) -> str:
    measured, percent = f"the measured channels of {name}", f"{100 * mismatch:.0f} %"
    if is_matched:
        return f"{measured} stay {percent} lower than they need, to match those left out: a reset first would end that"
    return f"{measured} end {percent} dimmer than those left out: measure all of them"
