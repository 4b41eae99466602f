"""The parts that ledd drives."""

from typing import get_args

from ledd.chips.design import DesignedSettings
from ledd.chips.mp3372.settings import Mp3372Settings
from ledd.chips.mpq3326a.settings import Mpq3326aSettings
from ledd.chips.mpq3364.settings import Mpq3364Settings
from ledd.chips.mpq3387l.settings import Mpq3387lSettings

AnyChip = Mpq3326aSettings | Mp3372Settings | Mpq3364Settings | Mpq3387lSettings

PARTS: dict[str, type[DesignedSettings]] = {
    get_args(part.model_fields["model"].annotation)[0]: part for part in get_args(AnyChip)
}
