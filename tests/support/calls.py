"""Calls that are left to run."""

import anyio

from ledd.varlink.wire import VarlinkError


async def in_background(bench, tasks, method, **parameters):
    """Returns a list that gets the reply, or the error's name."""
    outcome, connection = [], await bench.connect()

    async def call():
        try:
            outcome.append(await connection.call(f"io.ledd.{method}", **parameters))
        except VarlinkError as error:
            outcome.append(error.error.rpartition(".")[2])

    tasks.start_soon(call)
    await anyio.sleep(0.005)
    return outcome
