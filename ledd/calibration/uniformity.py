"""Gains that even out each light."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from ledd.calibration.plausibility import FARTHEST_RATIO, by_primary
from ledd.calibration.readings import Channel, listed
from ledd.calibration.spots import name_of
from ledd.client.types import Gain

AGREEMENT = 0.03  # between two readings of a sound LED
NOTICEABLE_SHARE = 0.75
_ADVICE = "measure the whole light"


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
        if len(measured) == 1 < len(rows):
            gains |= {channel: rows[channel]["gain"] for channel in measured}
            warnings.append(f"{listed([*measured])} has no other reading to be matched to, so its gain stays")
            continue
        raw = {channel: value / (old_gains[channel] if refine else 1) for channel, value in measured.items()}
        level, warning = _level(raw, old_gains, name_of(light, primary))
        warnings += [warning] if warning else []
        own = {channel: max(round(level / value, 6), 1e-6) for channel, value in raw.items()}
        before, after = [*measured.values()], [raw[channel] * gain for channel, gain in own.items()]
        uniformities = [round(100 * min(values) / max(values), 2) for values in (before, after)]
        kept = round(100 * sum(own.values()) / len(own), 2)
        report.append(Evened(light, primary, len(own), len(rows) - len(own), uniformities[0], uniformities[1], kept))
        gains |= own
    return gains, report, warnings


def agreed(values: Collection[float]) -> float | None:
    """What more than half of them are close to."""
    middle = median(values)
    return middle if 2 * sum(abs(it / middle - 1) <= AGREEMENT for it in values) > len(values) else None


def _level(raw: Mapping[Channel, float], old_gains: Mapping[Channel, float], name: str) -> tuple[float, str | None]:
    """The luminance to even out to, and a warning.

    Channels that are left out of a calibrated light give what the sound ones among the measured give with their gains.
    """
    dimmest, dimmed = min(raw.values()), {channel for channel, gain in old_gains.items() if gain < 1}
    if len(raw) == len(old_gains) or not dimmed:
        return dimmest, None
    others = agreed([value * old_gains[channel] for channel, value in raw.items()]) or 0.0
    measured = f"the measured channels of {name}"
    is_known = others > dimmest / FARTHEST_RATIO  # less is the level of a dead LED that was forced
    if not is_known or dimmed.isdisjoint(raw):
        return dimmest, f"{measured} may not match the rest: {_ADVICE}"
    if dimmest < others * (1 - AGREEMENT):
        return dimmest, f"{measured} end {100 - 100 * dimmest / others:.0f} % dimmer than the rest: {_ADVICE}"
    if others < dimmest * NOTICEABLE_SHARE:
        return others, f"{measured} keep {100 * others / dimmest:.0f} % of their light, to match the rest: {_ADVICE}"
    return min(dimmest, others), None
