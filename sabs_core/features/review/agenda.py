"""The meeting's agenda: each event and trend with its decisions, and what earlier meetings left open."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from sabs_core.features.review import words_cards
from sabs_core.features.review.options import RECENT_WEEKS, SIDE, SPARKLINE_WEEKS, Scope
from sabs_core.features.review.tables import ReviewReport
from sabs_core.features.review.words_cards import Figures
from sabs_core.language import day
from sabs_core.present.table import Column, Table
from sabs_core.registry.ages import age_bounds
from sabs_core.registry.decisions import Decision, stratum_key
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.selection import Selection

_MOST_SIDES = 4
# A decision still stands for a signal that comes back within this many weeks.
_STANDS_FOR_WEEKS = 4


@dataclass(frozen=True)
class Item:
    rank: int
    title: str
    stratum: Selection
    lead: Figures
    week: int
    """The last of the `weeks` counted. Before the week under review, it was found by looking back."""
    weeks: int
    when: str
    observed_label: str
    expected_label: str
    is_widespread: bool
    """It is named among everyone selected, so its sides are the worst of it."""
    is_work_related: bool
    is_simple: bool
    """Judged without a season."""
    sides_title: str
    sides: list[Figures]
    also: str
    weekly: pd.DataFrame
    decisions: list[Decision]
    """Those that stand, newest first."""


@dataclass(frozen=True)
class TrendItem:
    title: str
    stratum: Selection
    change: str
    detail: str
    is_worse: bool
    is_work_related: bool
    decisions: list[Decision]


@dataclass(frozen=True)
class FollowUp:
    """Something being watched or acted on that is not among this week's signals or trends."""

    decisions: list[Decision]
    state: str


@dataclass(frozen=True)
class Agenda:
    items: list[Item]
    trends: list[TrendItem]
    follow_ups: list[FollowUp]
    log: list[Decision]
    """Every decision that bears on the selection, of any week."""


def agenda(report: ReviewReport, decisions: Sequence[Decision]) -> Agenda:
    scope = report.scope
    log = [decision for decision in decisions if _bears_on(scope, decision.stratum)]
    so_far = [decision for decision in log if decision.week_start <= scope.calendar.end(scope.week)]
    texts = _texts(report.signals)
    items = [_item(report, rows, texts, so_far) for _, rows in report.signals.frame.groupby("rank")]
    trends = [_trend(row, so_far) for _, row in report.trends.frame.iterrows()]
    shown = [item.decisions for item in items] + [trend.decisions for trend in trends]
    on_items = {stratum_key(decision.stratum) for made in shown for decision in made}
    by_stratum: dict[str, list[Decision]] = {}
    for decision in so_far:
        by_stratum.setdefault(stratum_key(decision.stratum), []).append(decision)
    this_week = scope.calendar.start(scope.week)
    # A few cases and none are one state, or the badge would tell of one person.
    follow_ups = [
        FollowUp(made, "Still over its threshold" if key in report.still_high else "Not raised this week")
        for key, made in by_stratum.items()
        if key not in on_items and (made[0].status != "dismissed" or made[0].week_start >= this_week)
    ]
    return Agenda(items, trends, follow_ups, log)


def _texts(table: Table) -> pd.DataFrame:
    return pd.DataFrame(
        {column.name: table.texts(column) for column in table.columns}, index=table.frame.index
    )


def _bears_on(scope: Scope, stratum: Selection) -> bool:
    def folded(selection: Selection, name: str) -> set[str]:
        return {value.casefold() for value in selection.chosen(name)}

    return all(
        folded(stratum, name)
        and folded(stratum, name)
        <= (scope.diagnoses if name == "diagnosis" else folded(scope.selection, name))
        for name, _ in scope.selection.filters
        if name != "age"
    ) and (not scope.selection.age or _ages(scope.selection) >= _ages(stratum) > set())


def _ages(selection: Selection) -> set[int]:
    """The years of age chosen, with -1 for "Not known"."""
    bounds = [
        (-1, -1) if age.casefold() == NOT_KNOWN.casefold() else age_bounds(age) for age in selection.age
    ]
    return {year for youngest, oldest in bounds for year in range(youngest, oldest + 1)}


def _item(report: ReviewReport, rows: pd.DataFrame, texts: pd.DataFrame, decisions: list[Decision]) -> Item:
    lead, scope = rows.iloc[0], report.scope
    rank, week, weeks = int(lead["rank"]), scope.week - int(lead["back"]), int(lead["weeks"])
    sides = rows[(rows["role"] == SIDE) & (rows["field"] != "") & (rows["weeks"] == weeks)]
    # Beneath a signal in one place come the others of its kind, which are not the same people again.
    named = lead if lead["field"] or sides.empty else sides.iloc[0]
    worst = sides[sides["field"] == named["field"]].head(_MOST_SIDES)
    rest = rows.iloc[1:].drop(worst.index)
    keys = set(map(stratum_key, report.charted.strata[rank]))
    since = scope.calendar.start(week - max(int(lead["weeks_running"]), weeks) + 1 - _STANDS_FOR_WEEKS)
    weekly = report.weekly.frame[report.weekly.frame["rank"] == rank].tail(SPARKLINE_WEEKS)
    is_filling = weekly["arrived"].iloc[-1 - int(lead["back"])] < 1
    return Item(
        rank=rank,
        title=words_cards.title(lead),
        stratum=lead["stratum"],
        lead=words_cards.figures(lead, texts.loc[rows.index[0]]),
        week=week,
        weeks=weeks,
        when=words_cards.when(lead, scope),
        observed_label="Observed so far" if is_filling else "Observed",
        expected_label="Expected by now" if is_filling else "Expected",
        is_widespread=not lead["field"],
        is_work_related=bool(lead["work_related"]),
        is_simple=lead["method"] == RECENT_WEEKS,
        sides_title=words_cards.sides_title(named, is_widespread=not lead["field"]),
        sides=[words_cards.figures(row, texts.loc[at]) for at, row in worst.iterrows()],
        also=words_cards.also(rest[rest["role"] == SIDE], report.charted.related.get(rank, [])),
        weekly=weekly,
        decisions=_standing([d for d in decisions if stratum_key(d.stratum) in keys], since),
    )


def _trend(row: pd.Series, decisions: list[Decision]) -> TrendItem:
    own = [decision for decision in decisions if stratum_key(decision.stratum) == stratum_key(row["stratum"])]
    return TrendItem(
        words_cards.title(row),
        row["stratum"],
        *words_cards.trend(row),
        is_worse=row["ratio"] > 1,
        is_work_related=bool(row["work_related"]),
        decisions=_standing(own, row["first"]),
    )


def _standing(decisions: list[Decision], since: date) -> list[Decision]:
    """Those made during this run, and older ones that nobody has closed."""
    latest = {stratum_key(decision.stratum): decision for decision in reversed(decisions)}
    still_open = [decision for decision in latest.values() if decision.status != "dismissed"]
    return [decision for decision in decisions if decision.week_start >= since or decision in still_open]


def decision_line(decision: Decision) -> str:
    return f"{decision.who}, reviewing the week of {day(decision.week_start)}"


def decisions_table(decisions: Sequence[Decision]) -> Table:
    columns = (
        Column("week_start", "Week reviewed"),
        Column("signal", "Signal"),
        Column("filters", "Applies to", on_screen=False),
        Column("status", "Decision"),
        Column("note", "Note"),
        Column("who", "By"),
        Column("saved", "Saved"),
    )
    rows = [
        (
            d.week_start,
            d.title,
            d.stratum.describe(),
            d.status.capitalize(),
            d.note,
            d.who,
            d.at and d.at.date(),
        )
        for d in decisions
    ]
    return Table("Decisions", pd.DataFrame(rows, columns=[column.name for column in columns]), columns)
