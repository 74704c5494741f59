"""Ordinary files raise no question, and doubtful ones do in languages whose headers sabs does not map."""

import pytest

from sabs_core.features.data import words
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.registry.imports import preview
from tests.data.test_shapes import day, examined, table


def beside(header, values):
    return table(f"start,{header}", [(day(7 * n), value) for n, value in enumerate(values)])


ORDINARY = {
    "contract": ["Permanent", "Training", "Maternity cover", "Holiday cover"],
    "type": ["Medical", "Nursing", "Training"],
    "category": ["Medical and Dental", "Estates"],
    "employment status": ["Active", "Maternity", "Career break"],
    "pay basis": ["Annual salary", "Hourly", "Training wage"],
    "x": ["IT", "Training", "Finance"],
    "reason": ["Cold", "Back pain", "Stress", "Work injury", "Bereavement"],
    "diagnosis": ["Flu", "Transplant rejection"],
    "tipo": ["Enfermedad común", "AT", "EP"],
    "rtw interview": ["Done", "Declined"],
    "days": [15, 30, 45, 60, 15, 30] * 4,
    "number": range(1000, 1010),
}
DOUBTFUL = {
    "Omschrijving": ["Ziekte", "Verlof"],
    "Rodzaj nieobecności": ["Zwolnienie lekarskie", "Urlop wypoczynkowy"],
    "Orsak": ["Sjukdom", "Semester", "VAB"],
    "Tila": ["Hyväksytty", "Peruttu"],
    "ABS_TYP_CD": ["SCK", "OTH"],
    "AWART": ["0100", "0200"],
    "Description": ["Sick leave", "Annual leave"],
    "Leave type": ["Medical", "Training"],
    "type": ["Sick", "Working at home"],
    "duration": [8, 8, 16] * 4,
}


@pytest.mark.parametrize("header", ORDINARY)
def test_an_ordinary_column_raises_no_question(header):
    extract = examined(beside(header, ORDINARY[header]))
    assert (extract.mapping.kind, extract.recipe.ticks) == ("episodes", ())


@pytest.mark.parametrize("header", DOUBTFUL)
def test_a_doubtful_column_is_asked_about(header):
    with pytest.raises(NeedsAnswer, match=header):
        examined(beside(header, DOUBTFUL[header]))


def test_no_bare_code_is_suggested_as_sickness():
    with pytest.raises(NeedsAnswer) as asked:
        examined(beside("AWART", DOUBTFUL["AWART"]))
    assert asked.value.likely == []


def test_a_wave_is_new_absences_with_a_warning():
    counts = [2, 3, 5, 8, 12, 17, 25, 33, 48, 70, 95, 130]
    (note,) = examined(
        table("week,cases", [(f"2024-W{n}", k) for n, k in enumerate(counts, 38)])
    ).mapping.notes
    assert "never falls" in note


def test_one_steady_week_is_not_people_off():
    rows = [(day(n), count) for n, count in enumerate([12, 14, 11, 13, 10, 12, 9])]
    assert examined(table("Date,Absences", rows)).recipe.counts_are is None


def test_a_length_under_any_header_closes_a_blank_end(load):
    rows = [(day(20 * n), day(21 * n) if n > 1 else "", n + 1) for n in range(6)]
    load(table("start,end,QTY", rows))
    assert load.rows("last_day") == [(day(21 * n),) for n in range(6)]


def test_finnish_letters_for_sex(load):
    load(beside("Sukupuoli", "NM"))
    assert load.rows("start, sex") == [(day(0), "Female"), (day(7), "Male")]


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_blank_end_that_nobody_closed_is_not_shown_as_still_off(load, dry_run):
    rows = [(1, day(0), ""), (1, day(60), day(62)), (2, day(70), "")]
    report = load(table("worker,start,end", rows), dry_run=dry_run)
    assert words.belief(report)[1:] == [
        "1 person is still off, since March 2024.",
        "1 absence with a blank end will be taken as never closed, not as still off.",
    ]
    assert ("assumed to date from 25 Mar 2024" in " ".join(words.result_notes(load.result))) == dry_run


def test_a_registry_too_large_for_a_dry_run_counts_running_certificates_from_its_own_last_day(
    load, monkeypatch
):
    monkeypatch.setattr(preview, "_MOST_IN_A_DRY_RUN", 0)
    rows = [(1, day(0), day(3)), (2, day(50), day(63)), (2, day(64), day(77)), (3, day(70), "")]
    report = load(table("worker,start,end", rows), dry_run=True)
    assert words.belief(report)[1:] == [
        "2 people have an absence that runs past the data's last day, or has no end.",
        "The import will work out who is still off.",
    ]
