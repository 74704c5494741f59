"""Trends and two periods, as reports."""

from dataclasses import dataclass, replace
from datetime import date

from sabs_core.errors import EmptySelectionError
from sabs_core.features.explore.analysis_trend import Change, Trend
from sabs_core.features.explore.options import STEPS, ChangeTerms, TrendTerms
from sabs_core.features.explore.tables import GroupTable, group_columns, unseen_count
from sabs_core.language import msg, term
from sabs_core.present.audience import Audience, Guarded
from sabs_core.present.late import SoFar, delay_note
from sabs_core.present.measures import measure_column
from sabs_core.present.table import Column, Pooling, Table, count_column

_FACTORS = {
    term("workers"): term("Workers, on average"),
    term("frequency"): term("Absences for each worker"),
    term("absences"): term("New absences"),
    term("length"): term("Days lost for each new absence"),
}
_PERIODS = {"a": msg("first period"), "b": msg("second period")}


@dataclass(frozen=True)
class TrendReport:
    terms: TrendTerms
    periods: Table
    late_note: str
    probable: dict[date, SoFar]


def describe_trend(result: Trend) -> TrendReport:
    rows, measure, field, step = result.rows, result.terms.measure, result.terms.field, result.terms.step
    value = replace(measure_column(measure, "value", reveals=("behind",)), describes=None)
    has_parts = bool((rows["note"] != "").any())
    columns = (
        *group_columns(field),
        Column("period", msg("12 months to the end of") if step == "rolling" else STEPS[step]),
        value,
        Column("first_day", msg("First day"), on_screen=step == "week"),
        Column("last_day", msg("Last day"), on_screen=False),
        replace(value, name="so_far", label=msg("In the part with data"), on_screen=has_parts),
        Column("note", msg("Note"), on_screen=has_parts),
        Column("holiday", msg("Holiday"), on_screen=bool((rows["holiday"] != "").any())),
        unseen_count("behind", msg("Absences behind the figure")),
    )
    titles = {
        "week": msg("{measure} by week", measure=measure.name),
        "month": msg("{measure} by month", measure=measure.name),
        "year": msg("{measure} by year", measure=measure.name),
        "rolling": msg("{measure} over a rolling 12 months", measure=measure.name),
    }
    adds = ("value", "so_far", "behind") if measure.adds_up else ()
    is_empty = rows.groupby("group")["behind"].transform("sum").eq(0) & bool(field)
    periods = GroupTable(
        titles[step],
        rows.assign(is_empty=is_empty, has_no_data=rows["behind"].isna()),
        columns,
        sums=(("group",), ("period",)) if field else ((),),
        pooling=Pooling("group", "size", adds, ("period", "first_day", "last_day")) if field else None,
    )
    probable = {first: SoFar(figures) for first, figures in result.probable.items()}
    return TrendReport(result.terms, periods, delay_note(*result.delay) if result.delay else "", probable)


@dataclass(frozen=True)
class PeriodSize:
    """The sidebar's size check, for a period that the page chose itself."""

    people: int

    def seen_by(self, audience: Audience) -> "PeriodSize":
        if audience.is_small(self.people):
            raise EmptySelectionError(
                "One of the periods has no one, or so few people that they could be recognised. Widen it."
            )
        return self


@dataclass(frozen=True)
class ChangeReport:
    terms: ChangeTerms
    sizes: tuple[PeriodSize, ...]
    totals: Guarded[tuple[float, float]]
    """Of days lost or of absences, the first scaled to the length of the second."""
    factors: Table
    groups: Table


def describe_change(result: Change) -> ChangeReport:
    rows, in_days = result.rows, result.terms.in_days
    behind = min(rows[f"{'with_days' if in_days else 'episodes'}_{end}"].sum() for end in "ab")
    effect = msg("Effect on days lost") if in_days else msg("Effect on absences")
    factors = Table(
        msg("What the change is made of"),
        result.factors.assign(label=result.factors["factor"].map(_FACTORS), behind=behind),
        (
            Column("factor", msg("Factor"), on_screen=False),
            Column("label", msg("What changed")),
            Column("before", msg("First period"), ",.2f", describes="behind"),
            Column("after", msg("Second period"), ",.2f", describes="behind"),
            Column("effect", effect, "+z,.0f", describes="behind"),
            unseen_count("behind", msg("Absences in the smaller period")),
        ),
    )
    before, after = (rows[f"{'days' if in_days else 'episodes'}_{end}"].sum() for end in "ab")
    totals = Guarded((before * result.terms.scale, after), behind)
    sizes = tuple(map(PeriodSize, result.people))
    return ChangeReport(result.terms, sizes, totals, factors, _periods_table(result))


def _periods_table(result: Change) -> Table:
    rows, field, in_days = result.rows, result.terms.field, result.terms.in_days
    shown, unseen = [], []
    for end, period in _PERIODS.items():
        episodes, people, behind = f"episodes_{end}", f"size_{end}", f"with_days_{end}"
        shown += [
            count_column(episodes, msg("Absences, {period}", period=period), reveals=(people,)),
            Column(f"share_{end}", msg("Share, {period}", period=period), ".1%", reveals=(episodes,)),
        ]
        unseen.append(unseen_count(people, msg("Size for hiding, {period}", period=period)))
        if in_days:
            label = msg("Days lost, {period}", period=period)
            shown.append(Column(f"days_{end}", label, ",.0f", reveals=(episodes,), describes=behind))
            unseen.append(unseen_count(behind, msg("Absences with days lost, {period}", period=period)))
    name, label = ("days", msg("Change in days lost")) if in_days else ("episodes", msg("Change in absences"))
    shown += [
        Column("change", msg("Change in share (points)"), "+z.1f", reveals=("episodes_a", "episodes_b")),
        Column("difference", label, "+z,.0f", reveals=(f"{name}_a", f"{name}_b")),
    ]
    activity = rows[["episodes_a", "episodes_b", f"{name}_a", f"{name}_b"]].sum(axis=1)
    return GroupTable(
        msg("Two periods by {field}", field=field.noun),
        rows.assign(size=rows[["size_a", "size_b"]].max(axis=1), is_empty=activity == 0),
        (*group_columns(field), *shown, *unseen),
        pooling=Pooling("group", "size", tuple(column.name for column in (*shown, *unseen))),
        order_by=None if field.name == "age" else "difference",
    )
