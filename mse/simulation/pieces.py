"""The trajectories of a range of replicates, from the whole blocks that cover it."""

import collections
import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from mse.simulation.loop import simulate_stocks, unfished_ssb
from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from procedures.running.configured import Procedure

Columns = dict[str, np.ndarray]


def trajectories(
    stocks: Scenario | Mixture,
    procedures: Mapping[str, Procedure],
    seed: int,
    replicates: range,
    wanted: Collection[str] = (),
) -> Iterator[tuple[str, range, Columns]]:
    """Each procedure's label, `replicates`, and columns `(year, replicate)`, stock after stock.

    A procedure is always called on whole blocks of its own size, aligned to the replicate number,
    as NumPy's sums can differ in their last bits with the shape of an array.
    """
    mixture = Mixture.of_one(stocks) if isinstance(stocks, Scenario) else stocks
    blocks: dict[tuple[str, str], list[Columns]] = collections.defaultdict(list)
    for size in {procedure.block for procedure in procedures.values()}:
        group = {label: each for label, each in procedures.items() if each.block == size}
        for start in range(replicates.start // size * size, replicates.stop, size):
            records = simulate_stocks(mixture, group, Draws(seed, start, size))
            kept = slice(max(replicates.start - start, 0), replicates.stop - start)
            for (stock, record), (lane, label) in itertools.product(
                records.items(), enumerate(group)
            ):
                blocks[stock, label].append({k: v[:, kept] for k, v in record.of(lane).items()})
    for stock, scenario in mixture.stocks.items():
        draws = mixture.draws_of(stock, Draws(seed, replicates.start, len(replicates)))
        shared = {"ssb_unfished": unfished_ssb(scenario, draws)} if "ssb_unfished" in wanted else {}
        for label in procedures:
            columns = _joined(blocks[stock, label]) | shared
            if "estimated_f" in columns and "lagged_f" in wanted:
                columns["lagged_f"] = _lagged_f(scenario, draws, columns)
            yield label, replicates, columns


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
