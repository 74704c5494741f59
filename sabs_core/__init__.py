"""Sickness absence surveillance: the statistics behind the dashboard, for use in scripts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sabs_core.errors import SabsError as SabsError
    from sabs_core.ingest.recipe import Recipe as Recipe
    from sabs_core.registry.imports.importing import import_files as import_files
    from sabs_core.registry.workspace import Workspace as Workspace
    from sabs_core.simulate.cohort import simulate_cohort as simulate_cohort
    from sabs_core.simulate.presets import PRESETS as PRESETS
    from sabs_core.surveillance.eei import eei as eei
    from sabs_core.surveillance.farrington import farrington as farrington
    from sabs_core.surveillance.forecasting.frames import forecast_off_work as forecast_off_work
    from sabs_core.surveillance.forecasting.frames import nowcast as nowcast
    from sabs_core.surveillance.forecasting.intensity import epidemic_levels as epidemic_levels
    from sabs_core.survival.duration.fitting import fit as fit
    from sabs_core.survival.hazards.families import Distribution as Distribution
    from sabs_core.survival.hazards.selection import select_hazard as select_hazard
    from sabs_core.survival.history.fitting import fit_unknown_history as fit_unknown_history

# Resolved on first use, so that the command line starts without loading SciPy.
_HOMES = {
    "Distribution": "survival.hazards.families",
    "PRESETS": "simulate.presets",
    "Recipe": "ingest.recipe",
    "SabsError": "errors",
    "Workspace": "registry.workspace",
    "eei": "surveillance.eei",
    "farrington": "surveillance.farrington",
    "fit": "survival.duration.fitting",
    "fit_unknown_history": "survival.history.fitting",
    "import_files": "registry.imports.importing",
    "select_hazard": "survival.hazards.selection",
    "simulate_cohort": "simulate.cohort",
    "nowcast": "surveillance.forecasting.frames",
    "forecast_off_work": "surveillance.forecasting.frames",
    "epidemic_levels": "surveillance.forecasting.intensity",
}

__all__ = list(_HOMES)


def _public(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


# Hidden from type checkers, so that they see the imports above and report a misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _public


def __dir__() -> list[str]:
    return __all__
