"""The PWM signal that dims one boost driver, or several in cascade."""

import errno
import threading
from collections.abc import Callable

from ledd.chips.device import DriftError, Steps, Wanted
from ledd.chips.pwm_generator import PwmGenerator
from ledd.chips.scale import Codes


class PwmSignal:
    """Runs at the lowest code that any of its dimmers allows. Hold `lock` for every call."""

    def __init__(self, generator: PwmGenerator) -> None:
        self.generator = generator
        self.dimmers: list[PwmDimmer] = []
        self.lock = threading.Lock()
        self._code: int | None = None  # None while unknown
        self._is_exact = False  # an adopted duty may lie between two codes

    def forget(self) -> None:
        self._code = None

    def present_code(self) -> int:
        if self._code is None:
            code = self._note(self.generator.adopt(), is_exact=False)
            if not code:
                self._gate(False)
            return code
        return self._code

    def update(self) -> None:
        present = self.present_code()
        if all(dimmer.wanted is not None for dimmer in self.dimmers):
            self.show(min(dimmer.allowed(present) for dimmer in self.dimmers))

    def show(self, code: int) -> None:
        try:
            if not code:
                self._gate(False)
        finally:
            if code != self.present_code() or not self._is_exact:
                self._code = None
                self.generator.show(code)
                self._note(code, is_exact=True)
        if code:
            self._gate(True)

    def _gate(self, pulsing: bool) -> None:
        for dimmer in self.dimmers:
            dimmer.gate(pulsing)

    def _note(self, code: int, *, is_exact: bool) -> int:
        self._code, self._is_exact = code, is_exact
        for dimmer in self.dimmers:
            dimmer.signal_code = code
            dimmer.on_change((code,))
        return code


class PwmDimmer:
    """The Device through which one chip sets its PWM signal.

    It runs on a thread apart from the chip's bus, which therefore cannot delay it. The light can only fall until the
    chip's driver, on its own thread, calls `release`. `gate` is told False before the signal stops, and True after it
    has begun to pulse.
    """

    def __init__(
        self,
        signal: PwmSignal,
        on_change: Callable[[Codes], None],
        gate: Callable[[bool], None] = lambda pulsing: None,
    ) -> None:
        self.on_change = on_change
        self.gate = gate
        self.wanted: int | None = None
        self.released = False
        self.signal_code = 0
        self._signal = signal
        signal.dimmers.append(self)

    def allowed(self, present: int) -> int:
        wanted = self.wanted or 0
        return wanted if self.released else min(wanted, present)

    def start(self, wanted: Wanted) -> Steps:
        yield from ()
        with self._signal.lock:
            self._signal.forget()
            present = self._signal.present_code()  # may wait for a new output
            codes, only_down = wanted()
            self.wanted = code = min(codes[0], present) if only_down else codes[0]
            self._signal.update()
            return (code,)

    def show(self, codes: Codes) -> None:
        with self._signal.lock:
            self.wanted = codes[0]
            self._signal.update()

    def poll(self) -> None:
        pass

    def audit(self) -> None:
        with self._signal.lock:
            try:
                self._signal.present_code()
                drifted = self._signal.generator.has_drifted()
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):  # running out of descriptors is no PWM fault
                    return
                raise
            if drifted:
                raise DriftError

    def stop(self) -> None:
        with self._signal.lock:
            self.released = False
            self._signal.forget()  # dark must be sure, and a suspend may have disabled the output
            self._signal.show(0)

    def cut_power(self) -> None:
        self.stop()

    def release(self) -> None:
        with self._signal.lock:
            self.released = True
            self._signal.update()
