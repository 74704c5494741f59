"""Lists of groups, the breakdown, and the list of episodes."""

from dataclasses import dataclass, replace

import pandas as pd

from sabs_core.features.explore.analysis import Breakdown, WeeklyTrend
from sabs_core.features.explore.options import MEASURES
from sabs_core.features.explore.query_episodes import listed_fields
from sabs_core.present.audience import Audience
from sabs_core.present.suppression import OTHER, suppress
from sabs_core.present.table import Column, Pooling, Table, count_column
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import group_titles
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.settings import Period


@dataclass(frozen=True)
class GroupTable(Table):
    """A table that lists every group the filters allow, so that a viewer cannot tell none from a few.

    Others are spared the empty ones. Rows are sorted only after suppression, or their order would tell.
    """

    order_by: str | None = None
    """Largest first, with the pool and "Not known" last."""

    def seen_by(self, audience: Audience) -> "GroupTable":
        """Its frame gains `is_pool`. An editor's download sees it a second time."""
        if self.hidden_below:
            return self
        rows = self.frame.sort_index()
        if not audience.hides_zero and "is_empty" in rows:
            rows = rows[~rows["is_empty"]]
        seen = suppress(replace(self, frame=rows), audience.below, audience.hides_zero)
        assert isinstance(seen, GroupTable)
        was_pool = seen.frame["is_pool"].eq(True) if "is_pool" in seen.frame else False
        rows = seen.frame.assign(is_pool=seen.frame["title"].isna() | was_pool)
        rows["title"] = rows["title"].fillna(OTHER)
        if self.order_by:
            keys = rows.assign(
                last=2 * rows["is_pool"] + rows["group"].eq(NOT_KNOWN), by=-rows[self.order_by]
            )
            rows = rows.loc[keys.sort_values(["last", "by"], kind="stable").index]
        return replace(seen, frame=rows, hidden=None if seen.hidden is None else seen.hidden.loc[rows.index])


def group_columns(field: Field | None) -> tuple[Column, ...]:
    """Scripts get a diagnosis as its code, and people with its title."""
    if field and field.name == "diagnosis":
        return Column("group", "Code", on_screen=False), Column("title", field.label)
    return (Column("group", field.heading if field else "Group", on_screen=bool(field)),)


@dataclass(frozen=True)
class BreakdownReport:
    field: Field
    groups: Table
    in_full_time: bool
    rated: Period | None
    has_missing_cells: bool


def describe_breakdown(result: Breakdown) -> BreakdownReport:
    rows = result.rows.assign(
        size=result.rows[["absences", "people"]].min(axis=1), is_empty=result.rows["people"] == 0
    )
    people = ("absences", "people") if result.counts_people else ("absences",)
    rows = rows if result.counts_people else rows.drop(columns="people")
    has_lengths = "days_lost" in rows

    def measure(name: str, describes: str | None = None) -> Column:
        known = next(definition for definition in MEASURES.values() if definition.column == name)
        return Column(name, known.label, known.format, reveals=people, describes=describes)

    def behind(name: str, label: str) -> Column:
        return Column(name, label, ",.0f", count=True, reveals=people, on_screen=False)

    columns = [
        count_column("absences", "Absences", reveals=people[1:]),
        Column("share", "Share of absences", ".1%", reveals=people),
        count_column("people", "People off", reveals=("absences",)),
        measure("days_lost", "with_days"),
        replace(measure("absence_rate", "rated_absences"), reveals=("days_lost",)),
        measure("per_100_years", "rated_absences"),
        measure("mean_length", "ended"),
        measure("median", "with_length"),
        measure("long_term_share", "long"),
        Column("q1", "A quarter over by (days)", "g", reveals=("median",), on_screen=False),
        Column("q3", "Three quarters over by (days)", "g", reveals=("median",), on_screen=False),
        behind("with_days", "Absences with days lost"),
        behind("with_length", "Absences of known length"),
        behind("ended", "Absences that ended"),
        behind("long", "Long-term absences"),
        behind("rated_absences", "Absences on days with a known workforce"),
    ]
    if "per_100_years" in rows and "rated_absences" not in rows:
        rows = rows.assign(rated_absences=rows["absences"])
    present = [column for column in columns if column.name in rows]
    adds = [c.name for c in present if (c.count and c.name != "people") or c.name in ("share", "days_lost")]
    # One person can have several diagnoses, but is seldom in several departments.
    adds += ["people"] if result.field.of_workers and result.counts_people else []
    groups = GroupTable(
        f"Absences by {result.field.noun}",
        rows,
        (*group_columns(result.field), *present),
        sums=((),),
        pooling=Pooling("group", "size", tuple(adds)),
        order_by=None if result.field.name == "age" else "days_lost" if has_lengths else "absences",
    )
    return BreakdownReport(result.field, groups, result.in_full_time, result.rated, result.has_missing_cells)


def weekly_table(result: WeeklyTrend) -> Table:
    rows, field = result.rows, result.field
    columns = (
        Column("group", field.label if field else "Group", on_screen=bool(field)),
        Column("week", "Week"),
        count_column("count", "New absences"),
        Column("week_start", "First day"),
        Column(
            "so_far", "So far, in a part week", ",.0f", True, on_screen=bool(rows["so_far"].notna().any())
        ),
        Column("note", "Note", on_screen=bool((rows["note"] != "").any())),
    )
    return Table(
        "New absences by week",
        rows,
        columns,
        sums=(("group",), ("week",)) if field else ((),),
        pooling=Pooling("group", "size", ("count", "so_far"), ("week", "week_start")) if field else None,
    )


def episodes_table(registry: Registry, rows: pd.DataFrame, titled: bool = False) -> Table:
    """Diagnoses are `titled` for people to read, and bare codes for scripts."""
    known, contents = registry.fields(), registry.contents
    fields = listed_fields(registry)

    def category(name: str, on_screen: bool = True) -> Column:
        return Column(name, fields[name].label, on_screen=on_screen and fields[name] in known)

    has_bands = bool(contents.imported_bands["episodes"])
    columns = [
        Column("worker", "Worker (pseudonym)", on_screen=bool(contents.worker_ids)),
        Column("start", "First day"),
        Column("end", "Last day", on_screen=bool(contents.durations)),
        Column("days", "Days", ",.0f", on_screen=bool(contents.durations)),
        Column("returned", "Returned to work", ".0f", on_screen=False),
        category("diagnosis"),
        category("sex"),
        Column("age", "Age", ".0f", on_screen=fields["age_band"] in known),
        category("sector"),
        category("region"),
        Column("age_band", "Age band", on_screen=has_bands),
        Column("open", "Still open", ".0f", on_screen=False),
        category("end_reason"),
        Column("order", "Episode number", ".0f", on_screen=bool(contents.worker_ids)),
        Column("certificates", "Certificates", ".0f", on_screen=False),
    ]
    taken = {column.name for column in columns}
    renamed = {
        column: f"{field.name} (kept)" if field.name in taken else field.name
        for column, field in fields.items()
        if column not in taken
    }
    columns += [
        Column(name, fields[column].label, on_screen=fields[column] in known)
        for column, name in renamed.items()
    ]
    if titled:
        diagnosis = fields["diagnosis"]
        titles = dict(zip(diagnosis.levels, group_titles(registry, diagnosis), strict=True))
        rows = rows.assign(diagnosis=rows["diagnosis"].map(titles))
    return Table("Episodes", rows.rename(columns=renamed), tuple(columns), personal=True)
