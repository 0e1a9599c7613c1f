"""Other people's projections, found through MSE_PUBLISHED_CASES.

Gulf of Alaska ocean perch is from Kapur, Hulson and Williams (2023). Alaska plaice is the example
run of Ianelli's spmR, the Alaska Fisheries Science Center's standard projection model. Their
results are means over random recruits. Quillback rockfish is from Langseth and others (2021).
"""

import functools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import project
from tabled_stock import steady_stock

from mse import try_procedure
from operating_models.scenario import Scenario
from operating_models.stock import SIMPLE, Group, Structure
from operating_models.stock.past_fishing import with_implied_f

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
pytestmark = pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")

PERCH, PLAICE = "goa_perch_tier3", "alaska_plaice_two_sex"
TIER3 = {"name": "alaska_tier3", "estimator": "perfect"}
FIXED_F = {"name": "constant_f", "estimator": "perfect"}
RULES = {
    (PERCH, "1"): TIER3,
    (PERCH, "3"): TIER3 | {"target": "0.5*f40"},
    (PERCH, "4"): FIXED_F | {"target": 0.0638806},
    (PERCH, "5"): {"name": "no_fishing"},
    (PERCH, "6"): TIER3 | {"ofl_from": 2024},
    (PERCH, "7"): TIER3 | {"ofl_from": 2026},
    (PLAICE, "1"): TIER3,
    (PLAICE, "3"): FIXED_F | {"target": 0.048},
    (PLAICE, "4"): FIXED_F | {"target": "f60"},
    (PLAICE, "5"): {"name": "no_fishing"},
    (PLAICE, "6"): TIER3 | {"ofl_from": 2022},
    (PLAICE, "7"): TIER3 | {"ofl_from": 2024},
}
ON_THE_RAMP = ("6", "7")


def read(case, name):
    return pd.read_csv(Path(CASES, case, f"{name}.csv"))


def published(case, scenario, values="value"):
    rows = read(case, "expected").fillna({"year": 0})
    rows = rows[rows["scenario"] == scenario]
    table = rows.pivot(index="year", columns="quantity", values=values)
    return table.rename(columns={"total_biomass": "biomass"})


@functools.cache
def stock_of(case):
    """Its history ends with the first year of fixed catch. The years before hold its recruits."""
    given, past = read(case, "at_age"), read(case, "recruitment")
    if case == PERCH:
        columns = {"spawning_weight_kg": "weight", "catch_weight_kg": "catch_weight"}
        ages = given.rename(columns=columns | {"numbers_thousands": "numbers"})
        structure, biology = SIMPLE, {"spawning_fraction": 4 / 12, "female_share": 0.5}
    else:
        sexes = [
            {
                "age": given["age"],
                "m": given[f"m_{sex}"],
                "weight": given.get(f"spawning_weight_{sex}_kg", given[f"catch_weight_{sex}_kg"]),
                "maturity": given.get(f"maturity_{sex}", 0.0),
                "catch_weight": given[f"catch_weight_{sex}_kg"],
                "selectivity": given[f"selectivity_{sex}"],
                "numbers": given[f"numbers_{sex}_thousands"],
            }
            for sex in ("female", "male")
        ]
        ages, biology = pd.concat(map(pd.DataFrame, sexes)), {"spawning_fraction": 3 / 12}
        structure = Structure((Group("female", "female"), Group("male", "male")))
    year, catch = read(case, "fixed_catch").iloc[0]
    period = past["year"].iloc[[0, -1]].tolist()
    numbers = np.tile(ages["numbers"], (int(year) + 1 - period[0], 1))
    young = (ages["age"] == ages["age"].min()).to_numpy()
    numbers[: len(past), young] = past[["recruits_thousands"]] / young.sum()
    defaults = {
        "recruitment": {"model": "mean", "period": period, "deviations": "inverse_gaussian"},
        "reference_points": {"recruits": "mean", "recruitment_period": period},
    }
    biology["recruitment_lag"] = int(ages["age"].min())
    stock = steady_stock(ages, structure, int(year), numbers, 0.1, defaults=defaults, **biology)
    fleet = replace(stock.fleets[0], landings=np.full(len(numbers), float(catch)))
    return with_implied_f(replace(stock, fleets=(fleet,)))


def projected(case, rule, fixed_years, replicates=1):
    """`(year, replicate)` from the first year of fixed catch. One replicate has mean recruits."""
    stock, catches = stock_of(case), read(case, "fixed_catch").iloc[1:fixed_years]
    interim = {str(year): float(catch) for year, catch in catches.itertuples(index=False)}
    settings = {"implementation": {"interim_catch": interim}}
    if replicates == 1:
        settings["recruitment"] = {"sigma": 0}
    blocks = [
        project(stock, rule, 13, min(replicates, 1000), seed, **settings)
        for seed in range(1, 2 + (replicates - 1) // 1000)
    ]
    first = {"ssb": stock.ssb, "catch": stock.landings, "f": stock.f, "biomass": stock.biomass}
    return {
        name: np.insert(np.hstack([each[name] for each in blocks]), 0, past[-1], axis=0)
        for name, past in first.items()
    }


def run(case, scenario, replicates=1):
    return projected(
        case, RULES[case, scenario], 1 if scenario in ON_THE_RAMP else None, replicates
    )


@pytest.mark.parametrize("case", [PERCH, PLAICE])
def test_the_reference_points_and_recruitment(case):
    scenario, expected = (
        Scenario.build("test", stock_of(case)),
        published(case, "reference").iloc[0],
    )
    names = {"b100": "ssb0", "b40": "ssb40", "b35": "ssb35", "f40": "f40", "f35": "f35"}
    for theirs, ours in names.items():
        assert_allclose(scenario.points[ours], expected[theirs], 1e-5, err_msg=ours)
    sigma = scenario.dynamics.recruitment.deviations.sigma
    assert_allclose(np.sqrt(np.expm1(sigma**2)), expected["recruitment_cv"], 1e-5)


@pytest.mark.parametrize(("case", "scenario"), RULES)
def test_tier_3_projections_with_mean_recruitment(case, scenario):
    expected = published(case, scenario)
    for name, ours in run(case, scenario).items():
        theirs = expected[name].to_numpy()
        if scenario not in ON_THE_RAMP:
            assert_allclose(ours[:, 0], theirs, 0.01, err_msg=name)
        if name != "biomass":  # Random recruits add to it at once.
            assert_allclose(ours[:5, 0], theirs[:5], 5e-4, err_msg=name)


@pytest.mark.parametrize("case", [PERCH, PLAICE])
def test_the_abc_and_ofl_after_each_year_of_fixed_catch(case):
    expected = published(case, "1")
    for fixed in range(1, len(read(case, "fixed_catch")) + 1):
        for name, rule in [("abc", TIER3), ("ofl", TIER3 | {"ofl_from": 0})]:
            ours = projected(case, rule, fixed)["catch"][fixed]
            assert_allclose(ours, expected[name].iloc[fixed], 5e-4, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "scenario"), [key for key in RULES if key[1] in ON_THE_RAMP])
def test_tier_3_projections_with_random_recruitment(case, scenario):
    columns, expected = run(case, scenario, 10_000), published(case, scenario)
    for name, ours in columns.items():
        assert_allclose(ours.mean(axis=1), expected[name], 0.01, err_msg=name)
    assert_allclose(
        columns["ssb"].std(axis=1)[6:], published(case, scenario, "sd")["ssb"][6:], 0.15
    )


def test_the_acls_of_quillback_rockfish():
    for row in read("rule_examples", "quillback_40_10").itertuples():
        status = {"ssb": row.spawning_output, "ssb0": row.unfished_output, "biomass": row.ofl_t}
        rule = {"target": 1, "sigma": 1, "assessment_age": row.year - 2021}
        decision = try_procedure("forty_ten", rule, estimate=status)
        assert_allclose(decision.tac, row.published_acl_t, atol=0.025)
        if row.table == "report":
            assert_allclose(decision.details["buffer"], row.published_buffer, atol=5e-4)
