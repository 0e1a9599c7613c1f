"""What is fitted to the history carries on into the first projected year."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from simulated import plain_stock, project

from operating_models.scenario import Scenario

PLAIN = plain_stock(defaults={})


@pytest.mark.parametrize("lag", [1, 3])
def test_a_curve_is_fitted_to_recruits_and_their_own_parents(lag):
    numbers = PLAIN.numbers * np.random.default_rng(1).uniform(0.2, 1, (12, 1))
    ssb = replace(PLAIN, numbers=numbers).ssb
    numbers[lag:, 0] = 0.1 * ssb[:-lag]
    stock = replace(PLAIN, numbers=numbers, recruitment_lag=lag)
    fitted = Scenario.build("test", stock, {"recruitment": {"hinge": 1e4}}).parameters()
    assert (fitted["recruitment.level"], fitted["recruitment.sigma"]) == approx((1e3, 0))


@pytest.mark.parametrize("corrected", [True, False])
def test_the_last_residual_is_taken_from_the_median_of_a_given_curve(corrected):
    curve = {"model": "mean", "level": 50, "sigma": 0.8, "rho": 0.9, "bias_correction": corrected}
    logs = np.log(project(PLAIN, years=1, recruitment=curve)["recruitment"])
    median = np.log(50) - corrected * 0.8**2 / 2
    error = 4 * 0.8 * np.sqrt((1 - 0.9**2) / logs.size)
    assert logs.mean() == approx(median + 0.9 * (np.log(100) - median), abs=error)


def test_a_surveys_error_fades_from_its_last_residual():
    survey = replace(PLAIN.surveys[0], index=np.append(np.full(11, 50.0), 800))
    settings = {"period": [2000, 2010], "sigma": 0, "rho": 0.5}
    run = project(plain_stock(surveys=(survey,)), years=3, replicates=1, survey=settings)
    assert run["index_young"].ravel() == approx(50 * 16 ** np.array([1 / 2, 1 / 4, 1 / 8]))
