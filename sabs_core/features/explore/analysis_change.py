"""What changed between two periods, and in which groups."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.explore import analysis, query
from sabs_core.features.explore.options import ChangeOptions, ChangeTerms
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import complete_days, selected_days, span_of
from sabs_core.registry.fields import Field
from sabs_core.registry.measures import has_lengths, measured
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.totals import selection_size
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import daily_workforce
from sabs_core.surveillance.decomposition import effects

_YEAR = 364
_SHORTEST_A_YEAR_APART = 91
_UNEQUALLY_UNKNOWN = 0.05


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
    periods = (
        options.before or default_periods(selection)[0],
        options.after or default_periods(selection)[1],
    )
    covered, field = (
        selection.registry.coverage(selection.used_source),
        analysis.field_named(selection, options.by),
    )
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
    employed = daily_workforce(selection)
    workers = [employed.people[0, days].mean() if employed else np.nan for days in counted]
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
