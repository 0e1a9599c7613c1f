"""`mse score` and the summary, on real result folders."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_results import MadeUpResults, every_column
from places import EXAMPLES

import mse
from mse.scoring.printing.summary import print_summary
from mse.scoring.storing import score_run
from mse.store.stored import StoredResults
from operating_models.stock import Units

EXAMPLE = EXAMPLES / "my_statistics.py"
SMALL = {"replicates": 60, "years": 12, "report": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return mse.run(out=tmp_path_factory.mktemp("run"), **SMALL).folder


@pytest.fixture
def copy(folder, tmp_path):
    return Path(shutil.copytree(folder, tmp_path / "copy"))


def test_scores_agree_with_the_trajectories_read_by_pandas(folder):
    rows = pd.read_parquet(folder / "trajectories").query("year >= 2020")
    scores = mse.score(
        folder, limits=20_000, periods="2020-", metrics=["risk3", "mean_catch", "p1"]
    )
    found = scores.set_index(["metric", "scenario", "procedure"])["value"].sort_index()
    rows["low"], cells = rows["ssb"] < 20_000, ["scenario", "procedure"]
    expected = {
        "risk3": rows.groupby([*cells, "year"])["low"].mean().groupby(cells).max(),
        "mean_catch": rows.groupby(cells)["catch"].mean(),
        "p1": rows[rows["low"]].astype({"signal": float}).groupby(cells)["signal"].mean(),
    }
    assert len(found) == 3 * 12
    for name, values in expected.items():
        for cell, value in values.items():
            assert found[name][cell] == pytest.approx(value, nan_ok=True)


def test_rescoring_gives_the_stored_scores_and_replaces_them_only_when_told(copy):
    stored = pd.read_parquet(copy / "scores.parquet")
    assert list(stored)[:7] == ["scenario", "procedure", "metric", "limit", "period", "value", "se"]
    pd.testing.assert_frame_equal(mse.score(copy), stored, check_exact=True)
    before = (copy / "scores.csv").read_bytes()
    other = mse.score(copy, "limits=5000")
    assert (copy / "scores.csv").read_bytes() == before
    mse.score(copy, "limits=5000", save=True)
    pd.testing.assert_frame_equal(pd.read_parquet(copy / "scores.parquet"), other)


def test_an_extended_run_scores_as_one_made_at_once(folder, tmp_path):
    mse.run(out=tmp_path, **SMALL | {"replicates": 7})
    mse.run(out=tmp_path, **SMALL)
    assert (tmp_path / "scores.csv").read_bytes() == (folder / "scores.csv").read_bytes()


def test_an_unfinished_run_is_scored_only_when_asked_and_is_labelled(copy, command):
    part = StoredResults(copy).parts()[-1]
    part.path.unlink()
    with pytest.raises(mse.InputError, match=f"lacks replicates 0-59 of {part.scenario}"):
        mse.score(copy)
    with pytest.warns(mse.InputWarning, match="Partial"):
        table = mse.score(copy, partial=True)
    assert table["partial"].all()
    assert set(table["replicates"]) == {60}
    assert part.scenario not in set(table["scenario"])
    text = command("score", copy, "--partial").out
    assert text.startswith("PARTIAL")
    assert "(weighted)" not in text


def test_a_sweep_is_one_table_with_the_swept_keys_in_front(tmp_path, command):
    sweep = "procedure=constant_catch", "procedure.tac=50,100", "recruitment=mean"
    command("run", "-m", *sweep, "replicates=20", "report=false", f"out={tmp_path}")
    table = mse.score(tmp_path, metrics="mean_catch", periods="all")
    assert table.columns[0] == "procedure.tac"
    assert list(table["value"]) == pytest.approx(list(table["procedure.tac"]))
    assert "constant_catch tac=100" in command("score", tmp_path).out
    paired = mse.score(tmp_path, against="procedure.tac=50", metrics="mean_ssb", periods="all")
    both = {"a": {"name": "constant_catch", "tac": 50}, "b": {"name": "constant_catch", "tac": 100}}
    together = mse.run(
        "recruitment=mean", procedures=both, replicates=20, report=False, out=tmp_path / "x" / "y"
    )
    expected = mse.score(together, against="a", metrics="mean_ssb", periods="all")
    assert set(paired["procedure.tac"]) == {100}
    np.testing.assert_array_equal(
        paired[["value", "se"]], expected.query("procedure == 'b'")[["value", "se"]]
    )
    with pytest.raises(mse.InputError, match=r"as in --against procedure\.tac=50"):
        mse.score(tmp_path, against="constant_catch")


def test_the_example_statistics_are_scored_by_a_run_and_afterwards(folder, tmp_path, command):
    plugin = shutil.copy(EXAMPLE, tmp_path)
    options = "replicates=20", "years=4", "report=false", f"out={tmp_path / 'run'}"
    text = command("run", "--plugin", plugin, "procedure=no_fishing", *options).out
    assert "poor_years" in text
    stored = pd.read_csv(tmp_path / "run" / "scores.csv").set_index("metric")
    assert set(stored.loc["poor_years", "value"]) == {1.0}
    table = mse.score(folder, plugins=plugin, metrics="catch_when_low", limits=1e9, periods="all")
    expected = mse.score(folder, metrics="mean_catch", periods="all")
    assert list(table["value"]) == pytest.approx(list(expected["value"]))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], "n/a"),
        (["--against", "no_limit"], "Each procedure less no_limit"),
        (["--weighted"], "limit ssb15 = 30,552 billion eggs"),
        (["--worst"], "worst scenario"),
        (["--roc"], "AUC"),
        (["--verdicts", "objectives=aav[last5]<=0.9"], "Objective: aav[last5] <= 0.9"),
        (["metrics=p1,aav", "periods=each", "limits=[ssb15,1000]"], "Period 2023"),
    ],
)
def test_every_view_fits_100_columns_and_has_a_csv(folder, command, flags, expected):
    text = command("score", folder, *flags).out
    assert expected in text
    assert "nan" not in text
    assert max(map(len, text.splitlines())) <= 100
    assert len(pd.read_csv(io.StringIO(command("score", folder, "--csv", *flags).out)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--against", "no_limt"], 'Did you mean "no_limit"'),
        (["limits=ssbmedd"], "Unknown reference point"),
        (["--roc", "metrics=p1"], "but not metrics"),
        (["--verdicts", "objectives=[]"], "no objective"),
        (["--workers", "0"], "workers must be"),
    ],
)
def test_mistakes_are_one_or_two_lines(folder, command, flags, message):
    said = command("score", folder, *flags, status=2)
    assert message in said.err
    assert len(said.err.splitlines()) <= 2
    assert not said.out


def test_each_stock_is_printed_with_its_own_limit_units_and_catch(tmp_path, capsys):
    data = {"north": {"a": every_column(1)}, "south": {"a": every_column(2)}}
    about = {"south": {"stock": "hake", "units": Units("tonnes", "kg")}}
    results = MadeUpResults(data, scenarios=about, folder=tmp_path)
    print_summary(score_run(results), results)
    cod, hake, mean = capsys.readouterr().out.split("\n\n")[:3]
    assert "limit 1 eggs, stock cod" in cod
    assert "limit 1 tonnes, stock hake" in hake
    assert ["mean_catch" in each for each in (cod, hake, mean)] == [True, True, False]
    assert "(weighted)" in mean


def test_odd_names_stay_text_and_failed_advice_is_counted(tmp_path, capsys):
    names = ["=SUM(A1)", "[bold]\x1b[2J", "-" + "long name " * 15]
    columns = every_column(1)
    columns["catch"] = columns["catch"] * 1e7
    results = MadeUpResults({"@x": dict.fromkeys(names, columns)}, folder=tmp_path)
    print_summary(score_run(results), results)
    text = capsys.readouterr().out
    assert "[bold]" in text
    assert "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 100
    assert f"in {np.sum(columns['advice_failed'])} of 3,600 replicate-years" in text
    with (tmp_path / "scores.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["scenario"] for row in rows} == {"'@x"}
    assert {row["procedure"] for row in rows} == {"'" + names[0], names[1], "'" + names[2]}
    assert set(pd.read_parquet(tmp_path / "scores.parquet")["procedure"]) == set(names)
