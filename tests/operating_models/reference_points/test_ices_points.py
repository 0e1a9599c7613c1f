import numpy as np
import pytest

import mse
from mse_base.errors import InputError
from operating_models.future.curves import BevertonHolt, Constant, HockeyStick, Ricker
from operating_models.reference_points.named import AgeReferencePoints, BiomassReferencePoints
from operating_models.reference_points.per_recruit import Schedule

ONE, M = np.ones(1), 0.2
STOCK = "atlantic_menhaden_2012"


@pytest.mark.parametrize(
    ("curve", "slope"),
    [
        (HockeyStick(5 * ONE, 10 * ONE), 0.5),
        (BevertonHolt(ONE, 0.5 * ONE, 8 * ONE), 4 / 8),
        (Ricker(ONE, 0.5 * ONE, 8 * ONE), 2.5**1.25 / 8),
        (Constant(ONE), np.nan),
    ],
)
def test_fcrash_is_where_spawners_per_recruit_undo_the_slope_at_the_origin(curve, slope):
    # Alike at all ages, spawners per recruit are 1 / (1 - exp(-Z)).
    flat = np.ones((3, 1))
    points = AgeReferencePoints(Schedule(M * flat, flat, flat, flat, flat), curve, ONE, flat)
    assert points["fcrash"][0] == pytest.approx(-np.log(1 - slope) - M, nan_ok=True)


def test_fcrash_is_twice_fmsy_for_schaefer_and_undefined_for_fox():
    points = BiomassReferencePoints(10 * ONE, 100 * ONE, np.array([2.0, 1.0]))
    np.testing.assert_allclose(points["fcrash"], [0.4, np.nan])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["limits=blim"], "No blim is stated. Set reference_points.blim"),
        (["reference_points.btrigger=1.4*blim"], "No blim is stated"),
        (["reference_points.blim=f30"], "must be an SSB"),
        (["reference_points.blim=0*ssb0"], "is 0 or undefined"),
        (["reference_points.blim=2*blim"], "in terms of itself"),
        (["reference_points.blim=btrigger", "reference_points.btrigger=blim"], "of itself"),
    ],
)
def test_a_point_that_is_not_stated_or_no_ssb_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        mse.describe(STOCK, *keys)


def test_stated_points_are_limits_and_are_stored_only_where_stated(tmp_path):
    keys = [f"stock={STOCK}", "procedure=constant_f", "replicates=2", "years=2", "workers=1"]
    stated = ["reference_points.blim=5000", "reference_points.btrigger=1.4*blim", "limits=btrigger"]
    run = mse.run(*keys, *stated, "procedure.limit=blim", f"out={tmp_path / 'with'}")
    points = run.reference_points().set_index("name")["value"]
    assert (points["blim"], points["btrigger"]) == (5000, 7000)
    plain = mse.run(*keys, f"out={tmp_path / 'without'}").reference_points()
    assert not {"blim", "btrigger", "fcrash"} & set(plain["name"])
