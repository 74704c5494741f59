"""From the stored tables to the ones analyses read: `episodes`, `staff`, `weekly_counts` and others."""

import duckdb

from sabs_core.registry.ages import age_on_sql, standard_band_sql
from sabs_core.registry.building.levels import number_diagnoses, number_levels
from sabs_core.registry.building.renewals import count_recoded, find_renewals, join_time_off
from sabs_core.registry.fields import trait_columns
from sabs_core.registry.health.checks import Checks
from sabs_core.registry.health.ends import settle_ends
from sabs_core.registry.health.leavers import check_workers_file
from sabs_core.registry.settings import Settings
from sabs_core.surveillance.weeks import Calendar

Connection = duckdb.DuckDBPyConnection

# A region with no row for this many weeks at either end of a counts file was not reporting.
_SILENT_WEEKS = 52

_DIAGNOSIS_JOIN = "LEFT JOIN diagnoses d ON d.code = r.diagnosis AND d.coding = r.coding"
_DIAGNOSIS_CODES = "coalesce(d.id, 0) AS diagnosis, coalesce(d.chapter, 0)::TINYINT AS chapter"


def derive(connection: Connection, settings: Settings) -> None:
    traits = trait_columns(settings.kept)
    age_codes = number_levels(connection, [*traits, "age_band", "end_reason"])["age_band"]
    number_diagnoses(connection)
    connection.execute(
        "CREATE TEMP TABLE people AS SELECT worker, (row_number() OVER (ORDER BY worker))::INTEGER AS person "
        "FROM (SELECT worker FROM certificates UNION SELECT worker FROM workers) WHERE worker IS NOT NULL"
    )
    _derive_staff(connection, traits)
    find_renewals(connection, settings)
    _derive_episodes(connection, settings, traits, age_codes)
    _derive_weekly_counts(connection, Calendar(settings.weeks), traits, age_codes)
    _derive_monthly_workforce(connection, traits, age_codes)
    extract, unclosed = settle_ends(connection, settings)
    join_time_off(connection)
    workers = check_workers_file(connection, settings.coverage)
    checks = Checks(extract, unclosed, workers, count_recoded(connection, settings))
    connection.execute("CREATE TABLE checked AS SELECT ? AS checks", [checks.to_json()])


def week_sql(day: str, calendar: Calendar) -> str:
    """SQL for the week that holds `day`."""
    # Counted from long before 1970, because // rounds negative numbers towards zero.
    return f"(({day} - DATE '1970-01-01' + {calendar.offset} + 700000) // 7 - 100000)::INTEGER"


def _level_joins(columns: list[str]) -> str:
    return " ".join(
        f"LEFT JOIN (SELECT code, label FROM levels WHERE field = '{c}') {c}_level ON {c}_level.label = r.{c}"
        for c in columns
    )


def _level_codes(columns: list[str]) -> str:
    return ", ".join(f"coalesce({c}_level.code, 0) AS {c}" for c in columns)


def _derive_staff(connection: Connection, traits: list[str]) -> None:
    connection.execute(f"""
        CREATE TABLE staff AS
        SELECT person, worker, hired, left_on, birth_date, coalesce(fte, 1) AS fte, {_level_codes(traits)}
        FROM workers r JOIN people USING (worker) {_level_joins(traits)}
        ORDER BY person, hired""")


def _derive_episodes(
    connection: Connection, settings: Settings, traits: list[str], age_codes: dict[str, int]
) -> None:
    """As the certificates have them: `settle_ends` and `join_time_off` complete the few that need it."""
    ending = "if(p.id IS NULL, c.last_day, p.last_day) AS last_day, " + ", ".join(
        f"if(p.id IS NULL, c.{column}, p.ending.{column}) AS {column}"
        for column in ("is_open", "returned", "end_reason")
    )
    categories = [*traits, "age_band", "end_reason"]
    episodes = f"""
        SELECT person, r.worker, start, last_day,
               if(is_open, NULL, last_day - start + 1)::INTEGER AS days,
               coalesce(returned AND NOT is_open AND last_day IS NOT NULL, false) AS returned, is_open,
               {week_sql("start", Calendar(settings.weeks))} AS week, {_DIAGNOSIS_CODES},
               age, {_level_codes(categories)}, certificates, reported, first_seen,
               1::DOUBLE AS fte
        FROM (SELECT c.* REPLACE ({ending}), coalesce(p.certificates, 1)::INTEGER AS certificates
              FROM certificates c ANTI JOIN renewals later ON later.id = c.rowid
              LEFT JOIN renewed p ON p.id = c.rowid) r
        LEFT JOIN people USING (worker) {_DIAGNOSIS_JOIN} {_level_joins(categories)}"""
    if _workers_file_fills_blanks(connection, traits):
        episodes = _filled_from_workers_file(episodes, traits)
    elif connection.execute("FROM staff WHERE fte <> 1 LIMIT 1").fetchall():
        part_timers = "staff SEMI JOIN (FROM staff WHERE fte <> 1) USING (person)"
        episodes = f"SELECT e.* REPLACE (coalesce(s.fte, 1) AS fte) FROM {_with_spell(episodes, part_timers)}"
    # The columns that begin the same in every row are added after the sort, which is most of the cost.
    connection.execute(f"""
        CREATE TABLE episodes AS
        SELECT * REPLACE (coalesce({standard_band_sql("age", age_codes)}, age_band) AS age_band),
               0 AS days_before, false AS shares_days, NULL::DATE AS planned_end, 0::TINYINT AS unclosed
        FROM (FROM ({episodes}) ORDER BY start, person, diagnosis, days)""")


def _workers_file_fills_blanks(connection: Connection, traits: list[str]) -> bool:
    blanks = {f"{c} IS NULL": f"{c} IS NOT NULL" for c in traits}
    blanks["age IS NULL AND age_band IS NULL"] = "birth_date IS NOT NULL"
    return any(
        connection.execute(f"SELECT 1 FROM workers WHERE {known} LIMIT 1").fetchall()
        and connection.execute(f"SELECT 1 FROM certificates WHERE {blank} LIMIT 1").fetchall()
        for blank, known in blanks.items()
    )


def _filled_from_workers_file(episodes: str, traits: list[str]) -> str:
    """Take what a certificate leaves blank from the worker's spell."""
    filled = ", ".join(f"if(e.{c} = 0, coalesce(s.{c}, 0), e.{c}) AS {c}" for c in traits)
    age = age_on_sql("e.start", "s.birth_date")
    return f"""
        SELECT e.* REPLACE ({filled}, coalesce(s.fte, 1) AS fte, coalesce(e.age,
               if(e.age_band = 0 AND {age} BETWEEN 14 AND 100, {age}, NULL))::SMALLINT AS age)
        FROM {_with_spell(episodes, "staff")}"""


def _with_spell(episodes: str, spells: str) -> str:
    """Each episode `e` beside `s`, the worker's latest spell by then, or their first if it is later."""
    return f"""({episodes}) e
        LEFT JOIN (SELECT *, if(row_number() OVER spells = 1, DATE '0001-01-01', hired) AS since,
                          coalesce(lead(hired) OVER spells, DATE '9999-12-31') AS until
                   FROM {spells} WINDOW spells AS (PARTITION BY person ORDER BY hired, left_on)) s
        ON s.person = e.person AND e.start >= s.since AND e.start < s.until"""


def _derive_weekly_counts(
    connection: Connection, calendar: Calendar, traits: list[str], age_codes: dict[str, int]
) -> None:
    """A row a cell. `usual` is the stratum's mean count: how much a missing cell would have mattered."""
    stratum = ", ".join(["diagnosis", "chapter", "age", "age_band", *traits])
    connection.execute(f"""
        CREATE TABLE weekly_counts AS
        WITH cells AS (
            SELECT {week_sql("week_start", calendar)} AS week, count, population, revisions,
                   {_DIAGNOSIS_CODES}, age,
                   coalesce({standard_band_sql("age", age_codes)}, age_band_level.code, 0) AS age_band,
                   {_level_codes(traits)}
            FROM counts r {_DIAGNOSIS_JOIN} {_level_joins([*traits, "age_band"])}),
        weeks AS (SELECT week, min(week) OVER () AS earliest, max(week) OVER () AS latest
                  FROM (SELECT DISTINCT week FROM cells)),
        regions AS (SELECT region, min(week) AS joined, max(week) AS stopped
                    FROM cells WHERE region > 0 GROUP BY region),
        not_reporting AS (
            SELECT week, region FROM weeks, regions
            WHERE (week < joined AND joined - earliest >= {_SILENT_WEEKS})
               OR (week > stopped AND latest - stopped >= {_SILENT_WEEKS}))
        SELECT *, coalesce(avg(count) OVER (PARTITION BY {stratum}), 0) AS usual
        FROM (SELECT * FROM cells UNION ALL BY NAME
              SELECT * FROM not_reporting JOIN (SELECT DISTINCT {stratum} FROM cells) USING (region))
        ORDER BY week""")


def _derive_monthly_workforce(connection: Connection, traits: list[str], age_codes: dict[str, int]) -> None:
    """Months are counted from January 1970, as NumPy counts them."""
    connection.execute(f"""
        CREATE TABLE monthly_workforce AS
        SELECT date_diff('month', DATE '1970-01-01', r.month)::INTEGER AS month, headcount, fte, age,
               coalesce({standard_band_sql("age", age_codes)}, age_band_level.code, 0) AS age_band,
               {_level_codes(traits)}
        FROM headcounts r {_level_joins([*traits, "age_band"])} WHERE coalesce(headcount, fte) IS NOT NULL""")
