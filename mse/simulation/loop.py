"""The loop: observations, advice, implementation, dynamics."""

from collections.abc import Mapping

import numpy as np

from mse.simulation.manager import Manager, controls_of
from mse.simulation.monitoring import Monitoring
from mse.simulation.record import Record
from mse.simulation.shortcut import Status
from mse_base.kernels.draws import Draws
from operating_models.dynamics.population import Order
from operating_models.scenario import Scenario
from procedures.running.configured import Procedure


def simulate(
    scenario: Scenario,
    procedures: Mapping[str, Procedure],
    draws: Draws,
    years: range | None = None,
) -> Record:
    """Project one block under all procedures side by side, so that each draw is made once."""
    years = years or scenario.years
    fishery, now = scenario.start(draws, years, len(procedures))
    population = now.population
    monitoring = Monitoring(scenario, draws, years, population, list(procedures.values()))
    status = Status(scenario, draws, years, now, fishery.demand)
    record = Record(scenario, years, len(procedures), draws.size)
    feeds = [monitoring.feed(lane, record.of(lane)) for lane in range(len(procedures))]
    managers = [
        Manager(scenario, label, procedure, draws, feeds[lane], status.of(lane))
        for lane, (label, procedure) in enumerate(procedures.items())
    ]

    for year in years:
        population.begin_year()
        status.note()
        decisions = [manager.advise(year) for manager in managers]
        tac = np.array([decision.tac for decision in decisions])
        controls = controls_of(decisions, scenario)
        order = fishery.order(tac, controls, year)
        outcome = population.advance(order)
        intended = fishery.settle(order, outcome.catch)
        indices = monitoring.observe(outcome, year)
        record.add(year, decisions, tac, controls, intended, outcome, indices)
    return record


def unfished_ssb(scenario: Scenario, draws: Draws) -> np.ndarray:
    """`(year, replicate)`: the same futures, had all fishing stopped when the history ended."""
    population = scenario.dynamics.start(draws, scenario.years, 1, [])
    nothing = np.zeros((1, len(scenario.stock.fleets), draws.size))
    ssb = np.empty((len(scenario.years), draws.size))
    for row in ssb:
        population.begin_year()
        row[:] = population.advance(Order(nothing)).ssb[0]
    return ssb
