"""Each measure, and the EEI, has one value on every page and in every CSV."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.review.options import STATUS_MEASURES
from sabs_core.language import number
from sabs_core.present.blocks import Links, Tiles
from sabs_core.registry.measures import MEASURES, measured
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.workspace import Workspace
from tests.review.support import report_of
from tests.support.cli import run_cli
from tests.support.documents import Written
from tests.support.registries import write_registry
from tests.support.screen import screen
from tests.support.untidy import COVERAGE, LAST, employer

HEALTH = Selection(sector="Health")
NEWEST = "2024-W52"
# One week is settled, and the other still lacks late reports.
WEEKS = {
    "2024-W10": Period(date(2024, 3, 4), date(2024, 3, 10)),
    NEWEST: Period(date(2024, 12, 23), date(2024, 12, 29)),
}


@pytest.fixture(scope="module")
def rows():
    """Absences and workers. Part-timers are off more, and Health has a wave that is reported sooner."""
    firm, random = employer(4000, 3), np.random.default_rng(3)
    absences, workers = firm.extract(), firm.workers
    is_often_off = workers["worker"].map(absences["worker"].value_counts()) > 3
    workers = workers.assign(
        fte=np.where(is_often_off, 0.5, 1.0), sector=np.where(workers["worker"] % 2, "Health", "Retail")
    )
    is_free = ~workers["worker"].isin(absences.loc[~(absences["last_day"] < "2024-11-20"), "worker"])
    is_there = (workers["hired"] < "2024-11-01") & ~(workers["left_on"] <= LAST)
    ill = workers.loc[is_free & is_there & (workers["sector"] == "Health"), "worker"].head(150)
    start = LAST - pd.to_timedelta(random.integers(0, 14, len(ill)), "D")
    wave = pd.DataFrame({"worker": ill, "start": start, "last_day": start, "diagnosis": "J06.9"})
    absences = pd.concat([absences[list(wave)], wave], ignore_index=True)
    absences["sector"] = absences["worker"].map(workers.set_index("worker")["sector"])
    delay = random.geometric(np.where(absences["sector"] == "Health", 0.3, 0.15)) - 1
    absences["reported"] = absences["start"] + pd.to_timedelta(delay, "D")
    return absences[absences["reported"] <= LAST], workers


@pytest.fixture(scope="module")
def site(tmp_path_factory, rows):
    workspace = Workspace(tmp_path_factory.mktemp("site"))
    abnormal = (Period(date(2022, 12, 1), date(2023, 1, 31)),)
    write_registry(workspace, *rows, coverage=COVERAGE, as_of=LAST.date(), left_out=abnormal)
    return workspace


def csv(site, *words):
    outcome = run_cli(*words, "--workspace", site.folder, "--format", "csv")
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.frame()


def only(frame, column, **where):
    (value,) = frame.loc[(frame[list(where)] == pd.Series(where)).all(axis=1), column]
    return value


def tiles(written):
    return {tile.label: tile.value for tile in written.every(Tiles)[0].tiles}


def defined(site, key, period):
    return measured(HEALTH.resolve(site.open()), [key], [period])[key].whole[0, 0]


def test_the_registry_is_one_where_definitions_would_differ(site, rows):
    absences, workers = (frame[frame["sector"] == "Health"].set_index("worker") for frame in rows)
    lost = employed = heads = 0
    for day in pd.date_range("2024-03-04", periods=7):
        is_off = (absences["start"] <= day) & ~(absences["last_day"] < day)
        is_employed = (workers["hired"] <= day) & ~(workers["left_on"] < day)
        lost += workers["fte"][absences.index[is_off].unique()].sum()
        employed, heads = employed + workers["fte"][is_employed].sum(), heads + is_employed.sum()
    rate = defined(site, "rate", WEEKS["2024-W10"])
    assert rate == pytest.approx(lost / employed)
    assert rate < 0.95 * defined(site, "days", WEEKS["2024-W10"]) / heads
    assert absences["last_day"].isna().any() and report_of(site.open()).scope.arrived < 0.8


@pytest.mark.parametrize("week", [pytest.param("2024-W10", marks=pytest.mark.slow), NEWEST])
@pytest.mark.parametrize("key", MEASURES)
def test_a_measure_has_one_value(site, key, week):
    measure, period = MEASURES[key], WEEKS[week]
    dated = Selection(first=period.first, last=period.through)
    dates, health = ("--from", period.first, "--to", period.through), ("--sector", "Health")
    trend = Written("explore", site, HEALTH, view="trend", measure=key, step="week").table("trend").frame
    trend_csv = csv(site, "explore", *health, "--show", "trend", "--measure", key, "--step", "week")
    groups = Written("explore", site, dated, by="sector", bars=key).table("groups").frame
    groups_csv = csv(site, "explore", *dates, "--show", "groups", "--by", "sector", "--measure", key)
    found = {
        "trend": only(trend, "value", period=week),
        "trend CSV": only(trend_csv, "value", period=week),
        "breakdown": only(groups, measure.column, group="Health"),
    }
    if measure.in_overview:
        found["breakdown CSV"] = only(groups_csv, measure.column, group="Health")
    lead = Written("explore", site, replace(dated, filters=HEALTH.filters))
    in_tiles = [value for label, value in tiles(lead).items() if label == measure.name]
    for column in (column for column, own in STATUS_MEASURES.items() if own == key):
        review = Written("review", site, HEALTH, week=week)
        found["review"] = review.table("status").frame[column][0]
        found["review CSV"] = csv(site, "signals", *health, "--week", week, "--show", "status")[column][0]
        shown = {label.removesuffix(" this week"): value for label, value in tiles(review).items()}
        in_tiles += [] if key == "people" else [shown[measure.name]]
    if key in ("absences", "days"):
        compared = Written("compare", site, dated, by="sector", measure=key).table("groups").frame
        compared_csv = csv(site, "compare", *dates, "--by", "sector", "--measure", key)
        found["compare"] = only(compared, "observed", group="Health")
        found["compare CSV"] = only(compared_csv, "observed", group="Health")
    if key == "absences":
        found["EEI CSV"] = only(csv(site, "eei", *health, "--period", week), "observed", week=week)
    value = defined(site, key, period)
    assert value > 0 and found == pytest.approx(dict.fromkeys(found, value))
    assert set(in_tiles) <= {number(value, measure.format)}
    assert key != "rate" or number(value, measure.format) in lead.sentences[0]


def test_the_review_and_the_outlook_count_the_same_people_and_absences(site):
    review, last_day = Written("review", site, HEALTH), WEEKS[NEWEST].through
    status, forecast = review.table("status").frame.iloc[0], csv(site, "outlook", "--sector", "Health")
    off = defined(site, "people", Period(last_day, last_day))
    assert only(forecast, "seen", measure="off_work", week=NEWEST) == status["off_on_last_day"] == off
    assert tiles(review)["People off on 29 Dec"] == number(off)
    new = [only(forecast, name, measure="new_absences", week=NEWEST) for name in ("seen", "estimate")]
    assert new == [status["new_episodes"], status["probable"]]
    assert Written("outlook", site, HEALTH).sentences[0] in review.text


def test_each_signals_eei_is_that_of_the_weekly_eei_page(site):
    signals, names = csv(site, "signals"), ["eei", "lower", "upper"]
    strata = report_of(site.open()).signals.frame["stratum"]
    assert len(signals) > 3 and signals["eei"].notna().all()
    assert signals["eei"][0] > 1.2 * signals["observed"][0] / signals["usual"][0]
    for (_, signal), stratum in zip(signals.iterrows(), strata, strict=True):
        filters = [word for name, (value,) in stratum.filters for word in ("--filter", f"{name}={value}")]
        page = csv(site, "eei", *filters, "--period", signal["week"]).iloc[-1]
        assert page["week"] == signal["week"] and page["baseline_years"] == 2
        assert [*signal[names], signal["usual"]] == pytest.approx([*page[names], page["expected"]])


def test_a_cards_link_opens_on_its_own_eei(site):

    link = Written("review", site).every(Links)[0].links[0]
    query = "&".join(f"{name}={value}" for name, (value,) in link.selection.filters)
    shown = screen(site, f"Weekly_EEI?{query}&week={link.options['week']}").texts
    index = number(csv(site, "signals")["eei"][0], ",.2f")
    assert link.page == "eei" and index in shown and index in screen(site, "").texts
