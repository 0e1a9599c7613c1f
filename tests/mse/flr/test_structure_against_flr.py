"""Two sexes, four seasons, and advice as F and effort, with the results that FLasher 0.7.3 gave for
them.

Each file in `structured/` holds the tables of one invented stock, and `expected.csv` is FLR's. The
history ends in 2020, and recruits are a SSB / (b + SSB). M and F there are over a whole season.
"""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from simulated import project
from tabled_stock import steady_stock

from mse import Advice, procedure
from operating_models.dynamics.replay import replay
from operating_models.stock import SIMPLE, Group, Season, Structure, Survey

TOLERANCE = 1e-5


def read(case):
    files = yaml.safe_load((Path(__file__).parent / "structured" / f"{case}.yaml").read_text())
    tables = {name[:-4]: pd.read_csv(io.StringIO(text)) for name, text in files.items()}
    return tables, tables["parameters"].set_index("name")["value"]


def projected(stock, tables, given, surveys, rule=None, **more):
    """`surveys` has the selectivity and the timing of exact counts of biomass."""
    exact = [
        Survey(name=name, index=np.ones(2), selectivity=selected, timing=timing, measure="biomass")
        for name, (selected, timing) in surveys.items()
    ]
    indices = {name: {"catchability": 1, "cv": 0} for name in surveys}
    # At a steepness of 0.8, a = 16 R0 / 15 and b = R0 spr0 / 15.
    r0 = given["a"] * 15 / 16
    curve = {"model": "beverton_holt", "r0": r0, "steepness": 0.8, "spr0": 15 * given["b"] / r0}
    settings = {"recruitment": curve | {"sigma": 0}, "survey": {"indices": indices}}
    if rule is None:
        catches = tables["targets"].groupby("year")["catch"].sum()
        rule = procedure(lambda seen: Advice(tac=catches[seen.year]))
    run = project(replace(stock, surveys=tuple(exact)), rule, replicates=1, **settings, **more)
    return {name: values[:, 0] for name, values in run.items()}


def with_recruits(stock, recruits):
    """Numbers for a replay, which reads the first year's and the later years' recruits."""
    numbers = stock.numbers_by_cell[-1:].repeat(1 + len(recruits), axis=0)
    numbers[1:, ..., 0] = recruits[:, None, None] / len(stock.structure.groups)
    return numbers


def test_two_sexes_under_one_catch_limit():
    tables, given = read("two_sexes")
    ages, expected = tables["ages"], tables["expected"]
    sexes = Structure((Group("female", "female"), Group("male", "male")))
    how = {"recruitment_lag": 1, "spawning_fraction": given["spawning_fraction"]}
    stock = steady_stock(ages, sexes, 2020, [ages["numbers"]] * 2, given["f_2020"], **how)
    each = np.eye(2)[:, None, :, None] * np.ones(10)
    run = projected(stock, tables, given, {"female": (each[0], 0), "male": (each[1], 0)})
    for name in ("ssb", "recruitment", "f"):
        assert_allclose(run[name], expected[name], TOLERANCE, err_msg=name)
    numbers, f = with_recruits(stock, run["recruitment"]), np.append(given["f_2020"], run["f"])
    for sex in ("female", "male"):
        assert_allclose(run[f"index_{sex}"], expected[f"biomass_{sex}"], TOLERANCE)
        weighed = ages.assign(catch_weight=ages["catch_weight"] * (ages["sex"] == sex))
        again = replay(steady_stock(weighed, sexes, 2040, numbers, f[:, None], **how))
        assert_allclose(again.landings[1:].ravel(), expected[f"catch_{sex}"], TOLERANCE)


def test_four_seasons_with_recruits_in_the_second():
    tables, given = read("four_seasons")
    ages, expected = tables["ages"].assign(m=4 * tables["ages"]["m"]), tables["expected"]
    by_season = {name: values.to_numpy().reshape(20, 4) for name, values in expected.items()}
    seasons = Structure((Group("all", settles=1),), seasons=tuple(Season(s, 0.25) for s in "1234"))
    how = {"recruitment_lag": 0, "spawning_fraction": 0.25}
    f, numbers = 4 * given.filter(like="f_2020").to_numpy(), tables["numbers"]["numbers"] * 1.0
    ssb = steady_stock(ages, seasons, 2020, [numbers], f, **how).ssb.item()
    numbers[0] = given["a"] * ssb / (given["b"] + ssb)
    stock = steady_stock(ages, seasons, 2020, [numbers] * 2, f, **how)
    targets = tables["targets"]["catch"].to_numpy(float).reshape(20, 4)
    stock = replace(
        stock, fleets=(replace(stock.fleets[0], season_shares=targets[0] / targets[0].sum()),)
    )
    run = projected(stock, tables, given, {f"s{k}": (np.ones(6), k / 4) for k in range(4)})
    for name in ("ssb", "recruitment"):
        assert_allclose(run[name], by_season[name][:, 1], TOLERANCE, err_msg=name)
    biomass = np.transpose([run[f"index_s{k}"] for k in range(4)])
    assert_allclose(biomass, by_season["biomass"], TOLERANCE)
    assert_allclose(run["biomass"], by_season["biomass"][:, 0], TOLERANCE)
    for name in ("catch", "f"):
        assert_allclose(run[name], by_season[name].sum(axis=1), TOLERANCE, err_msg=name)
    history = steady_stock(ages, seasons, 2040, with_recruits(stock, run["recruitment"]), f, **how)
    again = replay(history, np.vstack([replay(history).landings[:1], targets[..., None]]))
    assert_allclose(again.f[1:, :, 0] / 4, by_season["f"], TOLERANCE)


def test_advice_as_a_mean_f_over_some_ages():
    tables, given = read("f_target")
    ages, expected, targets = tables["ages"], tables["expected"], tables["targets"]
    f = given["fbar_2020"] / ages["selectivity"][1:6].mean()
    stock = steady_stock(
        ages, SIMPLE, 2020, [ages["numbers"]] * 2, f, recruitment_lag=1, fbar_ages=(2, 6)
    )
    rule = procedure(lambda seen: Advice(f=targets["fbar"][seen.year - 2021]), block=1)
    run = projected(stock, tables, given, {}, rule, reference_points={"f_measure": "fbar"})
    for name in ("ssb", "recruitment", "catch", "fbar"):
        assert_allclose(run[name], expected[name], TOLERANCE, err_msg=name)
    assert_allclose(run["f"], expected["apical_f"], TOLERANCE)


@pytest.mark.parametrize("case", ["catch_and_effort", "effort_cap"])
def test_one_fleet_on_a_quota_beside_another_under_an_effort(case):
    tables, given = read(case)
    ages, expected, fleets = tables["ages"], tables["expected"], ("trawl", "longline")
    alone = [
        steady_stock(
            ages.assign(selectivity=ages[f"selectivity_{name}"]),
            SIMPLE,
            2020,
            [ages["numbers"]] * 2,
            given[f"q_{name}"] * given[f"effort_{name}_2020"],
            recruitment_lag=1,
        )
        for name in fleets
    ]
    both = [replace(each.fleets[0], name=name) for each, name in zip(alone, fleets, strict=True)]

    @procedure(block=1)
    def rule(seen):
        row = tables["targets"].iloc[seen.year - 2021]
        effort = row.get("effort_longline", given.get("max_effort_longline"))
        return Advice(
            tac={name: row.get(f"catch_{name}") for name in fleets},
            effort={"longline": effort / given["effort_longline_2020"]},
        )

    run = projected(replace(alone[0], fleets=tuple(both)), tables, given, {}, rule)
    for name in ("ssb", "recruitment", "catch_trawl", "catch_longline"):
        assert_allclose(run[name], expected[name], TOLERANCE, err_msg=name)
    f = sum(
        given[f"q_{name}"] * np.outer(expected[f"effort_{name}"], ages[f"selectivity_{name}"])
        for name in fleets
    )
    assert_allclose(run["f"], f.max(axis=1), TOLERANCE)
