"""Late reports: how much of each of the newest weeks should be in, and what it will probably come to.

    late = arrivals(selection)
    late.share_of(weeks), late.spread_of(weeks)    # 1 and 0 for old weeks, and while the delay is not known
    late.probable(week)                            # None unless the week is still filling

`known_on` in `as_known.py` gives the registry as it stood on a past day, which `arrivals` takes too.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.forecasting import delay as chain_ladder
from sabs_core.surveillance.forecasting.delay import WEEKS_NEEDED, WEEKS_READ, Delay, Reports, Triangle
from sabs_core.surveillance.forecasting.nowcast import final_counts

RecordKind = Literal["reported", "imports"]

QUANTILES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])

# A week within this of its final count is shown as it is.
_AS_GOOD_AS_IN = 0.03
# Weeks after which a count is taken as final.
_MAX_DELAY = 8
_EPOCH = date(1970, 1, 1)
# The file's own dates are used when at least this share of the last half year's absences have one.
_ENOUGH_REPORTED = 0.5


class Probable(NamedTuple):
    """A week's count so far, and the median and 95% interval of what it will come to."""

    seen: float
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class DelayStatus:
    """What is known of the delay. It describes the whole registry, so anyone may see it."""

    is_known: bool
    learnt_from: RecordKind
    as_of: date
    """The day of the newest extract."""
    weeks_to_go: int
    """Weeks of reports or imports still needed. 0 while it is absences that are too few."""
    is_stalled: bool = False
    """Next to nothing arrived in the newest week, as when an upload is missed."""


@dataclass(frozen=True)
class Arrivals:
    status: DelayStatus
    weeks: np.ndarray
    """(weeks,) the newest, oldest first; the last may be a part week. Empty while the delay is not known."""
    share: np.ndarray
    """(weeks,) of the whole week's final count, that should have arrived."""
    spread: np.ndarray
    """(weeks,) the SD of the logarithm of that share. Poisson chance comes on top."""
    seen: np.ndarray
    quantiles: np.ndarray
    """(weeks, QUANTILES) of the final count. It leans towards normal, so never test it for an outbreak."""

    def share_of(self, weeks: ArrayLike) -> np.ndarray:
        return self._of(weeks, self.share, 1.0)

    def spread_of(self, weeks: ArrayLike) -> np.ndarray:
        return self._of(weeks, self.spread, 0.0)

    def _of(self, weeks: ArrayLike, values: np.ndarray, otherwise: float) -> np.ndarray:
        matches = np.asarray(weeks)[..., None] == self.weeks
        return np.where(matches.any(axis=-1), matches @ values, otherwise)

    @property
    def filling(self) -> np.ndarray:
        """The weeks whose counts are still far enough from final to mislead."""
        return self.weeks[(np.abs(self.share - 1) > _AS_GOOD_AS_IN) & ~np.isnan(self.seen)]

    def probable(self, week: int) -> Probable | None:
        if week not in self.filling:
            return None
        row = int(week - self.weeks[0])
        lower, estimate, upper = self.quantiles[row, [0, len(QUANTILES) // 2, -1]]
        return Probable(float(self.seen[row]), float(estimate), float(lower), float(upper))


def arrivals(selection: ResolvedSelection, shares_only: bool = False) -> Arrivals:
    """The selection's dates play no part. A thin selection borrows the whole registry's delay.

    `shares_only` is several times quicker, and leaves the counts seen and their quantiles as zeros.
    """
    undated = Selection(selection.filters, source=selection.used_source)
    return _arrivals(selection.registry, undated, shares_only)


@cache_per_version()
def _arrivals(registry: Registry, undated: Selection, shares_only: bool) -> Arrivals:
    selection = undated.resolve(registry)
    source, calendar = selection.used_source, registry.calendar
    record = record_of(registry, source)
    status = DelayStatus(False, record.kind, record.as_of, WEEKS_NEEDED)
    learnt = _learnt_delay(selection, _opening_day(registry, source, calendar.start(0)))
    if learnt:
        own, delay = learnt
        status = replace(status, weeks_to_go=max(WEEKS_NEEDED - delay.weeks_learnt, 0))
    if not (learnt and delay.is_known):
        nothing = np.array([])
        return Arrivals(status, nothing.astype(int), nothing, nothing, nothing, np.empty((0, len(QUANTILES))))
    weeks = calendar.week_of(record.as_of) - np.arange(len(own.known))[::-1]
    share, spread = delay.of_weeks(own)
    is_filling = np.abs(share - 1) > _AS_GOOD_AS_IN
    seen, quantiles = np.zeros(len(weeks)), np.zeros((len(weeks), len(QUANTILES)))
    if not shares_only:
        seen = _seen(selection, record.as_of, weeks)
        quantiles = final_counts(seen, np.where(is_filling, share, 1), spread, delay, QUANTILES)
    is_covered = weeks <= calendar.week_of(registry.coverage(source).through)
    newest = is_covered & (weeks >= weeks[-1] - _MAX_DELAY)
    columns = (weeks, share, spread / np.maximum(share, 0.01), seen, quantiles)
    status = replace(status, is_known=True, is_stalled=delay.is_stalled)
    return Arrivals(status, *(column[newest] for column in columns))


def _seen(selection: ResolvedSelection, as_of: date, weeks: np.ndarray) -> np.ndarray:
    found = weekly_counts(replace(selection, first=selection.registry.calendar.start(weeks[0])))
    counts = found.counts[0].copy()
    # A part week counts only if it was cut short by the extract itself, as earlier ones were at that age.
    if len(counts) and (as_of - selection.window(selection.used_source).through).days <= 3:
        counts[-1] = np.fmax(counts[-1], found.partial[0, -1])
    seen = np.full(len(weeks), np.nan)
    seen[np.isin(weeks, found.weeks)] = counts[np.isin(found.weeks, weeks)]
    return seen


def shares_up_to(selection: ResolvedSelection, day: date, weeks: int) -> tuple[np.ndarray, np.ndarray]:
    """As `Arrivals.share` and `spread`, for each seven days up to `day`, of a selection of episodes."""
    share, spread = np.ones(weeks), np.zeros(weeks)
    opens = _opening_day(selection.registry, "episodes", day + timedelta(days=1))
    recent = min(((day - opens).days + 1) // 7, weeks)
    undated = replace(selection, first=None, last=None)
    learnt = _learnt_delay(undated, opens) if recent > 0 else None
    if learnt and learnt[1].is_known:
        last = (day - opens).days // 7 + 1
        share[-recent:], spread[-recent:] = (v[last - recent : last] for v in learnt[1].of_weeks(learnt[0]))
    return share, spread / np.maximum(share, 0.01)


@dataclass(frozen=True)
class Record:
    """What tells when rows arrived: the file's reported dates, or else the imports themselves."""

    kind: RecordKind
    as_of: date
    """The day of the newest extract, as stated or as far as the data show it."""
    extracts: tuple[date, ...]
    """The days of all the extracts imported, oldest first."""


@cache_per_version()
def record_of(registry: Registry, source: Source) -> Record:
    through = registry.coverage(source).through
    extracts = tuple(day for day, _ in extracts_of(registry, source))
    stated = registry.settings.as_of if source == "episodes" else None
    if source == "episodes" and (reported := _last_reported(registry, through)):
        return Record("reported", stated or max(through, reported), extracts)
    return Record("imports", max(filter(None, [stated, *extracts[-1:]]), default=through), extracts)


def extracts_of(registry: Registry, source: Source) -> list[tuple[date, date]]:
    """Each one's day, and the last day that it covered."""
    if not registry.row("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'extracts'")[0]:
        return []
    with registry.cursor() as cursor:
        sql = "SELECT day, max(through) FROM extracts WHERE source = ? GROUP BY day ORDER BY day"
        return cursor.execute(sql, [source]).fetchall()


def _last_reported(registry: Registry, through: date) -> date | None:
    """The last day on which reports were still coming in. One mistyped date far ahead does not count."""
    recent = f"FROM episodes WHERE start > DATE '{through}' - 182"
    absences, dated = registry.row(f"SELECT count(*), count(reported) {recent}")
    if not dated or dated < _ENOUGH_REPORTED * absences:
        return None
    latest = registry.settings.imported_on or date.today()
    return registry.row(f"""
        SELECT coalesce(max(reported), DATE '{through}') FROM (
            SELECT reported, lag(reported, 1, DATE '{through}') OVER (ORDER BY reported) AS before
            FROM (SELECT DISTINCT reported {recent}
                  AND reported BETWEEN DATE '{through}' + 1 AND DATE '{latest}'))
        WHERE reported - before <= 4""")[0]


def _opening_day(registry: Registry, source: Source, weekday_of: date) -> date:
    """The first day of the weeks that the delay is learnt from."""
    as_of = record_of(registry, source).as_of
    day = min(max(as_of - timedelta(weeks=WEEKS_READ), registry.coverage(source).first), as_of)
    return day - timedelta(days=(day - weekday_of).days % 7)


def _learnt_delay(selection: ResolvedSelection, opens: date) -> tuple[Triangle, Delay] | None:
    registry, source = selection.registry, selection.used_source
    record, condition = record_of(registry, source), selection.where(source)
    if record.kind == "imports" and len(record.extracts) < 2:
        return None
    own = _triangle(registry, source, condition, opens)
    whole = None if condition == "true" else _triangle(registry, source, "true", opens)
    return own, chain_ladder.learn_delay(own, whole)


@cache_per_version()
def _triangle(registry: Registry, source: Source, condition: str, opens: date) -> Triangle:
    record, calendar = record_of(registry, source), registry.calendar
    extracts = np.array([_number(day) for day in record.extracts]) if record.kind == "imports" else None
    reports = _reports(registry, source, record, condition, opens)
    found = chain_ladder.triangle(reports, _number(opens), _number(record.as_of), _MAX_DELAY, extracts)
    # Once the coverage has ended only stragglers arrive, which is no missed upload.
    weeks = calendar.week_of(record.as_of) - np.arange(len(found.known))[::-1]
    is_covered = weeks <= calendar.week_of(registry.coverage(source).through + timedelta(days=6))
    is_covered &= ~touches(calendar, weeks, registry.settings.gaps)
    return replace(found, watched=found.watched & is_covered)


def _reports(registry: Registry, source: Source, record: Record, condition: str, opens: date) -> Reports:
    """What the first import brought has no day of its own, and arrived by that import's."""
    loaded = f"DATE '{record.extracts[0] if record.extracts else opens}'"
    if source == "counts":
        week_opens = f"DATE '{registry.calendar.start(0)}' + 7 * week"
        cells = f"FROM weekly_counts WHERE week >= {registry.calendar.week_of(opens)} AND {condition}"
        rows = f"""
            SELECT {week_opens} AS start, {loaded} AS arrived,
                   count - coalesce(list_sum([r.change FOR r IN revisions]), 0) AS count {cells}
            UNION ALL
            SELECT start, r.day, r.change FROM (SELECT {week_opens} AS start, unnest(revisions) AS r {cells})
            """
    else:
        arrived = "reported" if record.kind == "reported" else f"coalesce(first_seen, {loaded})"
        rows = f"""
            SELECT start, {arrived} AS arrived, 1 AS count FROM episodes
            WHERE start >= DATE '{opens}' AND {condition}"""
    return Reports(
        **registry.arrays(f"""
            SELECT start - DATE '{_EPOCH}' AS start, arrived - DATE '{_EPOCH}' AS arrived, count
            FROM (SELECT start, arrived, sum(count)::DOUBLE AS count FROM ({rows})
                  WHERE arrived IS NOT NULL AND count IS NOT NULL GROUP BY start, arrived)""")
    )


def _number(day: date) -> int:
    return (day - _EPOCH).days
