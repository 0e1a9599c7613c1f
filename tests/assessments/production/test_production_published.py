"""Prager and Vaughan (2011), Surplus production models of gulf menhaden; and ICCAT's files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from production_cases import PUBLISHED, solved_year

from mse.preparation.stock_fit import fit
from mse_base.errors import InputWarning
from operating_models.stock_folder import load_stock

GULF = "gulf_menhaden_2011"
ADULT, POWER = "use=[gillnet,reduction_cpue]", "indices.reduction_cpue.fishing_power"
RUNS = {
    4: ["use=[gillnet,seine,trawl]"],
    5: ["use=[reduction_cpue,seine,trawl]"],
    6: [],
    7: [f"{POWER}=0"],
    8: [f"{POWER}=0.02"],
    10: ["shape=fox"],
    20: ["use=gillnet"],
    21: ["use=reduction_cpue"],
    22: [ADULT, f"{POWER}=0"],
    23: [ADULT],
    24: [ADULT, f"{POWER}=0.02"],
    26: [ADULT, "shape=fox"],
}
LAST_DIGIT = {
    "msy": 1,
    "f_over_fmsy": 0.01,
    "b_over_bmsy": 0.01,
    "equilibrium_yield": 1,
    "yield_at_fmsy": 1,
}
MISS = pytest.mark.xfail(strict=True, reason="ASPIC's approximate Fox yield is 0.7% above ours")


def printed(name):
    table = pd.read_csv(PUBLISHED / name, index_col=0)
    years = {label: str(label).removesuffix("_2010").removesuffix("_2011") for label in table}
    return table.rename(columns=years)


@pytest.mark.parametrize(
    ("run", "quantity"),
    [
        pytest.param(run, name, marks=[MISS] * (run in (10, 26) and name == "yield_at_fmsy"))
        for run in RUNS
        for name in LAST_DIGIT
    ],
)
def test_table_3(run, quantity):
    result = fit(GULF, *RUNS[run])
    assert result.informative
    expected = printed("runs.csv").loc[run, quantity]
    assert result.estimates[quantity] == pytest.approx(expected, abs=LAST_DIGIT[quantity])


def test_the_fox_yield_at_fmsy_is_that_of_the_differential_equation():
    found = fit(GULF, "shape=fox").estimates
    biomass, fmsy = found["b_over_bmsy"] * found["bmsy"], found["fmsy"]
    mean = solved_year(biomass, fmsy, fmsy, found["k"], 1)[1]
    assert found["yield_at_fmsy"] == pytest.approx(fmsy * mean)


@pytest.mark.parametrize("use", ["seine", "trawl", "[seine,trawl]"])
@pytest.mark.parametrize("bounds", ["[400,10000]", "[500,10000]", "null"])
def test_runs_1_to_3_are_uninformative(use, bounds):
    with pytest.warns(InputWarning, match="uninformative"):
        assert not fit(GULF, f"use={use}", f"msy.bounds={bounds}").informative


@pytest.mark.parametrize("source", [GULF, PUBLISHED / "run006.inp"])
def test_the_output_file_of_run_6(source):
    result, path = fit(source), printed("trajectory_run006.csv")
    assert result.converged
    assert result.gradient < 1e-3
    assert result.objective == pytest.approx(1172.83, abs=0.005)
    components = [358.5, 594.7, 80.55, 139.1]
    assert list(result.components.values()) == pytest.approx(components, abs=0.05)
    q = [value for name, value in result.estimates.items() if name.startswith("q_")]
    assert q == pytest.approx([2.007e-4, 1.551e-4, 1.833e-4, 1.640e-4], abs=1e-7)
    assert result.stock.biomass == pytest.approx(path["start_biomass"].to_numpy(), abs=1.5)
    assert result.stock.f == pytest.approx(path["f"].to_numpy(), abs=1e-3)


def test_table_4():
    found = fit(GULF, bootstrap=1000).tables["intervals"].set_index("quantity")
    for label, (_, lower, upper) in printed("bootstrap_run006.csv").iterrows():
        ours = found.loc[label.removesuffix("_2010").removesuffix("_2011")]
        # A bias-corrected 80% limit from 1,000 trials has a standard error of 0.08 SD, and the
        # interval is 2.56 SD wide. Both limits compared are such draws.
        error = np.sqrt(2) * 0.08 * (upper - lower) / 2.56
        assert [ours["lower_80"], ours["upper_80"]] == pytest.approx([lower, upper], abs=3 * error)


def test_the_shipped_ensemble_is_what_its_command_makes():
    shipped = load_stock(f"{GULF}_bootstrap")
    assert shipped.source.endswith("--bootstrap=1000")
    made = fit(GULF, bootstrap=1000).stock
    # On another processor a search may stop a step apart, which moves K by up to 1e-4.
    for value in (lambda stock: stock.msy, lambda stock: stock.biomass):
        np.testing.assert_allclose(shipped.across(value), made.across(value), rtol=3e-4)


def iccat(name):
    folder = os.environ.get("MSE_ASSESSMENT_FILES")
    if not folder:
        pytest.skip("MSE_ASSESSMENT_FILES does not name a folder of real assessment files")
    return Path(folder, "aspic", f"{name}.inp")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("atl_bigeye_run5", [84_760, 1.016e6, 3.01174, 0.7436, 1.380]),
        ("n_atl_albacore_run6", [36_222, 904_278, 14.92913, 0.7488, 0.7718]),
    ],
)
def test_iccat_fits(name, expected):
    result = fit(iccat(name), bootstrap=0)
    values = {**result.estimates, "objective": result.objective}
    found = [values[key] for key in ("msy", "k", "objective", "b_over_bmsy", "f_over_fmsy")]
    # ASPIC prints four figures.
    assert found == pytest.approx(expected, rel=1e-3)


def test_iccat_swordfish_is_fitted_by_absolute_values():
    result = fit(iccat("n_atl_swordfish"), bootstrap=0)
    table = result.tables["indices"]
    assert result.informative
    residuals = np.log(table["observed"] / table["predicted"])
    assert result.objective == pytest.approx(residuals.abs().sum())
