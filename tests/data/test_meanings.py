"""Codes, gaps, headcounts, reported dates, kept columns, and what an import shows back."""

from datetime import date

import pytest

from sabs_core.errors import InputError
from sabs_core.features.data import words
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.values.categories import parse_nace
from sabs_core.ingest.values.diagnoses import parse_diagnoses
from sabs_core.ingest.values.numbers import parse_shares
from sabs_core.ingest.values.people import parse_sex
from sabs_core.language import ENGLISH, message_of
from sabs_core.registry.diagnoses import matching
from sabs_core.registry.settings import Period
from tests.data.test_shapes import day, examined, table


def once(*texts):
    return dict.fromkeys(texts, 1)


@pytest.mark.parametrize(
    ("header", "codes", "options"),
    [
        ("Diagnose", ["L86", "P74", "R80"], {}),
        ("CIAP-2", ["L03.01", "P76 Depresión", "R74"], {}),
        ("Reason", ["S11 Back Problems", "S10", "S13 Cold"], {}),
        ("Diagnose", ["L101", "P619", "R500"], {"coding": "cas"}),
    ],
)
def test_other_codings_fall_into_the_groups(load, header, codes, options):
    load(table(f"start;{header}", [(day(0), code) for code in codes]), **options)
    diagnoses = load.workspace.open().diagnoses
    for code, group in zip(codes, ["musculoskeletal", "mental", "respiratory"], strict=True):
        (found,) = diagnoses["code"][matching(diagnoses, group)]
        assert found[:3] == code[:3]
    assert matching(diagnoses, "influenza-related").sum() == (0 if options else 1)


def test_national_forms_of_icd10():
    forms = {"J20.9GL": "J20.9", "F32V": "F32", "DM545": "M54.5", "S82.101K": "S82.101", "C4A": "C4A"}
    assert parse_diagnoses("dx", once(*forms), None).values == {t: (c, "icd10") for t, c in forms.items()}


def test_a_date_is_no_diagnosis():
    assert "diagnosis" not in examined(table("Inicio;Fecha diagnóstico", [(day(0), day(1))])).mapping.columns


def test_v_is_what_the_headers_language_makes_it():
    assert parse_sex("Geslacht", once("V", "M"), None).values == {"V": "Female", "M": "Male"}
    assert parse_sex("Sexo", once("V", "M"), None).values == {"V": "Male", "M": "Female"}
    with pytest.raises(NeedsAnswer, match="--female V"):
        parse_sex("gender", once("V", "M"), None)


def test_nace_trusts_the_division_and_asks_about_letters():
    def sections(*codes, revision=None):
        return [name.split()[0] for name in parse_nace("s", once(*codes), revision).values.values()]

    assert sections("R 86", "Q 86", "R 90") == ["Health", "Health", "Arts"]
    assert sections("111", "861", "4321") == ["Agriculture,", "Health", "Construction"]
    assert sections("R", revision="2") + sections("R", revision="2.1") == ["Arts", "Health"]
    with pytest.raises(NeedsAnswer, match="--nace-revision"):
        sections("C", "R")


def starts(days):
    return table("worker,start,days", [(f"{n}-{k}", day(n), 2) for n in days for k in range(2)])


def test_missing_months_are_a_gap_until_filled_or_declared_quiet(new_importer):
    load, quiet = new_importer(), new_importer()
    holed = starts([*range(40), *range(100, 140)])
    assert any("gap with no data" in note for note in load(holed).notes)
    assert load.result.settings.gaps == (Period(date(2024, 2, 24), date(2024, 4, 23)),)
    load(starts(range(40, 70)))
    assert load.result.settings.gaps == (Period(date(2024, 3, 25), date(2024, 4, 23)),)
    quiet(holed, gaps="zero")
    quiet(starts(range(140, 147)))
    assert quiet.result.settings.gaps == ()


def test_a_small_employers_quiet_month_is_no_gap(load):
    load(starts([*range(0, 100, 9), *range(140, 240, 9)]))
    assert load.result.settings.gaps == ()


def test_case_numbers_that_restart_leave_stored_absences_alone(load):
    def cases(first):
        return table("Fallnummer;Beginn;Tage", [(n, day(first + 40 * n), 3) for n in range(1, 6)])

    load(cases(0))
    assert load(cases(366)).merged.new == 5
    assert len(load.rows()) == 10


def test_rewriting_many_starts_is_asked_first(load):
    def cases(first):
        return table("case id,start,days", [(n, day(first + n), 1) for n in range(5)])

    load(cases(0))
    with pytest.raises(NeedsAnswer, match=r"start of 5 stored absences.*--changed-starts"):
        load(cases(7))
    assert load(cases(7), changed_starts="correct", dry_run=True).merged.corrected == 5
    assert load(cases(7), changed_starts="new").merged.new == 5


def test_a_pattern_is_expanded_where_the_shell_does_not(run_cli, tmp_path):
    for number in (0, 1):
        (tmp_path / f"week [{number}].csv").write_text(starts([number]))
    assert (
        "holds 4 episodes"
        in run_cli("import", tmp_path / "week [*.csv", "--workspace", tmp_path / "w").stdout
    )
    assert "No file matches" in run_cli("import", tmp_path / "*.xlsx").stderr


def test_headcounts_replace_the_months_and_groups_they_name(load):
    rows = [("ene 2024", "A", 10, "8,5"), ("ene 2024", "B", 20, 20), ("ene 2024", "Total", 30, "28,5")]
    assert load(table("Mes;Sector;Plantilla;ETP", rows)).kind == "headcounts"
    found = load(table("year,month,sector,headcount", [(2024, 1, "A", 11), (2024, 2, "A", 12)]))
    assert (found.merged.new, found.merged.corrected) == (1, 1)
    assert load.rows("month, sector, headcount, fte", "headcounts") == [
        ("2024-01-01", "A", 11, None),
        ("2024-01-01", "B", 20, 20),
        ("2024-02-01", "A", 12, None),
    ]


def test_headcounts_across_the_top_follow_a_kept_field_and_are_never_counted_twice(load):
    load(table("start,Department", [(day(0), "A")]), keep=("Department",))
    load("month,headcount\n2024-01,30\n")
    load("department,Jan 2024,Feb 2024,Mar 2024\nA,10,11,12\nB,20,21,22\n", kind="headcounts")
    assert load.rows("kept_0, sector, headcount", "headcounts WHERE month = '2024-01-01'") == [
        ("A", None, 10),
        ("B", None, 20),
    ]


@pytest.mark.parametrize("texts", [("0.8", "1"), ("80%", "100 %"), ("80", "100"), ("0,800", "1,000")])
def test_a_share_of_full_time(texts):
    assert list(parse_shares("fte", once(*texts), None).values.values()) == [0.8, 1]


def test_a_reported_date_is_plausible_and_a_correction_keeps_the_earliest(load):
    def rows(*rows):
        return table("worker;start;days;Fecha de notificación", rows)

    load(rows((1, day(0), 2, day(-3)), (2, day(0), 2, day(-400))))
    load(rows((1, day(0), 5, day(6))))
    assert load.rows("last_day, reported") == [(day(1), None), (day(4), day(-3))]


def test_units_and_jobs_are_offered_but_never_names_and_keeping_makes_a_field(load):
    header = "start,department,Job title,Line manager,Surname,Team notes"
    rows = [(day(n), "AB"[n % 2], "CD"[n % 2], "EF"[n % 2], "GH"[n % 2], "IJ"[n % 2]) for n in range(6)]
    assert words.keeping_hint(load(table(header, rows))) == [
        'To filter and compare by Job title, add --keep "Job title".'
    ]
    found = load(table(header, rows), keep=("department",))
    assert (found.recipe.columns["sector"], found.recipe.keep) == (None, ("department",))


def test_the_page_drops_a_flag_whatever_the_column_is_called(load):
    notes = load(table("start,End (date),days", [(day(0), day(4), 4)])).notes
    (note,) = [note for note in notes if "a day too long" in note]
    assert note.endswith('(--map "return_date=End (date)").')
    assert ENGLISH.say(note).endswith("a day too long unless you say so.")
    with pytest.raises(InputError) as refused:
        load("week,count\n3,5\n")
    assert ENGLISH.say(message_of(refused.value)).endswith("Name the column of years.")


def test_an_import_is_shown_back_with_renewals_joined(load):
    rows = [(n, day(n), day(n + 2), "F32.1") for n in range(14)]
    rows += [(n, day(n + 3), day(n + 5), "F32.9") for n in range(10)]
    found = load(
        table("worker,start,end,diagnosis", [*rows, (99, day(-1400), "", "M54")]), first=date(2024, 1, 15)
    )
    assert words.belief(found) == [
        "From 15 Jan 2024 to 28 Jan 2024, the dashboard will show about 7 new absences a week, typically "
        "6 days long.",
        "1 absence with a blank end will be taken as never closed, not as still off.",
    ]
    assert len(load.rows("start", "episodes WHERE start >= '2024-01-15'")) == sum(found.preview.counts)
