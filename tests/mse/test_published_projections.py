"""Other people's projections, found through MSE_PUBLISHED_CASES.

Alaska plaice is the example run of Ianelli's spmR, the Alaska Fisheries Science Center's standard
projection model. Its results are means over random recruits, and ours have the mean recruitment.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import project
from tabled_stock import steady_stock

from mse import Advice, procedure
from operating_models.scenario import Scenario
from operating_models.stock import Group, Structure
from operating_models.stock.past_fishing import with_implied_f

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
pytestmark = pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")


def read(name):
    return pd.read_csv(Path(CASES, "alaska_plaice_two_sex", f"{name}.csv"))


def published(scenario):
    rows = read("expected").fillna({"year": 0}).query("scenario == @scenario")
    return rows.pivot(index="year", columns="quantity", values="value")


@pytest.fixture(scope="module")
def catches():
    return read("fixed_catch").set_index("year")["catch_t"]


@pytest.fixture(scope="module")
def plaice(catches):
    """Its history is the first year of fixed catch, 2021."""
    given = read("at_age")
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
    ages, recruits = pd.concat(map(pd.DataFrame, sexes)), read("recruitment")["recruits_thousands"]
    stock = steady_stock(
        ages,
        Structure((Group("female", "female"), Group("male", "male"))),
        2021,
        [ages["numbers"]],
        0.1,
        recruitment_lag=0,
        spawning_fraction=0.25,
        defaults={
            "recruitment": {"model": "mean", "level": recruits.mean(), "sigma": 0},
            "reference_points": {"recruits": "curve"},
        },
    )
    fleet = replace(stock.fleets[0], landings=np.array([catches[2021]], float))
    return with_implied_f(replace(stock, fleets=(fleet,)))


def test_the_reference_points_of_alaska_plaice(plaice):
    points, expected = Scenario.build("test", plaice).points, published("reference").iloc[0]
    names = {"b100": "ssb0", "b40": "ssb40", "b35": "ssb35", "f40": "f40", "f35": "f35"}
    for theirs, ours in names.items():
        assert_allclose(points[ours], expected[theirs], 1e-5, err_msg=ours)


@pytest.mark.parametrize(("scenario", "f"), [("3", 0.048), ("4", 0.0656059), ("5", 0.0)])
def test_alaska_plaice_under_fixed_catches_and_then_a_fixed_f(plaice, catches, scenario, f):
    limits = {}

    @procedure
    def fixed(seen, estimate):
        limits[seen.year] = [estimate.catch_at(estimate.reference(p))[0] for p in ("f40", "f35")]
        return Advice(tac=catches.get(seen.year, estimate.catch_at(f)))

    run, expected = (
        project(plaice, {"name": fixed, "estimator": "perfect"}, 13, 1),
        published(scenario),
    )
    first = {"ssb": plaice.ssb, "catch": plaice.landings, "f": plaice.f, "biomass": plaice.biomass}
    for name, values in first.items():
        ours, theirs = np.append(values, run[name]), expected[name.replace("bio", "total_bio")]
        assert_allclose(ours, theirs, 0.01, err_msg=name)
        if name != "biomass":  # The random recruits of 2022 on add to it at once.
            assert_allclose(ours[:5], theirs.loc[:2025], 5e-4, err_msg=name)
    # The stock is above B40, so the ABC and the OFL are the catches at F40% and F35%.
    theirs = published("1").loc[2022:2025, ["abc", "ofl"]]
    assert_allclose([limits[year] for year in range(2022, 2026)], theirs, 5e-4)
