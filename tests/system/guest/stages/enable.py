"""Enable lines across restarts. gpio-sim, like many controllers, lets a line fall when it is released."""

import contextlib
import time

from daemon import BOARD, assert_no_chip_had_trouble, board, set_level, start_afresh, unit
from devices import LINES
from shell import eventually, run
from tracing import add_probe, traced

ENABLE_LINES = ("CLUSTER_EN", "MIRROR_EN")
SETTLE_S = 3  # the daemon has started its chips and read them back by then


@contextlib.contextmanager
def falls():
    """Gives a set that, once the block has ended, holds each enable line that could have fallen, and how."""
    probes = [
        add_probe("released", "gpio_sim_free line=$arg2:u32"),
        add_probe("made_input", "gpio_sim_direction_input line=$arg2:u32"),
        add_probe("made_output", "gpio_sim_direction_output line=$arg2:u32 high=$arg3:s32"),
        add_probe("set", "gpio_sim_set line=$arg2:u32 high=$arg3:s32"),
    ]
    found = set()
    with traced(*probes) as events:
        yield found
    for event in events:
        if LINES[event["line"]] in ENABLE_LINES and not event.get("high"):
            found.add((LINES[event["line"]], "driven_low" if "high" in event else event["event"]))


def levels(devices):
    return [devices.pin(line) for line in ENABLE_LINES]


def start_lit(devices):
    start_afresh(board("enable"))
    eventually(lambda: levels(devices) == [1, 1], "both lines are high", 20)


def restart():
    run("systemctl restart ledd")
    time.sleep(SETTLE_S)


def reload():
    run("systemctl reload ledd")
    time.sleep(SETTLE_S)


def kill_and_wait_for_the_next():
    killed = unit("MainPID")
    run(f"kill -9 {killed}")
    eventually(lambda: unit("MainPID") not in ("0", killed) and unit("ActiveState") == "active", "it is restarted")
    time.sleep(SETTLE_S)


def assert_no_line_falls_through(devices, end_the_daemon):
    start_lit(devices)
    # The second time, the lines are ones that the daemon inherited.
    for _ in range(2):
        with falls() as fallen:
            end_the_daemon()
        assert (fallen, levels(devices)) == (set(), [1, 1]), fallen
    assert_no_chip_had_trouble()


def no_enable_line_falls_in_a_restart(devices):
    assert_no_line_falls_through(devices, restart)


def no_enable_line_falls_in_a_crash(devices):
    assert_no_line_falls_through(devices, kill_and_wait_for_the_next)


def no_enable_line_falls_in_a_reload_or_in_a_crash_after_it(devices):
    assert_no_line_falls_through(devices, lambda: (reload(), kill_and_wait_for_the_next()))


def a_reload_releases_a_line_that_leaves_the_board_file_and_takes_it_back(devices):
    start_lit(devices)
    BOARD.write_text(board("enable").replace('enable = { line = "CLUSTER_EN" }\n', ""))
    with falls() as fallen:
        reload()
    assert (fallen, levels(devices)) == ({("CLUSTER_EN", "released")}, [0, 1]), fallen
    BOARD.write_text(board("enable"))
    reload()
    assert levels(devices) == [1, 1]


def an_inherited_line_follows_its_light(devices):
    start_lit(devices)
    restart()
    with falls() as fallen:
        set_level("mirror", 0)
        eventually(lambda: levels(devices) == [1, 0], "EN is low while the light is dark", 10)
    assert fallen == {("MIRROR_EN", "driven_low")}, fallen
    set_level("mirror", 30)
    eventually(lambda: levels(devices) == [1, 1], "EN is high again", 10)
    assert_no_chip_had_trouble()


def a_line_that_leaves_the_board_file_is_released(devices):
    start_lit(devices)
    BOARD.write_text(board("enable").replace('enable = { line = "CLUSTER_EN" }\n', ""))
    with falls() as fallen:
        restart()
    assert (fallen, levels(devices)) == ({("CLUSTER_EN", "released")}, [0, 1]), fallen


def a_stop_releases_the_lines(devices):
    start_lit(devices)
    restart()
    with falls() as fallen:
        run("systemctl stop ledd")
        eventually(lambda: levels(devices) == [0, 0], "both lines fall", 10)
    assert fallen == {(line, "released") for line in ENABLE_LINES}, fallen


CHECKS = [
    no_enable_line_falls_in_a_restart,
    no_enable_line_falls_in_a_crash,
    no_enable_line_falls_in_a_reload_or_in_a_crash_after_it,
    a_reload_releases_a_line_that_leaves_the_board_file_and_takes_it_back,
    an_inherited_line_follows_its_light,
    a_line_that_leaves_the_board_file_is_released,
    a_stop_releases_the_lines,
]
