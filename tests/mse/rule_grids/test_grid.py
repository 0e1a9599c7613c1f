"""A grid replayed from one run scores as runs of its rules do, and gives the paper's Table 3."""

import numpy as np
import pandas as pd
import pytest
from places import PUBLISHED

import mse
from mse import Advice, procedure
from mse.cli import main

TABLE_3 = PUBLISHED / "atlantic_menhaden_2010" / "table3.csv"
SMALL = {"replicates": 130, "years": 9, "report": False, "objectives": [], "periods": "all"}
METRICS = ["p1", "p2", "p1_plus_p2", "share_signal"]


@pytest.fixture(scope="module")
def watching(tmp_path_factory):
    return mse.run("procedure=jai_threshold", out=tmp_path_factory.mktemp("run"), **SMALL)


def assert_replays(base, direct, **values):
    table = mse.grid(base, metrics=METRICS, **{key: [1, value] for key, value in values.items()})
    for key, value in values.items():
        table = table[table[f"procedure.{key}"] == value]
    expected = mse.score(direct, metrics=METRICS)
    both = expected.merge(table, on=["scenario", "metric", "limit_name", "period"])
    assert len(both) == len(expected)
    assert expected["value"].nunique() > 3
    np.testing.assert_array_equal(both[["value_x", "se_x"]], both[["value_y", "se_y"]])


def test_a_replayed_rule_has_the_scores_of_its_own_run(watching, tmp_path):
    overrides = "procedure=jai_threshold", "procedure.threshold=22", "procedure.t=3"
    assert_replays(watching, mse.run(*overrides, out=tmp_path, **SMALL), threshold=22, t=3)


def test_so_has_one_with_memory_chance_lags_and_small_blocks(tmp_path):
    @procedure(block=50)
    def nervous(seen, level=1.0):
        seen.memory["mean"] = seen.memory.get("mean", 1.0) / 2 + seen.catch("bait")[:, -1] / 100
        index = np.nanmean(seen.index("jai")[:, -3:], axis=1) / 20
        noise = seen.random.uniform(size=seen.replicates)
        return Advice(signal=seen.memory["mean"] * index * noise * seen.catch()[:, -1] < level)

    awkward = ["survey=biennial", "implementation.interval=2", "implementation.catch_lag=2"]
    awkward += ["implementation.reporting=0.8", "workers=1"]
    base = mse.run(*awkward, procedure=nervous, out=tmp_path / "a", **SMALL)
    direct = mse.run(*awkward, "procedure.level=60", procedure=nervous, out=tmp_path / "b", **SMALL)
    assert_replays(base, direct, level=60)


def test_a_rule_whose_code_has_changed_is_refused(tmp_path):
    def rule(shift):
        @procedure
        def fickle(seen, level=20.0):
            return Advice(signal=seen.index()[:, -1] + shift < level)

        return fickle

    results = mse.run(procedure=rule(0), out=tmp_path, workers=1, **SMALL)
    rule(10)
    with pytest.raises(mse.InputError, match="does not give its stored signals again"):
        mse.grid(results, level=[1, 2])


def test_a_rule_that_set_tacs_or_estimated_status_is_refused(tmp_path):
    results = mse.run(out=tmp_path, **SMALL)
    with pytest.raises(mse.InputError, match="jai_limit set TACs"):
        mse.grid(results, t=range(3))
    with pytest.raises(mse.InputError, match="reads estimates"):
        mse.grid(results, rise=[True, False])
    with pytest.raises(mse.InputError, match="Choose one with --procedure"):
        mse.grid(results, threshold=[1, 2])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("tac=50,100", "sets a TAC"),
        ("treshold=1,2", 'Did you mean "procedure.threshold"'),
        ("t=range(0,1,0.5)", "whole number"),
        ("threshold=range(5,5)", "holds no value"),
        ("threshold=range(0,1e12)", "more than 2,000 rules"),
        ("threshold=interval(0,9)", "needs a range or a list"),
        ("limits=5000", "Give the parameters to vary"),
    ],
)
def test_bad_grids(watching, override, message):
    with pytest.raises(mse.InputError, match=message):
        mse.grid(watching, override)


def test_the_command_names_the_rule_with_the_greatest_mean_score(watching, capsys):
    table = mse.grid(watching, threshold=range(10, 40, 5)).query("metric == 'p1_plus_p2'")
    means = table[table["scenario"] != "(weighted)"].groupby("procedure.threshold")["value"].mean()
    assert main(["grid", str(watching.folder), "threshold=range(10,40,5)"]) == 0
    assert f"scenarios and limits: threshold={means.idxmax()}," in capsys.readouterr().out


@pytest.mark.slow
def test_table_3_of_butterworth_and_rademeyer(tmp_path):
    results = mse.run("study=lrp_reconstructed", replicates=2000, out=tmp_path, report=False)
    table = mse.grid(results, "threshold=range(5,25)", "t=range(0,5)")
    table = table.rename(columns={"procedure.threshold": "x", "procedure.t": "t"})
    overall = table[table["best"] & (table["limit_name"] == "(mean)")]
    assert set(zip(overall["x"], overall["t"], strict=True)) == {(13, 1)}

    published = pd.read_csv(TABLE_3).melt(["scenario", "lrp", "x", "t"], ["p1", "p2"], "metric")
    published["limit"] = published["lrp"] * 1000
    both = published.merge(table, on=["scenario", "limit", "x", "t", "metric"])
    gaps = both["value_y"] - both["value_x"]
    assert len(gaps) == 120
    # An independent implementation of the same reconstruction came within 0.039, and 0.14 at worst.
    assert np.sqrt((gaps**2).mean()) < 0.045
    assert gaps.abs().max() < 0.16
