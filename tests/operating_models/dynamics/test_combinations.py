"""Options that meet: a stock's own settings and the user's, odd histories, and ensembles."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated import plain_stock, project, shipped, tac_of

from mse_base.errors import InputWarning
from operating_models.scenario import Scenario
from operating_models.stock import Survey

GULF = shipped("gulf_menhaden_2016")
FISHED = plain_stock(f=0.2, fleets=2)


def curve_of(stock, **recruitment):
    return Scenario.build("test", stock, {"recruitment": recruitment}).dynamics.recruitment.curve


def with_landings(stock, *landings):
    pairs = zip(stock.fleets, landings, strict=True)
    return replace(stock, fleets=tuple(replace(f, landings=np.array(c, float)) for f, c in pairs))


@pytest.mark.parametrize("members", [0, 2])
def test_another_curve_than_the_stocks_is_fitted_to_the_history(members):
    slope, intercept = np.polyfit(GULF.ssb, np.log(GULF.recruitment / GULF.ssb), 1)
    median = GULF.ssb * np.exp(intercept + slope * GULF.ssb)
    stock = replace(GULF, members=(GULF,) * members)
    fitted = curve_of(stock, model="ricker").expected(GULF.ssb[:, None])[:, 0]
    assert_allclose(fitted, median * (GULF.recruitment / median).mean(), 1e-4)
    assert_allclose(curve_of(stock, model="mean").level, GULF.recruitment.mean())
    assert_allclose(curve_of(stock, model="beverton_holt").r0, 126.81)


def test_a_period_sets_the_level_of_the_stocks_own_curve():
    curve = curve_of(GULF, period=[2006, 2015])
    assert curve.steepness == 0.75
    assert (GULF.recruitment / curve.expected(GULF.ssb))[-10:].mean() == pytest.approx(1)


def test_a_curve_that_the_history_does_not_bend_is_reported():
    growing = replace(FISHED, numbers=FISHED.numbers * 1.2 ** np.arange(12)[:, None])
    with pytest.warns(InputWarning, match="little about unfished recruitment"):
        curve_of(growing, model="ricker")


def test_an_autocorrelated_catch_stays_about_a_level_far_below_the_last_catch():
    level = FISHED.landings[-1] / 10
    own = {"model": "autocorrelated", "level": level, "slope": 0.8, "sigma": 0}
    assert_allclose(project(FISHED, replicates=1, catch={"fleets": {"a": own}})["catch_a"], level)


def test_after_a_closure_a_tac_is_shared_as_in_the_last_year_fished():
    closed = with_landings(FISHED, [3] * 9 + [0] * 3, [1] * 9 + [0] * 3)
    run = project(closed, tac_of(20), 2, 1)
    assert_allclose(run["catch_a"], 15)
    assert_allclose(run["catch_b"], 5)


def test_a_fleet_that_has_stopped_lands_nothing_under_a_tac():
    run = project(with_landings(FISHED, [3] * 12, [0] * 12), tac_of(20), 2, 1)
    assert not run["catch_b"].any()


@pytest.mark.parametrize("hyperstability", [1, 0.5])
def test_a_year_without_recruits_says_nothing_of_their_surveys_catchability(hyperstability):
    numbers = FISHED.numbers.copy()
    numbers[2, 0] = 0
    young = Survey(name="young", index=np.full(12, 50.0), selectivity=np.eye(5)[0])
    stock = replace(FISHED, numbers=numbers, surveys=(young,))
    run = project(stock, years=2, replicates=3, survey={"hyperstability": hyperstability})
    assert_allclose(run["index_young"], 50)


@pytest.mark.parametrize(
    ("own", "chosen", "past"),
    [("baranov", "pope", 1 - np.exp(-0.2)), ("pope", "baranov", -np.log(0.8))],
)
def test_past_f_is_seen_in_the_terms_of_the_chosen_equation(own, chosen, past):
    run = project(
        replace(FISHED, catch_equation=own),
        {"name": "constant_f", "target": 0.1},
        years=2,
        shortcut={"cv": 0, "lag": 2},
        implementation={"catch_equation": chosen},
    )
    assert_allclose([run["estimated_f"], run["lagged_f"]], past)


@pytest.mark.parametrize("stock", [FISHED, shipped("gulf_menhaden_2011")])
def test_with_discards_msy_is_what_fmsy_lands(stock):
    chosen = {"implementation": {"discards": 0.25}}
    if stock is FISHED:
        curve = {"model": "beverton_holt", "r0": 100, "steepness": 0.7}
        chosen["recruitment"] = curve
    points = Scenario.build("test", stock, chosen).points
    rule = {"name": "constant_f", "target": "fmsy", "estimator": "perfect"}
    run = project(stock, rule, 200, 1, **chosen)
    assert_allclose(run["f"][-1], points["fmsy"], 1e-6)
    assert_allclose(run["catch"][-1], points["msy"], 1e-6)


def in_two_fleets(stock):
    (whole,) = stock.fleets
    halves = (replace(whole, name=n, f=whole.f / 2, landings=whole.landings / 2) for n in "ab")
    return replace(stock, fleets=tuple(halves))


@pytest.mark.parametrize("stock", [FISHED, in_two_fleets(shipped("gulf_menhaden_2011"))])
@pytest.mark.parametrize("discards", [0.5, {"a": 1.0}])
def test_an_exact_shortcut_allows_for_discards_from_the_year_that_they_begin(stock, discards):
    chosen = {"shortcut": {"cv": 0, "lag": 3}, "implementation": {"discards": discards}}
    run = project(stock, {"name": "constant_f", "target": 0.1}, 5, 2, **chosen)
    assert_allclose(run["estimated_ssb"], run["ssb"], 1e-6)
    assert_allclose(run["f"], 0.1, 1e-6)
