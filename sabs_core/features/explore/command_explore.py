"""`sabs explore`."""

from typing import Annotated, Literal

import typer

from sabs_core.cli.common import ByOption, Invocation, analysis_command, say
from sabs_core.errors import InputError
from sabs_core.features.explore import analysis_change, words
from sabs_core.features.explore.analysis import breakdown
from sabs_core.features.explore.analysis_diagnoses import overview
from sabs_core.features.explore.analysis_lengths import return_to_work
from sabs_core.features.explore.analysis_trend import trend
from sabs_core.features.explore.options import BreakdownOptions, ChangeOptions, Measure, Step, TrendOptions
from sabs_core.features.explore.tables import describe_breakdown
from sabs_core.features.explore.tables_diagnoses import describe_overview, diagnoses_table
from sabs_core.features.explore.tables_lengths import describe_lengths
from sabs_core.features.explore.tables_trend import (
    describe_change,
    describe_trend,
    period_label,
)
from sabs_core.registry.settings import Period

Shown = Literal["diagnoses", "groups", "trend", "change", "periods", "return", "lengths", "overdue"]
PeriodOption = Annotated[
    str | None, typer.Option(metavar="FIRST:LAST", help="A period for change and periods.")
]


@analysis_command
def explore(
    run: Invocation,
    show: Annotated[
        Shown | None, typer.Option(help="Default: the table that the other options ask for.")
    ] = None,
    by: ByOption = None,
    measure: Annotated[Measure | None, typer.Option(help="For the trend. Default: absences.")] = None,
    step: Annotated[Step | None, typer.Option(help="For the trend. Default: month.")] = None,
    before: PeriodOption = None,
    after: PeriodOption = None,
) -> None:
    """Where the days go: by diagnosis, group or time, what changed, and how long absences last."""
    show = show or (
        "trend" if measure or step else "change" if before or after else "groups" if by else "diagnoses"
    )
    if show == "diagnoses":
        totals = run.report(overview, None, describe_overview)
        say(*words.headline(totals, None), words.overview_notes(totals))
        run.print(diagnoses_table(totals))
    elif show == "groups":
        groups = run.report(breakdown, BreakdownOptions(by), describe_breakdown)
        say(words.breakdown_notes(groups, "days" if "days_lost" in groups.groups.frame else "absences"))
        run.print(groups.groups)
    elif show == "trend":
        over_time = run.report(
            trend, TrendOptions(measure or "absences", step or "month", by), describe_trend
        )
        say(words.trend_notes(over_time))
        run.print(over_time.periods)
    elif show in ("change", "periods"):
        options = ChangeOptions(by, *_periods(run, before, after))
        change = run.report(analysis_change.compare_periods, options, describe_change)
        say(f"{period_label(options.after)}, against {period_label(options.before)}.")
        say(*words.change_sentences(change), words.change_notes(change))
        run.print(change.factors if show == "change" else change.groups)
    else:
        lengths = run.report(return_to_work, by, describe_lengths)
        run.print(
            {"return": lengths.curves.table, "lengths": lengths.usual, "overdue": lengths.overdue}[show]
        )


def _periods(run: Invocation, before: str | None, after: str | None) -> tuple[Period, Period]:
    if before and after:
        return Period.parse(before), Period.parse(after)
    if before or after:
        raise InputError(
            "Give both --before and --after, or neither for the last year against the one before."
        )
    return analysis_change.default_periods(run.selection)
