"""Every measure equals a count made day by day, on small untidy registries."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.explore.analysis import breakdown, overview
from sabs_core.features.explore.analysis_trend import trend
from sabs_core.features.explore.options import STEPS, BreakdownOptions, TrendOptions
from sabs_core.present.audience import Audience
from sabs_core.registry.measures import MEASURES, Measure, Total, measured
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.workspace import Workspace
from sabs_core.surveillance.lengths import KaplanMeier
from tests.support.documents import Written
from tests.support.registries import write_registry

FIRST, THROUGH = date(2022, 11, 9), date(2024, 3, 13)
GAP = Period(date(2023, 12, 20), date(2024, 1, 3))
SELECTIONS = [
    Selection(),
    Selection(diagnosis="musculoskeletal", first=date(2022, 12, 15), last=date(2024, 2, 20)),
    Selection(sex="Female"),
]


def days_of(first, last):
    return {first + timedelta(n) for n in range((last - first).days + 1)}


def random_rows(seed):
    random = np.random.default_rng(seed)
    workers, certificates = [], []
    for worker in range(1, 31):
        hired = FIRST + timedelta(int(random.integers(-400, 200)))
        left_on = hired + timedelta(int(random.integers(450, 600))) if worker % 3 == 0 else None
        traits = {"team": "AB"[worker % 2], "sex": str(random.choice(["Female", "Male"]))}
        workers.append(
            {"worker": worker, "hired": hired, "left_on": left_on, "fte": random.choice([0.5, 1]), **traits}
        )
        days = sorted(
            days_of(max(hired, FIRST), min(left_on or THROUGH, THROUGH)) - days_of(GAP.first, GAP.through)
        )
        for start in random.choice(days, random.integers(0, 9), replace=False):
            last_day = start + timedelta(int(random.lognormal(2.3, 1.2)))
            diagnosis = str(random.choice(["M54.5", "M75.1", "J06.9"]))
            certificates.append(
                {
                    "worker": worker,
                    "start": start,
                    "last_day": last_day if last_day < THROUGH else None,
                    "diagnosis": diagnosis,
                }
            )
    certificates.append(
        {"worker": 1, "start": THROUGH - timedelta(9), "last_day": None, "diagnosis": "M54.5"}
    )
    return certificates, workers


class ByHand:
    def __init__(self, registry, workers, selection):
        self.days = days_of(selection.first or FIRST, selection.last or THROUGH) - days_of(
            GAP.first, GAP.through
        )
        self.workers = {w["worker"]: w for w in workers if w["sex"] in (selection.chosen("sex") or w["sex"])}
        rows = registry.frame(
            "SELECT e.*, code FROM episodes e JOIN diagnoses d ON d.id = diagnosis ORDER BY e.rowid"
        )
        self.absences, taken = [], set()
        for row in rows.itertuples():
            if row.worker in self.workers and (not selection.diagnosis or row.code[0] == "M"):
                start = row.start.date()
                days = set() if pd.isna(row.days) else days_of(start, start + timedelta(int(row.days) - 1))
                self.absences.append(
                    (row, start, days, {day for day in days if (row.worker, day) not in taken})
                )
                taken |= {(row.worker, day) for day in days}

    @cache  # noqa: B019
    def measures(self, team, first, last):
        days = days_of(first, last) & self.days
        workers = {n: w for n, w in self.workers.items() if team in ("All", w["team"])}
        absences = [absence for absence in self.absences if absence[0].worker in workers]
        employed = sum(
            w["fte"] for w in workers.values() for d in days if w["hired"] <= d <= (w["left_on"] or d)
        )
        heads = sum(w["hired"] <= d <= (w["left_on"] or d) for w in workers.values() for d in days)
        off = {row.worker for row, start, own, _ in absences if start in days or own & days}
        long_term = {
            row.worker
            for row, start, own, _ in absences
            if any(row.days_before + (day - start).days >= 28 for day in own & days)
        }
        new = [row for row, start, *_ in absences if start in days]
        timed = [row for row in new if not pd.isna(row.days)]
        ended = [len(own) for row, _, own, _ in absences if own and not row.is_open and max(own) in days]
        lost = [(row, len(own & days)) for row, *_, own in absences]
        total = sum(n for _, n in lost)
        return {
            "absences": len(new),
            "days": total,
            "people": len(off),
            "rate": sum(workers[row.worker]["fte"] * n for row, n in lost) / (employed or np.nan),
            "frequency": 100 * 365.25 * len(new) / (employed or np.nan),
            "mean-length": np.mean(ended) if ended else np.nan,
            "median-length": KaplanMeier.of([r.days for r in timed], [r.returned for r in timed]).quantile(
                0.5
            ),
            "long-term": sum(n for row, n in lost if n and row.days_before + row.days > 28)
            / (total or np.nan),
            "long-term-people": len(long_term) / (len(off) or np.nan),
            "incidence": 1000 * len(new) * len(days) / (heads or np.nan),
        }


@pytest.fixture(scope="module", params=range(3))
def case(request, tmp_path_factory):
    certificates, workers = random_rows(request.param)
    settings = {"coverage": (str(FIRST), str(THROUGH)), "gaps": (GAP,), "merge_days": None}
    registry = write_registry(
        Workspace(tmp_path_factory.mktemp("measures")), certificates, workers, **settings
    )
    selection = SELECTIONS[request.param]
    by_hand = ByHand(registry, workers, selection)
    assert any(days != own for *_, days, own in by_hand.absences), "no overlap to test"
    return registry, selection, by_hand


@pytest.mark.parametrize(("step", "by"), list(zip(STEPS, ["team", "team", None, "team"], strict=True)))
def test_a_trend(case, step, by):
    registry, selection, by_hand = case
    for measure in MEASURES:
        rows = trend(selection.resolve(registry), TrendOptions(measure, step, by)).rows
        spans = [(row.group, row.first_day.date(), row.last_day.date()) for row in rows.itertuples()]
        known = np.array([len(days_of(*span[1:]) & by_hand.days) / len(days_of(*span[1:])) for span in spans])
        right = np.array([by_hand.measures(*span)[measure] for span in spans], dtype=float)
        np.testing.assert_allclose(
            rows["value"], np.where(known == 1, right, np.nan), atol=1e-9, err_msg=measure
        )
        np.testing.assert_allclose(
            rows["so_far"], np.where(known % 1 > 0, right, np.nan), atol=1e-9, err_msg=measure
        )


def test_a_breakdown_and_the_tree(case):
    registry, selection, by_hand = case
    for row in breakdown(selection.resolve(registry), BreakdownOptions("team", tuple(MEASURES))).rows.to_dict(
        "records"
    ):
        found = {name: row[measure.column] for name, measure in MEASURES.items()}
        assert found == pytest.approx(by_hand.measures(row["group"], FIRST, THROUGH))
        for name, measure in MEASURES.items():
            alone = breakdown(selection.resolve(registry), BreakdownOptions("team", (name,))).rows.set_index(
                "group"
            )
            assert alone.at[row["group"], measure.column] == pytest.approx(found[name])
    whole, tree = by_hand.measures("All", FIRST, THROUGH), overview(selection.resolve(registry)).nodes
    sums = tree.groupby("depth")[["absences", "days_lost"]].sum().to_numpy().tolist()
    assert sums == [[whole["absences"], whole["days"]]] * 4


def test_single_days_and_weeks_in_any_order(case):
    registry, selection, by_hand = case
    for length in (1, 7):
        firsts = [date(2024, 2, 5), date(2024, 1, 29), date(2023, 2, 6), date(2023, 12, 18), date(2023, 7, 3)]
        periods = [Period(first, first + timedelta(length - 1)) for first in firsts]
        for key, found in measured(selection.resolve(registry), MEASURES, periods).items():
            right = [by_hand.measures("All", period.first, period.through)[key] for period in periods]
            np.testing.assert_allclose(found.value[0], right, atol=1e-9, err_msg=key)
            assert found.is_whole[0].tolist() == [True, True, True, length == 1, True]


def test_a_new_measure_is_one_entry(make_registry, monkeypatch):
    cost = Measure("cost", "cost", "Cost", "A day costs 100.", Total("days"), scale=100)
    behind = Total("running", "1", "costed", "Absences with a cost")
    monkeypatch.setitem(MEASURES, "cost", replace(cost, behind=behind))
    rows = [{"start": "2024-01-30", "last_day": "2024-02-03", "team": team} for team in "AAB"]
    registry = make_registry(rows, coverage=("2024-01-01", "2024-02-29"))
    assert Written("explore", registry, by="team").table("groups").frame["cost"].tolist() == [1000, 500]
    months = Written("explore", registry, view="trend", measure="cost", step="month")
    assert months.table("trend").frame["value"].tolist() == [600, 900] and "A day costs 100." in months.text
    hidden = Written("explore", registry, audience=Audience(5), view="trend", measure="cost").table("trend")
    assert hidden.is_hidden("value").sum() == 1
