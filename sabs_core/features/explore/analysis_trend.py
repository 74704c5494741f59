"""Measures over time: the rate beside the year before, trends, and what changed between two periods."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.errors import EmptySelectionError, InputError, TooLargeError
from sabs_core.features.explore import analysis, query
from sabs_core.features.explore.options import (
    ChangeOptions,
    ChangeTerms,
    OverallRate,
    Step,
    TrendOptions,
    TrendTerms,
)
from sabs_core.language import either, term
from sabs_core.present.audience import Guarded
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import complete_days, covered_days, is_within, selected_days, span_of
from sabs_core.registry.delays import DelayStatus, Probable, arrivals
from sabs_core.registry.fields import Field
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.measures import MEASURES, has_lengths, measured, require
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.totals import selection_size
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import daily_workforce, has_fte
from sabs_core.registry.working_days import holiday_names
from sabs_core.surveillance.decomposition import effects

_MOST_CELLS = 12_000_000
_PART = term("Part of the period")
_IN_THE_LEAD = ("rate", "days", "absences", "mean-length")
# With more of either year unknown, their seasons would differ.
_DAYS_TO_COMPARE = 350
_YEAR = 364
_SHORTEST_A_YEAR_APART = 91
_UNEQUALLY_UNKNOWN = 0.05


@dataclass(frozen=True)
class Trend:
    terms: TrendTerms
    rows: pd.DataFrame
    """group, title, size, period, first_day, last_day, value, so_far, behind, note and holiday. `value` is
    blank unless the whole period is known, and `behind` is the number of absences that it describes."""
    delay: tuple[DelayStatus, float] | None
    """Where late reports bear on it: what is known of them, and the share of the newest week that is in."""
    probable: dict[date, Probable]
    """By a week's first day. Only for all new absences by week."""


def overall_rate(
    selection: ResolvedSelection, _: None = None, progress: Progress = silent
) -> OverallRate | None:
    """For the chosen dates, or else the last twelve months and those before. None if it cannot be known."""
    registry = selection.registry
    if not MEASURES["rate"].is_possible(selection) or (window := selection.window()).through < window.first:
        return None
    periods = [window]
    if is_last_year := not (selection.first or selection.last):
        complete = complete_through(selection)
        last = min(window.through, complete.days if complete else date.max)
        ends = [(pd.Timestamp(last) - pd.DateOffset(years=back)).date() for back in range(3)]
        periods = [Period(ends[back + 1] + timedelta(days=1), ends[back]) for back in range(2)]
    found = measured(selection, _IN_THE_LEAD, periods, as_recorded=True)
    inside = is_within(covered_days(registry), periods[0])
    if not (span := span_of(registry, found["rate"].known & inside)):
        return None
    is_compared = is_last_year and found["rate"].days_known.min() >= _DAYS_TO_COMPARE
    figures = {
        key: list(map(Guarded, one.value[0], one.behind[0]))[: 2 if is_compared else 1]
        for key, one in found.items()
        if (one.known == found["rate"].known)[inside].all()
    }
    is_early = bool(is_compared) and (periods[1].first - window.first).days < 365
    return OverallRate(figures, span, is_last_year and span == periods[0], has_fte(registry), is_early)


def trend(selection: ResolvedSelection, options: TrendOptions, progress: Progress = silent) -> Trend:
    registry, source = selection.registry, selection.used_source
    if not (measure := MEASURES.get(options.measure)):
        raise InputError(
            "There is no measure '{name}'. Choose {keys}.", name=options.measure, keys=either(MEASURES)
        )
    require(selection, measure)
    field, coverage = analysis.field_named(selection, options.by), registry.coverage(source)
    if len(field.levels) * (coverage.through - coverage.first).days > _MOST_CELLS:
        raise TooLargeError(
            "{groups:,} groups are too many to follow. Split by another field.", groups=len(field.levels)
        )
    first, last, labels = _periods(selection, options.step)
    periods = list(map(Period, first.tolist(), last.tolist()))
    found = measured(selection, [measure], periods, analysis.split(field))[measure.key]
    groups = analysis.group_rows(selection, field, analysis.group_sizes(selection, field))
    weeks = np.array([registry.calendar.week_of(period.first) for period in periods])
    holidays = holiday_names(registry.settings, weeks) if options.step == "week" else [""] * len(first)
    by_period: dict[str, ArrayLike] = {
        "period": labels,
        "first_day": first,
        "last_day": last,
        "holiday": np.array(holidays, object),
    }
    has_data = found.days_known > 0
    cells = {
        "value": found.whole,
        "so_far": np.where(has_data & ~found.is_whole, found.value, np.nan),
        "behind": np.where(has_data, found.behind, np.nan),
        "note": np.select([found.is_whole, has_data], ["", _PART], analysis.NO_DATA),
    }
    rows = pd.DataFrame(
        {name: np.tile(groups[name], len(first)) for name in ("group", "title", "size")}
        | {name: np.repeat(values, len(groups)) for name, values in by_period.items()}
        | {name: values[groups.index].T.ravel() for name, values in cells.items()}
    )

    late, calendar, window = arrivals(selection), registry.calendar, selection.window(source)
    newest = calendar.week_of(window.through)
    filling = [week for week in late.filling.tolist() if week <= newest]
    may_grow = filling or (not late.status.is_known and newest == calendar.week_of(coverage.through))
    nowcast = filling if options == TrendOptions("absences", "week") else []
    filling_from = calendar.start(filling[0]) if filling else None
    is_from_the_start = window.first == coverage.first
    terms = TrendTerms(measure, options.step, analysis.split(field), is_from_the_start, filling_from)
    delay = (late.status, float(late.share_of([newest])[0])) if may_grow else None
    probable = {calendar.start(week): figures for week in nowcast if (figures := late.probable(week))}
    return Trend(terms, rows, delay, probable)


def _periods(selection: ResolvedSelection, step: Step) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each one's first day, its last, and its name."""
    days, calendar = selection.window(selection.used_source), selection.registry.calendar
    if days.through < days.first:
        raise EmptySelectionError("These dates lie outside the data. Widen them.")
    if step == "week":
        weeks = range(calendar.week_of(days.first), calendar.week_of(days.through) + 1)
        first = np.array([calendar.start(week) for week in weeks], dtype="datetime64[D]")
        return first, first + 6, [calendar.label(week) for week in weeks]
    unit = "Y" if step == "year" else "M"
    ends = np.array([days.first, days.through], dtype=f"datetime64[{unit}]")
    named = np.arange(ends[0], ends[1] + 1)
    first = (named - (11 if step == "rolling" else 0)).astype("datetime64[D]")
    last = (named + 1).astype("datetime64[D]") - 1
    fits = (first >= np.datetime64(days.first)) & (last <= np.datetime64(days.through))
    kept = fits | (step != "rolling")
    if not kept.any():
        raise EmptySelectionError(
            "A rolling figure needs twelve whole months. Widen the dates, or go by month."
        )
    return first[kept], last[kept], named[kept].astype(str).tolist()


@dataclass(frozen=True)
class Change:
    terms: ChangeTerms
    people: list[int]
    """In each period."""
    rows: pd.DataFrame
    """As `group_rows`, with episodes, share, size and days for _a and _b; change, of the share in points;
    and difference, with the first period scaled to the second."""
    factors: pd.DataFrame
    """factor (workers, absences, frequency or length), before, after and effect."""


def default_periods(selection: ResolvedSelection) -> tuple[Period, Period]:
    """The last 52 weeks, or as many as allow it, and the same weeks a year before. Failing that, halves."""
    source = selection.used_source
    days = span_of(selection.registry, complete_days(selection, "days"), source) or selection.window(source)
    length = (days.through - days.first).days + 1
    if length < 14:
        raise EmptySelectionError("Comparing two periods needs at least two weeks of data. Widen the dates.")
    has_seasons = length >= _YEAR + _SHORTEST_A_YEAR_APART
    size = timedelta(days=min(length - _YEAR, _YEAR) // 7 * 7 if has_seasons else length // 14 * 7)
    back, first = timedelta(days=_YEAR) if has_seasons else size, days.through - size + timedelta(days=1)
    return Period(first - back, days.through - back), Period(first, days.through)


def compare_periods(
    selection: ResolvedSelection, options: ChangeOptions, progress: Progress = silent
) -> Change:
    """The shares are table 1 of the 2011 paper. The periods take the place of the selection's dates."""
    before = options.before or default_periods(selection)[0]
    periods = before, options.after or default_periods(selection)[1]
    covered = selection.registry.coverage(selection.used_source)
    field = analysis.field_named(selection, options.by)
    if any(period.first < covered.first or period.through > covered.through for period in periods):
        raise InputError(
            "The data cover {first} to {last}. Choose periods within that.",
            first=covered.first,
            last=covered.through,
        )
    parts = [replace(selection, first=period.first, last=period.through) for period in periods]
    counted = list(map(_days_with_data, parts))
    lacks_days = any(
        days.sum() < (p.through - p.first).days + 1 for days, p in zip(counted, periods, strict=True)
    )
    if selection.used_source == "counts":
        counted = _same_weeks(parts, counted)
    if not all(days.any() for days in counted):
        raise EmptySelectionError("One of the periods has no data. Choose other dates.")
    # The data lack absences that began before them, so the later period must go without its like as well.
    lead = min(period.first for period in periods) - covered.first
    a, b = (
        _totals(part, field, days, period.first - lead)
        for part, days, period in zip(parts, counted, periods, strict=True)
    )
    lacks_lengths = has_lengths(selection) and _lack_lengths(a, b)
    in_days = has_lengths(selection) and not lacks_lengths
    scale = counted[1].sum() / counted[0].sum()
    rows = a.add_suffix("_a").join(b.add_suffix("_b"))
    compared = "days" if in_days else "episodes"
    rows["change"] = 100 * (b["share"] - a["share"])
    rows["difference"] = b[compared] - scale * a[compared]
    employed = daily_workforce(selection)[0]
    workers = [employed[days].mean() for days in counted]
    return Change(
        ChangeTerms(field, periods, in_days, scale, in_days and lead.days < _YEAR, lacks_days, lacks_lengths),
        [selection_size(part).people for part in parts],
        analysis.group_rows(selection, field, rows),
        _factors(pd.DataFrame([a.sum() * scale, b.sum()]).assign(workers=workers), in_days),
    )


def _lack_lengths(*periods: pd.DataFrame) -> bool:
    """An absence of unknown length adds no days, so more of them in a period would pass for shorter ones."""
    shares = [rows["without_length"].sum() / max(rows["episodes"].sum(), 1) for rows in periods]
    return bool(max(shares) > 0.5 or np.ptp(shares) > _UNEQUALLY_UNKNOWN)


def _first_week(part: ResolvedSelection) -> int:
    return part.registry.calendar.week_of(part.registry.coverage("counts").first)


def _days_with_data(part: ResolvedSelection) -> np.ndarray:
    if part.used_source == "episodes":
        return selected_days(part)
    weekly, days = weekly_counts(part), np.zeros_like(selected_days(part, "counts"))
    days.reshape(-1, 7)[weekly.weeks - _first_week(part)] = np.isfinite(weekly.counts[0])[:, None]
    return days


def _same_weeks(parts: list[ResolvedSelection], counted: list[np.ndarray]) -> list[np.ndarray]:
    """Periods of one length lose the same weeks, or a summer would be set against a whole year."""
    a, b = (selected_days(part, "counts") for part in parts)
    if a.sum() != b.sum():
        return counted
    a[a] = b[b] = counted[0][a] & counted[1][b]
    return [a, b] if a.any() else counted


def _totals(part: ResolvedSelection, field: Field, days: np.ndarray, begun_from: date) -> pd.DataFrame:
    if part.used_source == "counts":
        without_total = _first_week(part) + np.flatnonzero(~days.reshape(-1, 7).any(axis=1))
        cases = query.counted_cases(part, field, without_total.tolist())["absences"]
        rows = pd.DataFrame({"episodes": cases, "size": cases})
    else:
        wanted = ("absences", "days", analysis.WITHOUT_LENGTH)
        found = measured(part, wanted, field=analysis.split(field), as_recorded=True, begun_from=begun_from)
        rows = pd.DataFrame({key: one.value[:, 0] for key, one in found.items()})
        rows = rows.rename(columns={"absences": "episodes"}).assign(with_days=found["days"].behind[:, 0])
        people = query.sizes(part, field, days, ["people"], begun_from)["people"]
        rows["size"] = np.minimum(people, rows["episodes"])
    return rows.assign(share=rows["episodes"] / (rows["episodes"].sum() or np.nan))


def _factors(sums: pd.DataFrame, in_days: bool) -> pd.DataFrame:
    """Days lost are workers × absences for each worker × days for each absence, as far as those are known."""
    factors = {"absences": sums["episodes"]}
    if (sums["workers"] > 0).all():
        factors = {"workers": sums["workers"], "frequency": sums["episodes"] / sums["workers"]}
    if in_days:
        factors["length"] = sums["days"] / sums["episodes"].replace(0, np.nan)
    before, after = pd.DataFrame(factors).to_numpy().tolist()
    return pd.DataFrame(
        {"factor": list(factors), "before": before, "after": after, "effect": effects(before, after)}
    )
