"""Breaks and mends one chip, a fault at a time, and holds the daemon's fault list against what the chip has shown."""

import random
import time
from collections import Counter

from benchmarks.soak import layout
from benchmarks.soak.caller import ROUND_S, Caller
from benchmarks.soak.injection import Injection
from benchmarks.soak.rig import Rig
from benchmarks.soak.tally import Breach, Noted, Tally, Work

Site = tuple[int | None, str]  # the channel and the kind of an entry in the fault list

LATCH_WATCH_S = 0.5  # how long a mended fault is left latched, in which it must not heal
CLEAR_GAP_S = 1.5


class Breaker:
    def __init__(self, chip: str, caller: Caller, rig: Rig, tally: Tally) -> None:
        self._chip = rig.board.chips[chip]
        self._caller, self._rig, self._tally = caller, rig, tally
        self._leds = [led for leds in layout.LIGHTS.values() for led in leds if led[0] == chip]
        self._rng = random.Random(f"breaker {chip}")
        self._counts: Counter[Site] = Counter()  # as the daemon last gave them
        self._active: set[Site] = set()
        self._causes: Counter[Site] = Counter()  # the most that each count can rightly be

    def turn(self) -> None:
        self._caller.rest(self._rng.uniform(0.5, 2))
        self._read_fault_list()
        self._judge_counts()
        kinds = self._chip.fault_kinds + 2 * self._chip.per_channel_kinds
        kind = self._rng.choice(kinds)
        channel = self._rng.choice(self._leds)[1] if kind in self._chip.per_channel_kinds else None
        self._fault = fault = Injection(self._rig.board, self._chip.name, channel, kind)
        self._site = (channel, fault.reported_kind)
        self._count_before, self._healed_falsely = self._counts[self._site], False
        with self._rig.meddling():
            self._mark_broken([led for led in self._leds if channel in (None, led[1])])
            self._rig.injections.add(fault)
            fault.inject()
        self._follow_until_reported()
        self._follow_until_healed()
        with self._rig.lock:
            self._rig.injections.remove(fault)
            self._rig.leds.broken.difference_update(self._leds)
        self._causes[self._site] += fault.was_shown
        if self._healed_falsely:
            self._causes[self._site] = self._counts[self._site]  # each return was counted, and is no invention

    def _follow_until_reported(self) -> None:
        fault = self._fault
        self._watch(self._rng.choice([0.01, 0.1, 0.5, 3]))
        in_time = not fault.may_pass_unseen or self._caller.until(self._is_reported_if_owed, self._is_calm)
        with self._rig.meddling():
            fault.mend()
        if not (in_time and self._caller.until(self._is_reported_if_owed, self._is_calm)):
            self._tally.breach(Breach.UNREPORTED, f"{fault}, {'read' if fault.was_read else 'never read'}")
        elif self._is_reported:
            self._tally.count(Work.FAULTS)
        else:
            self._tally.count(Noted.FLAGS_CUT_OFF if fault.was_read else Noted.UNSHOWN_FAULTS)

    def _follow_until_healed(self) -> None:
        fault = self._fault
        if fault.has_latched:
            self._watch(LATCH_WATCH_S)
            with self._rig.lock:
                self._mark_broken(self._leds)  # re-arming darkens the whole chip
        clear_due_s = 0.0

        def is_healed() -> bool:
            nonlocal clear_due_s
            self._look()
            if self._site not in self._active and not self._chip.latched_off:
                return True
            if fault.has_latched and time.monotonic() > clear_due_s:  # again, since bus noise or a kill may foil it
                self._caller.ask(lambda client: client.clear_faults(self._chip.name))
                clear_due_s = time.monotonic() + CLEAR_GAP_S
            return False

        if self._caller.until(is_healed, lambda: self._is_calm() and (fault.is_lit or self._chip.latched_off)):
            self._tally.count(Work.LATCHES, fault.has_latched)
        else:
            self._tally.breach(Breach.UNHEALED, f"{fault}{', still latched' * self._chip.latched_off}")

    @property
    def _is_reported(self) -> bool:
        return self._counts[self._site] > self._count_before

    def _is_reported_if_owed(self) -> bool:
        with self._rig.lock:
            is_owed = self._fault.is_owed
        self._look()
        return self._is_reported or not is_owed

    def _is_calm(self) -> bool:
        return self._rig.is_calm({self._chip.name})

    def _watch(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while (left_s := end_s - time.monotonic()) > ROUND_S:
            self._caller.rest(ROUND_S)
            self._look()
        self._caller.rest(max(left_s, 0))

    def _look(self) -> None:
        """The board is asked after the daemon, so that a slow reply cannot make a true healing look false."""
        self._read_fault_list()
        has_returned = self._counts[self._site] > self._count_before + 1  # it healed between two looks
        is_healed = self._is_reported and self._site not in self._active
        with self._rig.lock:
            may_heal = self._fault.may_heal
        if (has_returned or (is_healed and not may_heal)) and not self._healed_falsely:
            self._healed_falsely = True
            state = "mended, but dark or latched since" if self._fault.is_mended else "still there"
            self._tally.breach(Breach.FALSE_HEALING, f"{self._fault}, {state}")

    def _read_fault_list(self) -> None:
        faults = self._caller.ask(lambda client: client.faults(self._chip.name))
        counts = Counter({(it["channel"], it["kind"]): it["count"] for it in faults})
        for channel, kind in self._counts - counts:
            if kind not in ("reset", "offline"):  # these also count while active, which is journalled once a minute
                self._tally.breach(Breach.FORGOTTEN, f"{kind} on {self._chip.name}, channel {channel}")
        self._counts, self._active = counts, {(it["channel"], it["kind"]) for it in faults if it["active"]}

    def _judge_counts(self) -> None:
        brown_outs, bus_errors = self._rig.brown_outs[self._chip.name], self._rig.bus_errors[self._chip.wiring.bus]
        # A chip that resets again while it is being restored is offline too.
        mishaps = Counter({(None, "reset"): brown_outs, (None, "offline"): bus_errors + brown_outs})
        for (channel, kind), excess in (self._counts - self._causes - mishaps).items():
            self._tally.breach(Breach.INVENTED, f"{kind} on {self._chip.name}, channel {channel}")
            self._causes[channel, kind] += excess

    def _mark_broken(self, leds: list[layout.Led]) -> None:
        self._rig.leds.broken.update(leds)
        self._rig.leds.may_dim(leds)
