"""Pieces of board files."""

import json


def bus(name="main", hz=400_000, number=1):
    return f'[buses.{name}]\ndevice = "/dev/i2c-{number}"\nclock_hz = {hz}\n'


def pwm(channel=0, hz=200):
    return f'pwm = {{ chip = "/sys/class/pwm/pwmchip0", channel = {channel}, frequency_hz = {hz} }}\n'


def pins(name):
    return f'enable = {{ line = "{name}_EN" }}\nfault = {{ line = "{name}_FF" }}\n'


def sink(name="a", address=0x30, more="", on="main"):
    return f'[chips.{name}]\nmodel = "mpq3326a"\nbus = "{on}"\naddress = {address:#x}\nr_iset_kohm = 24\n{more}\n'


def mp3372(name="centre", more=""):
    return f'[chips.{name}]\nmodel = "mp3372"\nbus = "main"\naddress = 0x28\ncurrent_ma = 10\n{more}\n'


def mpq3364(name="cluster", more=""):
    return f'[chips.{name}]\nmodel = "mpq3364"\nbus = "main"\naddress = 0x3A\nr_iset_kohm = 24.9\n{pwm(0)}{more}\n'


def mpq3387l(name="mirror", more=""):
    return f'[chips.{name}]\nmodel = "mpq3387l"\nr_iset_kohm = 60.4\n{pwm(1, 2000)}{more}\n'


def light(name, *channels, curve="linear", more=""):
    return f"[lights.{name}]\nchannels = {json.dumps(channels or [name])}\ncurve = {json.dumps(curve)}\n{more}\n"


def wall(count=10, hz=400_000, chip="", more=""):
    """Chips m0, m1... as one linear light."""
    names = [f"m{i}" for i in range(count)]
    chips = "".join(sink(name, 0x30 + i, chip) for i, name in enumerate(names))
    return bus(hz=hz) + chips + light("wall", *names, more=more)


def single(part, more="", curve="linear", light_more=""):
    """One chip "x" as the light "x"."""
    return bus() + part("x", more=more) + light("x", curve=curve, more=light_more)


def rgb(more=""):
    """One pixel as the light "x"."""
    return bus() + sink("x") + light("x", "x:1-3", more='color_order = "rgb"\n' + more)


def supply(chips, limit_ma, more=""):
    return f"[supplies.v]\nchips = {chips}\nmax_current_ma = {limit_ma}\n{more}\n"


SELDOM = "engine.fault_poll_ms = 60000\n"
TWO_BUSES = bus() + bus("other", number=2) + sink("x") + sink("b", on="other")
HEAT = '[sensors.t]\nkind = "temperature"\ntimeout_ms = 600000\n'
PARTS = [sink, mp3372, mpq3364, mpq3387l]
I2C_PARTS = PARTS[:3]
