"""Works out the next boot's first light, and keeps its cache up to date."""

import contextlib

from ledd.engine.engine import Engine
from ledd.first_light import cache
from ledd.first_light.plan import ChipPlan, Plan
from ledd.lights.derating import lowest_cap
from ledd.lights.light import Light
from ledd.settings.wiring import wire
from ledd.store.folder import StateFolder


class BootPlanKeeper:
    def __init__(self, engine: Engine, folder: StateFolder, journal_path: str, inputs: cache.Inputs) -> None:
        self._engine = engine
        self._folder = folder
        self._journal_path = journal_path
        self._inputs = inputs
        self._kept: object = None  # what the file was last made for

    async def keep(self) -> None:
        """Call after each look at the folder. Without the file, a boot only takes longer, so a failure is left."""
        sources = self._folder.identity, [(it.gains, it.pixels.measured) for it in self._engine.lights.values()]
        if sources != self._kept and self._folder.is_read(self._folder.calibration):
            plan = plan_boot(self._engine, self._journal_path)
            with contextlib.suppress(OSError):
                await self._folder.keep(cache.FILE_NAME, cache.encode(plan, self._inputs) if plan.chips else None)
                self._kept = sources


def plan_boot(engine: Engine, journal_path: str) -> Plan:
    board, chips_of, supplies_of = engine.board, engine.renderer.chips_of, engine.renderer.supplies_of
    lit = {light: _boot_look(light) for light in engine.lights.values() if light.settings.boot_brightness}
    shares = _supply_shares(engine, {light: levels for light, (_, levels) in lit.items()})
    levels = {name: [0.0] * chip.settings.channels for name, chip in engine.chips.items()}
    for light, (_, own) in lit.items():
        own = [level * shares[light] for level in own]
        own = light.pixels.keeping_hue(own) if light.settings.color_order else own
        for channel, level in zip(board.channels_of(light.name), own, strict=True):
            levels[channel.chip][channel.number - 1] = level

    started = {chip for light in lit for chip in chips_of[light]}
    for chip in list(started):  # one signal or enable line cannot be raised for only some of its chips
        started.update(chip.cascade, engine.renderer.same_signal.get(chip, ()))
    limited = {light for light in engine.lights.values() if supplies_of[light]}  # so none that is critical
    supplies = {supply for light in lit for supply in supplies_of[light] if len(supply.chips) > 1}
    drawing, wirings = {chip for light in limited for chip in chips_of[light]}, wire(board)
    sharing = {chip for supply in supplies for chip in supply.chips} & drawing
    for chip in sharing - started:  # darkening it must not lower an enable line that a lit chip has too
        if wirings[chip.name].enable in {wirings[each.name].enable for each in started}:
            wirings[chip.name] = wirings[chip.name]._replace(enable=None)
    chips = [chip for chip in engine.chips.values() if chip in started | sharing]
    return Plan(
        journal_path,
        {name: bus.device for name, bus in board.buses.items() if any(it.settings.bus_name == name for it in chips)},
        tuple(
            ChipPlan(
                it.name, wirings[it.name], it.scale.codes(levels[it.name]) if it in started else None, it in sharing
            )
            for it in chips
        ),
        {
            light.name: light.curve.brightness(lit[light][0] * shares[light]) if light in lit else 0.0
            for light in engine.lights.values()
            if light in lit or (light in limited and sharing & {*chips_of[light]})
        },
    )


def _boot_look(light: Light) -> tuple[float, list[float]]:
    """Its level, and that of each channel."""
    return light.first_levels(light.settings.boot_brightness, lowest_cap(light.settings))


def _supply_shares(engine: Engine, levels: dict[Light, list[float]]) -> dict[Light, float]:
    shares = dict.fromkeys(levels, 1.0)
    for supply in engine.supplies:
        plan, fed = supply.plan, [light for light in levels if supply in engine.renderer.supplies_of[light]]
        asked_ma = sum(
            level * plan.channel_ma.get(channel.chip, 0)
            for light in fed
            for channel, level in zip(engine.board.channels_of(light.name), levels[light], strict=True)
        )
        for light in fed if asked_ma > (room_ma := max(0.0, plan.budget_ma - plan.rounding_ma)) else ():
            shares[light] = min(shares[light], room_ma / asked_ma)
    return shares
