"""The `Lights.*` nodes."""

from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

import anyio
from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.control.async_connection import AsyncConnection
from ledd.control.wire import VarlinkError
from ledd.opcua.access import Role
from ledd.opcua.actions import Action, Argument
from ledd.opcua.errors import Refused
from ledd.opcua.space import LEDD, Space, child_id, node_id

FOLDER = node_id("Lights", LEDD)
LIGHT_TYPE = node_id("LightType", LEDD)
REPLY_TIMEOUT_S = 5.0

_ON = Argument("On", ua.VariantType.Boolean, "Whether the light is on; switching off keeps the brightness.")
_BRIGHTNESS = Argument("Brightness", ua.VariantType.Double, "Perceived brightness in percent, 0 to 100.", (0, 100))
_MILLISECONDS = Argument("Milliseconds", ua.VariantType.UInt32, "How long the fade takes.")

_STATUS_OF_ERROR = {
    "org.varlink.service.InvalidParameter": StatusCodes.BadOutOfRange,
    "org.varlink.service.PermissionDenied": StatusCodes.BadUserAccessDenied,
    "io.ledd.Lights.NoSuchLight": StatusCodes.BadNodeIdUnknown,
}


class Lights:
    def __init__(self, space: Space, socket_path: Path) -> None:
        self._space = space
        self._socket_path = socket_path
        self._lights: dict[str, _Light] = {}
        self._refreshing = anyio.Lock()
        base = node_id(ObjectIds.BaseObjectType)
        space.add_type(base, LIGHT_TYPE, "LightType", ua.ObjectTypeAttributes(IsAbstract=False))
        objects = node_id(ObjectIds.ObjectsFolder)
        space.add_object(objects, FOLDER, "Lights", "All lights.", node_id(ObjectIds.FolderType))

    async def refresh(self, connection: AsyncConnection) -> None:
        """The only source of values, one caller at a time, so that an older state never replaces a newer one."""
        async with self._refreshing:
            for state in (await connection.call("io.ledd.Lights.List"))["lights"]:
                name = state["name"]
                if name not in self._lights:
                    self._lights[name] = _Light(self._space, name, partial(self._set, name))
                light = self._lights[name]
                await light.on.show(state["on"])
                await light.brightness.show(float(state["brightness"]))
                await light.actual.show(float(state["actual"]))

    async def _set(self, name: str, **fields: Any) -> None:
        accepted = False
        try:
            # A connection of its own, because a client that goes away cancels the call, which closes it.
            with anyio.fail_after(REPLY_TIMEOUT_S):
                async with await AsyncConnection.connect(self._socket_path) as connection:
                    try:
                        await connection.call("io.ledd.Lights.Set", light=name, **fields)
                    except VarlinkError as error:
                        if error.error != "io.ledd.Lights.ChipOffline":  # with that one, the request stands
                            raise Refused(_STATUS_OF_ERROR.get(error.error, StatusCodes.BadDeviceFailure)) from None
                    accepted = True
                    await self.refresh(connection)  # the client's next read must see its write
        except OSError as error:
            if not accepted:
                late = isinstance(error, TimeoutError)
                raise Refused(StatusCodes.BadTimeout if late else StatusCodes.BadNoCommunication) from None


class _Light:
    def __init__(self, space: Space, name: str, set_light: Callable[..., Awaitable[None]]) -> None:
        switch = Action(Role.OPERATOR, (_ON,), lambda on: set_light(on=on))
        dim = Action(Role.OPERATOR, (_BRIGHTNESS,), lambda percent: set_light(brightness=percent))
        fade = Action(
            Role.OPERATOR,
            (_BRIGHTNESS, _MILLISECONDS),
            lambda percent, fade_ms: set_light(brightness=percent, fade_ms=fade_ms),
        )
        node = child_id(FOLDER, name)
        dark = ua.Variant(0.0)
        space.add_object(FOLDER, node, name, "Channels that dim together.", LIGHT_TYPE)
        self.on = space.add_variable(node, "On", _ON.description, ua.Variant(True), on_write=switch)
        self.brightness = space.add_variable(node, "Brightness", _BRIGHTNESS.description, dark, on_write=dim)
        self.actual = space.add_variable(node, "Actual", "The brightness now, in percent; it moves in a fade.", dark)
        space.add_method(node, "Fade", "Starts a fade to a brightness.", fade)
