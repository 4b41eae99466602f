"""The time by which certificates are judged, on a unit whose clock may never have been set."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

EARLIEST_TIME = datetime(2025, 1, 1, tzinfo=UTC)  # ledd is younger than this
SLACK = timedelta(days=1)  # a clock that is behind by less is merely off, as by a time zone


@dataclass(frozen=True)
class Moment:
    time: datetime
    is_lower_bound: bool  # the true time is this or any later one

    def may_be_within(self, start: datetime, end: datetime) -> bool:
        return self.time <= end and (self.is_lower_bound or start <= self.time)


def present(clock: datetime | None, past_times: Iterable[datetime]) -> Moment:
    """The clock's time, unless there is none or it is plainly before a time that is known to have passed."""
    latest = max([EARLIEST_TIME, *past_times])
    if clock is None or clock < latest - SLACK:
        return Moment(latest, is_lower_bound=True)
    return Moment(clock, is_lower_bound=False)
