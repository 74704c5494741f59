"""Trends and two periods, as reports."""

from dataclasses import dataclass, replace
from datetime import date

from sabs_core.errors import EmptySelectionError
from sabs_core.features.explore.analysis_change import Change
from sabs_core.features.explore.analysis_trend import Trend
from sabs_core.features.explore.options import MEASURES, STEPS, TrendOptions
from sabs_core.features.explore.tables import GroupTable, group_columns
from sabs_core.language import day
from sabs_core.present.audience import Audience, Guarded
from sabs_core.present.late import SoFar, delay_note
from sabs_core.present.table import Column, Pooling, Table, count_column
from sabs_core.registry.fields import Field
from sabs_core.registry.settings import Period

_BY_STEP = {
    "week": "{} by week",
    "month": "{} by month",
    "year": "{} by year",
    "rolling": "{} over a rolling 12 months",
}
_FACTORS = {
    "workers": "Workers, on average",
    "frequency": "Absences for each worker",
    "absences": "New absences",
    "length": "Days lost for each new absence",
}


@dataclass(frozen=True)
class TrendReport:
    options: TrendOptions
    field: Field | None
    periods: Table
    in_full_time: bool
    starts_with_the_data: bool
    late_note: str
    filling_from: date | None
    """Weeks from this day on are still short of late reports."""
    probable: dict[date, SoFar]


def describe_trend(result: Trend) -> TrendReport:
    rows, options, field = result.rows, result.options, result.field
    measure, is_count = MEASURES[options.measure], options.measure in ("absences", "people")
    value = Column("value", measure.label, measure.format, count=is_count, reveals=("behind",))
    has_parts = bool((rows["note"] != "").any())
    columns = (
        *group_columns(field),
        Column("period", "12 months to the end of" if options.step == "rolling" else STEPS[options.step]),
        value,
        Column("first_day", "First day", on_screen=options.step == "week"),
        Column("last_day", "Last day", on_screen=False),
        replace(value, name="so_far", label="In the part with data", on_screen=has_parts),
        Column("note", "Note", on_screen=has_parts),
        Column("holiday", "Holiday", on_screen=bool((rows["holiday"] != "").any())),
        Column("behind", "Absences behind the figure", ",.0f", count=True, on_screen=False),
    )
    adds = ("value", "so_far", "behind") if options.measure in ("absences", "days") else ()
    periods = GroupTable(
        _BY_STEP[options.step].format(measure.label),
        rows.assign(is_empty=rows.groupby("group")["behind"].transform("sum").eq(0) & bool(field)),
        columns,
        sums=(("group",), ("period",)) if field else ((),),
        pooling=Pooling("group", "size", adds, ("period", "first_day", "last_day")) if field else None,
    )
    late = result.late
    return TrendReport(
        options,
        field,
        periods,
        result.in_full_time,
        result.starts_with_the_data,
        delay_note(late.status, late.share) if late else "",
        late.filling_from if late else None,
        {first: SoFar(figures) for first, figures in late.probable.items()} if late else {},
    )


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
    field: Field
    periods: tuple[Period, Period]
    sizes: tuple[PeriodSize, ...]
    in_days: bool
    totals: Guarded[tuple[float, float]]
    """Of days lost or of absences, the first scaled to the length of the second."""
    factors: Table
    groups: Table
    is_scaled: bool
    longest_carried: int | None
    lacks_days: bool
    lacks_lengths: bool


def period_label(period: Period) -> str:
    return f"{day(period.first)} to {day(period.through)}"


def describe_change(result: Change) -> ChangeReport:
    rows, name = result.rows, "days" if result.in_days else "episodes"
    behind = min(rows[f"{'with_days' if result.in_days else 'episodes'}_{end}"].sum() for end in "ab")
    factors = Table(
        "What the change is made of",
        result.factors.assign(label=result.factors["factor"].map(_FACTORS), behind=behind),
        (
            Column("factor", "Factor", on_screen=False),
            Column("label", "What changed"),
            Column("before", "First period", ",.2f", describes="behind"),
            Column("after", "Second period", ",.2f", describes="behind"),
            Column(
                "effect",
                "Effect on days lost" if result.in_days else "Effect on absences",
                "+z,.0f",
                describes="behind",
            ),
            Column("behind", "Absences in the smaller period", ",.0f", count=True, on_screen=False),
        ),
    )
    return ChangeReport(
        result.field,
        result.periods,
        tuple(PeriodSize(size.people) for size in result.sizes),
        result.in_days,
        Guarded((rows[f"{name}_a"].sum() * result.scale, rows[f"{name}_b"].sum()), behind),
        factors,
        _periods_table(result),
        result.scale != 1,
        result.longest_carried,
        result.lacks_days,
        result.lacks_lengths,
    )


def _periods_table(result: Change) -> Table:
    rows, shown, unseen = result.rows, [], []
    for end, period in (("a", "first period"), ("b", "second period")):
        episodes, people = f"episodes_{end}", f"size_{end}"
        shown += [
            count_column(episodes, f"Absences, {period}", reveals=(people,)),
            Column(f"share_{end}", f"Share, {period}", ".1%", reveals=(episodes,)),
        ]
        unseen.append(Column(people, f"Size for hiding, {period}", ",.0f", count=True, on_screen=False))
        if result.in_days:
            behind = f"with_days_{end}"
            shown.append(
                Column(f"days_{end}", f"Days lost, {period}", ",.0f", reveals=(episodes,), describes=behind)
            )
            unseen.append(Column(behind, f"Absences with days lost, {period}", ",.0f", True, on_screen=False))
    name = "days" if result.in_days else "episodes"
    shown += [
        Column("change", "Change in share (points)", "+z.1f", reveals=("episodes_a", "episodes_b")),
        Column(
            "difference",
            "Change in days lost" if result.in_days else "Change in absences",
            "+z,.0f",
            reveals=(f"{name}_a", f"{name}_b"),
        ),
    ]
    activity = rows[["episodes_a", "episodes_b", f"{name}_a", f"{name}_b"]].sum(axis=1)
    return GroupTable(
        f"Two periods by {result.field.noun}",
        rows.assign(size=rows[["size_a", "size_b"]].max(axis=1), is_empty=activity == 0),
        (*group_columns(result.field), *shown, *unseen),
        sums=((),),
        pooling=Pooling("group", "size", tuple(column.name for column in (*shown, *unseen))),
        order_by=None if result.field.name == "age" else "difference",
    )
