"""The year of an estimated F, and the warning of a target above the estimator's Fmsy."""

import dataclasses
import warnings

import numpy as np
import pytest
from simulated import plain_stock, project, shipped

import mse

STOCK = "gulf_menhaden_2011"
PRODUCTION = {"name": "production", "b1_over_k": 0.85}
LAGS = {"implementation": {"catch_lag": 2, "interval": 2}, "shortcut": {"lag": 3}}


@mse.estimator(needs="shortcut")
def dated(seen, age=5):
    return dataclasses.replace(seen.shortcut, f_year=seen.year - age)


@mse.procedure(sees_truth=True)
def peeking(seen, estimate):
    return mse.Advice(tac=estimate.catch_at(0.2))


def as_released(seen):
    """Its only reference point is a number."""
    one = np.ones(seen.replicates)
    return mse.Estimate(ssb=one, biomass=one, f=one, reference=float, catch_at=lambda f: 400 * one)


@pytest.mark.parametrize(
    ("procedure", "lag"),
    [
        ({"estimator": "perfect"}, 1),
        ({"estimator": "shortcut"}, 3),
        ({"estimator": PRODUCTION}, 2),
        ({"estimator": dated}, 5),
        ({"estimator": as_released}, 2),
        ({"estimator": PRODUCTION, "name": peeking}, 2),
    ],
)
def test_the_year_of_an_estimated_f_and_its_truth(procedure, lag):
    rule = {} if "name" in procedure else {"name": "constant_f", "target": 0.1, "limit": 0}
    columns = project(STOCK, rule | procedure, 8, 10, **LAGS)
    first = shipped(STOCK).last_year + 1
    assert (first + np.arange(0, 8, 2) - lag == columns["estimated_f_year"][::2].T).all()
    assert np.isnan(columns["estimated_f_year"][1::2]).all()
    assert np.array_equal(columns["lagged_f"][6], columns["f"][6 - lag])


@pytest.mark.parametrize("age", [0, 100])
def test_an_f_of_a_year_without_data_is_refused(age):
    rule = {"name": "constant_f", "estimator": {"name": dated, "age": age}}
    with pytest.raises(mse.InputError, match="f_year, from 2000 to 2011"):
        project(plain_stock(f=0.2), rule, 1, 1)


def doubts(act):
    with warnings.catch_warnings(record=True, action="always") as caught:
        act()
    return [str(each.message) for each in caught if "above the Fmsy" in str(each.message)]


@pytest.mark.parametrize("rule", ["constant_f", "f_threshold", "hockey_stick"])
@pytest.mark.parametrize("estimator", ["perfect", "shortcut", PRODUCTION])
def test_only_a_target_above_fmsy_is_warned_of(rule, estimator):
    """Under logistic production Fx% = 2 (1 - x / 100) Fmsy."""
    for target, above in (("f40", True), (5.0, True), ("f50", False), ("0.75*fmsy", False)):
        procedure = {"name": rule, "target": target, "estimator": estimator}
        said = doubts(lambda procedure=procedure: project(STOCK, procedure, 3, 10))
        assert [f"target {target} of {rule}" in each for each in said] == [True] * above


@pytest.mark.parametrize(("estimator", "workers"), [(PRODUCTION, 2), ("shortcut", 1)])
def test_a_run_warns_once_and_stores_the_year(tmp_path, estimator, workers):
    procedure = {"name": "constant_f", "estimator": estimator}
    settings = {"replicates": 200, "years": 2, "workers": workers, "report": False}
    run = {"stock": STOCK, "procedure": procedure, "out": tmp_path / "run", **settings}
    (said,) = doubts(lambda: mse.run("study=empty", **run))
    assert "target f40 of constant_f" in said
    table = mse.Results(tmp_path / "run").trajectories().dropna(subset="estimated_f")
    assert set(table.year - table.estimated_f_year) == {1}
