"""Modelled LEDs, judged with colour-science, which shares no code with the daemon."""

import json
import warnings

import numpy as np

with warnings.catch_warnings(action="ignore"):  # about its optional packages
    import colour

TRIM = {
    "red": [[-40, 0.689, 0.310, 1250], [25, 0.695, 0.304, 900], [85, 0.699, 0.300, 570]],
    "green": [[-40, 0.155, 0.722, 2300], [25, 0.165, 0.715, 2100], [85, 0.180, 0.705, 1830]],
    "blue": [[-40, 0.152, 0.027, 375], [25, 0.150, 0.030, 380], [85, 0.147, 0.035, 385]],
}
WARM_WHITE = {"white": [[-40, 0.375, 0.372, 2700], [85, 0.385, 0.380, 2100]]}
D65 = colour.xy_to_Luv_uv(colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["D65"])


def led_table(dies):
    return "[leds.trim]\n" + "".join(f"{name} = {json.dumps(rows)}\n" for name, rows in dies.items())


def die_at(dies, primary, celsius):
    """Its x, y and intensity."""
    temperatures, *columns = np.transpose(next(rows for name, rows in dies.items() if name[0] == primary))
    return np.array([np.interp(celsius, temperatures, column) for column in columns])


def mix(dies, levels):
    """The u'v' and the luminance of dies, each x, y and intensity, at these levels."""
    xyz = np.array(levels) @ colour.xyY_to_XYZ(np.array(dies))
    return colour.xy_to_Luv_uv(colour.XYZ_to_xy(xyz)), xyz[1]


def asked(color):
    """The u'v' of an sRGB colour, and its luminance as a share of white."""
    xyz = colour.sRGB_to_XYZ(np.array([*bytes.fromhex(color[1:])]) / 255)
    return colour.xy_to_Luv_uv(colour.XYZ_to_xy(xyz)), xyz[1]


def is_in_gamut(dies, color):
    xyz = colour.sRGB_to_XYZ(np.array([*bytes.fromhex(color[1:])]) / 255)
    return min(np.linalg.solve(colour.xyY_to_XYZ(np.array(dies)).T, xyz)) >= 0


def distance(one, other):
    return float(np.linalg.norm(one - other))


def full_colors(count):
    """Of every hue and saturation, with the strongest part at ff."""
    parts = np.random.default_rng(1).random((count, 3))
    return ["#" + bytes(np.round(255 * each / max(each)).astype(np.uint8)).hex() for each in parts]
