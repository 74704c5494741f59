import numpy as np
import pytest
from scipy import stats

from benchmarks.signals_study import RULES, study
from sabs_core.surveillance.events import Event, group_signals
from sabs_core.surveillance.scan import Scan, benjamini_hochberg, recent_thresholds, scan_week


def test_few_signals_are_false_and_most_doublings_are_found():
    names = ["sabs, normal sensitivity", "EEI lower limit above 1"]
    ours, plain_eei = study({name: RULES[name] for name in names}, reviews=60).values()
    assert ours[0] <= 1 and ours[2] <= 1 and ours[3] >= 0.85
    assert plain_eei[0] > 3


def test_adjusted_p_values_agree_with_scipy():
    p_values = np.r_[np.random.default_rng(1).random(200) ** 3, 1, 1, 0]
    assert benjamini_hochberg(p_values) == pytest.approx(stats.false_discovery_control(p_values))


def test_the_simpler_rule_by_hand():
    # Mean 10 and variance 300/11 over twelve weeks; the two weeks before the last are skipped.
    counts = np.array([[900] + [5, 15] * 6 + [70, 80, 26]], dtype=float)
    found = recent_thresholds(counts, [5, 15])
    assert np.isnan(found.expected[0, 0])
    assert (found.expected[0, 1], found.dispersion[0, 1]) == pytest.approx((10, 30 / 11))
    assert found.upper[0, 1] == stats.nbinom.ppf(0.99, 10 / (19 / 11), 11 / 30)


def test_each_stratum_gets_the_best_rule_its_history_allows():
    counts = np.full((3, 200), 20.0)
    counts[1, :150], counts[2, :197], counts[:, -1] = np.nan, np.nan, 90
    found = scan_week(counts, 199, None)
    assert found.is_seasonal.tolist() == [True, False, False]
    assert found.is_signal.tolist() == [True, True, False]
    assert np.isnan(found.expected[2])


def test_a_signal_needs_the_minimum_number_of_cases():
    counts = np.zeros((2, 200))
    counts[:, -1] = 5, 8
    assert scan_week(counts, 199, None).is_signal.tolist() == [True, True]
    assert scan_week(counts, 199, None, min_cases=6).is_signal.tolist() == [False, True]


def test_higher_sensitivity_only_adds_signals():
    counts = np.random.default_rng(2).poisson(50, (100, 270)).astype(float)
    counts[:20, -1] = np.arange(66, 86)
    low, normal, high = (
        scan_week(counts, 269, None, sensitivity=s).is_signal for s in ("low", "normal", "high")
    )
    assert (low <= normal).all() and (normal <= high).all()
    assert low.sum() < normal.sum() <= high.sum()


# Groups: everything, respiratory, influenza (inside it), and back pain. Places: everyone, A, B, C.
INSIDE = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 0, 0]], dtype=bool)


def events_with(influenza=(0, 0, 0), other_respiratory=(0, 0, 0), back=(0, 0, 0), rest=(0, 0, 0)):
    """The excess in A, B and C, over 100 expected of each."""

    def grid(flu, other, back, rest):
        by_place = np.array([flu + other + back + rest, flu + other, flu, back], dtype=float)
        return np.c_[by_place.sum(axis=1), by_place]

    expected = grid(*np.full((4, 3), 100))
    observed = expected + grid(*np.array([influenza, other_respiratory, back, rest]))
    strength = (observed - expected) / np.sqrt(expected)
    upper, by_chance = expected + 2.4 * np.sqrt(expected), 500 * stats.norm.sf(strength)
    return group_signals(
        Scan(observed, expected, upper, None, None, by_chance, strength, strength > 3), INSIDE, 0.1
    )


def test_a_wave_is_one_event_led_by_the_narrowest_diagnosis_that_explains_it():
    (event,) = events_with(influenza=(200, 100, 100), other_respiratory=(20, 20, 20))
    assert event.lead == (2, 0)
    assert len(event.others) == 11


def test_a_wider_rise_leads_when_the_narrower_is_only_part_of_it():
    (event,) = events_with(influenza=(40, 40, 40), other_respiratory=(200, 200, 200))
    assert event.lead == (1, 0) and (2, 0) in event.others


def test_unrelated_rises_stay_apart_and_a_local_one_is_named_by_its_place():
    wave, local = events_with(influenza=(200, 200, 200), back=(0, 0, 55))
    assert wave.lead == (2, 0)
    assert local == Event((3, 3), ((3, 0),))


def test_a_rise_in_everything_does_not_swallow_a_diagnosis():
    assert [event.lead for event in events_with(back=(40, 40, 40), rest=(300, 300, 300))] == [(0, 0), (3, 0)]


def test_a_wave_does_not_let_in_a_marginal_signal_elsewhere():
    # 3.1 standard deviations is seen by chance in 0.48 of 500 strata; a second event may have 0.2.
    assert len(events_with(influenza=(200, 200, 200), back=(0, 0, 31))) == 1
    assert len(events_with(influenza=(200, 200, 200), back=(0, 0, 35))) == 2


def test_no_signals_make_no_events():
    assert events_with() == []
