"""What can be chosen for the unknown-history models, and the terms their parts share."""

from dataclasses import dataclass
from enum import Enum

from sabs_core.features.regression.options import MOST_USUAL_LEVELS, RegressionOptions, model_list
from sabs_core.features.unknown_history.query import workers_file_fields
from sabs_core.language import msg
from sabs_core.present.options import Choices, Number, Toggle, option
from sabs_core.registry.selection import ResolvedSelection

MODELS = {
    "shfmi.gt": msg("History imputed, gap time"),
    "shfmi.cp": msg("History imputed, running time"),
    "shfm": msg("History ignored"),
}
"""By key, the least biased first."""
IGNORES_HISTORY = "shfm"
YEAR = 365.25
PRIOR_TERM, PRIOR_YEARS = "prior_decades", 10

_LARGEST = 2**53 - 1  # that a browser holds exactly


class LeftOut(Enum):
    """Why an episode is not counted."""

    NOT_LISTED = msg("Left out, as the worker is not in the workers file")
    NOT_EMPLOYED = msg("Left out, for beginning outside the worker's employment")
    ALREADY_OFF = msg("Left out, for beginning during another absence")


@dataclass(frozen=True)
class Imputed:
    """Among the workers with an unknown history: the mean time before the data and episodes imputed to it."""

    prior_years: float
    episodes: float
    nu: float
    """The imputation model's dispersion."""


def usual_covariates(selection: ResolvedSelection) -> tuple[str, ...]:
    known = [f.name for f in workers_file_fields(selection.registry) if len(f.levels) <= MOST_USUAL_LEVELS]
    return tuple(name for name in ("sex", "age", "sector") if name in known)


@dataclass(frozen=True)
class HistoryOptions(RegressionOptions):
    covariates: tuple[str, ...] | None = option(
        None,
        Choices(lambda chosen: {f.name: f.label for f in workers_file_fields(chosen.registry)}, "FIELDS"),
        msg("Compare by"),
        msg("Anything in the workers file: by default sex, age and sector. Age is that at the start."),
        parameter="compare",
        on_page=usual_covariates,
        placeholder=msg("Choose characteristics"),
    )
    models: tuple[str, ...] = option(
        tuple(MODELS),
        model_list(MODELS),
        msg("Models"),
        msg("Any of shfmi.gt, shfmi.cp and shfm, which ignores history. By default all."),
        parameter=None,
    )
    imputations: int = option(
        5,
        Number(2, 100),
        msg("Imputations"),
        msg("How many times the unknown histories are filled in. More is steadier, and slower."),
    )
    seed: int = option(1, Number(0, _LARGEST), msg("Random seed"), msg("The same seed gives the same draws."))
    frailty: bool = option(
        True,
        Toggle(),
        msg("Allow for frailty"),
        msg("Lets the risk differ between workers for reasons that the two imputed models do not hold."),
    )
    max_previous: int | None = option(
        None,
        Number(1, _LARGEST),
        msg("Count previous absences up to"),
        msg("Workers with this many or more are treated alike. Use it if many have no one to compare with."),
        placeholder=msg("No limit"),
    )
    each_worker: bool = option(False, Toggle(), msg("Show the imputed data for each worker"), flag=None)
