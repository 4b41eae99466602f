"""A sensor that reads what it is told to."""

import errno

from ledd.ports.clock import Clock


class SimulatedSensor:
    def __init__(self, kind: str, clock: Clock) -> None:
        self.value: float | None = 300.0 if kind == "light" else 25.0  # None is unreadable
        self.conversion_s = 0.0  # how long a read blocks
        self.busy_until = 0.0  # as after a probe or a resume
        self.read_count = 0
        self._clock = clock

    def read(self) -> float:
        self.read_count += 1
        if self._clock.now() < self.busy_until:
            raise OSError(errno.EAGAIN, "the simulated sensor is busy")
        if self.conversion_s:
            self._clock.sleep(self.conversion_s)
        if self.value is None:
            raise OSError(errno.EIO, "the simulated sensor is unplugged")
        return self.value
