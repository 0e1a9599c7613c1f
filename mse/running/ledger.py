"""Summing each part for the scores and the plots while it is in memory, to save reading it back.

The sums are those that scoring and reporting would make from the Parquet, to the last bit. So
whatever is left out here is simply read.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mse.config.scoring_settings import Scoring
from mse.reporting.runs.yearly import MOST_LIMITS, yearly_for
from mse.scoring.planning.plan import limit_name
from mse.scoring.reading import Sums, plan_for, tally_for
from mse.scoring.statistics.metrics import BUILT_IN
from mse.store.parts import ROW_GROUP, Part
from mse.store.stored import StoredResults, StoredScenario
from mse_base.errors import InputWarning
from mse_base.settings import build

# A kind of sums, a stock's scenario, and a procedure.
Entry = tuple[str, str, str]
Blanks = Mapping[Entry, Callable[[], Sums]]
SCORES, PLOTS = "scores", "plots"
# A procedure's sums in a scenario take about 3 MB for every 20 years, and all are held at once.
_MOST_YEARS = 1000


class Ledger:
    """`blanks` has, for a part's scenario, what makes each of the sums that a worker is to fill."""

    def __init__(self, results: StoredResults, parts: Sequence[Part], plots: bool) -> None:
        """`parts` are about to be simulated. Only a scenario that is among them whole is summed."""
        self.blanks: dict[str, Blanks] = {}
        self._due: dict[str, list[int]] = {}
        self._early: dict[tuple[str, int], Mapping[Entry, Sums]] = {}
        self._totals: dict[Entry, Any] = {}
        scenarios = {each.name: each for each in results.scenarios}
        begun = {part.scenario for part in set(results.planned) - set(parts)}
        room = _MOST_YEARS if results.manifest["block"] == ROW_GROUP else 0
        for part in (each for each in results.planned if each.scenario not in begun):
            if part.start == 0:
                stocks = [scenarios[own.scenario] for own in results.by_population(part)]
                room -= len(results.procedures) * sum(len(each.years) for each in stocks)
                if room < 0:
                    break
                self.blanks[part.scenario] = dict(_blanks(results, stocks, plots))
            self._due.setdefault(part.scenario, []).append(part.start)

    def enter(self, part: Part, sums: Mapping[Entry, Sums]) -> None:
        """A scenario's parts are merged from its last to its first, whenever they arrive."""
        self._early[part.scenario, part.start] = sums
        due = self._due.get(part.scenario, [])
        while due and (part.scenario, due[-1]) in self._early:
            for entry, earlier in self._early.pop((part.scenario, due.pop())).items():
                if entry in self._totals:
                    self._totals[entry].merge(earlier)
                else:
                    self._totals[entry] = earlier

    def take(self, kind: str) -> dict[tuple[str, str], Any]:
        """By scenario and procedure, once every part has been entered."""
        entries = [entry for entry in self._totals if entry[0] == kind]
        return {entry[1:]: self._totals.pop(entry) for entry in entries}


def _blanks(
    results: StoredResults, stocks: Sequence[StoredScenario], plots: bool
) -> Iterator[tuple[Entry, Callable[[], Sums]]]:
    for scenario in stocks:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            plan = plan_for(results, scenario)
        # A user's own statistic is run in the user's process, once the results are safe.
        built_in = all(BUILT_IN.get(name) is metric for name, metric in plan.metrics.items())
        f_limit = limit_name(build(Scoring, scenario.scoring).f_limit)
        yearly = yearly_for(results, scenario, list(plan.limits)[:MOST_LIMITS], f_limit)
        for label in results.procedures:
            if built_in:
                yield (SCORES, scenario.name, label), tally_for(results, scenario, label, plan)
            if plots:
                yield (PLOTS, scenario.name, label), yearly
