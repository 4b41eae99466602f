"""The soak's board: its file, and the same facts as plain data for the judges."""

import json
from pathlib import Path

Led = tuple[str, int]  # chip, and channel from 1

NOISY_BUSES = ("/dev/i2c-main", "/dev/i2c-side")
SMBUS = "/dev/i2c-smbus"
SMBUS_CHIP = "small"
PWM_DIMMED_MP3372 = "keys"

SUPPLY_CHIPS = ("c7", "c8", "c9")
SUPPLY_LIGHT = "wall"
SUPPLY_LIMIT_MA = 600
CHANNEL_MA = 50

LUX_SENSOR = ("light", "/sys/bus/iio/devices/iio:device0")
HEAT_SENSOR = ("temperature", "/sys/class/hwmon/hwmon0/temp1_input")
# For each light that follows a sensor: the sensor, and the percent of light at each reading. None is unreadable.
FOLLOWERS = {
    "ambient": (LUX_SENSOR, {0: 10, 500: 40, 20_000: 70, None: 50}),
    "derated": (HEAT_SENSOR, {60: 70, 80: 45, 100: 20, None: 20}),
}


def _leds(chip: str, first: int, count: int) -> list[Led]:
    return [(chip, channel) for channel in range(first, first + count)]


LIGHTS: dict[str, list[Led]] = {
    **{f"l{n}": _leds(f"c{n // 4}", n % 4 * 4 + 1, 4) for n in range(26)},
    "ambient": _leds("c6", 9, 4),
    "derated": _leds("c6", 13, 4),
    SUPPLY_LIGHT: [led for chip in SUPPLY_CHIPS for led in _leds(chip, 1, 16)],
    SMBUS_CHIP: _leds(SMBUS_CHIP, 1, 4),
    **{chip: _leds(chip, 1, 1) for chip in ("centre", PWM_DIMMED_MP3372, "cluster", "mirror")},
}


def board_file(state_dir: Path, endpoint: str) -> str:
    def sinks(name: str, bus: str, address: int) -> str:
        return f'chips.{name} = {{ model = "mpq3326a", bus = "{bus}", address = {address}, r_iset_kohm = 24'

    def pins(name: str) -> str:
        return f'enable.line = "{name}_EN", fault.line = "{name}_FF"'

    def pwm(channel: int, frequency_hz: int) -> str:
        return f'pwm = {{ chip = "/sys/class/pwm/pwmchip0", channel = {channel}, frequency_hz = {frequency_hz} }}'

    def follows(light: str) -> str:
        (kind, _), percents = FOLLOWERS[light]
        return f'sensor = "{kind}", points = {[[*point] for point in percents.items() if point[0] is not None]}'

    lights = "\n".join(
        f'lights.{name}.curve = "linear"\nlights.{name}.channels = {[f"{chip}:{channel}" for chip, channel in leds]}'
        for name, leds in LIGHTS.items()
    )
    plain_chips = "\n".join(f"{sinks(f'c{n}', 'main', 0x30 + n)} }}" for n in range(3, 9))
    return f"""
state_dir = "{state_dir}"
control.socket = "ledd.sock"
engine.frame_rate_hz = 30
opcua = {{ endpoint = "{endpoint}", allow_insecure = true, anonymous = "viewer" }}

buses.main = {{ device = "{NOISY_BUSES[0]}", clock_hz = 400_000 }}
buses.side = {{ device = "{NOISY_BUSES[1]}", clock_hz = 400_000 }}
buses.smbus = {{ device = "{SMBUS}", clock_hz = 400_000 }}

{sinks("c0", "main", 0x30)}, latch = true }}
{sinks("c1", "main", 0x31)}, latch = true }}
{sinks("c2", "main", 0x32)}, dimming = "hybrid" }}
{plain_chips}
{sinks("c9", "side", 0x39)} }}
{sinks(SMBUS_CHIP, "smbus", 0x30)} }}
chips.centre = {{ model = "mp3372", bus = "side", address = 0x28, current_ma = 20, strings = 6, {pins("CENTRE")} }}
chips.keys = {{ model = "mp3372", bus = "smbus", address = 0x28, current_ma = 10, {pwm(0, 200)}, {pins("KEYS")} }}
chips.cluster = {{ model = "mpq3364", bus = "main", address = 0x3A, r_iset_kohm = 24.9, {pwm(1, 200)}, {pins("DASH")} }}
chips.mirror = {{ model = "mpq3387l", r_iset_kohm = 60.4, {pwm(2, 2000)}, {pins("MIRROR")} }}

supplies.vled = {{ chips = {json.dumps(SUPPLY_CHIPS)}, max_current_ma = {SUPPLY_LIMIT_MA} }}
sensors.light = {{ kind = "light", path = "{LUX_SENSOR[1]}" }}
sensors.temperature = {{ kind = "temperature", path = "{HEAT_SENSOR[1]}" }}

{lights}
lights.ambient.ambient = {{ {follows("ambient")}, dim_ms = 500 }}
lights.derated.derate = {{ {follows("derated")} }}
lights.derated.initial = 100
"""
