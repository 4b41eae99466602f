"""The `Chips.*` nodes."""

from asyncua import ua
from asyncua.ua import VariantType
from asyncua.ua.status_codes import StatusCodes

from ledd.client.types import Chip, Gain, HardwareNews
from ledd.opcua.model import di
from ledd.opcua.model.daemon_link import DaemonLink
from ledd.opcua.model.instances import STALE, Family
from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.declarations import HOURS, PERCENT, Method, ObjectType, Scale, Value
from ledd.opcua.stack.space import Space

_HEALTH = {
    "ok": di.DeviceHealth.NORMAL,
    "degraded": di.DeviceHealth.OFF_SPEC,
    "failed": di.DeviceHealth.FAILURE,
    "offline": di.DeviceHealth.FAILURE,
    "testing": di.DeviceHealth.CHECK_FUNCTION,
}

CHIP_TYPE = ObjectType(
    "ChipType",
    "An LED driver.",
    (
        *di.IDENTIFICATION,
        di.HEALTH,
        Value("Location", VariantType.String, "Its bus and I2C address; empty without a bus.", is_property=True),
        Value("Detail", VariantType.String, "Why it is offline; otherwise empty."),
        Value("Output", VariantType.Double, "Each channel's linear light.", PERCENT, is_array=True),
        Value("Open", VariantType.Boolean, "Whether each channel's LEDs are open.", is_array=True),
        Value("Short", VariantType.Boolean, "Whether each channel's LEDs are shorted.", is_array=True),
        Value("Gain", VariantType.Double, "Each channel's calibration.", Scale("C62", "1", "one", 0, 1), is_array=True),
        Value("Light", VariantType.String, "Each channel's light; empty if it is unused.", is_array=True),
        Value("Resets", VariantType.UInt32, "How often its registers were repaired."),
        Value("Retries", VariantType.UInt32, "How often its converter was restarted since the daemon started."),
        Value("LitHours", VariantType.Double, "How long it has given light.", HOURS),
    ),
    (Method("ClearFaults", "Re-arms this chip if it has latched off.", Role.ENGINEER),),
    supertype=di.DEVICE_TYPE,
    has_events=True,
)


class Chips:
    def __init__(self, space: Space, actions: Actions, daemon: DaemonLink) -> None:
        self._states: dict[str, Chip] = {}
        self._active: dict[str, set[tuple[str, int | None]]] = {}  # each chip's faults, as kind and channel
        self._lights: dict[str, list[str]] = {}
        handlers = {"ClearFaults": lambda name: daemon.ask(lambda client: client.clear_faults(name))}
        space.declare(CHIP_TYPE)
        self.family = Family(space, actions, di.DEVICE_SET, "Chips", handlers)

    @property
    def unreachable_lights(self) -> set[str]:
        return {light for name in self._states if self.is_offline(name) for light in self._lights.get(name, ())}

    def is_offline(self, name: str) -> bool:
        return name in self._states and self._states[name]["health"] == "offline"

    async def show_all(self, news: HardwareNews) -> None:
        """Shows the full list of chips, after connecting to the daemon, whose board file may have changed."""
        self._states.clear()
        self._active = {chip["name"]: set() for chip in news["chips"]}
        await self.family.keep_only(self._active)
        for chip in news["chips"]:
            nodes = await self.family.ensure(chip["name"], CHIP_TYPE, length=chip["channels"])
            await nodes.show(
                **di.UNKNOWN_IDENTIFICATION,
                Manufacturer=ua.LocalizedText("Monolithic Power Systems"),
                Model=ua.LocalizedText(chip["model"].upper()),
                Location="" if chip["address"] is None else f"{chip['bus']}:{chip['address']:#04x}",
            )
        await self.show_changes(news)

    async def show_changes(self, news: HardwareNews) -> None:
        self._states |= {chip["name"]: chip for chip in news["chips"]}
        for fault in news["faults"]:
            active = self._active[fault["chip"]]
            (active.add if fault["active"] else active.discard)((fault["kind"], fault["channel"]))
        for name in {chip["name"] for chip in news["chips"]} | {fault["chip"] for fault in news["faults"]}:
            chip, nodes = self._states[name], self.family.members[name]
            await nodes.show(DeviceHealth=_HEALTH[chip["health"]].value, Detail=chip["detail"] or "")
            await nodes.show(
                STALE if self.is_offline(name) else StatusCodes.Good,
                Output=chip["output"],
                Open=self._channels_with(chip, "open"),
                Short=self._channels_with(chip, "short", "short_to_ground"),
            )

    async def show_counters(self, chips: list[Chip]) -> None:
        for chip in chips:
            if nodes := self.family.members.get(chip["name"]):
                await nodes.show(Resets=chip["resets"], Retries=chip["retries"], LitHours=round(chip["lit_hours"], 3))

    async def show_calibration(self, gains: list[Gain]) -> None:
        by_chip: dict[str, list[Gain]] = {}
        for gain in gains:
            by_chip.setdefault(gain["chip"], []).append(gain)
        self._lights = {name: [row["light"] or "" for row in rows] for name, rows in by_chip.items()}
        for name, rows in by_chip.items():
            if nodes := self.family.members.get(name):
                await nodes.show(Gain=[row["gain"] for row in rows], Light=self._lights[name])

    def _channels_with(self, chip: Chip, *kinds: str) -> list[bool]:
        faulty = {channel for kind, channel in self._active[chip["name"]] if kind in kinds}
        if chip["channels"] == 1:  # a boost driver's strings are all one channel
            return [bool(faulty)]
        return [channel in faulty for channel in range(1, chip["channels"] + 1)]
