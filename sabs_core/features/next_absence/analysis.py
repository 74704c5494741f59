"""The hazard of a new absence, by diagnosis and episode number. The figures' times are in months."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.errors import FitError, InputError
from sabs_core.features.next_absence.options import (
    LONGEST_MONTHS,
    MILESTONES,
    MONTH,
    HazardOptions,
    Outcome,
    Terms,
)
from sabs_core.features.next_absence.query import tally_waits
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, part, silent
from sabs_core.registry.diagnoses import ALL_CAUSES, group_label
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.survival.hazards.selection import HazardChoice, select_hazard
from sabs_core.survival.hazards.waits import (
    Waits,
    binned_hazard,
    count_waits,
    cox_snell,
    misfit,
    poisson_rate,
)
from sabs_core.survival.threads import thread_map

USUAL_DIAGNOSES = (ALL_CAUSES, "respiratory", "musculoskeletal", "mental")
MOST_PANELS = 12

# Closer together early on, where the curves bend.
_CURVE_MONTHS = np.r_[0.25:2:0.25, 2:6:0.5, 6:24, 24 : LONGEST_MONTHS + 1 : 3]
_BIN_EDGES = np.round(MONTH * np.r_[1, 2, 3, 6, 9, 12, 18, 24:600:12])


@dataclass(frozen=True)
class Panel:
    choices: tuple[str, ...]
    label: str

    @property
    def name(self) -> str:
        return "+".join(self.choices)


@dataclass(frozen=True)
class Sample:
    panel: Panel
    episode: int
    """The number of the episode waited for."""
    waits: Waits
    figures: dict[str, Any]
    """Its row in the tables that have one for each sample or curve. The rate is per 100 worker-months."""
    choice: HazardChoice | None = None
    """None where there is no curve."""
    points: dict[str, pd.DataFrame] = field(default_factory=dict)
    """A curve's rows in the tables that have several."""


@dataclass(frozen=True)
class Hazards:
    terms: Terms
    samples: tuple[Sample, ...]
    left_out: dict[tuple[Panel, Outcome], int]
    earlier_hires: int
    """Selected workers whose history began before the data did."""

    @property
    def curves(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.choice]


def hazard_curves(
    selection: ResolvedSelection, options: HazardOptions, progress: Progress = silent
) -> Hazards:
    """Tally the waits for each diagnosis and episode number, and fit a curve to each sample large enough."""
    registry, contents = selection.registry, selection.registry.contents
    registry.require("episodes", "worker_ids", purpose=msg("The risk of a next absence"))
    if selection.chosen("end_reason"):
        raise InputError("A wait for an absence has no reason for ending. Remove that filter.")
    if not contents.spells:
        registry.require("durations", purpose=msg("The time from one absence to the next"))
    if options.max_order == 1:
        registry.require("spells", purpose=msg("The risk of a first absence"))
    panels = _panels(selection, options)
    choices = [panel.choices for panel in panels]
    tallying = part(progress, 0, 0.4)
    waits = tally_waits(selection, choices, options.max_order, options.unknown_history, tallying)
    measured, unfitted, samples = waits[waits["outcome"] <= Outcome.EVENT], [], []
    for position, panel in enumerate(panels):
        for episode in range(1 if contents.spells else 2, options.max_order + 1):
            rows = measured[(measured["panel"] == position) & (measured["episode"] == episode)]
            counted = count_waits(rows["days"], rows["outcome"], rows["count"])
            unfitted.append(Sample(panel, episode, counted, _figures(counted)))
    for sample in thread_map(partial(_with_curve, options), unfitted):
        samples.append(sample)
        progress(0.4 + 0.6 * len(samples) / len(unfitted), msg("Fitting the curves"))
    lost = waits.drop(measured.index).groupby(["panel", "outcome"], as_index=False)["count"].sum()
    left_out = {(panels[panel], Outcome(why)): count for panel, why, count in lost.to_numpy().tolist()}
    earlier_hires = max(left_out.pop((panel, Outcome.EARLIER_HIRE), 0) for panel in panels)
    terms = Terms(options, bool(contents.spells), bool(contents.diagnoses))
    return Hazards(terms, tuple(samples), left_out, earlier_hires)


def _panels(selection: ResolvedSelection, options: HazardOptions) -> list[Panel]:
    chosen = tuple(dict.fromkeys(selection.diagnosis))
    if not selection.registry.contents.diagnoses:
        return [Panel(chosen or (ALL_CAUSES,), msg("All absences"))]
    if options.together and chosen:
        return [Panel(chosen, joined(map(group_label, chosen), ", "))]
    if len(chosen) > MOST_PANELS:
        raise InputError("Choose at most {most} diagnoses, or take them together as one.", most=MOST_PANELS)
    # A panel that came and went would tell a viewer whether anyone at all has its diagnosis.
    is_fixed = options.audience.hides_zero
    names = chosen or [
        name for name in USUAL_DIAGNOSES if is_fixed or np.size(diagnosis_ids(selection.registry, (name,)))
    ]
    return [Panel((name,), group_label(name)) for name in names]


def _figures(waits: Waits) -> dict[str, Any]:
    """Over the whole follow-up."""
    months, curve = float(waits.time @ waits.count) / MONTH, waits.curve()
    rate = 100 * poisson_rate(np.array(waits.events), np.array(months or np.nan))
    median = np.array([curve.quantile(0.5), *curve.quantile_interval(0.5)]) / MONTH
    sizes = {"workers": waits.size, "events": waits.events, "censored": waits.size - waits.events}
    rest = {"worker_months": months, "cut_months": np.nan, "fitted": False, "unconverged": False}
    return sizes | rest | _with_limits("rate", rate) | _with_limits("median", median)


def _with_curve(options: HazardOptions, sample: Sample) -> Sample:
    waits = sample.waits
    if waits.size < options.fewest_workers or waits.cut(options.min_at_risk).events < options.fewest_events:
        return sample
    try:
        choice = select_hazard(
            waits.time, waits.event, options.resamples, options.seed, options.min_at_risk, count=waits.count
        )
    except FitError:
        return replace(sample, figures=sample.figures | {"unconverged": True})
    families, gap = choice.table.set_index("family", drop=False), misfit(choice.sample, choice.distribution)
    figures = sample.figures | {name: families.at[choice.family, name] for name in families.columns}
    figures |= {f"share_{family}": share for family, share in families["share"].items()}
    figures |= {"runner_up": choice.runner_up, "near_tie": choice.near_tie, "failed": choice.failed}
    figures |= {"fitted": True, "cut_days": choice.cut, "cut_months": choice.cut / MONTH}
    figures |= {"poor_fit": gap.is_poor, "largest_gap": gap.largest_gap}
    chances = choice.chance(MONTH * np.array(MILESTONES))[["estimate", "lower", "upper"]].to_numpy()
    for months, values in zip(MILESTONES, chances, strict=True):
        figures |= _with_limits(f"within_{months}", values)
        figures[f"observed_{months}"] = 1 - float(choice.sample.curve().at(MONTH * months))
    return replace(sample, figures=figures, choice=choice, points=_points(choice))


def _points(choice: HazardChoice) -> dict[str, pd.DataFrame]:
    def monthly(daily: pd.DataFrame) -> pd.DataFrame:
        return (MONTH * daily[["estimate", "lower", "upper"]]).rename(columns={"estimate": "hazard"})

    cut, bins = choice.cut / MONTH, binned_hazard(choice.sample, _BIN_EDGES)
    months = np.union1d(_CURVE_MONTHS, [min(cut, LONGEST_MONTHS)])
    edges = {"from_month": bins["start"] / MONTH, "to_month": bins["stop"] / MONTH}
    return {
        "curves": monthly(choice.hazard(months * MONTH)).assign(months=months, extrapolated=months > cut),
        "observed": monthly(bins).assign(events=bins["events"], **edges),
        "families": choice.table,
        "residuals": cox_snell(choice.sample, choice.distribution),
    }


def _with_limits(name: str, values: np.ndarray) -> dict[str, float]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values.tolist(), strict=True))
