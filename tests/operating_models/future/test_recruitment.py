"""Each recruitment option against what theory says it must do."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated import lag_one_correlation, plain_stock, project, shipped

from mse_base.errors import InputError, InputWarning
from operating_models.scenario import Scenario


def recruits(years=20, stock=None, **settings):
    return project(stock or plain_stock(), "no_fishing", years, recruitment=settings)["recruitment"]


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.5])
@pytest.mark.parametrize("corrected", [True, False])
def test_deviations_have_their_stated_mean_variance_and_autocorrelation(rho, corrected):
    drawn = recruits(130, sigma=0.6, rho=rho, bias_correction=corrected)[30:] / 100
    means = drawn.mean(axis=0)
    expected = 1 if corrected else np.exp(0.18)
    assert means.mean() == pytest.approx(expected, abs=4 * means.std() / np.sqrt(1000))
    independent = drawn.size * (1 - rho**2) / (1 + rho**2)
    assert np.log(drawn).std() == pytest.approx(0.6, rel=4 / np.sqrt(2 * independent))
    assert lag_one_correlation(np.log(drawn)) == pytest.approx(rho, abs=4 / np.sqrt(drawn.size))


def test_autocorrelation_carries_on_from_the_last_residual():
    drawn = recruits(3, sigma=0.0, rho=0.5, last_residual=0.8)
    assert_allclose(np.log(drawn[:, 0] / 100), [0.4, 0.2, 0.1])


def test_the_estimators_give_the_lrp_papers_figures():
    chosen = {
        "recruitment": {"model": "mean", "average": "geometric", "rho": None},
        "catch": {"model": "autocorrelated", "period": [1986, 2008]},
    }
    scenario = Scenario.build("test", shipped("atlantic_menhaden_2010"), chosen)
    expected = {
        "recruitment.level": 9.614,
        "recruitment.sigma": 0.470,
        "survey.indices.jai.catchability": 2.377,
        "survey.indices.jai.sigma": 0.427,
        "catch.fleets.reduction.slope": 0.857,
        "catch.fleets.reduction.sigma": 0.204,
    }
    assert {key: round(scenario.parameters()[key], 3) for key in expected} == expected
    assert scenario.parameters()["recruitment.rho"] == pytest.approx(0.28, abs=0.005)
    assert scenario.dynamics.recruitment.deviations.last == pytest.approx(-0.771, abs=5e-4)


@pytest.mark.parametrize(
    "settings",
    [{"model": "mean"}, {"model": "resampled"}, {"model": "mean", "deviations": "resampled"}],
)
def test_the_historical_mean_is_kept_by_default(settings):
    stock = shipped("atlantic_menhaden_2012")
    drawn, past = recruits(stock=stock, **settings), stock.recruitment[stock.years >= 1990]
    assert drawn.mean() == pytest.approx(past.mean(), abs=4 * drawn.std() / np.sqrt(drawn.size))
    if "resampled" in settings.values():
        assert_allclose(np.unique(drawn), np.sort(past))


@pytest.mark.parametrize(("model", "steepness"), [("beverton_holt", 0.6), ("ricker", 1.4)])
def test_a_curve_is_recovered_from_recruits_that_lie_on_it(model, steepness):
    true = {"model": model, "r0": 120.0, "steepness": steepness, "sigma": 0.0}
    stock = plain_stock(lag=0, defaults={})
    curve = Scenario.build("test", stock, {"recruitment": true}).dynamics.recruitment.curve
    numbers = stock.numbers * np.linspace(0.1, 1.5, 12)[:, None]
    numbers[:, 0] = curve.expected(dataclasses.replace(stock, numbers=numbers).ssb)
    stock = dataclasses.replace(stock, numbers=numbers)
    fitted = Scenario.build("test", stock, {"recruitment": {"model": model}}).parameters()
    assert fitted["recruitment.r0"] == pytest.approx(120, rel=1e-4)
    assert fitted["recruitment.steepness"] == pytest.approx(steepness, rel=1e-4)


@pytest.mark.parametrize("model", ["beverton_holt", "ricker"])
def test_steepness_is_the_share_of_r0_at_a_fifth_of_unfished_ssb(model):
    stock, chosen = plain_stock(), {"model": model, "r0": 100, "steepness": 0.7}
    curve = Scenario.build("test", stock, {"recruitment": chosen}).dynamics.recruitment.curve
    assert curve.expected(0.2 * stock.ssb[:1]) == pytest.approx(70)


def test_a_steepness_at_its_bound_is_reported():
    stock = plain_stock(lag=0)
    numbers = stock.numbers * np.linspace(0.5, 1.5, 12)[:, None]
    numbers[:, 0] = np.linspace(110, 90, 12)
    with pytest.warns(InputWarning, match="at a bound, 1.00"):
        recruits(1, dataclasses.replace(stock, numbers=numbers), model="beverton_holt")


def test_a_shift_and_poor_years_fall_in_their_years():
    shift, poor = {"multiplier": 0.8, "year": 2014}, {"multiplier": 0.5, "after": 1, "lasting": 2}
    assert_allclose(recruits(5, shift=shift, poor_years=poor)[:, 0], [100, 50, 40, 80, 80])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period": [1990, 2011]}, "history of plain is 2000-2011"),
        ({"model": "beverton_holt", "steepness": 1.2}, "cannot be above 1"),
        ({"shift": {"multiplier": 0.5, "year": 2005}}, "projection starts in 2012"),
        ({"sigma": None, "period": [2010, 2011]}, "3 years or more"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        recruits(**settings)


@pytest.mark.parametrize(
    ("model", "plain"), [("survivorship", "ricker"), ("shepherd", "beverton_holt")]
)
def test_a_curve_with_a_shape_has_its_steepness_and_replaces_itself_at_equilibrium(model, plain):
    def curve(name, **shape):
        given = {"model": name, "r0": 100, "steepness": 0.45, "spr0": 3, "bias_correction": False}
        chosen = {"recruitment": given | {"sigma": 0.3} | shape}
        return Scenario.build("x", plain_stock(), chosen).dynamics.recruitment.curve

    ssb, per_recruit = np.array([60.0, 300.0]), np.array([1.8, 2.5, 3.5])
    assert_allclose(curve(model, shape=1).expected(ssb), curve(plain).expected(ssb))
    for shaped in (curve(model, shape=0.8), curve(model, shape=2)):
        assert_allclose(shaped.expected(ssb), np.exp(0.045) * np.array([45, 100]))
        settled = shaped.equilibrium(per_recruit)
        assert settled.all() and not shaped.equilibrium(np.array([0.1]))
        assert_allclose(shaped.expected(settled * per_recruit), settled)
    with pytest.raises(InputError, match=r"needs recruitment\.shape"):
        curve(model)
