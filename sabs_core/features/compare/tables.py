"""The comparison as a report."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.compare.analysis import Comparison
from sabs_core.features.compare.options import OUTCOMES, Terms
from sabs_core.language import msg, term
from sabs_core.present.audience import Count
from sabs_core.present.table import Column, Pooling, Table

_OBSERVED = {**OUTCOMES, "length": msg("Days of absence")}
_NOT_COMPARED, _TYPICAL = term("Cannot be compared"), term("Like most groups")
_HIGHER, _LOWER, _WITHIN_CHANCE = term("Clearly higher"), term("Clearly lower"), term("Within chance")
_PERHAPS_HIGHER, _PERHAPS_LOWER = term("Higher, could be chance"), term("Lower, could be chance")


@dataclass(frozen=True)
class CompareReport:
    terms: Terms
    groups: Table
    limits: Table
    left_out: Count


def describe(result: Comparison) -> CompareReport:
    limits = Table("", result.limits, tuple(Column(name, name, "g") for name in result.limits))
    return CompareReport(result.terms, _groups_table(result), limits, Count(result.left_out))


def _groups_table(result: Comparison) -> Table:
    """Those that stand out come first. To rank the rest would be to rank chance."""
    field, outcome = result.terms.field, result.terms.outcome
    rows = result.rows.assign(verdict=_verdicts(result.rows), measure=outcome)
    rank = np.select([~rows["stands_out"], rows["ratio"] > 1], [2, 0], 1)
    excess = (rows["observed"] - rows["expected"]).abs() * rows["stands_out"]
    rows = rows.iloc[np.lexsort((-excess, rank))].reset_index(drop=True)
    figures = (
        Column("expected", msg("Expected"), ",.1f" if (rows["expected"] < 10).any() else ",.0f"),
        Column("ratio", msg("Ratio"), ".2f"),
        Column("lower", msg("95% interval, from"), ".2f"),
        Column("upper", msg("95% interval, to"), ".2f"),
        Column("outside_95", msg("Outside the 95% limits"), on_screen=False),
        Column("outside_998", msg("Outside the 99.8% limits"), on_screen=False),
        Column("excess_days", msg("Excess days"), "+z,.0f", on_screen=rows["excess_days"].count() > 0),
        Column("verdict", msg("Reading")),
        Column("stands_out", msg("Stands out"), on_screen=False),
        Column("precision", msg("Precision"), ".1f", on_screen=False),
        Column("poisson_lower", msg("Textbook interval, from"), ".2f", on_screen=False),
        Column("poisson_upper", msg("Textbook interval, to"), ".2f", on_screen=False),
    )
    columns = (
        Column("group", field.heading),
        Column("observed", _OBSERVED[outcome], ",.0f", outcome == "absences", ("people",)),
        *(replace(column, reveals=("observed",)) for column in figures),
        Column("workers", msg("Workers, on average"), ",.0f", on_screen=outcome != "length"),
        Column("people", msg("People absent"), ",.0f", count=True, on_screen=False),
        Column("measure", msg("Measure"), on_screen=False),
    )
    pooling = Pooling("group", "people", ("observed", "expected", "excess_days", "workers", "people"))
    titles = {
        "absences": msg("Absences against expected, by {field}", field=field.noun),
        "days": msg("Days lost against expected, by {field}", field=field.noun),
        "length": msg("Length of absence against expected, by {field}", field=field.noun),
    }
    return Table(titles[outcome], rows, columns, ((),), pooling=pooling)


def _verdicts(rows: pd.DataFrame) -> np.ndarray:
    is_higher = rows["ratio"] > 1
    readings = {
        _NOT_COMPARED: rows["ratio"].isna(),
        _HIGHER: rows["stands_out"] & is_higher,
        _LOWER: rows["stands_out"],
        _TYPICAL: rows["outside_95"] & rows["is_typical"],
        _PERHAPS_HIGHER: rows["outside_95"] & is_higher,
        _PERHAPS_LOWER: rows["outside_95"],
    }
    return np.select(list(readings.values()), list(readings), _WITHIN_CHANCE)
