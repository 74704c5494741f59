"""A synthetic employer with a known truth, and the untidy extracts that real systems make of it.

Its lengths are Weibull mixtures, so they share no assumption with the log-normal priors of the checks.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.registry.measures import measured
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period

FIRST, LAST = pd.Timestamp("2021-01-04"), pd.Timestamp("2024-12-29")
COVERAGE = (str(FIRST.date()), str(LAST.date()))
SPAN = (LAST - FIRST).days

# Share of absences, and the scale of their lengths in days.
MIX = {"J06.9": (0.36, 4), "A09": (0.14, 2), "M54.5": (0.26, 14), "S93.4": (0.12, 20), "F32.9": (0.11, 70)}
MIX["C50.9"] = (0.01, 250)


def on(days):
    return FIRST + pd.to_timedelta(np.asarray(days), "D")


@dataclass
class Employer:
    absences: pd.DataFrame
    """With their true ends, however late."""
    workers: pd.DataFrame

    def extract(self, blank=0.0, seed=0):
        """Running absences are open, and so is this share of the others."""
        forgotten = np.random.default_rng(seed).random(len(self.absences)) < blank
        ends = self.absences["last_day"]
        return self.absences.assign(last_day=ends.mask(forgotten | (ends > LAST)))

    def planned(self, every=28):
        """A running absence shows the end of its current certificate."""
        start, end = self.absences["start"], self.absences["last_day"]
        paper = start + pd.to_timedelta(((LAST - start).dt.days // every + 1) * every, "D")
        return self.absences.assign(last_day=end.where(end <= LAST, paper))

    def closed(self):
        return self.absences[self.absences["last_day"] <= LAST]

    def renewed(self, recode=0.15, seed=0):
        """A certificate a fortnight, some of them under a neighbouring code."""
        whole = self.absences
        rows = whole.loc[whole.index.repeat((whole["last_day"] - whole["start"]).dt.days // 14 + 1)].copy()
        number = rows.groupby(level=0).cumcount().to_numpy()
        rows["start"] += pd.to_timedelta(14 * number, "D")
        rows["last_day"] = np.minimum(rows["last_day"], rows["start"] + pd.Timedelta(days=13))
        is_recoded = (np.random.default_rng(seed).random(len(rows)) < recode) & (number > 0)
        rows["diagnosis"] = rows["diagnosis"].mask(is_recoded, rows["diagnosis"].str[:3] + ".1")
        return rows[rows["start"] <= LAST].reset_index(drop=True)

    def true_rate(self):
        """Of the last week, counted day by day."""
        absences, workers, lost, employed = self.absences, self.workers, 0, 0
        for day in pd.date_range(end=LAST, periods=7):
            lost += ((absences["start"] <= day) & (absences["last_day"] >= day)).sum()
            employed += ((workers["hired"] <= day) & ~(workers["left_on"] < day)).sum()
        return lost / employed


def employer(posts, seed, mix=MIX, rate=0.9, tenure=8):
    """Each post is refilled when its holder leaves. Absences and time at work alternate."""
    rng = np.random.default_rng(seed)
    hired, left = [-rng.integers(700, 4000, posts)], [np.ceil(rng.exponential(365 * tenure, posts))]
    while len(vacant := left[-1][left[-1] < SPAN] + 1):
        hired.append(vacant)
        left.append(vacant + np.ceil(rng.exponential(365 * tenure, len(vacant))))
    hired, left = np.concatenate(hired), np.concatenate(left)
    risk = rate / 365 * rng.gamma(2, 0.5, len(hired))
    shares, scales = np.array(list(mix.values())).T
    who, clock, parts = np.arange(len(hired)), np.maximum(hired, -700), []
    while len(who):
        start = clock + 4 + np.floor(rng.exponential(1 / risk[who]))
        is_kept = start <= np.minimum(left[who], SPAN)
        who, start = who[is_kept], start[is_kept]
        code = rng.choice(len(mix), len(who), p=shares)
        days = np.ceil(
            scales[code] * rng.weibull(0.9, len(who)) * np.where(rng.random(len(who)) < 0.05, 4, 1)
        )
        clock = np.minimum(start + np.minimum(days, 730) - 1, left[who])
        columns = {"worker": who, "start": on(start), "last_day": on(clock)}
        parts.append(pd.DataFrame(columns | {"diagnosis": np.array(list(mix))[code]}))
    absences = pd.concat(parts).query("start >= @FIRST").reset_index(drop=True)
    leaves = on(np.minimum(left, SPAN)).where(left < SPAN)
    return Employer(
        absences, pd.DataFrame({"worker": range(len(hired)), "hired": on(hired), "left_on": leaves})
    )


def last_weeks_rate(registry):
    week = registry.calendar.week_of(date.fromisoformat(COVERAGE[1]))
    days = Period(registry.calendar.start(week), registry.calendar.end(week))
    return measured(Selection().resolve(registry), ["rate"], [days])["rate"].whole[0, 0]
