"""What boost drivers without a bus have in common."""

from ledd.chips.dimmer import PwmDimmer
from ledd.chips.driver import Driver, Ports
from ledd.chips.evidence import Evidence, Kind
from ledd.chips.scale import Codes, Scale

DETECTION_S = 0.04


class PinsOnlyDriver(Driver):
    """The fault pin is the only signal. It cannot tell one bad string from a converter that has latched off."""

    def __init__(self, scale: Scale, ports: Ports, used: bool) -> None:
        evidence = Evidence(ports.clock, ports.on_new_flag, full_code=scale.full, detection_s=DETECTION_S)
        super().__init__(ports, evidence)
        assert ports.pwm
        self._used = used
        self._signalled = False
        self.dimmer = self._pwm = PwmDimmer(ports.pwm, self._note_shown, self._gate)

    @property
    def testable(self) -> frozenset[Kind]:
        return frozenset({Kind.FAULT_PIN} if self.ports.fault else ())

    @property
    def needs_rearm(self) -> bool:
        return self._signalled

    @property
    def converter_is_off(self) -> bool:
        return self._signalled

    def show(self, codes: Codes) -> None:
        self._pwm.show(codes)

    def poll(self) -> None:
        if not self._used:
            return
        self._signalled = self._fault_pin_signalled()
        if self._signalled:
            self.evidence.flag(None, Kind.FAULT_PIN)
        self._check_configured()
        if self.ports.enable and self.ports.enable.is_on() != self._should_be_enabled:
            raise self._drifted()

    @property
    def _should_be_enabled(self) -> bool:
        return True

    def _note_shown(self, codes: Codes) -> None:
        self.evidence.shows(codes)
        if not any(codes):  # the pin remembers nothing, and may go idle with the light
            self.evidence.forget_exposure()

    def _gate(self, pulsing: bool) -> None:
        """A hook for a part whose enable pin follows its signal."""

    def _before_enable(self) -> None:
        self._signalled = False
