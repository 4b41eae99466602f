"""Drives an MPQ3326A, by datasheet rev. 1.0 of 2022-11-07."""

import contextlib
import functools
import math
from dataclasses import dataclass

from ledd.chips.bits import fields_of
from ledd.chips.device import Burst, Steps, Wanted
from ledd.chips.driver import Driver, Ports
from ledd.chips.evidence import Evidence, Kind
from ledd.chips.link import NO_ANSWER
from ledd.chips.mpq3326a import levels
from ledd.chips.mpq3326a import registers as reg
from ledd.chips.scale import Codes, Scale

AFTER_FPWM_S = 10e-6
DETECTION_S = 0.004
STREAM_GAP_S = 0.1  # a whole frame that is more recent is taken to be one of a stream
SHORTEST_TELLING_PULSE_S = 32e-6  # what the chip itself uses to retry a channel

_CONTROL = reg.EN.register
_STATUS_BYTES = 9  # 01h to 09h
_CHANNEL_FLAGS = (
    (reg.OPEN_HIGH.register, Kind.OPEN, 9),
    (reg.OPEN_LOW.register, Kind.OPEN, 1),
    (reg.SHORT_HIGH.register, Kind.SHORT, 9),
    (reg.SHORT_LOW.register, Kind.SHORT, 1),
)
_WHOLE_FRAME_BYTES = reg.LEVEL_BYTES - 1
_DARK = bytes(reg.LEVEL_BYTES)


@dataclass(frozen=True)
class Mpq3326aSpec:
    setup: tuple[tuple[int, int], ...]  # (register, value) for 00h to 05h of the running chip
    scale: Scale
    current_code: int
    may_burst: bool

    def driver(self, ports: Ports) -> "Mpq3326a":
        return Mpq3326a(self, ports)


class Mpq3326a(Driver):
    settle_s = 0.002  # not in the datasheet; as for the MP3372
    judging_s = 2.5 * DETECTION_S
    fields = fields_of(reg) + reg.LEVEL_FIELDS
    testable = frozenset({Kind.OPEN, Kind.SHORT})

    def __init__(self, spec: Mpq3326aSpec, ports: Ports) -> None:
        setup = dict(spec.setup)
        evidence = Evidence(
            ports.clock,
            ports.on_new_flag,
            full_code=spec.scale.full,
            detection_s=2 * DETECTION_S,
            telling_code=spec.scale.full * SHORTEST_TELLING_PULSE_S * reg.FPWM.decode(setup[reg.FPWM.register]),
            latching=self.testable if reg.LATCH.decode(setup[_CONTROL]) else (),
        )
        super().__init__(ports, evidence)
        assert ports.link
        self._link = ports.link
        self._link.watch_flags([register for register, *_ in _CHANNEL_FLAGS], evidence.note_loss)
        self._spec = spec
        self._setup = setup
        enabled = setup[reg.ENABLED_HIGH.register] << 8 | setup[reg.ENABLED_LOW.register]
        self._used_channels = {at + 1 for at in range(reg.CHANNELS) if enabled >> at & 1}
        self._healthy_status = bytes(self._setup.get(_CONTROL + at, 0) for at in range(_STATUS_BYTES))
        self._encode = levels.encoder(spec.scale, spec.current_code)
        self._levels = _DARK  # as the chip last acknowledged them
        self._prepared: tuple[Codes, bytes] = (), _DARK  # the last, which the next frame starts from
        self._whole_frame_at = -math.inf

    @property
    def can_rearm(self) -> bool:
        return True  # by the EN bit

    def start(self, wanted: Wanted) -> Steps:
        self.claim()
        self.evidence.shows(())
        yield from self._power_up(may_cycle=not self.ports.enable_is_shared)
        self._link.longest_write = self._link.longest_read = 1
        running = self._keep_running()
        if not running:
            self._link.write_byte(reg.FPWM.register, self._setup[reg.FPWM.register])
            yield AFTER_FPWM_S
        found = self._read_levels() if running else None
        codes, only_down = wanted()
        if only_down:
            codes = tuple(map(min, codes, self._codes_of(found or _DARK)))
        self._restore_levels(self._encode(codes), found)
        self._restore_setup(running)
        self.evidence.shows(codes)
        self._note_configured()
        if not running:
            self.audit()  # a reset just before the levels and EN has lost the PWM frequency, which no poll reads
        return codes

    def prepare(self, base: Codes, codes: Codes) -> Burst | None:
        old = self._prepared[1] if self._prepared[0] is base else self._encode(base)
        image = self._encode(codes)
        self._prepared, writes, longest = (codes, image), [], 0
        for register, data in levels.writes(old, image, bursts=True):
            writes.append((self._link.address, register, data))
            longest = max(longest, len(data))
        if not 0 < longest <= self._link.longest_write:
            return None
        return Burst(base, writes, functools.partial(self._note_written, codes, image, longest))

    def show(self, codes: Codes) -> None:
        image, longest = self._encode(codes), 0
        for register, data in levels.writes(self._levels, image, bursts=self._link.longest_write > 1):
            self._link.write(register, data)
            longest = max(longest, len(data))
        self._note_written(codes, image, longest)

    def poll(self) -> None:
        if not self._read_status():
            raise self._drifted()
        # Read in parts, the flags come last, and a reset just before them would pass for a healing.
        is_in_doubt = self.evidence.suspects and self._link.longest_read < _STATUS_BYTES
        if is_in_doubt and self._link.read_byte(_CONTROL) != self._setup[_CONTROL]:
            raise self._drifted()

    def audit(self) -> None:
        fpwm = self._link.read_byte(reg.FPWM.register) & reg.FPWM.mask
        # In a full fade the bus has no time to spare, and each frame would put a wrong level right anyway.
        count = 1 if self.ports.clock.now() - self._whole_frame_at < STREAM_GAP_S else reg.LEVEL_BYTES
        if fpwm != self._setup[reg.FPWM.register] or self._read_levels(count) != self._levels[:count]:
            raise self._drifted()

    def dump(self) -> dict[int, int]:
        found = {}
        for first, part in self._link.read_parts(0, reg.LEVELS + reg.LEVEL_BYTES):
            for register, value in enumerate(part, first):
                found[register] = value
                self._take_flags(register, value)
        return found

    def _shut_down(self) -> None:
        try:
            if self._is_powered:
                self._link.write_byte(_CONTROL, self._setup[_CONTROL] & ~reg.EN.mask)
        finally:
            self._power_down()

    def _keep_running(self) -> bool:
        """Says whether the chip is on and can stay so, and switches it off if it cannot."""
        control = self._link.read_byte(_CONTROL)
        if not control & reg.EN.mask:
            self._lost_registers()
            return False
        if self._link.read_byte(reg.FPWM.register) & reg.FPWM.mask != self._setup[reg.FPWM.register]:
            self._lost_registers()
        elif not self.rearm_requested:
            return True
        self._configured = False
        self._link.write_byte(_CONTROL, control & ~reg.EN.mask)
        return False

    def _restore_levels(self, wanted: bytes, found: bytes | None) -> None:
        # What is found may be a high duty at a low current, so currents rise only after the duties are right.
        safe = wanted if found is None else levels.with_lower_currents(wanted, found)
        if self._spec.may_burst:
            self._link.write_byte(reg.LEVELS, safe[0])
            self._probe_bursts(safe)
        # Every level is written, because reading back does not tell whether the low bits of a duty have taken effect.
        self._link.write(reg.LEVELS, safe)
        for register, data in levels.writes(safe, wanted, bursts=self._link.longest_write > 1):
            self._link.write(register, data)
        self._levels, self._whole_frame_at = wanted, -math.inf

    def _probe_bursts(self, image: bytes) -> None:
        """Finds out whether the address increments, with no change to the light that is not wanted anyway.

        The burst goes from the low duty bits of channel 1 to those of channel 2, which do nothing by themselves. It is
        harmless too if every byte lands in the first.
        """
        link, first, last = self._link, reg.LEVELS + 1, reg.LEVELS + 4
        before, current = link.read_byte(last) & 0x0F, image[3]
        marker = next(value for value in (1, 2, 3) if value not in (before, current))
        link.longest_write = link.longest_read = reg.LEVEL_BYTES
        try:
            link.write(first, image[1:4] + bytes((marker,)))
            writes = link.longest_write >= 4 and link.read_byte(last) & 0x0F == marker
            reads = writes and link.read(last - 1, 2) == bytes((current, marker))
        except OSError as error:
            if error.errno not in NO_ANSWER:
                raise
            writes = reads = False  # a chip may refuse the second byte; if it is gone, the next transfer says so
        link.longest_write = link.longest_write if writes else 1
        link.longest_read = link.longest_read if reads else 1

    def _restore_setup(self, running: bool) -> None:
        if running and not self._read_status():
            self._lost_registers()
        self._link.write(reg.FRFSH_LOW.register, self._healthy_status[1:5])
        if not running:
            self._read_status()  # takes the flags from before the latches were released
            self.evidence.latches_released()
            self.rearm_requested = False
        self._switch_on()

    def _switch_on(self) -> None:
        """A reset puts full light in every channel, so none may come between the levels and EN.

        One transfer with both rules that out. Failing that, one short read just before EN leaves it the least time,
        and one just after ends a flash at once.
        """
        control = self._setup[_CONTROL]
        if self._spec.may_burst:
            writes = levels.writes(reg.DEFAULT_LEVELS, self._levels, bursts=self._link.longest_write > 1)
            with contextlib.suppress(OSError):
                self._link.write_together([*writes, (_CONTROL, bytes((control,)))])
                return
        if not self._link.write_byte_if(self._still_has_levels, _CONTROL, control):
            raise self._drifted()
        self._note_configured()  # so that a reset which has flashed is counted
        if not self._still_has_levels():
            self._link.write_byte(_CONTROL, control & ~reg.EN.mask)
            raise self._drifted()

    def _still_has_levels(self) -> bool:
        """Whether the chip has not reset since its levels were written, by the first that differs from its default."""
        lowered = [at for at, default in enumerate(reg.DEFAULT_LEVELS) if self._levels[at] != default]
        at = min(lowered, key=lambda at: at % 3 == 0, default=None)  # currents may have been written twice
        return at is None or self._link.read_byte(reg.LEVELS + at) & reg.LEVEL_MASKS[at] == self._levels[at]

    def _note_written(self, codes: Codes, image: bytes, longest_bytes: int) -> None:
        self._levels = image
        if longest_bytes >= _WHOLE_FRAME_BYTES:
            self._whole_frame_at = self.ports.clock.now()
        self.evidence.shows(codes)

    def _read_levels(self, count: int = reg.LEVEL_BYTES) -> bytes:
        read = self._link.read(reg.LEVELS, count)
        return (int.from_bytes(read) & int.from_bytes(reg.LEVEL_MASKS[:count])).to_bytes(count)

    def _codes_of(self, image: bytes) -> Codes:
        full = self._spec.current_code * reg.FULL_DUTY
        return self._spec.scale.codes(current * duty / full for current, duty in levels.currents_and_duties(image))

    def _read_status(self) -> bool:
        """Hands on the fault flags, and says whether the settings among them are right."""
        right = True
        for first, part in self._link.read_parts(_CONTROL, _STATUS_BYTES):
            if not self._healthy_status.startswith(part, first - _CONTROL):
                for register, value in enumerate(part, first):
                    right &= self._take_flags(register, value) == self._setup.get(register, 0)
        return right

    def _take_flags(self, register: int, value: int) -> int:
        """Returns the value without its flags."""
        if register == reg.FT_OTP.register:
            if value & reg.FT_OTP.mask:
                self.evidence.flag(None, Kind.OVER_TEMPERATURE)
            return value & reg.FRFSH_LOW.mask
        for flags_register, kind, first_channel in _CHANNEL_FLAGS:
            if register == flags_register:
                for bit in range(8):
                    if value >> bit & 1 and first_channel + bit in self._used_channels:
                        self.evidence.flag(first_channel + bit, kind)
                return 0
        return value
