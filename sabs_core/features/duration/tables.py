"""The duration models, and the checks on them, as reports, tables and the words in their cells."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.features.duration.analysis import DurationResult
from sabs_core.features.duration.analysis_checks import IntervalCheck, ProportionalityCheck
from sabs_core.features.duration.options import YARDSTICK, DurationTerms
from sabs_core.features.regression import tables as shared
from sabs_core.language import in_lower_case, labelled, msg, number, plural
from sabs_core.present.audience import Count, Guarded
from sabs_core.present.table import Column, Table, count_column, messages_column
from sabs_core.survival.duration.fitting import MODELS

_DAY_COLUMNS = (Column("first_day", msg("From day"), ",.0f"), Column("last_day", msg("To day"), ",.0f"))
_EPISODES = count_column("episodes", msg("Absences"))
_GROUP_COLUMNS = (Column("label", shared.CHARACTERISTIC), Column("level", shared.GROUP))
_BY_COVARIATE = (("covariate",),)

_unlisted = partial(Column, on_screen=False)
_of_group = partial(Column, describes="episodes")
_RELATIVE = {"relative_bias": msg("%RB"), "relative_width": msg("%RW")}
_TYPICAL_DAYS = _of_group("days", msg("Typical days off"), ",.1f")


@dataclass(frozen=True)
class DurationReport:
    terms: DurationTerms
    estimates: Table
    models: Table
    rates: Table
    median_by_order: Guarded[dict[int, float]]
    has_groups: bool
    fitted: Count
    left_out: Count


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
    """With each covariate's `Proportionality.tests`."""
    day: float
    is_sampled: bool


def describe(result: DurationResult) -> DurationReport:
    sizes = Count(result.episodes), Count(result.left_out)
    tables = _estimates(result), _models(result), _rates(result)
    medians = Guarded(result.median_by_order, result.episodes)
    return DurationReport(result.terms, *tables, medians, len(result.groups) > 0, *sizes)


def _rates(result: DurationResult) -> Table:
    rows, terms = result.baseline, result.terms
    frame = rows.assign(episode=messages_column(order_name(k, terms.max_order) for k in rows["order"]))
    columns = (
        _unlisted("order", msg("Episode order"), ".0f"),
        Column("episode", msg("Absence")),
        *_DAY_COLUMNS,
        count_column("events", msg("Returns to work")),
        Column("rate", msg("Daily rate of return"), ".2%", describes="events"),
    )
    return Table(msg("Baseline rate of return by episode order"), frame, columns)


def _mean_days(result: DurationResult) -> Column:
    label = msg("Mean days off, of the first {days}", days=result.terms.horizon)
    return _of_group("mean_days", label, ",.1f")


def _estimates(result: DurationResult) -> Table:
    ratios = result.ratios.merge(result.models[["model", "theta", "converged"]])
    frame = shared.with_groups(ratios, result.groups, result.terms.models)
    columns = (
        _EPISODES,
        _TYPICAL_DAYS,
        _of_group("reference_days", msg("Typical days at reference"), ",.1f"),
        *shared.coefficient_columns("episodes"),
        _of_group("p_value", "p", ".4f", on_screen=False),
        *(_of_group(name, label, ".4f", on_screen=False) for name, label in _RELATIVE.items()),
        _unlisted("covariate", shared.CHARACTERISTIC),
        _unlisted("level", shared.GROUP),
        _unlisted("theta", "θ", ".3f"),
        _unlisted("converged", shared.CONVERGED.label),
        _mean_days(result),
        _of_group("reference_mean_days", msg("Mean days at reference"), ",.1f"),
        _unlisted("horizon", msg("Days that the mean counts"), "d"),
    )
    frame = frame.assign(level=frame["group"], horizon=result.terms.horizon)
    return shared.ratios_table(
        msg("Each model's hazard ratios of return to work"), frame, "episodes", *columns
    )


def hazard_ratios_table(result: DurationResult) -> Table:
    """Tables 1 and 2 of the paper: a row for each group, references included, and a column for each model."""
    frame, ratios = shared.side_by_side(result.ratios, result.groups, result.terms.models, "episodes")
    lead = shared.by_group(result.ratios, result.groups, result.terms.lead)
    for days in ("days", "mean_days"):
        at_reference = lead.groupby("covariate")[f"reference_{days}"].transform("first")
        frame[days] = lead[days].where(lead["term"].notna(), at_reference)
    frame = frame.assign(level=frame["group"], meaning=shared.in_plain_words(lead, _difference_text))
    meaning = _of_group("meaning", msg("In plain words"))
    columns = (*_GROUP_COLUMNS, _EPISODES, *ratios, _TYPICAL_DAYS, _mean_days(result), meaning)
    return Table(msg("Hazard ratios of return to work (95% interval)"), frame, columns, _BY_COVARIATE)


def agreement_table(result: DurationResult) -> Table:
    """Tables 3 and 4 of the paper."""
    frame, columns = result.groups.assign(level=result.groups["group"]), list(_GROUP_COLUMNS)
    for key in (key for key in result.terms.models if key != YARDSTICK):
        own = shared.by_group(result.ratios, result.groups, key)
        for part, label in _RELATIVE.items():
            frame[f"{key}_{part}"] = own[part]
            columns.append(_of_group(f"{key}_{part}", labelled(key.upper(), label), "+z.1f"))
    columns.append(_unlisted("episodes", _EPISODES.label, ",.0f", count=True))
    frame = frame[shared.by_group(result.ratios, result.groups, YARDSTICK)["hr"].notna()]
    return Table(msg("Each model against the CFM"), frame, tuple(columns), _BY_COVARIATE)


def _models(result: DurationResult) -> Table:
    models, keys = result.models, result.terms.models
    frame = models.assign(
        model=shared.coded(keys, map(str.upper, keys)),
        title=messages_column(labelled(key.upper(), MODELS[key].title) for key in keys),
        theta_interval=messages_column(
            None if np.isnan(lower) else msg("{lower:.2f}–{upper:.2f}", lower=lower, upper=upper)
            for lower, upper in zip(models["theta_lower"], models["theta_upper"], strict=True)
        ),
        theta_test=messages_column(None if np.isnan(p) else _p_text(p) for p in models["theta_p"]),
    )
    if result.terms.is_rounded:
        frame["intervals"] = np.nan  # with a fixed width, their number gives the longest absence
    columns = (
        _unlisted("model", msg("Code")),
        Column("title", shared.MODEL.label),
        Column("theta", msg("Frailty variance (θ)"), ".2f"),
        Column("theta_interval", msg("95% interval")),
        Column("theta_test", msg("Test of θ = 0")),
        _unlisted("theta_lower", msg("θ lower 95%"), ".3f"),
        _unlisted("theta_upper", msg("θ upper 95%"), ".3f"),
        _unlisted("theta_p", msg("p for θ = 0"), ".4f"),
        _unlisted("loglik", msg("Log-likelihood"), ",.2f"),
        Column("intervals", msg("Time intervals"), ",.0f"),
        shared.CONVERGED,
        Column("seconds", msg("Seconds to fit"), ".2f"),
    )
    return Table(msg("The fitted models"), frame, columns)


def describe_intervals(check: IntervalCheck) -> IntervalsReport:
    columns = (
        Column("setting", msg("Intervals")),
        Column("last_day", msg("Share of the day of return at risk"), ".0%"),
        Column("intervals", msg("Number of intervals"), ",.0f"),
        Column("empty", msg("Share with no return"), ".0%"),
        Column("theta", "θ", ".2f"),
        Column("largest_bias", msg("Largest difference from the CFM (%)"), ".1f"),
        shared.CONVERGED,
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
    return Table(title, frame, (*_DAY_COLUMNS, *counts), sums=((),))


def describe_proportionality(result: ProportionalityCheck) -> ProportionalityReport:
    check = result.check
    early, late = msg("Up to day {day:g}", day=check.day), msg("After day {day:g}", day=check.day)
    ratios = pd.concat([check.early.assign(model="early"), check.late.assign(model="late")])
    frame, by_period = shared.side_by_side(ratios, result.groups, {"early": early, "late": late}, "episodes")
    frame = frame[frame["early_hr"].notna()].merge(check.tests, on="covariate")
    frame = frame.assign(level=frame["group"], test=messages_column(map(_p_text, frame["p_value"])))
    test = Column("test", msg("Test of no change, all groups"))
    columns = (*_GROUP_COLUMNS, _EPISODES, *by_period, test, _unlisted("p_value", "p", ".4f"))
    table = Table(msg("Hazard ratios early and late in an absence"), frame, columns, _BY_COVARIATE)
    return ProportionalityReport(table, check.day, result.is_sampled)


def _p_text(p: float) -> str:
    if p < 0.001:
        return msg("p < {p}", p=number(0.001, ".3f"))
    return msg("p = {p}", p=number(p, ".3f" if p < 0.1 else ".2f"))


def order_name(order: int, max_order: int) -> str:
    if max_order == 1:
        return msg("Every absence")
    irregular = {1: msg("{n}st", n=order), 2: msg("{n}nd", n=order), 3: msg("{n}rd", n=order)}
    nth = irregular.get(0 if 10 <= order % 100 <= 20 else order % 10, msg("{n}th", n=order))
    return msg("{nth} or later absence", nth=nth) if order == max_order else msg("{nth} absence", nth=nth)


def _difference_text(row: pd.Series) -> str:
    if days := days_difference(row, "days"):
        return labelled(msg("Slower") if row["hr"] < 1 else msg("Faster"), days)
    return msg("Slower return") if row["hr"] < 1 else msg("Faster return")


def days_difference(row: pd.Series, column: str) -> str:
    """`3 more days off`, from the median or the mean; nothing where there is none."""
    difference = abs(row[column] - row[f"reference_{column}"])
    if np.isnan(difference):
        return ""
    if round(difference, 1) < 1:
        return msg("under a day longer") if row["hr"] < 1 else msg("under a day shorter")
    if row["hr"] < 1:
        return plural("{count} more day off", "{count} more days off", round(difference))
    return plural("{count} day less off", "{count} fewer days off", round(difference))
