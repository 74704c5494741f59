"""What a viewer sees of Explore must not depend on one person's diagnosis."""

from datetime import date, timedelta

import numpy as np
import pytest

from sabs_core.errors import EmptySelectionError
from sabs_core.features.explore import figures
from sabs_core.features.explore.analysis import breakdown
from sabs_core.features.explore.analysis_lengths import return_to_work
from sabs_core.features.explore.analysis_trend import compare_periods
from sabs_core.features.explore.options import BreakdownOptions, ChangeOptions
from sabs_core.features.explore.tables import describe_breakdown
from sabs_core.features.explore.tables_lengths import describe_lengths
from sabs_core.features.explore.tables_trend import describe_change
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Chart, Rows
from sabs_core.present.charts.on_screen import plotly_figure
from sabs_core.present.export import to_csv
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from tests.support.documents import Written
from tests.support.registries import write_registry

VIEWER = Audience(5, hides_zero=True)
COVERAGE = ("2024-01-01", "2024-04-30")
HALVES = Period.parse("2024-01-01:2024-02-29"), Period.parse("2024-03-01:2024-04-29")


def absence(worker, day, days, diagnosis, team):
    start = date(2024, 1, 1) + timedelta(int(day))
    last_day = start + timedelta(int(days) - 1)
    return {"worker": worker, "start": start, "last_day": last_day, "diagnosis": diagnosis, "team": team}


def crowd(seed):
    random = np.random.default_rng(seed)
    codes = random.choice(["M54.5", "J06.9", "F32.1", "F41.1"], 160)
    return [
        absence(n, random.integers(110), random.integers(1, 10), str(code), "ABC"[n % 3])
        for n, code in enumerate(codes)
    ]


def everything_seen(registry, selection, by):
    """Every sentence, download and chart, tooltips included."""
    options = {
        "by": by,
        "split": by,
        "change_by": by,
        "curves_by": by,
        "before": HALVES[0],
        "after": HALVES[1],
    }
    seen = []
    for view in ("breakdown", "trend", "periods", "return"):
        written = Written(
            "explore", registry, selection, VIEWER, view, measure="days", step="month", **options
        )
        seen += written.sentences
        seen += [to_csv(rows.table) + rows.table.footnote for rows in written.every(Rows)]
        seen += [plotly_figure(chart.drawing).to_json() for chart in written.every(Chart)]
    return seen


@pytest.mark.parametrize("seed", range(2))
def test_a_rare_diagnosis_can_change_unseen(make_registry, seed):
    def seen(diagnosis):
        # Six absences of one person are still one person.
        own = [absence(999, 15 * n, 3, diagnosis, "A") for n in range(6)]
        return everything_seen(
            make_registry([*crowd(seed), *own], coverage=COVERAGE), Selection(), "diagnosis"
        )

    first, second = seen("F20.0"), seen("F60.3")
    assert first == second
    assert "J06.9 Acute upper" in "".join(first) and "F20" not in "".join(first)


def test_none_and_one_look_the_same_in_a_small_group(make_registry):
    def seen(diagnosis):
        # Whichever of the two has the diagnosis, the totals are the same.
        other = {"M54.5": "J06.9", "J06.9": "M54.5"}[diagnosis]
        pair = [absence(998, 9, 3, diagnosis, "Lighthouse"), absence(999, 9, 3, other, "Buoys")]
        return everything_seen(
            make_registry([*crowd(0), *pair], coverage=COVERAGE),
            Selection(diagnosis="M54", team=["A", "B", "C", "Lighthouse", "Buoys"]),
            "team",
        )

    first, second = seen("M54.5"), seen("J06.9")
    assert first == second and "Lighthouse" not in "".join(first) and "Other" in "".join(first)


@pytest.mark.parametrize("day", ["2024-04-28", "2024-04-29"], ids=["two people", "nobody"])
def test_two_periods_get_the_size_check(make_registry, day):
    registry = make_registry(
        [*crowd(0), absence(998, 118, 1, "F20", "A"), absence(999, 118, 1, "F60", "A")], coverage=COVERAGE
    )
    result = compare_periods(
        Selection().resolve(registry), ChangeOptions("diagnosis", HALVES[0], Period.parse(day))
    )
    with pytest.raises(EmptySelectionError, match="no one, or so few people"):
        VIEWER.see(describe_change(result))


def test_a_viewers_curve_has_no_step_of_fewer_than_five(make_registry):
    days = [1] * 6 + [2, 3, 3, 4, 4] + [5] * 7 + [6, 7]
    registry = make_registry([{"start": "2024-01-01", "last_day": f"2024-01-0{d}"} for d in days])
    report = VIEWER.see(describe_lengths(return_to_work(Selection().resolve(registry), None)))
    (curve,) = figures.curves_figure(report.curves).marks
    assert list(curve.x) == [0, 1, 4] and list(curve.y) == pytest.approx([0, 6 / 20, 11 / 20])


def test_an_editors_download_pools_what_their_screen_shows(make_registry):
    registry = make_registry([*crowd(0), absence(999, 9, 3, "F20.0", "A")], coverage=COVERAGE)
    on_screen = Audience().see(
        describe_breakdown(breakdown(Selection().resolve(registry), BreakdownOptions("diagnosis")))
    )
    assert "F20.0 Paranoid schizophrenia" in to_csv(on_screen.groups)
    download = to_csv(Audience(5).see(on_screen.groups))
    assert "F20" not in download and download.splitlines()[-1].startswith("Other,Other,")


def test_counts_pool_the_groups_that_they_hide(workspace, run_cli):
    write_registry(workspace, [*crowd(0), absence(999, 9, 3, "F20.0", "A")], coverage=COVERAGE)
    flags = ("counts", "--by", "diagnosis", "--workspace", workspace.folder, "--format", "csv")
    assert "F20.0" in run_cli(*flags).stdout
    groups = run_cli(*flags, "--hide-below", 5).frame()["group"].unique().tolist()
    assert len(groups) == 4 and groups[-1] == "Other" and "F20.0" not in groups


def test_a_viewer_is_not_given_the_rate_of_a_few_recent_absences(make_registry):
    workers = [{"worker": n, "hired": "2020-01-01"} for n in (*range(160), 999)]
    rows = [*crowd(0), absence(999, 600, 3, "F20.0", "A")]
    registry = make_registry(rows, workers, coverage=("2024-01-01", "2025-12-31"))
    assert "absence rate was" in Written("explore", registry).text
    assert "absence rate was" not in Written("explore", registry, audience=VIEWER).text
