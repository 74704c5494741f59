"""The selection's totals and its tree of diagnoses, as a report."""

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from sabs_core.features.explore.analysis_diagnoses import Overview
from sabs_core.features.explore.tables import CODE, GroupTable
from sabs_core.language import msg
from sabs_core.present.audience import Audience, Count, Guarded
from sabs_core.present.suppression import OTHER
from sabs_core.present.table import Column, Pooling, Table, count_column
from sabs_core.registry.groups import DIAGNOSIS_LEVELS
from sabs_core.registry.measures import MEASURES

CATEGORY = DIAGNOSIS_LEVELS.index("category")

_ADDS = ["absences", "days_lost", "size"]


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
            is_needed = (sizes.transform("min") < audience.below) & (
                sizes.cumsum() - level["size"] < audience.below
            )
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
    columns = [
        CODE,
        Column("title", msg("Diagnosis")),
        count_column("absences", msg("Absences")),
    ]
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
        sums=((),),
        pooling=Pooling("group", "size", (*_ADDS, "share")),
        order_by=main,
    )
