"""The process that the supervisor starts. It lives as long as its stdin is open."""

import os
import sys
import threading


def _exit_with_daemon() -> None:
    while os.read(0, 4096):
        pass
    os._exit(0)


def main() -> int:
    os.nice(10)
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n"):
        return 0
    # A thread, and before the imports, because start-up keeps the main thread busy for seconds.
    threading.Thread(target=_exit_with_daemon, daemon=True).start()

    import anyio

    from ledd.host.log import configure
    from ledd.opcua.errors import StartError
    from ledd.opcua.launch import Launch
    from ledd.opcua.server import serve

    launch = Launch.model_validate_json(line)
    configure(launch.log_format, launch.log_level)
    try:
        anyio.run(serve, launch.settings, launch.socket_path)
    except StartError as error:
        print(error)  # for the supervisor, which knows whether it is news
    return 1


if __name__ == "__main__":
    sys.exit(main())
