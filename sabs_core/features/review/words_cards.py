"""What the review says of one signal, one trend, one decision or one of the week's figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sabs_core.features.review.agenda import Item
from sabs_core.features.review.options import ABSENCES, LAST_WEEK, SPARKLINE_WEEKS, STATUS_MEASURES, Scope
from sabs_core.features.review.tables import ReviewReport
from sabs_core.language import NO_VALUE, joined, listed, msg, number, plural
from sabs_core.present import nouns
from sabs_core.present.blocks import Tile
from sabs_core.present.late import rounded
from sabs_core.present.table import Column, Table
from sabs_core.present.text import HIDDEN
from sabs_core.registry.decisions import STATUSES, Decision
from sabs_core.registry.measures import MEASURES

_MOST_NAMED = 2
_SEXES = {"Female": msg("women"), "Male": msg("men")}
_OBSERVED, _EXPECTED, _RATIO = msg("Observed"), msg("Expected"), msg("Times expected")


def place_name(row: pd.Series, scope: Scope) -> str:
    level = row["group"]
    built_in = {
        "": msg("the selection as a whole"),
        "sex": _SEXES.get(level, level),
        "age": msg("ages {band}", band=level),
    }
    # A bare number or letter says nothing without its field.
    is_bare = len(level) <= 2 or level.isdecimal()
    return built_in.get(row["field"]) or (joined([scope.fields[row["field"]], level]) if is_bare else level)


def title(row: pd.Series, scope: Scope) -> str:
    """The name of a row of the signals or the trends."""
    what, place = joined([row["diagnosis"], row["title"]]), place_name(row, scope)
    built_in = {
        "": what,
        "sex": msg("{diagnosis} among {sex}", diagnosis=what, sex=place),
        "age": msg("{diagnosis} at ages {band}", diagnosis=what, band=row["group"]),
    }
    return built_in.get(row["field"]) or msg("{diagnosis} in {place}", diagnosis=what, place=place)


def figures(row: pd.Series) -> tuple[str, str, str, str]:
    """A signal's observed and expected counts, their ratio and their difference."""

    def shown(name: str, spec: str) -> str:
        return HIDDEN if np.isnan(row[name]) else number(row[name], spec)

    expected = row["expected"]
    return (
        shown("observed", ",.0f"),
        msg("under 0.1") if expected < 0.1 else shown("expected", ",.0f" if expected >= 10 else ".1f"),
        # Against a fraction of a case, a ratio is only noise.
        NO_VALUE if expected < 0.5 else shown("ratio", ",.1f"),
        shown("excess", ",.0f"),
    )


def signal_tiles(lead: pd.Series, is_filling: bool) -> list[Tile]:
    counts = (msg("Observed so far"), msg("Expected by now")) if is_filling else (_OBSERVED, _EXPECTED)
    return list(map(Tile, (*counts, _RATIO, msg("Excess cases")), figures(lead)))


def when(row: pd.Series, scope: Scope) -> str:
    if row["back"]:
        return msg("Looking back: {dates}", dates=scope.calendar.dates(scope.week - row["back"]))
    if row["weeks"] > 1:
        return msg("Over the last {weeks}", weeks=nouns.weeks(row["weeks"]))
    weeks = row["weeks_running"]
    if weeks >= SPARKLINE_WEEKS:
        return msg("{weeks} running or more", weeks=nouns.weeks(SPARKLINE_WEEKS))
    return msg("New this week") if weeks == 1 else msg("{weeks} running", weeks=nouns.weeks(weeks))


def worst_table(item: Item, scope: Scope) -> Table:
    field = scope.fields[item.worst["field"].iloc[0]]
    heading = msg("Worst, by {field}", field=field)
    heading = msg("Elsewhere, by {field}", field=field) if item.lead["field"] else heading
    labels = {"observed": _OBSERVED, "expected": _EXPECTED, "ratio": _RATIO, "running": msg("Weeks running")}
    rows = [(row["group"], *figures(row)[:3], row["weeks_running"]) for _, row in item.worst.iterrows()]
    columns = (Column("group", heading), *(Column(name, label, "d") for name, label in labels.items()))
    return Table(heading, pd.DataFrame(rows, columns=["group", *labels], dtype=object), columns)


def also(item: Item, related: list[str], scope: Scope) -> str:
    """Where else, and under which other diagnoses, the event shows."""
    places = [place_name(row, scope) for _, row in item.elsewhere.iterrows()]
    sentences, names = [], joined(related[:_MOST_NAMED], "; ")
    if len(places) > _MOST_NAMED:
        groups = plural("{count} other group", "{count} other groups", len(places))
        sentences.append(msg("It also shows in {places}.", places=groups))
    elif places:
        sentences.append(msg("It also shows in {places}.", places=listed(places)))
    if len(related) > _MOST_NAMED:
        sentences.append(msg("The same rise shows under other headings, among them: {names}.", names=names))
    elif related:
        sentences.append(msg("The same rise shows under: {names}.", names=names))
    return joined(sentences)


def trend_change(row: pd.Series) -> str:
    if np.isnan(size := abs(row["ratio"] - 1)):
        return msg("Far fewer absences")
    if row["measure"] == ABSENCES:
        up, down = msg("{size:.0%} more absences", size=size), msg("{size:.0%} fewer absences", size=size)
    else:
        up, down = msg("Absences {size:.0%} longer", size=size), msg("Absences {size:.0%} shorter", size=size)
    return up if row["ratio"] > 1 else down


def trend_detail(row: pd.Series) -> list[str]:
    low, high = sorted(abs(row[limit] - 1) for limit in ("lower", "upper"))
    days = float(f"{row['days_a_year']:.2g}")
    return [
        msg("That costs about {days} a year.", days=nouns.days(days)) if days > 0 else "",
        msg("That saves about {days} a year.", days=nouns.days(-days)) if days < 0 else "",
        msg("From {first} to {last}, against the same weeks of earlier years.", **row[["first", "last"]]),
        msg("The 95% interval is {low:.0%} to {high:.0%}.", low=low, high=high) if high > 0 else "",
    ]


def decision_line(decision: Decision) -> str:
    made = msg("({who}, reviewing the week of {day})", who=decision.who, day=decision.week_start)
    return joined([msg("{status}.", status=STATUSES[decision.status]), decision.note, made])


def decisions_table(decisions: Sequence[Decision]) -> Table:
    columns = (
        Column("week_start", msg("Week reviewed")),
        Column("signal", msg("Signal")),
        Column("filters", msg("Applies to"), on_screen=False),
        Column("status", msg("Decision")),
        Column("note", msg("Note")),
        Column("who", msg("By")),
        Column("saved", msg("Saved")),
    )
    rows = [
        (d.week_start, d.title, d.stratum.describe(), STATUSES[d.status], d.note, d.who, d.at and d.at.date())
        for d in decisions
    ]
    frame = pd.DataFrame(rows, columns=[column.name for column in columns], dtype=object)
    return Table(msg("Decisions"), frame, columns)


def status_tiles(report: ReviewReport) -> list[Tile]:
    """Each of the week's figures beside last week's. People off are those of one day, as in the outlook."""
    status, last_day, found = report.status, report.scope.calendar.end(report.scope.week), []
    labels = {
        "off_on_last_day": msg("People off on {day:d MMM}", day=last_day),
        "long_term_share": msg("Long-term share of people off this week"),
    }
    for column in status.shown_columns:
        if key := (STATUS_MEASURES | {"off_on_last_day": "people"}).get(column.name):
            value = number(status.frame[column.name][0], column.format or "")
            shown = HIDDEN if status.is_hidden(column.name)[0] else value
            label = labels.get(column.name, column.label)
            found.append(Tile(label, shown, _small_print(report, column), MEASURES[key].definition))
    return found


def _small_print(report: ReviewReport, column: Column) -> str:
    frame, spec = report.status.frame, column.format or ""
    probable, now = _probable(frame, column.name), frame[column.name][0]
    if np.isnan(now):
        return ""
    if report.scope.arrived < 1:
        # A figure that is still filling gets no arrow: it would always point down.
        likely, lower, upper = probable.iloc[0]
        if np.isnan(likely):
            return msg("so far")
        likely = max(rounded(likely, lower, upper), now) if column.count else likely
        return msg("so far, probably {estimate}", estimate=number(likely, spec))
    before = probable["probable"].fillna(frame[column.name])[frame["period"] == LAST_WEEK].max()
    if not before > 0:
        return msg("None last week") if before == 0 else ""
    if spec.endswith("%"):
        size = number(abs(now - before) * 100, spec.replace("%", "f"))
        change = msg("{points}\u202fpt", points=size)
    else:
        size = change = number(abs(now / before - 1), ",.0%")
    if not size.strip("0.%"):
        return msg("Level with last week")
    return msg("{arrow}{change} on last week", arrow="▲" if now > before else "▼", change=change)


def _probable(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The estimate and its limits, in the figure's own units. Only new absences have one."""
    estimates = frame.reindex(columns=["probable", "probable_lower", "probable_upper"]).astype(float)
    if name == "incidence":
        return estimates.div(frame["workforce"] / 1000, axis=0)
    return estimates if name == "new_episodes" else estimates * np.nan
