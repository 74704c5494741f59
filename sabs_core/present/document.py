"""A document: what an analysis says, in order, to whoever asks and in whatever medium."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, Literal, TypeVar

from sabs_core.errors import SabsError
from sabs_core.language import by_medium, joined, message_of, msg
from sabs_core.present.audience import Audience, Report
from sabs_core.present.blocks import Answer, Block, Caution, EarlyAnswer, Help, Printout
from sabs_core.present.cautions import cautions
from sabs_core.present.options import declared_options
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.workspace import Workspace

Options = TypeVar("Options")
Result = TypeVar("Result")

HELP_TITLE = msg("How to read this")

_ITS_OWN: Any = object()
_LONGEST_FILTERS_IN_A_NAME = 60


@dataclass(frozen=True)
class Request(Generic[Options]):
    """Who asks what of which data. A document gets its results only through `report`."""

    selection: ResolvedSelection
    options: Options
    audience: Audience
    workspace: Workspace
    medium: Literal["screen", "terminal", "file"]
    compute: Callable[[Callable[..., Any], ResolvedSelection, Any, bool], Any]
    """Runs an analysis, or remembers its result, given the selection, its options and whether it is heavy."""
    is_editor: bool = True
    is_for_script: bool = False
    """A program reads one table as CSV or JSON, so what is only said need not be worked out."""

    @property
    def registry(self) -> Registry:
        return self.selection.registry

    def report(
        self,
        analysis: Callable[..., Result],
        describe: Callable[[Result], Report],
        options: Any = _ITS_OWN,
        *,
        heavy: bool = False,
    ) -> Report:
        """`analysis(selection, options, progress)`, described, with what the audience may not see hidden.

        Asking twice computes once. On a server, a heavy analysis gets a process and a progress bar.
        """
        options = self.options if options is _ITS_OWN else options
        return self.audience.see(describe(self.compute(analysis, self.selection, options, heavy)))


@dataclass(frozen=True)
class Section:
    """A tab on screen, and a heading in print."""

    key: str
    """In the URL."""
    title: str
    write: Callable[[Request[Any]], Iterable[Block]]
    """The screen shows each block as soon as it is yielded."""
    tables: tuple[str, ...] = ()
    """The keys of its `Rows`, which are the values of `--show`."""
    formerly: str = ""
    """The title by which released links ask for it, if that has changed."""
    is_printed: bool = True
    """False for a slow check, which a file holds only if it was the section in view."""


@dataclass(frozen=True)
class Document:
    page: str
    """The folder of its feature."""
    options: type
    lead: Callable[[Request[Any]], Iterable[Block]]
    """What stands above the sections. Wherever its `Answer` comes, the screen puts it first."""
    help: Sequence[str]
    rests_on: tuple[AffectedMeasure, ...]
    """Faults in the data that affect these are named under the answer."""
    tables: tuple[str, ...] = ()
    """The keys of the lead's `Rows`."""
    sections: tuple[Section, ...] = ()
    more_parameters: tuple[str, ...] = ()
    """URL parameters that its view reads for itself. A final * stands for any ending."""

    @property
    def parameters(self) -> tuple[str, ...]:
        declared = [each.parameter for each in declared_options(self.options).values() if each.parameter]
        return (*dict.fromkeys(declared), *self.more_parameters, *(["view"] if self.sections else []))

    @property
    def all_tables(self) -> tuple[str, ...]:
        return (*self.tables, *(key for section in self.sections for key in section.tables))

    def section_with(self, table: str) -> Section | None:
        """None for a table of the lead."""
        return next((section for section in self.sections if table in section.tables), None)

    def opening(self, request: Request[Any]) -> Iterator[Block]:
        """The lead, with whatever is wrong with the data said under its answer."""
        for block in self.lead(request):
            yield block
            if isinstance(block, Answer) and not isinstance(block, EarlyAnswer):
                yield data_caution(request.selection, self.rests_on, request.audience, request.is_editor)

    def printout(self, title: str, request: Request[Any], in_view: Section | None = None) -> Printout:
        """Everything, for a file. A section that these data cannot give says why."""
        sections: list[tuple[str, Sequence[Block]]] = [("", list(self.opening(request)))]
        for section in self.sections:
            if section.is_printed or section is in_view:
                try:
                    sections.append((section.title, list(section.write(request))))
                except SabsError as error:
                    sections.append((section.title, [Caution(message_of(error), tone="info")]))
        sections.append((HELP_TITLE, [Help(*self.help)]))
        return Printout(title, _about(request), request.registry.settings.synthetic, sections)

    def file_stem(self, request: Request[Any], in_view: Section | None = None) -> str:
        """Such as `compare-health-v3-5c1e07`. The last part differs whenever the contents would."""
        registry, selection = request.registry, request.selection
        values = " ".join(value for _, chosen in selection.filters for value in chosen)
        filters = unicodedata.normalize("NFKD", values).encode("ascii", "ignore").decode()
        extra = in_view.key if in_view and not in_view.is_printed else ""
        asked = (registry.version, selection.__reduce__()[1], request.options, request.audience, extra)
        parts = (
            "synthetic" if registry.settings.synthetic else "",
            self.page,
            filters[:_LONGEST_FILTERS_IN_A_NAME],
            f"v{registry.number}",
            hashlib.sha256(repr(asked).encode()).hexdigest()[:6],
        )
        return "-".join(re.findall(r"[a-z0-9]+", " ".join(parts).lower()))


class DataCaution(Caution):
    """What is wrong with the data that an answer rests on. It stays with the answer."""


def data_caution(
    selection: ResolvedSelection,
    rests_on: Sequence[AffectedMeasure],
    audience: Audience,
    is_editor: bool = True,
) -> DataCaution:
    lines = cautions(selection, rests_on, audience)
    remedy = by_medium(on_page=msg("See Health on the Data page."), in_terminal=msg("See 'sabs check'."))
    return DataCaution(*lines, remedy if lines and is_editor else "")


def scope_line(selection: ResolvedSelection, is_editor: bool) -> str:
    """The filters, and the days that the data cover."""
    coverage = selection.registry.coverage(selection.used_source)
    # A code has a title only if someone has it, which a viewer must not learn.
    filters = selection.describe(selection.registry if is_editor else None)
    covered = msg("Data from {first} through {last}", first=coverage.first, last=coverage.through)
    return joined([filters, covered], " · ")


def _about(request: Request[Any]) -> list[str]:
    version, below = request.registry.number, request.audience.below
    made = msg("Data version {version}. Made by sabs on {day}.", version=version, day=date.today())
    hidden = msg("Counts below {limit} are hidden.", limit=below)
    privacy = hidden if below > 1 else msg("Small counts are not hidden.")
    return [scope_line(request.selection, request.is_editor), joined([made, privacy])]
