import asyncio
import threading

import pytest

from ledd.ports import Line, PwmState
from ledd.sim import Wiring

FAULT = Line(None, "FAULT", active_low=True)


def test_pwm_acts_like_sysfs_and_outlives_its_user(board):
    pwm = board.pwm("pwm", 1)
    assert pwm.read() == PwmState(0, 0, enabled=False, inverted=False)
    with pytest.raises(OSError, match="refuses"):
        pwm.write("duty_ns", 0)
    for field, value in {"period_ns": 100, "inverted": True, "enabled": True, "duty_ns": 60}.items():
        pwm.write(field, value)
    with pytest.raises(OSError, match="refuses"):
        pwm.write("duty_ns", 101)
    pwm.close()
    assert board.pwm("pwm", 1).read() == PwmState(100, 60, enabled=True, inverted=True)
    assert board.add_chip("panel", "mpq3387l", Wiring(pwm=("pwm", 1))).light == [0.4]


def test_a_shared_fault_line_is_a_wired_or(board):
    chips = [board.add_chip(name, "mpq3387l", Wiring(fault=FAULT)) for name in "ab"]
    for chip in chips:
        chip.inject("over_temperature")
    chips[0].remove("over_temperature")
    assert board.fault_pin(FAULT).is_asserted()
    chips[1].unplug()
    assert not board.fault_pin(FAULT).is_asserted()


def test_an_edge_is_kept_once_and_crosses_threads(board):
    chip = board.add_chip("panel", "mpq3387l", Wiring(fault=FAULT))
    pin = board.fault_pin(FAULT)

    async def scenario():
        chip.inject("over_temperature")
        chip.remove("over_temperature")
        await pin.wait_for_assertion()
        waiting = asyncio.create_task(pin.wait_for_assertion())
        await asyncio.sleep(0)
        assert not waiting.done()
        threading.Thread(target=chip.inject, args=("over_temperature",)).start()
        await waiting

    asyncio.run(scenario())
