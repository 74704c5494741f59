"""Every measure by group and by diagnosis, weekly counts, and what the other analyses share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.explore import query
from sabs_core.features.explore.options import BreakdownOptions, BreakdownTerms
from sabs_core.language import msg, term
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import selected_days, span_of
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import DIAGNOSIS_LEVELS, diagnosis_levels, group_titles, possible_codes
from sabs_core.registry.measures import MEASURES, Total, has_lengths, measured
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.registry.weekly import ALL, weekly_counts

NO_FIELD = Field("group", msg("Group"), "0", (ALL,))
NO_DATA = term("No data")
WITHOUT_LENGTH = replace(
    MEASURES["absences"], key="without_length", numerator=Total("began", "(days IS NULL)::INTEGER")
)

_QUARTILES = [
    replace(MEASURES["median-length"], key=name, column=name, numerator=Total("length", share))
    for name, share in (("q1", "0.25"), ("q3", "0.75"))
]
_WEEK_NOTES = [term("Part week"), NO_DATA, term("A few cells missing")]
_WHOLE_LENGTHS = replace(MEASURES["absences"], key="whole_lengths", numerator=Total("began", "days"))


@dataclass(frozen=True)
class Breakdown:
    terms: BreakdownTerms
    rows: pd.DataFrame
    """As `group_rows`, with share, each measure's column and the count behind it, and `people`. Unless that
    is among the measures, it is only enough to tell a few from many."""


def field_named(selection: ResolvedSelection, by: str | None) -> Field:
    return selection.registry.known_field(by, selection.used_source) if by else NO_FIELD


def split(field: Field) -> Field | None:
    return None if field is NO_FIELD else field


def group_rows(selection: ResolvedSelection, field: Field, by_code: pd.DataFrame) -> pd.DataFrame:
    """The rows of the groups that the filters allow, with each one's `group` and its `title`."""
    if field is NO_FIELD:
        return by_code.assign(group=ALL, title=ALL)
    named = by_code.assign(group=field.levels, title=group_titles(selection.registry, field))
    return named.loc[possible_codes(selection, field)]


def group_sizes(selection: ResolvedSelection, field: Field) -> pd.DataFrame:
    """By code, the `size` by which small groups are pooled. The whole selection never is."""
    if field is NO_FIELD:
        return pd.DataFrame({"size": [np.inf]})
    if selection.used_source == "counts":
        return query.counted_cases(selection, field)["absences"].to_frame("size")
    found = query.sizes(selection, field, selected_days(selection), ["people", "absences"])
    return found.min(axis=1).to_frame("size")


def breakdown(
    selection: ResolvedSelection, options: BreakdownOptions, progress: Progress = silent
) -> Breakdown:
    field, is_counts = field_named(selection, options.by), selection.used_source == "counts"
    keys = {"absences", "days", *(options.measures or (key for key, m in MEASURES.items() if m.in_overview))}
    measures = [
        measure
        for key, measure in MEASURES.items()
        if key in keys and (measure.is_possible(selection) or (key == "people" and not is_counts))
    ]
    extra = _QUARTILES if MEASURES["median-length"] in measures else []
    found = measured(selection, [*measures, *extra], field=split(field), as_recorded=True)
    measures = [m for m in measures if not m.needs_workforce or found[m.key].known.any()]
    rows = pd.DataFrame({m.column: found[m.key].value[:, 0] for m in (*measures, *extra)})
    rows = rows.assign(**{m.behind.column: found[m.key].behind[:, 0] for m in measures if m.behind})
    rated = None
    if is_counts:
        # Every case in the file, even in a week that has too many missing cells for a rate.
        rows = rows.assign(**query.counted_cases(selection, field), people=lambda rows: rows["absences"])
    else:
        counted = selected_days(selection)
        if "people" not in rows:
            rows["people"] = query.sizes(selection, field, counted, ["people"])["people"]
        known = next((found[m.key].known for m in measures if m.needs_workforce), counted)
        rated = span_of(selection.registry, known) if (known != counted).any() else None
    if "with_days" in rows:
        in_days = [measure.column for measure in measures if measure.numerator.kind == "days"]
        rows.loc[(rows["with_days"] == 0) & (rows["absences"] > 0), in_days] = np.nan
    rows["share"] = rows["absences"] / (rows["absences"].sum() or np.nan)
    terms = BreakdownTerms(field, tuple(measures), rated, is_counts and bool(rows["missing"].any()))
    return Breakdown(terms, group_rows(selection, field, rows))


def weekly_trend(
    selection: ResolvedSelection, by: str | None, progress: Progress = silent
) -> tuple[Field | None, pd.DataFrame]:
    """The field, and rows of group, size, week, week_start, count (of a whole week), so_far and note."""
    weekly, calendar = weekly_counts(selection, by), selection.registry.calendar
    field = field_named(selection, by)
    people = group_sizes(selection, field)["size"].set_axis(field.levels)
    notes = np.select(
        [~np.isnan(weekly.partial), np.isnan(weekly.counts), weekly.incomplete], _WEEK_NOTES, ""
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
    return split(field), pd.DataFrame(rows)


@dataclass(frozen=True)
class Overview:
    has_lengths: bool
    nodes: pd.DataFrame
    """id, parent (blank for a chapter), depth, title, choice (its filter), is_whole (none of it is filtered
    out), absences, days_lost, and size: the fewest people behind any of those figures."""
    totals: pd.Series
    """absences, days_lost and size. With lengths also median, with_length, without_length, whole_lengths (the
    days of the absences that began, wherever they fall) and running_over (how many have days outside)."""


def overview(selection: ResolvedSelection, _: None = None, progress: Progress = silent) -> Overview:
    registry = selection.registry
    field, is_timed = registry.field("diagnosis"), has_lengths(selection)
    if selection.used_source == "counts":
        rows = query.counted_cases(selection, field)
        rows = rows.assign(days_lost=0.0, nameless=rows["absences"], slots=b"")
    else:
        rows = query.sizes(selection, field, selected_days(selection), ["nameless", "slots", "running_over"])
        wanted = ("absences", "days", WITHOUT_LENGTH, _WHOLE_LENGTHS)
        found = measured(selection, wanted, field=field, as_recorded=True)
        rows = rows.assign(**{key: one.value[:, 0] for key, one in found.items()})
        rows = rows.rename(columns={"days": "days_lost"}).assign(with_days=found["days"].behind[:, 0])
    if not is_timed:
        rows["with_days"] = rows["absences"]
    rows = rows.join(diagnosis_levels(registry))
    rows["is_whole"] = rows.index.isin(diagnosis_ids(registry, selection.diagnosis))
    rows["is_possible"] = rows.index.isin(possible_codes(selection, field))
    slots = query.slots_taken(rows["slots"])
    totals = _summed(rows, slots, np.zeros(len(rows), dtype=int)).iloc[0]
    if is_timed:
        median = measured(selection, ["median-length"])["median-length"]
        totals = pd.concat([totals, rows[["whole_lengths", "running_over", "without_length"]].sum()])
        totals["median"], totals["with_length"] = median.value[0, 0], median.behind[0, 0]
    return Overview(is_timed, _nodes(rows, slots), totals)


def _nodes(rows: pd.DataFrame, slots: np.ndarray) -> pd.DataFrame:
    found, parent = [], pd.Series("", rows.index)
    for depth, level in enumerate(DIAGNOSIS_LEVELS):
        path = parent + "/" + rows[level]
        node = pd.factorize(path)[0]
        first = np.unique(node, return_index=True)[1]
        names = {"id": path, "parent": parent, "title": rows[f"{level}_title"], "choice": rows[level]}
        named = {name: values.to_numpy()[first] for name, values in names.items()}
        nodes = _summed(rows, slots, node).assign(depth=depth, **named)
        found.append(nodes[nodes.pop("is_possible")])
        parent = path
    return pd.concat(found, ignore_index=True)


def _summed(rows: pd.DataFrame, slots: np.ndarray, node: np.ndarray) -> pd.DataFrame:
    sums = {
        name: np.bincount(node, rows[name]) for name in ("absences", "days_lost", "with_days", "nameless")
    }
    taken = np.zeros((node.max() + 1, slots.shape[1]), dtype=np.uint8)
    np.bitwise_or.at(taken, node, slots)
    people = np.unpackbits(taken, axis=1).sum(axis=1) + sums.pop("nameless")
    return pd.DataFrame(
        {
            "size": np.min([people, sums["absences"], sums.pop("with_days")], axis=0),
            "is_whole": np.bincount(node, ~rows["is_whole"]) == 0,
            "is_possible": np.bincount(node, rows["is_possible"]) > 0,
            **sums,
        }
    )
