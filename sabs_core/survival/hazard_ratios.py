"""The table of hazard ratios that every regression returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from sabs_core.surveillance.lengths import Z_95
from sabs_core.survival.design import Term

_LARGEST_EXPONENT = 700.0
# Spelt "str", pandas 2 would turn a missing level into the word None.
_TEXT = pd.StringDtype(na_value=np.nan)


def hazard_ratio_table(
    terms: Sequence[Term],
    coef: np.ndarray,
    se: np.ndarray,
    se_fixed_theta: np.ndarray,
    quantile: float | np.ndarray = Z_95,
) -> pd.DataFrame:
    """Return one row a term. The interval is `coef` ± `quantile` × `se`; the p-value is the normal one."""
    hr, lower, upper = np.exp(
        np.minimum([coef, coef - quantile * se, coef + quantile * se], _LARGEST_EXPONENT)
    )
    return pd.DataFrame(
        {
            "term": pd.array([term.name for term in terms], dtype=_TEXT),
            "coef": coef,
            "se": se,
            "se_fixed_theta": se_fixed_theta,
            "hr": hr,
            "lower": lower,
            "upper": upper,
            "covariate": pd.array([term.covariate for term in terms], dtype=_TEXT),
            "level": pd.array([term.level for term in terms], dtype=_TEXT),
            "reference": pd.array([term.reference for term in terms], dtype=_TEXT),
            "p_value": 2 * special.ndtr(-np.abs(coef) / se),
        }
    )
