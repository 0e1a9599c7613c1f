"""Ageing, change of group and movement, as one sparse map from cells to cells for each season.

    N_c (next season) = sum over links l into c of share_l * survivors_(source of l)

After the last season a link leads to the next age, and from a plus group back into itself. So in a
simple stock N_(a+1) = survivors_a, and the plus group A has survivors_(A-1) + survivors_A. No link
leads to the first age, which the next recruits fill. `stock/cycle.py` has the same step in NumPy,
for the history, reference points and forecasts.
"""

from typing import NamedTuple

from mse_base.arrays import Floats2, Ints1
from mse_base.kernels.compiled import inline
from mse_base.kernels.pack_arrays import Packs, read, write
from mse_base.kernels.packs import filled


class CellMap(NamedTuple):
    """The links into cell c are those from `first_link[c]` to the next cell's."""

    first_link: Ints1
    source: Ints1
    share: Floats2  # (link, replicate)


@inline
def age_and_move(survivors: Packs, onward: CellMap, numbers: Floats2, start: int) -> None:
    for cell in range(len(survivors)):
        arrivals = filled(0.0)
        for link in range(onward.first_link[cell], onward.first_link[cell + 1]):
            arrivals += read(onward.share, link, start) * survivors[onward.source[link]]
        write(arrivals, numbers, cell, start)
