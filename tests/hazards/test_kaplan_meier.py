import json
from pathlib import Path

import numpy as np
import pytest

from sabs_core.surveillance.lengths import KaplanMeier

R_ANSWERS = json.loads((Path(__file__).parents[1] / "reference" / "kaplan_meier.json").read_text())


@pytest.mark.parametrize("case", R_ANSWERS)
def test_kaplan_meier_matches_r_survfit(case):
    r = {name: np.array(values, dtype=float) for name, values in R_ANSWERS[case].items()}
    pairs, count = np.unique(np.c_[r["time"], r["event"]], axis=0, return_counts=True)
    curve = KaplanMeier.of(pairs[:, 0], pairs[:, 1], count)
    for name, found in zip(("survival", "lower", "upper"), (curve.survival, *curve.interval()), strict=True):
        np.testing.assert_allclose(found, r[name], atol=1e-10)
    shares = (0.25, 0.5, 0.75)
    np.testing.assert_array_equal([curve.quantile(share) for share in shares], r["quartiles"])
    limits = np.c_[r["quartiles_lower"], r["quartiles_upper"]]
    np.testing.assert_array_equal([curve.quantile_interval(share) for share in shares], limits)


@pytest.mark.parametrize("case", R_ANSWERS)
def test_lengths_for_many_groups_match_r_survfit(case):
    r = {name: np.array(values, dtype=float) for name, values in R_ANSWERS[case].items()}
    times, days = np.unique(r["time"], return_inverse=True)
    lengths = KaplanMeier.tallied(np.ones(len(days), dtype=int), 2, days + 1, r["event"], np.ones(len(days)))
    np.testing.assert_allclose([lengths.at(n + 1)[1] for n in range(len(times))], r["survival"], atol=1e-10)
    in_days = KaplanMeier(times, lengths.seen, lengths.events)
    found = np.array([in_days.quantile(share) for share in (0.25, 0.5, 0.75)])
    np.testing.assert_array_equal(found, np.c_[[np.nan] * 3, r["quartiles"]])
    np.testing.assert_array_equal(in_days.group(1).time, times)
    limits = [in_days.quantile_interval(share) for share in (0.25, 0.5, 0.75)]
    np.testing.assert_array_equal(np.array(limits)[..., 1], np.c_[r["quartiles_lower"], r["quartiles_upper"]])


def test_a_curve_says_nothing_beyond_its_longest_time_unless_nobody_is_left():
    censored, ended = KaplanMeier.of([2, 4], [1, 0]), KaplanMeier.of([2, 4], [1, 1])
    np.testing.assert_array_equal([censored.at(time) for time in (1, 2, 4, 4.5)], [1, 0.5, 0.5, np.nan])
    assert ended.at(4.5) == 0
    np.testing.assert_array_equal(ended.mean_within(5), [0, 1, 2, 2.5, 3, 3])
    assert np.isnan(KaplanMeier.of([], []).quantile(0.5))
