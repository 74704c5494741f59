"""`sabs signals`, `sabs trends` and `sabs brief`."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from sabs_core.cli.common import Invocation, analysis_command, print_table, say
from sabs_core.errors import InputError
from sabs_core.features.review import words
from sabs_core.features.review.agenda import agenda
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.options import ReviewOptions
from sabs_core.features.review.tables import ReviewReport, describe
from sabs_core.present.cautions import cautions
from sabs_core.registry.decisions import read_decisions

WeekOption = Annotated[
    str | None, typer.Option(help="As 2026-W46, or any date in it. Default: the latest whole week.")
]
SensitivityOption = Annotated[
    Literal["low", "normal", "high"], typer.Option(help="Higher finds more, and raises more false signals.")
]
MinCasesOption = Annotated[
    int, typer.Option(min=1, max=1000, help="The fewest new absences in a signal's weeks.")
]
YearsOption = Annotated[int, typer.Option(min=2, max=10, help="Years of history behind the expected counts.")]
WorkforceOption = Annotated[
    bool, typer.Option("--workforce/--no-workforce", help="Allow for the size of the workforce, where known.")
]
AsItLookedOption = Annotated[
    bool, typer.Option("--as-it-looked", help="Count only what had been reported when that week was new.")
]


def _report(run: Invocation, options: ReviewOptions) -> ReviewReport:
    return run.report(weekly_review, options.hiding(run.audience.below), describe)


@analysis_command
def signals(
    run: Invocation,
    week: WeekOption = None,
    sensitivity: SensitivityOption = "normal",
    min_cases: MinCasesOption = ReviewOptions.min_cases,
    years: YearsOption = ReviewOptions.years,
    workforce: WorkforceOption = True,
    as_it_looked: AsItLookedOption = False,
) -> None:
    """The groups with unusually many new absences in the last week or several, gathered into ranked items."""
    report = _report(
        run, ReviewOptions(week, sensitivity, min_cases, years, workforce, as_it_looked=as_it_looked)
    )
    say(f"Week of {words.week_title(report.scope)}", *words.headline(report, agenda(report, [])))
    say(*words.warnings(report, date.today()), *words.week_notes(report), words.settings_line(report.scope))
    print_table(report.signals, run.format)


@analysis_command
def trends(run: Invocation, week: WeekOption = None, workforce: WorkforceOption = True) -> None:
    """The groups whose new absences, or whose length of absence, have changed over a quarter to a year."""
    report = _report(run, ReviewOptions(week, workforce=workforce))
    business = agenda(report, [])
    say(f"Up to the week of {words.week_title(report.scope)}")
    say(*(f"{trend.title}: {trend.change}. {trend.detail}" for trend in business.trends))
    say(words.trends_line(report, business))
    print_table(report.trends, run.format)


@analysis_command
def brief(
    run: Invocation,
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="NAME.html, with NAME.xlsx written beside it; or NAME.xlsx alone."),
    ],
    week: WeekOption = None,
    sensitivity: SensitivityOption = "normal",
    min_cases: MinCasesOption = ReviewOptions.min_cases,
    years: YearsOption = ReviewOptions.years,
    workforce: WorkforceOption = True,
    long_term_days: Annotated[
        int, typer.Option(min=1, max=730, help="An absence is long-term after this many days.")
    ] = ReviewOptions.long_term_days,
    as_it_looked: AsItLookedOption = False,
) -> None:
    """Write the weekly brief. Counts of 1 to 4 are hidden unless --hide-below says otherwise."""
    # The forecast, the templates and the chart colours are loaded only for a brief.
    from sabs_core.features.outlook.analysis import outlook
    from sabs_core.features.outlook.options import OutlookOptions
    from sabs_core.features.outlook.tables import describe as describe_outlook
    from sabs_core.features.outlook.words import one_line
    from sabs_core.features.review.brief import Brief, brief_html, brief_xlsx

    if out.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(
            f"--out '{out.name}' must end in .html or .xlsx. For a PDF, print the HTML from a browser."
        )
    run = run.for_a_brief()
    report = _report(
        run, ReviewOptions(week, sensitivity, min_cases, years, workforce, long_term_days, as_it_looked)
    )
    scope = report.scope
    ahead = one_line(run.report(outlook, OutlookOptions(), describe_outlook)) if scope.is_newest else ""
    warnings = cautions(run.selection, "review", run.audience)
    content = Brief(report, read_decisions(run.workspace), date.today(), warnings, ahead)
    files = {out: brief_xlsx(content)}
    if out.suffix.lower() != ".xlsx":
        files = {out: brief_html(content), out.with_suffix(".xlsx"): files[out]}
    for path, made in files.items():
        run.write_brief(path, made, f"brief of {scope.calendar.label(scope.week)}")
        print(path)
    say(f"Brief for {words.week_title(scope)}. {words.settings_line(scope)}")
