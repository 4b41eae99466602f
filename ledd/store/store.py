"""Values that outlive the daemon, by section and key."""

import json
import zlib
from collections.abc import Awaitable, Callable
from typing import Any

import anyio

from ledd.host.notices import Notices
from ledd.store.file import Arrival, Content
from ledd.store.folder import StateFolder
from ledd.store.formats import STATE_SECTIONS
from ledd.store.journal import Journal
from ledd.tasks.wakeup import Signal

LOOK_GAP_S = 1.0
LOOK_PATIENCE_S = 0.7  # also the longest that a start waits for the disk
SAVE_GAP_S = 3.0
LONGEST_RETRY_S = 60.0
LAST_SAVE_PATIENCE_S = 3.0
SAVE_NOW_PATIENCE_S = 2.0


class Store:
    """The journal holds every section until a reboot, and the state file holds those of STATE_SECTIONS for good.

    Keys that the board no longer has are kept, so a mistake in the board file loses nothing.
    """

    def __init__(
        self, folder: StateFolder, journal: Journal, notices: Notices, for_this_board: Callable[[Content], Content]
    ) -> None:
        """`for_this_board` adapts what was stored under an earlier board file."""
        self._for_this_board = for_this_board
        self.folder = folder
        self._journal = journal
        self._notices = notices
        self._saved: Content = {section: {} for section in STATE_SECTIONS}
        self._checksums: dict[str | None, int] = {}  # of the state file last seen in each folder that was at the path
        self._is_due = False
        self._due = Signal()
        self._next_save = 0.0
        self._is_saving = self._has_failed = False
        self._tried = Signal()

    @property
    def content(self) -> Content:
        return self._journal.content

    async def open(self, inherited: Content | None = None) -> None:
        """`inherited` is the content from before a reload, which holds even if the journal cannot be written."""
        await self.folder.look(LOOK_PATIENCE_S)
        recent = self._journal.read() if inherited is None else json.loads(json.dumps(inherited))
        file = self.folder.state
        # The journal continues one state file. If someone has replaced or removed that, the journal is void too.
        own = recent.get("journal", {})
        continues, same_folder = own.get("continues", [None]), own.get("folder") in (None, self.folder.identity)
        is_ours = self.folder.is_read(file) and same_folder and not self.folder.is_shared
        is_void = is_ours and None not in continues and (file.arrival and file.arrival.checksum) not in continues
        recent = {} if is_void else recent
        if file.arrival and "chips" not in recent:  # a boot, at which only the state file knows the earlier board
            recent |= {section: file.arrival.content[section] for section in ("chips", "removed_chips")}
        self._journal.replace(self._for_this_board(recent))
        self._is_due = inherited is not None

    def close(self) -> None:
        self.folder.close()
        self._journal.close()

    def get(self, section: str) -> dict[str, Any]:
        found: dict[str, Any] = self._journal.content.get(section, {})
        return found

    def put(self, section: str, key: str, value: Any, *, save_soon: bool = True) -> None:
        if self.get(section).get(key) != value:
            self._journal.put(section, key, value)
            if save_soon and section in STATE_SECTIONS:
                self.save_soon()

    def save_soon(self) -> None:
        self._is_due = True
        self._due.notify()

    async def save_now(self) -> bool:
        """Says whether the state is on the disk, after one try or a short wait."""
        with anyio.move_on_after(SAVE_NOW_PATIENCE_S):
            while self._is_saving:  # it may have begun before the change
                await self._tried.wait()
            self._next_save = 0.0
            self.save_soon()
            await self._tried.wait()
            return not (self._has_failed or self.folder.is_shared or self.folder.state.is_from_newer_ledd)
        return False

    def take(self, arrival: Arrival, *, is_late: bool) -> bool:
        """Merges a state file with what has happened since the boot. Says whether it was a new one."""
        stored, present, identity = self._for_this_board(arrival.content), self._state(), self.folder.identity
        stored = {section: stored[section] for section in STATE_SECTIONS}
        if not is_late:  # `open` has taken them, and they may be switched off by now
            stored["removed_chips"] = {}
        is_new = arrival.checksum not in (*self.get("journal").get("continues", ()), self._checksums.get(identity))
        if is_new:
            merged = _added(stored, present, self.get("base")) | {"base": _totals(stored)}
        else:
            merged = {section: stored[section] | present[section] for section in STATE_SECTIONS}
        self._journal.replace(self._journal.content | merged)
        self._note_on_disk(arrival.content, arrival.checksum)
        self._next_save = 0.0  # it may be another disk than the one that failed
        if self._state() != arrival.content:
            self.save_soon()
        return is_new

    async def run(self, after_look: Callable[[], Awaitable[None]], before_save: Callable[[], None]) -> None:
        """Looks at the folder each second and before each save, so that a partition that comes late is read first."""
        pause_s = SAVE_GAP_S
        while True:
            next_look = anyio.current_time() + LOOK_GAP_S
            while anyio.current_time() < (due := min(next_look, self._next_save) if self._is_due else next_look):
                await self._due.wait(due)
            await self.folder.look(LOOK_PATIENCE_S)
            await after_look()
            if self._is_due and anyio.current_time() >= self._next_save:
                before_save()
                self._is_saving = True
                self._has_failed = not await self._save()
                write_failed = self._has_failed and self.folder.is_read(self.folder.state)
                pause_s = min(2 * pause_s, LONGEST_RETRY_S) if write_failed else SAVE_GAP_S
                self._next_save = anyio.current_time() + pause_s
                self._is_saving = False
                self._tried.notify()

    async def save_last(self, after_look: Callable[[], Awaitable[None]]) -> None:
        with anyio.move_on_after(LAST_SAVE_PATIENCE_S):
            await self.folder.look(LOOK_PATIENCE_S)
            await after_look()
            await self._save()

    async def let_a_save_end(self) -> None:
        with anyio.move_on_after(LAST_SAVE_PATIENCE_S):
            await self.folder.until_idle()

    def _state(self) -> Content:
        return {section: dict(self.get(section)) for section in STATE_SECTIONS}

    async def _save(self) -> bool:
        self._is_due = False
        content, file = self._state(), self.folder.state
        if self.folder.is_shared or file.is_from_newer_ledd or content == self._saved:
            return True
        if not self.folder.is_read(file):  # the folder has posted a notice of why
            self._is_due = True
            return False
        data = file.encode(content)
        checksum = zlib.crc32(data)
        self.put("journal", "continues", [self.get("journal").get("continues", [None])[0], checksum])
        try:
            await self.folder.save(file, data)
        except OSError as error:
            self._is_due = True
            self._notices.post("save", f"cannot save {file.path}: {error.strerror}")
            return False
        self._note_on_disk(content, checksum)
        self._notices.withdraw("save")
        return True

    def _note_on_disk(self, content: Content, checksum: int) -> None:
        self._saved, self._checksums[self.folder.identity] = content, checksum
        self.put("journal", "continues", [checksum])
        self.put("journal", "folder", self.folder.identity)


def _totals(state: Content) -> dict[str, float]:
    """The numbers that only grow. A fault's key has a colon, and no key of the hours has."""
    totals: dict[str, float] = {key: fault["count"] for key, fault in state["faults"].items()} | state["hours"]
    return totals


def _added(stored: Content, present: Content, base: dict[str, float]) -> Content:
    """`base` has the totals that `present` started from, so that only what came since is added to the stored ones."""
    totals = _totals(stored)
    for key, total in _totals(present).items():
        totals[key] = totals[key] + max(0, total - base.get(key, 0)) if key in totals else total
    earlier_hours = totals.get("controller", 0) - present["hours"].get("controller", 0)
    faults = stored["faults"] | {key: _later(fault, earlier_hours) for key, fault in present["faults"].items()}
    for key in stored["faults"].keys() & present["faults"].keys():
        old, new = stored["faults"][key], faults[key]
        times = {"first_seen": old["first_seen"], "last_seen": max(old["last_seen"], new["last_seen"])}
        faults[key] = new | times | {"count": totals[key], "first": old.get("first")}
    return {
        "lights": present["lights"] | stored["lights"],
        "faults": faults,
        "hours": {key: totals[key] for key in stored["hours"] | present["hours"]},
        "unit": stored["unit"] | present["unit"],
        "chips": present["chips"],
        "removed_chips": stored["removed_chips"] | present["removed_chips"],
    }


def _later(fault: Content, hours: float) -> Content:
    """For a fault that came before the unit's operating hours were known."""
    moments = {name: moment for name in ("first", "last") if (moment := fault.get(name))}
    return fault | {name: it | {"operating_hours": it["operating_hours"] + hours} for name, it in moments.items()}
