"""Reference points against closed forms."""

import numpy as np
import pytest

from mse_base.errors import InputError
from operating_models.future.curves import BevertonHolt, Constant, HockeyStick
from operating_models.reference_points.named import AgeReferencePoints, BiomassReferencePoints
from operating_models.reference_points.per_recruit import Schedule

M, ONE = 0.2, np.ones(1)


def points_for(curve, weight=(1.0,) * 5, pope=False):
    """With all ages alike, spawners per recruit are 1 / (1 - exp(-Z))."""
    same, weights = np.ones((5, 1)), np.array(weight)[:, None]
    schedule = Schedule(M * same, same, weights, weights, weights, pope=pope)
    return AgeReferencePoints(schedule, curve, ONE, np.array([[2.0], [3.0], [4.0]]), True)


@pytest.mark.parametrize("percent", [20, 30, 47.5])
def test_f_at_a_spawning_ratio(percent):
    expected = -np.log1p(np.expm1(-M) / (percent / 100)) - M
    assert points_for(Constant(ONE))[f"f{percent}"][0] == pytest.approx(expected, rel=1e-9)


def test_harvest_rate_at_a_spawning_ratio():
    expected = 1 - np.exp(M) * (1 + np.expm1(-M) / 0.3)
    assert points_for(Constant(ONE), pope=True)["f30"][0] == pytest.approx(expected, rel=1e-9)


def test_fmed_replaces_the_median_spawners_per_recruit():
    assert points_for(Constant(ONE))["fmed"][0] == pytest.approx(-np.log(2 / 3) - M, rel=1e-9)


def test_points_that_do_not_exist_are_not_the_end_of_the_search():
    points = points_for(Constant(ONE))
    assert np.isnan([points[name][0] for name in ("fmsy", "fmax", "msy", "ssbmsy", "f15")]).all()


def test_fmsy_is_the_peak_of_the_yield_curve():
    f = np.linspace(1e-6, 2, 400_001)
    spawners, unfished = -1 / np.expm1(-M - f), -1 / np.expm1(-M)
    yields = (2.4 * spawners - 0.4 * unfished) / (2 * spawners) * f / (M + f)
    points = points_for(BevertonHolt(ONE, 0.6 * ONE, unfished * ONE))
    assert points["fmsy"][0] == pytest.approx(f[yields.argmax()], abs=1e-5)
    assert points["msy"][0] == pytest.approx(yields.max(), rel=1e-9)
    assert points["ssb0"][0] == pytest.approx(unfished)


def test_fmsy_on_a_hockey_stick_is_at_the_hinge_if_yield_still_rises():
    points = points_for(HockeyStick(ONE, 2 * ONE))
    assert points["fmsy"][0] == pytest.approx(np.log(2) - M, rel=1e-6)
    assert points["ssbmsy"][0] == pytest.approx(2, rel=1e-6)


def test_steepness_1_makes_fmsy_fmax():
    points = points_for(BevertonHolt(ONE, ONE, ONE), weight=(0.1, 1, 3, 6, 10))
    assert points["fmsy"][0] == pytest.approx(points["fmax"][0], rel=1e-6)
    assert points["f0.1"][0] < points["fmax"][0]


@pytest.mark.parametrize(("shape", "share"), [(2.0, 0.5), (1.0, 1 / np.e), (3.0, 3**-0.5)])
def test_production_points(shape, share):
    points = BiomassReferencePoints(10 * ONE, 100 * ONE, shape * ONE)
    assert points["ssbmsy"][0] == pytest.approx(100 * share)
    assert np.ravel(points.equilibrium(points["fmsy"])) == pytest.approx([100 * share, 10])
    assert points["0.5*ssb40"][0] == pytest.approx(20)


def test_an_unknown_point_is_refused_with_the_nearest():
    with pytest.raises(InputError, match='Did you mean "ssbmsy"'):
        points_for(Constant(ONE))["ssb_msy"]
