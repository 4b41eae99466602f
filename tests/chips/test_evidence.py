"""How long a channel must be lit before its chip's silence heals a fault."""

from types import SimpleNamespace

import pytest

from ledd.chips.evidence import Evidence, Kind

OPEN = (1, Kind.OPEN)


class Judge:
    """An open string is suspected, on a chip that takes one second of full light to flag it."""

    def __init__(self):
        self.now = 100.0
        self.evidence = Evidence(SimpleNamespace(now=lambda: self.now), lambda flag: None, full_code=10, detection_s=1)
        self.evidence.shows((0,))
        self.evidence.suspects = frozenset({OPEN})

    def light(self, code, seconds):
        self.evidence.shows((code,))
        self.now += seconds

    def heals(self):
        reading = self.evidence.take(self.evidence.tested())
        return bool(reading) and OPEN in reading.cleared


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
