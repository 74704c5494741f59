"""The checks on the duration models, as reports."""

from dataclasses import dataclass

import pandas as pd

from sabs_core.features.duration.analysis_checks import IntervalCheck, ProportionalityCheck
from sabs_core.features.duration.tables import BY_COVARIATE, DAY_COLUMNS, EPISODES, GROUP_COLUMNS
from sabs_core.features.duration.words_cells import order_name, p_text
from sabs_core.features.regression.tables import CONVERGED, side_by_side
from sabs_core.features.regression.words import field_noun
from sabs_core.language import in_lower_case, msg
from sabs_core.present.table import Column, Table, count_column, messages_column


@dataclass(frozen=True)
class IntervalsReport:
    settings: Table
    events: list[Table]
    """For each setting."""
    chosen: int
    yardstick_theta: float


@dataclass(frozen=True)
class ProportionalityReport:
    ratios: Table
    day: float
    changes: list[tuple[str, float]]
    """`ProportionalityCheck.changes`, with each covariate's name for a sentence."""
    is_sampled: bool


def describe_intervals(check: IntervalCheck) -> IntervalsReport:
    columns = (
        Column("setting", msg("Intervals")),
        Column("last_day", msg("Share of the day of return at risk"), ".0%"),
        Column("intervals", msg("Number of intervals"), ",.0f"),
        Column("empty", msg("Share with no return"), ".0%"),
        Column("theta", "θ", ".2f"),
        Column("largest_bias", msg("Largest difference from the CFM (%)"), ".1f"),
        CONVERGED,
    )
    settings = Table(msg("The CFPM under different intervals"), check.settings, columns)
    pairs = zip(check.settings["setting"], check.events, strict=True)
    events = [_events_table(setting, rows, check.max_order) for setting, rows in pairs]
    return IntervalsReport(settings, events, check.chosen, check.yardstick_theta)


def _events_table(setting: str, rows: pd.DataFrame, max_order: int) -> Table:
    # Summed, because cuts within one day would share a label.
    wide = rows.pivot_table("events", ["first_day", "last_day"], "order", aggfunc="sum")
    counts = [count_column(f"order_{order}", order_name(int(order), max_order)) for order in wide]
    frame = wide.add_prefix("order_").reset_index()
    # The last interval ends with the longest absence, which is one person's.
    frame["last_day"] = frame["last_day"].where(frame.index < len(frame) - 1)
    title = msg("Returns to work in each interval: {setting}", setting=in_lower_case(setting))
    return Table(title, frame, (*DAY_COLUMNS, *counts), sums=((),))


def describe_proportionality(result: ProportionalityCheck) -> ProportionalityReport:
    check = result.check
    periods = {
        "early": msg("Up to day {day:g}", day=check.day),
        "late": msg("After day {day:g}", day=check.day),
    }
    ratios = pd.concat([check.early.assign(model="early"), check.late.assign(model="late")])
    frame, by_period = side_by_side(ratios, result.groups, periods, "episodes")
    frame = frame[frame["early_hr"].notna()].merge(check.tests, on="covariate")
    frame = frame.assign(level=frame["group"], test=messages_column(map(p_text, frame["p_value"])))
    tests = (
        Column("test", msg("Test of no change, all groups")),
        Column("p_value", "p", ".4f", on_screen=False),
    )
    columns = (*GROUP_COLUMNS, EPISODES, *by_period, *tests)
    table = Table(msg("Hazard ratios early and late in an absence"), frame, columns, BY_COVARIATE)
    labels = dict(zip(frame["covariate"], frame["label"], strict=True))
    changes = [(field_noun(name, labels[name]), factor) for name, factor in result.changes.items()]
    return ProportionalityReport(table, check.day, changes, result.is_sampled)
