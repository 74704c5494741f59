from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from sabs_core.errors import EmptySelectionError, InputError, MissingDataError, TooLargeError
from sabs_core.registry.episodes import check_fits_in_memory
from sabs_core.registry.selection import Selection
from sabs_core.registry.totals import require_rows, selection_size
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workspace import Workspace
from tests.support.registries import write_registry

ICD10 = [
    "J09",
    "J11.1",
    "J12",
    "J19",
    "J45",
    "F31.9",
    "F32",
    "F33.1",
    "F34",
    "D48.9",
    "D50",
    "M54.5",
    "O21",
    "V29.8",
]
ICD9 = ["487.1", "465", "311", "724.2", "650", "V29.8"]


@pytest.fixture(scope="module")
def coded(tmp_path_factory):
    rows = [(c, "icd10") for c in ICD10] + [(c, "icd9") for c in ICD9] + [("Back pain", "text"), (None, None)]
    certificates = [{"start": "2024-01-01", "diagnosis": code, "coding": coding} for code, coding in rows]
    return write_registry(Workspace(tmp_path_factory.mktemp("coded")), certificates)


def picked(registry, *choices):
    codes = registry.arrays(
        f"SELECT diagnosis FROM episodes WHERE {Selection(diagnosis=choices).resolve(registry).where()}"
    )
    return set(registry.field("diagnosis").decode(codes["diagnosis"]))


@pytest.mark.parametrize(
    ("choice", "labels"),
    [
        ("influenza", {"J09", "J11.1", "487.1"}),
        ("influenza-related", {"J09", "J11.1", "J12", "487.1", "465"}),
        ("respiratory", {"J09", "J11.1", "J12", "J19", "J45", "487.1", "465"}),
        ("Mental", {"F31.9", "F32", "F33.1", "F34", "311"}),
        ("neoplasms", {"D48.9"}),
        ("musculoskeletal", {"M54.5", "724.2"}),
        ("m54", {"M54.5"}),
        ("M54.4", set()),
        ("F32-F33", {"F32", "F33.1"}),
        ("487", {"487.1"}),
        ("V29", {"V29.8"}),
        ("icd9:V29", {"ICD9:V29.8"}),
        ("back pain", {"Back pain"}),
        ("Not known", {"Not known"}),
    ],
)
def test_diagnosis_groups_and_codes(coded, choice, labels):
    assert picked(coded, choice) == labels


def test_all_causes_drops_pregnancy_alone(coded):
    assert picked(coded) - picked(coded, "all-causes") == {"O21", "650"}


@pytest.mark.parametrize("choice", ["flue", "F33-F32", "487-J11", "'; DROP TABLE episodes; --"])
def test_an_unknown_diagnosis_is_refused(coded, choice):
    with pytest.raises(InputError):
        picked(coded, choice)


def test_a_filter_on_something_the_data_lack_says_what_to_import(make_registry):
    with pytest.raises(MissingDataError, match="ICD-10"):
        picked(make_registry([{"start": "2024-01-01"}]), "mental")


def test_levels_are_text_and_an_unknown_one_is_refused(make_registry):
    odd = "x' OR 1=1; --"
    registry = make_registry([{"start": "2024-01-01", "sector": s} for s in (odd, "Mining", "Mining", None)])
    sizes = [
        selection_size(Selection(sector=s).resolve(registry)).episodes
        for s in (odd, "mining", "Not known", ())
    ]
    assert sizes == [1, 2, 1, 4]
    with pytest.raises(InputError, match="such as: Mining"):
        selection_size(Selection(sector="Minning").resolve(registry))


def test_ages_exact_and_in_bands(make_registry):
    ages = [{"age": 24}, {"age": 25}, {"age": 44}, {"age": 45}, {"age_band": "30-39"}, {}]
    registry = make_registry([{"start": "2024-01-01", **age} for age in ages])
    choices = ["25-44", "<25", "45+", "Not known", ("25-34", "35-44")]
    assert [selection_size(Selection(age=age).resolve(registry)).episodes for age in choices] == [
        3,
        1,
        1,
        1,
        3,
    ]
    with pytest.raises(InputError, match="cut through the band 30-39"):
        selection_size(Selection(age="25-34").resolve(registry))


def test_an_empty_selection_names_the_filter_to_blame(make_registry):
    registry = make_registry([{"start": "2024-01-01", "sex": "Male", "worker": 1}])
    with pytest.raises(EmptySelectionError, match="clear the date filter"):
        require_rows(Selection(sex="Male", first=date(2025, 1, 1)).resolve(registry))


def test_the_first_and_the_last_date_are_both_included(make_registry):
    days = [date(2024, 1, 1) + timedelta(weeks=n) for n in range(5)]
    counts = [{"week_start": day, "count": 10**n} for n, day in enumerate(days)]
    registry = make_registry([{"start": day} for day in days], counts=counts)
    chosen = Selection(first=days[1], last=days[3]).resolve(registry)
    assert selection_size(chosen).episodes == 3 and chosen.window().through == days[3]
    assert selection_size(replace(chosen, source="counts")).episodes == 1110


def test_workers_are_counted_as_distinct_does(demo_workspace):
    registry, selection = demo_workspace.shown.open(), Selection(diagnosis="mental", sex="Female")
    plain = registry.row(
        f"SELECT count(DISTINCT worker) FROM episodes WHERE {selection.resolve(registry).where()}"
    )
    assert selection_size(selection.resolve(registry)).workers == plain[0] > 1000


def test_a_covered_week_without_episodes_is_zero_and_a_part_week_is_not_a_count(make_registry):
    starts = ["2024-01-03", "2024-01-14", "2024-01-22"]
    weekly = weekly_counts(Selection().resolve(make_registry([{"start": s} for s in starts])))
    np.testing.assert_array_equal(weekly.counts, [[np.nan, 1, 0, np.nan]])
    np.testing.assert_array_equal(weekly.partial, [[1, np.nan, np.nan, 1]])


def test_in_counts_missing_is_no_data_and_omitted_is_zero(make_registry):
    weeks = {
        "01": {"Big": 100, "Small": 1},
        "08": {"Big": 100},
        "22": {"Big": None, "Small": 1},
        "29": {"Big": 100, "Small": None},
    }
    rows = [
        {"week_start": f"2024-01-{d}", "region": r, "count": n}
        for d, week in weeks.items()
        for r, n in week.items()
    ]
    registry = make_registry(counts=rows)
    by_region, total = (
        weekly_counts(Selection().resolve(registry), "region"),
        weekly_counts(Selection().resolve(registry)),
    )
    np.testing.assert_array_equal(
        by_region.counts, [[100, 100, np.nan, np.nan, 100], [1, 0, np.nan, 1, np.nan]]
    )
    np.testing.assert_array_equal(total.counts, [[101, 100, np.nan, np.nan, 100]])
    assert total.incomplete.tolist() == [[False, False, False, False, True]]


def test_a_region_that_joins_years_late_had_no_data_before(make_registry):
    rows = [("2020-01-06", "Old"), ("2024-01-08", "Old"), ("2024-01-08", "New")]
    registry = make_registry(
        counts=[{"week_start": day, "region": region, "count": 9} for day, region in rows]
    )
    counts = weekly_counts(Selection(region="New").resolve(registry)).counts[0]
    assert np.isnan(counts[0]) and counts[-1] == 9


def test_too_many_rows_for_the_memory_suggests_narrowing(monkeypatch):
    monkeypatch.setenv("SABS_ANALYSIS_GB", "0.001")
    check_fits_in_memory(1000, 1000)
    with pytest.raises(TooLargeError, match="Narrow the selection"):
        check_fits_in_memory(2000, 1000)
