"""How long absences last: curves of return to work, usual lengths, and open absences past them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.features.explore import analysis, query
from sabs_core.features.explore.options import FEWEST_ENDED, FEWEST_LONG, MOST_CURVES
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import complete_days, selected_days
from sabs_core.registry.diagnoses import FREE_REASONS
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import DIAGNOSIS_LEVELS, diagnosis_levels
from sabs_core.registry.measures import LONG_TERM_DAYS
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.surveillance.lengths import KaplanMeier

MILESTONES = (7, 30, 90, 365)

_DAYS_IN_A_MONTH = 30
_AT_MILESTONES = [f"{name}_{days}" for days in MILESTONES for name in ("back", "returned", "others")]
_FIGURES = ["median", "lower", "upper", *_AT_MILESTONES]


@dataclass(frozen=True)
class ReturnToWork:
    field: Field
    groups: pd.DataFrame
    """As `group_rows`: size, episodes, open and overdue; and for those with a curve, median, lower, upper,
    and back_N, returned_N and others_N for each of MILESTONES."""
    curves: dict[str, KaplanMeier]
    """Of the largest groups."""
    diagnoses: pd.DataFrame
    """As `group_rows`: size, episodes, median, p90, back_in_a_month, and what those are based on."""


def return_to_work(selection: ResolvedSelection, by: str | None, progress: Progress = silent) -> ReturnToWork:
    selection.registry.require("episodes", "durations", purpose=msg("A return-to-work curve"))
    selection = replace(selection, source=None)
    field, diagnosis = analysis.field_named(selection, by), selection.registry.field("diagnosis")
    usual = _usual_lengths(selection)
    lengths = _lengths(selection, field)
    groups = _sized(selection, field, lengths.seen.sum(axis=1))
    running = query.open_absences(selection, field)
    is_overdue = running["days"] > usual["p90"].to_numpy()[running["diagnosis"]]
    groups["open"] = np.bincount(running["code"], running["count"], len(groups))
    groups["overdue"] = np.bincount(running["code"], running["count"] * is_overdue, len(groups))
    groups = analysis.group_rows(selection, field, groups)
    largest = groups[groups["episodes"] > 0].nlargest(MOST_CURVES, "size").sort_index()
    curves = {code: lengths.group(code) for code in largest.index}
    figures = pd.DataFrame([_milestones(curve) for curve in curves.values()], list(curves), _FIGURES)
    usual = usual.join(_sized(selection, diagnosis, usual.pop("episodes").to_numpy()))
    return ReturnToWork(
        field,
        groups.join(figures.astype(float)),
        {groups.at[code, "group"]: curve for code, curve in curves.items()},
        analysis.group_rows(selection, diagnosis, usual),
    )


def _lengths(selection: ResolvedSelection, field: Field) -> KaplanMeier:
    tally = query.length_tally(selection, field, complete_days(selection, "starts"))
    code, days, returned, count = tally.values()
    return KaplanMeier.tallied(code, len(field.levels), days, returned, count)


def _sized(selection: ResolvedSelection, field: Field, episodes: np.ndarray) -> pd.DataFrame:
    people = query.sizes(selection, field, selected_days(selection), ["people"])["people"]
    return pd.DataFrame({"episodes": episodes, "size": np.minimum(episodes, people)})


def _milestones(curve: KaplanMeier) -> dict[str, float]:
    row: dict[str, Any] = {"median": curve.quantile(0.5)}
    row["lower"], row["upper"] = curve.quantile_interval(0.5)
    for days in MILESTONES:
        returned = curve.events[curve.time <= days].sum()
        row[f"back_{days}"] = 1 - float(curve.at(days))
        row[f"returned_{days}"], row[f"others_{days}"] = returned, curve.at_risk[0] - returned
    return row


def _usual_lengths(selection: ResolvedSelection) -> pd.DataFrame:
    """By diagnosis id. Each figure comes from the narrowest level that has enough absences for it."""
    by_code = _lengths(selection.choosing("diagnosis", ()), selection.registry.field("diagnosis"))
    levels = diagnosis_levels(selection.registry)
    usual = pd.DataFrame({"episodes": by_code.seen.sum(axis=1)})
    usual = usual.assign(median=np.nan, p90=np.nan, based_on="", back_in_a_month=np.nan, month_based_on="")
    for level in DIAGNOSIS_LEVELS:
        into = pd.factorize(levels["chapter"] + "/" + levels[level])[0]
        lengths = by_code.merged(into)
        # Reasons in free text share a chapter, but nothing else.
        is_akin = (levels["chapter"] != FREE_REASONS) | (level != "chapter")
        source = levels[f"{level}_title"].where(np.bincount(into)[into] > 1, levels["code_title"])
        has_enough = is_akin & (lengths.events.sum(axis=1) >= FEWEST_ENDED)[into]
        median, p90 = lengths.quantile(0.5)[into], lengths.quantile(0.9)[into]
        figures = {"median": median, "p90": p90, "based_on": source}
        usual.loc[has_enough, list(figures)] = pd.DataFrame(figures)[has_enough]
        at_first, a_month_on = lengths.at(LONG_TERM_DAYS), lengths.at(LONG_TERM_DAYS + _DAYS_IN_A_MONTH)
        back = 1 - (a_month_on / np.where(at_first > 0, at_first, np.nan))[into]
        long_ones = lengths.lasting_beyond(LONG_TERM_DAYS)[into]
        has_enough = is_akin & (long_ones >= FEWEST_LONG) & np.isfinite(back)
        figures = {"back_in_a_month": back, "month_based_on": source}
        usual.loc[has_enough, list(figures)] = pd.DataFrame(figures)[has_enough]
    return usual
