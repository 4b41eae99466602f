"""The `Chips.*` nodes."""

from asyncua import ua

from ledd.control.wire import Parameters
from ledd.opcua import di
from ledd.opcua.space import DI, LEDD, Space, node_id

CHIP_TYPE = node_id("ChipType", LEDD)

_HEALTH = {
    "ok": di.DeviceHealth.NORMAL,
    "degraded": di.DeviceHealth.OFF_SPEC,
    "failed": di.DeviceHealth.FAILURE,
    "offline": di.DeviceHealth.FAILURE,
    "testing": di.DeviceHealth.CHECK_FUNCTION,
}


class Chips:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._chips: dict[str, _Chip] = {}
        space.add_type(di.DEVICE_TYPE, CHIP_TYPE, "ChipType", ua.ObjectTypeAttributes(IsAbstract=False))

    async def show_all(self, reply: Parameters) -> None:
        """Takes the first reply of a watch, which leaves out the faults that are gone."""
        for chip in self._chips.values():
            chip.active_faults.clear()
        await self.show_changes(reply)

    async def show_changes(self, reply: Parameters) -> None:
        for state in reply["chips"]:
            if state["name"] not in self._chips:
                self._chips[state["name"]] = _Chip(self._space, state)
            self._chips[state["name"]].state = state
        for fault in reply["faults"]:
            active = self._chips[fault["chip"]].active_faults
            (active.add if fault["active"] else active.discard)((fault["kind"], fault.get("channel")))
        for name in {state["name"] for state in reply["chips"]} | {fault["chip"] for fault in reply["faults"]}:
            await self._chips[name].show()


class _Chip:
    def __init__(self, space: Space, state: Parameters) -> None:
        self.state = state
        self.active_faults: set[tuple[str, int | None]] = set()  # kind and channel

        node = node_id(f"Chips.{state['name']}", LEDD)
        space.add_object(di.DEVICE_SET, node, state["name"], "An LED driver.", CHIP_TYPE)
        di.identify(space, node, "Monolithic Power Systems", state["model"].upper())
        self._health = space.add_variable(
            node,
            "DeviceHealth",
            "The chip's health, after NAMUR NE 107.",
            ua.Variant(0, ua.VariantType.Int32),
            data_type=di.DEVICE_HEALTH_ENUMERATION,
            namespace=DI,
        )
        dark = ua.Variant([0.0] * state["channels"], ua.VariantType.Double)
        sound = ua.Variant([False] * state["channels"], ua.VariantType.Boolean)
        self._output = space.add_variable(node, "Output", "Each channel's linear light in percent.", dark)
        self._open = space.add_variable(node, "Open", "Whether each channel's LEDs are open.", sound)
        self._short = space.add_variable(node, "Short", "Whether each channel's LEDs are shorted.", sound)

    async def show(self) -> None:
        await self._health.show(_HEALTH[self.state["health"]].value)
        await self._output.show([float(percent) for percent in self.state["output"]])
        await self._open.show(self._channels_with("open"))
        await self._short.show(self._channels_with("short", "short_to_ground"))

    def _channels_with(self, *kinds: str) -> list[bool]:
        faulty = {channel for kind, channel in self.active_faults if kind in kinds}
        if self.state["channels"] == 1:  # a boost driver's strings are all one channel
            return [bool(faulty)]
        return [channel in faulty for channel in range(1, self.state["channels"] + 1)]
