"""A document as a command: its sentences and one of its tables in the terminal, or all of it in a file."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from sabs_core.access import AccessPolicy, access_file, read_policy
from sabs_core.catalogue import pages
from sabs_core.cli.common import Invocation, analysis_command, say
from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.files import write_atomically
from sabs_core.language import either, readers_language, speaking
from sabs_core.present.blocks import Help, Rows, flattened, sentences
from sabs_core.present.document import Document
from sabs_core.present.files import FILE_KINDS, file_content
from sabs_core.present.options import Choice, Choices, Number, Option, Toggle, Typed, declared_options
from sabs_core.registry.journal import record


def document_command(
    document: Document,
    summary: str,
    *,
    table: str | Callable[[Any], str] | None = None,
    complete: Callable[[Any, str], Any] | None = None,
    show_flags: Sequence[str] = ("--show",),
) -> Callable[..., None]:
    """The command for `document`, with a flag for each of its options, and `summary` as its help.

    `table` is the one printed without --show, or a function of the options that picks it; else the first.
    `complete` is given the options and the table's key, and returns the options to use.
    """

    def command(
        run: Invocation, out: Path | None, explain: bool, show: str | None = None, **given: Any
    ) -> None:
        options = options_from_flags(document, given)
        key = show or (table(options) if callable(table) else table) or document.all_tables[0]
        options = complete(options, key) if complete else options
        if out:
            write_files(run, document, options, [out], key)
        else:
            _print(run, document, options, key, explain)

    in_a_file = f"Write the whole page to NAME{either(FILE_KINDS)}, with small counts hidden."
    own = [
        flag_parameter("out", Path | None, None, typer.Option("--out", metavar="FILE", help=in_a_file)),
        flag_parameter("explain", bool, False, typer.Option("--explain", help="Say how to read the result.")),
    ]
    if len(keys := document.all_tables) > 1:
        which = typer.Option(*show_flags, help="Which table to print.", show_default=False)
        own.insert(0, flag_parameter("show", Literal[keys] | None, None, which))
    command.__doc__ = summary
    return analysis_command(command, [*option_flags(document), *own])


def flag_parameter(name: str, kind: Any, default: Any, flag: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
    )


def option_flags(document: Document) -> list[inspect.Parameter]:
    return [_flag(name, each) for name, each in declared_options(document.options).items() if each.flag]


def _flag(name: str, option: Option) -> inspect.Parameter:
    kind, flag, default = option.kind, str(option.flag), option.default
    taken: Any
    if isinstance(kind, Toggle):
        taken = bool
        flag = f"{flag}/--no-{flag[2:]}" if default and "/" not in flag else flag
    elif isinstance(kind, Number):
        taken = int | None
    elif isinstance(kind, Choice) and not isinstance(kind, Choices) and not callable(kind.labels):
        taken = Literal[tuple(map(str, kind.labels))] | None
        default = None if default is None else str(default)
    else:
        taken = list[str] | None if isinstance(kind, Typed) and kind.is_repeated else str | None
        default = None
    meaning = f"{option.label}. {option.help}".strip()
    declared = typer.Option(*flag.split(), metavar=getattr(kind, "metavar", None), help=meaning)
    return flag_parameter(name, taken, inspect.Parameter.empty if option.is_required else default, declared)


def options_from_flags(document: Document, given: dict[str, Any]) -> Any:
    declared = declared_options(document.options)
    values = {name: declared[name].parsed(text) for name, text in given.items() if text is not None}
    return document.options(**values)


def _print(run: Invocation, document: Document, options: Any, key: str, explain: bool) -> None:
    request, section = run.request(options), document.section_with(key)
    written = [*document.opening(request), *(section.write(request) if section else ())]
    say(*sentences([*written, Help(*document.help)] if explain else written))
    for block in flattened(written):
        if isinstance(block, Rows) and block.key == key:
            if block.table.personal:
                asked = f"sabs {next(iter(pages()[document.page].commands))}; {run.selection.describe()}"
                record(run.home, "export", f"{asked}; version {run.registry.number}")
            run.print(block.table)
            return
    raise EmptySelectionError("These data and filters give no '{table}' table. Widen the filters.", table=key)


def write_files(
    run: Invocation, document: Document, options: Any, paths: Sequence[Path], table: str = ""
) -> None:
    """Write the whole document to each path, as the kind of file that its ending names."""
    suffixes = [".html" if path.suffix.lower() == ".htm" else path.suffix.lower() for path in paths]
    for path, suffix in zip(paths, suffixes, strict=True):
        if suffix not in FILE_KINDS:
            raise InputError(
                "--out '{name}' must end in {endings}. For a PDF, print the first from a browser.",
                name=path.name,
                endings=either(FILE_KINDS),
            )
    if not run.hide_below:
        # A file is handed round, so it takes the operator's limit.
        policy = access_file(run.home.folder)
        run = replace(run, hide_below=(read_policy(policy) if policy else AccessPolicy()).hide_below)
    title = pages()[document.page].title
    printout = document.printout(title, run.request(options, "file"), document.section_with(table))
    settings = f"version {run.registry.number}; counts below {run.hide_below} hidden"
    for path, suffix in zip(paths, suffixes, strict=True):
        with speaking(replace(readers_language(), in_terminal=False)):
            content = file_content(printout, suffix)
        try:
            write_atomically(path, content, private=False)
        except OSError as error:
            raise InputError(
                "{path} cannot be written ({reason}). Choose a folder that exists, "
                "and close the file if it is open.",
                path=path,
                reason=error.strerror,
            ) from error
        record(run.home, "export", f"{path.name}; {title}; {run.selection.describe()}; {settings}")
        print(path)
