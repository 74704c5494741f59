"""Spells of employment and absences, as arrays. Days are numbered as in `days_lost`."""

from itertools import pairwise

import numpy as np

from sabs_core.registry.ages import OLDEST, STANDARD_BANDS, age_bounds
from sabs_core.registry.days_lost import losses_sql
from sabs_core.registry.episodes import Rows
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, age_ranges

NEVER = 10**6

_NUMBERED = "(SELECT rowid::INTEGER AS row, * FROM staff)"
_KINDS = {"age": "16 * age_band", "sex": "least(sex, 15)"}


def spells(registry: Registry, counted: np.ndarray, ages: tuple[str, ...], in_bands: bool) -> Rows:
    """Every spell that reaches into the counted days, by person and date: its `row` in the workers file,
    person, arrives, departs (the day after), born (NEVER if not known) and sex.

    With chosen `ages`, or `in_bands`, they are cut at birthdays, and also have age_band and is_chosen.
    """
    origin = f"DATE '{registry.coverage().first}'"
    first, last = np.flatnonzero(counted)[[0, -1]]
    is_cut = in_bands or bool(ages)
    source = _cut_at_birthdays(registry, ages, in_bands) if is_cut else _NUMBERED
    return registry.arrays(f"""
        SELECT row, person, greatest(hired - {origin}, {first})::INTEGER AS arrives,
               least(left_on + 1 - {origin}, {last + 1})::INTEGER AS departs,
               coalesce(birth_date - {origin}, {NEVER})::INTEGER AS born, sex::TINYINT AS sex
               {", age_band, is_chosen" if is_cut else ""}
        FROM {source} WHERE arrives < departs {"ORDER BY person, arrives" if is_cut else ""}""")


def spell_codes(selection: ResolvedSelection, field: Field) -> np.ndarray:
    """For each row of the workers file: -1 if a filter leaves it out, else its code, or 0 by age."""
    code = "0" if field.name == "age" else field.column
    sql = f"SELECT if({selection.group_condition}, {code}, -1) AS code FROM staff"
    return selection.registry.arrays(sql)["code"]


def _cut_at_birthdays(registry: Registry, ages: tuple[str, ...], in_bands: bool) -> str:
    """The workers file with a row for each part of a spell that is spent in one range of ages."""
    chosen = age_ranges(ages)
    bands = {age_bounds(band): registry.field("age").code(band) for band in STANDARD_BANDS}
    ranges = [*chosen, *(bands if in_bands else ())]
    cuts = sorted({0, OLDEST + 1, *(age for low, high in ranges for age in (low, high + 1))})
    rows = [
        f"({age}, {beyond}, {next(code for (_, high), code in bands.items() if age <= high)}, "
        f"{not ages or any(low <= age <= high for low, high in chosen)})"
        for age, beyond in pairwise(cuts)
    ]
    origin = registry.coverage().first.year
    return f"""(
        SELECT s.* REPLACE (greatest(hired, (birth_date + to_years(age))::DATE) AS hired,
                            least(left_on, (birth_date + to_years(beyond))::DATE - 1) AS left_on),
               age_band, is_chosen
        FROM {_NUMBERED} s JOIN (VALUES {", ".join(rows)}) ages(age, beyond, age_band, is_chosen)
        ON beyond >= greatest(year(hired), {origin}) - year(birth_date)
           AND age <= least(year(left_on), {registry.coverage().through.year}) - year(birth_date)
        UNION ALL
        SELECT *, 0, {len(chosen) < len(ages) or not ages} FROM {_NUMBERED}
        WHERE birth_date IS NULL)"""


def absences(selection: ResolvedSelection, counted: np.ndarray) -> Rows:
    """Those on the counted days: person (0 if none), opens, is_new, and the days `lost` on them."""
    return selection.registry.arrays(f"""
        SELECT coalesce(person, 0) AS person, opens, is_new, lost::INTEGER AS lost
        FROM {losses_sql(selection, ["person"], counted)}""")


def absences_by_group(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> Rows:
    """By code: absent people, absences and days, and their sums of squares by absence and by person."""
    return selection.registry.arrays(f"""
        SELECT code, sum(if(person IS NULL, touching, 1))::DOUBLE AS people,
               sum(absences)::DOUBLE AS absences, sum(days)::DOUBLE AS days,
               sum(absences)::DOUBLE AS absences_squared, sum(squares) AS days_squared,
               sum(if(person IS NULL, absences, absences ** 2)) AS absences_squared_by_person,
               sum(if(person IS NULL, squares, days ** 2)) AS days_squared_by_person
        FROM (SELECT code, person, count(*) AS touching, count(*) FILTER (is_new) AS absences,
                     sum(lost) AS days, sum(lost ** 2) AS squares
              FROM {losses_sql(selection, ["person", f"{field.column} AS code"], counted)} GROUP BY ALL)
        GROUP BY code""")


def lengths(selection: ResolvedSelection, field: Field, alike_in: list[str], longest: int) -> Rows:
    """The selected absences of known length: code, person (0 if none), diagnosis, a `kind` for each age and
    sex, the days that it could be followed (at most `longest`), those it lasted, and whether it ended."""
    (horizon,) = selection.registry.row("SELECT max(start + days) FROM episodes WHERE is_open")
    kind = " + ".join(["0", *(_KINDS[name] for name in alike_in)])
    followed = f"least(DATE '{horizon}' - start, {longest})" if horizon else longest
    return selection.registry.arrays(f"""
        SELECT {field.column} AS code, coalesce(person, 0) AS person, diagnosis,
               ({kind})::SMALLINT AS kind,
               {followed}::SMALLINT AS followed, least(days, followed)::SMALLINT AS lasted,
               NOT is_open AND days <= followed AS ended
        FROM episodes WHERE {selection.where()} AND days > 0 AND followed > 0""")
