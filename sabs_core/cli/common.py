"""What every command shares: the workspace, the filters, output formats and progress."""

import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import rich.box
import rich.progress
import rich.table
import typer
from rich.console import Console
from rich.text import Text

from sabs_core.allocator import keep_freed_memory
from sabs_core.errors import InputError
from sabs_core.language import joined, msg, number
from sabs_core.present.audience import Audience
from sabs_core.present.document import Options, Request
from sabs_core.present.export import to_csv, to_json
from sabs_core.present.table import Table
from sabs_core.present.text import for_terminal
from sabs_core.progress import Progress
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection, typed_filters
from sabs_core.registry.totals import require_rows
from sabs_core.registry.workspace import Workspace


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def flag_option(flag: str, metavar: str | None, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, show_default=False)


_WHERE = "Where the data are kept. Default: SABS_WORKSPACE, or your data folder."
WorkspaceOption = Annotated[Path | None, flag_option("--workspace", "DIR", _WHERE)]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]


def say(*lines: str) -> None:
    """Notes go to standard error, so that standard output holds the result alone."""
    for line in filter(None, lines):
        print(for_terminal(line), file=sys.stderr)


def parse_date(text: str | None, flag: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(
            "{option} '{text}' is not a date. Write it as 2024-03-31.", option=flag, text=text
        ) from None


def name_and_value(text: str, flag: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise InputError("{option} '{text}' is not in the form {form}.", option=flag, text=text, form=form)
    return name.strip(), value.strip()


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line on standard error for each quarter done."""
    console = Console(stderr=True)
    if console.is_terminal:
        columns = rich.progress.BarColumn(), rich.progress.TextColumn("{task.description}", markup=False)
        with rich.progress.Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task("", total=1)
            yield lambda share, step: bar.update(task, completed=share, description=for_terminal(step))
        return
    reported: set[int] = set()

    def report(share: float, step: str) -> None:
        if (quarter := int(share * 4)) not in reported:
            reported.add(quarter)
            say(joined([number(share, ".0%"), step]))

    yield report


def print_table(table: Table, output: Format) -> None:
    if output == Format.CSV:
        sys.stdout.write(to_csv(table))
    elif output == Format.JSON:
        print(to_json(table))
    else:
        title, columns = Text(for_terminal(table.title)), table.shown_columns
        grid = rich.table.Table(title=title, title_justify="left", box=rich.box.SIMPLE_HEAD)
        for column in columns:
            side: Literal["left", "right"] = "right" if column.format else "left"
            grid.add_column(Text(for_terminal(column.label)), justify=side, overflow="fold")
        for cells in zip(*map(table.texts, columns), strict=True):
            grid.add_row(*(Text(for_terminal(cell)) for cell in cells))
        Console(width=None if sys.stdout.isatty() else 400).print(grid)
    say(table.footnote)


@dataclass(frozen=True)
class Invocation:
    """An analysis command's shared options, resolved."""

    home: Workspace
    """The workspace named, which holds the audit log."""
    workspace: Workspace
    """The one analysed: `home`, or its demo until `home` has data."""
    selection: ResolvedSelection
    format: Format
    hide_below: int | None
    """None unless the user asked."""

    @property
    def registry(self) -> Registry:
        return self.selection.registry

    @property
    def audience(self) -> Audience:
        return Audience(self.hide_below or 0)

    def request(self, options: Options, medium: Literal["terminal", "file"] = "terminal") -> Request[Options]:
        """Refuses a selection with nothing in it."""
        require_rows(self.selection)

        @cache
        def compute(analysis: Callable[..., Any], selection: ResolvedSelection, options: Any, _: bool) -> Any:
            with terminal_progress() as progress:
                return analysis(selection, options, progress)

        is_script = medium == "terminal" and self.format != Format.TABLE
        return Request(
            self.selection, options, self.audience, self.workspace, medium, compute, True, is_script
        )

    def print(self, table: Table) -> None:
        print_table(self.audience.see(table), self.format)


_Texts = list[str] | None
_ANY_FILTER = flag_option("--filter", "FIELD=VALUE", "Any field, kept columns too. Repeat for several.")


def _filter(meaning: str) -> Any:
    return typer.Option(help=f"{meaning} Repeat for several.")


def _invocation(
    workspace: WorkspaceOption = None,
    output_format: FormatOption = Format.TABLE,
    diagnosis: Annotated[_Texts, _filter("A group (influenza), code (M54) or range (F32-F33).")] = None,
    sector: Annotated[_Texts, _filter("A sector.")] = None,
    region: Annotated[_Texts, _filter("A region.")] = None,
    sex: Annotated[_Texts, _filter("Female, Male or 'Not known'.")] = None,
    age: Annotated[_Texts, _filter("An age range such as 25-44 or 55+.")] = None,
    filters: Annotated[_Texts, _ANY_FILTER] = None,
    from_date: Annotated[str | None, typer.Option("--from", help="Episodes that start on or after.")] = None,
    to_date: Annotated[
        str | None, typer.Option("--to", "--through", help="Episodes that start up to.")
    ] = None,
    source: Annotated[
        Literal["episodes", "counts"] | None, typer.Option(help="Which to count, in a workspace with both.")
    ] = None,
    hide_below: Annotated[
        int | None, typer.Option(min=1, help="Hide counts below this; 5 hides 1 to 4.")
    ] = None,
) -> Invocation:
    home = Workspace(workspace)
    shown = home.shown
    if not shown.versions():
        from sabs_core.simulate.demo import build_demo_if_missing

        say(msg("This workspace has no data yet, so a synthetic demo is being made."))
        home.prepare()
        with terminal_progress() as progress:
            build_demo_if_missing(home.demo, progress)
    registry = shown.open()
    if registry.settings.synthetic:
        say(msg("These results are from synthetic demo data."))
    named = {"diagnosis": diagnosis, "sector": sector, "region": region, "sex": sex, "age": age}
    typed = [(name, value) for name, values in named.items() for value in values or ()]
    typed += [name_and_value(text, "--filter", "FIELD=VALUE") for text in filters or ()]
    first, last = parse_date(from_date, "--from"), parse_date(to_date, "--to")
    selection = Selection(typed_filters(registry, typed), first, last, source)
    return Invocation(home, shown, selection.resolve(registry), output_format, hide_below)


def analysis_command(
    command: Callable[..., None], own: Sequence[inspect.Parameter] | None = None
) -> Callable[..., None]:
    """Give a command the shared options. Its first parameter receives them as an `Invocation`.

    Its `own` flags are its other parameters, unless they are given.
    """
    shared = inspect.signature(_invocation).parameters
    own = list(inspect.signature(command).parameters.values())[1:] if own is None else own

    def with_shared_options(**options: Any) -> None:
        keep_freed_memory()
        command(_invocation(**{name: options.pop(name) for name in shared}), **options)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    vars(with_shared_options)["__signature__"] = inspect.Signature(parameters)
    with_shared_options.__annotations__ = {p.name: p.annotation for p in parameters}
    with_shared_options.__doc__ = command.__doc__
    return with_shared_options


ByOption = Annotated[
    str | None,
    typer.Option(metavar="FIELD", help="sector, age, sex, region, chapter, diagnosis or a kept column."),
]


def print_lines(lines: list[str]) -> None:
    print("\n".join(map(for_terminal, lines)))
