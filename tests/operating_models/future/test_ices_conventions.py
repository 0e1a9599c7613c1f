"""Bootstrapped curves, clipped deviations, resampled selectivity, and noise in survival and F."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated import STEADY, lag_one_correlation, plain_stock, project, shipped

from mse import Advice
from mse_base.kernels.draws import Draws
from operating_models.future.curve_bootstrap import BootstrapSettings, bootstrap_curves
from operating_models.future.curve_fitting import fit_hockey_stick
from operating_models.scenario import Scenario

SSB = np.linspace(20, 200, 30)[:, None]
STOCK = "atlantic_menhaden_2012"


def at_f(seen):
    return Advice(f=0.3)


def test_the_hinge_is_as_good_as_any_on_a_fine_grid():
    noise = np.random.default_rng(1).lognormal(0, 0.5, (30, 20))
    recruits, hinges = np.minimum(SSB, 90) * noise, np.linspace(20, 200, 1801)[:, None, None]
    curve = fit_hockey_stick(SSB.repeat(20, axis=1), recruits)
    least = np.log(recruits / np.minimum(SSB, hinges)).var(axis=1).min(axis=0)
    found = (np.log(recruits / curve.expected(SSB)) ** 2).mean(axis=0)
    assert (found <= least + 1e-12).all()
    assert_allclose(found, least, 1e-3)


def test_the_model_that_made_the_data_wins_unless_weights_are_given():
    ssb = SSB.repeat(200, axis=1)

    def curves(models, recruits):
        settings = BootstrapSettings(models=models)
        return bootstrap_curves(settings, "", ssb, recruits, np.full(200, 3.0))[0]

    for recruits in (np.minimum(ssb, 90), 2 * ssb * np.exp(-ssb / 100)):
        assert_allclose(curves(("ricker", "hockey_stick"), recruits).expected(ssb), recruits, 1e-4)
    weighted = curves({"ricker": 1, "hockey_stick": 3}, recruits)
    share = np.mean(weighted.chosen == list(weighted.curves).index("ricker"))
    assert share == pytest.approx(0.25, abs=3 * np.sqrt(0.25 * 0.75 / 200))


def test_each_replicate_keeps_its_own_curve():
    recruitment = {"bootstrap": {"curves": 6, "models": ["hockey_stick"]}, "sigma": 0.0}
    columns = project(STOCK, "no_fishing", 12, 12, recruitment=recruitment)
    curve = Scenario.build("", shipped(STOCK), {"recruitment": recruitment}).points.curve
    lag, recruits = shipped(STOCK).recruitment_lag, columns["recruitment"]
    for each in (slice(6), slice(6, 12)):
        assert_allclose(recruits[lag:, each], curve.expected(columns["ssb"][: 12 - lag, each]))
    assert len(set(recruits[-1])) == 6


@pytest.mark.parametrize(("corrected", "average"), [(True, np.mean), (False, np.median)])
def test_clipped_recruits_keep_their_mean_or_their_median(corrected, average):
    chosen = STEADY | {"sigma": 1.0, "clip": 1.5, "bias_correction": corrected}
    recruitment = Scenario.build("", plain_stock(), {"recruitment": chosen}).dynamics.recruitment
    recruits = recruitment.curve.level * recruitment.multipliers(Draws(1, 0, 10_000), range(20))
    assert np.ptp(np.log(recruits)) == pytest.approx(3)
    assert average(recruits) == pytest.approx(100, rel=0.01)  # Over three standard errors.


def test_resampled_selectivity_takes_the_years_of_its_period_and_f_is_still_reached():
    stock = plain_stock(f=0.3, fbar_ages=(1, 2))
    selectivity = stock.fleets[0].selectivity.copy()
    selectivity[3:5, 1] = 0.2, 1.0
    stock = replace(stock, fleets=(replace(stock.fleets[0], selectivity=selectivity),))
    chosen = {
        "biology": {"selectivity_model": "resampled", "selectivity_period": [2003, 2004]},
        "reference_points": {"f_measure": "fbar"},
    }
    columns = project(stock, at_f, 4, **chosen)
    assert_allclose(columns["fbar"], 0.3)
    apical, counts = np.unique(columns["f"].round(9), return_counts=True)
    assert_allclose(apical, [0.3, 0.3 / 0.6])
    assert counts[0] == pytest.approx(2000, abs=3 * np.sqrt(1000))
    schedule = Scenario.build("", stock, chosen).points.schedule
    assert_allclose(schedule.selectivity[:, 0], np.array([0.1, 0.6, 1, 1, 1]) / 0.8)


def test_noise_in_survival_is_independent_by_age_and_spares_the_recruits():
    stock = plain_stock()
    columns = project(stock, "no_fishing", 2, 4000, biology={"survival_cv": 0.2})
    by_age = (stock.numbers * stock.weight)[-1]
    deviation, first = 0.2 * np.linalg.norm(by_age[1:]), columns["biomass"][0]
    assert first.mean() == pytest.approx(by_age.sum(), abs=3 * deviation / np.sqrt(4000))
    assert first.std() == pytest.approx(deviation, rel=0.04)
    assert columns["biomass"][1].std() > 1.1 * deviation
    assert_allclose(columns["recruitment"], 100)


@pytest.mark.parametrize(("corrected", "centre"), [(True, -0.125), (False, 0.0)])
def test_the_error_in_f_has_its_stationary_spread_and_autocorrelation(corrected, centre):
    errors = {"effort_cv": np.sqrt(np.expm1(0.25)), "effort_rho": 0.6}
    errors["effort_bias_correction"] = corrected
    logs = np.log(project(plain_stock(f=0.3), at_f, 20, implementation=errors)["f"] / 0.3)
    assert (logs.mean(), logs.std()) == pytest.approx((centre, 0.5), abs=0.02)
    assert lag_one_correlation(logs) == pytest.approx(0.6, abs=0.02)
