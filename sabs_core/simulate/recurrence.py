"""The process behind every simulation: wait, fall ill, return, wait again."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sabs_core.errors import InputError
from sabs_core.survival.hazards.families import Distribution

MOST_EPISODES = 20_000

Absence = Callable[[np.ndarray, int, np.ndarray], np.ndarray]
"""Days off, given the workers who fall ill, their number of previous episodes and the times."""


class Waits(NamedTuple):
    """One entry for each wait at work. A worker's waits are in order, but not next to each other."""

    worker: np.ndarray
    previous: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    event: np.ndarray
    days_off: np.ndarray


def for_episode(distributions: Sequence[Distribution], previous: int) -> Distribution:
    """The last distribution serves every later episode."""
    return distributions[min(previous, len(distributions) - 1)]


def simulate_waits(
    random: np.random.Generator,
    episodes: Sequence[Distribution],
    origin: np.ndarray,
    end: np.ndarray,
    *,
    hazard_ratio: np.ndarray,
    time_ratio: np.ndarray | None = None,
    censoring: Sequence[Distribution] = (),
    absence: Absence | None = None,
) -> Waits:
    """Follow all workers together, an episode at a time. Nobody is censored before time zero."""
    rounds = []
    worker, start = np.arange(len(origin)), origin
    for previous in range(MOST_EPISODES):
        with np.errstate(divide="ignore", over="ignore"):
            level = random.standard_exponential(len(worker)) / hazard_ratio[worker]
        wait = for_episode(episodes, previous).time_at(level)
        if time_ratio is not None:
            wait *= time_ratio[worker]
        last = end[worker]
        if censoring:
            stay = for_episode(censoring, previous).time_at(random.standard_exponential(len(worker)))
            last = np.minimum(last, np.maximum(start, 0) + stay)
        # A wait too short to change a float must still move the clock.
        onset = np.maximum(start + wait, np.nextafter(start, np.inf))
        event = onset < last
        days_off = np.zeros(len(worker))
        if absence:
            days_off[event] = absence(worker[event], previous, onset[event])
        stop = np.minimum(onset, last)
        rounds.append((worker, np.full(len(worker), previous), start, stop, event, days_off))
        back = stop + days_off
        goes_on = event & (back < end[worker])
        worker, start = worker[goes_on], back[goes_on]
        if not len(worker):
            return Waits(*map(np.concatenate, zip(*rounds, strict=True)))
    raise InputError(
        "A simulated worker passed {most:,} episodes. Check that beta0 is in log days, "
        "or choose smaller effects or less frailty.",
        most=MOST_EPISODES,
    )


def gamma_frailty(random: np.random.Generator, variance: float, workers: int) -> np.ndarray:
    """Multipliers of the hazard, with mean 1."""
    return random.gamma(1 / variance, variance, workers) if variance else np.ones(workers)
