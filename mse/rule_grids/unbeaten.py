"""The rules that no other beats: the Pareto set."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mse.scoring.statistics.metrics import SIGNS
from mse_base.arrays import Bools, Floats


def merits(values: ArrayLike, better: Sequence[str | None]) -> Floats:
    """`(rule, statistic)` turned so that higher is better. A null is worse than any value."""
    signs = np.array([SIGNS[str(each)] for each in better])
    turned = np.asarray(values, dtype=float).reshape(-1, len(better)) * signs
    # The last bits are a solver's rounding, and make no rule better than another.
    fraction, exponent = np.frexp(turned)
    turned = np.ldexp(fraction.round(10), exponent)
    return np.where(np.isnan(turned), -np.inf, turned)


def unbeaten(values: ArrayLike, better: Sequence[str | None]) -> Bools:
    """A rule is beaten by one that is as good on every statistic, and better on one."""
    table = merits(values, better)
    beaten = [((table >= row).all(axis=1) & (table > row).any(axis=1)).any() for row in table]
    return ~np.array(beaten, dtype=bool)
