"""The trajectories of one block, gathered year by year."""

import operator
from collections.abc import Sequence

import numpy as np

from mse_base.arrays import Floats, Floats3
from mse_base.kernels.compiled import kernel
from operating_models.fishery.shared_fleets import Advised, Fished
from operating_models.scenario import Scenario
from procedures.advice import Decision

_OF_THE_TRUTH = ("ssb", "biomass", "recruitment", "f")
_IF_GIVEN = ("statistic", "estimated_ssb", "estimated_f", "estimated_f_year")
_if_given = operator.attrgetter(*_IF_GIVEN)


class Record:
    """`record.of(lane)` is one procedure's columns, each `(year, replicate)`."""

    def __init__(
        self,
        scenario: Scenario,
        years: range,
        procedures: int,
        replicates: int,
        shared: Sequence[str],
    ) -> None:
        """`shared` are the columns of fleets that other stocks have too."""
        self._years, self._stock = years, scenario.stock
        self._bound = scenario.implementation.bound & ~scenario.implementation.bycatch
        self._truths = (
            *_OF_THE_TRUTH,
            *["fbar"] * bool(getattr(scenario.stock, "fbar_ages", None)),
        )
        self._fleets = [f"catch_{fleet.name}" for fleet in scenario.stock.fleets]
        self._indices = [f"index_{index.name}" for index in scenario.indices]
        names = [*self._truths, "catch", "tac", "shortfall", *self._fleets, *self._indices, *shared]
        self._areas = scenario.area_columns
        names += [name for each in self._areas.values() for name in each]
        names += scenario.predator_columns
        shape = (procedures, len(years), replicates)
        self._columns = dict(zip(names, np.empty((len(names), *shape)), strict=True))
        self._columns["signal"] = np.empty(shape, np.int8)
        self._columns["advice_failed"] = np.empty(shape, bool)
        self._given: list[dict[str, Floats]] = [{} for _ in range(procedures)]

    def add(
        self,
        year: int,
        decisions: Sequence[Decision],
        advice: Advised,
        fished: Fished,
        indices: Sequence[Floats],
    ) -> None:
        row, columns = year - self._years.start, self._columns
        tac, controls, outcome = advice.tac, advice.controls, fished.outcome
        for name, values in fished.columns.items():
            columns[name][:, row] = values
        for name in self._truths:
            columns[name][:, row] = getattr(outcome, name)
        columns["tac"][:, row] = tac
        _add_up_fleets(fished.intended, outcome.catch, row, columns["catch"], columns["shortfall"])
        for place, name in enumerate(self._fleets):
            columns[name][:, row] = outcome.catch[:, place]
        for name, values in zip(self._indices, indices, strict=True):
            columns[name][:, row] = values
        for what, by_area in outcome.by_area.items():
            for name, values in zip(self._areas[what], by_area, strict=True):
                columns[name][:, row] = values
        for name, values in outcome.predators.items():
            columns[name][:, row] = values
        for lane, decision in enumerate(decisions):
            columns["signal"][lane, row] = decision.signal
            columns["advice_failed"][lane, row] = decision.failed
            given = self._given[lane]
            advised = dict(zip(_IF_GIVEN, _if_given(decision), strict=True))
            if lane in controls:
                advised |= controls[lane].columns(self._stock)
                advised |= controls[lane].restraint(tac[lane], self._stock, self._bound)
            for name, value in advised.items():
                if value is not None:
                    if name not in given:
                        given[name] = np.full(columns["f"].shape[1:], np.nan)
                    given[name][row] = value
            if decision.estimated_f is not None:
                given["estimated_f_year"][row, np.isnan(decision.estimated_f)] = np.nan

    def of(self, lane: int) -> dict[str, np.ndarray]:
        return {name: values[lane] for name, values in self._columns.items()} | self._given[lane]


@kernel
def _add_up_fleets(
    intended: Floats3, taken: Floats3, row: int, catch: Floats3, shortfall: Floats3
) -> None:
    for lane in range(len(taken)):
        total, short = catch[lane, row], shortfall[lane, row]
        for i in range(len(total)):
            total[i] = short[i] = 0.0
        for fleet in range(taken.shape[1]):
            for i in range(len(total)):
                total[i] += taken[lane, fleet, i]
                short[i] += intended[lane, fleet, i] - taken[lane, fleet, i]
