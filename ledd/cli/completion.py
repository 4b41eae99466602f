"""ledd completion, and the names that a shell can complete from the daemon."""

from collections.abc import Callable

import click

from ledd.client import Client, VarlinkError


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion_command(context: click.Context, shell: str) -> None:
    """Print a shell's completion script.

    \b
    Examples:
      eval "$(ledd completion bash)"
      ledd completion fish > ~/.config/fish/completions/ledd.fish
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(context.find_root().command, {}, "ledd", "_LEDD_COMPLETE").source())


def _from_daemon(names: Callable[[Client], list[str]]) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    def complete(context: click.Context, _: click.Parameter, start: str) -> list[str]:
        try:
            with Client(context.params.get("socket"), timeout_s=1) as client:
                return [name for name in names(client) if name.startswith(start)]
        except (OSError, VarlinkError):
            return []

    return complete


def lights_and_groups(client: Client) -> list[str]:
    listing = client.listing()
    return [light["name"] for light in listing["lights"]] + [group["name"] for group in listing["groups"]]


light_names = _from_daemon(lights_and_groups)
scene_names = _from_daemon(lambda client: client.listing()["scenes"])
animation_names = _from_daemon(lambda client: client.listing()["animations"])
chip_names = _from_daemon(lambda client: [chip["name"] for chip in client.status()["chips"]])
