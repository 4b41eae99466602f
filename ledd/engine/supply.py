"""Decides what share of their light the chips on a supply get. Its ledger keeps the sum on the way there."""

import math
from collections.abc import Callable, Mapping, Sequence

import anyio

from ledd.chips.scale import Codes
from ledd.engine.chip import Chip
from ledd.engine.ledger import ROUNDING, Ledger
from ledd.settings.supply_plan import SupplyPlan
from ledd.tasks.wakeup import Signal

REVIEW_S = 0.1
UNREAD_PATIENCE_S = 0.3  # for a chip that may be showing anything, before the others go on without it
STREAM_GAP_S = 0.1  # changes that are closer together count as a stream
STILL_AFTER_S = 0.3
MOST_IN_HAND = 0.1
IN_HAND_MARGIN = 1.5


class Supply:
    def __init__(self, name: str, plan: SupplyPlan, chips: Sequence[Chip], ledger: Ledger | None) -> None:
        """There is no ledger for a supply that can feed every channel at once."""
        self.name = name
        self.plan = plan
        self.chips = chips
        self.ledger = ledger
        self.share = 1.0  # of every light but the critical ones
        self.held_back_by: Chip | None = None  # a chip that is out of reach, and keeps current that the others need
        self._accounts = {chip: chip.output.account for chip in chips if chip.output.account}
        self._stuck: list[Chip] = []
        self._wanted_ma = dict.fromkeys(self._accounts, 0.0)
        self._stored_ma: dict[Chip, float] = {}  # what the chips were first asked for
        self._demand: Mapping[Chip, list[float]] = {}
        self._changed_at = -math.inf
        self._in_hand_ma = 0.0
        self._unread = set(self._accounts)  # with no record of what they show
        self._wake = Signal()
        for chip, account in self._accounts.items():
            account.assume(plan.channel_ma[chip.name] * chip.settings.channels)

    @property
    def current_ma(self) -> float:
        return sum(sum(chip.shown_levels) * self.plan.channel_ma[chip.name] for chip in self.chips)

    @property
    def room_ma(self) -> float:
        """What the chips that can be reached may draw between them."""
        return max(0.0, self.plan.budget_ma - sum(self._accounts[chip].ma for chip in self._stuck))

    @property
    def waits_for_a_chip(self) -> bool:
        """Whether nothing may rise yet, because a chip has not been read since the boot."""
        return any(not self._accounts[chip].is_known for chip in self._unread)

    def share_for(self, demand: Mapping[Chip, list[float]]) -> float:
        """What a still picture would get."""
        return min(self._shares(demand, 0.0))

    def record_exactly(self) -> None:
        """From now on, until frames stream again."""
        if self.ledger:
            self.ledger.is_streaming = False
        for account in self._accounts.values():
            account.record_exactly()

    def resume(self, recorded_ma: Mapping[str, float]) -> None:
        """Takes what an earlier daemon knew that the chips draw at most."""
        for chip, account in self._accounts.items():
            if chip.name in recorded_ma:
                self._unread.remove(chip)
                account.assume(recorded_ma[chip.name])

    def submit(
        self, demand: Mapping[Chip, list[float]], codes_at: Callable[[float], dict[Chip, Codes]], now: float
    ) -> None:
        """Takes the levels that the chips' counted channels ask for, and a function for their codes at a share."""
        assert self.ledger
        if demand != self._demand:
            is_stream = now - self._changed_at < STREAM_GAP_S
            self._demand, self._changed_at = demand, now if self._demand else now - STREAM_GAP_S
            self.ledger.is_streaming = is_stream
            if is_stream:  # with this in hand, a frame needs one write for each chip instead of two
                self._in_hand_ma = min(IN_HAND_MARGIN * self.ledger.transient_ma, MOST_IN_HAND * self.plan.budget_ma)
        # The second try leaves room for channels that are rounded up.
        for margin_ma in (self._in_hand_ma, max(self._in_hand_ma, self.plan.rounding_ma)):
            fair, reachable = self._shares(demand, margin_ma)
            self.share = min(fair, reachable)
            codes = codes_at(self.share)
            self._wanted_ma = wanted_ma = {chip: self._accounts[chip].ma_of(each) for chip, each in codes.items()}
            if self._reachable_ma(wanted_ma) <= self.room_ma * ROUNDING:
                break
        self._stored_ma = self._stored_ma or wanted_ma
        self.held_back_by = (
            max(self._stuck, key=lambda it: self._accounts[it].ma) if self.share < fair / ROUNDING else None
        )
        if self.ledger.total_ma + sum(wanted_ma.values()) > self.plan.budget_ma:  # falls make room for rises
            codes = {chip: codes[chip] for chip in sorted(codes, key=lambda it: wanted_ma[it] - self._accounts[it].ma)}
        for chip, each in codes.items():
            chip.submit(each)
        self._wake.notify()

    def give_all(self) -> bool:
        """Keeps nothing in hand until frames stream again. Says whether that calls for a new `submit`."""
        had_some, self._in_hand_ma = self._in_hand_ma > 0, 0.0
        if self.ledger:
            self.ledger.transient_ma = 0.0
        self.record_exactly()
        return had_some

    def note_progress(self) -> bool:
        """Call when a chip has started, failed or been written. Says whether that calls for a new `submit`."""
        return self._note_stuck(lambda chip: chip in self._stuck and self._is_behind(chip))

    async def run(self, render: Callable[[], None]) -> None:
        """Looks after a supply with a ledger while its chips are on their way, and sleeps when all is still."""
        await self._wake.wait()
        await anyio.sleep(UNREAD_PATIENCE_S)
        for chip in self._unread:
            self._accounts[chip].assume(self._stored_ma[chip])  # if it is lit at all, then at its stored level
        self._unread = set()
        self._note_stuck(lambda chip: not self._accounts[chip].is_known)
        render()
        while True:
            await self._review(render)
            if anyio.current_time() - self._changed_at > STILL_AFTER_S + REVIEW_S and not self._is_on_its_way:
                await self._wake.wait()

    async def _review(self, render: Callable[[], None]) -> None:
        writes = {chip: chip.output.writes for chip in self._accounts if self._is_behind(chip)}
        await anyio.sleep(REVIEW_S)
        still_s = anyio.current_time() - self._changed_at
        news = self._note_stuck(lambda chip: writes.get(chip) == chip.output.writes and self._is_behind(chip))
        if (still_s >= STILL_AFTER_S and self.give_all()) or news:
            render()
        if still_s >= REVIEW_S:
            self.record_exactly()
        for chip in self._stuck:
            self._accounts[chip].record_exactly()

    def _shares(self, demand: Mapping[Chip, list[float]], margin_ma: float) -> tuple[float, float]:
        """What the budget allows every chip, and what the stuck ones leave for the others."""
        asked_ma = {chip: sum(levels) * self.plan.channel_ma[chip.name] for chip, levels in demand.items()}
        fair = _share(self.plan.budget_ma - margin_ma, sum(asked_ma.values()))
        return fair, _share(self.room_ma - margin_ma, self._reachable_ma(asked_ma))

    def _reachable_ma(self, currents_ma: Mapping[Chip, float]) -> float:
        return sum(ma for chip, ma in currents_ma.items() if chip not in self._stuck)

    @property
    def _is_on_its_way(self) -> bool:
        return self._in_hand_ma > 0 or any(self._is_behind(chip) and not chip.output.failure for chip in self._accounts)

    def _is_behind(self, chip: Chip) -> bool:
        """Whether the chip may be drawing more than it should by now."""
        account = self._accounts[chip]
        return not account.is_known or account.ma > self._wanted_ma[chip] * ROUNDING

    def _note_stuck(self, is_silent: Callable[[Chip], bool]) -> bool:
        """A chip is stuck when it is offline, and already while its bus hangs. Says whether that is news."""
        stuck = [
            chip for chip in self._accounts if chip not in self._unread and (chip.output.failure or is_silent(chip))
        ]
        is_news, self._stuck = stuck != self._stuck, stuck
        return is_news


def _share(budget_ma: float, asked_ma: float) -> float:
    return max(0.0, budget_ma / asked_ma) if asked_ma > max(0.0, budget_ma * ROUNDING) else 1.0
