"""How often a weekly review of 200 strata raises a false signal, and how often it finds a doubling."""

from datetime import date

import numpy as np

from benchmarks.harness import is_quick
from sabs_core.surveillance.eei import eei
from sabs_core.surveillance.scan import FALSE_DISCOVERY_RATES, scan_week
from sabs_core.surveillance.thresholds import farrington_thresholds, year_lags

FIRST_DAY = date(2019, 1, 7)
STRATA = 200
WEEKS = 265  # Five years and the three weeks before them, then the week under review.


def seasonal_means(random, strata=STRATA, weeks=WEEKS):
    """From 2 to 500 cases a week, with peaks up to five times the troughs and trends of up to 5% a year."""
    years = (np.arange(weeks) - weeks + 1) / 52.18
    level, amplitude, phase, trend = (
        random.uniform(low, high, (strata, 1))
        for low, high in [(np.log(2), np.log(500)), (0.1, 0.8), (0, 1), (-0.05, 0.05)]
    )
    return np.exp(level + amplitude * np.cos(2 * np.pi * (years + phase)) + trend * years)


def noisy(random, means, extra=0.1):
    """Negative binomial, with variance mean + (extra × mean)²."""
    return random.poisson(means * random.gamma(extra**-2, extra**2, np.shape(means))).astype(float)


def scanning(sensitivity, weeks=WEEKS):
    return lambda counts: (
        scan_week(counts[:, -weeks:], weeks - 1, FIRST_DAY, sensitivity=sensitivity).is_signal
    )


def plain_farrington(counts):
    return farrington_thresholds(counts, [WEEKS - 1], FIRST_DAY).alarm[:, 0]


def plain_eei(counts):
    return eei(counts[:, -1], counts[:, -1 - np.array(year_lags(FIRST_DAY, WEEKS - 1, 5))]).lower > 1


RULES = {
    **{f"sabs, {name} sensitivity": scanning(name) for name in FALSE_DISCOVERY_RATES},
    "sabs, normal, two years of history": scanning("normal", 110),
    "sabs, normal, 20 weeks of history (simpler rule)": scanning("normal", 20),
    "Farrington alarm alone": plain_farrington,
    "EEI lower limit above 1": plain_eei,
}


def study(rules, reviews, seed=1):
    """By rule, means over reviews: false signals when all is quiet, and whether there was any; false signals
    beside one doubling, and whether it was found; whether a doubling was found at exactly 50 expected."""
    random = np.random.default_rng(seed)
    totals = {name: np.zeros(5) for name in rules}
    for _ in range(reviews):
        means = seasonal_means(random)
        quiet = noisy(random, means)
        # One doubling at a time is the hardest case: several would lower the bar for each other.
        hit = random.choice(np.flatnonzero(means[:, -1] >= 50))
        doubled, at_fifty = quiet.copy(), quiet.copy()
        doubled[hit, -1] = noisy(random, 2 * means[hit, -1:])[0]
        at_fifty[hit] = noisy(random, means[hit] * np.r_[[50] * (WEEKS - 1), 100] / means[hit, -1])
        for name, rule in rules.items():
            false, found = rule(quiet).sum(), rule(doubled)
            totals[name] += [false, false > 0, found.sum() - found[hit], found[hit], rule(at_fifty)[hit]]
    return {name: total / reviews for name, total in totals.items()}


def main():
    reviews = 20 if is_quick(__doc__) else 500
    print(f"## Signals in {reviews:,} simulated reviews of {STRATA} strata\n")
    print(
        "| rule | false signals, quiet review | quiet reviews with any | false signals beside a doubling ",
        end="",
    )
    print("| doublings found, 50 or more expected | at exactly 50 |\n" + "| --- " * 6 + "|")
    results = study(RULES, reviews)
    for name, (false, any_false, beside, found, at_fifty) in results.items():
        print(f"| {name} | {false:.2f} | {any_false:.0%} | {beside:.2f} | {found:.1%} | {at_fifty:.1%} |")
    false, _, beside, found, _ = results["sabs, normal sensitivity"]
    verdict = "met" if max(false, beside) <= 1 and found >= 0.85 else "**missed**"
    print(f"\nTarget at normal sensitivity, at most 1 false signal a review and 85% found: {verdict}")


if __name__ == "__main__":
    main()
