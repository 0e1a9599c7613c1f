"""Rules, estimators and scenario keys on stocks with groups, areas and seasons."""

from dataclasses import replace

import numpy as np
import pytest
import structured_reference as reference
from numpy.testing import assert_allclose, assert_array_equal
from structured import hanging_together, random_stock

from mse.simulation.loop import simulate
from mse_base.errors import InputError
from mse_base.kernels.draws import Draws
from mse_base.products import GRAIN
from operating_models.scenario import Scenario
from procedures.registry import all_procedures
from procedures.running.configured import configure

STOCK = random_stock(4, years=20)
CHANCE = {
    "recruitment": {"sigma": 0.5, "share_cv": 0.5, "share_model": "resampled"},
    "biology": {"movement_cv": 0.5, "die_offs": {"probability": 0.2, "killed": 0.3}},
}


def run(stock, settings, rule, years=4, replicates=3):
    scenario = Scenario.build("test", stock, settings, years)
    return simulate(scenario, {"rule": configure(rule)}, Draws(1, 0, replicates)).of(0)


def at_f(estimator, target=0.3):
    return {"name": "constant_f", "target": target, "estimator": estimator}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The past lengths")
def test_every_rule_gives_the_same_bits_whatever_its_order_and_its_neighbours():
    given = {"jai_threshold": {"survey": "survey"}, "alaska_tier5": {"catchability": 1}}
    given |= {"size_limit": {"min_length": 20}, "area_closure": {"areas": ["a0"], "threshold": 1}}
    given |= {"rfb": {"multiplier": 1, "linf": 60}, "chr": {"reference_length": 1}}
    given |= {"lbspr": {"linf": 60, "m_over_k": 1.5, "l50": 20, "l95": 25}}
    rules = {
        name: configure({"name": name} | given.get(name, {}))
        for name, rule in all_procedures().items()
        if rule.built_in
    } | {"perfect": configure(at_f("perfect"))}
    fishery = {"allocation": {"f0": 0.5, "f1": 0.2, "f2": 0.3}}
    stated = {"blim": "0.3*ssb0", "btrigger": "1.4*blim"}
    settings = CHANCE | {"implementation": fishery, "reference_points": stated}
    scenario = Scenario.build("test", STOCK, settings, 2)
    whole = simulate(scenario, rules, Draws(1, 0, 5 * GRAIN))
    part = simulate(scenario, dict(reversed(rules.items())), Draws(1, 3 * GRAIN, GRAIN))
    for lane, label in enumerate(rules):
        columns = whole.of(lane)
        assert not columns["advice_failed"].any() and np.isfinite(columns["ssb"]).all(), label
        for name, values in part.of(len(rules) - 1 - lane).items():
            assert_array_equal(values, columns[name][:, 3 * GRAIN : 4 * GRAIN], f"{label} {name}")


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize("lag", [0, 1])
def test_perfect_knowledge_reaches_its_f_from_the_first_year(lag, equation):
    stock = replace(STOCK, recruitment_lag=lag)
    settings = {"recruitment": {"sigma": 0.5, "share_cv": 0.5}}
    settings["biology"] = {
        "movement": {"a0": {"a1": 0.6}},
        "die_offs": CHANCE["biology"]["die_offs"],
    }
    settings["implementation"] = {"catch_equation": equation}
    assert_allclose(run(stock, settings, at_f("perfect"))["f"], 0.3, 1e-8)


@pytest.mark.slow
def test_a_shortcut_without_error_knows_the_ssb_that_its_own_f_will_leave():
    exact = {"recruitment": {"model": "mean"}, "shortcut": {"cv": 0, "lag": 2}}
    columns = run(STOCK, exact | {"catch": {"model": "constant"}}, at_f("shortcut"), 25, 1)
    assert_allclose(columns["f"][-1], 0.3, 1e-8)
    assert_allclose(columns["estimated_ssb"][-1], columns["ssb"][-1], 1e-8)


def test_a_route_in_a_scenario_replaces_the_stocks_from_the_first_projected_season():
    by_age = np.linspace(0.1, 0.5, 6)
    routes = {"a0": {"a1": {"s1": by_age.tolist()}, "a2": 0.0}}
    columns = run(STOCK, {"biology": {"movement": routes}}, "no_fishing", 2, 1)
    year = reference.Year(STOCK, [-1])
    year.movement = moved = STOCK.structure.movement.copy()
    moved[1, :, :, 0, 1], moved[..., 0, 2] = by_age, 0.0
    moved[..., 0, 0] = 1 - moved[..., 0, 1]
    numbers, shares = reference.past_year(STOCK, -1).following, reference.past_shares(STOCK).mean(0)
    for row, recruits in enumerate(columns["recruitment"]):
        lived = year.live(numbers, lambda _, r=recruits: r * shares, lambda *_: np.zeros(3))
        assert_allclose([columns[f"ssb_a{k}"][row, 0] for k in range(3)], lived.ssb, 1e-12)
        numbers = lived.following


def test_surveys_find_the_recruits_in_the_shares_and_the_season_that_are_given():
    stock = random_stock(0, 1, 2, 2, recruitment_lag=1)
    structure = replace(stock.structure, groups=(replace(stock.structure.groups[0], settles=1),))
    young = {"start": 2011, "cv": 0, "selectivity": [1, 0, 0, 0, 0, 0], "measure": "numbers"}
    indices = {a: young | {"areas": [a], "season": "s1", "timing": 0} for a in ("a0", "a1")}
    settings = {"recruitment": {"shares": {"a0": 0.9, "a1": 0.1}}, "survey": {"indices": indices}}
    columns = run(replace(stock, structure=structure), settings, "no_limit")
    assert_allclose(columns["index_a0"], 0.9 * columns["recruitment"], 1e-12)
    assert_allclose(columns["index_a1"], 0.1 * columns["recruitment"], 1e-12)


def test_a_given_spawning_output_leaves_out_the_groups_that_never_spawn():
    output, females = np.array([0.0, 1, 2, 3, 4, 5]), np.array([1.0, 0])[:, None]
    ones = np.ones_like(STOCK.maturity)
    stock = replace(STOCK, maturity=ones * females, fecundity=ones * output)
    own, given = (
        Scenario.build("test", stock, {"reference_points": each}).points["ssb0"]
        for each in ({}, {"spawning_output": output.tolist()})
    )
    assert_allclose(given, own, 1e-12)


def test_catch_cannot_be_put_in_a_season_in_which_its_fleet_selects_nothing():
    first, *others = STOCK.fleets
    closed = replace(first, selectivity=first.selectivity * np.array([1, 0])[:, None, None, None])
    settings = {"implementation": {"seasons": {"f0": {"s0": 0.5, "s1": 0.5}}}}
    with pytest.raises(InputError, match="f0 selects no fish in s1"):
        Scenario.build("test", replace(STOCK, fleets=(closed, *others)), settings)


def well_mixed():
    """Its fish are spread evenly after every season, and alike wherever they are.

    It starts nearly unfished, is fished down, and recovers.
    """
    stock = random_stock(1, 2, 2, 2, fleets=2, years=20, spawning_fraction=0.0, recruitment_lag=1)
    groups = tuple(replace(group, settles=0) for group in stock.structure.groups)
    even = np.full_like(stock.structure.movement, 0.5)
    selected = np.tile([0.1, 0.5, 1, 1, 1, 1], (20, 1))
    weight = stock.weight[:, :1, :1]
    f = np.interp(np.arange(20), [0, 4, 10, 19], [0.02, 0.02, 1.0, 0.1])[:, None] * np.ones(2)
    fleets = [
        replace(fleet, areas=(area,), f=f, selectivity=selected, weight=weight, retention=1.0)
        for fleet, area in zip(stock.fleets, ("a0", "a1"), strict=True)
    ]
    stock = replace(
        stock,
        structure=replace(stock.structure, groups=groups, movement=even, conversion=None),
        fleets=tuple(fleets),
        natural_mortality=np.full((20, 6), 0.3),
        weight=weight,
    )
    unfished = 25 * np.exp(-0.3 * np.arange(6)) / np.append(np.ones(5), 1 - np.exp(-0.3))
    by_cell = np.tile(unfished, (20, 2, 2, 1))
    stock = hanging_together(replace(stock, numbers_by_cell=by_cell, numbers=4 * by_cell[:, 0, 0]))
    index = stock.abundance(stock.cycle.by_cell(selected[0]), 0.0, "biomass")
    survey = replace(stock.surveys[0], index=index, selectivity=selected[0], timing=0, areas=None)
    return replace(stock, surveys=(survey,))


@pytest.mark.slow
def test_a_catch_at_age_model_without_structure_is_near_the_truth_of_a_well_mixed_stock():
    pytest.importorskip("jax")
    settings = {"recruitment": {"sigma": 0.4}, "survey": {"sigma": 0.02, "catch_samples": 10_000}}
    estimator = {
        "name": "catch_at_age",
        "window": 15,
        "selectivity": "assumed",
        "catch_sigma": 0.01,
    }
    settings["implementation"] = {"interval": 7}
    columns = run(well_mixed(), settings, at_f(estimator), 8)
    assert not columns["advice_failed"][-1].any()
    assert_allclose(columns["estimated_ssb"][-1], columns["ssb"][-1], 0.1)
    assert_allclose(columns["estimated_f"][-1], columns["f"][-2], 0.1)


@pytest.mark.slow
def test_the_production_estimator_gives_advice():
    settings = {"recruitment": {"sigma": 0.1}, "survey": {"sigma": 0.05}}
    columns = run(well_mixed(), settings, at_f("production", "fmsy"), 2)
    assert not columns["advice_failed"].any() and (columns["catch"] > 0).all()
