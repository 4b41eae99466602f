"""Makes a share of light with any PWM controller, and learns what one cannot do only from the writes it refuses."""

import dataclasses
import errno
from collections.abc import Iterator
from typing import Any

from ledd.ports import PWM_REFUSALS, PwmOutput, PwmState

SEARCH_DIVISOR = 32  # the dimmest light is found to within a 32nd
RETIME_DIVISOR = 64


class PwmGenerator:
    """A code is the share of the period, in `full` parts, for which the chip's pin is high.

    Where the output's polarity is not the board's, the duty is complemented: it is the time that the pin is low.
    """

    def __init__(self, output: PwmOutput, *, period_ns: int, full: int, inverted: bool) -> None:
        self.output = output
        self.period_ns = period_ns
        self._full = full
        self._board_inverts = inverted
        self._state = PwmState(0, 0, enabled=False, inverted=False)
        self._shortest_pulse_ns: dict[bool, int] = {}  # found by trial; True is for a pulse of idle
        self._refusal = OSError()

    def adopt(self) -> int:
        """Returns the code that the output shows. One that is running keeps its light, and a new one starts dark."""
        found = self._state = self.output.read()
        if found.period_ns != self.period_ns:
            if found.enabled and found.period_ns:
                self._retime()
            else:
                self._start_dark()
        elif not found.enabled and not self._is_complemented:
            self._put(0)  # a disabled output's level is not promised
        elif not found.enabled and found.inverted:  # low on some controllers, so it must not count as full light
            self._start_dark()
        self._shortest_pulse_ns = {}
        parts = self._duty_ns * self._full // self.period_ns
        return self._full - parts if self._is_complemented else parts

    def show(self, code: int) -> None:
        parts = self._full - code if self._is_complemented else code
        # Rounded up, so that a controller that rounds down to its ticks loses none.
        self._put(-(-parts * self.period_ns // self._full), exactly=code == 0)

    def has_drifted(self) -> bool:
        return self.output.read() != self._state

    @property
    def _is_complemented(self) -> bool:
        return self._state.inverted != self._board_inverts

    @property
    def _duty_ns(self) -> int:
        return self._state.duty_ns if self._state.enabled else 0

    def _start_dark(self) -> None:
        if not self._accepts(enabled=False):  # the kernel may take nothing else from an output with no period
            self._require(period_ns=self.period_ns)
            self._require(enabled=False)
        self._require(duty_ns=0)  # a period below the duty is refused
        self._require(period_ns=self.period_ns)  # the kernel judges a polarity only once there is a period
        # Behind an inverter, dark must be a running output: a disabled one may sit at full light.
        if not (self._board_inverts and self._accepts(inverted=True) and self._accepts(enabled=True)):
            self._accepts(inverted=False)
        self.show(0)

    def _retime(self) -> None:
        """Changes the period of an output that something else has started, such as a bootloader.

        The period and the duty are two writes. Between them a plain duty is dimmer, but a complemented one is brighter,
        so that goes in small steps.
        """
        share = self._state.duty_ns / self._state.period_ns
        while (old_ns := self._state.period_ns) != self.period_ns:
            stride_ns = old_ns // RETIME_DIVISOR + 1 if self._is_complemented else abs(self.period_ns - old_ns)
            new_ns = min(max(self.period_ns, old_ns - stride_ns), old_ns + stride_ns)
            if new_ns < old_ns:
                self._put(int(share * new_ns))
            if not self._accepts(period_ns=new_ns):  # the duty may be under one tick of the new period
                self._put(0)
                self._require(period_ns=new_ns)
            self._shortest_pulse_ns = {}
            self._put(int(share * new_ns))

    def _put(self, duty_ns: int, *, exactly: bool = False) -> None:
        if duty_ns == 0:
            if not self._runs_at(0):
                self._require(enabled=False)  # all that such a controller has for duty 0
            return
        period_ns = self._state.period_ns
        idle = 2 * duty_ns > period_ns  # whether the shorter part of the period is the idle one

        def mirrored(ns: int) -> int:
            return period_ns - ns if idle else ns

        pulse_ns = mirrored(duty_ns) if exactly else max(mirrored(duty_ns), self._shortest_pulse_ns.get(idle, 0))
        if self._runs_at(mirrored(pulse_ns)):
            return
        for longer_ns in () if exactly else _longer_pulses(pulse_ns, mirrored(self._duty_ns), period_ns // 2):
            if self._runs_at(mirrored(longer_ns)):
                self._shortest_pulse_ns[idle] = longer_ns
                return
        raise OSError(errno.EINVAL, self._refusal.strerror)

    def _runs_at(self, duty_ns: int) -> bool:
        return self._accepts(duty_ns=duty_ns) and self._accepts(enabled=True)

    def _accepts(self, **change: Any) -> bool:
        try:
            self._require(**change)
        except OSError as error:
            if error.errno not in PWM_REFUSALS:
                raise
            self._refusal = OSError(*error.args)
            return False
        return True

    def _require(self, **change: Any) -> None:
        [(field, value)] = change.items()
        if getattr(self._state, field) != value:
            self.output.write(field, value)
            self._state = dataclasses.replace(self._state, **change)


def _longer_pulses(refused_ns: int, present_ns: int, longest_ns: int) -> Iterator[int]:
    """Pulses to try, shortest first, so that the first to show is the shortest that can.

    They are always the same ones, so a restart finds the same again. None is past the present pulse, which is known to
    work, so a fade never reverses.
    """
    pulse_ns = 0
    while (pulse_ns := pulse_ns + pulse_ns // SEARCH_DIVISOR + 1) <= longest_ns:
        if pulse_ns > refused_ns:
            yield min(pulse_ns, present_ns) if present_ns > refused_ns else pulse_ns
