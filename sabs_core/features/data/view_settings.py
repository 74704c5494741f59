"""The Data page's settings: how absences are counted, the dates covered, and the calendar."""

from collections.abc import Iterable
from typing import Any

import streamlit as st

from sabs_core.features.data.view_shared import ANY_DAY, WEEKS, announce
from sabs_core.ingest.recipe import Recipe
from sabs_core.registry.health.about_absences import as_of_sentence
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.registry.health.rules import findings
from sabs_core.registry.imports.setting_changes import MergeDays
from sabs_core.registry.imports.importing import import_files
from sabs_core.registry.imports.versions import count_as_zeros
from sabs_core.registry.settings import MergeRule, Period, Settings
from sabs_core.registry.working_days import countries, subdivisions
from sabs_core.ui.page import Page
from sabs_core.ui.progress_bar import progress_bar

_MERGE_DAYS = (0, 1, 2, 3, 4, 5, 7, 14, 30, 60, 90, 180)
_MERGE_WORDS: dict[int | str, str] = {"off": "Never", 0: "If they overlap", 1: "If it starts by the next day"}
_MERGE_RULES: dict[MergeRule, str] = {
    "code": "The very same code",
    "category": "The same three-character category, as F32.9 and F32.1",
    "any": "Any diagnosis",
}


def merge_days_input(current: Settings, key: str) -> MergeDays:
    now: int | str = "off" if current.merge_days is None else current.merge_days
    choices = ["off", *sorted({*_MERGE_DAYS, current.merge_days or 0})]
    chosen = st.selectbox(
        "Join a certificate to the worker's previous one",
        choices,
        choices.index(now),
        format_func=lambda days: _MERGE_WORDS.get(days, f"If it starts within {days} days"),
        help="It is then a renewal, not a new absence. This can be changed later.",
        key=key,
    )
    return chosen if isinstance(chosen, int) else "off"


def settings(page: Page) -> None:
    if not page.home.versions():
        page.callout("Settings apply to your own data. Import a file first.")
        return
    current, key = page.registry.settings, page.registry.version
    counting, calendar = st.columns(2, gap="large")
    with counting:
        page.heading("Absences")
        merge_days = merge_days_input(current, f"merge-{key}")
        merge_rule = st.selectbox(
            "And if it has",
            _MERGE_RULES,
            list(_MERGE_RULES).index(current.merge_rule),
            format_func=_MERGE_RULES.__getitem__,
            key=f"rule-{key}",
        )
        dates = _dates(page, key)
    with calendar:
        page.heading("Calendar")
        weeks = st.selectbox(
            "Weeks run",
            WEEKS,
            list(WEEKS).index(current.weeks),
            format_func=WEEKS.__getitem__,
            key=f"weeks-{key}",
        )
        holidays = _holidays(current.holidays or "", key)
        closures = _periods(
            "Closures", "Days on which you were shut, beyond public holidays.", current.closures, key
        )
        left_out = _periods(
            "Left out of baselines", "Abnormal times, such as a pandemic.", current.left_out, key
        )
    if st.button("Save settings", type="primary"):
        save(
            page,
            Recipe(weeks=weeks, **dates),
            merge_days=merge_days,
            merge_rule=merge_rule,
            holidays=holidays,
            closures=closures,
            left_out=left_out,
        )
    _proposals(page)


def save(page: Page, recipe: Recipe | None = None, **changes: Any) -> None:
    with progress_bar() as progress:
        result = import_files(
            page.home, [], recipe or Recipe(), who=page.user.name, progress=progress, **changes
        )
    announce(f"Saved as version {result.version}." if result.version else "Nothing has changed.")


def _dates(page: Page, key: str) -> dict[str, Any]:
    current = page.registry.settings
    if not current.coverage:
        return {}
    left, right = st.columns(2)
    first = left.date_input(
        "Episodes are complete from", current.coverage.first, key=f"first-{key}", **ANY_DAY
    )
    through = right.date_input("Complete through", current.coverage.through, key=f"through-{key}", **ANY_DAY)
    page.notes("Between these dates a week with no absence counts as zero. Outside them it has no count.")
    as_of = st.date_input("The extract was taken on", current.as_of, key=f"as-of-{key}", **ANY_DAY)
    page.notes("An end after that day is a plan, not a return to work.", as_of_sentence(page.registry))
    return {"first": first, "through": through, "as_of": as_of}


def _holidays(current: str, key: str) -> str:
    country, _, part = current.partition("-")
    left, right = st.columns(2)
    names = {"off": "None", **countries()}
    if country:
        names.setdefault(country, country)
    chosen = left.selectbox(
        "Public holidays", names, list(names).index(country or "off"), names.__getitem__, key=f"country-{key}"
    )
    parts = {"": "The whole country", **({} if chosen == "off" else subdivisions(chosen))}
    part = part if chosen == country else ""
    parts.setdefault(part, part)
    part = right.selectbox(
        "Part of the country",
        parts,
        list(parts).index(part),
        parts.__getitem__,
        key=f"part-{chosen}-{key}",
        disabled=len(parts) == 1,
    )
    return f"{chosen}-{part}" if part else chosen


def _periods(label: str, meaning: str, current: Iterable[Period], key: str) -> list[str]:
    typed = st.text_area(
        label,
        "\n".join(_in_words(period) for period in current),
        placeholder="One a line, such as 2024-08-05 to 2024-08-23",
        help=meaning,
        height=80,
        key=f"{label}-{key}",
    )
    return [line.strip() for line in typed.splitlines() if line.strip()]


def _in_words(period: Period) -> str:
    return f"{period.first} to {period.through}"


def _proposals(page: Page) -> None:
    current = page.registry.settings
    for finding in findings(page.registry, [AffectedMeasure.BASELINES]):
        page.heading("Periods that look abnormal")
        for period in finding.periods:
            if st.button(f"Leave {_in_words(period)} out of baselines"):
                save(page, left_out=[*current.left_out, period])
    if current.gaps:
        page.heading("Gaps")
        page.notes("No file had an absence that began on these days, so they count as having no data.")
    for gap in current.gaps:
        if st.button(f"Nobody went off from {_in_words(gap)}: count zeros"):
            announce(f"Saved as version {count_as_zeros(page.home, gap, page.user.name)}.")
