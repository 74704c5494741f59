"""Lists of groups, the breakdown, the tree of diagnoses, and the list of episodes."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.explore.analysis import Breakdown, Overview
from sabs_core.features.explore.options import BreakdownTerms
from sabs_core.features.explore.query import listed_fields
from sabs_core.language import msg
from sabs_core.present.audience import Audience, Count, Guarded
from sabs_core.present.measures import behind_column, measure_column
from sabs_core.present.suppression import OTHER, suppress
from sabs_core.present.table import Column, Pooling, Table, count_column
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import DIAGNOSIS_LEVELS, group_titles
from sabs_core.registry.measures import MEASURES
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN

CODE = Column("group", msg("Code"), on_screen=False)

# Scripts may read these by position, so any other column comes after them.
_BREAKDOWN_ORDER = """absences share people days_lost absence_rate per_100_years mean_length median
    long_term_share q1 q3 with_days with_length ended long rated_absences"""
CATEGORY = DIAGNOSIS_LEVELS.index("category")
_ADDS = ["absences", "days_lost", "size"]


@dataclass(frozen=True)
class GroupTable(Table):
    """A table that lists every group the filters allow, so that a viewer cannot tell none from a few.

    Others are spared the empty ones. Rows are sorted only after suppression, or their order would tell.
    """

    sums: tuple[tuple[str, ...], ...] = ((),)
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
            is_last = 2 * rows["is_pool"] + rows["group"].eq(NOT_KNOWN)
            rows = rows.iloc[np.lexsort((-rows[self.order_by].astype(float), is_last))]
        return replace(seen, frame=rows, hidden=None if seen.hidden is None else seen.hidden.loc[rows.index])


def unseen_count(name: str, label: str, reveals: tuple[str, ...] = ()) -> Column:
    """A count that only downloads and scripts get."""
    return replace(count_column(name, label, reveals), on_screen=False)


def group_columns(field: Field | None) -> tuple[Column, ...]:
    """Scripts get a diagnosis as its code, and people with its title."""
    if field and field.name == "diagnosis":
        return CODE, Column("title", field.label)
    return (Column("group", field.heading if field else msg("Group"), on_screen=bool(field)),)


@dataclass(frozen=True)
class BreakdownReport:
    terms: BreakdownTerms
    groups: Table


def describe_breakdown(result: Breakdown) -> BreakdownReport:
    field, measures = result.terms.field, result.terms.measures
    rows = result.rows.assign(
        size=result.rows[["absences", "people"]].min(axis=1), is_empty=result.rows["people"] == 0
    )
    people = tuple(m.column for m in measures if m.key in ("absences", "people"))
    columns = [
        Column("share", msg("Share of absences"), ".1%", reveals=people),
        Column("q1", msg("A quarter over by (days)"), "g", reveals=("median",), on_screen=False),
        Column("q3", msg("Three quarters over by (days)"), "g", reveals=("median",), on_screen=False),
    ]
    for measure in measures:
        given_back = [other.column for other in measures if other.key in measure.reveals]
        columns.append(measure_column(measure, reveals=(*people, *given_back)))
        columns += [behind_column(measure, people)] if measure.behind else []
    named = {column.name: column for column in columns if column.name in rows}
    named = {name: named[name] for name in _BREAKDOWN_ORDER.split() if name in named} | named
    adds = ["share", *(m.column for m in measures if m.adds_up)]
    # One person can have several diagnoses, but is seldom in several departments.
    adds += ["people"] if field.of_workers and "people" in people else []
    adds += {m.behind.column for m in measures if m.behind and m.behind.kind != "people"}
    groups = GroupTable(
        msg("Absences by {field}", field=field.noun),
        rows if "people" in people else rows.drop(columns="people"),
        (*group_columns(field), *named.values()),
        pooling=Pooling("group", "size", tuple(adds)),
        order_by=None if field.name == "age" else "days_lost" if "days_lost" in rows else "absences",
    )
    return BreakdownReport(result.terms, groups)


def weekly_table(result: tuple[Field | None, pd.DataFrame]) -> Table:
    field, rows = result
    has_parts = bool(rows["so_far"].notna().any())
    columns = (
        Column("group", field.label if field else msg("Group"), on_screen=bool(field)),
        Column("week", msg("Week")),
        measure_column(MEASURES["absences"], "count"),
        Column("week_start", msg("First day")),
        Column("so_far", msg("So far, in a part week"), ",.0f", count=True, on_screen=has_parts),
        Column("note", msg("Note"), on_screen=bool((rows["note"] != "").any())),
    )
    return Table(
        msg("New absences by week"),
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
        Column("worker", msg("Worker (pseudonym)"), on_screen=bool(contents.worker_ids)),
        Column("start", msg("First day")),
        Column("end", msg("Last day"), on_screen=bool(contents.durations)),
        Column("days", msg("Days"), ",.0f", on_screen=bool(contents.durations)),
        Column("returned", msg("Returned to work"), ".0f", on_screen=False),
        category("diagnosis"),
        category("sex"),
        Column("age", msg("Age"), ".0f", on_screen=fields["age_band"] in known),
        category("sector"),
        category("region"),
        Column("age_band", msg("Age band"), on_screen=has_bands),
        Column("open", msg("Still open"), ".0f", on_screen=False),
        category("end_reason"),
        Column("order", msg("Episode number"), ".0f", on_screen=bool(contents.worker_ids)),
        Column("certificates", msg("Certificates"), ".0f", on_screen=False),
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
    return Table(msg("Episodes"), rows.rename(columns=renamed), tuple(columns), personal=True)


@dataclass(frozen=True)
class DiagnosisTree:
    nodes: pd.DataFrame
    """As `Overview.nodes`. A pool has a blank `choice`."""

    def seen_by(self, audience: Audience) -> "DiagnosisTree":
        """Within each branch, small ones are pooled, with the next smallest until the pool is not small."""
        nodes = self.nodes
        if not audience.hides_zero:
            nodes = nodes[(nodes["absences"] > 0) | (nodes["days_lost"] > 0)]
        if audience.below <= 1:
            return DiagnosisTree(nodes)
        shown, parents = [], {""}
        for _, level in nodes.sort_values(["size", "id"]).groupby("depth"):
            level = level[level["parent"].isin(parents)]
            sizes = level.groupby("parent")["size"]
            so_far = sizes.cumsum() - level["size"]
            is_needed = (sizes.transform("min") < audience.below) & (so_far < audience.below)
            is_pooled = is_needed | (level["size"] < audience.below)
            pools = level[is_pooled].groupby(["parent", "depth"], as_index=False)[_ADDS].sum()
            pools = pools.assign(id=pools["parent"] + "//", title=OTHER, choice="", is_whole=False)
            shown += [level[~is_pooled].sort_index(), pools[pools["size"] >= audience.below]]
            parents = set(level.loc[~is_pooled, "id"])
        return DiagnosisTree(pd.concat(shown, ignore_index=True) if shown else nodes)

    @property
    def top_depth(self) -> int | None:
        """The widest level at which the tree branches."""
        sizes = self.nodes.groupby("depth").size()
        return int(sizes.index[sizes > 1][0]) if (sizes > 1).any() else None

    def at(self, depth: int) -> pd.DataFrame:
        """The nodes of that level, and the pools that hide any more of them."""
        nodes = self.nodes
        return nodes[(nodes["depth"] == depth) | ((nodes["depth"] < depth) & (nodes["choice"] == ""))]

    def filter_for(self, node: str) -> list[str]:
        """What picks this node without widening the selection. Empty for a pool."""
        found = self.nodes[self.nodes["id"] == node]
        if found["is_whole"].any():
            return found["choice"].tolist()
        children = self.nodes.loc[self.nodes["parent"] == node, "id"]
        return [choice for child in children for choice in self.filter_for(child)]


@dataclass(frozen=True)
class OverviewReport:
    has_lengths: bool
    tree: DiagnosisTree
    absences: Count
    days_lost: Guarded[int]
    whole_lengths: Guarded[int]
    """The days of the absences that began in the selection, unless a few people make up the difference."""
    median: Guarded[float]
    without_length: Count


def describe_overview(result: Overview) -> OverviewReport:
    totals = defaultdict(int, result.totals.to_dict())
    return OverviewReport(
        result.has_lengths,
        DiagnosisTree(result.nodes),
        Count(int(totals["absences"])),
        Guarded(totals["days_lost"], totals["size"]),
        Guarded(totals["whole_lengths"], min(totals["with_length"], totals["running_over"])),
        Guarded(totals["median"], totals["with_length"]),
        Count(int(totals["without_length"])),
    )


def diagnoses_table(report: OverviewReport) -> Table:
    """From the tree as its reader sees it, so that the two cannot be subtracted."""
    rows = report.tree.at(max(CATEGORY, report.tree.top_depth or 0))
    rows = rows.assign(group=rows["choice"].replace("", OTHER))
    rows = rows.groupby(["group", "title"], as_index=False, sort=False)[_ADDS].sum()
    main = "days_lost" if report.has_lengths else "absences"
    rows["share"] = rows[main] / rows[main].sum()
    rows["days_each"] = rows["days_lost"] / rows["absences"].where(rows["absences"] > 0)
    columns = [CODE, Column("title", msg("Diagnosis")), count_column("absences", msg("Absences"))]
    if report.has_lengths:
        columns += [
            Column("days_lost", MEASURES["days"].name, ",.0f", reveals=("absences",)),
            Column("days_each", msg("Days lost for each absence"), ",.1f", reveals=("absences",)),
        ]
    share = msg("Share of days lost") if report.has_lengths else msg("Share")
    return GroupTable(
        msg("Diagnoses"),
        rows.assign(title=rows["title"].mask(rows["group"] == OTHER)),
        (*columns, Column("share", share, ".1%", reveals=("absences",))),
        pooling=Pooling("group", "size", (*_ADDS, "share")),
        order_by=main,
    )
