"""The trajectories of a range of replicates, from the blocks that cover it."""

import collections
import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from mse.simulation.loop import simulate_stocks, unfished_ssb
from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from mse_base.products import GRAIN
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from procedures.rule import LARGEST_BLOCK
from procedures.running.configured import Procedure

Columns = dict[str, np.ndarray]
# The stock's name or "", a procedure's label, its replicates, and its columns `(year, replicate)`.
Piece = tuple[str, str, range, Columns]

# A year's Python takes as long for few replicates as for many, so blocks are joined: up to so many,
# and while procedures x replicates x (years + cells) stays small enough for memory and the caches.
_MOST_JOINED = 4
_MOST_VALUES = 500_000


def pieces_of(
    mixture: Mixture,
    procedures: Mapping[str, Procedure],
    seed: int,
    replicates: range,
    wanted: Collection[str] = (),
) -> Iterator[Piece]:
    """For each thousand of `replicates` in turn, each stock's, and of those each procedure's."""
    for batch in _cut(replicates, LARGEST_BLOCK * _blocks_at_once(mixture, procedures)):
        yield from _pieces(mixture, procedures, seed, batch, wanted)


def _blocks_at_once(mixture: Mixture, procedures: Mapping[str, Procedure]) -> int:
    if not all(
        _takes_any_block(each) and each.needs <= {"shortcut"} for each in procedures.values()
    ):
        return 1
    values = sum(
        len(each.years) + each.dynamics.states[0, ..., 0].size for each in mixture.stocks.values()
    )
    return min(max(_MOST_VALUES // (len(procedures) * LARGEST_BLOCK * values), 1), _MOST_JOINED)


def _takes_any_block(procedure: Procedure) -> bool:
    """The built-in rules are tested to give the same bits in a block of any number of grains.

    A plugin's random numbers, and the last bits of its sums, may change with the block's size.
    """
    return procedure.built_in and procedure.block == LARGEST_BLOCK


def _cut(replicates: range, size: int) -> Iterator[range]:
    """Into ranges of at most `size`, which is whole thousands, each ending on a thousand."""
    for edge in range(replicates.start - replicates.start % LARGEST_BLOCK, replicates.stop, size):
        yield range(max(edge, replicates.start), min(edge + size, replicates.stop))


def _blocks(procedures: Collection[Procedure], size: int, replicates: range) -> list[range]:
    """Whole blocks of the procedures' own `size`, or one that just covers the `replicates`."""
    if all(map(_takes_any_block, procedures)):
        return [range(replicates.start // GRAIN * GRAIN, -(-replicates.stop // GRAIN) * GRAIN)]
    starts = range(replicates.start // size * size, replicates.stop, size)
    return [range(start, start + size) for start in starts]


def _pieces(
    mixture: Mixture,
    procedures: Mapping[str, Procedure],
    seed: int,
    batch: range,
    wanted: Collection[str],
) -> Iterator[Piece]:
    simulated: dict[tuple[str, str], list[tuple[int, Columns]]] = collections.defaultdict(list)
    for size in {procedure.block for procedure in procedures.values()}:
        group = {label: each for label, each in procedures.items() if each.block == size}
        for block in _blocks(group.values(), size, batch):
            records = simulate_stocks(mixture, group, Draws(seed, block.start, len(block)))
            for stock, (lane, label) in itertools.product(records, enumerate(group)):
                simulated[stock, label].append((block.start, records[stock].of(lane)))
    for replicates, stock in itertools.product(_cut(batch, LARGEST_BLOCK), mixture.stocks):
        scenario = mixture.stocks[stock]
        draws = mixture.draws_of(stock, Draws(seed, replicates.start, len(replicates)))
        shared = {"ssb_unfished": unfished_ssb(scenario, draws)} if "ssb_unfished" in wanted else {}
        for label in procedures:
            columns = _joined([_within(replicates, *each) for each in simulated[stock, label]])
            if "estimated_f" in columns and "lagged_f" in wanted:
                columns["lagged_f"] = _lagged_f(scenario, draws, columns)
            yield stock, label, replicates, columns | shared


def _within(replicates: range, start: int, block: Columns) -> Columns:
    kept = slice(max(replicates.start - start, 0), replicates.stop - start)
    return {name: np.ascontiguousarray(values[:, kept]) for name, values in block.items()}


def _joined(blocks: list[Columns]) -> Columns:
    if len(blocks) == 1:
        return blocks[0]
    names = {name: None for block in blocks for name in block}
    absent = [np.full_like(block["f"], np.nan) for block in blocks]
    pairs = list(zip(blocks, absent, strict=True))
    return {name: np.hstack([block.get(name, nan) for block, nan in pairs]) for name in names}


def _lagged_f(scenario: Scenario, draws: Draws, columns: Columns) -> Floats:
    """The true F of the year that each estimate of F is about."""
    past, years = (
        scenario.dynamics.f[:, draws.members(scenario.members)],
        columns["estimated_f_year"],
    )
    rows = years - (scenario.years.start - len(past))
    known = rows >= 0
    f = np.take_along_axis(
        np.vstack([past, columns[scenario.f_column]]), np.where(known, rows, 0).astype(int), 0
    )
    return np.where(known, f, np.nan)
