import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from simulated import plain_stock

import mse
from mse_base.errors import InputError
from operating_models.stock_folder import save_stock

QUICK = ("replicates=1", "years=62", "last_years=2", "targets=11", "largest_f=2")
SELECTIVITY, WEIGHT, MATURITY = np.array([[0.1, 0.5, 1, 1, 1], [1, 2, 3, 4, 5], [0, 0.5, 1, 1, 1]])


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock") / "plain"
    save_stock(plain_stock(f=0.3), folder)
    return folder


def settled(f):
    """SSB and catch from 100 recruits a year."""
    z = 0.2 + f * SELECTIVITY
    numbers = 100 * np.exp(-np.append(0, np.cumsum(z[:-1])))
    numbers[-1] /= 1 - np.exp(-z[-1])
    return numbers @ (WEIGHT * MATURITY), numbers @ (WEIGHT * (1 - 0.2 / z) * (1 - np.exp(-z)))


def test_without_noise_the_long_run_is_the_equilibrium(stock):
    stated = ("reference_points.blim=400", "reference_points.btrigger=600")
    result = mse.equilibrium(stock, *QUICK, *stated)
    targets = np.linspace(0, 2, 11)
    ssb, catch = np.transpose([settled(f) for f in targets])
    constant, advised = (result.curves.query("rule == @each") for each in result.by_rule)
    assert_allclose(constant[["ssb", "catch"]].T, [ssb, catch], 1e-4)
    assert_allclose(constant["risk"], ssb <= 400)
    reduced = [brentq(lambda f, t=t: t * min(1, settled(f)[0] / 600) - f, 0, 3) for t in targets]
    assert_allclose(advised["f"], reduced, 1e-4)

    points, best = result.points, catch.argmax()
    assert (points["fmsy"], points["msy"]) == pytest.approx((targets[best], catch[best]), 1e-4)
    ends = [points["fmsy_lower"], points["fmsy_upper"]]
    assert ends[0] < points["fmsy"] < ends[1]
    assert_allclose(np.interp(ends, targets, catch), 0.95 * catch[best], 1e-4)
    safe = targets[[settled(f)[0] > 400 for f in reduced]].max()
    assert points["fp05"] == pytest.approx(safe + 0.05 * 0.2)
    assert len(mse.plots.equilibrium(result).axes) == 4


def test_a_point_beyond_the_targets_is_undefined_and_the_command_says_why(command, stock):
    keys = (*QUICK[:3], "targets=5", "largest_f=0.1")
    result = json.loads(command("equilibrium", stock, *keys, "--json").out)
    assert set(result["points"].values()) == {None}
    printed = command("equilibrium", stock, *keys, "--plot", "msy.png").out
    assert "Try a greater largest_f" in printed and "Set reference_points.blim" in printed


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("years=50", "more than last_years"),
        ("implementation.cv=0.2", "implementation.effort_cv"),
        ("implementation.effort_rho=0.2", "effort_cv is 0"),
        ("target=9", 'Did you mean "targets"'),
        ("largest_f=11", "can pass 10"),
        ("recruitment.bootstrap.curves=5", "recruitment.model is mean"),
    ],
)
def test_bad_keys_are_refused(stock, key, words):
    with pytest.raises(InputError, match=words):
        mse.equilibrium(stock, key)
