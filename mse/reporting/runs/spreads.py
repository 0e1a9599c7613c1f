"""How the replicates of a view are spread in each year, gathered a block at a time."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.reporting.runs.comparison import Entrant, View
from mse.reporting.runs.quantiles import YearlyQuantiles
from mse.reporting.runs.scored_runs import ScoredRun
from mse.scoring.reading import blocks_of
from mse.scoring.tallies import by_replicate
from mse.store.stored import StoredScenario
from mse_base.arrays import Floats

SHARES = 0.025, 0.25, 0.5, 0.75, 0.975
SAMPLED = 80

# A column, and the reference point that it is divided by: a limit, "f_limit", or "" for none.
# The column "f" is the F that a scenario speaks in, which may be Fbar.
Quantity = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Spread:
    """`quantiles` is `(SHARES, year)`. `sample` is `(year, replicate)`, for the first replicates.

    In a reference set, each scenario counts by its weight in both.
    """

    quantiles: Floats
    sample: Floats

    @property
    def median(self) -> Floats:
        return self.quantiles[SHARES.index(0.5)]


def gather(view: View, entrant: Entrant, quantities: Sequence[Quantity]) -> dict[Quantity, Spread]:
    run, years = view.runs[entrant], len(view.scenarios[0].years)
    tallies = {each: YearlyQuantiles(years) for each in quantities}
    sampled: dict[Quantity, list[Floats]] = defaultdict(list)
    order: list[int] = []
    for scenario, places in zip(view.scenarios, _places(view.weights), strict=True):
        weight = view.weights[scenario.name] / run.scores.replicates[scenario.name]
        for block in _blocks(run, scenario, entrant.label, quantities):
            taken = min(len(places), block[quantities[0]].shape[1])
            for quantity, values in block.items():
                tallies[quantity].add(values, weight)
                if taken or not sampled[quantity]:
                    sampled[quantity].append(values[:, :taken].copy())
            order, places = order + places[:taken], places[taken:]
    return {
        each: Spread(tallies[each].at(SHARES), np.hstack(sampled[each])[:, np.argsort(order)])
        for each in quantities
    }


def _places(weights: Mapping[str, float]) -> list[list[int]]:
    """Each scenario's places in the sample. By the golden ratio, the first few are mixed too."""
    spots = (0.3 + np.arange(SAMPLED) * (np.sqrt(5) - 1) / 2) % 1
    owners = np.searchsorted(np.cumsum(list(weights.values())), spots)
    return [np.flatnonzero(owners == each).tolist() for each in range(len(weights))]


def _blocks(
    run: ScoredRun, scenario: StoredScenario, label: str, quantities: Sequence[Quantity]
) -> Iterator[dict[Quantity, Floats]]:
    @functools.cache
    def reference(name: str) -> Floats:
        name = run.f_name(scenario, name) if name == "f_limit" else name
        levels = run.results.reference(scenario.name, name)
        return np.where(levels > 0, levels, np.nan)

    columns = sorted({scenario.f_column if name == "f" else name for name, _ in quantities})
    for first, block in blocks_of(run.results, run.parts[scenario.name], label, columns):
        width = block[columns[0]].shape[1]
        block["f"] = block.get(scenario.f_column)
        yield {
            (column, over): block[column] / by_replicate(reference(over), first, width)
            if over
            else block[column]
            for column, over in quantities
        }
