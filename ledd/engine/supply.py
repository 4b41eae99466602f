"""Keeps the chips on a supply within its current, at every moment."""

from collections.abc import Mapping, Sequence

from ledd.chips.scale import Codes
from ledd.engine.chip import Chip
from ledd.engine.slot import Target

_ROUNDING = 1 + 1e-9


class Supply:
    """Transfers go out one by one, on several buses, and may fail half way. So a channel is counted at the highest
    code that it could be showing, and gets brighter only into room that acknowledged writes have made.
    """

    def __init__(self, name: str, max_current_ma: float, chips: Sequence[Chip]) -> None:
        self.name = name
        self.max_current_ma = max_current_ma
        self.chips = chips
        self.share = 1.0
        self._ma_per_code = {chip: chip.settings.channel_current_ma / chip.scale.full for chip in chips}
        self._wanted: dict[Chip, Codes] = {}
        self._unacknowledged: dict[Chip, list[Target]] = {chip: [] for chip in chips}
        self._from_before: dict[Chip, Target] = {}  # what a chip may still show from before the daemon started
        self._short_of_room = False
        self._waiting = False

    @property
    def current_ma(self) -> float:
        return self._current_ma({chip: chip.output.shown.codes for chip in self.chips if chip.output.shown})

    @property
    def is_limiting(self) -> bool:
        return self.share < 1 or self._short_of_room

    def is_holding_back(self, chips: Sequence[Chip]) -> bool:
        targets = [(chip, chip.output.target) for chip in chips if chip in self._wanted]
        return any(target.only_down or target.codes != self._wanted[chip] for chip, target in targets)

    def submit(self, levels: Mapping[Chip, list[float]]) -> None:
        """Takes the levels of all its chips, and scales them down together if they ask for too much."""
        self.share, self._wanted = 1.0, {chip: chip.scale.codes(each) for chip, each in levels.items()}
        if self._exceeds(self._wanted):
            asked_ma = sum(sum(each) * chip.settings.channel_current_ma for chip, each in levels.items())
            dimmest = {
                chip: tuple(chip.scale.lowest * (code > 0) for code in codes) for chip, codes in self._wanted.items()
            }
            # The second try leaves room for channels that are rounded up to their dimmest light.
            for budget_ma in (self.max_current_ma, self.max_current_ma - self._current_ma(dimmest)):
                self.share = share = min(1.0, max(budget_ma, 0) / asked_ma)
                self._wanted = {chip: chip.scale.codes([x * share for x in each]) for chip, each in levels.items()}
                if not self._exceeds(self._wanted):
                    break
        self._from_before = self._from_before or {chip: Target(codes, 0) for chip, codes in self._wanted.items()}
        self._advance()

    def resume(self) -> None:
        if self._waiting:
            self._advance()

    def _advance(self) -> None:
        for chip in self.chips:
            chip.output.watched |= self._waiting  # before looking, so that no acknowledgement is missed
        # Until a chip has been tried, it may be showing anything.
        unknown = any(chip.output.shown is None and not chip.failure for chip in self.chips)
        rising = [] if unknown else [chip for chip in self.chips if chip.output.shown and not chip.output.failure]
        possible = {chip: self._possible(chip) for chip in self.chips}
        peak = possible | {chip: tuple(map(max, possible[chip], self._wanted[chip])) for chip in rising}
        part = 1.0
        if self._exceeds(peak):
            committed_ma = self._current_ma(possible)
            room_ma = self.max_current_ma - committed_ma
            part = room_ma / (self._current_ma(peak) - committed_ma) if room_ma > 0 else 0.0
        for chip, wanted in self._wanted.items():
            if chip in rising:
                chip.submit(wanted if part == 1 else _part_way(chip, possible[chip], wanted, part))
                self._note(chip)
            else:
                chip.submit(wanted, only_down=True)
        self._short_of_room = part < 1
        was_waiting, self._waiting = self._waiting, part < 1 or len(rising) < len(self.chips)
        if self._waiting and not was_waiting:
            self._advance()

    def _possible(self, chip: Chip) -> Codes:
        shown = chip.output.shown or self._from_before[chip]
        pending = self._unacknowledged[chip] = [it for it in self._unacknowledged[chip] if it.serial > shown.serial]
        return tuple(map(max, shown.codes, *(target.codes for target in pending))) if pending else shown.codes

    def _note(self, chip: Chip) -> None:
        pending, target = self._unacknowledged[chip], chip.output.target
        if target not in pending:
            pending.append(target)
        if len(pending) > 3:  # a stuck bus must not make this grow
            pending[:2] = [Target(tuple(map(max, pending[0].codes, pending[1].codes)), pending[1].serial)]

    def _exceeds(self, codes: Mapping[Chip, Codes]) -> bool:
        return self._current_ma(codes) > self.max_current_ma * _ROUNDING

    def _current_ma(self, codes: Mapping[Chip, Codes]) -> float:
        return sum(sum(each) * self._ma_per_code[chip] for chip, each in codes.items())


def _part_way(chip: Chip, possible: Codes, wanted: Codes, part: float) -> Codes:
    """Falls in full, and rises by this part."""
    codes = (min(want, have + int((want - have) * part)) for have, want in zip(possible, wanted, strict=True))
    return tuple(code if code >= chip.scale.lowest else 0 for code in codes)
