"""The synthetic registry, simulated and written a batch of workers at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.settings import Period, Settings
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate import demo_truth as truth
from sabs_core.simulate.demo_absences import CODES, Absences, report_days, simulate_absences
from sabs_core.simulate.demo_workers import Hires, department_names, hire_workers

DEFAULT_EPISODES = 160_000
DEFAULT_SEED = 1

_HIRES_A_BATCH = 500_000
_END_REASONS = ("Recovered", "Employment ended", "Permanent disability", None)
# Odd, so that multiplying scatters worker numbers like hashes and keeps them distinct.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


def build_demo(
    workspace: Workspace,
    episodes: int = DEFAULT_EPISODES,
    seed: int = DEFAULT_SEED,
    progress: Progress = silent,
) -> None:
    """Replace the workspace's demo with one of `episodes` episodes, give or take a few dozen."""
    if not 100 <= episodes <= 200_000_000:
        raise InputError("A demo has from 100 to 200,000,000 episodes. Choose within that.")
    if seed < 0:
        raise InputError("The seed must be a whole number, 0 or more.")
    if not all("demo" in version.change for version in workspace.versions()):
        raise InputError(
            "{path} holds imported data. Make the demo in another folder.", path=workspace.folder
        )
    random, departments = np.random.default_rng(seed), department_names(episodes)
    with workspace.write(fresh=True) as draft:
        draft.settings = replace(
            draft.settings,
            synthetic=True,
            coverage=Period(truth.FIRST_DAY, truth.LAST_DAY),
            as_of=truth.LAST_DAY,
            imported_on=truth.LAST_DAY,
            holidays=truth.HOLIDAYS,
        )
        draft.change = {"demo": {"episodes": episodes, "seed": seed}}
        columns = {name: draft.keep(name) for name in truth.KEPT}
        made = numbered = 0
        while made < episodes:
            progress(0.4 * made / episodes, msg("Making up workers and their absences"))
            hires = hire_workers(random, min(_HIRES_A_BATCH, episodes - made + 200), departments)
            absences = simulate_absences(random, hires)
            reported = report_days(random, absences.start)
            absences, reported = absences.take(reported < truth.DAYS), reported[reported < truth.DAYS]
            ends_episode = ~_has_relapse(absences)
            running = made + np.cumsum(np.bincount(absences.worker[ends_episode], minlength=len(hires.hired)))
            taken = min(int(np.searchsorted(running, episodes)) + 1, len(running))
            people, rows = _people(hires, numbered, columns), absences.worker < taken
            draft.append("workers", _spells(hires, people, taken))
            draft.append(
                "certificates",
                _certificates(random, hires, people, absences.take(rows), reported[rows], ends_episode[rows]),
            )
            made, numbered = int(running[taken - 1]), numbered + taken
        progress(0.4, msg("Joining certificates into absences"))
    progress(1, msg("Done"))


def build_demo_if_missing(workspace: Workspace, progress: Progress = silent) -> None:
    with workspace.locked():
        if not workspace.versions():
            build_demo(workspace, progress=progress)


def _has_relapse(absences: Absences) -> np.ndarray:
    """A relapse within days, in the same category, is one that the registry will read as a renewal."""
    category = np.unique([(code or "")[:3] for code in CODES], return_inverse=True)[1]
    series = absences.worker * len(CODES) + category[absences.code]
    order = np.argsort(series, kind="stable")
    is_soon = absences.start[order[1:]] - absences.last_day[order[:-1]] <= Settings.merge_days
    has_relapse = np.zeros(len(order), dtype=bool)
    has_relapse[order[:-1]] = is_soon & (np.diff(series[order]) == 0)
    return has_relapse


def _people(hires: Hires, numbered: int, columns: Mapping[str, str]) -> pa.Table:
    numbers = np.arange(numbered + 1, numbered + len(hires.hired) + 1, dtype=np.uint64)
    traits = {
        columns.get(name, name): _labels(codes, hires.levels[name]) for name, codes in hires.traits.items()
    }
    birth_date = _dates(hires.born, blank=~hires.birth_date_known)
    return pa.table({"worker": numbers * _SCATTER, "birth_date": birth_date, **traits})


def _spells(hires: Hires, people: pa.Table, taken: int) -> pa.Table:
    """The spells of employment of the first `taken` workers: two for those with a break."""
    with_break = np.flatnonzero(hires.rehired[:taken] > hires.away_from[:taken])
    worker = np.r_[with_break, np.arange(taken)]
    hired = np.r_[hires.hired[with_break], hires.rehired[:taken]]
    last_day = np.r_[hires.away_from[with_break] - 1, hires.last_day[:taken]]
    spells = people.take(worker).append_column("hired", _dates(hired))
    spells = spells.append_column("left_on", _dates(last_day, blank=last_day >= truth.DAYS))
    return spells.append_column("fte", pa.array(hires.fte[worker])).filter(hired < truth.DAYS)


def _certificates(
    random: np.random.Generator,
    hires: Hires,
    people: pa.Table,
    whole: Absences,
    reported: np.ndarray,
    ends_episode: np.ndarray,
) -> pa.Table:
    """Some longer absences are split, the second certificate renewing the first. A few are never closed."""
    days = whole.last_day - whole.start + 1
    cut_short = whole.last_day == hires.last_day_of_spell(whole.worker, whole.start)
    reason = np.select([cut_short, days == truth.LONGEST_ABSENCE], [1, 2], 0)
    renewed_on = whole.start + 7
    split = (days > 7) & (reported + 7 < truth.DAYS) & (random.random(len(days)) < truth.SHARE_PROLONGED)
    rows = np.r_[np.flatnonzero(split), np.arange(len(days))]
    start = np.r_[whole.start[split], np.where(split, renewed_on, whole.start)]
    last_day = np.r_[renewed_on[split] - 1, whole.last_day]
    never_closed = ends_episode & (random.random(len(days)) < truth.SHARE_NEVER_CLOSED)
    is_open = (last_day >= truth.DAYS) | np.r_[np.zeros(split.sum(), bool), never_closed]
    reason = np.where(is_open, _END_REASONS.index(None), np.r_[np.zeros(split.sum(), int), reason])
    certificates = people.take(whole.worker[rows])
    for name, values in {
        "start": _dates(start),
        "last_day": _dates(last_day, blank=is_open),
        "reported": _dates(np.r_[reported[split], reported + 7 * split]),
        "is_open": pa.array(is_open),
        "returned": pa.array(reason == 0),
        "end_reason": _labels(reason, _END_REASONS),
        "diagnosis": _labels(whole.code[rows], CODES),
        "coding": _labels(whole.code[rows], [code and "icd10" for code in CODES]),
    }.items():
        certificates = certificates.append_column(name, values)
    return certificates


def _dates(days: np.ndarray, blank: np.ndarray | None = None) -> pa.Array:
    since_1970 = days + (truth.FIRST_DAY - date(1970, 1, 1)).days
    return pa.array(since_1970.astype(np.int32), pa.date32(), mask=blank)


def _labels(positions: np.ndarray, levels: Sequence[str | None]) -> pa.Array:
    blank = np.array([level is None for level in levels])[positions]
    return pa.DictionaryArray.from_arrays(
        positions.astype(np.int16), [level or "" for level in levels], mask=blank
    )
