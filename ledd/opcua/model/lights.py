"""The `Lights.*` nodes."""

from collections.abc import Collection
from typing import Any

from asyncua.ua import VariantType
from asyncua.ua.status_codes import StatusCodes

from ledd.api.ranges import MAX_FADE_MS
from ledd.client.types import Light
from ledd.opcua.model.daemon_link import DaemonLink, Refresh
from ledd.opcua.model.instances import STALE, Family, Handlers
from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Actions, Argument
from ledd.opcua.stack.declarations import PERCENT, Method, ObjectType, Value
from ledd.opcua.stack.space import Space

FADE_TIME = Argument("Milliseconds", VariantType.UInt32, "How long the fade takes; 0 is at once.", (0, MAX_FADE_MS))

_BRIGHTNESS = Value(
    "Brightness", VariantType.Double, "The perceived brightness asked for.", PERCENT, writer=Role.OPERATOR
)

LIGHT_TYPE = ObjectType(
    "LightType",
    "Channels that dim together.",
    (
        Value("On", VariantType.Boolean, "Switching off keeps the brightness.", writer=Role.OPERATOR),
        _BRIGHTNESS,
        Value("Actual", VariantType.Double, "The brightness now, after fades, holds and limits.", PERCENT),
        Value("Held", VariantType.Boolean, "Whether a hold overrides what was asked for."),
        Value("HasFrame", VariantType.Boolean, "Whether an app's frame weights its channels."),
        Value("Color", VariantType.String, "The colour, as #rrggbb in sRGB.", writer=Role.OPERATOR, optional=True),
        Value("Auto", VariantType.Boolean, "Whether its sensor sets it.", writer=Role.OPERATOR, optional=True),
    ),
    (
        Method("Fade", "Starts a fade to a brightness.", Role.OPERATOR, (_BRIGHTNESS.argument, FADE_TIME)),
        Method("ClearFrame", "Ends a frame, so that the light is uniform.", Role.OPERATOR, ()),
    ),
)


class Lights:
    def __init__(self, space: Space, actions: Actions, daemon: DaemonLink, refresh: Refresh) -> None:
        self._daemon = daemon
        self._refresh = refresh
        handlers: Handlers = {
            "On": lambda name, on: self._set(name, on=on),
            "Brightness": lambda name, percent: self._set(name, brightness=percent),
            "Color": lambda name, color: self._set(name, color=color),
            "Auto": lambda name, auto: self._set(name, auto=auto),
            "Fade": lambda name, percent, fade_ms: self._set(name, brightness=percent, fade_ms=fade_ms),
            "ClearFrame": lambda name: daemon.ask(lambda client: client.clear_frame(name), then=refresh),
        }
        space.declare(LIGHT_TYPE)
        self.family = Family(space, actions, space.add_folder("Lights", "All lights."), "Lights", handlers)

    async def show(self, lights: list[Light], unreachable: Collection[str]) -> None:
        """`unreachable` names the lights that have a chip offline."""
        await self.family.keep_only({light["name"] for light in lights})
        for light in lights:
            extras = {"Color": light["color"], "Auto": light["auto"]}
            extras = {name: value for name, value in extras.items() if value is not None}
            # The daemon reports no colour while a frame or a hold covers it. Color then keeps its last value.
            options = {*extras, "Color"} if light["color_order"] else set(extras)
            nodes = await self.family.ensure(light["name"], LIGHT_TYPE, options)
            await nodes.show(On=light["on"], Brightness=light["brightness"], Held=bool(light["holds"]), **extras)
            await nodes.show(HasFrame=light["has_frame"])
            await nodes.show(STALE if light["name"] in unreachable else StatusCodes.Good, Actual=light["actual"])

    async def _set(self, name: str, **change: Any) -> None:
        await self._daemon.ask(lambda client: client.set(name, **change), then=self._refresh)
