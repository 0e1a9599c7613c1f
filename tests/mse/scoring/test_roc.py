from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from made_up_results import every_column, one_run

from mse.scoring.roc import roc_curves
from mse.scoring.study_scores import score_results


@pytest.mark.parametrize(("sign", "signals"), [(1, "below"), (-1, "above")])
def test_the_area_for_two_normals_is_the_closed_form(sign, signals):
    """With means one deviation apart, it is Phi(1 / sqrt 2). Its error here is 0.0025."""
    random = np.random.default_rng(1)
    low = random.uniform(size=(20, 2000)) < 0.4
    statistic = random.standard_normal(low.shape) - low
    columns = {"ssb": 2.0 - 1.5 * low, "statistic": sign * statistic}
    curve = roc_curves(one_run(columns | {"signal": (statistic <= 0).astype(np.int8)}))
    assert set(curve["signals"]) == {signals}
    assert curve["auc"][0] == pytest.approx(NormalDist().cdf(0.5**0.5), abs=0.01)
    assert curve[["p1", "p4"]].iloc[[0, -1]].to_numpy().tolist() == [[0, 0], [1, 1]]


def test_a_point_is_the_score_of_the_rule_with_that_threshold():
    columns = every_column(2, replicates=1500)
    point = roc_curves(one_run(columns, periods="last4")).iloc[20]
    columns["signal"] = (columns["statistic"] <= point["threshold"]).astype(np.int8)
    scores = score_results(one_run(columns, periods="last4")).table.set_index("metric")
    expected = scores.loc[["p1", "p4"], ["value", "se"]].to_numpy().ravel()
    assert list(point[["p1", "p1_se", "p4", "p4_se"]]) == pytest.approx(expected)


def test_the_curve_does_not_depend_on_the_parts():
    columns = every_column(3, replicates=1500)
    whole, cut = (roc_curves(one_run(columns, cuts=cuts)) for cuts in ([], [10, 700]))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)


def test_a_rule_without_a_statistic_has_no_curve():
    columns = every_column(3)
    assert roc_curves(one_run(columns | {"statistic": columns["ssb"] * np.nan})).empty
