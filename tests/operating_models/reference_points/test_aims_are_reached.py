"""A rule that knows everything reaches the F, SSB and yield that the reference points promise."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated import plain_stock, project, shipped

from mse_base.errors import InputWarning
from operating_models.scenario import Scenario

CURVE = {"model": "beverton_holt", "r0": 100, "steepness": 0.8}
SHARED = {
    "all for the young fish": {"allocation": {"a": 1}},
    "all for the old fish": {"allocation": {"b": 1}},
    "three ways": {"allocation": {"a": 0.2, "b": 0.5, "c": 0.3}},
    "as the catch scenario": {},
    "discards": {"allocation": {"a": 0.5, "b": 0.5}, "discards": {"a": 0.4, "c": 0.1}},
    "outside": {"outside_tac": ["a"], "discards": {"a": 0.3}},
    "outside and allocated": {"outside_tac": ["b"], "allocation": {"a": 0.3, "c": 0.7}},
}


def three_fleets():
    stock = plain_stock(f=0.06, fleets=3, spawning_fraction=0.25)
    selectivities = ([0.5, 1, 0.4, 0.1, 0], [0, 0, 0.2, 0.6, 0.8], [0.1, 0.5, 1, 1, 1])
    fleets = tuple(
        dataclasses.replace(fleet, selectivity=np.tile(values, (12, 1)), retention=kept)
        for fleet, values, kept in zip(stock.fleets, selectivities, (0.7, 1, 1), strict=True)
    )
    return dataclasses.replace(stock, fleets=fleets)


def settled(stock, target, estimator, years=120, **settings):
    rule = {"name": "constant_f", "target": target, "limit": 0, "estimator": estimator}
    settings = {"catch": {"model": "constant"}} | settings
    points = Scenario.build("test", stock, settings).points
    return project(stock, rule, years, 1, **settings), points


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize("shared", SHARED)
def test_under_any_shares_of_the_landings(shared, equation):
    settings = {"recruitment": CURVE, "reference_points": {"recruits": "curve"}}
    settings["implementation"] = SHARED[shared] | {"catch_equation": equation}
    run, points = settled(three_fleets(), "f45", "perfect", **settings)
    assert_allclose(run["f"], points["f45"][0], 1e-8)
    assert_allclose(run["ssb"][-1], points["ssb45"], 1e-6)
    assert_allclose(run["catch"][-1], points["yield45"], 1e-6)


@pytest.mark.parametrize("lag", [1, 2])
def test_by_a_shortcut_without_error_too(lag):
    implementation = SHARED["outside and allocated"] | {"discards": 0.2}
    settings = {"implementation": implementation, "shortcut": {"cv": 0, "lag": lag}}
    run, points = settled(three_fleets(), "f45", "shortcut", 70, **settings)
    assert_allclose(run["f"][-1], points["f45"], 1e-5)
    assert_allclose(run["ssb"][-1], points["ssb45"], 1e-5)


def test_fmsy_gives_msy_and_no_other_f_gives_more():
    settings = {"recruitment": CURVE, "implementation": SHARED["three ways"]}
    run, points = settled(three_fleets(), "fmsy", "perfect", **settings)
    assert_allclose(run["catch"][-1], points["msy"], 1e-6)
    for other in ("0.95*fmsy", "1.05*fmsy"):
        assert settled(three_fleets(), other, "perfect", **settings)[0]["catch"][-1] < points["msy"]


def test_a_target_that_the_fleets_outside_the_tac_pass_is_warned_of():
    with pytest.warns(InputWarning, match="cannot reach its target"):
        run, _ = settled(three_fleets(), 0.001, "perfect", 3, implementation=SHARED["outside"])
    assert not run["tac"].any()


def test_a_level_of_ssb_stands_where_no_f_of_these_fleets_reaches_it():
    settings = {"implementation": SHARED["all for the old fish"]}
    points = Scenario.build("test", three_fleets(), settings).points
    assert np.isnan(points["f5"]) and points["ssb5"] == pytest.approx(0.05 * points["ssb0"])


def test_in_a_biomass_stock():
    stock = shipped("gulf_menhaden_2011")
    (fleet,) = stock.fleets
    third = {"landings": fleet.landings / 3, "f": fleet.f / 3}
    fleets = tuple(dataclasses.replace(fleet, name=name, **third) for name in "abc")
    implementation = SHARED["outside and allocated"] | {"discards": {"a": 0.5, "b": 0.2}}
    run, points = settled(
        dataclasses.replace(stock, fleets=fleets),
        "fmsy",
        "perfect",
        implementation=implementation,
        biology={"msy_cv": 0},
    )
    assert_allclose(run["f"], points["fmsy"][0], 1e-8)
    assert_allclose(run["catch"][-1], points["msy"], 1e-6)


def test_the_fitted_curve_has_no_lognormal_correction():
    def msy(sigma, **points):
        recruitment = CURVE | {"sigma": sigma, "bias_correction": False}
        settings = {"recruitment": recruitment, "reference_points": points}
        return Scenario.build("test", plain_stock(f=0.1), settings).points["msy"]

    assert msy(0.6, curve="fitted") == msy(0.0)
    assert msy(0.6) > np.exp(0.6**2 / 2) * msy(0.0)
