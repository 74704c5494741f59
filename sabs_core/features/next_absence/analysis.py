"""The hazard of a new absence, by diagnosis and episode number."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.errors import FitError, InputError
from sabs_core.features.next_absence import analysis_curves as curves
from sabs_core.features.next_absence.options import HazardOptions, Outcome
from sabs_core.features.next_absence.query import tally_waits
from sabs_core.progress import Progress, part, silent
from sabs_core.registry.diagnoses import ALL_CAUSES, group_label
from sabs_core.registry.employment import share_hired_before_the_data
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.survival.hazards.observed import Misfit, misfit
from sabs_core.survival.hazards.selection import HazardChoice, select_hazard
from sabs_core.survival.hazards.waits import Waits, count_waits
from sabs_core.survival.threads import thread_map

USUAL_DIAGNOSES = (ALL_CAUSES, "respiratory", "musculoskeletal", "mental")
MOST_PANELS = 12


@dataclass(frozen=True)
class Panel:
    choices: tuple[str, ...]
    label: str

    @property
    def name(self) -> str:
        return "+".join(self.choices)


@dataclass(frozen=True)
class WaitGroup:
    panel: Panel
    episode: int
    """The number of the episode waited for."""
    waits: Waits
    figures: dict[str, float]


@dataclass(frozen=True)
class Curve(WaitGroup):
    choice: HazardChoice
    misfit: Misfit
    chances: dict[str, float]
    fitted: pd.DataFrame
    observed: pd.DataFrame
    residuals: pd.DataFrame


@dataclass(frozen=True)
class Hazards:
    options: HazardOptions
    """With `unknown_history` decided."""
    samples: tuple[WaitGroup, ...]
    """A `Curve` where there is enough to fit one."""
    left_out: dict[tuple[Panel, Outcome], int] = field(repr=False)
    earlier_hires: int
    """Selected workers whose history began before the data did."""
    has_workers_file: bool
    has_diagnoses: bool

    @property
    def curves(self) -> list[Curve]:
        return [sample for sample in self.samples if isinstance(sample, Curve)]


def most_histories_are_unknown(registry: Registry, *_: object) -> bool:
    """Of the whole workers file, whatever the selection, so that a filter does not change what is counted."""
    return bool(registry.contents.spells) and share_hired_before_the_data(registry) > 0.5


def hazard_curves(
    selection: ResolvedSelection, options: HazardOptions, progress: Progress = silent
) -> Hazards:
    registry = selection.registry
    registry.require("episodes", "worker_ids", purpose="The risk of a next absence")
    if selection.chosen("end_reason"):
        raise InputError("A wait for an absence has no reason for ending. Remove that filter.")
    has_workers_file = bool(registry.contents.spells)
    if not has_workers_file:
        registry.require("durations", purpose="The time from one absence to the next")
    if options.max_order == 1:
        registry.require("spells", purpose="The risk of a first absence")
    everyone = (
        most_histories_are_unknown(registry) if options.unknown_history is None else options.unknown_history
    )
    options = replace(options, unknown_history=everyone)
    panels = _panels(selection, options)
    choices = [panel.choices for panel in panels]
    waits = tally_waits(selection, choices, options.max_order, everyone, part(progress, 0, 0.4))
    measured = waits[waits["outcome"] <= Outcome.EVENT]
    episodes = range(1 if has_workers_file else 2, options.max_order + 1)
    groups, samples = [], []
    for position, panel in enumerate(panels):
        for episode in episodes:
            rows = measured[(measured["panel"] == position) & (measured["episode"] == episode)]
            counted = count_waits(rows["days"], rows["outcome"], rows["count"])
            groups.append(WaitGroup(panel, episode, counted, curves.sample_figures(counted)))
    for sample in thread_map(partial(_with_curve, options), groups):
        samples.append(sample)
        progress(0.4 + 0.6 * len(samples) / len(groups), f"Resampling: {sample.panel.label}")
    left_out = _left_out(waits, panels)
    earlier_hires = max(left_out.pop((panel, Outcome.EARLIER_HIRE), 0) for panel in panels)
    return Hazards(
        options, tuple(samples), left_out, earlier_hires, has_workers_file, bool(registry.contents.diagnoses)
    )


def _panels(selection: ResolvedSelection, options: HazardOptions) -> list[Panel]:
    chosen = tuple(dict.fromkeys(selection.diagnosis))
    if not selection.registry.contents.diagnoses:
        return [Panel(chosen or (ALL_CAUSES,), "All absences")]
    if options.together and chosen:
        return [Panel(chosen, ", ".join(map(group_label, chosen)))]
    if len(chosen) > MOST_PANELS:
        raise InputError(f"Choose at most {MOST_PANELS} diagnoses, or take them together as one.")
    # A panel that came and went would tell a viewer whether anyone at all has its diagnosis.
    is_fixed = options.audience.hides_zero
    names = chosen or [
        name for name in USUAL_DIAGNOSES if is_fixed or np.size(diagnosis_ids(selection.registry, (name,)))
    ]
    return [Panel((name,), group_label(name)) for name in names]


def _with_curve(options: HazardOptions, sample: WaitGroup) -> WaitGroup:
    waits = sample.waits
    if waits.size < options.fewest_workers or waits.cut(options.min_at_risk).events < options.fewest_events:
        return sample
    try:
        choice = select_hazard(
            waits.time, waits.event, options.resamples, options.seed, options.min_at_risk, count=waits.count
        )
    except FitError:
        return sample
    return Curve(
        **vars(sample),
        choice=choice,
        misfit=misfit(choice.sample, choice.distribution),
        chances=curves.chances(choice),
        fitted=curves.fitted_hazard(choice),
        observed=curves.observed_hazard(choice),
        residuals=curves.residuals(choice),
    )


def _left_out(waits: pd.DataFrame, panels: list[Panel]) -> dict[tuple[Panel, Outcome], int]:
    rows = (
        waits[waits["outcome"] > Outcome.EVENT].groupby(["panel", "outcome"], as_index=False)["count"].sum()
    )
    return {(panels[panel], Outcome(outcome)): count for panel, outcome, count in rows.to_numpy().tolist()}
