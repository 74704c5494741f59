"""The `sabs` command."""

import io
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module, metadata

import typer

from sabs_core.catalogue import pages
from sabs_core.errors import SabsError
from sabs_core.language import message_of, readers_language, speaking

# Each as module:function. Only the one asked for is imported, which keeps start-up short.
COMMANDS = {"serve": "cli.serve:serve", "demo": "cli.demo:demo"} | {
    name: f"features.{folder}.{home}"
    for folder, page in pages().items()
    for name, home in page.commands.items()
}


def application(wanted: str = "") -> typer.Typer:
    """With the command `wanted` alone, or with all if it names none."""
    commands = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

    @commands.callback()
    def sabs() -> None:
        """Sickness absence surveillance. With no command, opens the dashboard."""

    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module, function = COMMANDS[name].split(":")
        commands.command(name)(getattr(import_module(f"sabs_core.{module}"), function))
    return commands


def _with_command_first(arguments: list[str]) -> list[str]:
    """`sabs --workspace DIR eei` means `sabs eei --workspace DIR`, and no command means `serve`."""
    if len(arguments) > 2 and arguments[0] == "--workspace" and arguments[2] in COMMANDS:
        return [arguments[2], *arguments[:2], *arguments[3:]]
    if not arguments or (arguments[0].startswith("-") and arguments[0] != "--help"):
        return ["serve", *arguments]
    return arguments


def _write_any_character() -> None:
    """Files and pipes get UTF-8 whatever the locale, as on Windows; a terminal shows what it can."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")


def main(arguments: Sequence[str] | None = None) -> None:
    _write_any_character()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        print(f"sabs {metadata.version('sabs')}")
        return
    words = _with_command_first(words)
    with speaking(replace(readers_language(), in_terminal=True)):
        try:
            application(words[0])(words, prog_name="sabs")
        except SabsError as error:
            from sabs_core.present.text import for_terminal

            print(f"sabs: {for_terminal(message_of(error))}", file=sys.stderr)
            raise SystemExit(2) from None
        except BrokenPipeError:
            # The reader, `head` perhaps, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
