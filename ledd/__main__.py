"""Where the `ledd` command begins. A first light comes before even the command line's parser is loaded."""

import sys


def main() -> None:
    try:
        _run()
    except ModuleNotFoundError as error:  # as after `pip install --no-deps`, which is enough for the client
        sys.exit(f"Error: the ledd command needs the Python package {error.name}, which is not installed")


def _run() -> None:
    booted = None
    if sys.argv[1:2] == ["run"]:
        from ledd.first_light.boot import boot

        booted = boot(sys.argv[2:])
    from ledd import cli
    from ledd.text.encoding import adapt_output

    adapt_output()
    cli.main(prog_name="ledd", obj=booted)


if __name__ == "__main__":
    main()
