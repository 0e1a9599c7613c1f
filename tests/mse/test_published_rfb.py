"""The closed-loop test of rfb on 29 life histories, found through MSE_PUBLISHED_CASES.

Fischer, De Oliveira, Mumford and Kell (2021), "Application of explicit precautionary principles in
data-limited fisheries management". Their years 1 to 100 are 2001 to 2100 here.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from mse.simulation.loop import simulate
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock
from procedures.running.configured import configure

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
pytestmark = [
    pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set"),
    pytest.mark.filterwarnings("ignore:The past lengths"),
]
REPLICATES = 500
HISTORIES = {
    "one-way": [
        {"year": 2002, "fmsy": 0.5},
        {"year": 2075, "fmsy": 0.5},
        {"year": 2100, "fcrash": 0.8, "geometric": True},
    ],
    "random": [{"year": 2050, "fcrash": [0, 1]}, {"year": 2100, "fcrash": [0, 1]}],
}
STABILITY = {"rfb": "never", "rfb_cap_always": "always", "rfb_cap_conditional": "above_trigger"}


def read(name):
    return pd.read_csv(Path(CASES, "fischer_rfb_mse", f"{name}.csv"))


def stock_file(given, history):
    ages, t = np.arange(1, given.max_age + 1), given.spawn_fraction
    lengths = given.linf_cm * -np.expm1(-given.k * (ages + t - given.t0))
    selectivity = read("at_age").query("stock == @given.stock")["selectivity"]
    life = {"natural_mortality": "gislason", "linf": given.linf_cm, "k": given.k, "t0": given.t0}
    life |= {"weight_a": given.lw_a, "weight_b": given.lw_b, "length_cv": 1e-6}
    life |= {"maturity_50": float(round(given.a50 - t)), "max_age": given.max_age}
    life |= dict.fromkeys(("spawning_fraction", "weight_timing", "catch_timing"), t)
    life |= {"selectivity": selectivity.tolist(), "steepness": 0.75, "sigma_r": 0.6}
    life |= {"survey_selectivity": (1 / (1 + np.exp(given.max_age / 10 - ages))).tolist()}
    life |= {"unfished_ssb": 1000, "fishing": HISTORIES[history], "history": 100}
    life |= {"last_year": 2100, "members": REPLICATES, "survey_cv": np.expm1(0.04).item() ** 0.5}
    # Rounding undoes that of the inputs, which leaves the sardine's first age a hair below its Lc.
    measured = {"samples": "all", "classes": lengths.round(5).tolist(), "sigma": 0.2}
    defaults = {
        "recruitment": {"bias_correction": False},
        "survey": {"indices": {"survey": {"catchability": 1}}, "catch_lengths": measured},
        "implementation": {"catch_lag": 2, "max_f": 5 * float(selectivity.max())},
    }
    return {"format": 1, "model": "life_history", "life_history": life, "defaults": defaults}


def statistics(given, columns, fbar, last_catch):
    """Once SSB is below 1 it has collapsed, and all is 0 from then on."""
    alive = np.logical_and.accumulate(columns["ssb"] >= 1)
    ssb, catch, f = (columns[name] * alive for name in ("ssb", "catch", "f"))
    now, before = catch[1::2], np.vstack([last_catch, catch[1:-2:2]])
    return {
        "risk_blim": np.mean(ssb < given.blim),
        "risk_collapse": np.mean(~alive),
        "ssb_over_bmsy": np.median(ssb) / given.bmsy,
        "f_over_fmsy": np.median(f) * fbar / given.fmsy,
        "catch_over_msy": np.median(catch) / given.msy,
        "icv": np.median(abs(now[before > 0] / before[before > 0] - 1)),
    }


def differences(folder, history, rules, stocks=None):
    """Ours less theirs, by rule and stock."""
    rows = {}
    for given in read("stocks").itertuples():
        if stocks and given.stock not in stocks:
            continue
        (folder / "stock.yaml").write_text(yaml.safe_dump(stock_file(given, history)))
        stock = load_stock(folder)
        rfb = {"name": "rfb", "basis": "catch", "multiplier": 1, "trigger_period": [2050, 2100]}
        # Their trigger takes in the index of year 100, which their first r and b do not.
        rfb |= {"delay": 2, "lc": getattr(given, f"lc_{history.replace('-', '_')}")}
        known = {name: rfb | {"stability": each} for name, each in STABILITY.items()}
        known["zero_catch"] = {"name": "constant_catch", "tac": 0}
        procedures = {name: configure(known[name]) for name in rules}
        record = simulate(
            Scenario.build("test", stock, {}, 50), procedures, Draws(1, 0, REPLICATES)
        )
        fbar = stock.fleets[0].selectivity[0, given.fbar_min - 1 : given.fbar_max].mean()
        last_catch = stock.across(lambda member: member.landings[-1])
        for lane, name in enumerate(rules):
            rows[name, given.stock] = statistics(given, record.of(lane), fbar, last_catch)
    ours = pd.DataFrame(rows).T.rename_axis(["rule", "stock"])
    theirs = read("expected").query("history == @history").set_index(["rule", "stock"])
    return ours - theirs.loc[ours.index, ours.columns]


@pytest.mark.slow
def test_the_risks_of_rfb_after_a_one_way_trip(tmp_path):
    risks = differences(tmp_path, "one-way", ["rfb"])[["risk_blim", "risk_collapse"]]
    assert len(risks) == 29
    assert ((risks**2).mean() ** 0.5 <= 0.02).all()
    assert (risks.abs() <= 0.06).all(axis=None)
