"""How far a procedure's futures go: to the bound on F, and in SSB. Cautions are drawn from it."""

from collections.abc import Mapping
from typing import Any, Self, TypedDict

import numpy as np

from mse.scoring.statistics.reductions import add_to_groups
from mse.scoring.statistics.uncertainty import GROUPS
from mse_base.arrays import Bools, Floats

COLUMNS = frozenset({"ssb", "f", "shortfall", "catch"})
# A solver's last digits neither keep F from its bound nor count as catch forgone.
_ROUNDING = 1e-6


class Reach(TypedDict):
    """`bounded` is the share of replicates that are at the bound on F in each year.

    `highest_ssb` is the mean over replicates in its highest year. Each is 0 if it was not stored.
    """

    bounded: list[float]
    highest_ssb: float


def at_bound(columns: Mapping[str, Any], max_f: float) -> Bools:
    """Where the bound left catch untaken. F cannot say: fleets that are each below the bound may
    add up to more, and one area or season may be at it while the stock's F is far below.

    Only the run of a simple stock can have stored F without those columns, and then F must do.
    """
    if {"shortfall", "catch"} <= columns.keys():
        return np.asarray(columns["shortfall"] > _ROUNDING * columns["catch"])
    if "f" not in columns:
        return np.zeros(next(iter(columns.values())).shape, bool)
    return np.asarray((columns["f"] >= max_f * (1 - _ROUNDING)) & (columns.get("shortfall", 1) > 0))


class ReachTally:
    def __init__(self, years: int) -> None:
        self._replicates = 0
        self._bounded, self._ssb = np.zeros(years, np.int64), np.zeros((1, years, GROUPS))

    def add(self, first: int, held: Bools, ssb: Floats | None) -> None:
        """Add a `(year, replicate)` block that starts at replicate `first`."""
        self._replicates += held.shape[1]
        self._bounded += np.count_nonzero(held, axis=1)
        if ssb is not None:
            add_to_groups(self._ssb, np.array(ssb[None], float, order="C"), first)

    def merge(self, earlier: Self) -> None:
        self._replicates += earlier._replicates
        self._bounded += earlier._bounded
        self._ssb += earlier._ssb

    def reach(self) -> Reach:
        return Reach(
            bounded=(self._bounded / self._replicates).tolist(),
            highest_ssb=float(self._ssb.sum(axis=2).max() / self._replicates),
        )
