"""The meeting's agenda: each event and trend with its decisions, and what earlier meetings left open."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from sabs_core.features.review.options import SIDE, Scope
from sabs_core.features.review.tables import ReviewReport
from sabs_core.registry.ages import age_bounds
from sabs_core.registry.decisions import DISMISSED, Decision, stratum_key
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.selection import Selection

_MOST_SIDES = 4
# A decision still stands for a signal that comes back within this many weeks.
_STANDS_FOR_WEEKS = 4


@dataclass(frozen=True)
class Item:
    """One event: rows of the signals table."""

    lead: pd.Series
    worst: pd.DataFrame
    """The same diagnosis over the same weeks, in the levels of one field."""
    elsewhere: pd.DataFrame
    """The same diagnosis in all the other places."""
    decisions: list[Decision]
    """Those that stand, newest first."""


@dataclass(frozen=True)
class Agenda:
    items: list[Item]
    trends: list[tuple[pd.Series, list[Decision]]]
    """Each row of the trends table, with the decisions that stand."""
    follow_ups: list[list[Decision]]
    """The decisions on each thing being watched or acted on that is not among the items or trends."""
    standing: list[Decision]
    """All of the above."""
    log: list[Decision]
    """Every decision that bears on the selection, of any week."""


def agenda(report: ReviewReport, decisions: Sequence[Decision]) -> Agenda:
    """`decisions` come newest first."""
    scope = report.scope
    log = [decision for decision in decisions if _bears_on(scope, decision.stratum)]
    so_far = [decision for decision in log if decision.week_start <= scope.calendar.end(scope.week)]
    items = [_item(report, rows, so_far) for _, rows in report.signals.frame.groupby("rank")]
    trend_rows = [row for _, row in report.trends.frame.iterrows()]
    trends = [(row, _standing(so_far, [row["stratum"]], row["first"])) for row in trend_rows]
    shown = [made for item in items for made in item.decisions] + [made for _, own in trends for made in own]
    on_cards = {stratum_key(decision.stratum) for decision in shown}
    by_stratum: dict[str, list[Decision]] = {}
    for decision in so_far:
        by_stratum.setdefault(stratum_key(decision.stratum), []).append(decision)
    this_week = scope.calendar.start(scope.week)
    follow_ups = [
        made
        for key, made in by_stratum.items()
        if key not in on_cards and (made[0].status != DISMISSED or made[0].week_start >= this_week)
    ]
    standing = dict.fromkeys([*shown, *(made for own in follow_ups for made in own)])
    return Agenda(items, trends, follow_ups, list(standing), log)


def _bears_on(scope: Scope, stratum: Selection) -> bool:
    """Whether `stratum` lies within each of the review's filters."""

    def values(selection: Selection, name: str) -> set:
        return _ages(selection) if name == "age" else {value.casefold() for value in selection.chosen(name)}

    allowed = {name: values(scope.selection, name) for name, _ in scope.selection.filters}
    allowed |= {"diagnosis": set(scope.diagnoses)} if "diagnosis" in allowed else {}
    return all(set() < values(stratum, name) <= chosen for name, chosen in allowed.items())


def _ages(selection: Selection) -> set[int]:
    """The years of age chosen, with -1 for "Not known"."""
    not_known = NOT_KNOWN.casefold()
    bounds = [(-1, -1) if age.casefold() == not_known else age_bounds(age) for age in selection.age]
    return {year for youngest, oldest in bounds for year in range(youngest, oldest + 1)}


def _item(report: ReviewReport, rows: pd.DataFrame, decisions: list[Decision]) -> Item:
    lead, scope, sides = rows.iloc[0], report.scope, rows[rows["role"] == SIDE]
    alike = sides[(sides["field"] != "") & (sides["weeks"] == lead["weeks"])]
    # Beneath a signal in one place come the others of its kind, which are not the same people again.
    field = lead["field"] or next(iter(alike["field"]), "")
    worst = alike[alike["field"] == field].head(_MOST_SIDES)
    began = scope.week - lead["back"] - max(lead["weeks_running"], lead["weeks"]) + 1
    since = scope.calendar.start(began - _STANDS_FOR_WEEKS)
    standing = _standing(decisions, report.charted.strata[lead["rank"]], since)
    return Item(lead, worst, sides.drop(worst.index), standing)


def _standing(decisions: list[Decision], strata: list[Selection], since: date) -> list[Decision]:
    """Of those on `strata`, the ones made `since` that day, and older ones that nobody has closed."""
    keys = set(map(stratum_key, strata))
    own = [decision for decision in decisions if stratum_key(decision.stratum) in keys]
    latest = {stratum_key(decision.stratum): decision for decision in reversed(own)}
    still_open = [decision for decision in latest.values() if decision.status != DISMISSED]
    return [decision for decision in own if decision.week_start >= since or decision in still_open]
