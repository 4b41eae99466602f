"""When to restart a boost converter that has latched itself off."""

DELAYS_S = (2.0, 10.0, 60.0)  # few and far apart: each try puts current into what may be a short
RENEW_AFTER_S = 3600.0


class Retries:
    def __init__(self, allowed: int) -> None:
        self.count = 0  # since the daemon started
        self.used = 0  # how many of the allowed retries
        self._allowed = allowed
        self._off_since: float | None = None
        self._last_off: float | None = None

    def renew(self) -> None:
        self.used, self._off_since = 0, None

    def is_due(self, now: float, *, converter_is_off: bool) -> bool:
        if converter_is_off or self._last_off is None:
            self._last_off = now
        if not converter_is_off:
            self._off_since = None
            if now - self._last_off > RENEW_AFTER_S:
                self.used = 0
            return False
        self._off_since = now if self._off_since is None else self._off_since
        if self.used >= self._allowed or now - self._off_since < DELAYS_S[self.used]:
            return False
        self.used, self.count, self._off_since = self.used + 1, self.count + 1, None
        return True
