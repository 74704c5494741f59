"""Whether workers differ, allowing for all that the data know, whichever covariates the user compares."""

import numpy as np
import pandas as pd

from sabs_core.features.duration.analysis_sample import Loaded
from sabs_core.features.duration.query import duration_rows, followed_from_hire
from sabs_core.registry.episodes import Rows
from sabs_core.registry.fields import Field
from sabs_core.survival.design import Covariate, build_design
from sabs_core.survival.duration.heterogeneity import Verdict, judge_heterogeneity
from sabs_core.survival.duration.sample import Sample

_MOST_EPISODES = 40_000
_HIGHEST_ORDER = 12
_FEWEST_IN_A_DIAGNOSIS = 30
_FEWEST_RETURNS_IN_A_LEVEL = 10
_MOST_LEVELS, _MOST_TERMS = 60, 150


def do_workers_differ(loaded: Loaded, fewest_workers: int) -> Verdict:
    """In a large selection, judged on a fixed random sample of workers."""
    registry, one_in = loaded.selection.registry, -(-len(loaded.sample.stop) // _MOST_EPISODES)
    traits = sorted(registry.worker_fields(), key=lambda field: field not in loaded.fields)
    illness = [registry.field("diagnosis"), registry.field("chapter")]
    rows = duration_rows(loaded.selection, [*traits, *illness], one_in)
    if not rows["returned"].any():
        return Verdict.TOO_FEW
    sample = Sample(
        build_design(_covariates(rows, traits), len(rows["days"]), {}),
        start=rows["entry"].astype(float) if rows["entry"].any() else None,
        stop=rows["days"].astype(float),
        event=rows["returned"],
        worker=pd.factorize(rows["person"])[0],
        order=np.minimum(rows["episode_order"], _HIGHEST_ORDER).astype(np.int64),
        notes=(),
        kind=_kinds(rows),
    )
    from_hire = np.isin(rows["person"], followed_from_hire(registry, one_in))
    return judge_heterogeneity(sample, from_hire, fewest_workers)


def _kinds(rows: Rows) -> np.ndarray:
    """The diagnosis, or its chapter where it is rare."""
    is_common = np.bincount(rows["diagnosis"])[rows["diagnosis"]] >= _FEWEST_IN_A_DIAGNOSIS
    return pd.factorize(np.where(is_common, rows["diagnosis"], -1 - rows["chapter"]))[0]


def _covariates(rows: Rows, traits: list[Field]) -> list[Covariate]:
    """The year and as many of the workers' traits as can be afforded. Thin levels join the largest."""
    covariates, terms = [], 0
    for column in ["year", *(field.column for field in traits)]:
        codes = pd.factorize(rows[column])[0]
        returns = np.bincount(codes, rows["returned"])
        largest = np.argsort(-returns, kind="stable")[:_MOST_LEVELS]
        largest = largest[returns[largest] >= _FEWEST_RETURNS_IN_A_LEVEL]
        level = np.zeros(len(returns), dtype=np.int64)
        level[largest] = np.arange(len(largest))
        if len(largest) > 1 and (terms := terms + len(largest)) <= _MOST_TERMS:
            covariates.append(Covariate(column, level[codes], np.arange(len(largest)), is_numeric=False))
    return covariates
