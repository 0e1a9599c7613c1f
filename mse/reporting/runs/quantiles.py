"""Quantiles by year over any number of replicates, in bounded memory.

Values are rounded to nine significant bits, which moves none by more than 0.2%, and counted.
"""

from collections.abc import Sequence

import numpy as np

from mse_base.arrays import Floats

# A float32 that is not negative has 31 bits, and orders as the integer with the same bits.
_DROPPED = 15
_KEPT = 31 - _DROPPED
_MOST_WAITING = 250_000


class YearlyQuantiles:
    """Of values that are not negative. NaN is left out."""

    def __init__(self, years: int) -> None:
        self._starts = np.arange(years + 1, dtype=np.int32) << _KEPT
        self._cells: np.ndarray = np.empty(0, np.int32)
        self._weights: np.ndarray = np.empty(0)
        self._waiting: list[np.ndarray] = []
        self._weight = 1.0

    def add(self, values: Floats, weight: float = 1.0) -> None:
        """`values` are `(year, replicate)`, and each has this `weight`."""
        if weight != self._weight or sum(map(len, self._waiting)) > _MOST_WAITING:
            self._count()
        bits = np.abs(values.clip(0, 1e38)).astype(np.float32).view(np.uint32)
        cells = ((bits + (1 << _DROPPED - 1)) >> _DROPPED).view(np.int32) + self._starts[:-1, None]
        self._waiting.append(cells[~np.isnan(values)])
        self._weight = weight

    def at(self, shares: Sequence[float]) -> Floats:
        """`(share, year)`: the least value with that share of the weight at or below it."""
        self._count()
        result = np.full((len(shares), len(self._starts) - 1), np.nan)
        values = ((self._cells & (1 << _KEPT) - 1) << _DROPPED).view(np.float32)
        ends = np.searchsorted(self._cells, self._starts).tolist()
        for year, rows in enumerate(map(slice, ends, ends[1:])):
            if len(below := self._weights[rows].cumsum()):
                wanted = np.multiply(shares, below[-1] * (1 - 1e-12))
                result[:, year] = values[rows][np.searchsorted(below, wanted)]
        return result

    def _count(self) -> None:
        if not self._waiting:
            return
        cells, counts = np.unique(np.concatenate(self._waiting), return_counts=True)
        weights = counts * self._weight
        if len(self._cells):
            cells, places = np.unique(np.hstack([self._cells, cells]), return_inverse=True)
            weights = np.bincount(places, np.hstack([self._weights, weights])).astype(float)
        self._cells, self._weights, self._waiting = cells, weights, []
