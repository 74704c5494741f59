"""Synthetic episodes with known hazard ratios, shaped like the data of Torá-Rocamora and others (2013)."""

import numpy as np
import pandas as pd

# The CFM column of the paper's tables 1 and 2. The first level of each covariate is its reference.
MENTAL = {
    "sex": [1, 0.92],
    "age": [1, 0.85, 0.78, 0.66],
    "region": [1, 1.05, 1.07, 1.08, 1.01, 1.05, 0.97],
    "sector": [1, 1.03, 1.01, 0.89, 0.89, 0.92, 0.93, 0.91, 0.96, 0.94, 0.73],
    "regime": [1, 0.71],
    "entity": [1, 1.12],
}
NEOPLASMS = {
    "sex": [1, 0.91],
    "age": [1, 0.76, 0.53, 0.29],
    "region": [1, 1.09, 1.22, 1.17, 0.86, 0.95, 0.84],
    "sector": [1, 0.68, 0.55, 0.59, 0.53, 0.68, 0.59, 0.59, 0.61, 0.49, 0.28],
    "regime": [1, 0.71],
    "entity": [1, 1.05],
}
COVARIATES = list(MENTAL)
LONGEST_ABSENCE = 545


def true_hazard_ratios(effects: dict[str, list[float]]) -> np.ndarray:
    """In the order of the fitted terms."""
    return np.concatenate([ratios[1:] for ratios in effects.values()])


def simulate_episodes(
    episodes: int,
    seed: int,
    theta: float = 0.5,
    median_days: float = 36,
    repeat_share: float = 0.107,
    effects: dict[str, list[float]] = MENTAL,
    order_effect: float = 0.85,
) -> pd.DataFrame:
    """Whole-day durations from a baseline hazard that rises and then falls, times a gamma frailty.

    Each later episode has `order_effect` times the hazard of the one before, up to the fifth.
    """
    random = np.random.default_rng(seed)
    is_first = np.r_[True, random.random(episodes - 1) >= repeat_share]
    worker = np.cumsum(is_first) - 1
    order = np.arange(episodes) - np.flatnonzero(is_first)[worker] + 1
    workers = worker[-1] + 1
    frame = pd.DataFrame({"worker": worker, "order": order})
    risk = (random.gamma(1 / theta, theta, workers) if theta else np.ones(workers))[worker]
    risk *= order_effect ** (np.minimum(order, 5) - 1)
    for name, ratios in effects.items():
        level = random.integers(len(ratios), size=workers)[worker]
        frame[name] = pd.array([f"{name}{code:02}" for code in range(len(ratios))], dtype="str").take(level)
        risk *= (np.array(ratios) / np.exp(np.log(ratios).mean()))[level]

    # The cumulative baseline hazard is 3 log(1 + (t / scale)^1.3).
    time = np.expm1(np.minimum(random.exponential(size=episodes) / (3 * risk), 50)) ** (1 / 1.3)
    days = np.ceil(time * (median_days - 0.5) / np.median(time))
    frame["days"] = np.clip(days, 1, LONGEST_ABSENCE).astype(np.int64)
    frame["returned"] = (days <= LONGEST_ABSENCE).astype(np.int64)
    return frame
