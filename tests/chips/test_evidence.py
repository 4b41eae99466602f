"""How long a channel must be lit before its chip's silence heals a fault."""

from types import SimpleNamespace

import pytest

from ledd.chips.evidence import Evidence, Kind

OPEN = (1, Kind.OPEN)
HEAT = (None, Kind.OVER_TEMPERATURE)
OVER_CURRENT = (None, Kind.OVER_CURRENT)


class Judge:
    """An open string is suspected, on a chip that takes one second of full light to flag it."""

    def __init__(self, detection_s=1, latching=()):
        self.now, self.journalled = 100.0, []
        clock = SimpleNamespace(now=lambda: self.now)
        self.evidence = Evidence(
            clock, self.journalled.append, full_code=10, detection_s=detection_s, latching=latching
        )
        self.evidence.shows((0,))
        self.evidence.suspects = self.evidence.recorded = frozenset({OPEN})

    def light(self, code, seconds):
        self.evidence.shows((code,))
        self.now += seconds

    def heals(self, flag=OPEN):
        reading = self.evidence.take(self.evidence.tested())
        return bool(reading) and flag in reading.cleared


@pytest.fixture
def judge():
    return Judge()


def test_dim_light_takes_longer_in_proportion_however_often_it_is_polled(judge):
    judge.light(2, 0)
    verdicts = []
    for _ in range(5):
        judge.now += 1
        verdicts.append(judge.heals())
    assert verdicts == [False, False, False, False, True]


def test_flashes_between_two_polls_add_up(judge):
    for _ in range(2):
        assert not judge.heals()
        judge.light(10, 0.5)
        judge.light(0, 5)
    assert judge.heals()


@pytest.mark.parametrize("event", ["flagged again", "overheated", "re-armed"])
def test_light_from_before_does_not_count(judge, event):
    judge.light(10, 0.75)
    if event == "re-armed":
        judge.evidence.latches_released()
    else:
        judge.evidence.flag(*(OPEN if event == "flagged again" else (None, Kind.OVER_TEMPERATURE)))
    assert not judge.heals()
    judge.now += 0.75
    assert not judge.heals()
    judge.now += 0.25
    assert judge.heals()


def test_nearly_enough_light_is_not_enough(judge):
    judge.light(10, 0.99)
    assert not judge.heals()


def test_time_with_nothing_shown_does_not_count(judge):
    judge.evidence.shows(())
    judge.now += 1000
    assert not judge.heals()


@pytest.mark.parametrize("lit", [1, 2, 3])
def test_only_a_channels_own_light_counts(judge, lit):
    judge.evidence.shows(tuple(10 * (channel == lit) for channel in (1, 2, 3)))
    judge.evidence.suspects = frozenset((channel, Kind.OPEN) for channel in (1, 2, 3))
    judge.now += 1
    assert judge.evidence.tested() == {(lit, Kind.OPEN)}


def test_light_from_before_a_fault_was_first_flagged_does_not_count(judge):
    judge.evidence.suspects = frozenset()
    judge.light(10, 5)
    judge.evidence.flag(*OPEN)
    judge.evidence.suspects = judge.evidence.take().flagged
    assert not judge.heals()


def test_light_from_an_earlier_suspicion_does_not_count(judge):
    judge.light(10, 0.75)
    judge.light(0, 0)
    judge.evidence.suspects = frozenset({HEAT})
    judge.light(0, 5)
    judge.evidence.suspects = frozenset({OPEN})
    judge.light(10, 0.75)
    assert not judge.heals()


def test_a_suspect_that_another_thread_adds_during_a_poll_starts_with_no_light():
    class Interrupted(tuple):
        def __getitem__(self, at):
            judge.evidence.suspects |= {OVER_CURRENT}
            return 0

    judge = Judge(detection_s=0.04)
    judge.evidence.shows(Interrupted([0]))
    assert not judge.heals(OVER_CURRENT)


def test_heat_heals_in_the_dark_and_even_while_the_converter_is_latched_off():
    judge = Judge(latching=[Kind.OVER_CURRENT])
    judge.evidence.suspects = frozenset({HEAT})
    judge.evidence.flag(*OVER_CURRENT)
    assert judge.heals(HEAT)


@pytest.mark.parametrize(("latching", "released", "heals"), [("open", 0, False), ("open", 1, True), ("short", 0, True)])
def test_a_stored_fault_is_latched_only_if_its_kind_latches_and_no_release_has_been_seen(latching, released, heals):
    judge = Judge(latching=[Kind(latching)])
    if released:
        judge.evidence.latches_released()
    judge.evidence.resume([OPEN])
    judge.light(10, 1)
    assert judge.heals() == heals


def test_only_a_new_fault_is_journalled_and_a_quiet_chip_has_nothing_to_hand_on(judge):
    for flag in (OPEN, HEAT):
        judge.evidence.flag(*flag)
    assert (judge.journalled, judge.evidence.take().flagged, judge.evidence.take()) == ([HEAT], {OPEN, HEAT}, None)


@pytest.mark.parametrize(
    ("latching", "codes", "heals"),
    [([], [10], True), ([Kind.OPEN], [0], True), ([Kind.OPEN], [10], False), ([Kind.OPEN], [10, 0], False)],
)
def test_after_a_lost_read_a_fault_waits_for_a_rearm_only_if_it_could_have_latched(latching, codes, heals):
    judge = Judge(latching=latching)
    for code in codes:
        judge.light(code, 1)
    judge.evidence.note_loss()
    judge.light(10, 2)
    assert judge.heals() == heals


def test_light_from_before_a_rearm_cannot_have_latched_a_fault():
    judge = Judge(latching=[Kind.OPEN])
    judge.light(10, 1)
    judge.light(0, 1)
    judge.evidence.latches_released()
    judge.evidence.note_loss()
    judge.light(10, 2)
    assert judge.heals()


def test_a_doubt_about_a_latch_ends_with_the_suspicion():
    judge = Judge(latching=[Kind.OPEN])
    judge.light(10, 1)
    judge.evidence.note_loss()
    judge.evidence.suspects = frozenset()
    judge.evidence.tested()
    assert not judge.evidence.maybe_latched
