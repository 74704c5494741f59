from datetime import date

import numpy as np
import pytest

import sabs_core as sabs
from sabs_core.errors import InputError
from sabs_core.features.next_absence.analysis import HazardOptions, hazard_curves
from sabs_core.registry.episodes import ordered_episodes
from sabs_core.registry.selection import Selection
from sabs_core.simulate import demo
from sabs_core.simulate.demo import build_demo
from sabs_core.simulate.demo_workers import department_names


@pytest.fixture(scope="module")
def registry(demo_workspace):
    return demo_workspace.shown.open()


def weekly(registry, **filters):
    counts = registry.arrays(f"""
        SELECT count(*) FILTER ({Selection(**filters).resolve(registry).where()}) AS n
        FROM episodes GROUP BY week ORDER BY week""")
    return counts["n"]


def test_it_has_what_the_pages_need(registry):
    assert registry.settings.synthetic and registry.settings.kept == ("Employment", "Insurer", "department")
    assert registry.row("SELECT min(start), max(start) FROM episodes") == (
        date(2020, 11, 16),
        date(2026, 11, 13),  # The weekend has yet to be reported.
    )
    assert registry.contents.episodes == pytest.approx(160_000, abs=50)
    assert [len(registry.field(name).levels) - 1 for name in ("sector", "region", "department")] == [
        11,
        7,
        40,
    ]
    assert [len(set(department_names(size))) for size in (100, 3_700_000, 10**8)] == [8, 300, 300]
    assert registry.row("SELECT avg(fte) FROM staff")[0] == pytest.approx(0.914, abs=0.005)
    episodes = ["is_open", "certificates > 1", "sector = 0", "diagnosis = 0", "age IS NULL", "NOT returned"]
    for condition in episodes:
        assert 0.001 < registry.row(f"SELECT avg(({condition})::INTEGER) FROM episodes")[0] < 0.1, condition
    rehires, earlier, leavers = registry.row(
        "SELECT count(*) - count(DISTINCT person), count_if(hired < '2020-11-16'), count(left_on) FROM staff"
    )
    assert min(rehires, earlier, leavers) > 1000


def test_everyone_is_employed_while_absent_and_never_off_twice_at_once(registry):
    unemployed = """
        SELECT count(*) FROM episodes e ANTI JOIN staff s ON s.person = e.person AND e.start >= s.hired
        AND coalesce(e.last_day, e.start) <= coalesce(s.left_on, '2026-11-15')"""
    overlaps = """
        SELECT count(*) FROM (SELECT 1 FROM episodes
        QUALIFY start < lag(last_day + 1) OVER (PARTITION BY person ORDER BY start))"""
    assert (registry.row(unemployed), registry.row(overlaps)) == ((0,), (0,))


def test_counts_are_steady_from_the_first_week(registry):
    counts = weekly(registry, diagnosis=("musculoskeletal", "infectious", "injuries"))
    assert len(counts) == 313
    assert counts.reshape(-1)[:312].reshape(12, 26).mean(axis=1) == pytest.approx(
        [counts.mean()] * 12, rel=0.06
    )
    assert counts[:4].mean() == pytest.approx(counts.mean(), rel=0.1)


def test_influenza_peaks_in_winter_and_the_last_week_is_a_wave(registry):
    counts = weekly(registry, diagnosis="influenza")
    assert set(counts[:260].reshape(5, 52).argmax(axis=1)) <= set(range(6, 14))
    assert counts[-1] > 10 * np.median(counts[-53::-52]) and counts[-2] > 2 * counts[-6]


def test_few_absences_start_at_weekends_or_on_holidays(registry):
    by_day = registry.arrays(
        "SELECT count(*) AS n FROM episodes GROUP BY isodow(start) ORDER BY isodow(start)"
    )
    assert by_day["n"] / by_day["n"].sum() == pytest.approx(
        [0.28, 0.19, 0.17, 0.15, 0.13, 0.04, 0.04], abs=0.015
    )
    midsummer, week_before = registry.row(
        "SELECT count_if(start = '2025-06-24'), count_if(start = '2025-06-17') FROM episodes"
    )
    assert registry.settings.holidays == "ES-CT" and midsummer < 0.4 * week_before


def test_a_third_of_the_newest_week_has_yet_to_be_reported(registry):
    in_own_week, latest = registry.row(
        "SELECT avg((yearweek(reported) = yearweek(start))::INTEGER), max(reported) FROM episodes"
    )
    assert in_own_week == pytest.approx(0.65, abs=0.03) and latest <= registry.settings.as_of
    counts = weekly(registry, diagnosis=("musculoskeletal", "infectious", "injuries"))
    assert counts[-1] / counts[-14:-4].mean() == pytest.approx(0.65, abs=0.12)


def test_a_few_absences_were_never_closed(registry):
    (too_old,) = registry.row("SELECT count(*) FROM certificates WHERE is_open AND start < '2025-05-01'")
    assert 35 < too_old < 90


def test_three_departments_are_worse_than_their_sex_explains(registry):
    rates = registry.frame("""
        SELECT kept_2, sum(n) / sum(years * rate) AS ratio, sum(n) AS n FROM (
            SELECT *, sum(n) OVER by_sex / sum(years) OVER by_sex AS rate
            FROM (SELECT kept_2, sex, count(*) AS n FROM certificates GROUP BY ALL) JOIN (
                SELECT kept_2, sex, sum(greatest(0, coalesce(left_on, '2026-11-15')
                                                    - greatest(hired, '2020-11-16'))) AS years
                FROM workers GROUP BY ALL) USING (kept_2, sex)
            WINDOW by_sex AS (PARTITION BY sex)) GROUP BY kept_2""")
    assert set(rates["kept_2"][rates["ratio"] > 1.2]) == {"Warehouse", "Call centre", "Home care"}


def test_it_has_a_cluster_in_one_department_and_a_slow_rise(registry):
    dermatitis = """
        SELECT count_if(start >= '2026-10-05'), count_if(start BETWEEN '2025-10-06' AND '2026-10-04')
        FROM certificates WHERE diagnosis LIKE 'L24%' AND kept_2 = 'Cleaning'"""
    in_six_weeks, in_the_year_before = registry.row(dermatitis)
    assert in_six_weeks > 25 and in_the_year_before < 6
    mental = weekly(registry, diagnosis="mental")
    assert 1.3 < mental[-15:-2].mean() / mental[:260].mean() < 1.8


def test_durations_give_back_their_true_effects(registry):
    rows = registry.frame(f"""
        SELECT person, days, returned, episode_order, age > 45 AS older, kept_0 = 2 AS self_employed
        FROM {ordered_episodes(Selection(diagnosis="musculoskeletal").resolve(registry))}
        WHERE days IS NOT NULL AND (age <= 28 OR age > 45)""")
    assert registry.field("Employment").levels[2] == "Self-employed"
    fit = sabs.fit(rows, "cfm", "days", "returned", "person", "episode_order", ["older", "self_employed"])
    assert list(fit.table["hr"]) == pytest.approx([0.66, 0.71], abs=0.06)
    assert fit.theta == pytest.approx(0.5, abs=0.1)


def test_recurrences_come_sooner_and_their_hazard_falls(registry):
    first, *later = hazard_curves(
        Selection(diagnosis="mental").resolve(registry), HazardOptions(3, resamples=50)
    ).curves
    assert (first.choice.family, first.choice.distribution.beta0) == (
        "lognormal",
        pytest.approx(8.924, abs=0.15),
    )
    for curve in later:
        at_a_month, at_a_year = curve.choice.distribution.hazard([30, 365])
        assert at_a_month > 2 * at_a_year > 10 * first.choice.distribution.hazard(365)


@pytest.mark.parametrize("episodes", [100, 2000])
def test_it_lands_on_the_size_asked_for_in_batches_and_repeats_with_the_seed(
    workspace, monkeypatch, episodes
):
    monkeypatch.setattr(demo, "_HIRES_A_BATCH", 400)
    made = []
    for seed in (1, 1, 2):
        build_demo(workspace, episodes, seed)
        assert episodes <= workspace.open().contents.episodes < episodes + 60
        made.append(workspace.open().frame("FROM episodes"))
    assert made[0].equals(made[1]) and not made[0].equals(made[2])


def test_it_never_replaces_imported_data(workspace, run_cli, tmp_path):
    (tmp_path / "own.csv").write_text("worker,start,end\na,2024-01-01,2024-01-05\n")
    assert run_cli("import", tmp_path / "own.csv", "--workspace", workspace.folder).exit_code == 0
    with pytest.raises(InputError, match="holds imported data"):
        build_demo(workspace, 2000)
    assert workspace.open().contents.episodes == 1
    assert run_cli("demo", "--episodes", 0, "--workspace", workspace.folder).exit_code == 2
