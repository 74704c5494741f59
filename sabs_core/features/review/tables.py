"""A review as a report. Sentences, cards and charts take their figures from what an audience sees of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.review.analysis import Review
from sabs_core.features.review.differencing import hidden_observed
from sabs_core.features.review.options import LEAD, RECENT_WEEKS, RELATED, STATUS_MEASURES, Scope
from sabs_core.language import joined, msg
from sabs_core.present.audience import Audience, Guarded
from sabs_core.present.measures import behind_column, measure_column
from sabs_core.present.table import Column, Table, count_column, messages_column
from sabs_core.registry.measures import MEASURES
from sabs_core.registry.selection import Selection


def _measure(name: str, *reveals: str) -> Column:
    """A column of the status table, hidden wherever one of the counts that it `reveals` is."""
    return measure_column(MEASURES[STATUS_MEASURES[name]], name, behind=reveals[0], reveals=reveals)


def _probable(counted: str) -> tuple[Column, ...]:
    return (
        Column("probable", msg("Probably, once all are in"), ",.0f", reveals=(counted,)),
        Column("probable_lower", msg("Probably from"), ",.0f", reveals=("probable",), on_screen=False),
        Column("probable_upper", msg("Probably to"), ",.0f", reveals=("probable",), on_screen=False),
    )


_STATUS_COLUMNS = (
    Column("period", msg("Period"), on_screen=False),
    Column("week", msg("Week"), on_screen=False),
    Column("dates", msg("Dates")),
    measure_column(MEASURES["absences"], "new_episodes"),
    *_probable("new_episodes"),
    replace(measure_column(MEASURES["people"], "people_off"), on_screen=False),
    count_column("off_on_last_day", msg("People off on the last day"), reveals=("people_off",)),
    _measure("days_lost", "people_off"),
    _measure("long_term_share", "long_term_behind", "people_off"),
    count_column("workforce", msg("Workforce")),
    _measure("incidence", "new_episodes", "workforce"),
    _measure("absence_rate", "people_off", "workforce"),
    behind_column(MEASURES["long-term-people"], reveals=("people_off",)),
)

_SIGNAL_COLUMNS = (
    Column("rank", msg("Item"), "d"),
    Column("role", msg("Role"), on_screen=False),
    Column("week", msg("Week")),
    Column("diagnosis", msg("Diagnosis")),
    Column("field", msg("Field"), on_screen=False),
    Column("group", msg("Group")),
    count_column("observed", msg("Observed")),
    Column("expected", msg("Expected"), ",.1f"),
    Column("threshold", msg("Threshold"), ",.0f", reveals=("expected",)),
    Column("excess", msg("Excess"), ",.0f", reveals=("observed", "expected")),
    Column("eei", msg("EEI"), ",.2f", reveals=("observed",)),
    Column("lower", msg("95% from"), ",.2f", reveals=("eei",)),
    Column("upper", msg("95% to"), ",.2f", reveals=("eei",)),
    Column("weeks_running", msg("Weeks running"), "d"),
    Column("q_value", msg("q-value"), ".4f", reveals=("observed", "expected"), on_screen=False),
    Column("method", msg("Method"), on_screen=False),
    Column("weeks", msg("Weeks counted"), "d"),
    Column("title", msg("Title")),
    Column("work_related", msg("Classically work-related"), on_screen=False),
    Column("ratio", msg("Times expected"), ",.1f", reveals=("observed", "expected"), on_screen=False),
    Column("usual", msg("Median of earlier years"), ",.1f", reveals=("eei",), on_screen=False),
)

_WEEKLY_COLUMNS = (
    Column("rank", msg("Item (0 is the whole selection)"), "d"),
    Column("week", msg("Week")),
    Column("week_start", msg("Week starting")),
    count_column("observed", msg("Observed")),
    Column("expected", msg("Expected"), ",.1f"),
    Column("threshold", msg("Threshold"), ",.0f", reveals=("expected",)),
    Column("holiday", msg("Holidays")),
    Column("arrived", msg("Share that should have arrived"), ".0%"),
    *_probable("observed"),
)

_TREND_COLUMNS = (
    Column("diagnosis", msg("Diagnosis")),
    Column("title", msg("Title")),
    Column("field", msg("Field"), on_screen=False),
    Column("group", msg("Group")),
    Column("measure", msg("Measure")),
    Column("ratio", msg("Ratio"), ".2f", reveals=("episodes",)),
    Column("lower", msg("95% from"), ".2f", reveals=("ratio",)),
    Column("upper", msg("95% to"), ".2f", reveals=("ratio",)),
    Column("weeks", msg("Weeks"), "d"),
    Column("first", msg("From")),
    Column("last", msg("To")),
    count_column("episodes", msg("Absences")),
    Column("days_a_year", msg("Days a year"), "+,.0f", reveals=("ratio",)),
    Column("work_related", msg("Classically work-related"), on_screen=False),
)
# Besides their columns, the frames carry what names a row and links it to its filters.
_NAMES = ("stratum", "back")
# A mean of this many recent weeks would give back a hidden one among them.
_TELLING_WEEKS = 14


@dataclass(frozen=True)
class Charted:
    """The signals and the data of their charts, which overlap, and so are suppressed together."""

    signals: Table
    weekly: Table
    related: dict[int, list[str]]
    """By rank, the name of each wider or narrower diagnosis that shows the same rise."""
    strata: dict[int, list[Selection]]
    """By rank, the filters of each of its signals."""
    inside: np.ndarray | None
    """Which diagnosis groups are parts of which. None once an audience has seen it."""

    def seen_by(self, audience: Audience) -> "Charted":
        if self.inside is None:
            return self
        cells, weekly = self.signals.frame, self.weekly.frame
        if audience.below > 1:
            # Nested diagnoses in one place so often differ by a case or two that they are only named.
            cells = cells[cells["role"] != RELATED].reset_index(drop=True)
        is_lead = (cells["role"] == LEAD).to_numpy()
        charts = weekly["observed"].to_numpy().reshape(is_lead.sum(), -1)
        hidden, in_charts = hidden_observed(cells, charts, self.inside, audience)
        is_telling = (cells["method"] == RECENT_WEEKS).to_numpy() & (
            in_charts[cells["rank"], -_TELLING_WEEKS - 1 : -1].any(axis=1)
            | audience.is_small(4 * cells["expected"])
        )
        # The step from one expected count to the next tells of the week between them.
        unwinds = ~weekly["is_seasonal"].to_numpy().reshape(charts.shape)
        unwinds[:, -1] &= is_telling[is_lead]
        unwinds[:, 1:-1] |= in_charts[:, :-2]
        is_unwound = unwinds.ravel() & weekly["expected"].notna()
        also_weekly = {"observed": in_charts.ravel(), "expected": is_unwound}
        # The index gives back the middle one or two of the earlier years, and its interval tells of them all.
        small = [audience.is_small(counts) for counts in cells["earlier"].map(np.atleast_1d)]
        index = np.array([years[(len(years) - 1) // 2 : len(years) // 2 + 1].any() for years in small])
        spread = np.array([years.any() for years in small])
        # For a signal of several weeks, it would also give back the count of the last.
        index |= cells["weeks"].to_numpy() > 1
        also = {"observed": hidden, "expected": is_telling, "eei": index, "lower": spread, "upper": spread}
        # Row 0, the whole selection, is there only to be subtracted from.
        signals = replace(self.signals, frame=cells.iloc[1:].reset_index(drop=True))
        seen = _seen(signals, {name: cells[1:] for name, cells in also.items()}, audience)
        return replace(self, signals=seen, weekly=_seen(self.weekly, also_weekly, audience), inside=None)


@dataclass(frozen=True)
class ReviewReport:
    scope: Scope
    status: Table
    charted: Charted
    trends: Table
    still_high: frozenset[str]
    reach: list[Guarded[tuple[str, float]]]
    """Diagnoses, each with the ratio to its expected count that one week would probably show."""

    @property
    def signals(self) -> Table:
        return self.charted.signals

    @property
    def weekly(self) -> Table:
        return self.charted.weekly


def describe(review: Review) -> ReviewReport:
    cells = review.signals.cells
    related: dict[int, list[str]] = {}
    for row in cells[cells["role"] == RELATED].drop_duplicates(["rank", "diagnosis"]).itertuples():
        related.setdefault(row.rank, []).append(joined([row.diagnosis, row.title]))
    strata = {int(rank): rows["stratum"].tolist() for rank, rows in cells.groupby("rank")}
    return ReviewReport(
        review.scope,
        _status_table(review),
        Charted(_signals_table(review), _weekly_table(review), related, strata, review.inside),
        Table(msg("Longer trends"), review.trends, _TREND_COLUMNS),
        review.signals.still_high,
        [Guarded((name, ratio), expected) for name, expected, ratio in review.signals.reach],
    )


def _status_table(review: Review) -> Table:
    calendar, weeks = review.scope.calendar, review.status.index
    probable = review.weeks.filter(like="probable").reindex(weeks).dropna(axis=1, how="all")
    frame = review.status.join(probable).assign(
        week=list(map(calendar.label, weeks)), dates=messages_column(map(calendar.dates, weeks), weeks)
    )
    columns = tuple(column for column in _STATUS_COLUMNS if column.name in frame)
    return Table(msg("The week beside earlier ones"), frame.reset_index(drop=True), columns)


def _signals_table(review: Review) -> Table:
    cells, scope = review.signals.cells, review.scope
    frame = cells.assign(
        week=[scope.calendar.label(scope.week - back) for back in cells["back"]],
        excess=cells["observed"] - cells["expected"],
        ratio=cells["observed"] / cells["expected"],
    )
    # Worst first within a field. The 1 keeps a tiny group from heading the list on a handful of cases.
    worst = -cells["observed"] / (cells["expected"] + 1)
    field_order = cells["field"].map(["", *scope.fields].index)
    roles = cells["role"] == RELATED, cells["role"] != LEAD
    order = np.lexsort((worst, field_order, cells["group_number"], *roles, cells["rank"]))
    return Table(msg("Signals"), frame.iloc[order].reset_index(drop=True), _SIGNAL_COLUMNS)


def _weekly_table(review: Review) -> Table:
    history, calendar = review.signals.history, review.scope.calendar
    weeks = review.weeks.assign(
        week=[calendar.label(week) for week in review.weeks.index],
        week_start=[calendar.start(week) for week in review.weeks.index],
    )
    frame = pd.concat([weeks.assign(rank=rank) for rank in range(history.shape[1])], ignore_index=True)
    frame[["observed", "expected", "threshold"]] = history.reshape(3, -1).T
    frame.loc[frame["rank"] > 0, ["probable", "probable_lower", "probable_upper"]] = np.nan
    frame["is_seasonal"] = review.signals.is_seasonal.ravel()
    return Table(msg("Weekly counts in the charts"), frame, _WEEKLY_COLUMNS)


def _seen(table: Table, also: dict[str, np.ndarray], audience: Audience) -> Table:
    """The table suppressed, with the cells in `also` hidden too, and without its unlisted figures."""
    listed = {column.name for column in table.columns}
    frame = table.frame[[name for name in table.frame if name in listed or name in _NAMES]]
    if audience.below <= 1:
        return Table(table.title, frame, table.columns)
    # Fitted values lose their long decimals, from which small counts behind them might be worked out.
    rounded = frame.round({"expected": 1, "excess": 0, "ratio": 1, "q_value": 2})
    hidden = pd.DataFrame(also, index=frame.index)
    return audience.see(Table(table.title, rounded, table.columns, hidden=hidden))
