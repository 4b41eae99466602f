"""Failures that a real adapter has and the simulated one lacks."""


def lose_answers(bench, error, is_lost):
    """The chip hands out its flags, which clears them, but the adapter reports a failure."""
    bus = bench.bus()

    def failing(read):
        def call(address, register, *count):
            answer = read(address, register, *count)
            if is_lost(register):
                raise OSError(error, "failed")
            return answer

        return call

    bus.read, bus.read_word = failing(bus.read), failing(bus.read_word)
