"""Quantiles by year over any number of replicates, in bounded memory.

Values are rounded to nine significant bits, which moves none by more than 0.2%, and counted. Each
year's values from one power of two to the next share a page of counts, made when it is first used.
"""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

from mse.scoring.tallies import narrowed
from mse_base.arrays import Floats, Floats1, Floats2, Ints, ReadOnly
from mse_base.kernels.compiled import kernel

# A float32 that is not negative orders as the integer with the same 31 bits. The first eight are
# its power of two, and the next eight its place on the page. The last power is NaN's.
_POWERS = _CELLS = 256
_DROPPED = 15
_Counts = Annotated[NDArray[np.int32], 2]


class YearlyCounts:
    """Of values that are not negative. NaN is left out."""

    def __init__(self, years: int) -> None:
        # Page 0 stays empty, and stands for all that are not in use.
        self._pages = np.zeros((years, _POWERS), np.int32)
        self._counts, self._used = np.zeros((1, _CELLS), np.int32), 1

    def add(self, values: Floats, over: Floats) -> None:
        """Count `values`, `(year, replicate)`, divided by one number for each replicate."""
        year = 0
        while year < len(values):
            year, self._used = _count(values, over, self._pages, self._counts, year, self._used)
            self._make_room()

    def merge(self, other: Self) -> None:
        theirs = other._pages > 0
        new = theirs & (self._pages == 0)
        first, self._used = self._used, self._used + int(new.sum())
        self._pages[new] = np.arange(first, self._used)
        self._make_room()
        self._counts[self._pages[theirs]] += other._counts[other._pages[theirs]]

    def __getstate__(self) -> tuple[np.ndarray, np.ndarray]:
        return narrowed(self._pages), narrowed(self._counts[: self._used])

    def __setstate__(self, state: tuple[np.ndarray, np.ndarray]) -> None:
        self._pages, self._counts = (each.astype(np.int32) for each in state)
        self._used = len(self._counts)

    def _make_room(self) -> None:
        if self._used > len(self._counts):
            larger = np.zeros((self._used + 4 * len(self._pages), _CELLS), np.int32)
            larger[: len(self._counts)] = self._counts
            self._counts = larger


def quantiles_of(weighted: Sequence[tuple[YearlyCounts, float]], shares: Sequence[float]) -> Floats:
    """`(share, year)`: the least value with that share of the weight at or below it."""
    used = np.any([each._pages[:, :-1] for each, _ in weighted], axis=0)
    years, powers = np.nonzero(used)
    weights = sum(weight * each._counts[each._pages[years, powers]] for each, weight in weighted)
    below = np.append(0.0, np.cumsum(weights))
    ends = below[np.searchsorted(years, np.arange(len(used) + 1)) * _CELLS]
    totals = np.diff(ends)
    wanted = ends[:-1] + np.multiply.outer(shares, totals * (1 - 1e-9))
    found = np.full(wanted.shape, np.nan)
    pages, cells = np.divmod(np.searchsorted(below, wanted[:, totals > 0]) - 1, _CELLS)
    found[:, totals > 0] = _value_of(powers[pages] * _CELLS + cells)
    return found


def _value_of(cells: Ints) -> NDArray[np.float32]:
    return (cells.astype(np.int32) << _DROPPED).view(np.float32)


@kernel
def _count(
    values: ReadOnly[Floats2], over: Floats1, pages: _Counts, counts: _Counts, year: int, used: int
) -> tuple[int, int]:
    """Go on from `year` until the pages that are `used` outgrow `counts`. Give both anew."""
    cells = np.empty(len(over), np.uint32)
    while year < len(values):
        for i in range(len(cells)):
            value = values[year, i] / over[i]
            value = 1e38 if value > 1e38 else (0.0 if value <= 0 else value)
            cells[i] = (np.float32(value).view(np.uint32) + (1 << _DROPPED - 1)) >> _DROPPED
        for cell in cells:
            if pages[year, np.uint8(cell >> 8)] == 0:
                pages[year, np.uint8(cell >> 8)] = used
                used += 1
        if used > len(counts):
            break
        for cell in cells:
            counts[np.uint32(pages[year, np.uint8(cell >> 8)]), np.uint8(cell)] += 1
        year += 1
    return year, used
