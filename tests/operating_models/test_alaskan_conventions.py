"""Inverse Gaussian recruitment, and reference points on the mean recruitment."""

import numpy as np
from pytest import approx
from scipy import stats
from simulated import plain_stock

from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario


def uneven_stock():
    """Recruits of 50, 50 and 200: an arithmetic mean of 100, and a harmonic one of 200 / 3."""
    numbers = plain_stock().numbers.copy()
    numbers[:, 0] = [50, 50, 200] * 4
    return plain_stock(numbers=numbers, defaults={})


def test_inverse_gaussian_deviations_have_the_cv_of_the_two_means():
    settings = {"recruitment": {"model": "mean", "deviations": "inverse_gaussian"}}
    scenario = Scenario.build("test", uneven_stock(), settings, 20)
    drawn = scenario.dynamics.recruitment.multipliers(Draws(1, 0, 1000), scenario.years)
    assert stats.kstest(drawn.ravel(), stats.invgauss(0.5, scale=2).cdf).pvalue > 0.01


def test_points_may_rest_on_the_mean_recruitment():
    settings = {"reference_points": {"recruits": "mean", "recruitment_period": [2000, 2011]}}
    points = Scenario.build("test", uneven_stock(), settings).points
    assert np.ravel([points["ssb40"] / points["spr0"], points["rmed"]]) == approx([40, 50])
