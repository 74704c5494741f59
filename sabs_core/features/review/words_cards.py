"""What the review says of one signal or one trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.features.review.options import ABSENCES, LENGTH, SPARKLINE_WEEKS, Scope
from sabs_core.language import NO_VALUE, day, listed
from sabs_core.present.text import HIDDEN

_MOST_NAMED = 2
_SEXES = {"Female": "women", "Male": "men"}
_TITLES = {"": "{what}", "sex": "{what} among {place}", "age": "{what} at {place}"}
_CHANGES = {
    (ABSENCES, True): "{:.0%} more absences",
    (ABSENCES, False): "{:.0%} fewer absences",
    (LENGTH, True): "Absences {:.0%} longer",
    (LENGTH, False): "Absences {:.0%} shorter",
}


@dataclass(frozen=True)
class Figures:
    """One signal, as text."""

    name: str
    observed: str
    expected: str
    ratio: str
    excess: str
    against_earlier_years: str
    running: str


def diagnosis_name(label: str, title: str) -> str:
    return f"{label} {title}".strip()


def place_name(row: pd.Series) -> str:
    level = row["group"]
    built_in = {"": "everyone", "sex": _SEXES.get(level, level), "age": f"ages {level}"}
    # A bare number or letter says nothing without its field.
    return built_in.get(
        row["field"], level if len(level) > 2 and not level.isdecimal() else f"{row['noun']} {level}"
    )


def title(row: pd.Series) -> str:
    form = _TITLES.get(row["field"], "{what} in {place}")
    return form.format(what=diagnosis_name(row["diagnosis"], row["title"]), place=place_name(row))


def figures(row: pd.Series, text: pd.Series) -> Figures:
    weeks, expected = row["weeks_running"], row["expected"]
    shown = f"{expected:,.0f}" if expected >= 10 else "under 0.1" if expected < 0.1 else text["expected"]
    return Figures(
        name=place_name(row).capitalize() if row["field"] in _TITLES else place_name(row),
        observed=text["observed"],
        expected=shown,
        # Against a fraction of a case, a ratio is only noise.
        ratio=text["ratio"] if not expected < 0.5 else NO_VALUE,
        excess=text["excess"],
        against_earlier_years=_against_earlier_years(row, text),
        running="New" if weeks == 1 else f"{weeks}+ weeks" if weeks >= SPARKLINE_WEEKS else f"{weeks} weeks",
    )


def _against_earlier_years(row: pd.Series, text: pd.Series) -> str:
    if text["eei"] in (HIDDEN, NO_VALUE):
        return ""
    interval = "" if text["lower"] in (HIDDEN, NO_VALUE) else f" (95%: {text['lower']} to {text['upper']})"
    usual = text["usual"].removesuffix(".0")
    return f"Against earlier years' median for this time, {usual}, the EEI is {text['eei']}{interval}."


def when(row: pd.Series, scope: Scope) -> str:
    if row["back"]:
        return f"Looking back: {scope.calendar.dates(scope.week - row['back'])}"
    if row["weeks"] > 1:
        return f"Over the last {row['weeks']} weeks"
    if row["weeks_running"] >= SPARKLINE_WEEKS:
        return f"{SPARKLINE_WEEKS} weeks running or more"
    return "New this week" if row["weeks_running"] == 1 else f"{row['weeks_running']} weeks running"


def sides_title(row: pd.Series, is_widespread: bool) -> str:
    return f"Worst, by {row['noun']}" if is_widespread else f"Elsewhere, by {row['noun']}"


def also(sides: pd.DataFrame, related: list[tuple[str, str]]) -> str:
    places = [
        place_name(row) if row["field"] else "the selection as a whole"
        for _, row in sides.head(_MOST_NAMED).iterrows()
    ]
    names = "; ".join(diagnosis_name(*name) for name in related[:_MOST_NAMED])
    sentences = {
        f"It also shows in {listed(places)}.": 0 < len(sides) <= _MOST_NAMED,
        f"It also shows in {len(sides)} other groups.": len(sides) > _MOST_NAMED,
        f"The same rise shows under: {names}.": 0 < len(related) <= _MOST_NAMED,
        f"The same rise shows under {len(related)} other headings, among them: {names}.": len(related)
        > _MOST_NAMED,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def trend(row: pd.Series) -> tuple[str, str]:
    """The change in a few words, and the sentences behind it."""
    period = f"{day(row['first'])} to {day(row['last'])}"
    if np.isnan(row["ratio"]):
        return "Far fewer absences", f"From {period}, against the same weeks of earlier years."
    change = _CHANGES[row["measure"], bool(row["ratio"] > 1)].format(abs(row["ratio"] - 1))
    low, high = sorted(abs(row[limit] - 1) for limit in ("lower", "upper"))
    detail = f"From {period}, against the same weeks of earlier years (95%: {low:.0%} to {high:.0%})."
    if np.isnan(days := row["days_a_year"]):
        return change, detail
    rounded = f"{float(f'{abs(days):.2g}'):,.0f}"
    cost = (
        f"That costs about {rounded} days a year." if days > 0 else f"That saves about {rounded} days a year."
    )
    return change, f"{cost} {detail}"
