"""The EEI as a report of tables."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.features.eei.analysis import EeiResult
from sabs_core.features.eei.options import Peak, Terms
from sabs_core.language import msg
from sabs_core.present.audience import Audience, Guarded
from sabs_core.present.table import Column, Table, count_column

_SEEN = ("observed", "so_far")
_COUNTS = ("observed", "expected")
# An interval gives the baseline's spread, and with it a hidden minimum; so does a two-year maximum.
_SPREAD = (*_COUNTS, "baseline_min", "baseline_max")
_SCALED_COUNTS, _SCALED_SPREAD = (*_COUNTS, "expected_scaled"), (*_SPREAD, "expected_scaled")

_exported = partial(Column, on_screen=False)


@dataclass(frozen=True)
class EeiReport:
    terms: Terms
    weekly: Table
    groups: Table | None
    ahead: Table
    history: Table
    peak: Guarded[Peak]


@dataclass(frozen=True)
class GroupTable(Table):
    """Each week's groups add up to a total that is shown, and even a group's name says someone is in it."""

    has_other_groups: bool = False

    def seen_by(self, audience: Audience) -> Table:
        rows = self.frame
        if audience.below <= 1 or rows.empty:
            return Table(self.title, rows, self.columns)
        weeks = rows["week"].nunique()
        hidden = {
            column.name: self._to_hide(rows[column.name].to_numpy(dtype=float).reshape(-1, weeks), audience)
            for column in self.columns
            if column.count
        }
        has_a_count = (rows["observed"].to_numpy().reshape(-1, weeks) > 0) & ~hidden["observed"]
        kept = np.repeat(has_a_count.any(axis=1), weeks)
        cells = pd.DataFrame({name: cells.ravel()[kept] for name, cells in hidden.items()})
        return audience.see(Table(self.title, rows[kept].reset_index(drop=True), self.columns, hidden=cells))

    def _to_hide(self, counts: np.ndarray, audience: Audience) -> np.ndarray:
        """Small counts, and each week's next smallest where the total less the rest would be small."""
        hidden = audience.is_small(counts)
        has_a_remainder = hidden.any(axis=0) | self.has_other_groups
        gives_away = has_a_remainder & audience.is_small(np.where(hidden, counts, 0).sum(axis=0))
        shown = np.where(counts >= audience.below, counts, np.inf)
        weeks = np.flatnonzero(gives_away & np.isfinite(shown).any(axis=0))
        hidden[shown.argmin(axis=0)[weeks], weeks] = True
        return hidden


def describe(result: EeiResult) -> EeiReport:
    peak = result.peak
    return EeiReport(
        result.terms,
        _weekly_table(result),
        _group_table(result),
        Table(msg("Expected in the coming weeks"), result.ahead, tuple(_columns(result.ahead))),
        Table(msg("All weeks"), result.history, (count_column("observed", msg("Observed")),)),
        Guarded(peak, min(peak.count, peak.usual_count or peak.count) if peak else 0),
    )


def clearly_below(rows: pd.DataFrame) -> np.ndarray:
    """Never in a week that late reports may still raise."""
    return (rows["upper"].to_numpy() < 1) & ~rows["incomplete"].to_numpy()


def is_too_early(rows: pd.DataFrame | pd.Series) -> np.ndarray:
    """Where an incomplete week's index would read as a fall. Of a table, or of one row."""
    incomplete, index, upper = (np.asarray(rows[name]) for name in ("incomplete", "eei", "upper"))
    return incomplete & (index < 1) & ~(upper >= 1)


def _columns(rows: pd.DataFrame, group_label: str = "") -> list[Column]:
    """In the order of the first release, whose scripts may go by position."""
    has_part_weeks = bool(rows["so_far"].notna().any())
    return [
        Column("group", group_label or msg("Group"), on_screen=bool(group_label)),
        Column("week", msg("Week")),
        Column("dates", msg("Dates")),
        count_column("observed", msg("Observed")),
        Column("expected", msg("Expected"), ",.1f", count=True),
        Column("eei", msg("EEI"), ",.2f", reveals=_COUNTS),
        Column("lower", msg("95% interval, from"), ",.2f", reveals=_SPREAD),
        Column("upper", msg("95% interval, to"), ",.2f", reveals=_SPREAD),
        Column("excess", msg("Excess"), "+z,.0f", reveals=_COUNTS),
        _exported("baseline_min", msg("Baseline lowest"), ",.0f", count=True),
        _exported("baseline_max", msg("Baseline highest"), ",.0f", count=True, reveals=("baseline_min",)),
        _exported("baseline_years", msg("Baseline years"), "d"),
        Column("so_far", msg("So far, in a part week"), ",.0f", count=True, on_screen=has_part_weeks),
        Column("note", msg("Note"), reveals=("expected",)),
        _exported("expected_by_now", msg("Expected by now"), ",.1f", reveals=("expected",)),
        _exported("incomplete", msg("Late reports may still come")),
        _exported("holiday", msg("Holidays")),
    ]


def _weekly_table(result: EeiResult) -> Table:
    """Table 2 of the paper."""
    rows = result.overall
    *released, note, by_now, incomplete, holiday = _columns(rows)
    columns = (
        *released,
        Column("threshold", msg("Alarm threshold"), ",.0f", reveals=("review_expected",)),
        Column("alarm", msg("Alarm"), reveals=("observed",)),
        note,
        replace(by_now, on_screen=bool(rows["expected_by_now"].notna().any())),
        _exported("probable", msg("Probably"), ",.0f", reveals=_SEEN),
        _exported("probable_lower", msg("Probably, from"), ",.0f", reveals=_SEEN),
        _exported("probable_upper", msg("Probably, to"), ",.0f", reveals=_SEEN),
        incomplete,
        holiday,
        _exported("review_expected", msg("Expected by the weekly review"), ",.1f", count=True),
        _exported("workforce_ratio", msg("Workforce ÷ that of the baseline"), ".2f"),
        _exported("expected_scaled", msg("Expected, for this workforce"), ",.1f", True, ("expected",)),
        _exported("eei_scaled", msg("EEI, for this workforce"), ",.2f", reveals=_SCALED_COUNTS),
        _exported("lower_scaled", msg("Its 95% interval, from"), ",.2f", reveals=_SCALED_SPREAD),
        _exported("upper_scaled", msg("Its 95% interval, to"), ",.2f", reveals=_SCALED_SPREAD),
    )
    return Table(msg("EEI by week"), rows, columns)


def _group_table(result: EeiResult) -> Table | None:
    """Table 3 of the paper."""
    rows, by = result.groups, result.terms.by
    if rows is None or by is None:
        return None
    columns = (
        *_columns(rows, by.heading),
        Column("stands_out", msg("Stands out from the rest"), reveals=("observed",)),
        Column("title", msg("Title"), on_screen=by.name == "diagnosis"),
    )
    title = msg("EEI by {field} and week", field=by.noun)
    return GroupTable(title, rows, columns, has_other_groups=result.has_other_groups)
