"""The demo's workforce. Days are counted from the first day of its data."""

from dataclasses import dataclass

import numpy as np

from sabs_core.simulate import demo_truth as truth
from sabs_core.simulate.recurrence import gamma_frailty


@dataclass(frozen=True)
class Hires:
    """One entry a worker."""

    hired: np.ndarray
    last_day: np.ndarray
    """The last day employed, which may lie beyond the data."""
    away_from: np.ndarray
    rehired: np.ndarray
    """Equal to `away_from` for a worker with no break in employment."""
    born: np.ndarray
    birth_date_known: np.ndarray
    traits: dict[str, np.ndarray]
    """Positions in `levels`."""
    levels: dict[str, list[str | None]]
    fte: np.ndarray
    falling_ill: np.ndarray
    returning: np.ndarray
    """Hazard ratios, frailty included."""

    def has(self, trait: str, level: str) -> np.ndarray:
        return self.traits[trait] == self.levels[trait].index(level)

    def age(self, worker: np.ndarray, day: np.ndarray) -> np.ndarray:
        return (day - self.born[worker]) / truth.YEAR

    def last_day_of_spell(self, worker: np.ndarray, day: np.ndarray) -> np.ndarray:
        """Of the spell that holds `day`. It comes before `day` for someone not employed then."""
        ends = np.where(day < self.rehired[worker], self.away_from[worker] - 1, self.last_day[worker])
        return np.where(day < self.hired[worker], day - 1, ends)


def draw(random: np.random.Generator, weights: list[float], size: int) -> np.ndarray:
    """Positions in `weights`, each as often as its weight says."""
    return random.choice(len(weights), size, p=np.divide(weights, sum(weights))).astype(np.int16)


def hire_workers(random: np.random.Generator, hires: int, departments: list[str]) -> Hires:
    """Those of `hires` who work during the data. Hiring began long ago, so the workforce is steady."""
    hired = random.integers(-int(truth.LONGEST_TENURE), truth.DAYS, hires)
    age = 17 + 47 * random.beta(1.5, 2.3, hires)
    longest = np.minimum(truth.LONGEST_TENURE, (truth.RETIREMENT_AGE - age) * truth.YEAR)
    tenure = np.minimum(truth.TENURE.time_at(random.standard_exponential(hires)), longest).astype(int)
    seen = hired + tenure >= 0
    hired, age, tenure = hired[seen], age[seen], tenure[seen]
    count = len(hired)

    has_break = (random.random(count) < truth.SHARE_WITH_A_BREAK) & (tenure > 2 * truth.YEAR)
    away_from = hired + has_break * (tenure * random.uniform(0.1, 0.5, count)).astype(int)
    falling_ill = gamma_frailty(random, truth.ILLNESS_FRAILTY, count)
    returning = gamma_frailty(random, truth.RETURN_FRAILTY, count)
    traits = {}
    for name, levels in truth.TRAITS.items():
        share, to_return, to_fall_ill = np.array(list(levels.values())).T
        traits[name] = draw(random, list(share), count)
        returning *= to_return[traits[name]]
        # Centred, so that the workforce as a whole stays near the published waiting times.
        falling_ill *= to_fall_ill[traits[name]] / np.average(to_fall_ill, weights=share)
    born = hired - (age * truth.YEAR).astype(int)
    is_woman = traits["sex"] == list(truth.TRAITS["sex"]).index("Female")
    traits["department"] = _assign_departments(random, len(departments), is_woman, born < -40 * truth.YEAR)
    worse = np.array([truth.WORSE_DEPARTMENTS.get(name, 1) for name in departments])[traits["department"]]
    return Hires(
        hired=hired,
        last_day=hired + tenure,
        away_from=away_from,
        rehired=away_from + has_break * random.integers(30, 300, count),
        born=born,
        birth_date_known=random.random(count) >= truth.SHARE_WITHOUT_BIRTH_DATE,
        traits=traits,
        levels={name: list(levels) for name, levels in truth.TRAITS.items()} | {"department": [*departments]},
        fte=np.take(list(truth.SHARE_BY_FTE), draw(random, list(truth.SHARE_BY_FTE.values()), count)),
        falling_ill=falling_ill * worse / worse.mean(),
        returning=returning,
    )


def department_names(episodes: int) -> list[str]:
    """40 for 160,000 episodes and 300 from 3.7 million. Beyond 40, a name comes again with a number."""
    count = int(np.clip(round(40 * (episodes / 160_000) ** 0.642), 8, 300))
    rounds = (divmod(position, len(truth.DEPARTMENTS)) for position in range(count))
    return [truth.DEPARTMENTS[name] + (f" {again + 1}" if again else "") for again, name in rounds]


def _assign_departments(
    random: np.random.Generator, count: int, is_woman: np.ndarray, is_older: np.ndarray
) -> np.ndarray:
    """Each worker's position among `count` departments, of which the first are the largest."""
    position = np.arange(count)
    size = np.geomspace(truth.LARGEST_OVER_SMALLEST_DEPARTMENT, 1, count)
    # Sines spread the departments' leanings evenly, and alike in every batch of workers.
    women, older = 0.5 + 0.35 * np.sin(2.1 * position + 1), 0.5 + 0.3 * np.sin(3.7 * position)
    departments = np.zeros(len(is_woman), np.int16)
    for woman, by_sex in ((True, women), (False, 1 - women)):
        for old, by_age in ((True, older), (False, 1 - older)):
            rows = np.flatnonzero((is_woman == woman) & (is_older == old))
            weights = size * by_sex * by_age
            departments[rows] = random.choice(count, len(rows), p=weights / weights.sum())
    return departments
