"""From the rows of a file of counts or headcounts to one cell for each period and group."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from sabs_core.errors import InputError, TooLargeError
from sabs_core.ingest import limits, report, vocabulary
from sabs_core.ingest.formats.sheet import Rows, matching
from sabs_core.ingest.reading import KEPT
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import clean, folded, words
from sabs_core.ingest.typed.batch import Batch, dates, whole_numbers
from sabs_core.ingest.typed.totals import TOTAL, count_once, level_that_sums_the_rest
from sabs_core.ingest.values import EPOCH, day_number
from sabs_core.ingest.values.periods import system_shown, week_start
from sabs_core.ingest.vocabulary import header_match
from sabs_core.language import joined, msg
from sabs_core.surveillance.weeks import Calendar, WeekSystem

_STRATA = ("diagnosis", "sex", "age", "sector", "region")
_STORED_AS = {"diagnosis": ("diagnosis", "coding"), "age": ("age", "age_band")}
# An unmapped column with more values than this is a measurement, not a breakdown.
_MOST_NUMBERED, _MOST_NAMED = 100, 2_000
# A first running total this many times the usual rise holds earlier weeks too.
_MOST_FOR_ONE_PERIOD = 3
_SATURDAY, _SUNDAY = 5, 6
_COUNTED_IN = {
    "iso": msg("Counted in ISO weeks (Monday to Sunday)."),
    "mmwr": msg("Counted in MMWR weeks (Sunday to Saturday)."),
}


@dataclass(frozen=True)
class Dimension:
    """A column by which the file is broken down, whether or not it is stored."""

    column: str
    field: str | None
    levels: np.ndarray
    """Each row's position in `names`."""
    names: list[str]


def all_rows(runs: Iterator[Rows]) -> Rows:
    """Totals may be anywhere, so a counts file is taken whole."""
    parts: list[Rows] = []
    for rows in runs:
        parts.append(rows)
        if sum(map(len, parts)) > limits.COUNT_ROWS:
            raise TooLargeError("It has over {n:,} rows of counts. Split it by year.", n=limits.COUNT_ROWS)
    cells = [pa.concat_arrays(column) for column in zip(*(part.cells for part in parts), strict=True)]
    return Rows(np.concatenate([part.lines for part in parts]), cells)


def count_cells(batch: Batch, usual: WeekSystem) -> tuple[pa.Table, WeekSystem]:
    """A row for each week and stratum, with `rows`, the number of the file's rows that it holds."""
    period, week, system = _place_in_weeks(batch, usual)
    is_placed = batch.good.copy()
    population = _population(batch)
    count, recipe = batch.optional("count"), batch.extract.recipe
    if recipe.counts_are == "rate" and recipe.rate_per:
        count = np.round(count * population / float(recipe.rate_per))
    is_faulty = (count < 0) | (count % 1 > 0)
    batch.set_aside(msg("{field}: negative or not whole", field=batch.label("count")), is_faulty)
    frame = pd.DataFrame({"period": period, "week": week, "count": count, "population": population})
    # A faulty count leaves its cell as no data. Omitted, it would be taken for zero.
    frame = frame.assign(count=frame["count"].where(batch.good), rows=batch.good.astype(int))[is_placed]
    dimensions = _dimensions(batch, frame)
    keys = [f"d{position}" for position in range(len(dimensions))]
    frame = frame.assign(**{key: d.levels[frame.index] for key, d in zip(keys, dimensions, strict=True)})
    if recipe.counts_are == "running":
        frame["count"] = _rises(frame, keys)
        batch.set_aside(report.NO_EARLIER_TOTAL, _mask(batch, frame.index[frame["count"].isna()]))
        frame["rows"] = batch.good[frame.index].astype(int)
    frame["version"], frame["is_overall"] = 0, True
    is_repeat = frame.duplicated(["period", *keys])
    for key, dimension in zip(keys, dimensions, strict=True):
        _mark_totals(batch, frame, key, keys, dimension)
    kept, too_small = count_once(frame, keys)
    batch.set_aside(report.SMALL_TOTAL, _mask(batch, too_small))
    batch.set_aside(report.TOTALS, ~_mask(batch, kept.index))
    batch.flag(report.ADDED_UP, _mask(batch, frame.index[is_repeat]))
    detailed = _mask(batch, kept.index[(kept[keys] != TOTAL).all(axis=1)])
    traits = pa.table({"row": np.arange(len(batch.rows)), **batch.traits(detailed)})
    strata = traits.take(kept.index.to_numpy()).to_pandas(types_mapper=pd.ArrowDtype).set_index(kept.index)
    for key, dimension in zip(keys, dimensions, strict=True):
        for column in _STORED_AS.get(dimension.field, (dimension.field,)) if dimension.field else ():
            strata[column] = strata[column].mask(kept[key] == TOTAL)
    return _add_up(kept, strata.drop(columns="row"), batch.has("population")), system


def _rises(frame: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Each total less the one before it; NaN where that is missing, or is larger without a fresh start."""
    rows = frame.assign(everyone=0).sort_values("period", kind="stable")
    series = rows.groupby(["everyone", *keys])
    rise, step = series["count"].diff(), series["period"].diff()
    # A day's total may skip the weekend, but a rise over two weeks belongs to neither.
    rise = rise.where(step <= 10)
    usual = rise.where(rise >= 0).groupby([rows[key] for key in ("everyone", *keys)]).transform("median")
    is_first = step.isna() & (rows["count"] <= _MOST_FOR_ONE_PERIOD * usual)
    starts_afresh = rows["count"] < -rise
    return rise.where(rise >= 0, rows["count"].where(is_first | starts_afresh))


def _mask(batch: Batch, rows: pd.Index) -> np.ndarray:
    mask = np.zeros(len(batch.rows), dtype=bool)
    mask[rows.to_numpy()] = True
    return mask


def _population(batch: Batch) -> np.ndarray:
    if not batch.has("population"):
        return np.full(len(batch.rows), np.nan)
    population = batch.numbers("population")
    is_bad = batch.unreadable("population") | (population < 0)
    batch.flag(msg("{field}: unreadable, stored as missing", field=batch.label("population")), is_bad)
    return np.where(is_bad, np.nan, population)


def _dimension(batch: Batch, column: str, field: str | None) -> Dimension:
    encoded = batch.extract.cells(batch.rows, column).dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    _, first, same = np.unique([folded(text) for text in texts], return_index=True, return_inverse=True)
    return Dimension(column, field, same[encoded.indices.to_numpy()], [clean(texts[n]) for n in first])


def _dimensions(batch: Batch, frame: pd.DataFrame) -> list[Dimension]:
    """The mapped strata, and any other columns needed to tell rows apart: they may hide totals too."""
    chosen = [
        _dimension(batch, reading.column, name)
        for name, reading in batch.readings.items()
        if name in _STRATA or name.startswith(KEPT)
    ]

    def repeats(dimensions: list[Dimension]) -> int:
        levels = {f"d{n}": dimension.levels[frame.index] for n, dimension in enumerate(dimensions)}
        return int(frame[["period"]].assign(**levels).duplicated().sum())

    if not repeats(chosen):
        return chosen
    used = {reading.column for reading in batch.readings.values()}
    spare = [_dimension(batch, column, None) for column in batch.extract.sheet.columns if column not in used]
    spare = [d for d in spare if 1 < len(d.names) <= (_MOST_NAMED if _is_named(d) else _MOST_NUMBERED)]
    for candidate in sorted(spare, key=lambda dimension: (not _is_named(dimension), -len(dimension.names))):
        if repeats([*chosen, candidate]) < repeats(chosen):
            chosen.append(candidate)
            batch.note(msg("Counts were added up over '{name}', which is not stored.", name=candidate.column))
    return chosen


def _is_named(dimension: Dimension) -> bool:
    return 2 * sum(not re.fullmatch(r"-?[\d.,]*", name) for name in dimension.names) >= len(dimension.names)


def _mark_totals(batch: Batch, frame: pd.DataFrame, key: str, keys: list[str], dimension: Dimension) -> None:
    overall = [level for level, name in enumerate(dimension.names) if vocabulary.is_total(name)]
    subtotals = [level for level in _subtotals(dimension) if level not in overall]
    own = frame[key].copy()
    frame[key] = own.mask(own.isin([*overall, *subtotals]), TOTAL)
    answer = batch.extract.recipe.totals
    nations = [level for level, name in enumerate(dimension.names) if vocabulary.says(name, "nation")]
    if answer != "no" and (found := level_that_sums_the_rest(frame, key, keys, nations)):
        level, is_certain = found
        if not is_certain and answer is None:
            question = msg(
                "'{group}' in '{column}' has about as many cases as the rest together. Is it their total?",
                group=dimension.names[level],
                column=dimension.column,
            )
            choices = {"yes": msg("it is their total"), "no": msg("it is a group like the others")}
            raise NeedsAnswer(question, "totals", choices)
        overall.append(level)
        frame[key] = frame[key].mask(own == level, TOTAL)
    is_total = frame[key] == TOTAL
    frame["version"] = pd.factorize(frame["version"] * (len(dimension.names) + 1) + (own + 1) * is_total)[0]
    frame["is_overall"] &= ~own.isin(subtotals)
    for level in sorted({*overall, *subtotals} & set(own[is_total].unique())):
        note = msg(
            "'{group}' in '{column}' is a total. It is not added to its parts; any cases that they lack are "
            "stored as Not known.",
            group=dimension.names[level],
            column=dimension.column,
        )
        batch.note(note)


def _subtotals(dimension: Dimension) -> list[int]:
    """Levels such as `Total north`, and age bands that contain others."""
    # A diagnosis may well be a total knee replacement.
    names = [] if dimension.field == "diagnosis" else dimension.names
    found = [n for n, name in enumerate(names) if vocabulary.is_subtotal(name)]
    spans = {n: re.fullmatch(r"(\d+) ?(?:[-–] ?(\d+)|\+)", name) for n, name in enumerate(dimension.names)}
    bands = {n: (int(span[1]), int(span[2] or 999)) for n, span in spans.items() if span}
    for n, (low, high) in bands.items():
        if sum(band != (low, high) and low <= band[0] and band[1] <= high for band in bands.values()) > 1:
            found.append(n)
    return found


def _add_up(kept: pd.DataFrame, strata: pd.DataFrame, has_population: bool) -> pa.Table:
    """A sum with a missing term is missing. Daily populations are averaged."""
    names = [f"s{position}" for position in range(strata.shape[1])]
    rows = kept[["period", "week", "count", "population", "rows"]].assign(
        lacks_count=kept["count"].isna(), **{name: strata.iloc[:, n] for n, name in enumerate(names)}
    )
    rows["counted_on"] = rows["period"].where(rows["population"].notna())
    cells = rows.groupby(["week", *names], dropna=False, as_index=False).agg(
        count=("count", "sum"),
        lacks_count=("lacks_count", "any"),
        population=("population", "sum"),
        periods=("counted_on", "nunique"),
        rows=("rows", "sum"),
    )
    columns = {
        "rows": pa.array(cells["rows"]),
        "week_start": dates(cells["week"].to_numpy()),
        "count": whole_numbers(cells["count"].mask(cells["lacks_count"]).to_numpy(), pa.int64()),
        **{column: pa.array(cells[name]) for name, column in zip(names, strata.columns, strict=True)},
    }
    if has_population:
        columns["population"] = pa.array(cells["population"] / cells["periods"].where(cells["periods"] > 0))
    return pa.table(columns)


def headcount_cells(batch: Batch) -> pa.Table:
    """A row for each month and group, with `rows`, the number of the file's rows that it holds."""
    month = _place_in_months(batch)
    measures = {"headcount": batch.required("headcount")}
    if batch.has("fte"):
        measures["fte"] = batch.optional("fte")
    for name, numbers in measures.items():
        batch.set_aside_unreadable(name, numbers < 0)
    # Totals may be in any column, stored or not, that also has other groups.
    for column in batch.rows.cells:
        is_total = matching(column, lambda name: vocabulary.is_total(name) or vocabulary.is_subtotal(name))
        if not is_total.all():
            batch.set_aside(report.TOTALS, is_total)
    groups = pa.table({"month": dates(month), **batch.traits()}).to_pandas(types_mapper=pd.ArrowDtype)
    keys = list(groups)
    rows = groups.assign(**measures, rows=1, counted_on=batch.positions["month"])[batch.good]
    # Groups that are not stored add up. Several dates in one month are averaged.
    dated = rows.groupby([*keys, "counted_on"], dropna=False).sum(min_count=1)
    cells = dated.groupby(keys, dropna=False).agg(dict.fromkeys(measures, "mean") | {"rows": "sum"})
    if len(dated) < len(rows):
        batch.note(msg("Rows for the same month and group were added together."))
    return pa.Table.from_pandas(cells.reset_index(), preserve_index=False)


def _place_in_weeks(batch: Batch, usual: WeekSystem) -> tuple[np.ndarray, np.ndarray, WeekSystem]:
    """Day numbers of each row's period (a day or a week) and of its week's first day, and the week system."""
    if batch.has("week"):
        week, system = _from_labels(batch, usual)
        period = week
    else:
        period = batch.required("start")
        system = batch.extract.recipe.weeks or _system_of_dates(batch, period[batch.good]) or usual
        week = period - (period + Calendar(system).offset) % 7
        _check_spacing(batch, period, week)
    recipe = batch.extract.recipe
    first = day_number(recipe.first) if recipe.first else -np.inf
    through = day_number(recipe.through) if recipe.through else np.inf
    batch.set_aside(report.IN_FUTURE, (week > day_number(date.today())) & (recipe.through is None))
    batch.set_aside(report.OUTSIDE, (week + 6 < first) | (week > through))
    batch.set_aside(report.PART_WEEK, (week < first) | (week + 6 > through))
    batch.note(_COUNTED_IN[system])
    return period, week, system


def _place_in_months(batch: Batch) -> np.ndarray:
    """The day number of the first day of each row's month."""
    labels = batch.required("month")
    if (labels[batch.good] < 100).any():
        if not batch.has("year"):
            raise InputError("Its months have no year. Name the column of years.", flag="--map year=COLUMN")
        labels = np.where(labels < 100, batch.required("year") * 100 + labels, labels)
    year, month = np.divmod(np.nan_to_num(labels, nan=197001).astype(int), 100)
    return ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(float)


def _from_labels(batch: Batch, usual: WeekSystem) -> tuple[np.ndarray, WeekSystem]:
    labels = batch.required("week")
    if (labels[batch.good] < 100).any() and batch.has("year"):
        labels = np.where(labels < 100, batch.required("year") * 100 + labels, labels)
    elif (labels[batch.good] < 100).all() and batch.good.any():
        raise InputError("Its weeks have no year. Name the column of years.", flag="--map year=COLUMN")
    different, position = np.unique(np.nan_to_num(labels).astype(int), return_inverse=True)
    stated, shown = batch.extract.recipe.weeks, system_shown(different.tolist())
    named: WeekSystem | None = "mmwr" if "mmwr" in words(batch.readings["week"].column) else None
    system = stated or (shown[0] if shown else named or usual)
    if shown:
        name, year, flag = shown[0].upper(), shown[1], f"--weeks {shown[0]}"
        if shown[0] != system:
            batch.note(msg("{year} has a week 53 only in {name} weeks.", year=year, name=name, flag=flag))
        elif not stated and system != usual:
            batch.note(msg("It has a week 53 in {year}, which only {name} weeks do.", year=year, name=name))
    starts = [week_start(label, system) for label in different.tolist()]
    week = np.array([day_number(start) if start else np.nan for start in starts])[position]
    batch.set_aside_unreadable("week", np.isnan(week))
    return week, system


def _weekdays(days: np.ndarray) -> set[int]:
    return set(((np.unique(days) + 3) % 7).astype(int).tolist())


def _system_of_dates(batch: Batch, days: np.ndarray) -> WeekSystem | None:
    """Weeks that start on Sunday or end on Saturday are MMWR weeks."""
    header = set(words(batch.readings["start"].column))
    starts, ends = {"start", "starting", "beginning", "commencing"}, {"end", "ending", "ended"}
    weekdays = _weekdays(days)
    is_mmwr = (weekdays == {_SUNDAY} and header & starts) or (weekdays == {_SATURDAY} and header & ends)
    return "mmwr" if is_mmwr else None


def _counts_by(batch: Batch, days: np.ndarray) -> str:
    if stated := batch.extract.recipe.counts_by:
        return stated
    column = batch.readings["start"].column
    if len(days) == 1 and not header_match(column, "week", "counts"):
        choices = {"week": msg("a whole week's counts"), "day": msg("one day's counts")}
        question = msg("'{column}' has only one date. What does the file hold?", column=column)
        raise NeedsAnswer(question, "counts_by", choices)
    # A weekly report may slip a day for a holiday, but never comes twice in four days.
    return "week" if len(_weekdays(days)) == 1 or (len(days) > 4 and np.diff(days).min() > 4) else "day"


def _check_spacing(batch: Batch, period: np.ndarray, week: np.ndarray) -> None:
    days = np.unique(period[batch.good])
    weekdays = _weekdays(days)
    if not len(days):
        return
    if len(days) > 2 and len(weekdays) > 1 and np.diff(days).min() >= 28:
        raise InputError("Its dates are a month or more apart, and sabs needs counts by week or by day.")
    if _counts_by(batch, days) == "week":
        batch.note(msg("Each date stands for the whole week that holds it."))
        return
    batch.note(msg("Daily rows were added up into weeks."))
    recipe = batch.extract.recipe
    first, last = days[0], days[-1]
    # A file that never has a weekend is whole from Monday to Friday.
    if max(weekdays) < _SATURDAY and last - first >= 11:
        first -= 2 * (_weekdays(days[:1]) == {0})
        last += 2 * (_weekdays(days[-1:]) == {4})
    is_part = ((week < first) & (recipe.first is None)) | ((week + 6 > last) & (recipe.through is None))
    if (is_part & batch.good).any():
        since, until = (EPOCH + timedelta(days=int(day)) for day in (days[0], days[-1]))
        span = msg("Its days run from {since} to {until}.", since=since, until=until)
        remedy = msg("If it is complete beyond them, give its dates.", flag="--from, --through")
        batch.note(joined([span, remedy]))
    batch.set_aside(report.PART_WEEK, is_part)
