"""Releases the latches of chips when asked."""

from collections.abc import Sequence

import anyio

from ledd.engine.chip import Chip

SETTLE_S = 0.1  # for a fault that still stands to be flagged again, or one that is gone to heal


async def clear_faults(chips: Sequence[Chip], *, even_if_unsure: bool) -> list[Chip]:
    """Returns the chips that are latched and have no means to be released.

    Re-arming blinks a chip, so one with no known latch is left alone unless `even_if_unsure`.
    """
    stuck = []

    async def clear(chip: Chip) -> None:
        await chip.poll_now()
        chip.renew_retries()
        driver = chip.driver
        if driver.can_rearm and (driver.needs_rearm or (even_if_unsure and driver.evidence.may_hide_a_latch)):
            await chip.rearm()
            await anyio.sleep(SETTLE_S)
            await chip.poll_now()
        elif driver.needs_rearm:
            stuck.append(chip)

    async with anyio.create_task_group() as tasks:
        for chip in chips:
            if not chip.failure:
                tasks.start_soon(clear, chip)
    return [chip for chip in chips if chip in stuck]
