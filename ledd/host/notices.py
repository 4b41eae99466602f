"""Standing problems that are no chip's fault, such as a full disk."""

from ledd.host.log import log


class Notices:
    """Status lists them, and the log has each once."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    @property
    def texts(self) -> list[str]:
        return list(self._texts.values())

    def post(self, topic: str, text: str) -> None:
        if self._texts.get(topic) != text:
            self._texts[topic] = text
            log.warning(text)

    def withdraw(self, topic: str) -> None:
        if text := self._texts.pop(topic, None):
            log.info("no longer so", notice=text)
