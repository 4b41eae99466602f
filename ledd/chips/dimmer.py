"""The PWM signal that dims a boost driver."""

import errno
import threading
from collections.abc import Callable

from ledd.chips.driver import DriftError, Steps, Wanted
from ledd.chips.scale import Codes
from ledd.chips.settings import PwmWiring
from ledd.ports import PwmOutput, PwmState


class PwmDimmer:
    """A Device whose code is the duty in nanoseconds.

    It runs on a thread apart from the chip's bus, which therefore cannot delay it. The light can only fall until the
    chip's driver, on its own thread, calls `release`.
    """

    def __init__(self, output: PwmOutput, wiring: PwmWiring, on_change: Callable[[Codes], None]) -> None:
        self._output = output
        self._wiring = wiring
        self._on_change = on_change
        self._lock = threading.Lock()
        self._duty_ns: int | None = None  # None while unknown
        self._wanted_ns: int | None = None
        self.released = False

    def start(self, wanted: Wanted) -> Steps:
        yield from ()
        with self._lock:
            self._duty_ns = None
            self._present_ns()  # may wait for a new output
            codes, only_down = wanted()
            self._wanted_ns = min(codes[0], self._present_ns()) if only_down else codes[0]
            self._apply()
            return (self._wanted_ns,)

    def show(self, codes: Codes) -> None:
        with self._lock:
            self._wanted_ns = codes[0]
            self._apply()

    def poll(self) -> None:
        pass

    def audit(self) -> None:
        with self._lock:
            try:
                found = self._output.read()
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):  # says nothing of the output, which can still be dimmed
                    return
                raise
            if found != self._running_at(self._present_ns()):
                raise DriftError

    def stop(self) -> None:
        with self._lock:
            self.released = False
            self._set(0)

    def release(self) -> None:
        with self._lock:
            self.released = True
            self._apply()

    def _running_at(self, duty_ns: int) -> PwmState:
        return PwmState(self._wiring.period_ns, duty_ns, enabled=True, inverted=self._wiring.inverted)

    def _present_ns(self) -> int:
        """Adopts an output that already runs as wanted, and starts any other dark."""
        if self._duty_ns is None:
            found = self._output.read()
            adopted = found == self._running_at(found.duty_ns)
            if not adopted:
                self._output.start_dark(self._wiring.period_ns, self._wiring.inverted)
            self._duty_ns = found.duty_ns if adopted else 0
            self._on_change((self._duty_ns,))
        return self._duty_ns

    def _apply(self) -> None:
        present_ns = self._present_ns()
        if self._wanted_ns is not None:
            self._set(self._wanted_ns if self.released else min(self._wanted_ns, present_ns))

    def _set(self, duty_ns: int) -> None:
        if duty_ns != self._present_ns():
            self._duty_ns = None
            self._output.set_duty(duty_ns)
            self._duty_ns = duty_ns
            self._on_change((duty_ns,))
