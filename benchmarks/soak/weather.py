"""Brown-outs and bus errors, at random."""

import errno
import random
import threading

from benchmarks.soak import layout
from benchmarks.soak.rig import Rig

ERRORS = [errno.ENXIO, errno.EREMOTEIO, errno.EAGAIN, errno.ETIMEDOUT, errno.EBUSY, errno.ESHUTDOWN]
EVENTS_PER_S = 4


def make_weather(rig: Rig, stop: threading.Event) -> None:
    rng = random.Random(7)
    while not stop.wait(rng.expovariate(EVENTS_PER_S)):
        if rng.random() < 0.4:
            rig.brown_out(rng.choice(list(rig.board.chips)))
            continue
        with rig.lock:
            bus = rig.board.i2c(rng.choice(layout.NOISY_BUSES))
            bus.fail_errno, bus.fail_every = rng.choice(ERRORS), rng.choice([None, None, None, 7, 7, 2, 1])
            bus.fail_after_bytes = rng.choice([0, 0, 2, 7])
