"""The Data page's settings: how absences are counted, the dates covered, and the calendar."""

from collections.abc import Iterable
from typing import Any

import streamlit as st
from babel import Locale

from sabs_core.features.data.view_shared import WEEKS, announce, day_input, select
from sabs_core.ingest.recipe import Recipe
from sabs_core.language import in_words, msg, readers_language
from sabs_core.present.text import for_markdown
from sabs_core.registry.health.finding import AffectedMeasure, spans
from sabs_core.registry.health.rules import findings
from sabs_core.registry.imports.importing import MergeDays, import_files
from sabs_core.registry.imports.versions import count_as_zeros
from sabs_core.registry.settings import Period, Settings
from sabs_core.registry.working_days import countries, subdivisions
from sabs_core.ui.messages import callout, heading, small_print, ui_text
from sabs_core.ui.page import Page
from sabs_core.ui.progress_bar import progress_bar

_MERGE_DAYS = (2, 3, 4, 5, 7, 14, 30, 60, 90, 180)
_MERGE_RULES = {
    "code": msg("The very same code"),
    "category": msg("The same three-character category, as F32.9 and F32.1"),
    "any": msg("Any diagnosis"),
}


def merge_days_input(current: Settings, key: str) -> MergeDays:
    labels = {"off": msg("Never"), 0: msg("If they overlap"), 1: msg("If it starts by the next day")}
    for days in sorted({*_MERGE_DAYS, current.merge_days or 0}):
        labels.setdefault(days, msg("If it starts within {days} days", days=days))
    return select(
        msg("Join a certificate to the worker's previous one"),
        labels,
        "off" if current.merge_days is None else current.merge_days,
        help=ui_text("It is then a renewal, not a new absence. This can be changed later."),
        key=key,
    )


def settings(page: Page) -> None:
    if not page.home.versions():
        callout(msg("Settings apply to your own data. Import a file first."))
        return
    now, key, changes = page.registry.settings, page.registry.version, dict[str, Any]()
    counting, calendar = st.columns(2, gap="large")
    with counting:
        heading(msg("Absences"))
        changes["merge_days"] = merge_days_input(now, f"merge-{key}")
        changes["merge_rule"] = select(msg("And if it has"), _MERGE_RULES, now.merge_rule, key=f"rule-{key}")
        dates = _dates(page, key)
    with calendar:
        heading(msg("Calendar"))
        weeks = select(msg("Weeks run"), WEEKS, now.weeks, key=f"weeks-{key}")
        changes["holidays"] = _holidays(now.holidays or "", key)
        shut = msg("Days on which you were shut, beyond public holidays.")
        changes["closures"] = _periods(msg("Closures"), shut, now.closures, f"closures-{key}")
        unusual = msg("Abnormal times, such as a pandemic.")
        changes["left_out"] = _periods(msg("Left out of baselines"), unusual, now.left_out, f"left-out-{key}")
    if st.button(ui_text("Save settings"), type="primary"):
        save(page, Recipe(weeks=weeks, **dates), **changes)
    _proposals(page)


def save(page: Page, recipe: Recipe | None = None, **changes: Any) -> None:
    """Make a version with these changes of settings, which are `import_files`'s, and redraw the page."""
    with progress_bar() as progress:
        done = import_files(
            page.home, [], recipe or Recipe(), who=page.user.name, progress=progress, **changes
        )
    _announce_version(done.version)


def _announce_version(number: int | None) -> None:
    announce(msg("Saved as version {number}.", number=number) if number else msg("Nothing has changed."))


def _dates(page: Page, key: str) -> dict[str, Any]:
    registry = page.registry
    if not (coverage := registry.settings.coverage):
        return {}
    with st.container(horizontal=True):
        first = day_input(msg("Episodes are complete from"), coverage.first, key=f"first-{key}")
        through = day_input(msg("Complete through"), coverage.through, key=f"through-{key}")
    small_print(msg("A week with no absence counts as zero between these dates, and as no data outside."))
    as_of = day_input(msg("The extract was taken on"), registry.settings.as_of, key=f"as-of-{key}")
    assumed = registry.checks.extract.assumption if registry.contents.durations else ""
    small_print(msg("An end after that day is a plan, not a return to work."), assumed)
    return {"first": first, "through": through, "as_of": as_of}


def _holidays(current: str, key: str) -> str:
    country, _, part = current.partition("-")
    territories = Locale.parse(readers_language().code).territories
    names = {code: territories.get(code, code) for code in filter(None, [*countries(), country])}
    labels = {"off": msg("None"), **{code: names[code] for code in sorted(names, key=names.__getitem__)}}
    with st.container(horizontal=True):
        chosen = select(msg("Public holidays"), labels, country or "off", key=f"country-{key}")
        part = part if chosen == country else ""
        parts = {"": msg("The whole country"), **({} if chosen == "off" else subdivisions(chosen))}
        parts.setdefault(part, part)
        part = select(
            msg("Part of the country"), parts, part, key=f"part-{chosen}-{key}", disabled=len(parts) == 1
        )
    return f"{chosen}-{part}" if part else chosen


def _periods(label: str, meaning: str, current: Iterable[Period], key: str) -> list[str]:
    typed = st.text_area(
        for_markdown(label),
        "\n".join(
            in_words(msg("{first} to {last}", first=str(p.first), last=str(p.through))) for p in current
        ),
        placeholder=in_words(msg("One a line, such as 2024-08-05 to 2024-08-23")),
        help=for_markdown(meaning),
        height=80,
        key=key,
    )
    return [line.strip() for line in typed.splitlines() if line.strip()]


def _proposals(page: Page) -> None:
    current = page.registry.settings
    for finding in findings(page.registry, [AffectedMeasure.BASELINES]):
        heading(msg("Periods that look abnormal"))
        for period in finding.periods:
            if st.button(ui_text("Leave {period} out of baselines", period=spans([period]))):
                save(page, left_out=[*current.left_out, period])
    if current.gaps:
        heading(msg("Gaps"))
        small_print(msg("No file had an absence that began on these days, so they count as having no data."))
    for gap in current.gaps:
        if st.button(ui_text("Nobody went off from {period}: count zeros", period=spans([gap]))):
            _announce_version(count_as_zeros(page.home, gap, page.user.name))
