"""The brief: one self-contained HTML file with no script, and a workbook of its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from markupsafe import Markup

from sabs_core.features.review import templates, words
from sabs_core.features.review.agenda import Agenda, agenda, decisions_table
from sabs_core.features.review.options import Scope
from sabs_core.features.review.tables import ReviewReport
from sabs_core.features.review.words_tiles import tiles
from sabs_core.language import day
from sabs_core.present.export import to_xlsx
from sabs_core.present.table import table_html
from sabs_core.registry.decisions import Decision


@dataclass(frozen=True)
class Brief:
    report: ReviewReport
    decisions: Sequence[Decision]
    today: date
    cautions: Sequence[str] = ()
    """What the state of the data does to the figures."""
    outlook: str = ""

    @property
    def warnings(self) -> list[str]:
        return [*words.warnings(self.report, self.today), *self.cautions]


def brief_name(scope: Scope, suffix: str) -> str:
    return f"{'synthetic-' if scope.synthetic else ''}brief-{scope.calendar.label(scope.week)}.{suffix}"


def brief_html(brief: Brief) -> bytes:
    report, scope = brief.report, brief.report.scope
    business = agenda(report, brief.decisions)
    page = (
        templates.environment()
        .get_template("brief.html")
        .render(
            style=Markup(templates.STYLE.read_text(encoding="utf-8")),
            scope=scope,
            week=words.week_title(scope),
            through=day(scope.coverage.through),
            headline=words.headline(report, business),
            warnings=brief.warnings,
            notes=words.notes(report),
            outlook=brief.outlook,
            tiles=tiles(report),
            cards=[(item, templates.sparkline(report, item, inline=True)) for item in business.items],
            trends=business.trends,
            trends_line=words.trends_line(report, business),
            follow_ups=business.follow_ups,
            chart=templates.whole_chart(report, inline=True),
            status=Markup(table_html(report.status)),
            about=_about(brief),
        )
    )
    return page.encode()


def brief_xlsx(brief: Brief) -> bytes:
    report = brief.report
    decisions = decisions_table(_standing(agenda(report, brief.decisions)))
    about = [f"Weekly review of {words.week_title(report.scope)}", *_about(brief), *brief.warnings]
    return to_xlsx([report.status, report.signals, report.trends, decisions, report.weekly], about)


def _standing(business: Agenda) -> list[Decision]:
    made = [
        entry.decisions
        for entries in (business.items, business.trends, business.follow_ups)
        for entry in entries
    ]
    return list(dict.fromkeys(decision for decisions in made for decision in decisions))


def _about(brief: Brief) -> list[str]:
    scope = brief.report.scope
    data = "Synthetic demo data, version" if scope.synthetic else "Data version"
    return [
        f"{scope.selection.describe()}.",
        f"{data} {scope.version}, from {day(scope.coverage.first)} through {day(scope.coverage.through)}. "
        f"Made by sabs on {day(brief.today)}.",
        words.settings_line(scope),
        words.privacy_line(brief.report),
    ]
