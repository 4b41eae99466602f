"""Carries a tab's requests to the daemon."""

from typing import Any

import anyio

from ledd.client import AsyncClient, VarlinkError
from ledd.view import wording
from ledd.view.follower import PATIENCE_S, Follower, Visit

# All that the page may call, with the fields that it may give. With no timeout_ms, a hold cannot outlive its tab.
ALLOWED = {
    "io.ledd.Lights.Set": {"light", "on", "brightness", "color", "auto"},
    "io.ledd.Lights.ClearFrame": {"light"},
    "io.ledd.Lights.ApplyScene": {"scene", "fade_ms"},
    "io.ledd.Lights.Hold": {"light", "priority", "brightness", "animation"},
    "io.ledd.Lights.Release": {"hold"},
    "io.ledd.Hardware.ClearFaults": set(),
    "io.ledd.Hardware.ReportSensor": {"sensor", "value"},
    "io.ledd.Simulator.Inject": {"chip", "channel", "kind"},
    "io.ledd.Simulator.Remove": {"chip", "channel", "kind"},
    "io.ledd.Simulator.BrownOut": {"chip"},
    "io.ledd.Simulator.Unplug": {"chip"},
    "io.ledd.Simulator.Plug": {"chip"},
    "io.ledd.Simulator.SetSensor": {"sensor", "value"},
}


class Caller:
    """Has a connection of its own, so that closing a tab ends that tab's animations."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._client: AsyncClient | None = None
        self._visit: Visit | None = None

    async def call(self, method: str, parameters: dict[str, Any]) -> dict[str, Any]:
        """Returns the `result`, or else an `error` to tell by and a `refusal` to show."""
        if method not in ALLOWED or not parameters.keys() <= ALLOWED[method]:
            return {"error": "NotAllowed", "refusal": "the page may not ask for this"}
        try:
            with anyio.fail_after(PATIENCE_S):
                return {"result": await (await self._connected()).connection.call(method, **parameters)}
        except VarlinkError as error:
            return {"error": error.error, "refusal": wording.refusal(error)}
        except OSError:
            await self.aclose()
            return {"error": "Away", "refusal": "the daemon does not answer"}

    async def aclose(self) -> None:
        client, self._client = self._client, None
        if client:
            await client.close()

    async def _connected(self) -> AsyncClient:
        visit = self._follower.visit
        if visit is None:
            raise ConnectionError
        if self._client is None or visit != self._visit:
            await self.aclose()
            self._client, self._visit = await AsyncClient.connect(visit.socket), visit
        return self._client
