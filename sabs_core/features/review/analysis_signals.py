"""A week's signals gathered into ranked events, with those of the weeks before that have come to light."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.features.eei.analysis import baseline_period
from sabs_core.features.eei.analysis_index import Completeness, completeness_of, reference_for
from sabs_core.features.eei.options import PERIOD_WEEKS, EeiOptions
from sabs_core.features.review.options import ABSENCES, LEAD, RECENT_WEEKS, RELATED, SIDE, ReviewOptions
from sabs_core.features.review.query_strata import Strata, weekly_series
from sabs_core.language import term
from sabs_core.registry.decisions import filters_key
from sabs_core.registry.delays import arrivals
from sabs_core.registry.expected import CommonFactor
from sabs_core.registry.selection import Selection
from sabs_core.surveillance.signals.cells import Cells, gather_cells
from sabs_core.surveillance.signals.events import Event, group_signals
from sabs_core.surveillance.signals.expectation import expect
from sabs_core.surveillance.signals.scan import FALSE_DISCOVERY_RATES, LOOKING_BACK, Scan, scan
from sabs_core.surveillance.signals.tails import ALPHA

Known = Callable[[Selection, int], float]
"""How many of a selection's absences in a week had been reported by the meeting before."""

CHART_WEEKS = 52

_SEASONAL, _SHARE = term("Season and recent level"), term("Share of its diagnosis")
_FEWEST_FOR_A_SHARE = 20
_LARGEST_SLOW_RISE, _SAME_RISE = 2.0, 1.2


@dataclass(frozen=True)
class Signals:
    cells: pd.DataFrame
    """Row 0 is the whole selection. Then every signal, by `rank` of its event, each event's lead first."""
    history: np.ndarray
    """(3, rank, weeks): observed, expected and threshold, up to the week under review."""
    is_seasonal: np.ndarray
    """(rank, weeks), false where `history` knows no season."""
    still_high: frozenset[str]
    """By `stratum_key`, the strata over their threshold this week with enough cases for a signal."""
    longest_window: int
    reach: list[tuple[str, float, float]]
    """For the selection and its largest chapter: the name, the expected count and the ratio it would show."""


def find_signals(
    strata: Strata,
    common: CommonFactor,
    people: np.ndarray,
    options: ReviewOptions,
    known: Known | None,
    trends: Callable[[], pd.DataFrame],
) -> Signals:
    """Without `known`, the weeks before are not looked at again."""
    rate, (groups, places) = FALSE_DISCOVERY_RATES[options.sensitivity], strata.followed
    factor, dips = common.factors(strata.members)
    exposure = people[places] * factor.value[groups]
    followed = expect(strata.counts, exposure, common.is_left_out, factor.variance[groups], options.years)
    tree, cases, weeks = strata.tree, strata.cases, strata.recent_weeks
    cells = gather_cells(tree, strata.followed, followed, dips, cases, strata.past, weeks, options.min_cases)

    now = scan(tree, cells, cases, rate, options.min_cases)
    found = [(now, event) for event in group_signals(tree, cells, cases, now, rate)]
    for back, window in enumerate(LOOKING_BACK[: weeks - 1] if known else (), start=1):
        then = scan(tree, cells, cases, rate, options.min_cases, back, (window,))
        for event in group_signals(tree, cells, cases, then, rate):
            bar = min(rate / now.tests[event.lead, 0], ALPHA)
            is_new = not _is_listed(event, found)
            if known and is_new and not _was_plain(known, strata, cells, then, event, bar):
                found.append((then, event))
    found = [each for each in found if not _is_a_trend(strata, cells, *each, trends())]

    described = [_figures(cells, now, 0, 0) | {"rank": 0, "role": LEAD}]
    for rank, (source, event) in enumerate(found, start=1):
        described += [row | {"rank": rank} for row in _members(strata, cells, source, event)]
    frame = pd.DataFrame(described)
    rows, is_lead = frame["row"].to_numpy(), (frame["role"] == LEAD).to_numpy()
    frame = strata.named(cells.groups[rows], cells.places[rows]).join(frame)
    history, is_seasonal = _lead_charts(cells, rows[is_lead])
    latest = _past_weeks(cells, rows, weeks, latest_errors=True)
    latest[:, is_lead] = history[..., -weeks:]
    # The weeks in a row, up to its own, in which each has been over its threshold.
    before = zip((latest[0] > latest[2])[:, -2::-1], frame["back"], strict=True)
    frame["weeks_running"] = [1 + np.cumprod(is_over[back:]).sum() for is_over, back in before]
    observed, this_week = now.observed[:, 0], now.forecast[:, 0]
    is_high = (observed >= options.min_cases) & (this_week.p_value(observed) < ALPHA)
    judged = np.flatnonzero(np.isfinite(now.observed + now.forecast.expected).any(axis=0))
    return Signals(
        cells=frame.join(_signal_indices(strata, frame if options.with_eei else frame[:1])),
        history=history,
        is_seasonal=is_seasonal,
        still_high=frozenset(filters_key(strata.filters_of(*cells.cell(r))) for r in np.flatnonzero(is_high)),
        longest_window=max((now.windows[at].weeks for at in judged), default=0),
        reach=_reach(strata, now, rate, options.min_cases),
    )


def _is_listed(event: Event, found: list[tuple[Scan, Event]]) -> bool:
    return any(event.lead in (other.lead, *other.others) or other.lead in event.others for _, other in found)


def _is_a_trend(strata: Strata, cells: Cells, found: Scan, event: Event, trends: pd.DataFrame) -> bool:
    """A moderate rise that has lasted is told once, as a trend, and leads no meeting after that."""
    ratios = (found.observed / found.forecast.expected)[event.lead, found.is_signal[event.lead]]
    lasting = trends[(trends["measure"] == ABSENCES) & (trends["ratio"] < _LARGEST_SLOW_RISE)]
    alike = lasting.loc[ratios.max() <= _SAME_RISE * lasting["ratio"], ["group_number", "place_number"]]
    return any(strata.tree.holds(cell, cells.cell(event.lead)) for cell in alike.itertuples(index=False))


def _was_plain(known: Known, strata: Strata, cells: Cells, then: Scan, event: Event, bar: float) -> bool:
    """Whether what had arrived by the meeting before was enough for it to be raised there."""
    week, row = int(strata.weeks[-1]) - then.back, event.lead
    own, everyone = (known(strata.selection_of(*cell), week) for cell in (cells.cell(row), (0, 0)))
    total = np.nan_to_num(then.observed[0, 0])
    others = total - then.observed[row, 0]
    share = (everyone - own) / others if others >= _FEWEST_FOR_A_SHARE else everyone / max(total, 1)
    if not share > 0:
        share = own / then.observed[row, 0]
    found = then.forecast[[row], 0].times(max(share, 0.01))
    return bool(found.p_value(np.array([own]))[0] <= bar)


def _members(strata: Strata, cells: Cells, found: Scan, event: Event) -> list[dict]:
    """The lead over one week if that is enough, else its best window. So too the others, if high in it."""
    rows = [event.lead, *event.others]
    # Of a chapter and its only code, the code says more if it is one to watch for.
    for row in event.others:
        (group, place), (lead_group, lead_place) = cells.cell(row), cells.cell(event.lead)
        is_twin = place == lead_place and np.array_equal(*strata.tree.members[[group, lead_group]])
        if is_twin and strata.groups[group].is_work_related:
            rows = [row, *(other for other in rows if other != row)]

    def window_of(row: int, preferred: int) -> int:
        is_high = np.isfinite(found.by_chance[row, preferred])
        return preferred if is_high else int(np.nanargmin(found.by_chance[row]))

    shared = 0 if found.is_signal[rows[0], 0] else int(np.nanargmin(found.by_chance[rows[0]]))
    roles = [LEAD, *(SIDE if cells.groups[row] == cells.groups[rows[0]] else RELATED for row in rows[1:])]
    figures = [_figures(cells, found, row, window_of(row, shared)) for row in rows]
    return [own | {"role": role} for own, role in zip(figures, roles, strict=True)]


def _figures(cells: Cells, found: Scan, row: int, window: int) -> dict:
    forecast, is_sparse = found.forecast[[row], window], row >= len(cells.followed.counts)
    is_seasonal = cells.followed.is_seasonal[cells.group_rows[row] if is_sparse else row, -1]
    return {
        "row": row,
        "back": found.back,
        "weeks": found.windows[window].weeks,
        "observed": found.observed[row, window],
        "expected": forecast.expected[0],
        "threshold": forecast.threshold()[0],
        "q_value": found.q_value[row],
        "method": RECENT_WEEKS if not is_seasonal else _SHARE if is_sparse else _SEASONAL,
    }


def _past_weeks(cells: Cells, rows: np.ndarray, weeks: int, latest_errors: bool) -> np.ndarray:
    """Observed, expected and threshold in the last `weeks`: (3, rows, weeks)."""
    fewer, at = cells.keeping(rows)
    found = fewer.forecast(np.arange(weeks)[::-1], 1, latest_errors)[at]
    observed = fewer.counts[at] if weeks == fewer.counts.shape[1] else fewer.followed.counts[at, -weeks:]
    return np.array([observed, found.expected, found.threshold()])


def _lead_charts(cells: Cells, leads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leads' history, and where the season was known. Only the whole selection goes back a year."""
    followed, latest = cells.followed, cells.counts.shape[1]
    length = min(CHART_WEEKS, followed.counts.shape[1])
    history = np.full((3, len(leads), length), np.nan)
    history[:, :, -latest:] = _past_weeks(cells, leads, latest, latest_errors=False)
    history[:, :1] = _past_weeks(cells, leads[:1], length, latest_errors=False)
    own = np.where(leads < len(followed.counts), leads, cells.group_rows[leads])
    return history, followed.is_seasonal[own, -length:]


def _reach(strata: Strata, now: Scan, rate: float, fewest_cases: int) -> list[tuple[str, float, float]]:
    # The first rows are the groups among everyone, in order.
    expected = np.nan_to_num(now.forecast.expected[: len(strata.groups), 0])
    tree = strata.tree
    is_part = tree.is_broad & ~tree.is_epidemic & (np.arange(len(expected)) > 0)
    rows = [0, *np.flatnonzero(is_part)[np.argsort(-expected[is_part])[:1]]]
    return [
        (strata.groups[row].label, float(expected[row]), now.rise_found(row, rate, fewest_cases))
        for row in rows
        if expected[row] > 0 and not np.isnan(now.observed[row, 0])
    ]


def _signal_indices(strata: Strata, signals: pd.DataFrame) -> pd.DataFrame:
    """Each signal's eei, lower and upper, as Weekly EEI gives them for its filters and its last week.

    With them come the counts of the `earlier` years, in rising order, and their `usual` one.
    """
    week = int(strata.weeks[-1])
    return pd.concat(_indices(strata, rows, week - back) for back, rows in signals.groupby("back"))


def _indices(strata: Strata, signals: pd.DataFrame, week: int) -> pd.DataFrame:
    selection, weeks, registry = strata.selection, strata.weeks, strata.selection.registry
    cells = signals[["group_number", "place_number"]].to_numpy().T
    counts = weekly_series(selection, strata.members, strata.places, weeks, cells)
    delays = [arrivals(selection)]
    if week in delays[0].weeks:
        # A recent week may still be filling, and each group fills at its own pace.
        groups = [stratum.resolve(registry) for stratum in signals["stratum"]]
        with ThreadPoolExecutor(4) as pool:
            delays = list(pool.map(partial(arrivals, shares_only=True), groups))
    each = [vars(completeness_of(selection, late, weeks)).values() for late in delays]
    completeness = Completeness(*map(np.array, zip(*each, strict=True)))
    period = max(week - PERIOD_WEEKS + 1, int(weeks[0])), week
    baseline = baseline_period(registry.calendar, weeks, period, None)
    reference = reference_for(registry.settings, weeks, counts, completeness, period, baseline, EeiOptions())
    index, earlier = reference.index(counts, None, np.r_[week]), reference.earlier(counts, np.r_[week])[:, 0]
    figures = np.hstack([index.eei, index.lower, index.upper, index.expected])
    frame = pd.DataFrame(figures, signals.index, ["eei", "lower", "upper", "usual"])
    return frame.assign(earlier=[np.sort(years[np.isfinite(years)]) for years in earlier])
