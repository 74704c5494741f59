"""Writes the manual's reference for commands and measures from the code: `python -m docs.generate`."""

import re
from importlib import import_module
from pathlib import Path

import typer

from sabs_core.catalogue import pages
from sabs_core.cli import application
from sabs_core.present.options import declared_options
from sabs_core.registry.measures import MEASURES

REFERENCE = Path(__file__).with_name("reference")
_MADE = "<!-- Made by `python -m docs.generate`. -->"

_ABOUT_COMMANDS = """\
After `make run`, the command is `.venv/bin/sabs`. Results go to standard output, and sentences to standard
error. A mistake exits with status 2. CSV and JSON are at full precision, blank or null where undefined. In
CSV, text that a spreadsheet would run gains a leading apostrophe. `name=` is the option in a page's address.
"""


def _flags(command, in_address):
    """By name, a line for each parameter, as `--help` gives it."""
    context, lines = command.make_context("sabs", [], resilient_parsing=True), {}
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            usage = re.sub(r" <(str|int|float|path|list\[\w+\]|int range)>", "", record[0])
            address = f", `{in_address[parameter.name]}=`" if in_address.get(parameter.name) else ""
            meaning = re.sub(
                r"\[default: (.*?)\]", r"Default: \1.", re.sub(r"\s*\[[^\]]*x[<>]=.*", "", record[1])
            )
            lines[parameter.name] = f"- `{usage}`{address}: {' '.join(meaning.split())}".removesuffix(": ")
    return lines


def _address_names(command):
    folder, page = next((item for item in pages().items() if command in item[1].commands), (None, None))
    if page is None or page.editors_only:
        return {}
    options = import_module(f"sabs_core.features.{folder}.document").DOCUMENT.options
    return {name: option.parameter for name, option in declared_options(options).items()}


def commands():
    """A flag that several commands share is described once, under the first."""
    found = typer.main.get_command(application()).commands
    shared = [line for line in _flags(found["eei"], {}).values() if line in _flags(found["fit"], {}).values()]
    lines, described = [_MADE, "# Commands", "", _ABOUT_COMMANDS, "## Every analysis", "", *shared], {*shared}
    for name, command in found.items():
        own = [line for line in _flags(command, _address_names(name)).values() if line not in shared]
        lines += ["", f"## `sabs {name}`", "", " ".join(command.help.split()), ""]
        lines += [line for line in own if line not in described]
        if again := [f"`{re.match(r'- `([^ `]+)', line)[1]}`" for line in own if line in described]:
            lines.append(f"- As above: {', '.join(again)}")
        described.update(own)
    return "\n".join(lines).replace("\n\n\n", "\n\n").rstrip() + "\n"


def measures():
    lines = [
        _MADE,
        "# Measures",
        "",
        "Each has one value wherever it appears. [More](../methods/measures.md).",
        "",
    ]
    lines += [
        f"- `{each.key}`, in the column `{each.column}`. {each.definition}" for each in MEASURES.values()
    ]
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands, "measures.md": measures}

if __name__ == "__main__":
    for file, text in PAGES.items():
        (REFERENCE / file).write_text(text(), encoding="utf-8")
