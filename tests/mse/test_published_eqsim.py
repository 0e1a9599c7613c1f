"""EqSim on North Sea saithe, found through MSE_PUBLISHED_CASES.

It is the worked example of Simmonds, Hjorleifsson, Fernandez and Millar's R package msy.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from operating_models.future.curve_fitting import fit_curve
from operating_models.future.curves import Ricker
from operating_models.stock import AgeFleet, AgeStock
from operating_models.stock.past_fishing import with_implied_landings
from operating_models.stock_folder import save_stock

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
pytestmark = pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")

# EqSim's 0.24 is the deviation of each year's innovation.
EFFORT_CV = np.sqrt(np.expm1(0.24**2 / (1 - 0.42**2)))
KEYS = (
    "recruitment.bootstrap.models=[ricker,hockey_stick]",
    *("recruitment.rho=null", "recruitment.clip=3", "recruitment.bias_correction=false"),
    *("biology.model=resampled", "biology.period=[2004,2013]"),
    "biology.selectivity_model=resampled",
    *(f"implementation.effort_cv={EFFORT_CV}", "implementation.effort_rho=0.42"),
    "implementation.effort_bias_correction=false",
    *("reference_points.f_measure=fbar", "largest_f=1.2"),
    *("reference_points.blim=106000", "reference_points.btrigger=200000"),
)


def read(name):
    return pd.read_csv(Path(CASES, "eqsim_saithe", f"{name}.csv"))


def saithe():
    given = read("stock").pivot(index="year", columns="age")
    f, weight = given["f"].to_numpy(), given["stock_weight_kg"].to_numpy()
    fleet = AgeFleet(
        name="fleet",
        landings=np.zeros(len(f)),
        f=f.max(axis=1),
        selectivity=f / f.max(axis=1, keepdims=True),
        weight=given["catch_weight_kg"].to_numpy(),
    )
    stock = AgeStock(
        name="saithe",
        years=given.index.to_numpy(),
        ages=np.arange(3, 11),
        fleets=(fleet,),
        numbers=given["numbers_thousands"].to_numpy(),
        natural_mortality=given["m"].to_numpy(),
        weight=weight,
        fecundity=weight,
        maturity=given["maturity"].to_numpy(),
        recruitment_lag=3,
        fbar_ages=(3, 6),
    )
    return with_implied_landings(stock)


def ours(result, rule):
    """Under the names of the published table."""
    points, curves = result.by_rule[rule], result.curves.query("rule == @rule")
    found = {name.replace("fp", "f"): value for name, value in points.items()}
    at = {name: found[name] for name in ("f05", "f10", "f50")} | {"0_3077": 0.3077}
    for name, f in at.items():
        for column in ("catch", "ssb"):
            found[f"{column}_at_{name}"] = np.interp(f, curves["target"], curves[column])
    return found | {
        "median_recruits_at_0": curves["recruitment"].iloc[0],
        "share_of_draws_segmented": result.parameters["recruitment.bootstrap.models.hockey_stick"],
    }


def misses(rows, found):
    def allowed(row):
        text = row.tolerance
        return float(text[:-1]) / 100 * row.value if text.endswith("%") else float(text)

    return {
        row.quantity: (found[row.quantity], row.value)
        for row in rows.itertuples()
        if not abs(found[row.quantity] - row.value) <= allowed(row)
    }


def test_the_ricker_fit():
    stock = saithe()
    ssb, recruits = stock.ssb[:-3, None], stock.recruitment[3:, None]
    curve = fit_curve(Ricker, ssb, recruits, np.array([10.0]))
    at_one, at_two = curve.expected(np.array([1.0, 2.0])) / [1, 2]
    found = {"ricker_a": at_one, "ricker_b": np.log(at_one / at_two)}
    found["ricker_sigma"] = np.log(recruits / curve.expected(ssb)).std()
    assert not misses(read("expected").query("quantity in @found"), found)


@pytest.mark.slow
def test_the_reference_points_with_and_without_a_trigger(tmp_path):
    save_stock(saithe(), tmp_path / "saithe")
    result, expected = mse.equilibrium(tmp_path / "saithe", *KEYS), read("expected")
    expected = expected[~expected["quantity"].str.match("ricker|segmented")]
    assert not misses(expected.query("btrigger == 0"), ours(result, "constant_f"))
    # docs/validation.md reports this one miss.
    missed = misses(expected.query("btrigger > 0"), ours(result, "advice_rule"))
    assert set(missed) == {"fmsy_upper"}
    assert result.points["fp05"] == result.by_rule["advice_rule"]["fp05"]
