"""How much of the change in a product is due to each of its factors.

Das Gupta P (1993). Standardization and Decomposition of Rates: A User's Manual. US Bureau of the Census,
Current Population Reports P23-186.
"""

from collections.abc import Sequence
from itertools import permutations
from math import prod


def effects(before: Sequence[float], after: Sequence[float]) -> list[float]:
    """Return each factor's effect, averaged over every order of changing them. They add up to the whole."""
    orders = list(permutations(range(len(before))))
    found = [0.0] * len(before)
    for order in orders:
        factors = list(before)
        for changed in order:
            so_far = prod(factors)
            factors[changed] = after[changed]
            found[changed] += prod(factors) - so_far
    return [float(total / len(orders)) for total in found]
