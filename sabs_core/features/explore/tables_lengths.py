"""Return to work, usual lengths and open absences past them, as a report."""

from dataclasses import dataclass

import pandas as pd

from sabs_core.features.explore.analysis_lengths import MILESTONES, ReturnToWork
from sabs_core.features.explore.tables import CODE, GroupTable, group_columns, unseen_count
from sabs_core.language import msg, term
from sabs_core.present.audience import Audience, Count
from sabs_core.present.table import Column, Pooling, Table, count_column
from sabs_core.registry.fields import Field
from sabs_core.surveillance.lengths import KaplanMeier

_TOO_FEW = term("Too few to say")
_POOL = Pooling("group", "size", ("episodes",))

Steps = list[tuple[float, float, float, float]]
"""For each: the day, the share back by then, how many returned since the last, and how many are left."""


@dataclass(frozen=True)
class Curves:
    """The curves with their table, since a group that the table hides must have no curve."""

    table: Table
    steps: dict[str, Steps]

    def seen_by(self, audience: Audience) -> "Curves":
        table = audience.see(self.table)
        shown = table.frame.loc[~table.is_hidden("episodes") & ~table.frame["is_pool"], "group"]
        steps = {name: _pooled(self.steps[name], audience.below) for name in shown if name in self.steps}
        return Curves(table, steps)


@dataclass(frozen=True)
class LengthsReport:
    curves: Curves
    usual: Table
    overdue: Table
    open_absences: Count
    overdue_absences: Count


def _steps(curve: KaplanMeier) -> Steps:
    return list(zip(curve.time, 1 - curve.survival, curve.events, curve.at_risk - curve.events, strict=True))


def _pooled(steps: Steps, fewest: int) -> Steps:
    """Until each step holds enough people, as do those left."""
    kept, returned = [], 0.0
    for day, back, more, left in steps:
        returned += more
        if returned >= fewest and left >= fewest:
            kept.append((day, back, returned, left))
            returned = 0
    return kept


def describe_lengths(result: ReturnToWork) -> LengthsReport:
    groups = result.groups.assign(is_empty=(result.groups["episodes"] + result.groups["open"]) == 0)
    return LengthsReport(
        Curves(_curves_table(result.field, groups), {name: _steps(c) for name, c in result.curves.items()}),
        _usual_table(result.diagnoses),
        _overdue_table(result.field, groups),
        Count(int(groups["open"].sum())),
        Count(int(groups["overdue"].sum())),
    )


def _curves_table(field: Field, groups: pd.DataFrame) -> Table:
    columns = [
        *group_columns(field),
        count_column("episodes", msg("Absences")),
        Column("median", msg("Half back by (days)"), "g", reveals=("episodes",)),
        Column("lower", msg("95% interval, from"), "g", reveals=("episodes",)),
        Column("upper", msg("95% interval, to"), "g", reveals=("episodes",)),
    ]
    for days in MILESTONES:
        returned, others = f"returned_{days}", f"others_{days}"
        columns += [
            Column(f"back_{days}", msg("Back within {days} days", days=days), ".0%", reveals=(returned,)),
            unseen_count(returned, msg("Seen to return by day {days}", days=days), ("episodes", others)),
            unseen_count(others, msg("Not seen to return by day {days}", days=days), (returned,)),
        ]
    title = msg("Time to return to work")
    return GroupTable(title, groups, tuple(columns), pooling=_POOL, order_by="episodes")


def _usual_table(rows: pd.DataFrame) -> Table:
    borrowed = {
        name: rows[name].replace("", _TOO_FEW).mask(rows[name] == rows["title"], "")
        for name in ("based_on", "month_based_on")
    }
    columns = (
        CODE,
        Column("title", msg("Diagnosis")),
        count_column("episodes", msg("Absences")),
        Column("median", msg("Half back by (days)"), "g"),
        Column("p90", msg("Nine in ten back by (days)"), "g"),
        Column("based_on", msg("Borrowed from")),
        Column("back_in_a_month", msg("Off four weeks: back within a month"), ".0%"),
        Column("month_based_on", msg("That chance borrowed from")),
    )
    title, rows = (
        msg("How long absences usually last"),
        rows.assign(is_empty=rows["episodes"] == 0, **borrowed),
    )
    return GroupTable(title, rows, columns, pooling=_POOL, order_by="episodes")


def _overdue_table(field: Field, groups: pd.DataFrame) -> Table:
    rows = groups[["group", "title", "open", "overdue"]]
    columns = (
        *group_columns(field),
        count_column("open", msg("Open absences")),
        count_column("overdue", msg("Past their 90th percentile"), reveals=("open",)),
    )
    return GroupTable(
        msg("Open absences that have outlasted nine in ten, by {field}", field=field.noun),
        rows.assign(is_empty=rows["open"] == 0),
        columns,
        pooling=Pooling("group", "open", ("open", "overdue")),
        order_by="overdue",
    )
