"""The MPQ3364's register map."""

from ledd.chips.bits import FLAG, Bits

OTID = Bits("OTID", 0x00, 7, 7, FLAG)
MODE = Bits("MODE", 0x00, 6, 5, ("mixed", "pwm", "analog"))
MIXTP = Bits("MIXTP", 0x00, 4, 4, (25, 12.5), "%")
MIXFR = Bits("MIXFR", 0x00, 3, 3, (200, 23_000), "Hz")
FSPMF = Bits("FSPMF", 0x00, 2, 1, (100, 150, 200, "off"))
FSPR = Bits("FSPR", 0x00, 0, 0, (10, 6.25), "%")
PSE = Bits("PSE", 0x01, 7, 7, FLAG)
TH_S = Bits("TH_S", 0x01, 6, 5, (2.5, 5, 7.5, 10), "V")
FSW = Bits("FSW", 0x01, 4, 3, (200, 400, 1000, 2200), "kHz")
CH = Bits("CH", 0x01, 2, 0, (4, 4, 4, 3, 2, 1), "strings")
SEN = Bits("SEN", 0x02, 7, 7, FLAG)
DISABLE_IC = Bits("DISABLE_IC", 0x02, 6, 6, FLAG)
FT_LEDG = Bits("FT_LEDG", 0x02, 5, 5, FLAG)
FT_OTP = Bits("FT_OTP", 0x02, 4, 4, FLAG)
FT_UVP = Bits("FT_UVP", 0x02, 3, 3, FLAG)
FT_OCP = Bits("FT_OCP", 0x02, 2, 2, FLAG)
FT_LEDS = Bits("FT_LEDS", 0x02, 1, 1, FLAG)
FT_LEDO = Bits("FT_LEDO", 0x02, 0, 0, FLAG)
ID = Bits("ID", 0x03, 7, 0)  # documented as six bits, with a value that needs seven

DEFAULTS = {0x00: 0x02, 0x01: 0x28, 0x02: 0x00}
DEVICE_IDS = (0x67, 0x27)  # as given, and as six bits
