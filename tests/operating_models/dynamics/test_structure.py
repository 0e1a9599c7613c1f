"""Groups, areas and seasons: what must hold whatever the structure."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated import plain_stock, project, tac_of
from structured import CURVE, random_stock

import mse
from operating_models.dynamics.replay import replay
from operating_models.scenario import Scenario
from operating_models.stock import Group, Season, Structure
from operating_models.stock.past_fishing import landings_by_season, with_implied_f
from operating_models.stock.pooling import pooled

SHAPES = [(2, 1, 1), (1, 3, 1), (1, 1, 3), (2, 3, 2), (3, 2, 4)]


@pytest.fixture(params=range(len(SHAPES)), ids=map(str, SHAPES))
def stock(request):
    return random_stock(request.param, *SHAPES[request.param])


@mse.estimator(block=1, sees_truth=True)
def perfect_alone(seen):
    """Whole blocks are simulated, and 1,000 replicates of 250 years take long."""
    return seen.truth


def at_f(f):
    return {"name": "constant_f", "target": f, "limit": 0, "estimator": perfect_alone}


def test_the_kernel_and_the_history_tell_one_story(stock):
    again, landings = replay(stock), landings_by_season(stock).transpose(1, 2, 0)
    settled = stock.stage_numbers * stock.cycle.settled
    assert_allclose(again.numbers.reshape(settled.shape), settled, 1e-12)
    assert_allclose(again.ssb.sum(axis=1), stock.ssb, 1e-12)
    assert_allclose(again.landings, landings, 1e-12)
    assert_allclose(replay(stock, landings).f, again.f, 1e-9)
    implied = with_implied_f(stock, landings_by_season(stock))
    assert_allclose(implied.seasonal_f, stock.seasonal_f, 1e-9)


def test_movement_and_change_of_group_conserve_fish(stock):
    stock = dataclasses.replace(stock, natural_mortality=np.full((10, 6), 0.3))
    varying = {"movement_cv": 1.0, "movement_change": {"multiplier": 3, "over": 4}}
    ones = dataclasses.replace(stock, weight=np.ones((10, 6)))
    moves = varying if len(stock.structure.areas) > 1 else {}
    run = project(ones, "no_fishing", 30, 40, biology=moves, recruitment={"model": "mean"})
    everywhere = dataclasses.replace(stock.structure, movement=None, conversion=None)
    still = dataclasses.replace(ones, structure=everywhere)
    other = project(still, "no_fishing", 30, 40, recruitment={"model": "mean"})
    assert_allclose(run["biomass"][-1], other["biomass"][-1], 1e-4)


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_fishing_at_fmsy_settles_at_msy(stock, equation):
    settings = {"catch": {"model": "constant"}, "implementation": {"catch_equation": equation}}
    settings["recruitment"] = {"steepness": 0.4}
    points = Scenario.build("test", stock, settings).points
    run = project(stock, at_f("fmsy"), 250, 1, **settings)
    for column, point in (("f", "fmsy"), ("catch", "msy"), ("ssb", "ssbmsy")):
        assert_allclose(run[column][-1], points[point], 1e-5)


def test_the_perfect_estimator_knows_this_years_movement():
    stock = random_stock(4, recruitment_lag=1)
    moving = {"movement_cv": 1.0, "movement_change": {"multiplier": 3}}
    assert_allclose(project(stock, at_f(0.3), 4, 3, biology=moving)["f"], 0.3, 1e-9)


def test_other_shares_of_the_recruits_leave_the_curve_as_it_was():
    shifted = {"recruitment": {"shares": {"g0": 0.1, "g1": 0.9}}}
    usual, other = (Scenario.build("test", random_stock(4), each) for each in ({}, shifted))
    assert other.parameters() == usual.parameters()
    assert other.points["spr0"] != usual.points["spr0"]


def test_an_unfished_stock_settles_at_ssb0(stock):
    on_curve = {"reference_points": {"recruits": "curve"}}
    run = project(stock, "no_fishing", 150, 1, **on_curve)
    assert_allclose(run["ssb"][-1], Scenario.build("test", stock, on_curve).points["ssb0"], 1e-8)
    assert_allclose(run["recruitment"][-1], CURVE["r0"], 1e-8)


def test_the_columns_by_area_add_up():
    run = project(random_stock(3), tac_of(1e4), 5, 40, recruitment={"sigma": 0.5})
    assert run["shortfall"].all()
    for total, part in (("ssb", "ssb"), ("biomass", "biomass"), ("catch", "area_catch")):
        assert_allclose(sum(run[f"{part}_a{k}"] for k in range(3)), run[total], 1e-10)


def test_identical_sexes_and_areas_and_even_seasons_give_back_the_simple_stock():
    simple = plain_stock(f=0.3, spawning_fraction=0.4)
    stay = np.array([[0.7, 0.3], [0.6, 0.4]])
    structure = Structure(
        (Group("female", "female"), Group("male", "male")),
        ("north", "south"),
        (Season("wet", 0.3), Season("dry", 0.7)),
        movement=np.broadcast_to(stay, (2, 2, 5, 2, 2)),
    )
    by_cell = simple.numbers[:, None, None] * np.array([[0.1, 0.2], [0.3, 0.4]])[..., None]
    divided = dataclasses.replace(simple, structure=structure, numbers_by_cell=by_cell)
    points = [Scenario.build("test", s, {"recruitment": CURVE}).points for s in (simple, divided)]
    for name in points[0].names():
        assert_allclose(points[1][name], points[0][name], 1e-6, err_msg=name)
    # The past catch keeps this equilibrium, and with it an even F.
    runs = [project(each, replicates=2) for each in (simple, divided)]
    for name, values in runs[0].items():
        assert_allclose(runs[1][name], values, 1e-10, err_msg=name)


def test_catch_that_a_season_cannot_give_rolls_on_but_not_into_a_closed_one():
    stock = random_stock(0, 1, 1, 3, fleets=1)

    def first_year(shares, max_f):
        limits = {"seasons": {"f0": shares}, "max_f": max_f}
        run = project(stock, tac_of(20.0), 1, 1, implementation=limits)
        return run["catch"].item(), run["f"].item()

    durations = stock.structure.durations
    needed = first_year({"s0": 1}, 100)[1] / durations[0]
    assert first_year({"s0": 1}, needed / 2)[0] < 20
    assert first_year({"s0": 1}, needed / 2)[1] == pytest.approx(needed / 2 * durations[0])
    assert first_year({"s0": 0.999, "s2": 0.001}, 0.9 * needed)[0] == 20


def test_the_pooled_stock_has_the_same_totals(stock):
    pool = pooled(stock)
    assert pool.structure.simple
    assert_allclose(pool.ssb, stock.ssb, 1e-10)
    assert_allclose(pool.biomass, stock.biomass, 1e-10)
    assert_allclose(pool.through_years()[1][:-1, 1:], stock.numbers[1:, 1:], 1e-10)
    assert_allclose(landings_by_season(pool).sum(axis=(0, 2)), stock.landings, 0.1)
