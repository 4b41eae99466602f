"""Keeps the chips on a supply within its current at every moment, for the schedulers' threads.

Writes go out one by one, on several buses, and may fail half way. So each channel counts at the highest code that it
could be showing, and a write goes out only if the sum then still fits.
"""

import itertools
import threading
from collections.abc import Callable

from ledd.chips.scale import Codes

ROUNDING = 1 + 1e-9
STREAM_HEADROOM = 1.25  # so that a current that keeps changing is not recorded anew at every write


class Ledger:
    def __init__(self, budget_ma: float, on_record: Callable[[str, float], None]) -> None:
        """`on_record` gets a chip's name and a current that it will not pass before the next call.

        Except in a stream, that current is exact: after a restart, the others would dim for what is recorded too much.
        """
        self.budget_ma = budget_ma
        self.total_ma = 0.0
        self.transient_ma = 0.0  # the most room that a write has lacked for the moment between its first and last byte
        self.waiting: dict[Account, Callable[[], None]] = {}
        self.lock = threading.Lock()
        self.on_record = on_record
        self.is_streaming = False


class Account:
    """One chip's part of a ledger. The channels of critical lights are not counted: their current is set aside."""

    def __init__(self, ledger: Ledger, name: str, counted: tuple[bool, ...], ma_per_code: float) -> None:
        self.ma = 0.0  # the most that the chip can be drawing
        self.is_known = False  # until the chip has been read, `ma` is an assumption
        self._ledger = ledger
        self._name = name
        self._counted = counted
        self._counts_all = all(counted)
        self._ma_per_code = ma_per_code
        self._possible: Codes = ()
        self._recorded_ma = -1.0

    def ma_of(self, codes: Codes) -> float:
        return sum(codes if self._counts_all else itertools.compress(codes, self._counted)) * self._ma_per_code

    def admit(self, codes: Codes) -> bool:
        """Says whether these codes may be written now, and if so counts them beside the old ones until `settle`."""
        if not self.is_known:
            return False
        ledger, peak = self._ledger, self._peak(codes)
        peak_ma = self.ma_of(peak)
        with ledger.lock:
            if peak_ma > self.ma and ledger.total_ma - self.ma + peak_ma > ledger.budget_ma * ROUNDING:
                return False
            self._possible = peak
            self._set(peak_ma)
        return True

    def should_fall_first(self, codes: Codes, otherwise: Callable[[], None]) -> bool:
        """For codes that were not admitted: whether to write their falling channels first, and then ask again.

        If not, `otherwise` is called when another chip has made room.
        """
        ledger, new_ma = self._ledger, self.ma_of(codes)
        with ledger.lock:
            peak_ma = self.ma_of(self._peak(codes))
            room_ma = ledger.budget_ma * ROUNDING - ledger.total_ma
            # A chip that dims on the whole writes its falls even without room, since others may be waiting for them.
            if new_ma - self.ma > room_ma and new_ma >= self.ma:
                ledger.waiting[self] = otherwise
                return False
            ledger.transient_ma = max(ledger.transient_ma, peak_ma - max(self.ma, new_ma))
        return True

    def falls_of(self, codes: Codes, shown: Codes) -> Codes:
        """As much of these codes as needs no room."""
        return tuple(
            min(new, old) if counts else new for new, old, counts in zip(codes, shown, self._counted, strict=True)
        )

    def settle(self, codes: Codes) -> None:
        """Call when the chip is known to show these codes."""
        ma = self.ma_of(codes)
        with self._ledger.lock:
            self._possible, self.is_known = codes, True
            self._set(ma)

    def assume(self, ma: float) -> None:
        """For a chip that has not been read. It is recorded, since the next daemon could no longer work it out."""
        with self._ledger.lock:
            if not self.is_known:
                self._set(ma)
                self._ledger.on_record(self._name, ma)

    def record_exactly(self) -> None:
        with self._ledger.lock:
            self._record(exactly=True)

    def _peak(self, codes: Codes) -> Codes:
        return tuple([old if old > new else new for old, new in zip(self._possible, codes, strict=False)])

    def _set(self, ma: float) -> None:
        ledger, has_fallen = self._ledger, ma < self.ma
        ledger.total_ma += ma - self.ma
        self.ma = ma
        self._record(exactly=not ledger.is_streaming)
        while has_fallen and ledger.waiting:
            ledger.waiting.popitem()[1]()

    def _record(self, *, exactly: bool) -> None:
        if (self.ma != self._recorded_ma if exactly else self.ma > self._recorded_ma) and self.is_known:
            self._recorded_ma = self.ma if exactly else self.ma * STREAM_HEADROOM
            self._ledger.on_record(self._name, self._recorded_ma)
