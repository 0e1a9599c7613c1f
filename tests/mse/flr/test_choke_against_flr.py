"""Two invented stocks and two fleets that stop at their first quota, as FLasher 0.7.3 gave them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from simulated import project_several

from mse import Advice
from operating_models.stock import AgeFleet, AgeStock
from operating_models.stock.past_fishing import with_implied_landings

FILES = yaml.safe_load((Path(__file__).parent / "structured" / "two_stocks_choke.yaml").read_text())
TABLES = {name[:-4]: pd.read_csv(io.StringIO(text), index_col=0) for name, text in FILES.items()}
STOCKS, FLEETS = ("cod", "whiting"), ("trawl", "seine")


def stock_of(name):
    ages, fleets, (a, b) = (
        TABLES["ages"].loc[name],
        TABLES["fleets"],
        TABLES["recruitment"].loc[name],
    )

    def table(column):
        return np.tile(ages[column].to_numpy(float), (2, 1))

    # At a steepness of 0.8, a = 16 R0 / 15 and b = R0 spr0 / 15.
    curve = {"model": "beverton_holt", "r0": a * 15 / 16, "steepness": 0.8, "spr0": 16 * b / a}
    stock = AgeStock(
        name=name,
        years=np.array([2019, 2020]),
        ages=ages["age"].to_numpy(),
        numbers=table("numbers"),
        natural_mortality=table("m"),
        weight=table("weight"),
        fecundity=table("weight"),
        maturity=table("maturity"),
        recruitment_lag=1,
        fleets=tuple(
            AgeFleet(
                name=fleet,
                landings=np.zeros(2),
                f=np.full(2, fleets.loc[fleet, f"q_{name}"] * fleets.loc[fleet, "effort_2020"]),
                selectivity=table(f"selectivity_{fleet}"),
                weight=table("catch_weight"),
            )
            for fleet in FLEETS
        ),
        defaults={"recruitment": curve | {"sigma": 0}},
    )
    return with_implied_landings(stock)


def test_two_stocks_choke():
    def quotas(seen):
        given = TABLES["quotas"].loc[seen.year]
        return Advice(tac={(s, f): given[f"{f}_{s}"] for s in seen.stocks for f in FLEETS})

    run, flr = project_several({k: stock_of(k) for k in STOCKS}, quotas, 20, 1), TABLES["expected"]
    for stock, own in run.items():
        for column in ("ssb", "recruitment", "catch_trawl", "catch_seine"):
            assert_allclose(own[column][:, 0], flr[f"{column}_{stock}"], 1e-5)
        for fleet in FLEETS:
            effort = own[f"true_effort_{fleet}"][:, 0] * TABLES["fleets"]["effort_2020"][fleet]
            assert_allclose(effort, flr[f"effort_{fleet}"], 1e-5)
            assert_array_equal(own[f"stopped_{fleet}"][:, 0], flr[f"stopped_{fleet}"] == stock)
        assert not own["shortfall"].any() and not own["over_quota"].any()
