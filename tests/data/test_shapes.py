"""What a file means. Each kind of doubt has two forms, in different languages and layouts."""

import io
import re
import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from sabs_core.errors import InputError
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import NeedsAnswer, Recipe
from sabs_core.language import ENGLISH, message_of
from sabs_core.registry.layouts import detect_layout

MONDAY = date(2024, 1, 15)


def day(number, form="%Y-%m-%d"):
    return f"{MONDAY + timedelta(days=int(number)):{form}}"


def table(header, rows):
    separator = ";" if ";" in header else ","
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows)]) + "\n"


def examined(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return detect_layout(SourceFile("file", content), Recipe(**options), {})


def workbook(write):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        write(book, book.add_worksheet())
    return content.getvalue()


def spans(load):
    return load.rows("start, last_day")


def weekly(load):
    return [count for _, count in load.rows("week_start, sum(count)", "counts GROUP BY 1")]


RUNNING = np.cumsum([7, 9, 6, 8, 11, 7, 9, 10, 6, 8, 9, 7])
OFF = [41, 42, 42, 40, 41, 41, 41, 43, 42, 42, 44, 43, 43, 43]
NATION = [
    (f"2024-W{week:02d}", name, count)
    for week, (a, b) in enumerate([(40, 55), (61, 48), (35, 70), (52, 39), (80, 66)], 1)
    for name, count in (("Zona 0", a + b + 14), ("Zona 1", a), ("Zona 2", b))
]

# The file, the user's mapping, and the option that the question names.
DOUBTFUL = {
    "leave in German": (
        table("Beginn;Abwesenheitsart", [(day(0), "Urlaub"), (day(1), "Krank")]),
        {},
        "where",
    ),
    "leave under any header": (table("start,x", [(day(0), "Ferie"), (day(1), "Malattia")]), {}, "where"),
    "cancelled": (table("Inicio;Estado", [(day(0), "Aprobada"), (day(1), "Anulada")]), {}, "where"),
    "a column of cancellations": (table("Beginn;Storniert", [(day(0), "nein"), (day(1), "ja")]), {}, "where"),
    "tally": (
        table("Päivä,Määrä", [(day(n), (3, 12, 7)[n % 3]) for n in range(14)]),
        {"start": "Päivä"},
        "rows_are",
    ),
    "off by its header": (
        table("week,Staff absent", [("2024-W01", 4)]),
        {"count": "Staff absent"},
        "counts_are",
    ),
    "off by its values": (table("Fecha;Bajas", [(day(n), k) for n, k in enumerate(OFF)]), {}, "counts_are"),
    "running by its values": (
        table("Woche;Fälle", [(f"2024-W{n:02d}", k) for n, k in enumerate(RUNNING, 1)]),
        {},
        "counts_are",
    ),
    "a total beyond its parts": (table("Semana;Región;Casos", NATION), {}, "totals"),
    "hours on the clock": (table("Début;Durée", [(day(0), "7:30"), (day(1), "15:00")]), {}, "hours_per_day"),
    "hours by their values": (
        table("Inizio;Durata", [(day(n), 8 * (1 + n % 4)) for n in range(8)]),
        {},
        "days_are",
    ),
    "working days": (table("Inicio;Días laborables", [(day(0), 6)]), {"days": "Días laborables"}, "days_are"),
    "UTC in America": (
        table("start,end", [(f"{day(0)} 06:00:00+00", f"{day(1)} 05:59:59+00")]),
        {},
        "time_zone",
    ),
    "Stata's days": (table("start,days", [(23390, 2), (23391, 3)]), {}, "epoch"),
    "CAS": (table("Begindatum;Diagnose", [(day(0), "P619"), (day(1), "L101")]), {}, "coding"),
    "shared ids": (
        table("Empresa;Matrícula;Inicio", [(firm, n, day(9 * n)) for firm in "AB" for n in (1, 2)]),
        {},
        "ids_per_employer",
    ),
    "shared ids under any header": (
        table("x,worker,start,sex", [(x, n, day(9 * n), s) for x, s in ("AF", "BM") for n in (1, 2, 3)]),
        {},
        "ids_per_employer",
    ),
    "a group written once": (
        table(
            "Región;Semana;Casos", [(r if w == 1 else "", f"2024-W0{w}", 4) for r in "AB" for w in (1, 2, 3)]
        ),
        {},
        "fill_down",
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubt_is_asked_and_its_flag_answers_it(name, load, run_cli, tmp_path):
    content, columns, option = DOUBTFUL[name]
    with pytest.raises(NeedsAnswer) as asked:
        load(content, columns=columns)
    assert asked.value.option == option
    assert "--" not in ENGLISH.say(message_of(asked.value))
    flag = shlex.split(re.search(r'--[a-z-]+ ("[^"]+"|[\w/.=]*\w)', str(asked.value))[0])
    (tmp_path / "file.csv").write_text(content, encoding="utf-8")
    maps = [word for pair in columns.items() for word in ("--map", "=".join(pair))]
    assert (
        run_cli("import", tmp_path / "file.csv", *maps, *flag, "--workspace", tmp_path / "w").exit_code == 0
    )


SOUND = {
    "kinds of sickness": table("start,Absence type", [(day(0), "Sickness"), (day(1), "Work injury")]),
    "a department called Training": table("start,Team", [(day(0), "Training"), (day(1), "Medical")]),
    "midnight in UTC": table("start", [(f"{day(0)}T00:00:00Z",)]),
    "three-character ICD-10": table("start,diagnosis", [(day(0), code) for code in ("F32", "M54", "L03")]),
    "ids missing here and there": table(
        "worker,start", [(w, day(9 * n)) for n, w in enumerate([1, "", 1, "", 2])]
    ),
    "one worker who changed employer": table(
        "Company,worker,start",
        [(firm, n, day(9 * n)) for firm, ids in (("A", (1, 2, 3)), ("B", (3, 4))) for n in ids],
    ),
    "new cases each day": table(
        "Date,Absences", [(day(n), k) for n, k in enumerate([19, 9, 14, 8, 12, 2, 1] * 2)]
    ),
    "days so far": table("start,end,days", [(day(0), "", 31), (day(9), "", 22), (day(30), day(30), 1)]),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_file_is_taken_as_it_stands(name):
    extract = examined(SOUND[name])
    assert extract.recipe == Recipe()
    assert extract.mapping.notes == []


def test_a_filter_that_drops_what_looks_like_sickness_says_so():
    rows = [(day(0), "Sick"), (day(1), "Sick."), (day(2), "Holiday")]
    (note,) = examined(table("start,Type", rows), where=(("Type", "Sick"),)).mapping.notes
    assert "may be sickness: 'Sick.'" in note


def test_a_first_row_of_consecutive_dates_is_not_a_header():
    sheet = examined(
        table("1,2024-01-15,2024-01-16,2024-01-17,2024-01-18", [(2, *[day(9)] * 4)]),
        columns={"start": "Column 2"},
    ).sheet
    assert len(sheet.sample) == 2


def test_a_filter_on_the_type_spares_a_question_about_reasons():
    rows = [(day(0), "Sick", "Flu"), (day(1), "Other", "Holiday"), (day(2), "Other", "Jury")]
    assert examined(table("start,Type,Reason", rows), where=(("Type", "Sick"),)).mapping.notes == []


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        (table("Trimestre;Casos", [("2024-T1", 5), ("2024-T2", 6)]), {}, "months or quarters"),
        (table("Jahr;Monat;Fälle", [(2024, 1, 5), (2024, 2, 6)]), {}, "months or quarters"),
        (table("Semaine;Taux", [("2024-W01", 5)]), {"count": "Taux"}, "holds rates"),
        (table("week,x", [("2024-W01", 5.3), ("2024-W02", 4.1)]), {"count": "x"}, "holds rates"),
        (table("Matrícula;Motivo;Horas", [(1, "Gripe", 8)]), {}, "no dates"),
    ],
)
def test_what_cannot_be_absences_by_week_is_refused_as_such(content, columns, cause):
    with pytest.raises(InputError, match=cause):
        examined(content, columns=columns)


def test_ticks_are_remembered_and_a_new_value_is_asked_about(load):
    def week(first, *types):
        return table("start,Leave type", [(day(first + n), kind) for n, kind in enumerate(types)])

    load(week(0, "Sick", "Holiday"), where=(("Leave type", "Sick"),))
    assert load(week(7, "HOLIDAY", "sick", "Sick")).stored == 2
    assert load(week(14, "Holiday", "Sick")).stored == 1
    with pytest.raises(NeedsAnswer, match="not been seen before: 'Quarantine'"):
        load(week(21, "Sick", "Quarantine"))


@pytest.mark.parametrize(
    ("content", "options", "counts"),
    [
        (
            DOUBTFUL["running by its values"][0],
            {"counts_are": "running"},
            np.diff(RUNNING, prepend=0).tolist(),
        ),
        (table("week,cases", [("2024-W30", 900), ("2024-W31", 910)]), {"counts_are": "running"}, [None, 10]),
        (
            table("week,Tasa por 1.000,population", [("2024-W01", 2.5, 4000)]),
            {"columns": {"count": "Tasa por 1.000"}},
            [10],
        ),
        (DOUBTFUL["tally"][0], {"columns": {"start": "Päivä"}, "rows_are": "counts"}, [47, 56]),
        ("Bericht\nAbteilung;Jahr;KW 1;KW 2;Summe\nA;2024;1;2;3\nB;2024;10;x;10\n", {}, [11, 2]),
        (
            table("Ward," + ",".join(day(7 * n, "%d/%m/%Y") for n in range(4)), [("A", 1, 2, 3, 4)]),
            {},
            [1, 2, 3, 4],
        ),
        (
            table("Año;Semana;Casos", [(2021, 52, 9), (2022, 52, 2), (2022, 1, 7), (2022, 2, 8)]),
            {},
            [11, 7, 8],
        ),
    ],
    ids=[
        "running",
        "running from mid-year",
        "rates",
        "tally",
        "weeks across",
        "dates across",
        "January in week 52",
    ],
)
def test_numbers_become_new_absences_a_week(load, content, options, counts):
    load(content, **options)
    assert weekly(load) == counts


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("Inicio;Fin previsto;Reincorporación", [(day(0), day(9), day(5)), (day(7), day(8), "")]), {}),
        (table("start,end,return", [(day(0), day(9), day(5)), (day(7), day(8), day(11))]), {}),
        (table("Letzter Arbeitstag;Ende", [(day(-1), day(4)), (day(6), day(8))]), {}),
        (table("Beginn;Ende;Tage", [(day(0), "", 5), (day(7), day(8), 2)]), {"blank_ends": "length"}),
        ("Matrícula;Periodo\n1;del 15/01/2024 al 19/01/2024\n2;22-01-2024 – 23-01-2024\n", {}),
        (table("start,days", [(19737, 5), (19744, 2)]), {"epoch": "1970"}),
        (
            table(
                "Name," + ",".join(map(day, range(9))),
                [("A", *"KKKKK", "", "", "U", "U"), ("B", *[""] * 7, "K", "K")],
            ),
            {"columns": {"worker": "Name"}, "where": (("Entry", "K"),)},
        ),
        (
            "start;end;worker\nStation: A\n2024-01-15;2024-01-19;1\nStation: B\n2024-01-22;2024-01-23;2\n",
            {"keep": ()},
        ),
    ],
    ids=[
        "planned end",
        "back early",
        "last day worked",
        "blank end",
        "range",
        "epoch",
        "calendar",
        "headings",
    ],
)
def test_one_pair_of_absences_however_their_days_are_given(load, content, options):
    assert load(content, **options).has_rows_to_fix is False
    assert spans(load) == [(day(0), day(4)), (day(7), day(8))]


def test_a_heading_becomes_a_column_that_can_be_kept(load):
    load("start;end\nWard: A\n2024-01-15;2024-01-19\nWard: B\n2024-01-22;2024-01-23\n", keep=("Ward",))
    assert load.rows("kept_0") == [("A",), ("B",)]


def layouts_of(absences):
    """Each absence is a worker and its first and last day, both working days."""

    def worked(first, last):
        return [n for n in range(first, last + 1) if n % 7 < 5]

    def utc(number, seconds):
        return (pd.Timestamp(day(number), tz="Europe/Madrid") + pd.Timedelta(seconds=seconds)).tz_convert(
            "UTC"
        )

    spells = [(who, day(first), day(last)) for who, first, last in absences]
    holidays = [(who, day(last + 1), day(last + 3), "Vacaciones") for who, _, last in absences]
    yield table("worker,start,end", spells), {}
    yield table("Personalnummer;Beginn", [(w, day(n)) for w, a, b in absences for n in worked(a, b)]), {}
    yield (
        table("Matrícula;Inicio;Fin;Tipo", [*holidays, *((*spell, "Enfermedad") for spell in spells)]),
        {"where": (("Tipo", "Enfermedad"),)},
    )
    yield (
        table(
            "Matricule;Début;Heures", [(w, day(a), f"{7.4 * len(worked(a, b)):.1f}") for w, a, b in absences]
        ),
        {"columns": {"days": "Heures"}, "hours_per_day": "7.4"},
    )
    yield (
        table(
            "worker,start,end",
            [(w, utc(a, 0).isoformat(), utc(b + 1, -1).isoformat()) for w, a, b in absences],
        ),
        {"time_zone": "Europe/Madrid"},
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_every_layout_gives_the_same_episodes(new_importer, seed):
    rng = np.random.default_rng(seed)
    weekdays = np.array([n for n in range(600) if n % 7 < 5])
    absences = [
        (worker, int(weekdays[first]), int(weekdays[first + rng.integers(0, 14)]))
        for worker in range(20)
        for first in rng.choice(np.arange(0, 400, 20), 3, replace=False) + rng.integers(0, 4)
    ]
    for content, options in layouts_of(absences):
        load = new_importer()
        load(content, **options)
        assert load.rows("start, last_day", "episodes") == sorted((day(a), day(b)) for _, a, b in absences)


def test_joined_days_are_accounted_for_and_continue_next_week(load):
    def days(*numbers):
        return table("worker,start", [(1, day(n)) for n in numbers])

    assert load(days(2, 3, 4)).stored == 3
    assert load(days(2, 3, 4)).unchanged == 3
    load(days(7))
    assert load.rows("start, last_day", "episodes") == [(day(2), day(7))]


def test_a_workbook_is_read_as_it_is_shown(load):
    def write(book, sheet):
        sheet.write_row(0, 0, ["Personalnummer", "Beginn", "Ende", "Abteilung"])
        sheet.write_column(1, 0, [7, 8, 9], book.add_format({"num_format": "0000"}))
        sheet.write_column(1, 1, [day(0)] * 3)
        sheet.write_column(1, 2, [day(2)] * 2)
        sheet.write_formula(3, 2, "=1/0", None, "#DIV/0!")
        sheet.merge_range(1, 3, 3, 3, "Lager")

    assert load(workbook(write)).set_aside == 1
    assert load.rows("sector") == [("Lager",)] * 2
    assert load(table("worker,start,end", [("0007", day(0), day(2))])).unchanged == 1


def test_a_duration_cell_is_hours():
    def write(book, sheet):
        sheet.write_row(0, 0, ["start", "duration"])
        sheet.write(1, 0, day(0))
        sheet.write(1, 1, 32 / 24, book.add_format({"num_format": "[h]:mm"}))

    with pytest.raises(NeedsAnswer, match="--hours-per-day"):
        examined(workbook(write))


def test_a_workbook_with_a_password_is_called_that():
    with pytest.raises(InputError, match="password"):
        examined(b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"))


@pytest.mark.parametrize("writer", ["write_dta", "write_sav", "write_xport"])
def test_statistical_packages(load, tmp_path, writer):
    frame = pd.DataFrame({"worker": [1.0, 2.0], "start": [MONDAY] * 2, "days": [3.0, None], "sex": [1, 2]})
    # SAS keeps its labels in another file.
    labels = {} if writer == "write_xport" else {"variable_value_labels": {"sex": {1: "Mujer", 2: "Hombre"}}}
    getattr(pyreadstat, writer)(frame, tmp_path / "file", **labels)
    load((tmp_path / "file").read_bytes())
    first, second = ("Female", "Male") if labels else ("Male", "Female")
    assert load.rows("start, last_day, sex") == [(day(0), day(2), first), (day(0), None, second)]


def test_sparks_end_of_time_is_still_off(load):
    content = io.BytesIO()
    ends = pa.array([pd.Timestamp("9999-12-31")], pa.timestamp("ms"))
    rows = pa.table({"start": [MONDAY], "end": ends})
    pq.write_table(rows, content, use_deprecated_int96_timestamps=True, store_schema=False)
    load(content.getvalue())
    assert load.rows("is_open") == [(True,)]
