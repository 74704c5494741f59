"""The settings that an import changes, with or without a file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal, get_args

from sabs_core.errors import InputError
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.report import FileReport
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.coverage import set_coverage
from sabs_core.registry.imports.merging_cells import use_weeks
from sabs_core.registry.settings import MergeRule, Period, Settings
from sabs_core.registry.working_days import checked_place

MergeDays = int | Literal["off"] | None

_MOST_MERGE_DAYS = 365


def asked_settings(
    merge_days: MergeDays,
    merge_rule: MergeRule | None,
    holidays: str | None,
    closures: Sequence[Period | str] | None,
    left_out: Sequence[Period | str] | None,
) -> dict[str, Any]:
    """Checked, by their names in `Settings`. None leaves a setting as it is, and "off" clears it."""
    asked: dict[str, Any] = {}
    if merge_days is not None:
        if merge_days != "off" and not 0 <= merge_days <= _MOST_MERGE_DAYS:
            raise InputError("--merge-days must be from 0 to {most}, or off.", most=_MOST_MERGE_DAYS)
        asked["merge_days"] = None if merge_days == "off" else merge_days
    if merge_rule is not None:
        if merge_rule not in get_args(MergeRule):
            raise InputError(
                "'{rule}' is not a rule for renewals. Choose code, category or any.", rule=merge_rule
            )
        asked["merge_rule"] = merge_rule
    if holidays is not None:
        asked["holidays"] = None if holidays.lower() == "off" else checked_place(holidays)
    for name, given in {"closures": closures, "left_out": left_out}.items():
        if given is not None:
            periods = {Period.parse(str(period)) for period in given if period != "off"}
            asked[name] = tuple(sorted(periods))
    return asked


def change_settings(draft: Draft, recipe: Recipe, asked: dict[str, Any], has_files: bool) -> None:
    draft.settings = replace(draft.settings, **asked)
    if recipe.weeks:
        use_weeks(draft, recipe.weeks)
    if not has_files and (recipe.first or recipe.through):
        if (coverage := draft.settings.coverage) is None:
            raise InputError("The dates covered can be set only for episodes, and this workspace has none.")
        set_coverage(draft, recipe.first or coverage.first, recipe.through or coverage.through)


def date_the_extract(draft: Draft, recipe: Recipe, reports: Sequence[FileReport], before: Settings) -> None:
    """Record when the newest episodes were extracted and imported. An old extract moves neither."""
    settings, today = draft.settings, date.today()
    if recipe.as_of and recipe.as_of > today:
        raise InputError(
            "An extract cannot have been taken on {day}, which is still to come.", day=recipe.as_of
        )
    if not reports:
        if recipe.as_of and recipe.as_of != settings.as_of:
            _check_new_date(recipe.as_of, settings)
        draft.settings = replace(settings, as_of=recipe.as_of or settings.as_of)
        return
    episodes = [report for report in reports if report.kind == "episodes"]
    if not episodes or (covered := settings.coverage) is None:
        return
    is_newer = before.coverage is None or covered.through > before.coverage.through
    as_of = recipe.as_of if is_newer else max(filter(None, [recipe.as_of, settings.as_of]), default=None)
    if is_newer and as_of and not recipe.through and covered.first <= as_of < covered.through:
        # Absences booked ahead do not make the days after the extract complete.
        settings = replace(settings, coverage=Period(covered.first, as_of))
    has_news = is_newer or as_of != settings.as_of or any(report.stored for report in episodes)
    draft.settings = replace(settings, as_of=as_of, imported_on=today if has_news else settings.imported_on)


def _check_new_date(as_of: date, settings: Settings) -> None:
    if settings.imported_on and as_of > settings.imported_on:
        raise InputError(
            "The extract was imported on {imported}, so it cannot date from {as_of}. Give an earlier day.",
            imported=settings.imported_on,
            as_of=as_of,
            flag="--as-of",
        )
    if settings.coverage and as_of < settings.coverage.through:
        raise InputError(
            "An extract of {as_of} cannot be complete through {through}. Change one of the two dates.",
            as_of=as_of,
            through=settings.coverage.through,
            flag="--as-of, --through",
        )


def changes_in_words(before: Settings, after: Settings, has_files: bool) -> list[str]:
    """For the list of imports and the audit log, which are stored in English."""

    def periods(chosen: tuple[Period, ...]) -> str:
        return " ".join(map(str, chosen)) or "none"

    described = {
        "merge_days": f"merge days {'off' if after.merge_days is None else after.merge_days}",
        "merge_rule": f"merge rule {after.merge_rule}",
        "weeks": f"{after.weeks.upper()} weeks",
        "holidays": f"holidays {after.holidays or 'off'}",
        "closures": f"closures {periods(after.closures)}",
        "left_out": f"left out of baselines {periods(after.left_out)}",
    }
    if not has_files and after.coverage:
        described["coverage"] = f"covering {after.coverage.first} to {after.coverage.through}"
        described["as_of"] = f"extract taken on {after.as_of}"
    return [words for name, words in described.items() if getattr(before, name) != getattr(after, name)]
