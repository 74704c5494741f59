"""Comparing how long absences last for the same diagnoses, which needs no workforce."""

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError
from sabs_core.features.compare import query
from sabs_core.features.compare.analysis_evidence import Evidence
from sabs_core.features.compare.options import LONGEST_COUNTED, Basis
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import diagnosis_levels
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.surveillance.funnel import Rows, length_totals
from sabs_core.surveillance.lengths import KaplanMeier

_FEWEST_IN_A_STRATUM = 20


def by_length(selection: ResolvedSelection, field: Field) -> Evidence:
    registry = selection.registry
    known = [each.name for each in registry.fields() if each != field]
    alike_in: list[str] = [name for name in ("age", "sex") if name in known]
    found = query.lengths(selection, field, alike_in, LONGEST_COUNTED)
    if not len(found["code"]):
        raise EmptySelectionError("Too few of these absences have a known length. Widen the filters.")
    sizes = np.bincount(found["diagnosis"], minlength=len(registry.diagnoses))
    stratum = _strata(registry, sizes)[found["diagnosis"]]
    curves = KaplanMeier.tallied(
        stratum, stratum.max() + 1, found["lasted"], found["ended"], np.ones(len(stratum))
    )
    expected = curves.mean_within(LONGEST_COUNTED)[stratum, found["followed"]]
    # Older workers stay off longer with the same diagnosis.
    kind = found["kind"].astype(np.intp)
    expected *= (np.bincount(kind, found["lasted"]) / np.bincount(kind, expected).clip(min=1))[kind]
    group, worker = found["code"].astype(np.int64), _workers(found["person"], found["code"])
    rows = Rows(group, stratum, worker, len(field.levels))
    group_of = np.full(worker.max() + 1, -1)
    group_of[worker] = group
    return Evidence(
        Basis.LENGTHS,
        {"length": length_totals(rows, found["lasted"], expected)},
        np.full(rows.groups, np.nan),
        np.bincount(group_of[group_of >= 0], minlength=rows.groups),
        ("diagnosis", *alike_in) if "diagnosis" in known else tuple(alike_in),
    )


def _strata(registry: Registry, sizes: np.ndarray) -> np.ndarray:
    """By diagnosis id. Thin categories are merged within their block, then their chapter, then all."""
    levels = diagnosis_levels(registry)
    stratum = "category " + levels["category"]
    for wider in ("block " + levels["block"], "chapter " + levels["chapter"], "all"):
        is_thin = pd.Series(sizes).groupby(stratum).transform("sum") < _FEWEST_IN_A_STRATUM
        stratum = stratum.mask(is_thin, wider)
    return pd.factorize(stratum)[0]


def _workers(person: np.ndarray, code: np.ndarray) -> np.ndarray:
    """A number for each worker within a group. An absence with no worker id is a worker of its own."""
    worker = person.astype(np.int64)
    home = np.zeros(worker.max() + 1, dtype=code.dtype)
    home[worker] = code
    moved = np.flatnonzero((home[worker] != code) & (person > 0))
    worker[moved] = len(home) + pd.factorize(worker[moved] * (int(code.max()) + 1) + code[moved])[0]
    nameless = np.flatnonzero(person == 0)
    worker[nameless] = worker.max() + 1 + np.arange(len(nameless))
    return worker
