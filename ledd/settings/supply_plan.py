"""The sums for one supply of a board."""

from dataclasses import dataclass

from ledd.settings.board import Board


@dataclass(frozen=True)
class SupplyPlan:
    max_current_ma: float
    channel_ma: dict[str, float]  # what one channel of each chip takes from the supply at full light
    counted: dict[str, tuple[bool, ...]]  # for each channel of each chip: False for that of a critical light
    critical_ma: float  # set aside at all times
    most_ma: float  # what the other lights can ask for
    rounding_ma: float  # the most that their channels gain by being rounded up

    @property
    def budget_ma(self) -> float:
        return self.max_current_ma - self.critical_ma


def plan_supply(board: Board, name: str) -> SupplyPlan:
    supply = board.supplies[name]
    chips = {each: board.chips[each] for each in supply.chips}
    channel_ma = {each: chip.supply_current_ma(supply.voltage_v) for each, chip in chips.items()}
    counted = {each: [True] * chip.channels for each, chip in chips.items()}
    critical_ma = most_ma = rounding_ma = 0.0
    for light_name, light in board.lights.items():
        for channel in board.channels_of(light_name):
            if chip := chips.get(channel.chip):
                dimmest = chip.scale.lowest / chip.scale.full
                full_ma = channel_ma[channel.chip] * max(light.max_output_percent / 100, dimmest)
                if light.critical:
                    counted[channel.chip][channel.number - 1] = False
                    critical_ma += full_ma
                else:
                    most_ma += full_ma
                    rounding_ma += channel_ma[channel.chip] * (
                        chip.scale.most_rounded_up if light.color_order else dimmest
                    )
    masks = {each: tuple(mask) for each, mask in counted.items()}
    return SupplyPlan(supply.max_current_ma, channel_ma, masks, critical_ma, most_ma, rounding_ma)
