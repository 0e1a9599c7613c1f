"""Predators against closed forms, and against the scripts of Deroba et al. (2019).

Their trajectories are found through MSE_PUBLISHED_CASES, in the folder `predators` beside it.
"""

import copy
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import ROOT
from scipy.special import lambertw
from simulated import plain_stock, project, shipped, tac_of
from structured import random_stock

import mse
from mse import Advice, procedure
from mse.simulation.loop import simulate
from mse_base.errors import InputError
from mse_base.kernels.draws import Draws
from mse_base.reading.plain_yaml import read_yaml
from mse_base.settings import build
from operating_models.dynamics.population import Order
from operating_models.future.predators import Predation, Predator, PredatorSettings
from operating_models.scenario import Scenario
from operating_models.scenario_settings import layered
from procedures.running.configured import configure

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
BIRD = {"unfished": 1000.0, "steepness": 0.5, "death_rate": 0.3}
HUNGRY = {"recruitment": {"strength": 2.0}, "survival": {"strength": 0.5, "driver": "numbers"}}
EATERS = {
    "bird": BIRD | {"links": HUNGRY, "predation": {"share": 0.3, "type": 2, "saturation": 0.5}},
    "seal": BIRD | {"links": HUNGRY, "predation": {"share": 0.2, "type": 3, "saturation": 0.4}},
    "cod": BIRD | {"start": 400.0, "predation": {"share": 0.2}},
}


def borrowed(name, **changes):
    given = read_yaml(ROOT / "conf/predators" / f"herring_{name}.yaml")
    return Predator.of(build(PredatorSettings, layered(given[name], changes)), name)


def lanes(stock, rules, draws, **chosen):
    scenario = Scenario.build("test", stock, chosen, 8)
    record = simulate(scenario, {str(k): configure(it) for k, it in enumerate(rules)}, draws)
    return [record.of(lane) for lane in range(len(rules))]


def fixed_f(f):
    return procedure(lambda seen: Advice(f=f), name="fixed_f")


@pytest.mark.parametrize(
    ("name", "size", "numbers"),
    [("tuna", 32372.106, 367133.07), ("tern", 45000, 45000), ("dogfish", 95634.499, 72383216)],
)
def test_on_its_usual_prey_a_predator_stays_at_the_closed_form(name, size, numbers):
    predator = borrowed(name)
    state = predator.first_state((1,))
    for _ in range(30):
        state = predator.a_year_on(state, dict.fromkeys(("recruitment", "growth", "survival"), 1.0))
    assert_allclose([state.size[0], state.numbers[0]], [size, numbers], rtol=1e-7)


@pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")
@pytest.mark.parametrize("name", ["tuna", "tern", "dogfish"])
def test_the_trajectories_of_the_authors_scripts(name):
    table = pd.read_csv(Path(CASES).parent / "predators" / "trajectories.csv")
    sizes, numbers = (table.get(f"{name}_{what}") for what in ("biomass_t", "numbers"))
    sizes = numbers if sizes is None else sizes
    start = {"start": sizes[0], "start_numbers": numbers[0]}
    start["start_recruits"] = table[f"{name}_recruits"][0]
    links = {"survival": {"neutral": 0.0}} if name == "dogfish" else {}
    predator = borrowed(name, **start, links=links)
    states = [predator.first_state(())]
    for row in table[:-1].itertuples():
        prey = {
            "recruitment": row.herring_biomass_t / 400_000,
            "growth": row.herring_mean_weight_kg / 0.15,
            "survival": row.herring_numbers_over_unfished,
        }
        states.append(predator.a_year_on(states[-1], prey))
    assert_allclose([each.size for each in states], sizes, rtol=1e-5)
    assert_allclose([each.numbers for each in states], numbers, rtol=1e-5)


@pytest.mark.parametrize("driver", ["biomass", "numbers", "mean_weight"])
def test_a_predator_settles_where_the_fished_prey_holds_it(driver):
    link = {"strength": 0.5, "driver": driver, "ages": [2, None]}
    bird = BIRD | {"links": {"recruitment": link}, "target": 500.0}
    columns = project(plain_stock(), fixed_f(0.2), 150, 1, predators={"bird": bird})
    fished, unfished = (plain_stock(f=f).numbers[0, 2:] for f in (0.2, 0.0))
    biomass, numbers = fished @ [3, 4, 5] / (unfished @ [3, 4, 5]), fished.sum() / unfished.sum()
    x = {"biomass": biomass, "numbers": numbers, "mean_weight": biomass / numbers}[driver]
    alpha, beta = 4 * 0.5 * 300 / 1.5, 1000 * 0.5 / 1.5
    settled = 1.5 * x / (0.5 + x) * alpha / 0.3 - beta
    assert_allclose(columns["predator_bird"][[0, -1], 0], [2.0, settled / 500], rtol=1e-6)


@pytest.mark.parametrize("name", ["bird", "seal"])
def test_constant_predators_on_the_usual_prey_give_back_the_one_stock_model(name):
    stock = plain_stock(f=0.3, lag=0, spawning_fraction=0.4)
    alone = project(stock, replicates=1)
    eaten = project(stock, replicates=1, predators={name: EATERS[name]})
    assert_allclose(eaten[f"predator_{name}"], 1.0, rtol=1e-8)
    assert_allclose(eaten["ssb"], alone["ssb"], rtol=1e-8)


@pytest.mark.parametrize(("seed", "size"), [(1, 1.0), (3, 2.0)])
def test_a_constant_predator_of_type_1_is_a_change_of_m(seed, size):
    """Even to ssb_unfished, the perfect estimator and recruits of the same year."""
    stock = random_stock(seed, seasons=seed, recruitment_lag=0, spawning_fraction=0.2)
    rule = {"name": "constant_f", "target": 0.2, "estimator": "perfect"}
    cod = BIRD | {"predation": {"share": 0.25, "reference": 1000 / size}}
    biology = {"die_offs": {"probability": 0.5, "killed": 0.2}}
    eaten = project(stock, rule, 6, 3, predators={"cod": cod}, biology=biology)
    biology["mortality_change"] = {"multiplier": 0.75 + 0.25 * size}
    changed = project(stock, rule, 6, 3, biology=biology)
    for name in ("ssb", "recruitment", "tac", "f", "index_survey", "ssb_unfished"):
        assert_allclose(eaten[name], changed[name], rtol=1e-9, err_msg=name)


def test_a_year_of_type_2_ends_where_lamberts_function_says():
    """From 100, with other food of 50 and predators that could eat 60, and no other deaths."""
    stock = plain_stock(m=0.3)
    biomass = stock.numbers[0] @ stock.weight[0]
    unit = biomass / 200
    usual = 200 * -np.expm1(-0.3) / 0.3
    eating = {"share": 1 - 1e-9, "type": 2, "saturation": usual / (50 + usual)}
    eating["reference"] = 1000 * 0.3 * (50 + usual) / 60
    chosen = {"predators": {"cod": BIRD | {"predation": eating}}}
    chosen["recruitment"] = {"level": 50.0}
    population = Scenario.build("test", stock, chosen).dynamics.start(
        Draws(1, 0, 1), range(2012, 2013), 1, []
    )
    population.state /= 2
    population.begin_year()
    assert_allclose(population.state[0, :, 0] @ stock.weight[0], 100 * unit)
    left = 50 * lambertw(2 * np.exp(40 / 50)).real
    assert_allclose(left, 63.056752)
    assert_allclose(population.biology_of(0)[0].natural_mortality, np.log(100 / left))


def test_type_3_balances_logistic_growth_at_the_three_known_equilibria():
    """B^2 / (1 + B^2) is eaten of a stock with r = 0.6 and K = 6. At B = 2, that is an M of 0.4."""
    biomass, eating = np.array([1.0, 2.0, 3.0]), Predation(share=0.5, type=3, saturation=0.8)
    assert_allclose(0.4 * eating.response(biomass / 2), 0.6 * (1 - biomass / 6))


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_procedure_meets_its_own_predators_and_keeps_its_bits(seed):
    @procedure(needs=("compositions",))
    def sampler(seen):
        shares = [seen.age_composition(each)[:, -1, 1] for each in seen.sampled()]
        return Advice(effort=1.0, min_length=25.0, statistic=np.nan_to_num(sum(shares)))

    stock = random_stock(seed, recruitment_lag=0)
    chosen = {"predators": EATERS, "recruitment": {"sigma": 0.5}}
    chosen["implementation"] = {"release_mortality": 0.2}
    chosen["survey"] = {"catch_samples": 1000, "indices": {"survey": {"age_samples": 1000}}}
    perfect = {"name": "constant_f", "target": 0.3, "estimator": "perfect"}
    rules = [tac_of(0.0), fixed_f(0.4), perfect, sampler]
    together = lanes(stock, rules, Draws(1, 0, 35), **chosen)
    assert (together[0]["predator_bird"][-1] > together[1]["predator_bird"][-1]).all()
    assert_allclose(together[1]["f"], 0.4, rtol=1e-6)
    for rule, among in zip(rules, together, strict=True):
        for name, values in lanes(stock, [rule], Draws(1, 0, 35), **chosen)[0].items():
            assert_array_equal(values, among[name], err_msg=name)
    for name, values in lanes(stock, [sampler], Draws(1, 33, 1), **chosen)[0].items():
        assert_array_equal(values, together[-1][name][:, 33:34], err_msg=name)


def test_the_perfect_estimator_knows_what_its_own_predators_eat():
    rules = [{"name": "constant_f", "target": f, "estimator": "perfect"} for f in (0.1, 0.6)]
    low, high = lanes(plain_stock(f=0.2), rules, Draws(1, 0, 2), predators=EATERS)
    assert_allclose([low["f"] / 0.1, high["f"] / 0.6], 1.0, rtol=1e-7)


def test_a_year_tried_on_a_copy_leaves_the_predators_as_they_were():
    dynamics = Scenario.build("test", plain_stock(), {"predators": EATERS}).dynamics
    population = dynamics.start(Draws(1, 0, 1), range(2012, 2014), 1, [])
    population.begin_year()
    trial, order = copy.copy(population), Order(np.ones((1, 1, 1)))
    trial.state = population.state.copy()
    trial.advance(order)
    assert population.advance(order).predators["predator_cod"] == 1


@pytest.mark.parametrize(
    ("bird", "cause"),
    [
        ({"harvest_rate": 0.9}, "dies out"),
        ({"links": {"growth": {"strength": 0.1}}}, "needs predators.bird.growth"),
        ({"links": {"survival": {"strength": 2}}}, "more than all"),
        ({"links": {"survival": {"strength": 1, "ages": [3, 9]}}}, "ages of plain are 0-4"),
        ({"predation": {"share": 0.1, "type": 2}}, "saturation must be given"),
        ({"predation": {"share": [0.1, 0.2]}}, "each of 5 ages"),
        ({"predation": {"share": 0.8}}, "add up to 1 "),
        ({"predation": {"share": 0.1}, "areas": ["bay"]}, 'Unknown area "bay"'),
    ],
)
def test_a_predator_that_makes_no_sense_is_refused(bird, cause):
    with pytest.raises(InputError, match=cause):
        Scenario.build(
            "test", plain_stock(), {"predators": EATERS | {"bird": BIRD | bird, "seal": None}}
        )


def test_a_biomass_stock_has_no_predators():
    stock = replace(shipped("gulf_menhaden_2011"), defaults={"predators": {"bird": BIRD}})
    with pytest.raises(InputError, match="biomass model"):
        Scenario.build("test", stock)
    with pytest.raises(InputError, match="does not apply, as gulf_menhaden_2011 is a biomass"):
        mse.run("study=any_stock", "stock=gulf_menhaden_2011", "predators=herring_tern")
