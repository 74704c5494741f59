"""Every measure for each group of a field, and what the other views share."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import MissingDataError
from sabs_core.features.explore import query
from sabs_core.features.explore.options import DAYS_IN_A_YEAR, MEASURES, BreakdownOptions, Measure
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import covered_days, selected_days, span_of
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import group_titles, possible_codes
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.weekly import ALL, weekly_counts
from sabs_core.registry.workforce import daily_workforce, has_fte, has_workforce, workforce
from sabs_core.surveillance.lengths import KaplanMeier

NO_FIELD = Field("group", "Group", "0", (ALL,))

_SUMS: dict[Measure, tuple[str, ...]] = {
    "absences": ("absences",),
    "days": ("days_lost", "with_days"),
    "rate": ("rated_absences", "rated_days"),
    "frequency": ("rated_absences",),
    "mean-length": ("ended", "ended_days"),
    "long-term": ("long", "long_days"),
}


@dataclass(frozen=True)
class Breakdown:
    field: Field
    rows: pd.DataFrame
    """As `group_rows`, with the column of each measure that the data allow, and the counts behind them."""
    in_full_time: bool
    rated: Period | None
    """The days that rates rest on, if those are not all of the selected ones."""
    has_missing_cells: bool
    counts_people: bool
    """Otherwise `people` is only enough to tell a few from many."""


@dataclass(frozen=True)
class WeeklyTrend:
    field: Field | None
    rows: pd.DataFrame
    """group, size, week, week_start, count, so_far and note."""


def has_lengths(selection: ResolvedSelection) -> bool:
    return selection.used_source == "episodes" and bool(selection.registry.contents.durations)


def in_full_time(selection: ResolvedSelection) -> bool:
    return selection.used_source == "episodes" and has_fte(selection.registry)


def possible_measures(selection: ResolvedSelection) -> list[Measure]:
    return [
        name
        for name, measure in MEASURES.items()
        if (has_lengths(selection) or not measure.needs_lengths)
        and (has_workforce(selection) or not measure.needs_workforce)
    ]


def require_measure(selection: ResolvedSelection, name: Measure) -> None:
    measure = MEASURES[name]
    if measure.needs_lengths and not has_lengths(selection):
        raise MissingDataError(
            f"{measure.label} cannot be had without the length of each absence. Import episodes with an end "
            "date, a return date or days absent."
        )
    if measure.needs_workforce and not has_workforce(selection):
        raise MissingDataError(
            f"{measure.label} cannot be had without a workforce. Import a workers file or monthly headcounts."
        )


def field_named(selection: ResolvedSelection, by: str | None) -> Field | None:
    return selection.registry.known_field(by, selection.used_source) if by else None


def whole_days(selection: ResolvedSelection) -> np.ndarray:
    """The selected days, less the last ones of an extract that lacks those who were still off."""
    counted = selected_days(selection, selection.used_source)
    if complete := complete_through(selection):
        counted &= covered_days(selection.registry) <= np.datetime64(complete.days)
    return counted


def with_true_lengths(selection: ResolvedSelection) -> Selection:
    """Without the last starts of an extract that holds only the short ones among them."""
    if not (complete := complete_through(selection)):
        return selection
    last = min(selection.last or date.max, complete.starts)
    # A selection cannot end before it starts, but can lie before the data.
    is_empty = selection.first and last < selection.first
    return replace(selection, first=None, last=date.min) if is_empty else replace(selection, last=last)


def lengths_by_code(selection: ResolvedSelection, field: Field | None) -> KaplanMeier:
    tally = query.length_tally(with_true_lengths(selection).resolve(selection.registry), field)
    groups = len((field or NO_FIELD).levels)
    return KaplanMeier.tallied(tally["code"], groups, tally["days"], tally["returned"], tally["count"])


def group_rows(selection: ResolvedSelection, field: Field | None, by_code: pd.DataFrame) -> pd.DataFrame:
    """The rows of the groups that the filters allow, with each one's `group` and its `title`."""
    if field is None:
        return by_code.assign(group=ALL, title=ALL)
    named = by_code.assign(group=field.levels, title=group_titles(selection.registry, field))
    return named.loc[possible_codes(selection, field)]


def sizes(selection: ResolvedSelection, field: Field | None) -> pd.DataFrame:
    """By code. Only a list of groups needs them."""
    if field is None:
        return pd.DataFrame({"size": [np.inf]})
    if selection.used_source == "counts":
        return query.counted_cases(selection, field)["absences"].to_frame("size")
    found = query.totals(selection, field, selected_days(selection), ["people_at_least", "absences"])
    return found.min(axis=1).to_frame("size")


def ratio(numerator: pd.Series, denominator: pd.Series | np.ndarray) -> pd.Series:
    return numerator / np.where(denominator > 0, denominator, np.nan)


def breakdown(
    selection: ResolvedSelection, options: BreakdownOptions, progress: Progress = silent
) -> Breakdown:
    field = field_named(selection, options.by)
    measures = {"absences", "days", *options.measures} & set(possible_measures(selection))
    is_counts, rated = selection.used_source == "counts", None
    if is_counts:
        rows = _from_counts(selection, field)
    else:
        rows, rated = _from_episodes(selection, field, measures, "people" in options.measures)
    rows["share"] = rows["absences"] / (rows["absences"].sum() or np.nan)
    return Breakdown(
        field or NO_FIELD,
        group_rows(selection, field, rows),
        in_full_time(selection),
        rated,
        has_missing_cells=is_counts and bool(rows["missing"].any()),
        counts_people=not is_counts and "people" in options.measures,
    )


def _from_episodes(
    selection: ResolvedSelection, field: Field | None, measures: set[Measure], counts_people: bool
) -> tuple[pd.DataFrame, Period | None]:
    counted, days_employed = selected_days(selection), None
    rated = counted
    if measures & {"rate", "frequency"}:
        employed = daily_workforce(selection, field.name if field else None, fte=has_fte(selection.registry))
        assert employed
        rated = whole_days(selection) & np.isfinite(employed.people).all(axis=0)
        days_employed = employed.people[:, rated].sum(axis=1) if rated.any() else None
    wanted = {name for measure in measures for name in _SUMS.get(measure, ())}
    wanted.add("people" if counts_people else "people_at_least")
    rows = query.totals(selection, field, counted, sorted(wanted), rated=rated)
    rows = rows.rename(columns={"people_at_least": "people"})
    if "days" in measures:
        rows["days_lost"] = rows["days_lost"].mask((rows["with_days"] == 0) & (rows["absences"] > 0))
    if "median-length" in measures:
        lengths = lengths_by_code(selection, field)
        rows["with_length"] = lengths.seen.sum(axis=1)
        rows["q1"], rows["median"], rows["q3"] = map(lengths.quantile, (0.25, 0.5, 0.75))
    if "mean-length" in measures:
        rows["mean_length"] = ratio(rows["ended_days"], rows["ended"])
    if "long-term" in measures:
        rows["long_term_share"] = ratio(rows["long_days"], rows["days_lost"])
    if days_employed is None:
        return rows, None
    rows["per_100_years"] = 100 * DAYS_IN_A_YEAR * ratio(rows["rated_absences"], days_employed)
    if "rate" in measures:
        rows["absence_rate"] = ratio(rows["rated_days"], days_employed).mask(rows["days_lost"].isna())
    return rows, span_of(selection.registry, rated) if (rated != counted).any() else None


def _from_counts(selection: ResolvedSelection, field: Field | None) -> pd.DataFrame:
    rows, by = query.counted_cases(selection, field), field.name if field else None
    if employed := workforce(selection, by):
        weekly = weekly_counts(selection, by)
        people = employed.aligned(weekly.groups, weekly.weeks)
        is_known = np.isfinite(weekly.counts + people)
        cases = pd.Series(np.sum(weekly.counts, axis=1, where=is_known), pd.Index(weekly.groups))
        rates = 100 * DAYS_IN_A_YEAR * ratio(cases, 7 * np.sum(people, axis=1, where=is_known))
        if rates.notna().any():
            rows["per_100_years"] = rates.reindex((field or NO_FIELD).levels).to_numpy()
    return rows.assign(people=rows["absences"])


def weekly_trend(selection: ResolvedSelection, by: str | None, progress: Progress = silent) -> WeeklyTrend:
    """`count` is blank unless the whole week is known."""
    weekly, calendar = weekly_counts(selection, by), selection.registry.calendar
    field = field_named(selection, by)
    people = sizes(selection, field)["size"].set_axis((field or NO_FIELD).levels)
    notes = np.select(
        [~np.isnan(weekly.partial), np.isnan(weekly.counts), weekly.incomplete],
        ["Part week", "No data", "A few cells missing"],
        "",
    )
    rows = {
        "group": np.repeat(weekly.groups, len(weekly.weeks)),
        "size": np.repeat(people.groupby(level=0).sum()[list(weekly.groups)].to_numpy(), len(weekly.weeks)),
        "week": [calendar.label(week) for week in weekly.weeks] * len(weekly.groups),
        "week_start": [calendar.start(week) for week in weekly.weeks] * len(weekly.groups),
        "count": weekly.counts.ravel(),
        "so_far": weekly.partial.ravel(),
        "note": notes.ravel(),
    }
    return WeeklyTrend(field, pd.DataFrame(rows))
