"""Advice beyond one TAC, against closed forms."""

import dataclasses
from statistics import NormalDist

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated import plain_stock, project, shipped
from structured import CURVE, random_stock

import mse
from mse import Advice
from operating_models.scenario import Scenario

THREE = plain_stock(f=0.3, fleets=3)


def advising(stock, advice, years=3, replicates=2, **settings):
    @mse.procedure(block=2)
    def fixed(seen):
        return advice

    return project(stock, fixed, years, replicates, **settings)


def catches(run):
    return [run[f"catch_{fleet}"][0, 0] for fleet in "abc"]


def test_a_tac_by_fleet_leaves_the_others_to_their_catch_scenario():
    run = advising(THREE, Advice(tac={"a": 5.0, "c": 7.0}))
    assert_allclose(catches(run), [5, THREE.fleets[1].landings[-1], 7])
    assert (run["tac"] == 12).all() and np.isnan(run["tac_b"]).all() and (run["tac_c"] == 7).all()


def test_what_a_cap_holds_back_goes_to_the_others_up_to_their_own_caps():
    assert_allclose(catches(advising(THREE, Advice(90.0, cap={"a": 10.0}))), [10, 40, 40])
    assert_allclose(catches(advising(THREE, Advice(90.0, cap={"a": 10, "b": 35}))), [10, 35, 45])


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_effort_multiplies_the_mean_f_and_the_tighter_control_binds(equation):
    stock = dataclasses.replace(THREE, catch_equation=equation)
    run = advising(stock, Advice(effort=0.5), implementation={"creep": 0.1, "effort_bias": 1.2})
    assert_allclose(run["f"][:, 0], 0.5 * 1.2 * 0.3 * 1.1 ** np.arange(1, 4))
    assert not run["shortfall"].any()
    assert_allclose(advising(stock, Advice(30.0, effort=5.0))["catch"], 30)
    loose = advising(stock, Advice(1e4, effort=0.5))
    assert_allclose(loose["f"], 0.15)
    assert not loose["shortfall"].any()


def test_effort_that_max_f_denies_is_a_shortfall():
    run = advising(THREE, Advice(effort=4.0), implementation={"max_f": 0.2})
    assert_allclose(run["f"], 0.6)
    assert_allclose(run["shortfall"], run["catch"])


@pytest.mark.parametrize("settings", [{}, {"catch": {"model": "constant"}}])
@pytest.mark.parametrize("measure", ["apical", "fbar"])
def test_an_advised_f_is_reached_and_settles_where_the_reference_points_say(settings, measure):
    stock = random_stock(3, fbar_ages=(2, 4))
    settings = settings | {"reference_points": {"recruits": "curve", "f_measure": measure}}
    points = Scenario.build("test", stock, settings).points
    run = advising(stock, Advice(f=points["f50"][0]), 90, **settings)
    assert_allclose(run["fbar" if measure == "fbar" else "f"][-1], points["f50"][0], 1e-6)
    assert_allclose(run["ssb"][-1], points["ssb50"][0], 1e-5)


def test_effort_and_f_in_a_biomass_stock():
    stock = shipped("gulf_menhaden_2011")
    assert_allclose(advising(stock, Advice(effort=0.5))["f"], 0.5 * stock.f[-3:].mean())
    assert_allclose(advising(stock, Advice(f=0.25))["f"], 0.25)


def test_a_size_limit_acts_through_the_spread_of_lengths():
    stock, kept = plain_stock(f=0.3), {"release_mortality": 0.25}
    run = advising(stock, Advice(effort=1.0, min_length=26.0), implementation=kept)
    legal = np.array([1 - NormalDist(mean, 0.1 * mean).cdf(26) for mean in stock.growth.length])
    met = 0.3 * stock.fleets[0].selectivity[0]
    z = 0.2 + met * (legal + 0.25 * (1 - legal))
    landed = stock.numbers[0] * stock.weight[0] * met * legal * -np.expm1(-z) / z
    assert run["catch"][0, 0] == pytest.approx(landed.sum())
    with pytest.warns(mse.InputWarning, match="release_mortality"):
        advising(stock, Advice(min_length=26.0))


def test_lengths_that_are_sampled_under_a_size_limit_are_warned_of():
    @mse.procedure(block=2, needs="lengths")
    def measuring(seen):
        return Advice(min_length=26.0)

    with pytest.warns(mse.InputWarning, match="too short"):
        project(THREE, measuring, 1, 2, implementation={"release_mortality": 0})


def test_a_size_limit_of_zero_and_a_closure_of_nothing_change_nothing():
    stock, noisy = random_stock(3), {"recruitment": {"sigma": 0.5}}
    usual = advising(stock, Advice(20.0), **noisy)
    idle = advising(stock, Advice(20.0, min_length=0.0, closed={"a1": False}), **noisy)
    for name, values in usual.items():
        assert_allclose(idle[name], values, 1e-12, err_msg=name)


def test_a_closure_displaces_effort_or_loses_it():
    stock = random_stock(0, groups=1, areas=2, seasons=1, fleets=1, recruitment_lag=1)
    stock = dataclasses.replace(stock, fleets=(dataclasses.replace(stock.fleets[0], areas=None),))
    shut, lost = {"closed": {"a0": True}}, {"implementation": {"closures": "lost"}}
    usual = advising(stock, Advice(effort=0.01))
    alone = advising(stock, Advice(effort=0.01, **shut), **lost)
    assert not alone["area_catch_a0"].any()
    assert_allclose(alone["catch"][0], usual["area_catch_a1"][0])
    assert_allclose(
        advising(stock, Advice(effort=0.01, **shut))["catch"][0], usual["catch"][0], 0.02
    )
    assert_allclose(advising(stock, Advice(5.0, **shut))["area_catch_a1"], 5)
    share = usual["area_catch_a1"][0] / usual["catch"][0]
    assert_allclose(advising(stock, Advice(5.0, **shut), **lost)["catch"][0], 5 * share, 0.02)


def test_quota_is_banked_and_borrowed_within_its_shares():
    stock = plain_stock(f=0.3)
    demand = stock.landings[-1]
    loan = advising(stock, Advice(demand / 2), implementation={"borrowing": 0.1})["catch"][:, 0]
    assert_allclose(loan, demand / 2 * np.array([1.1, 1, 1]))
    saved = advising(stock, Advice(50.0), implementation={"banking": 0.1, "bias": 0.8})["catch"]
    assert_allclose(saved[:, 0], [40, 44, 44])


@pytest.mark.parametrize(
    ("carry_over", "low", "catch"),
    [
        ("alternating", None, [90, 142, 87]),
        ("alternating", 2013, [90, 130, 99]),
        ("alternating", 2014, [90, 142, 98]),
        ("as_needed", 2013, [110, 110, 121]),
    ],
)
def test_banking_and_borrowing_may_alternate_and_stop_at_a_signal(carry_over, low, catch):
    @mse.procedure(block=2)
    def listed(seen):
        return Advice([100.0, 120.0, 110.0][seen.year - 2012], signal=seen.year == low)

    flexible = {"banking": 0.1, "borrowing": 0.1, "suspend_on_signal": True}
    run = project(THREE, listed, 3, 1, implementation=flexible | {"carry_over": carry_over})
    assert_allclose(run["catch"][:, 0], catch)


def test_a_fleet_that_lands_nothing_keeps_its_own_f():
    stock = plain_stock(f=0.4, fleets=2)
    young = np.tile([1.0, 0.5, 0, 0, 0], (12, 1))
    shrimp = dataclasses.replace(stock.fleets[1], selectivity=young, retention=0.0)
    shrimp = dataclasses.replace(shrimp, landings=np.zeros(12))
    stock = dataclasses.replace(stock, fleets=(stock.fleets[0], shrimp))
    settings = {"recruitment": CURVE, "reference_points": {"recruits": "curve"}}
    points = Scenario.build("test", stock, settings).points
    assert points["spr0"] == Scenario.build("test", plain_stock()).points["spr0"]
    idle = advising(stock, Advice(0.0), 150, **settings)
    assert_array_equal(idle["f"], 0)
    assert_allclose(idle["ssb"][-1], points.equilibrium(0.0)[0][0], 1e-6)
    run = advising(stock, Advice(f=points["fmsy"][0]), 150, **settings)
    assert_allclose(run["catch"][-1], points["msy"][0], 1e-6)
    spared = advising(stock, Advice(0.0, effort={"b": 0.0}), 150, **settings)
    assert_allclose(spared["ssb"][-1], points["ssb0"][0], 1e-6)


def test_a_rule_for_one_replicate_may_advise_controls_in_some():
    @mse.procedure(per_replicate=True, block=2)
    def either(seen):
        return Advice(effort={"a": 0.0}) if seen._seed[-1] else Advice(tac={"b": 5.0})

    run = project(THREE, either, 1, 2)
    assert not run["advice_failed"].any()
    assert run["catch_b"][0, 0] == 5 and run["catch_a"][0, 1] == 0 and run["catch_a"][0, 0] > 0


def test_failed_advice_leaves_the_last_controls_standing():
    def rule(seen):
        assert np.isnan(seen.advised("effort", "a")[:, :12]).all()
        assert seen.year < 2013 or (seen.advised("effort", "a")[:, 12:] == 0.5).all()
        return Advice(effort=0.5) if seen.year == 2012 else Advice(tac={"a": np.nan})

    run = project(THREE, rule, 3, 2)
    assert_allclose(run["f"], 0.15)
    assert run["advice_failed"][1:].all() and (run["effort_c"] == 0.5).all()


@pytest.mark.parametrize(
    ("stock", "advice", "words"),
    [
        (THREE, Advice(tac={"aa": 1.0}), 'fixed.*Unknown fleet "aa". Did you mean "a"'),
        (THREE, Advice(closed={"bay": True}), "fixed.*has no areas"),
        (dataclasses.replace(THREE, growth=None), Advice(min_length=3.0), "fixed.*has no lengths"),
    ],
)
def test_advice_that_does_not_suit_the_stock_is_refused(stock, advice, words):
    with pytest.raises(mse.InputError, match=words):
        advising(stock, advice)
