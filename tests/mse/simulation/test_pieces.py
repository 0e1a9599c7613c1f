"""Which replicates are simulated together, and that no result depends on it."""

import gc
import tracemalloc

import pytest
from numpy.testing import assert_array_equal
from simulated import shipped
from structured import random_stock

from mse import Advice
from mse.simulation import pieces
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from procedures.running.configured import configure

STOCKS = {
    "simple": lambda: shipped("atlantic_menhaden_2012"),
    # Its recruits come from spawners that the same season's fishing has thinned.
    "structured": lambda: random_stock(2, seasons=1, recruitment_lag=0, spawning_fraction=0.4),
}


@pytest.fixture
def blocks(monkeypatch):
    found, real = [], pieces.simulate_stocks

    def noted(mixture, procedures, draws):
        found.append((draws.start, draws.size))
        return real(mixture, procedures, draws)

    monkeypatch.setattr(pieces, "simulate_stocks", noted)
    return found


def simulated(stock, rules, replicates):
    scenario = Scenario.build("test", STOCKS[stock](), {"recruitment": {"sigma": 0.5}}, 3)
    procedures = {str(lane): configure(rule) for lane, rule in enumerate(rules)}
    found = pieces.pieces_of(Mixture.of_one(scenario), procedures, 1, replicates, ["lagged_f"])
    return {(label, own): columns for _, label, own, columns in found}


@pytest.mark.parametrize("stock", STOCKS)
def test_a_few_replicates_have_the_bits_that_they_have_among_thousands(stock, blocks):
    rules = [{"name": "constant_f", "target": 0.3, "estimator": e} for e in ("perfect", "shortcut")]
    many, few = (simulated(stock, rules, each) for each in (range(2010), range(1000, 1050)))
    assert blocks == [(0, 2020), (1000, 60)]
    thousands = [range(1000), range(1000, 2000), range(2000, 2010)]
    assert list(many) == [(label, each) for each in thousands for label in "01"]
    for (label, _), columns in few.items():
        for name, values in many[label, thousands[1]].items():
            assert_array_equal(columns[name], values[:, :50], name)


def test_a_plugin_is_always_given_whole_blocks(blocks):
    def by_chance(seen):
        return Advice(tac=seen.random.uniform(0, 200, seen.replicates))

    simulated("simple", [by_chance, "no_limit"], range(1050))
    assert blocks == [(0, 1000), (1000, 1000)]


def test_a_block_is_freed_without_waiting_for_the_collector():
    """The command seldom collects garbage, so a cycle would make its memory grow.

    The collector's own count would miss a cycle through a generator.
    """
    rules = ["jai_threshold", "hockey_stick"]
    simulated("simple", rules, range(20))
    gc.disable()
    tracemalloc.start()
    try:
        simulated("simple", rules, range(4000))
        left = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    ages = len(STOCKS["simple"]().ages)
    assert left < len(rules) * ages * 4000 * 8
