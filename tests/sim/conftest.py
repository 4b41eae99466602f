import pytest

from ledd.ports.clock import Clock
from ledd.sim import SimulatedBoard


class FakeClock(Clock):
    time_s = 0.0

    def now(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += seconds


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def board(clock):
    return SimulatedBoard(clock, record=True)


@pytest.fixture
def bus(board):
    return board.add_bus("i2c", 400_000)


@pytest.fixture
def pwm(board):
    output = board.pwm("pwm", 0)
    output.write("period_ns", 1000)
    output.write("enabled", True)
    return output
