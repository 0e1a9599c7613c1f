"""The loop: observations, advice, implementation, dynamics."""

from collections.abc import Mapping

import numpy as np

from mse.simulation.managed_stock import ManagedStock
from mse.simulation.manager import Manager
from mse.simulation.record import Record
from mse_base.kernels.draws import Draws
from operating_models.dynamics.population import Order
from operating_models.fishery.shared_fleets import SharedFleets
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from procedures.running.configured import Procedure


def simulate_stocks(
    mixture: Mixture, procedures: Mapping[str, Procedure], draws: Draws, years: range | None = None
) -> dict[str, Record]:
    """Project one block under all procedures side by side, so that each draw is made once."""
    years = years or mixture.years
    stocks = [ManagedStock(mixture, name, procedures, draws, years) for name in mixture.stocks]
    fleets = SharedFleets(mixture.shared, mixture.stop_last)
    managers = [
        Manager.together({stock.name: stock.managers[label] for stock in stocks}, procedure)
        for label, procedure in procedures.items()
    ]

    for year in years:
        for stock in stocks:
            stock.population.begin_year()
            stock.status.note()
        decisions = list(zip(*(advise(year) for advise in managers), strict=True))
        advised = [stock.under(own) for stock, own in zip(stocks, decisions, strict=True)]
        fished = fleets.fish(advised, year)
        for stock, decided, advice, result in zip(stocks, decisions, advised, fished, strict=True):
            indices = stock.monitoring.observe(result.outcome, year)
            stock.record.add(year, decided, advice, result, indices)
    return {stock.name: stock.record for stock in stocks}


def simulate(
    scenario: Scenario,
    procedures: Mapping[str, Procedure],
    draws: Draws,
    years: range | None = None,
) -> Record:
    """The same for one stock."""
    return simulate_stocks(Mixture.of_one(scenario), procedures, draws, years)[""]


def unfished_ssb(scenario: Scenario, draws: Draws) -> np.ndarray:
    """`(year, replicate)`: the same futures, had all fishing stopped when the history ended."""
    population = scenario.dynamics.start(draws, scenario.years, 1, [])
    nothing = np.zeros((1, len(scenario.stock.fleets), draws.size))
    ssb = np.empty((len(scenario.years), draws.size))
    for row in ssb:
        population.begin_year()
        row[:] = population.advance(Order(nothing)).ssb[0]
    return ssb
