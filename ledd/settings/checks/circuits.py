"""Picks the checks for a part."""

from ledd.settings.checks.boost import BoostCircuit
from ledd.settings.checks.mpq3364 import Mpq3364Circuit
from ledd.settings.checks.sinks import SinkCircuit
from ledd.settings.mpq3326a import Mpq3326aSettings
from ledd.settings.mpq3364 import Mpq3364Settings
from ledd.settings.parts import AnyChip


def circuit_of(chip: AnyChip, used_channels: int) -> SinkCircuit | BoostCircuit:
    if isinstance(chip, Mpq3326aSettings):
        return SinkCircuit(chip, used_channels)
    return Mpq3364Circuit(chip) if isinstance(chip, Mpq3364Settings) else BoostCircuit(chip)
