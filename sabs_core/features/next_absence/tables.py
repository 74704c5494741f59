"""The hazard results as a report. Times are in months, except beta0, which is in log days as published."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.features.next_absence.analysis import Hazards, Sample
from sabs_core.features.next_absence.options import MILESTONES, Outcome, Terms
from sabs_core.language import Message, joined, labelled, msg, number
from sabs_core.present.audience import Count
from sabs_core.present.table import Column, Table, count_column, messages_column

Row = dict[str, Any]

ORDINALS = dict(
    enumerate([msg("First"), msg("Second"), msg("Third"), msg("Fourth"), msg("Fifth"), msg("Sixth")], 1)
)
FAMILIES = {"weibull": msg("Weibull"), "lognormal": msg("Log-normal"), "loglogistic": msg("Log-logistic")}
REASONS = {
    Outcome.NOT_LISTED: msg("The worker is not in the workers file"),
    Outcome.NO_WORKER: msg("It has no worker id"),
    Outcome.STILL_OFF: msg("The worker was still off when follow-up ended"),
    Outcome.NO_END: msg("It has no end date or length"),
    Outcome.NO_RETURN: msg("It did not end in a return to work"),
    Outcome.OVERLAP: msg("The next absence began before it ended"),
    Outcome.NO_DAY_AT_WORK: msg("No day at work was seen after it"),
}

_LIMITS = {"lower": msg("95% interval, from"), "upper": msg("95% interval, to")}
_DIAGNOSIS = Column("diagnosis", msg("Diagnosis chosen"), on_screen=False), Column("label", msg("Diagnosis"))
_KEYS = (
    *_DIAGNOSIS,
    Column("episode", msg("Episode number"), "d", on_screen=False),
    Column("absence", msg("Absence")),
)
_OF_A_CURVE = (*_KEYS, Column("events", msg("Absences behind it"), ",.0f", count=True, on_screen=False))


@dataclass(frozen=True)
class HazardReport:
    terms: Terms
    earlier_hires: Count
    tables: dict[str, Table]
    """By the value of `--show` that prints each."""

    def __getitem__(self, key: str) -> pd.DataFrame:
        return self.tables[key].frame


def describe(result: Hazards) -> HazardReport:
    tables = {"chances": _chances(result), "choices": _choices(result), "samples": _samples(result)}
    tables |= {"families": _families(result), "left-out": _left_out(result), **_behind_the_charts(result)}
    return HazardReport(result.terms, Count(result.earlier_hires), tables)


def for_reader(table: Table, is_script: bool) -> Table:
    """Where two columns say the same, leave a script the key and a person the words."""
    words = ("absence", "family_name", *(c.name for c in table.columns if c.name.endswith("_text")))
    dropped = words if is_script else ("diagnosis", "family")
    return replace(table, columns=tuple(column for column in table.columns if column.name not in dropped))


def _keys(result: Hazards, sample: Sample) -> Row:
    absence = ORDINALS[sample.episode]
    if result.terms.counts_everyone and sample.episode > 1:
        absence = msg("{nth} recorded", nth=absence)
    keys = {"diagnosis": sample.panel.name, "label": sample.panel.label, "episode": sample.episode}
    return keys | {"absence": absence, "events": sample.waits.events}


def _rows(result: Hazards, samples: Iterable[Sample]) -> list[Row]:
    return [_keys(result, sample) | sample.figures for sample in samples]


def _points(result: Hazards, key: str) -> list[Row]:
    frames: list[tuple[Row, Any]] = [(_keys(result, curve), curve.points[key]) for curve in result.curves]
    return [keys | point for keys, frame in frames for point in frame.to_dict("records")]


def _table(title: str, rows: list[Row], columns: Sequence[Column], *for_words: str) -> Table:
    """Keep `columns` and `for_words` of the rows, with their messages, and word each `_interval`."""
    frame = pd.DataFrame(rows, columns=[*(column.name for column in columns), *for_words])
    for column in columns:
        if column.name.endswith("_text"):
            frame[column.name] = messages_column(_interval_text(row, column) for row in rows)
        elif any(isinstance(row[column.name], Message) for row in rows):
            frame[column.name] = messages_column(row[column.name] for row in rows)
    return Table(title, frame, tuple(columns))


def _figure(name: str, label: str, spec: str, on_screen: bool = True) -> Column:
    """Return a column that is hidden along with a small number of absences."""
    return Column(name, label, spec, reveals=("events",), on_screen=on_screen)


def _interval(name: str, label: str, spec: str) -> list[Column]:
    """Return three columns for scripts, and one for reading."""
    limits = [_figure(f"{name}_{end}", labelled(label, what), spec, False) for end, what in _LIMITS.items()]
    text = _figure(f"{name}_text", msg("{label} (95%\N{NO-BREAK SPACE}interval)", label=label), spec)
    return [_figure(name, label, spec, on_screen=False), *limits, text]


def _interval_text(row: Row, column: Column) -> str | None:
    values = [row[column.name.replace("_text", end)] for end in ("", "_lower", "_upper")]
    if np.isnan(values[0]):
        return msg("Not reached") if row["workers"] else None
    middle, low, high = (msg("not reached") if np.isnan(v) else number(v, str(column.format)) for v in values)
    if np.isnan(values[2]) or values[1] < 0:
        return msg("{estimate} ({lower} to {upper})", estimate=middle, lower=low, upper=high)
    return msg("{estimate} ({lower}–{upper})", estimate=middle, lower=low, upper=high)


def _chances(result: Hazards) -> Table:
    rows, columns = _rows(result, result.curves), list(_OF_A_CURVE)
    for row in rows:
        cut = row["cut_months"]
        beyond = msg("Extrapolated beyond {months:.1f} months", months=cut) if cut < MILESTONES[-1] else ""
        row["caution"] = joined([beyond, msg("Poor fit") if row["poor_fit"] else ""], "; ")
    for n in MILESTONES:
        columns += _interval(f"within_{n}", msg("Within {n} months", n=n), ".1%")
    for n in MILESTONES:
        columns.append(_figure(f"observed_{n}", msg("Observed at {n} months", n=n), ".1%", n == 12))
    columns.append(Column("caution", msg("Caution"), on_screen=any(row["caution"] for row in rows)))
    return _table(msg("Chance of an absence within 3, 6 and 12 months"), rows, columns, "poor_fit")


def _choices(result: Hazards) -> Table:
    """Return table 3 of the paper."""
    rows = _rows(result, result.curves)
    for row in rows:
        row["family_name"] = joined(
            [FAMILIES[row["family"]], msg("near tie") if row["near_tie"] else ""], ", "
        )
    columns = (
        *_OF_A_CURVE,
        *(Column(f"share_{family}", label, ".1%") for family, label in FAMILIES.items()),
        Column("family", msg("Family"), on_screen=False),
        Column("family_name", msg("Best")),
        *_interval("beta0", msg("β₀, log days"), ".3f"),
        *_interval("ancillary", msg("Ancillary"), ".3f"),
        Column("failed", msg("Failed resamples"), ",.0f", on_screen=any(row["failed"] for row in rows)),
        Column("near_tie", msg("Near tie"), on_screen=False),
        Column("poor_fit", msg("Poor fit"), on_screen=False),
        Column("cut_days", msg("Follow-up cut at day"), ",.0f", on_screen=False),
    )
    title = msg("Share of resamples won, and the winner's parameters")
    return _table(title, rows, columns, "runner_up", "largest_gap")


def _families(result: Hazards) -> Table:
    """Return `HazardChoice.table` for every curve: the losers' parameters too."""
    rows = [fit | {"family_name": FAMILIES[fit["family"]]} for fit in _points(result, "families")]
    names = Column("family", msg("Family")), Column("family_name", msg("Family"))
    columns = [*_OF_A_CURVE, *names, Column("share", msg("Resamples won"), ".1%")]
    ends = {"": msg("median"), "_lower": msg("2.5%"), "_upper": msg("97.5%"), "_mle": msg("in the sample")}
    for name, label in (("beta0", "β₀"), ("ancillary", msg("Ancillary"))):
        columns += [_figure(name + end, joined([label, what], ", "), ".3f") for end, what in ends.items()]
    return _table(msg("Every family's fit"), rows, [*columns, _figure("aic", msg("AIC"), ",.1f")])


def _samples(result: Hazards) -> Table:
    """Return figure 1 of the paper, over the whole follow-up."""
    few = ("events", "censored", "workers")
    columns = (
        *_KEYS,
        count_column("workers", msg("Workers at risk")),
        count_column("events", msg("Had that absence"), few),
        Column("censored", msg("Not seen to have it"), ",.0f", count=True, reveals=few, on_screen=False),
        _figure("worker_months", msg("Worker-months"), ",.0f"),
        *_interval("rate", msg("Rate per 100 worker-months"), ".2f"),
        *_interval("median", msg("Median wait in months"), ".1f"),
        Column("cut_months", msg("Follow-up cut at month"), ".1f"),
        Column("fitted", msg("Curve fitted"), on_screen=len(result.curves) < len(result.samples)),
    )
    title = msg("Workers at risk, incidence rate and median wait")
    return _table(title, _rows(result, result.samples), columns, "unconverged")


def _behind_the_charts(result: Hazards) -> dict[str, Table]:
    labels = {"hazard": msg("Absences per worker-month")} | _LIMITS
    hazard = [_figure(name, label, ".4f") for name, label in labels.items()]
    months, beyond = Column("months", msg("Months"), ".2f"), Column("extrapolated", msg("Extrapolated"))
    edges = Column("from_month", msg("From month"), ".1f"), Column("to_month", msg("To month"), ".1f")
    events = count_column("events", msg("Absences"))
    residuals = (
        count_column("events", msg("Absences since the last point")),
        _figure("residual", msg("Cox-Snell residual"), ".3f"),
        _figure("nelson_aalen", msg("Nelson-Aalen cumulative hazard"), ".3f"),
    )
    tables = {
        "curves": (msg("Fitted hazard"), [*_OF_A_CURVE, months, *hazard, beyond]),
        "observed": (msg("Observed hazard"), [*_KEYS, *edges, events, *hazard]),
        "residuals": (msg("Cox-Snell residuals"), [*_KEYS, *residuals]),
    }
    return {key: _table(title, _points(result, key), columns) for key, (title, columns) in tables.items()}


def _left_out(result: Hazards) -> Table:
    """A reason has a row only if someone has it, so for a viewer the small ones have none."""
    audience = result.terms.options.audience
    rows = [
        {"diagnosis": panel.name, "label": panel.label, "reason": REASONS[outcome], "episodes": count}
        for (panel, outcome), count in result.left_out.items()
        if not (audience.hides_zero and audience.is_small(count))
    ]
    columns = (*_DIAGNOSIS, Column("reason", msg("Reason")), count_column("episodes", msg("Absences")))
    return _table(msg("Absences after which no wait could be measured"), rows, columns)
