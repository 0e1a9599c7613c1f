"""Equilibria and bookkeeping, against closed forms."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated import plain_stock, project, shipped, tac_of

from operating_models.scenario import Scenario

CURVES = [
    {"model": "beverton_holt", "r0": 100, "steepness": 0.7},
    {"model": "beverton_holt", "r0": 100, "steepness": 1.0},
    {"model": "ricker", "r0": 100, "steepness": 0.7},
]


def at_f(f):
    return {"name": "constant_f", "target": f, "limit": 0, "estimator": "perfect"}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("first_age", "lag"), [(0, 0), (0, 1), (1, 1), (3, 3)])
def test_an_unfished_stock_stays_unfished(curve, first_age, lag):
    stock = plain_stock(first_age, lag, m=0.05, spawning_fraction=0.3)
    run = project(stock, "no_fishing", replicates=2, recruitment=curve)
    assert_allclose(run["ssb"], stock.ssb[0], 1e-12)
    assert_allclose(run["recruitment"], 100, 1e-12)
    assert not run["f"].any()


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize(("lag", "spawning"), [(1, 0.0), (2, 0.75), (0, 0.75)])
@pytest.mark.parametrize("curve", CURVES[::2])
def test_fishing_at_fmsy_settles_at_msy(curve, lag, spawning, equation):
    stock = plain_stock(lag=lag, f=0.1, spawning_fraction=spawning, catch_equation=equation)
    points = Scenario.build("test", stock, {"recruitment": curve}).points
    run = project(stock, at_f("fmsy"), 250, 1, recruitment=curve)
    for column, point in (("f", "fmsy"), ("catch", "msy"), ("ssb", "ssbmsy")):
        assert_allclose(run[column][-1], points[point], 1e-7)


def test_the_catch_of_an_equilibrium_keeps_it():
    stock = plain_stock(f=0.4, fleets=3)
    run = project(stock, replicates=1)
    assert_allclose(run["f"], 0.4, 1e-10)
    assert_allclose(run["biomass"], stock.biomass[0], 1e-10)


def test_without_a_plus_group_the_oldest_die():
    run = project(plain_stock(plus_group=False), "no_fishing", replicates=1)
    assert_allclose(run["biomass"], 100 * np.exp(-0.2 * np.arange(5)) @ np.arange(1, 6))


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_recruits_come_from_the_right_years_spawners(lag):
    stock = plain_stock(lag=lag)
    stock = dataclasses.replace(stock, numbers=stock.numbers * np.linspace(1, 2, 12)[:, None])
    proportional = {"model": "hockey_stick", "level": 1e5, "hinge": 1e7}
    run = project(stock, "no_fishing", 6, 1, recruitment=proportional)
    ssb = np.append(stock.ssb, run["ssb"])
    assert_allclose(run["recruitment"][:, 0], 0.01 * ssb[12 - lag : 18 - lag])


def test_recruits_match_spawners_that_this_years_fishing_has_thinned():
    stock = plain_stock(lag=0, f=0.5, spawning_fraction=0.5)
    run = project(stock, replicates=1, recruitment={"model": "hockey_stick", "hinge": 2000})
    assert_allclose(run["recruitment"], 100 * run["ssb"] / 2000, 1e-12)


@pytest.mark.parametrize(
    "stock", ["atlantic_menhaden_2012", "gulf_menhaden_2016", "gulf_menhaden_2011"]
)
def test_a_catch_that_cannot_be_taken_stops_at_the_maximum_f(stock):
    run = project(stock, tac_of(1e6), 60, 50, implementation={"max_f": 7})
    fleets = len(shipped(stock).fleets)
    assert run["f"].min() >= 7 and run["f"].max() <= 7 * fleets * (1 + 1e-12)
    assert_allclose(run["catch"] + run["shortfall"], 1e6)
    assert all(np.isfinite(run[name]).all() and run[name].min() >= 0 for name in ("ssb", "catch"))


def test_a_starved_fleet_of_a_biomass_stock_does_not_hold_back_another():
    stock = shipped("gulf_menhaden_2011")
    fleets = tuple(dataclasses.replace(stock.fleets[0], name=name) for name in "abc")
    catches = {"a": 1e5, "b": 10.0, "c": 1e5}
    limits = {"max_f": 0.5, "interim_catch": {str(stock.last_year + 1): catches}}
    run = project(
        dataclasses.replace(stock, fleets=fleets), "no_limit", 2, 1, implementation=limits
    )
    mean = run["catch_a"][0] / 0.5
    assert run["catch_b"][0] == 10
    assert_allclose(run["f"][0], 0.5 + 0.5 + 10 / mean, 1e-12)


def test_the_unfished_column_is_the_same_replicate_without_fishing():
    fished = project("atlantic_menhaden_2012", replicates=50)
    assert_array_equal(
        fished["ssb_unfished"], project("atlantic_menhaden_2012", "no_fishing", 20, 50)["ssb"]
    )


@pytest.mark.parametrize("shape", [1.0, 2.0])
def test_a_biomass_stock_at_fmsy_settles_at_msy(shape):
    stock = dataclasses.replace(shipped("gulf_menhaden_2011"), shape=shape)
    run = project(stock, at_f("fmsy"), 200, 1, biology={"msy_cv": 0})
    assert_allclose(run["catch"][-1], stock.msy, 1e-8)
    assert_allclose(run["ssb"][-1], stock.k / (2 if shape == 2 else np.e), 1e-8)


def test_msy_varies_with_its_cv_about_its_mean():
    stock = shipped("gulf_menhaden_2011")
    ssb = project(stock, "no_fishing", 6, biology={"msy_cv": 0.25})["ssb"]
    # Unfished, the logit of B/K grows by r each year.
    rates = np.diff(np.log(ssb / (stock.k - ssb)), axis=0) / (4 * stock.msy / stock.k)
    assert rates.mean() == pytest.approx(1, abs=4 * 0.25 / np.sqrt(rates.size))
    assert rates.std() == pytest.approx(0.25, rel=0.05)


def test_each_replicate_of_an_ensemble_is_its_own_member():
    members = tuple(plain_stock(m=m, f=0.1) for m in (0.1, 0.2, 0.3))
    members = (
        *members[:2],
        dataclasses.replace(members[2], defaults={"recruitment": {"level": 50}}),
    )
    ensemble = dataclasses.replace(members[1], members=members)
    together = project(ensemble, at_f("f40"), replicates=7)
    for replicate in range(7):
        member, level = members[replicate % 3], 50 if replicate % 3 == 2 else 100
        steady = {"model": "mean", "sigma": 0, "level": level}
        alone = project(member, at_f("f40"), replicates=1, recruitment=steady)
        assert_allclose(together["ssb"][:, replicate], alone["ssb"][:, 0], 1e-12)
    assert_array_equal(
        project(ensemble, replicates=3, recruitment={"level": 100})["recruitment"], 100
    )
