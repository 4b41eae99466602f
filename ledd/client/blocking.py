"""The blocking client. asynchronous.py mirrors it."""

import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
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
from ledd.varlink.blocking_connection import BlockingConnection


class Client:
    """One connection, for one thread at a time. A watch takes the connection over, so give it a client of its own."""

    def __init__(self, socket: str | os.PathLike[str] | None = None, *, timeout_s: float | None = None) -> None:
        """The socket defaults to LEDD_SOCKET, then the system's daemon, then this user's simulated one."""
        self.connection = BlockingConnection(socket or find_socket(), timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Also ends this client's holds that have no timeout."""
        self.connection.close()

    def lights(self) -> list[Light]:
        return self.listing()["lights"]

    def listing(self) -> Listing:
        return cast(Listing, self.connection.call("io.ledd.Lights.List"))

    def set(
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
        self.connection.call("io.ledd.Lights.Set", light=light, **change, fade_ms=fade_ms, easing=easing, wait=wait)

    def step(self, light: str, by: float, *, fade_ms: int = 0, easing: Easing = "linear", wait: bool = False) -> None:
        self.connection.call("io.ledd.Lights.Step", light=light, by=by, fade_ms=fade_ms, easing=easing, wait=wait)

    def set_frame(self, light: str, values: Sequence[float] | Iterable[Any], *, wait: bool = False) -> None:
        self.connection.call("io.ledd.Lights.SetFrame", light=light, values=arguments.numbers(values), wait=wait)

    def set_pixels(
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
        self.connection.call("io.ledd.Lights.SetPixels", light=light, **pixels, fade_ms=fade_ms, wait=wait)

    def clear_frame(self, light: str, *, fade_ms: int = 0, wait: bool = False) -> None:
        self.connection.call("io.ledd.Lights.ClearFrame", light=light, fade_ms=fade_ms, wait=wait)

    def apply_scene(self, scene: str, *, fade_ms: int = 0, easing: Easing = "linear", wait: bool = False) -> None:
        self.connection.call("io.ledd.Lights.ApplyScene", scene=scene, fade_ms=fade_ms, easing=easing, wait=wait)

    def hold(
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
        reply = self.connection.call("io.ledd.Lights.Hold", light=light, priority=priority, **look, **times)
        return cast(int, reply["hold"])

    def renew(self, hold: int, timeout_ms: int) -> None:
        self.connection.call("io.ledd.Lights.Renew", hold=hold, timeout_ms=timeout_ms)

    def release(self, hold: int, *, fade_ms: int = 0, easing: Easing = "linear") -> None:
        self.connection.call("io.ledd.Lights.Release", hold=hold, fade_ms=fade_ms, easing=easing)

    def watch_lights(self) -> Generator[list[Light], None, None]:
        for reply in self.connection.stream("io.ledd.Lights.Watch"):
            yield reply["lights"]

    def watch_pixels(self) -> Generator[list[Pixels], None, None]:
        for reply in self.connection.stream("io.ledd.Lights.WatchPixels"):
            yield reply["lights"]

    def status(self) -> Status:
        return cast(Status, self.connection.call("io.ledd.Hardware.GetStatus"))

    def report(self) -> Report:
        return cast(Report, self.connection.call("io.ledd.Hardware.GetReport"))

    def reload(self) -> None:
        self.connection.call("io.ledd.Daemon.Reload")

    def sleep(self) -> None:
        self.connection.call("io.ledd.Hardware.Sleep")

    def wake(self) -> None:
        self.connection.call("io.ledd.Hardware.Wake")

    def report_sensor(self, sensor: str, value: float) -> None:
        self.connection.call("io.ledd.Hardware.ReportSensor", sensor=sensor, value=value)

    def faults(self, chip: str | None = None) -> list[Fault]:
        reply = self.connection.call("io.ledd.Hardware.GetFaults", chip=chip)
        return cast(list[Fault], reply["faults"])

    def clear_faults(self, chip: str | None = None) -> None:
        self.connection.call("io.ledd.Hardware.ClearFaults", chip=chip)

    def self_test(self, on_progress: Callable[[float], object] = lambda percent: None) -> SelfTestResult:
        for reply in self.connection.stream("io.ledd.Hardware.SelfTest"):
            on_progress(reply["progress"])
        return cast(SelfTestResult, reply)

    def show_channel(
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
        self.connection.call("io.ledd.Hardware.ShowChannel", chip=chip, channel=channel, percent=percent, **options)

    def end_show(self) -> None:
        self.connection.call("io.ledd.Hardware.EndShow")

    def calibration(self) -> list[Gain]:
        reply = self.connection.call("io.ledd.Hardware.GetCalibration")
        return cast(list[Gain], reply["gains"])

    def set_calibration(
        self,
        gains: Mapping[tuple[str, int], float],
        dies: Mapping[tuple[str, int], Die] | None = None,
        *,
        dry_run: bool | None = None,
    ) -> None:
        """Takes both by (chip, channel). A die with no gain gets a gain of 1. `dry_run` only checks them."""
        rows = arguments.calibration(gains, dies)
        self.connection.call("io.ledd.Hardware.SetCalibration", gains=rows, dry_run=dry_run)

    def reset_calibration(self) -> None:
        self.connection.call("io.ledd.Hardware.ResetCalibration")

    def registers(self, chip: str) -> list[Register]:
        reply = self.connection.call("io.ledd.Hardware.GetRegisters", chip=chip)
        return cast(list[Register], reply["registers"])

    def watch_hardware(self, *, live: bool = False) -> Generator[HardwareNews, None, None]:
        for reply in self.connection.stream("io.ledd.Hardware.Watch", live=live):
            yield cast(HardwareNews, reply)
