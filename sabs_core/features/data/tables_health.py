"""The registry's health, as tables."""

from collections.abc import Mapping

import pandas as pd

from sabs_core.present.table import Column, Table
from sabs_core.present.text import counted
from sabs_core.registry.fields import Field
from sabs_core.registry.health.finding import AffectedMeasure, Finding
from sabs_core.registry.health.unclosed import Unclosed

ALL_WELL = "The checks found nothing wrong with these data."

_FINDINGS = (
    Column("finding", "Key", on_screen=False),
    Column("title", "Finding"),
    Column("size", "Size", ",.0f"),
    Column("unit", "Unit"),
    Column("shown", "Said beside answers", on_screen=False),
    Column("detail", "What it means"),
    Column("affects", "Affects"),
    Column("remedy", "Remedy"),
)
_ONE = {"absences": "absence", "workers": "worker", "days": "day"}
_REASONS = {
    Unclosed.LEFT: "The worker has left",
    Unclosed.ABSENT_AGAIN: "Absent again since",
    Unclosed.TOO_LONG: "Open far too long",
}


def affects(figures: tuple[AffectedMeasure, ...]) -> str:
    return ", ".join(figure.value for figure in figures)


def sized_title(finding: Finding) -> str:
    return f"{finding.title}: {counted(finding.size, _ONE[finding.unit], finding.unit)}"


def findings_table(found: Mapping[Finding, tuple[AffectedMeasure, ...]]) -> Table:
    rows = [
        (f.key, f.title, f.size, f.unit, bool(f.caution), f.detail, affects(figures), str(f.remedy))
        for f, figures in found.items()
    ]
    return Table("Health of the data", pd.DataFrame(rows, columns=[c.name for c in _FINDINGS]), _FINDINGS)


def unclosed_table(rows: pd.DataFrame, fields: list[Field]) -> Table:
    known = [field for field in fields if field.column in rows and field.name != "age"]
    names = {
        field.column: f"{field.name} (kept)" if field.name in (*rows, "reason") else field.name
        for field in known
        if field.is_kept
    }
    columns = (
        Column("start", "Start"),
        Column("reason", "Why it is taken as ended"),
        Column("last_day", "Counted as off through"),
        Column("age", "Age", ".0f", on_screen=bool(rows["age"].notna().any())),
        *(Column(names.get(field.column, field.column), field.label) for field in known),
        Column("worker", "Pseudonym", on_screen=False),
    )
    frame = rows.assign(reason=rows["unclosed"].map(_REASONS)).rename(columns=names)
    return Table("Absences to put right", frame, columns, personal=True)
