"""Strap resistors that select one thing at their nominal value, and may select another on a real board."""

from collections.abc import Iterator

from ledd.settings.mpq3326a import Mpq3326aSettings
from ledd.settings.mpq3364 import ADDRESS_WINDOWS_V, MODE_WINDOWS_V, STRAP_V_PER_KOHM, Mpq3364Settings

SOURCE_TOLERANCE_PERCENT = 5  # assumed: the MPQ3364's datasheet gives its 18 µA no limits


def ratio_strap_warnings(chip: Mpq3326aSettings) -> Iterator[str]:
    if not chip.r_addr_kohm:
        return
    ratio, tolerance = chip.r_addr_kohm / chip.r_iset_kohm, chip.resistor_tolerance_percent / 100
    middle, spread = round(ratio, 1), (1 + tolerance) / (1 - tolerance)  # the two resistors may err in opposite ways
    if boundary := _crossed(ratio / spread, ratio * spread, (middle - 0.05, middle + 0.05)):
        yield (
            f"r_addr_kohm is {ratio:.3f} × r_iset_kohm, and {chip.resistor_tolerance_percent:g} % resistors can take "
            f"that past {boundary:.2f}, to another address: use {_ratio_remedy(chip, middle, spread)}"
        )


def _ratio_remedy(chip: Mpq3326aSettings, middle: float, spread: float) -> str:
    return f"{middle * chip.r_iset_kohm:.3g} kΩ" if middle * spread < middle + 0.05 else "more precise ones"


def voltage_strap_warnings(chip: Mpq3364Settings) -> Iterator[str]:
    if chip.r_addr_kohm and chip.i2c_address:
        window_v = ADDRESS_WINDOWS_V[chip.i2c_address]
        yield from _window_warnings(chip, "r_addr_kohm", chip.r_addr_kohm, window_v, f"{chip.i2c_address:#04x}")
    if chip.r_mix_kohm and (mode := chip.strapped_dimming):
        yield from _window_warnings(chip, "r_mix_kohm", chip.r_mix_kohm, MODE_WINDOWS_V[mode], f"{mode} dimming")


def _window_warnings(
    chip: Mpq3364Settings, key: str, kohm: float, window_v: tuple[float, float], selected: str
) -> Iterator[str]:
    volts, percent = kohm * STRAP_V_PER_KOHM, chip.resistor_tolerance_percent + SOURCE_TOLERANCE_PERCENT
    if boundary_v := _crossed(volts * (1 - percent / 100), volts * (1 + percent / 100), window_v):
        best_kohm = sum(window_v) / 2 / STRAP_V_PER_KOHM if window_v[0] else 0
        yield (
            f"{key} of {kohm:g} kΩ gives {volts:.3f} V, within its tolerance of the {boundary_v:g} V "
            f"({boundary_v / STRAP_V_PER_KOHM:.1f} kΩ) where {selected} ends: use {best_kohm:.0f} kΩ"
        )


def _crossed(least: float, most: float, window: tuple[float, float]) -> float | None:
    low, high = window
    return low if least <= low else high if most >= high else None
