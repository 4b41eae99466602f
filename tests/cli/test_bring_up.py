"""scan, check, dump, trace and the schema."""

import errno
import json
import tomllib
from pathlib import Path

import anyio
import jsonschema
import pytest
import structlog.testing
from pytest import approx

from ledd.board_file.design import design_of
from ledd.board_file.reader import load
from ledd.board_file.scan import scan, starter_board
from ledd.ports.clock import Clock
from ledd.sim import SimulatedBoard, Wiring
from tests.support.boards import I2C_PARTS, bus, light, mp3372, mpq3364, mpq3387l, pins, single, sink, wall
from tests.support.process import ledd

EXAMPLES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))
RAIL = '[supplies.v]\nchips = ["x"]\nmax_current_ma = 100\n'
STRING = "supply_v = 12\nleds_per_string = 10\nled_forward_v = 3\n"


def scanned(*chips, prepare=lambda board: None):
    board = SimulatedBoard(Clock(), record=True)
    port = board.add_bus("bus", 400_000)
    for model, address in chips:
        board.add_chip(f"{address:x}", model, Wiring(bus="bus", address=address))
    prepare(board)
    return board, port, list(scan(port, Clock()))


def test_a_scan_only_reads_and_leaves_faults_to_be_read(folder):
    chips = [("mp3372", 0x29), ("mpq3326a", 0x30), ("mpq3326a", 0x38), ("mpq3364", 0x39), ("mpq3364", 0x3A)]
    board, port, findings = scanned(
        *chips, prepare=lambda it: [c.inject("over_temperature") for c in it.chips.values()]
    )
    assert [(*each.models, each.address) for each in findings] == chips
    assert {each.kind for each in port.transfers} == {"read"}
    assert not any(chip.flags_read for chip in board.chips.values())
    (folder / "board.toml").write_text(starter_board("/dev/i2c-1", None, findings))
    assert [(chip.model, chip.address) for chip in load(folder / "board.toml").chips.values()] == chips


@pytest.mark.parametrize("nack", [errno.ENXIO, errno.EIO, errno.ETIMEDOUT])
def test_a_scan_passes_over_empty_addresses_whatever_errno_the_adapter_has_for_them(nack):
    *_, findings = scanned(("mpq3326a", 0x33), prepare=lambda board: setattr(board.i2c("bus"), "nack_errno", nack))
    assert [each.address for each in findings] == [0x33]


def test_a_scan_of_a_bus_that_hangs_says_so():
    with pytest.raises(OSError, match="held low"):
        scanned(prepare=lambda board: setattr(board.i2c("bus"), "stall_s", 0.03))


def test_a_scan_says_when_it_cannot_tell(folder):
    def disguise(board):
        board.chips["38"].corrupt(0x03, 0x67)

    *_, findings = scanned(("mpq3326a", 0x30), ("mpq3326a", 0x38), prepare=disguise)
    assert findings[1].text == "cannot tell whether this is an MPQ3326A or an MPQ3364"
    (folder / "board.toml").write_text(starter_board("LED bus", 400_000, findings))
    assert list(load(folder / "board.toml").chips) == ["mpq3326a-30"]


def design(folder, toml):
    (folder / "board.toml").write_text(toml)
    return design_of(load(folder / "board.toml"))


@pytest.mark.parametrize(("hz", "rate"), [(400_000, 87.8), (1_000_000, 223.2)])
def test_the_frame_rate_that_a_bus_can_carry(folder, hz, rate):
    main = design(folder, wall(10, hz)).buses["main"]
    assert (main.frame_clocks, main.frames_per_s) == (4430, rate)


@pytest.mark.parametrize(
    ("part", "more", "ratio"),
    [
        (sink, "", "4,095:1"),
        (sink, "slew_us = 20", "195:1"),
        (sink, 'slew_us = 5\ndimming = "hybrid"', "42,998:1"),
        (mp3372, 'dimming = "pwm"\npwm_frequency_hz = 22320\nmin_on_time_us = 0', "443:1"),
    ],
)
def test_the_dimming_ratio_is_what_the_chip_can_make(folder, part, more, ratio):
    assert design(folder, single(part, more)).chips["x"]["dimming"].endswith(f", {ratio}")


def test_the_minimum_inductance(folder):
    # 0.9 × 30.47 V × 0.606 × 0.394² / (2 × 650 kHz × 60 mA)
    figure = design(folder, single(mp3372, STRING)).chips["x"]["minimum inductance"]
    assert float(figure.removesuffix(" µH")) == approx(33.05, abs=0.01)


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (single(mp3372, STRING + "inductor_uh = 47"), None),
        (single(mp3372, STRING + "inductor_uh = 10"), "below the minimum inductance of 33.1"),
        (single(mp3372, STRING + "ovp_v = 31"), "OVP at 31.0 V has too little margin"),
        (single(mpq3364, STRING + "r_ovp_high_kohm = 150\nr_ovp_low_kohm = 10"), "OVP at 32.0 V"),
        (single(mpq3387l, STRING + "inductor_uh = 10"), "without r_freq_kohm"),
        (single(mpq3387l, "supply_v = 12\nled_forward_v = 3"), "cannot go below"),
        (single(sink, "supply_v = 4.5\nled_forward_v = 3"), None),
        (
            single(sink, "supply_v = 7\nled_forward_v = 3\nshort_threshold_v = 5"),
            "3.20 W at full light, above the package's 2.98",
        ),
        (single(sink, "supply_v = 4.5\nled_forward_v = 3\nambient_c = 105"), "1.07 W at 105 °C"),
        (single(sink, "supply_v = 5.2\nled_forward_v = 3"), "read as shorted"),
        (single(sink, "supply_v = 3.2\nled_forward_v = 3"), "they need 0.4 V"),
        (bus() + sink() + sink("b", 0x31) + light("a"), "chips.b: is in no light"),
        (single(mp3372, STRING) + RAIL, 'without voltage_v, the boost driver "x"'),
        (single(mp3372) + RAIL + "voltage_v = 12", "without led_forward_v"),
        (single(mp3372, STRING) + RAIL + "voltage_v = 12", None),
        (single(sink) + RAIL, None),
    ],
)
def test_a_warning(folder, toml, words):
    assert [words in warning for warning in design(folder, toml).warnings] == [True] * bool(words)


def test_check_prints_the_design():
    result = ledd("check", Path(__file__).parents[2] / "config/cockpit.toml")
    assert [word for word in ("0x32", "100.4 mA", "497.7 kHz", "42 V", "292:1") if word not in result.stdout] == []
    assert (result.returncode, "Warning" in result.stdout) == (0, False)


@pytest.mark.parametrize("part", I2C_PARTS)
async def test_a_dump_shows_a_flag_and_does_not_lose_it(bench, part):
    await bench.start("engine.fault_poll_ms = 60000\n" + single(part, light_more="initial = 100"))
    bench.chip().inject("over_temperature")
    bench.chip().remove("over_temperature")
    registers = (await bench.call("Hardware.GetRegisters", chip="x"))["registers"]
    fields = {field["name"]: field["value"] for each in registers for field in each["fields"]}
    assert (fields["FT_OTP"], fields.get("STH") or fields.get("LEDS") or fields["TH_S"]) in [("1", "2 V"), ("1", "5 V")]
    assert [each["register"] for each in registers if each["value"] is not None] == list(
        range(len(bench.chip().registers))
    )
    await anyio.sleep(0.01)
    assert await bench.faults() == {("x", None, "over_temperature")}


async def test_a_dump_of_a_chip_with_no_registers_shows_its_pins(bench):
    await bench.start(single(mpq3387l, pins("X"), light_more="initial = 50"))
    registers = (await bench.call("Hardware.GetRegisters", chip="x"))["registers"]
    assert [each["fields"][0]["value"] for each in registers] == ["250000 of 500000 ns", "on", "idle"]


async def test_a_trace_logs_each_transfer(bench):
    with structlog.testing.capture_logs() as logs:
        await bench.start("engine.trace = true\n" + bus() + sink() + mp3372() + light("lamp", "a:1"))
        await bench.set("lamp", 100)
    assert len([line for line in logs if line["event"].startswith("i2c")]) == bench.bus().transfer_count
    assert {"event": "i2c write", "address": "0x30", "register": "0x0b", "data": "0f ff"}.items() <= logs[-1].items()


def test_the_schema_takes_the_examples_and_finds_mistakes():
    validator = jsonschema.Draft202012Validator(json.loads(ledd("schema").stdout))
    validator.check_schema(validator.schema)
    for example in EXAMPLES:
        validator.validate(tomllib.loads(example.read_text()))
    for mistake in ("slew_us = 7", "colour = 1", "ambient_c = 200"):
        assert not validator.is_valid(tomllib.loads(single(sink, mistake)))
