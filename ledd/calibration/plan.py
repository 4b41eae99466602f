"""What a table of gains or measurements changes on a unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median

from ledd.calibration.measured_dies import as_die, measured_dies
from ledd.calibration.plausibility import FARTHEST_RATIO, Findings, by_primary, implausible_dies, implausible_readings
from ledd.calibration.readings import Channel, Color, listed
from ledd.calibration.spots import name_of
from ledd.calibration.uniformity import Evened, even_out
from ledd.client.types import Die, Gain

SUSPICIOUS_UNIFORMITY_PERCENT = 50


@dataclass
class Plan:
    gains: dict[Channel, float] = field(default_factory=dict)
    dies: dict[Channel, Die] = field(default_factory=dict)
    lights: list[Evened] = field(default_factory=list)
    implausible: Findings = field(default_factory=dict)  # with any, the plan must not apply unless it is forced
    warnings: list[str] = field(default_factory=list)


def from_gains(gains: Mapping[Channel, float], colors: Mapping[Channel, Color], present: Sequence[Gain]) -> Plan:
    """For a table that was exported, whose dies have their luminance in a column of its own."""
    dies = {channel: as_die(color, color.intensity) for channel, color in colors.items() if color.intensity}
    plan = Plan(dict(gains), dies, implausible=implausible_dies(gains, dies, present))
    if unused := [channel for channel in colors if channel not in dies]:
        plan.warnings.append(f"x and y are not used for {listed(unused)}: beside a gain, they need an `intensity`")
    bare = gains.keys() - dies.keys()
    if kept := [it for row in present if row["die"] and (it := (row["chip"], row["channel"])) in bare]:
        plan.warnings.append(f"{listed(kept)} keep their measured colours, which the mix goes by: a reset removes them")
    for (light, primary), rows in by_primary(present).items():
        usual_gain = median(gains.get(channel, row["gain"]) for channel, row in rows.items())
        if usual_gain < 1 / FARTHEST_RATIO and not gains.keys().isdisjoint(rows):
            plan.warnings.append(
                f"the gains leave {name_of(light, primary)} about {100 * usual_gain:.2g} % of its light"
            )
    return plan


def from_measurements(
    luminances: Mapping[Channel, float], colors: Mapping[Channel, Color], present: Sequence[Gain], *, refine: bool
) -> Plan:
    """With `refine`, the luminances were measured with the present gains, and otherwise with none."""
    gains, report, warnings = even_out(luminances, present, refine=refine)
    applied = {(each["chip"], each["channel"]): each["gain"] or 1 for each in present} if refine else {}
    ungained = {channel: luminance / applied.get(channel, 1) for channel, luminance in luminances.items()}
    dies, die_warnings = measured_dies(ungained, colors, present)
    warnings += die_warnings
    # One bad reading gives all the others a tiny gain, so those are judged only once the readings pass.
    implausible = implausible_readings(ungained, present, refine=refine) or implausible_dies(gains, dies, present)
    warnings += [
        f"the dimmest channel of {name_of(each.light, each.primary)} is under half the brightest; check it"
        for each in report
        if each.uniformity_before < SUSPICIOUS_UNIFORMITY_PERCENT and not implausible
    ]
    return Plan(gains, dies, report, implausible, warnings)
