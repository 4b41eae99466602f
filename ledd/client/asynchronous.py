"""The async client. It mirrors blocking.py."""

import os
from collections.abc import AsyncGenerator, Callable, Iterable, Mapping, Sequence
from contextlib import aclosing
from typing import Any, Self, cast

from ledd.client import arguments
from ledd.client.types import (
    Die,
    Easing,
    Fault,
    Gain,
    HardwareNews,
    Light,
    Listing,
    Mode,
    Pixels,
    Register,
    Report,
    SelfTestResult,
    Status,
)
from ledd.host.paths import find_socket
from ledd.varlink.async_connection import AsyncConnection


class AsyncClient:
    """One connection, on which calls take turns. A watch takes it over, so give that a client of its own.

    Cancelling a call closes the connection.
    """

    def __init__(self, connection: AsyncConnection) -> None:
        self.connection = connection

    @classmethod
    async def connect(cls, socket: str | os.PathLike[str] | None = None) -> Self:
        """The socket defaults to LEDD_SOCKET, then the system's daemon, then this user's simulated one."""
        return cls(await AsyncConnection.connect(socket or find_socket()))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Also ends this client's holds that have no timeout."""
        await self.connection.aclose()

    async def lights(self) -> list[Light]:
        return (await self.listing())["lights"]

    async def listing(self) -> Listing:
        return cast(Listing, await self.connection.call("io.ledd.Lights.List"))

    async def set(
        self,
        light: str,
        brightness: float | None = None,
        *,
        on: bool | None = None,
        color: str | None = None,
        auto: bool | None = None,
        fade_ms: int = 0,
        easing: Easing = "linear",
        wait: bool = False,
    ) -> None:
        change = {"on": on, "brightness": brightness, "color": color, "auto": auto}
        await self.connection.call(
            "io.ledd.Lights.Set", light=light, **change, fade_ms=fade_ms, easing=easing, wait=wait
        )

    async def step(
        self, light: str, by: float, *, fade_ms: int = 0, easing: Easing = "linear", wait: bool = False
    ) -> None:
        await self.connection.call("io.ledd.Lights.Step", light=light, by=by, fade_ms=fade_ms, easing=easing, wait=wait)

    async def set_frame(self, light: str, values: Sequence[float] | Iterable[Any], *, wait: bool = False) -> None:
        await self.connection.call("io.ledd.Lights.SetFrame", light=light, values=arguments.numbers(values), wait=wait)

    async def set_pixels(
        self,
        light: str,
        values: Iterable[Any] | None = None,
        *,
        colors: Iterable[Any] | None = None,
        fade_ms: int = 0,
        wait: bool = False,
    ) -> None:
        """Takes either percents or colours, in reading order or as rows. A colour is "#rrggbb" or three bytes."""
        pixels = {
            "values": None if values is None else arguments.numbers(values),
            "colors": None if colors is None else arguments.colors(colors),
        }
        await self.connection.call("io.ledd.Lights.SetPixels", light=light, **pixels, fade_ms=fade_ms, wait=wait)

    async def clear_frame(self, light: str, *, fade_ms: int = 0, wait: bool = False) -> None:
        await self.connection.call("io.ledd.Lights.ClearFrame", light=light, fade_ms=fade_ms, wait=wait)

    async def apply_scene(self, scene: str, *, fade_ms: int = 0, easing: Easing = "linear", wait: bool = False) -> None:
        await self.connection.call("io.ledd.Lights.ApplyScene", scene=scene, fade_ms=fade_ms, easing=easing, wait=wait)

    async def hold(
        self,
        light: str,
        brightness: float,
        *,
        priority: int = 50,
        color: str | None = None,
        pattern: str | None = None,
        timeout_ms: int | None = None,
        fade_ms: int = 0,
        easing: Easing = "linear",
        uniform: bool | None = None,
        mode: Mode | None = None,
        animation: str | None = None,
    ) -> int:
        look = {"brightness": brightness, "color": color, "pattern": pattern, "uniform": uniform, "mode": mode}
        times = {"timeout_ms": timeout_ms, "fade_ms": fade_ms, "easing": easing, "animation": animation}
        reply = await self.connection.call("io.ledd.Lights.Hold", light=light, priority=priority, **look, **times)
        return cast(int, reply["hold"])

    async def renew(self, hold: int, timeout_ms: int) -> None:
        await self.connection.call("io.ledd.Lights.Renew", hold=hold, timeout_ms=timeout_ms)

    async def release(self, hold: int, *, fade_ms: int = 0, easing: Easing = "linear") -> None:
        await self.connection.call("io.ledd.Lights.Release", hold=hold, fade_ms=fade_ms, easing=easing)

    async def watch_lights(self) -> AsyncGenerator[list[Light], None]:
        async with aclosing(self.connection.stream("io.ledd.Lights.Watch")) as replies:
            async for reply in replies:
                yield reply["lights"]

    async def watch_pixels(self) -> AsyncGenerator[list[Pixels], None]:
        async with aclosing(self.connection.stream("io.ledd.Lights.WatchPixels")) as replies:
            async for reply in replies:
                yield reply["lights"]

    async def status(self) -> Status:
        return cast(Status, await self.connection.call("io.ledd.Hardware.GetStatus"))

    async def report(self) -> Report:
        return cast(Report, await self.connection.call("io.ledd.Hardware.GetReport"))

    async def reload(self) -> None:
        await self.connection.call("io.ledd.Daemon.Reload")

    async def sleep(self) -> None:
        await self.connection.call("io.ledd.Hardware.Sleep")

    async def wake(self) -> None:
        await self.connection.call("io.ledd.Hardware.Wake")

    async def report_sensor(self, sensor: str, value: float) -> None:
        await self.connection.call("io.ledd.Hardware.ReportSensor", sensor=sensor, value=value)

    async def faults(self, chip: str | None = None) -> list[Fault]:
        reply = await self.connection.call("io.ledd.Hardware.GetFaults", chip=chip)
        return cast(list[Fault], reply["faults"])

    async def clear_faults(self, chip: str | None = None) -> None:
        await self.connection.call("io.ledd.Hardware.ClearFaults", chip=chip)

    async def self_test(self, on_progress: Callable[[float], object] = lambda percent: None) -> SelfTestResult:
        async with aclosing(self.connection.stream("io.ledd.Hardware.SelfTest")) as replies:
            async for reply in replies:
                on_progress(reply["progress"])
        return cast(SelfTestResult, reply)

    async def show_channel(
        self,
        chip: str,
        channel: int,
        percent: float,
        *,
        timeout_ms: int,
        only_light: bool = False,
        calibrated: bool = False,
    ) -> None:
        options = {"timeout_ms": timeout_ms, "only_light": only_light, "calibrated": calibrated}
        await self.connection.call(
            "io.ledd.Hardware.ShowChannel", chip=chip, channel=channel, percent=percent, **options
        )

    async def end_show(self) -> None:
        await self.connection.call("io.ledd.Hardware.EndShow")

    async def calibration(self) -> list[Gain]:
        reply = await self.connection.call("io.ledd.Hardware.GetCalibration")
        return cast(list[Gain], reply["gains"])

    async def set_calibration(
        self,
        gains: Mapping[tuple[str, int], float],
        dies: Mapping[tuple[str, int], Die] | None = None,
        *,
        dry_run: bool | None = None,
    ) -> None:
        """Takes both by (chip, channel). A die with no gain gets a gain of 1. `dry_run` only checks them."""
        rows = arguments.calibration(gains, dies)
        await self.connection.call("io.ledd.Hardware.SetCalibration", gains=rows, dry_run=dry_run)

    async def reset_calibration(self) -> None:
        await self.connection.call("io.ledd.Hardware.ResetCalibration")

    async def registers(self, chip: str) -> list[Register]:
        reply = await self.connection.call("io.ledd.Hardware.GetRegisters", chip=chip)
        return cast(list[Register], reply["registers"])

    async def watch_hardware(self, *, live: bool = False) -> AsyncGenerator[HardwareNews, None]:
        async with aclosing(self.connection.stream("io.ledd.Hardware.Watch", live=live)) as replies:
            async for reply in replies:
                yield cast(HardwareNews, reply)
