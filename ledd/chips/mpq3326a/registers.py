"""The MPQ3326A's register map."""

from ledd.chips.bits import FLAG, Bits

FPWM = Bits("FPWM", 0x00, 1, 0, (220, 250, 280, 330), "Hz")  # Table 1
FLTEN = Bits("FLTEN", 0x01, 7, 7, FLAG)
LATCH = Bits("LATCH", 0x01, 6, 6, FLAG)
STH = Bits("STH", 0x01, 5, 4, (2, 3, 4, 5), "V")  # Table 4
SLEW = Bits("SLEW", 0x01, 3, 2, (0, 5, 10, 20), "µs")  # Table 3
PS_EN = Bits("PS_EN", 0x01, 1, 1, FLAG)
EN = Bits("EN", 0x01, 0, 0, FLAG)
FT_OTP = Bits("FT_OTP", 0x02, 2, 2, FLAG)
FRFSH_LOW = Bits("FRFSH[1:0]", 0x02, 1, 0)
FRFSH_HIGH = Bits("FRFSH[9:2]", 0x03, 7, 0)  # writing it applies both
ENABLED_HIGH = Bits("CH16EN-CH9EN", 0x04, 7, 0)
ENABLED_LOW = Bits("CH8EN-CH1EN", 0x05, 7, 0)
OPEN_HIGH = Bits("CH16O-CH9O", 0x06, 7, 0)
OPEN_LOW = Bits("CH8O-CH1O", 0x07, 7, 0)
SHORT_HIGH = Bits("CH16S-CH9S", 0x08, 7, 0)
SHORT_LOW = Bits("CH8S-CH1S", 0x09, 7, 0)

# Each channel has three registers from here: current, duty bits 3:0, and duty bits 11:4, which applies the duty.
LEVELS = 0x0A
CHANNELS = 16
LEVEL_BYTES = 3 * CHANNELS
LEVEL_MASKS = bytes((0x3F, 0x0F, 0xFF)) * CHANNELS
DEFAULT_LEVELS = LEVEL_MASKS  # full light
FULL_CURRENT = 63
FULL_DUTY = 4095
LEVEL_FIELDS = tuple(
    Bits(name, LEVELS + 3 * (n - 1) + offset, high, 0)
    for n in range(1, CHANNELS + 1)
    for offset, (name, high) in enumerate([(f"ICH{n}", 5), (f"PWM{n}[3:0]", 3), (f"PWM{n}[11:4]", 7)])
)

DEFAULT_FRFSH = 0x1A9
MAX_FRFSH = 0x3FF
