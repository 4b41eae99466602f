"""Switching off a chip that has left the board file, when that is not simple."""

import errno
import json
import threading

import anyio
import pytest
import structlog
from pytest import approx

from ledd.ports import InUseError
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mpq3364, mpq3387l, pins, sink, supply
from tests.support.currents import peak_ma

LIT = "initial = 100"
ONE = bus() + sink("a") + light("a", more="initial = 50")
BESIDE = sink("b", 0x31) + light("b", more=LIT)
APART = bus("other", number=2) + sink("b", on="other") + light("b", more=LIT)


def refuse(code, address=None):
    def claim(at):
        if address in (None, at):
            raise (InUseError if code == errno.EBUSY else OSError)(code, "refused")

    return claim


async def warm_boot(bench, toml):
    await bench.stop()
    (bench.folder / "ledd.sock.journal").unlink()
    await bench.start(toml)


def drop_from_journal(bench, section):
    journal = bench.folder / "ledd.sock.journal"
    journal.write_text("".join(line for line in journal.read_text().splitlines(True) if f'"{section}"' not in line))


def unresolved(*_, **__):
    raise FileNotFoundError(errno.ENOENT, "no adapter has that name")


async def test_it_is_switched_off_once_and_forgotten(bench):
    await bench.start(ONE + APART)
    with structlog.testing.capture_logs() as logs:
        await warm_boot(bench, ONE)
    assert [(it["chip"], it["device"]) for it in logs if "switched off" in it["event"]] == [("b", "/dev/i2c-2")]
    transfers = bench.bus(2).transfer_count
    await bench.restart("reload")
    await bench.stop()
    assert bench.bus(2).transfer_count == transfers
    assert json.loads((bench.state_dir / "state.json").read_text())["removed_chips"] == {}


async def test_a_lit_chip_that_is_silent_for_a_moment_is_waited_for(bench):
    await bench.start(ONE + APART)
    until = bench.now + 0.22
    bench.bus(2).before_transfer = lambda: setattr(bench.bus(2), "fail_every", bench.now < until)
    await bench.restart("reload", ONE)
    assert (max(bench.chip("b").light), await bench.notices()) == (0, "")


@pytest.mark.parametrize(
    ("was_lit", "trouble", "words", "delay_s"),
    [
        (True, "silent", "no answer at 0x30", 0.3),
        (True, errno.ENOENT, "refused", 0),
        (True, errno.EBUSY, None, 0),
        (False, "silent", None, 0),
        (False, errno.ENOENT, None, 0),
        (False, errno.EINVAL, None, 0),
        (False, errno.ENOTTY, None, 0),
        (False, errno.EACCES, "refused", 0),
    ],
)
async def test_it_is_a_notice_unless_it_is_not_fitted_or_is_anothers_now(bench, was_lit, trouble, words, delay_s):
    bench.build(ONE + APART)
    bench.bus(2).fail_every = not was_lit
    await bench.start()
    if trouble == "silent":
        bench.bus(2).fail_every = 1
    else:
        bench.bus(2).claim = refuse(trouble)
    began = bench.now
    await bench.restart("reload", ONE)
    assert (bench.now - began, bench.chip("b").light[0]) == (approx(delay_s, abs=0.07), was_lit)
    assert f"may still be lit: {words}" in await bench.notices() if words else await bench.notices() == ""


async def test_a_hung_bus_is_waited_for_once_however_many_chips_have_left_it(bench):
    await bench.start(ONE + APART + sink("c", 0x31, on="other") + sink("d", 0x32, on="other"))
    await bench.kill()
    bench.bus(2).stall_s, began = 1, bench.now
    await bench.start(ONE)
    assert (bench.now - began < 0.5, (await bench.notices()).count("its bus hangs")) == (True, 3)


async def test_one_that_fails_does_not_keep_the_next_on_its_bus_lit(bench):
    await bench.start(ONE + APART + sink("c", 0x31, on="other") + light("c", more=LIT))
    bench.bus(2).claim = refuse(errno.EACCES, 0x30)
    await bench.restart("reload", ONE)
    assert (bench.chip("b").light[0], bench.chip("c").light[0]) == (1, 0)


async def test_one_that_stays_lit_with_no_record_of_its_current_counts_in_full_on_its_own_supply(bench):
    first = sink("c", 0x31) + light("c", more=LIT) + supply(["c"], 800).replace(".v]", ".first]")
    await bench.start(ONE + APART + first + supply(["a", "b"], 1600))
    bench.bus(2).claim = refuse(errno.EACCES)
    await bench.restart("reload", ONE + first + supply(["a"], 1200))
    await bench.set("a", 100)
    assert peak_ma(bench, {"a": 50, "b": 50}) <= 1200.5
    assert (bench.chip("a").light[0], bench.chip("c").light[0]) == (approx(0.5, abs=0.01), 1)


async def test_one_that_stays_lit_takes_nothing_from_a_critical_light(bench):
    rest = bus() + sink("a") + light("warning", "a:1", more="critical = true") + light("a", "a:2-16")
    await bench.start(rest + APART + supply(["a", "b"], 1600))
    bench.bus(2).claim = refuse(errno.EACCES)
    await bench.restart("reload", rest + supply(["a"], 800))
    await bench.set("warning", 100)
    [status] = (await bench.call("Hardware.GetStatus"))["supplies"]
    assert status["max_current_ma"] >= status["current_ma"] == approx(50)


@pytest.mark.parametrize("chip", [sink("b", 0x31, pins("b")), mpq3387l("b", pins("b"))], ids=["I2C", "PWM"])
async def test_its_own_enable_line_is_lowered(bench, chip):
    rest = bus() + sink("a", more=pins("a")) + light("a")
    await bench.start(rest + chip + light("b", more=LIT))
    await bench.restart("reload", rest)
    assert [event for _, event in bench.chip("b").events if "enable" in event][-1] == "enable off"


@pytest.mark.parametrize(("edit", "closes"), [(APART, True), (BESIDE, False)], ids=["apart", "beside"])
@pytest.mark.parametrize("can_resolve", [True, False])
async def test_its_bus_is_let_go_unless_the_board_still_uses_it(bench, edit, closes, can_resolve):
    rest = ONE + mpq3387l("c") + light("c")
    await bench.start(rest + edit)
    await bench.kill()
    closed = []
    bench.bus(1).close, bench.bus(2).close = lambda: closed.append(1), lambda: closed.append(2)
    if not can_resolve:
        bench.sim.resolve = unresolved
    await bench.start(rest)
    assert (max(bench.chip("b").light), closed) == (0, [2] * closes)


@pytest.mark.parametrize("other", [("channel = 1", "channel = 2"), ("pwmchip0", "pwmchip1")], ids=["channel", "chip"])
async def test_its_own_pwm_output_is_stopped_and_let_go(bench, other):
    rest = mpq3387l("a").replace(*other) + light("a", more="initial = 50")
    await bench.start(rest + mpq3387l("b") + light("b", more=LIT))
    await bench.kill()
    closed = []
    bench.pwm(1).close = lambda: closed.append(bench.chip("b").light[0])
    await bench.start(rest)
    assert (closed, await bench.notices()) == ([0], "")


async def test_a_signal_that_another_chip_has_under_another_spelling_is_left_running(bench):
    rest = mpq3387l("a") + light("a", more="initial = 50")
    removed = '[chips.b]\nmodel = "mpq3364"\nbus = "main"\naddress = 0x3A\nr_iset_kohm = 24.9\n'
    removed += 'pwm = { chip = "/sys/class/pwm/pwmchip0", channel = 1, frequency_hz = 2000 }\n'
    await bench.start(bus() + removed + light("b", more="initial = 50"))
    await bench.kill()
    bench.sim._pwms["/sys/devices/pwm", 1], since = bench.pwm(1), bench.now + 1e-6
    bench.sim.resolve = lambda device, is_pwm: "/sys/devices/pwm" if is_pwm else device
    await bench.start(rest.replace("/sys/class/pwm/pwmchip0", "/sys/devices/pwm"))
    assert "its PWM signal is also another chip's" in await bench.notices()
    assert 0 not in bench.levels("b", since=since)


async def test_a_late_partition_switches_it_off_on_its_buss_own_thread_and_ends_the_notice(bench):
    await bench.start(ONE + BESIDE)
    await bench.stop()
    partition = bench.state_dir.rename(bench.folder / "partition")
    bench.bus().claim = refuse(errno.EACCES, 0x31)
    await bench.start(ONE)
    assert "may still be lit" in await bench.notices()
    del bench.bus().claim
    threads = set()
    bench.bus().before_transfer = lambda: threads.add(threading.current_thread())
    bench.state_dir.rename(bench.folder / "mount point")
    partition.rename(bench.state_dir)
    await anyio.sleep(1.1)
    assert (max(bench.chip("b").light), await bench.notices(), len(threads)) == (0, "", 1)


async def test_a_late_partition_tells_of_one_that_an_earlier_boot_could_not_switch_off(bench):
    await bench.start(ONE + APART)
    bench.bus(2).claim = refuse(errno.EACCES)
    await warm_boot(bench, ONE)
    await bench.stop()
    partition = bench.state_dir.rename(bench.folder / "partition")
    (bench.folder / "ledd.sock.journal").unlink()
    del bench.bus(2).claim
    await bench.start()
    bench.state_dir.rename(bench.folder / "mount point")
    partition.rename(bench.state_dir)
    await anyio.sleep(1.1)
    assert max(bench.chip("b").light) == 0


async def test_a_chip_that_stays_on_a_hung_bus_is_not_taken_for_removed(bench):
    await bench.start(bus() + BESIDE + sink("a") + light("a"))
    await bench.kill()
    bench.bus().stall_s = 1
    await bench.start(ONE)
    assert (await bench.notices()).count("has left the board file") == 1


async def test_one_that_stayed_lit_and_comes_back_under_another_spelling_is_left_alone(bench):
    await bench.start(ONE + APART)
    bench.bus(2).claim = refuse(errno.EACCES)
    await bench.restart("reload", ONE)
    del bench.bus(2).claim
    bench.sim._buses["adapter"], since = bench.bus(2), bench.now
    await bench.restart("reload", ONE + APART.replace("/dev/i2c-2", "adapter"))
    assert (bench.changes(since), await bench.notices()) == ([], "")


async def test_the_signal_of_one_that_is_anothers_now_is_left_running(bench):
    await bench.start(ONE + mpq3364("b") + light("b", more=LIT))
    bench.bus().claim = refuse(errno.EBUSY, 0x3A)
    await bench.restart("reload", ONE)
    assert bench.chip("b").light[0] == 1


async def test_it_is_switched_off_from_a_journal_that_does_not_say_how_it_was_counted(bench):
    await bench.start(ONE + APART)
    await bench.kill()
    drop_from_journal(bench, "counting")
    await bench.start(ONE)
    assert max(bench.chip("b").light) == 0


async def test_one_that_cannot_be_reached_is_a_notice_until_the_next_boot(bench):
    await bench.start(ONE + APART)
    bench.bus(2).claim = refuse(errno.EACCES)
    await warm_boot(bench, ONE)
    for how in ("reload", "kill", "stop"):
        await bench.restart(how)
        assert "may still be lit" in await bench.notices()
    with structlog.testing.capture_logs() as logs:
        await warm_boot(bench, ONE)
    assert (await bench.notices(), sum("taken to be gone" in it["event"] for it in logs)) == ("", 1)


async def test_one_that_ran_in_this_boot_stays_a_notice_when_the_journal_lacks_its_report(bench):
    await bench.start(ONE + APART)
    bench.bus(2).claim = refuse(errno.EACCES)
    await bench.restart("reload", ONE)
    await bench.kill()
    drop_from_journal(bench, "reported")
    await bench.start()
    assert "may still be lit" in await bench.notices()


@pytest.mark.parametrize("reloads", [0, 1], ids=["in that edit", "in a later one"])
async def test_one_that_stays_lit_counts_on_its_supply_when_that_is_renamed(bench, reloads):
    await bench.start(ONE + APART + supply(["a", "b"], 1200))
    bench.bus(2).fail_every = 1
    for toml in [ONE + supply(["a"], 1200)] * reloads + [ONE + supply(["a"], 1200).replace(".v]", ".rail]")]:
        await bench.restart("reload", toml)
    await bench.set("a", 100)
    assert peak_ma(bench, {"a": 50, "b": 50}) == approx(1200, abs=1)


async def test_one_that_lit_as_it_woke_and_fell_silent_counts_on_its_supply(bench):
    await bench.start(ONE + APART + supply(["a", "b"], 1200))
    await bench.call("Hardware.Sleep")
    bench.bus(2).before_transfer = lambda: setattr(bench.bus(2), "fail_every", any(bench.chip("b").light))
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Wake")
    await bench.restart("reload", ONE + supply(["a"], 1200))
    await bench.set("a", 100)
    assert (peak_ma(bench, {"a": 50, "b": 50}) <= 1200.5, "may still be lit" in await bench.notices()) == (True, True)


@pytest.mark.parametrize(("edit", "number"), [(APART, 2), (BESIDE, 1)], ids=["apart", "beside"])
async def test_a_sleep_darkens_one_that_stayed_lit_or_says_that_it_cannot(bench, edit, number):
    await bench.start(ONE + edit)
    bench.bus(number).claim = refuse(errno.EACCES, 0x30 if edit is APART else 0x31)
    await bench.restart("reload", ONE)
    with pytest.raises(VarlinkError, match=r"ChipOffline.*'b'"):
        await bench.call("Hardware.Sleep")
    del bench.bus(number).claim
    await bench.call("Hardware.Sleep")
    transfers = bench.bus(number).transfer_count
    await bench.call("Hardware.Sleep")
    assert (max(bench.chip("b").light), bench.bus(number).transfer_count) == (0, transfers)


@pytest.mark.parametrize("hangs", [False, True])
async def test_a_reload_lets_go_of_the_bus_that_it_switched_one_off_on_unless_that_hangs(bench, hangs):
    await bench.start(ONE + BESIDE)
    events = []
    bench.bus().close = lambda: events.append("close")
    bench.bus().claim = lambda address: events.append(address)
    bench.bus().stall_s = 1 if hangs else 0
    await bench.restart("reload", ONE)
    assert ("close" in events[events.index(0x31) :]) != hangs


async def test_a_reload_switches_it_off_through_a_new_port_when_the_old_one_hangs(bench):
    await bench.start(ONE + APART)
    bench.bus(2).stall_s = 1
    bench.sim.forget_ports = lambda: setattr(bench.bus(2), "stall_s", 0)
    await bench.restart("reload", ONE)
    assert (max(bench.chip("b").light), await bench.notices()) == (0, "")


async def test_a_sleep_waits_for_one_that_is_silent_for_a_moment(bench):
    await bench.start(ONE + APART)
    bench.bus(2).fail_every = 1
    await bench.restart("reload", ONE)
    until = bench.now + 0.22
    bench.bus(2).before_transfer = lambda: setattr(bench.bus(2), "fail_every", bench.now < until)
    await bench.call("Hardware.Sleep")
    assert max(bench.chip("b").light) == 0


async def test_one_that_is_silent_is_gone_if_the_hardware_is_made_from_the_board_file(bench):
    await bench.start(ONE + APART)
    await bench.kill()
    bench.bus(2).fail_every, bench.is_made_from_board = 1, True
    await bench.start(ONE)
    assert await bench.notices() == ""


async def test_one_that_came_back_on_an_adapter_that_appears_late_is_left_lit_by_a_late_partition(bench):
    await bench.start(ONE + APART)
    await bench.stop()
    partition = bench.state_dir.rename(bench.folder / "partition")
    bench.bus(2).fail_every = 1
    await bench.start(ONE)
    bench.sim._buses["adapter"], bench.sim.resolve = bench.bus(2), unresolved
    await bench.restart("reload", ONE + APART.replace("/dev/i2c-2", "adapter"))
    del bench.sim.resolve
    bench.bus(2).fail_every = 0
    await anyio.sleep(5)
    assert "may still be lit" in await bench.notices()
    since = bench.now
    bench.state_dir.rename(bench.folder / "mount point")
    partition.rename(bench.state_dir)
    await anyio.sleep(1.1)
    assert (bench.changes(since), await bench.notices()) == ([], "")


async def test_one_with_no_bus_whose_signal_goes_to_another_chip_is_a_notice(bench):
    heir = mpq3364("c").replace("channel = 0", "channel = 1") + light("c", more=LIT)
    await bench.start(ONE + mpq3387l("b") + light("b", more=LIT))
    await bench.restart("reload", ONE + heir)
    assert "its PWM signal is also another chip's" in await bench.notices()


async def test_one_that_stays_lit_and_had_no_supply_takes_nothing_from_a_new_one(bench):
    await bench.start(ONE + APART)
    bench.bus(2).fail_every = 1
    await bench.restart("reload", ONE + supply(["a"], 900))
    await bench.set("a", 100)
    assert bench.chip("a").light[0] == 1


async def test_one_that_stays_lit_keeps_its_supply_when_its_neighbour_moves_to_another(bench):
    rest = ONE + sink("c", 0x31) + light("c")
    await bench.start(rest + APART + supply(["a", "b", "c"], 1200))
    bench.bus(2).fail_every = 1
    await bench.restart("reload", rest + supply(["a"], 1200) + supply(["c"], 1200).replace(".v]", ".other]"))
    await bench.set("a", 100)
    assert peak_ma(bench, {"a": 50, "b": 50}) == approx(1200, abs=1)
