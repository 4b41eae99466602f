"""Standing problems that are no chip's fault, such as a full disk."""

import math
import time

from ledd.host.log import log

LOG_GAP_S = 60.0  # for a problem that comes and goes


class Notices:
    """Status lists them while they stand, and the log has when each began and ended. Any thread may call this."""

    def __init__(self, *, is_logged: bool = True) -> None:
        self._is_logged = is_logged
        self._texts: dict[str, str] = {}
        self._quiet_until: dict[str, float] = {}
        self._logged: set[str] = set()

    @property
    def texts(self) -> list[str]:
        return list(self._texts.values())

    def begin_logging(self) -> None:
        """Until then nothing is logged, so that a start which fails says only why."""
        self._is_logged = True
        for topic, text in list(self._texts.items()):
            self.post(topic, text)

    def post(self, topic: str, text: str) -> None:
        if self._texts.get(topic) != text:
            self._texts[topic] = text
            self._logged.discard(topic)
        if (
            self._is_logged
            and topic not in self._logged
            and time.monotonic() >= self._quiet_until.get(topic, -math.inf)
        ):
            self._logged.add(topic)
            self._quiet_until[topic] = time.monotonic() + LOG_GAP_S
            log.warning(text)

    def withdraw(self, topic: str) -> None:
        if (text := self._texts.pop(topic, None)) and topic in self._logged:
            log.info("no longer so", notice=text)
