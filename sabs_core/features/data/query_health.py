"""The absences that nobody closed, for an editor to find in their own system."""

from sabs_core.language import msg
from sabs_core.present.table import Column, Table, messages_column
from sabs_core.registry.health.ends import Unclosed
from sabs_core.registry.selection import ResolvedSelection

_REASONS = {
    Unclosed.LEFT: msg("The worker has left"),
    Unclosed.ABSENT_AGAIN: msg("Absent again since"),
    Unclosed.TOO_LONG: msg("Open far too long"),
}


def unclosed_absences(selection: ResolvedSelection, _: None = None) -> Table:
    """Oldest first, each with its diagnosis and what is known of its worker."""
    registry = selection.registry
    fields = [f for f in registry.fields() if f.name == "diagnosis" or (f.of_workers and f.name != "age")]
    rows = registry.frame(f"""
        SELECT 'w' || lpad(lower(hex(worker)), 16, '0') AS worker, start, last_day, unclosed, age
               {"".join(f", {field.column}" for field in fields)}
        FROM episodes WHERE unclosed > 0 AND {selection.where()} ORDER BY start, person""")
    rows["reason"] = messages_column(_REASONS[code] for code in rows["unclosed"])
    names = [f"{f.name} (kept)" if f.is_kept and f.name in rows else f.name for f in fields]
    columns = (
        Column("start", msg("Start")),
        Column("reason", msg("Why it is taken as ended")),
        Column("last_day", msg("Counted as off through")),
        Column("age", msg("Age"), ".0f", on_screen=bool(rows["age"].notna().any())),
        *(Column(name, field.label) for name, field in zip(names, fields, strict=True)),
        Column("worker", msg("Pseudonym"), on_screen=False),
    )
    labels = {name: field.decode(rows[field.column]) for name, field in zip(names, fields, strict=True)}
    return Table(msg("Absences to put right"), rows.assign(**labels), columns, personal=True)
