"""The parts that ledd drives."""

from typing import get_args

from ledd.settings.circuit import DesignedSettings
from ledd.settings.mp3372 import Mp3372Settings
from ledd.settings.mpq3326a import Mpq3326aSettings
from ledd.settings.mpq3364 import Mpq3364Settings
from ledd.settings.mpq3387l import Mpq3387lSettings

AnyChip = Mpq3326aSettings | Mp3372Settings | Mpq3364Settings | Mpq3387lSettings

PARTS: dict[str, type[DesignedSettings]] = {
    get_args(part.model_fields["model"].annotation)[0]: part for part in get_args(AnyChip)
}
