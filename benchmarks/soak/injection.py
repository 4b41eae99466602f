"""One injected fault, and what the chip has shown of it. Call it under the rig's lock."""

from ledd.sim import SimulatedBoard

NEED_LIGHT = ("open", "short", "all_open")


class Injection:
    def __init__(self, board: SimulatedBoard, chip: str, channel: int | None, kind: str) -> None:
        self.chip, self.channel, self.kind = board.chips[chip], channel, kind
        self.reported_kind = "fault_pin" if self.chip.model == "mpq3387l" else kind
        has_no_flag = self.chip.model == "mpq3387l" or (self.chip.model, kind) == ("mp3372", "short_to_ground")
        self._pin = board.fault_pin(self.chip.wiring.fault) if has_no_flag else None
        self.is_mended = False
        self.was_shown = False  # by a flag that was read, or on the pin
        self.has_latched = False
        self.may_heal = False  # since it was mended, the chip has been in a state to tell
        self._reads = 0  # the transfers that handed out its flag
        self._reads_cut_off = 0
        self._last_transfer_read_it = False

    def __str__(self) -> str:
        return f"{self.kind} on {self.chip.name}{f':{self.channel}' if self.channel else ''} ({self.chip.model})"

    @property
    def may_pass_unseen(self) -> bool:
        """A pin keeps no record, and an MPQ3364's open flag is also what a brown-out leaves."""
        return self._pin is not None or (self.chip.model, self.kind) == ("mpq3364", "open")

    @property
    def was_read(self) -> bool:
        return self._reads > 0

    @property
    def is_lit(self) -> bool:
        return self.chip.light[(self.channel or 1) - 1] > 0

    @property
    def is_owed(self) -> bool:
        """Whether the daemon has been told of it, or has only to ask."""
        if self._pin:
            return self._pin.is_asserted()
        return self._reads > self._reads_cut_off or (self.channel, self.kind) in self.chip._flags

    def inject(self) -> None:
        self.chip.flags_read.clear()
        self.chip.inject(self.kind, self.channel)

    def mend(self) -> None:
        self.chip.remove(self.kind, self.channel)
        self.is_mended = True
        self.has_latched |= self.chip.latched_off

    def look(self, bus: str | None) -> None:
        """`bus` is the one that has just made a transfer."""
        if bus and bus == self.chip.wiring.bus:
            self._last_transfer_read_it = (self.channel, self.kind) in self.chip.flags_read
            self._reads += self._last_transfer_read_it
            self.chip.flags_read.clear()
        if self._last_transfer_read_it or (self._pin and self._pin.is_asserted()):
            self.was_shown = True
            self.has_latched |= self.chip.latched_off
        if self.is_mended and not self.may_heal:
            self.may_heal = (self.is_lit or self.kind not in NEED_LIGHT) and not self.chip.latched_off

    def note_kill(self) -> None:
        """A read is cut off only if the daemon never began another transfer on that bus."""
        self._reads_cut_off += self._last_transfer_read_it
        self._last_transfer_read_it = False
