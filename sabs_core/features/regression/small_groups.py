"""Small groups leave a model before it is fitted, so that no estimate, note or error can name them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

_ROUNDED_TO = 10


def in_large_groups(
    person: np.ndarray, counts: np.ndarray, levels: Sequence[np.ndarray], smallest: int
) -> np.ndarray:
    """The rows whose every level has `smallest` workers with a row that `counts`, among those same rows.

    `levels` has each covariate's codes. Pooling would not do: a pool shows that someone is in it.
    """
    kept, size = np.ones(len(person), dtype=bool), -1
    while size != (size := int(kept.sum())):
        for codes in levels or [np.zeros(len(person), dtype=np.int8)]:
            rows, width = kept & counts, int(codes.max(initial=0)) + 1
            pairs = pd.unique(person[rows].astype(np.int64) * width + codes[rows])
            kept &= (np.bincount(pairs % width, minlength=width) >= smallest)[codes]
    return kept


def rounded(counts: Any) -> Any:
    """Up to the next ten. Exact counts, taken from the selection's total, would give those left out."""
    return -(-counts // _ROUNDED_TO) * _ROUNDED_TO
