"""Where each new observation lies among those that a study simulated."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.real_advice.data import CATCH, OTHER_CATCH, RealData, warn
from mse.simulation.feed import column_of
from mse.store.stored import StoredResults
from mse_base.arrays import Floats
from operating_models.scenario import Scenario

FIELDS = ["series", "year", "observed", "percentile", "lowest", "highest", "exceptional"]

# A TAC that is taken in full is simulated to about 1e-8, and reported to fewer digits than that.
_SAME = 1e-6


@dataclass
class _Tally:
    count: int = 0
    below: int = 0
    above: int = 0
    lowest: float = np.inf
    highest: float = -np.inf

    def add(self, simulated: Floats, observed: float) -> None:
        made = simulated[~np.isnan(simulated)]
        self.count += len(made)
        self.below += int((made < observed * (1 - _SAME)).sum())
        self.above += int((made > observed * (1 + _SAME)).sum())
        self.lowest = float(made.min(initial=self.lowest))
        self.highest = float(made.max(initial=self.highest))


def circumstances(
    results: StoredResults,
    label: str,
    pooled: Sequence[Scenario],
    data: RealData,
    within: float,
) -> pd.DataFrame:
    """One row for each observation in `data` that came after the study's history.

    An observation is exceptional outside the central share `within` of the `pooled` scenarios. That
    is null if none was simulated, as for a catch that the study was given as `interim_catch`.
    """
    reporting = {each.name: each.settings.implementation.reporting for each in pooled}
    assumed = {each.name: _assumed_years(each, data) for each in pooled}
    scenarios = {each.name: each for each in results.scenarios if each.name in reporting}
    first = min(each.years[0] for each in scenarios.values())
    new = {
        (column_of(source), year): value
        for source in data.last_years
        for year, value in sorted(data.values[source].items())
        if year >= first
    }
    columns = sorted({column for column, _ in new} & set(results.columns))
    tallies: dict[tuple[str, int], dict[str, _Tally]] = defaultdict(lambda: defaultdict(_Tally))
    for part in results.parts():
        if part.scenario not in scenarios or not columns:
            continue
        for _, _, block in results.blocks(part, columns, procedures=[label]):
            for column in columns:
                is_catch = column.startswith("catch")
                share = reporting[part.scenario] if is_catch else 1.0
                for year, row in zip(scenarios[part.scenario].years, block[column], strict=True):
                    if (column, year) in new and not (is_catch and year in assumed[part.scenario]):
                        tallies[column, year][part.scenario].add(share * row, new[column, year])
    rows = []
    for key, observed in new.items():
        weighted = [(scenarios[name].weight, each) for name, each in tallies[key].items()]
        rows.append([*key, observed, *_pooled(weighted, within)])
    return pd.DataFrame(rows, columns=FIELDS).astype({"exceptional": "boolean"})


def _assumed_years(scenario: Scenario, data: RealData) -> set[int]:
    """Those with an `interim_catch`, and a warning if the real catch is far from it."""
    implementation = scenario.implementation
    given = zip(scenario.years, implementation.interim, strict=False)
    catches = {year: float(np.sum(catch)) for year, catch in given if catch is not None}
    for year, catch in catches.items():
        reported = catch * implementation.settings.reporting
        if abs((real := data.values[CATCH].get(year, np.nan)) - reported) > OTHER_CATCH * reported:
            warn(
                f"The catch of {year} is {real:g} in {data.name}, but the study assumed "
                f"{reported:g}, from its interim_catch. Run it again with the real one."
            )
    return set(catches)


def _pooled(weighted: list[tuple[float, _Tally]], within: float) -> list[Any]:
    weighted = [(weight, each) for weight, each in weighted if each.count and weight]
    if not weighted:
        return [np.nan, np.nan, np.nan, None]
    weights, tallies = zip(*weighted, strict=True)
    shares = [(each.below / each.count, each.above / each.count) for each in tallies]
    below, above = np.average(shares, axis=0, weights=weights)
    return [
        50 * (below + 1 - above),
        min(each.lowest for each in tallies),
        max(each.highest for each in tallies),
        bool(max(below, above) > (1 + within) / 2),
    ]
