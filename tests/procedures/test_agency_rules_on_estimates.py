"""The councils' and ICES's rules on an estimate.

In a made-up estimate an F takes F * biomass, and leaves 1 - F of next year's SSB.
"""

import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from simulated import plain_stock, project
from structured import random_stock

from mse import Advice, estimator, procedure, try_procedure
from mse_base.errors import InputError, InputWarning
from operating_models.scenario import Scenario
from procedures.on_estimate import greatest_f

POINTS = {"f35": 0.3, "f40": 0.2, "f45": 0.1, "fmsy": 0.4, "ssb0": 100, "ssb35": 35, "ssb40": 40}
POINTS |= {"ssbmsy": 50, "btrigger": 40, "blim": 20, "biomass": 1000}


def decide(name, status, last=None, **parameters):
    return try_procedure(name, parameters, estimate=POINTS | status, catch=[500], tac=last)


def test_forty_ten_lowers_the_catch_in_a_line():
    decision = decide("forty_ten", {"ssb": [0, 5, 10, 20, 25, 40, 80]}, sigma=0)
    assert decision.tac == approx([0, 0, 0, 200 / 3, 80, 100, 100])
    assert decision.signal.tolist() == [1, 1, 0, 0, 0, 0, 0]


def test_the_sigma_of_forty_ten_rises_with_the_age_of_the_assessment_up_to_2():
    def sigma(**parameters):
        buffer = decide("forty_ten", {"ssb": 80}, p_star=0.25, **parameters).tac / 100
        return math.log(buffer[0]) / -0.67448975

    assert [sigma(), sigma(assessment_age=5)] == approx([0.5, 0.65])
    assert [sigma(sigma=each, assessment_age=9) for each in (1.5, 3)] == approx([2, 3])


def test_a_second_buffer_and_a_trigger_that_looks_like_a_depletion_are_caught():
    with pytest.raises(InputError, match="would add a second"):
        decide("forty_ten", {"ssb": 80}, constraints={"p_star": 0.4, "cv": 0.5})
    with pytest.warns(InputWarning, match=r"give 0.4\*ssb0"):
        decide("forty_ten", {"ssb": 80}, limit=0.1, trigger=0.4)


def test_tier_3_bends_both_lines_at_b40_and_closes_for_sea_lions():
    status = {"ssb": [1, 2, 11.5, 21, 40, 80]}
    share = np.array([0, 0, 0.25, 0.5, 1, 1])
    assert decide("alaska_tier3", status).tac == approx(200 * share)
    prey = decide("alaska_tier3", status, cutoff="0.2*ssb0")
    assert prey.tac == approx([0, 0, 0, 100, 200, 200])
    assert prey.details["ofl"] == approx(300 * share)
    assert decide("alaska_tier3", status, ofl_from=2001).tac == approx(300 * share)
    assert decide("alaska_tier3", status, ofl_from=2002).tac == approx(200 * share)


def test_tier_3_goes_by_the_ssb_that_its_own_f_leaves():
    stock = plain_stock(f=0.8, spawning_fraction=0.7)
    run = project(stock, {"name": "alaska_tier3", "estimator": "perfect"}, 3, 1)
    points = Scenario.build("test", stock).points
    assert (run["ssb"] < points["ssb40"]).all()
    assert_allclose(run["f"], points["f40"] * (run["ssb"] / points["ssb40"] - 0.05) / 0.95, 1e-7)


def test_the_mid_atlantic_p_star_follows_the_stock():
    decision = decide("mid_atlantic", {"ssb": [0, 5, 40, 50, 62.5, 75, 200]}, cv=0.6)
    assert decision.details["p_star"] == approx([0, 0, 0.35, 0.45, 0.47, 0.49, 0.49])
    assert decision.tac[:3] / 400 == approx([0, 0, 0.8076], abs=5e-5)


@pytest.mark.parametrize(("ofl", "abc"), [(44.74, 43.82), (40.58, 39.74), (17.01, 16.66)])
def test_the_abcs_of_scup_and_black_sea_bass(ofl, abc):
    """NOAA Fisheries' bulletin of 17 November 2023. Both figures are rounded."""
    assert decide("mid_atlantic", {"ssb": 100, "biomass": ofl / 0.4}).tac == approx(abc, abs=0.01)


@pytest.mark.parametrize(
    ("below_limit", "f"),
    [
        ("rebuild", [0, 0, 1 / 11, 0.3, 0.4]),
        ("line", [0.05, 0.15, 0.22, 0.3, 0.4]),
        ("floor", [0.1, 0.1, 0.22, 0.3, 0.4]),
        ("greater", [0.1, 0.15, 0.22, 0.3, 0.4]),
    ],
)
def test_the_ices_advice_rule_below_blim(below_limit, f):
    decision = decide("ices_advice_rule", {"ssb": [5, 15, 22, 30, 80]}, below_limit=below_limit)
    assert decision.tac / 1000 == approx(f)


def test_the_ices_advice_for_north_sea_cod_in_2023():
    status = {"ssb": 73_050, "fmsy": 0.28, "btrigger": 97_777}
    assert decide("ices_advice_rule", status).details["f"] == approx(0.21, abs=0.005)


def test_the_tac_constraint_of_northeast_arctic_cod_holds_only_above_btrigger():
    limits = {"max_rise": 0.2, "max_fall": 0.2, "lift_on_signal": True}

    def tac(last, catch, ssb=80):
        status = {"ssb": ssb, "biomass": catch / 0.4}
        return decide("ices_advice_rule", status, [last], constraints=limits).tac

    assert tac(738_000, 890_489) == approx(885_600)
    assert tac(885_600, 530_020) == approx(708_480)
    assert tac(885_600, 530_020, ssb=30) == approx(0.75 * 530_020)


def test_ices_escapement_takes_the_surplus_up_to_its_cap():
    decision = decide("ices_escapement", {"ssb": 10, "next_ssb": [30, 40, 50, 100]})
    assert decision.tac == approx([0, 0, 200, 400])


@pytest.mark.parametrize("name", ["perfect", "shortcut"])
def test_the_escapement_is_met_with_a_fleet_outside_the_tac(name):
    stock = plain_stock(f=0.2, fleets=2)
    stock = dataclasses.replace(
        stock,
        fleets=(stock.fleets[0], dataclasses.replace(stock.fleets[1], weight=2 * stock.weight)),
    )
    wanted = 0.8 * stock.ssb[-1]
    rule = {"name": "ices_escapement", "escapement": wanted, "f_cap": 3, "limit": 0}
    settings = {"implementation": {"outside_tac": ["b"]}, "shortcut": {"cv": 0}}
    run = project(stock, rule | {"estimator": name}, 4, 1, **settings)
    assert_allclose(run["ssb"][1:], wanted, 1e-6)


@pytest.mark.parametrize("kind", ["late spawning", "structured", "biomass"])
def test_the_forecasts_of_ssb_come_true(kind):
    stock, settings = plain_stock(f=0.3, spawning_fraction=0.4), {}
    if kind == "structured":
        stock, settings = random_stock(5), {"recruitment": {"model": "mean", "sigma": 0}}
    forecasts = []

    @procedure(per_replicate=True, block=1)
    def looking_ahead(seen, estimate):
        forecasts.append([estimate.ssb_at(0.2), estimate.next_ssb_at(0.2)])
        return Advice(tac=estimate.catch_at(0.2))

    rule = {"name": looking_ahead, "estimator": "perfect"}
    ssb = project("gulf_menhaden_2011" if kind == "biomass" else stock, rule, 2, 1, **settings)
    assert_allclose(forecasts[-2], ssb["ssb"][:, 0], 1e-6)


@pytest.mark.parametrize("name", ["alaska_tier3", "ices_advice_rule", "ices_escapement"])
def test_an_estimator_without_forecasts_is_refused(name):
    @estimator(needs="shortcut")
    def no_forecast(seen):
        return dataclasses.replace(seen.shortcut, ssb_at=None, next_ssb_at=None)

    with pytest.raises(InputError, match=r"Estimate\((next_)?ssb_at="):
        try_procedure(name, {"estimator": no_forecast}, estimate=POINTS | {"ssb": 50})


def test_the_f_that_is_found_is_exact_and_does_not_depend_on_neighbours():
    shares = np.array([1.2, 0.9, 0.3, 1e-3, 1e-9, np.nan])

    def solved(share):
        return greatest_f(lambda f: np.exp(-f) - share, np.full(len(share), 10.0))

    assert_allclose(solved(shares), np.clip(-np.log(shares), 0, 10), 1e-7)
    assert_array_equal(solved(shares), [solved(each[None])[0] for each in shares])
