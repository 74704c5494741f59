"""The checks on the duration models, as reports of tables."""

from dataclasses import dataclass

from sabs_core.features.duration.analysis_checks import IntervalCheck, ProportionalityCheck
from sabs_core.features.duration.tables import DAY_COLUMNS, LEVEL_COLUMNS, about_level, labelled
from sabs_core.features.duration.words_cells import order_name, p_text
from sabs_core.features.regression.small_groups import rounded
from sabs_core.features.regression.words import in_a_sentence, ratio_texts
from sabs_core.present.table import Column, Table, count_column


@dataclass(frozen=True)
class IntervalsReport:
    settings: Table
    events: dict[str, Table]
    """By setting."""
    chosen: str
    yardstick_theta: float


@dataclass(frozen=True)
class ProportionalityReport:
    ratios: Table
    day: float
    changes: dict[str, float]
    """`ProportionalityCheck.changes`, by each covariate's name in a sentence."""
    is_sampled: bool


def describe_intervals(check: IntervalCheck) -> IntervalsReport:
    events = {setting: interval_events_table(check, setting) for setting in check.settings["setting"]}
    return IntervalsReport(intervals_table(check), events, check.chosen, check.yardstick_theta)


def describe_proportionality(result: ProportionalityCheck) -> ProportionalityReport:
    changes = {in_a_sentence(name, result.labels[name]): factor for name, factor in result.changes.items()}
    return ProportionalityReport(proportionality_table(result), result.check.day, changes, result.is_sampled)


def intervals_table(check: IntervalCheck) -> Table:
    columns = (
        Column("setting", "Intervals"),
        Column("last_day", "Share of the day of return at risk", ".0%"),
        Column("intervals", "Number of intervals", ",.0f"),
        Column("empty", "Share with no return", ".0%"),
        Column("theta", "θ", ".2f"),
        Column("largest_bias", "Largest difference from the CFM (%)", ".1f"),
        Column("converged", "Converged"),
    )
    return Table("The CFPM under different intervals", check.settings, columns)


def interval_events_table(check: IntervalCheck, setting: str) -> Table:
    rows = check.events[check.events["setting"] == setting]
    # Summed, because cuts within one day would share a label.
    wide = rows.pivot_table("events", ["first_day", "last_day"], "order", aggfunc="sum")
    counts = [count_column(f"order_{order}", order_name(int(order), check.max_order)) for order in wide]
    frame = wide.add_prefix("order_").reset_index()
    # The last interval ends with the longest absence, which is one person's.
    frame["last_day"] = frame["last_day"].where(frame.index < len(frame) - 1)
    return Table(
        f"Returns to work in each interval: {setting.lower()}", frame, (*DAY_COLUMNS, *counts), sums=((),)
    )


def proportionality_table(result: ProportionalityCheck) -> Table:
    check = result.check
    frame = check.early.merge(result.levels, how="left", on=["covariate", "level"])
    frame = labelled(frame, result.labels).merge(check.tests, on="covariate", suffixes=("_early", ""))
    if result.is_rounded:
        frame["episodes"] = rounded(frame["episodes"])
    frame["test"] = [p_text(p) for p in frame["p_value"]]
    columns = list(LEVEL_COLUMNS)
    for period, title in period_titles(check.day).items():
        rows = getattr(check, period)
        frame[period] = ratio_texts(rows)
        columns.append(about_level(period, f"Hazard ratio, {title.lower()}"))
        for part in ("hr", "lower", "upper"):
            frame[f"{period}_{part}"] = rows[part]
            columns.append(about_level(f"{period}_{part}", f"{title}: {part}", ".3f", on_screen=False))
    columns += [
        Column("test", "Test of no change, all groups"),
        Column("p_value", "p", ".4f", on_screen=False),
    ]
    return Table("Hazard ratios early and late in an absence", frame, tuple(columns), sums=(("covariate",),))


def period_titles(day: float) -> dict[str, str]:
    return {"early": f"Up to day {day:g}", "late": f"After day {day:g}"}
