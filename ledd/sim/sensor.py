"""A sensor that reads what it is told to."""

import errno


class SimulatedSensor:
    def __init__(self, kind: str) -> None:
        self.value: float | None = 300.0 if kind == "light" else 25.0  # None is unreadable

    def read(self) -> float:
        if self.value is None:
            raise OSError(errno.EIO, "the simulated sensor is unplugged")
        return self.value
