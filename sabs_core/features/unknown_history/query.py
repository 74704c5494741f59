"""Every listed worker's stretches at risk of a new absence, on a clock of days employed within the data.

A worker is filtered and described as they were when the selected dates begin, or at hire if that is later.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sabs_core.registry.ages import NO_AGE, age_on_sql
from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.employment import Employment, read_spells
from sabs_core.registry.episodes import (
    Rows,
    day_number_sql,
    episodes_by_worker,
    in_passes,
    joined,
    latest_so_far,
    places_in_history,
    taken,
)
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, age_condition, diagnosis_condition


@cache_per_version()
def workers_file_fields(registry: Registry) -> list[Field]:
    """What the workers file says of workers. Episodes cannot stand in: they omit those never absent."""
    tests = {c: f"bool_or({c} > 0)" for c in registry.trait_columns} | {"age_band": "count(birth_date) > 0"}
    known = dict(zip(tests, registry.row(f"SELECT {', '.join(tests.values())} FROM staff"), strict=True))
    return [field for field in registry.all_fields() if known.get(field.column)]


def count_rows(selection: ResolvedSelection) -> int:
    """About how many stretches there are, at most: one for each selected spell and each of their episodes."""
    described = f"SELECT *, {_described(selection)} FROM staff"
    return selection.registry.row(f"""
        WITH chosen AS MATERIALIZED (SELECT person FROM ({described}) WHERE is_in_dates AND matches)
        SELECT (SELECT count(*) FROM chosen) + count(*) FROM episodes SEMI JOIN chosen USING (person)
        WHERE {_history_condition(selection)}""")[0]


def count_unlisted(selection: ResolvedSelection) -> int:
    """Selected episodes with no worker id, or one that the workers file lacks."""
    return selection.registry.row(
        f"SELECT count(*) FROM episodes ANTI JOIN staff USING (person) WHERE {selection.where()}"
    )[0]


def stretches_at_risk(selection: ResolvedSelection, fields: Sequence[Field]) -> tuple[Rows, Rows]:
    """The workers and their stretches, each in order of person and time.

    Workers have person, worker, prior_days, years_old and each field's codes. Stretches have person, start,
    stop, is_episode, is_employed and in_dates. A stretch runs from the end of one absence to the first day of
    the next, or to the end of follow-up, and is cut where the selected dates begin. An episode that starts
    inside another has stop <= start.
    """
    workers, stretches = zip(*in_passes(selection.registry, partial(_follow, selection, fields)), strict=True)
    return joined(list(workers)), joined(list(stretches))


def _follow(selection: ResolvedSelection, fields: Sequence[Field], people: str) -> tuple[Rows, Rows]:
    days, eve = selection.window(), selection.registry.coverage().first.toordinal() - 1
    first, through = days.first.toordinal() - eve, days.through.toordinal() - eve
    columns = [_described(selection), "worker", f"coalesce(age, {NO_AGE}) AS years_old"]
    columns += [field.column for field in fields if field.name != "age"]
    spells = read_spells(selection.registry, people, ", ".join(columns))
    employment = Employment(spells)
    spells.pop("age")
    workers = taken(spells, spells["is_in_dates"])
    workers = taken(workers, (places_in_history(workers["person"]) == 0) & workers["matches"])
    workers["prior_days"] = employment.days_employed(employment.place_of(workers["person"]), 0)

    marks = _marks(selection, people, workers["person"], first, through)
    place, person = employment.place_of(marks["person"]), marks["person"]
    before = employment.days_employed(place, 0)
    stop, back, eve_of_stop = (
        np.maximum(employment.days_employed(place, day) - before, 0)
        for day in (marks["day"], marks["off_until"], marks["day"] - 1)
    )
    start = np.where(places_in_history(person) > 0, np.roll(latest_so_far(person, back), 1), 0)
    stretches = {"person": person, "start": start.astype(np.int32), "stop": stop}
    stretches |= {"is_episode": marks["is_episode"], "is_employed": stop > eve_of_stop}
    return workers, stretches | {"in_dates": marks["day"] >= first}


def _marks(selection: ResolvedSelection, people: str, followed: np.ndarray, first: int, through: int) -> Rows:
    """person, day, off_until, is_episode: each absence, the eve of the selected dates, and their last day."""
    registry = selection.registry
    columns = f"""
        {day_number_sql(registry, "start")} AS day,
        {day_number_sql(registry, "coalesce(last_day, start)")} AS off_until, true AS is_episode,
        is_open OR (last_day IS NOT NULL AND NOT returned) AS never_back"""
    absences = episodes_by_worker(registry, columns, f"{people} AND {_history_condition(selection)}")
    # A later episode shows that the worker came back, whatever the certificate says.
    is_last = np.roll(places_in_history(absences["person"]), -1) == 0
    absences["off_until"][absences.pop("never_back") & is_last] = through
    parts = [taken(absences, np.isin(absences["person"], followed))]
    for day in (first - 1, through) if first > 1 else (through,):
        days = np.full(len(followed), day, dtype=np.int32)
        is_episode = np.zeros(len(days), dtype=bool)
        parts.append({"person": followed, "day": days, "off_until": days, "is_episode": is_episode})
    marks = joined(parts)
    return taken(marks, np.argsort((marks["person"].astype(np.int64) << 32) + marks["day"], kind="stable"))


def _history_condition(selection: ResolvedSelection) -> str:
    through = selection.window().through
    return f"{diagnosis_condition(selection.registry, selection.diagnosis)} AND start <= DATE '{through}'"


def _described(selection: ResolvedSelection) -> str:
    """Columns for a spell: age and age_band on entry, is_in_dates, and whether it matches the filters."""
    days = selection.window()
    enters = f"greatest(staff.hired, DATE '{days.first}')"
    matches = f"{selection.group_condition} AND {age_condition(selection.registry, selection.age)}"
    return f"""
        {age_on_sql(enters, "birth_date")} AS age, 0 AS age_band, coalesce({matches}, false) AS matches,
        {enters} <= least(left_on, DATE '{days.through}') AS is_in_dates"""
