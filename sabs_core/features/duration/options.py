"""What can be chosen for the duration models, and the terms on which they were fitted."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.regression.age_bands import check_bands
from sabs_core.features.regression.options import (
    AUTOMATIC,
    MOST_USUAL_LEVELS,
    RegressionOptions,
    Terms,
    model_list,
)
from sabs_core.language import msg
from sabs_core.present.options import Choice, Choices, Number, Toggle, Typed, option
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.duration.diagnostics import Verdict
from sabs_core.survival.duration.fitting import MODELS, Method
from sabs_core.survival.duration.piecewise import Cuts

YARDSTICK = "cfm"
MODEL_NAMES = {
    "cfm": msg("Main model (CFM)"),
    "cfpm": msg("Approximation (CFPM)"),
    "cm": msg("Order only (CM)"),
    "cpm": msg("Order only, approximate (CPM)"),
    "fm": msg("Frailty only (FM)"),
    "fpm": msg("Frailty only, approximate (FPM)"),
}
AS_PUBLISHED = (90, 1)
"""The 2013 paper's `cuts` and `last_day`."""
MOST_EPISODES_CHECKED = 300_000

_TIES = {"efron": msg("Efron's method"), "breslow": msg("Breslow's method")}
_LAST_DAY = {0.5: msg("Half a day"), 1.0: msg("A whole day")}


def usual_covariates(selection: ResolvedSelection) -> tuple[str, ...]:
    """The paper's, where the data have them in few enough levels."""
    registry = selection.registry
    known = [f.name for f in registry.fields() if len(registry.used_codes(f)) <= MOST_USUAL_LEVELS]
    return tuple(name for name in ("sex", "age", "sector", "region") if name in known)


def level_numbers(field: Field) -> np.ndarray | None:
    """A kept column's levels as numbers, nan for "Not known"; None unless they all are numbers."""
    if not field.is_kept:
        return None
    values = pd.to_numeric(pd.Series(field.levels), errors="coerce").to_numpy(dtype=float)
    return values if np.isfinite(values[1:]).all() else None


def parse_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError("'{text}' is not a number. Write it as 0.5.", text=text) from None


def _parse_cuts(text: str) -> Cuts:
    """Blank or `auto`, a width such as `30`, or days such as `7,30,90`."""
    if text.lower() in ("", "auto"):
        return "auto"
    with suppress(ValueError):
        return tuple(float(day) for day in text.split(",") if day.strip()) if "," in text else float(text)
    raise InputError("'{text}' gives no time intervals. Write a width (30) or days (7, 30, 90).", text=text)


def _covariates(selection: ResolvedSelection) -> dict[str, str]:
    return {field.name: field.label for field in selection.registry.fields() if field.name != "end_reason"}


def _numbers(selection: ResolvedSelection) -> dict[str, str]:
    fields = selection.registry.fields()
    return {f.name: f.label for f in fields if f.name == "age" or level_numbers(f) is not None}


@dataclass(frozen=True)
class DurationOptions(RegressionOptions):
    covariates: tuple[str, ...] | None = option(
        None,
        Choices(_covariates, "FIELDS"),
        msg("Compare by"),
        msg("Any fields or kept columns. By default sex, age, sector and region."),
        on_page=usual_covariates,
        placeholder=msg("Choose characteristics"),
    )
    models: tuple[str, ...] = option(
        ("cfpm", "cfm"),
        model_list(MODELS),
        msg("Models"),
        msg("Any of cfpm,cfm,cpm,cm,fpm,fm; or all. By default cfpm,cfm."),
        parameter=None,
    )
    all_models: bool = option(False, Toggle(), msg("All six models"), flag=None)
    numeric: tuple[str, ...] = option(
        (),
        Choices(_numbers, "FIELDS"),
        msg("Use as a number"),
        msg("One hazard ratio for each extra 1 (a year of age, say), in place of one for each group."),
        placeholder=msg("None: compare groups"),
    )
    like_with_like: bool = option(
        False,
        Toggle(),
        msg("Like with like"),
        msg(
            "Compares only absences in the same chapter of diagnoses. Without it, as in the 2013 paper, "
            "a group with more long illnesses and fewer colds seems to return more slowly."
        ),
        on_page=True,
    )
    max_order: int = option(
        5, Number(1, 50), msg("Count episode order up to"), msg("Later episodes are grouped with this one.")
    )
    ties: str = option(
        "efron",
        Choice(_TIES),
        msg("Returns on the same day (Cox models)"),
        msg("Breslow's method understates differences when many absences are short."),
    )
    theta: float | None = option(
        None, Typed(parse_number, "NUMBER"), msg("Hold the frailty variance at this value"), parameter=None
    )
    cuts: str = option(
        "",
        Typed(str.strip),
        msg("Time intervals (Poisson models)"),
        msg("A width such as 30, or the days on which they end, such as 7,30,90. A lone day needs a comma."),
        placeholder=AUTOMATIC,
    )
    last_day: float | None = option(
        None,
        Choice(lambda _: _LAST_DAY, "SHARE"),
        msg("At risk on the day of return"),
        msg("The default, 0.5 of the day, keeps the Poisson models closest to the Cox models."),
        on_page=0.5,
    )
    as_published: bool = option(
        False,
        Toggle(),
        msg("As published"),
        msg(
            "The 2013 paper's Poisson models, in place of any other choice: 90-day intervals, and a whole "
            "day at risk on the day of return. They are less accurate for short absences."
        ),
    )

    @property
    def method(self) -> Method:
        intervals = AS_PUBLISHED if self.as_published else (_parse_cuts(self.cuts), self.last_day)
        return Method(self.ties, self.theta, *intervals)

    @property
    def levelled(self) -> tuple[str, ...]:
        return tuple(name for name in super().levelled if name not in self.numeric)

    def bands(self, registry: Registry) -> tuple[str, ...]:
        """By default, a file that came in bands keeps its own, unless they overlap."""
        imported = registry.contents.imported_bands["episodes"]
        if len(imported) and not self.age_bands:
            with suppress(InputError):
                return check_bands([registry.field("age").levels[code] for code in imported])
        return super().bands(registry)


class Diagnoses(Enum):
    """How a model treats the differences in length between illnesses."""

    NOT_MIXED = auto()
    """One chapter is selected, a covariate tells the chapters apart, or the data have none."""
    LIKE_WITH_LIKE = auto()
    MIXED = auto()


@dataclass(frozen=True)
class DurationTerms(Terms):
    max_order: int
    """The highest with a baseline of its own in the lead model."""
    horizon: int
    """The days of each absence that a mean counts."""
    last_start: date | None
    """Where the selection was cut short, in an extract of closed absences only."""
    diagnoses: Diagnoses
    verdict: Verdict | None
    """None where no model with a frailty was asked for."""
    order_matters: bool
    """Tested only where the CFM, CM and FM were all asked for."""
