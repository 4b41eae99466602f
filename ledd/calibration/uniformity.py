"""Gains that even out each light."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ledd.calibration.readings import Channel
from ledd.client.types import Gain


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
) -> tuple[dict[Channel, float], list[Evened]]:
    """Finds the gains that dim each light's channels to its dimmest one. Each primary is evened out by itself.

    With `refine`, the luminances were measured with the present gains, and otherwise with none.
    """
    groups: dict[tuple[str, str | None], dict[Channel, float]] = {}
    for each in present:
        if each["light"]:
            groups.setdefault((each["light"], each["primary"]), {})[each["chip"], each["channel"]] = each["gain"]
    gains: dict[Channel, float] = {}
    report = []
    for (light, primary), old_gains in groups.items():
        measured = {channel: luminances[channel] for channel in old_gains if channel in luminances}
        if not measured:
            continue
        raw = {channel: value / (old_gains[channel] or 1 if refine else 1) for channel, value in measured.items()}
        dimmest = min(raw.values())
        own = {channel: max(round(dimmest / value, 6), 1e-6) for channel, value in raw.items()}
        before, after = [*measured.values()], [raw[channel] * gain for channel, gain in own.items()]
        uniformities = [round(100 * min(values) / max(values), 2) for values in (before, after)]
        kept = round(100 * sum(own.values()) / len(own), 2)
        report.append(
            Evened(light, primary, len(own), len(old_gains) - len(own), uniformities[0], uniformities[1], kept)
        )
        gains |= own
    return gains, report
