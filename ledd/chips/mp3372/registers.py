"""The MP3372's register map. Registers are 16 bits wide, low byte first."""

from ledd.chips.bits import FLAG, Bits

FOLLOW_INPUT = "input"

ISET = Bits("ISET", 0x00, 15, 8)  # Table 1
CHEN = Bits("CHEN", 0x00, 7, 0)
OVP = Bits("OVP", 0x01, 9, 8, (24, 31, 37.5, 46), "V")  # Table 2
SYNC = Bits("SYNC", 0x01, 7, 7, FLAG)
MOD = Bits("MOD", 0x01, 6, 4, ("analog, pin", "analog, I2C", "pwm, pin", "pwm, I2C", "mixed, pin", "mixed, I2C"))
ILIM = Bits("ILIM", 0x01, 3, 3, (1.8, 2.5), "A")
FS = Bits("FS", 0x01, 2, 0, (350, 500, 650, 800, 950, 1200, 1800, 2400), "kHz")
ADIM = Bits("ADIM", 0x02, 9, 0)  # Table 3
TSLP = Bits("TSLP", 0x03, 10, 8, (2, 4, 8, 16, 32, 64, 128), "µs")  # Table 4
LEDS = Bits("LEDS", 0x03, 7, 6, (2.5, 5, 7.5, 10), "V")
FPWM = Bits(
    "FPWM",
    0x03,
    5,
    2,
    (FOLLOW_INPUT, 200, *[None] * 4, 26_040, 22_320, 19_530, 17_360, 15_630, 14_200, 13_020, 12_020, 11_160, 10_420),
    "Hz",
)
DIMT = Bits("DIMT", 0x03, 1, 0, (6.25, 12.5, 25, 50), "%")
PWM = Bits("PWM", 0x04, 13, 0)  # Table 5
ID = Bits("ID", 0x05, 15, 8)  # Table 6
FT_OTP = Bits("FT_OTP", 0x05, 4, 4, FLAG)
FT_OCP = Bits("FT_OCP", 0x05, 3, 3, FLAG)
FT_OVP = Bits("FT_OVP", 0x05, 2, 2, FLAG)
FT_LEDO = Bits("FT_LEDO", 0x05, 1, 1, FLAG)
FT_LEDS = Bits("FT_LEDS", 0x05, 0, 0, FLAG)
AFS = Bits("AFS", 0x06, 4, 2, (0, 10, 8, 5), "mA")  # Table 7
PS = Bits("PS", 0x06, 1, 0, ("none", "each", "pairs", "quads"))

WRITABLE = {0x00: 0xFFFF, 0x01: 0x03FF, 0x02: 0x03FF, 0x03: 0x07FF, 0x04: 0x3FFF, 0x06: 0x001F}
DEFAULTS = {0x00: 0x623F, 0x01: 0x02CA, 0x03: 0x036A, 0x06: 0x0000}  # of the settings, on the -0000 part

DEFAULT_CURRENT_MA = 19.2
DEVICE_ID = 0x11
FULL_ISET = 255
FULL_ADIM = 1023
FULL_DUTY = 16383
