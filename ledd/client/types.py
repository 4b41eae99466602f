"""The replies, as the .varlink files describe them."""

from typing import Literal, NotRequired, TypedDict

Easing = Literal["linear", "ease_in", "ease_out", "ease_in_out"]
Mode = Literal["replace", "at_most", "at_least"]


class Holder(TypedDict):
    hold: int
    priority: int
    brightness: float
    color: str | None
    pattern: str | None
    uid: int
    pid: int
    program: str | None
    mode: Mode
    animation: str | None


class Light(TypedDict):
    name: str
    channels: int
    on: bool
    brightness: float
    actual: float
    color: str | None
    auto: bool | None
    holds: list[Holder]
    has_frame: bool
    offline: bool
    critical: bool
    color_order: str | None
    columns: int
    rows: int
    set_color: str | None


class Pixels(TypedDict):
    name: str
    colors: list[str]


class Group(TypedDict):
    name: str
    lights: list[str]


class Listing(TypedDict):
    lights: list[Light]
    groups: list[Group]
    scenes: list[str]
    patterns: list[str]
    animations: list[str]
    color_animations: list[str]


class Chip(TypedDict):
    name: str
    model: str
    health: Literal["ok", "degraded", "failed", "offline", "testing"]
    resets: int
    retries: int
    lit_hours: float
    channels: int
    bus: str | None
    address: int | None
    output: list[float]
    detail: str | None


class Bus(TypedDict):
    name: str
    clock_hz: int
    frame_rate_hz: float
    load_percent: float
    skipped_frames: int
    errors: int


class Sensor(TypedDict):
    name: str
    kind: Literal["light", "temperature"]
    value: float | None
    detail: str | None


class Supply(TypedDict):
    name: str
    current_ma: float
    max_current_ma: float
    limiting: bool


class Status(TypedDict):
    chips: list[Chip]
    buses: list[Bus]
    sensors: list[Sensor]
    supplies: list[Supply]
    operating_hours: float
    notices: list[str]
    asleep: bool
    serial: str | None


class Fault(TypedDict):
    chip: str
    channel: int | None
    kind: str
    active: bool
    count: int
    first_seen: str
    last_seen: str


class HardwareNews(TypedDict):
    chips: list[Chip]
    faults: list[Fault]


class Verdict(TypedDict):
    chip: str
    channel: int | None
    verdict: Literal["pass", "open", "short", "failed", "untested"]


class SelfTestResult(TypedDict):
    passed: bool
    results: list[Verdict]
    progress: float
    serial: str | None
    time: str | None
    stored: bool


class PastSelfTest(TypedDict):
    passed: bool
    time: str
    results: list[Verdict]


class Moment(TypedDict):
    time: str
    operating_hours: float | None
    output_percent: float | None
    sensors: dict[str, float]


class RecordedFault(TypedDict):
    chip: str
    channel: int | None
    kind: str
    active: bool
    count: int
    first: Moment
    last: Moment


class Report(TypedDict):
    serial: str | None
    version: str
    board_file_sha256: str
    calibration_sha256: str
    calibrated: bool
    operating_hours: float
    self_test: PastSelfTest | None
    faults: list[RecordedFault]


class Die(TypedDict):
    x: float
    y: float
    luminance: float
    celsius: NotRequired[float | None]


class Gain(TypedDict):
    chip: str
    channel: int
    gain: float
    light: str | None
    position: int | None
    primary: str | None
    pixel: int | None
    led: str | None
    die: Die | None


class Field(TypedDict):
    name: str
    value: str


class Register(TypedDict):
    register: int | None
    value: int | None
    fields: list[Field]
