"""What a folder keeps, refuses and gives back."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from places import RESULT_FORMAT_1
from stored_runs import SMALL, assert_same_bits, fingerprints, rows_of

import mse
from mse.store.stored import StoredResults
from operating_models.stock_folder import stock_path

RULE = "import mse\n@mse.procedure\ndef mine(seen):\n    return mse.Advice(tac={})\n"
OWN = ("--plugin", "rule.py", "procedure=mine", "stock=stock", "years=4", "report=false")


@pytest.fixture
def own_run(command):
    shutil.copytree(stock_path("gulf_menhaden_2016"), "stock")
    Path("rule.py").write_text(RULE.format(300))
    command("run", *OWN, "replicates=10", "out=r")
    return fingerprints("r")


def change_landings():
    file = Path("stock/landings.csv")
    file.write_text(file.read_text().replace("540.", "541."))


@pytest.mark.parametrize(
    ("change", "override", "message"),
    [
        (None, "seed=2", "seed is 1 there and 2 here"),
        (None, "recruitment.sigma=0.5", "recruitment.sigma in scenario base is 0.6 there and 0.5"),
        (None, "procedure.constraints.max_tac=9", "constraints.max_tac is not set there"),
        (change_landings, "seed=1", "the file landings.csv of stock gulf_menhaden_2016"),
        (lambda: Path("rule.py").write_text(RULE.format(301)), "seed=1", "source of plugin mine"),
    ],
)
def test_a_different_run_is_refused_and_nothing_is_touched(
    command, own_run, change, override, message
):
    if change:
        change()
    assert message in command("run", *OWN, override, "replicates=10", "out=r", status=2).err
    assert fingerprints("r") == own_run


def test_fewer_replicates_are_refused_unless_told_to_overwrite(command, own_run):
    assert "for 10 replicates" in command("run", *OWN, "replicates=5", "out=r", status=2).err
    Path("r/notes.txt").write_text("mine")
    command("run", *OWN, "replicates=5", "out=r", "overwrite=true")
    assert len(rows_of("r")) == 5 * 4
    assert Path("r/notes.txt").read_text() == "mine"


def test_other_limits_rescore_without_simulating(command, own_run):
    command("run", *OWN, "replicates=10", "limits=[ssb40]", "out=r")
    assert fingerprints("r", "trajectories/*").items() <= own_run.items()
    assert set(pd.read_parquet("r/scores.parquet")["limit_name"]) == {"", "ssb40"}


def test_one_command_runs_it_again_after_the_inputs_are_gone(command, own_run):
    shutil.rmtree("stock")
    Path("rule.py").unlink()
    Path("r").rename("moved")
    command("rerun", "moved")
    assert_same_bits("moved-again", "moved")


def test_the_manifest_alone_is_enough_while_the_inputs_are_unchanged(command, own_run):
    Path("bare").mkdir()
    shutil.copy("r/manifest.json", "bare")
    command("rerun", "bare/manifest.json", "--out", "again")
    assert_same_bits("again", "r")
    change_landings()
    assert "is gone or has changed" in command("rerun", "bare", "--out", "third", status=2).err


@pytest.mark.parametrize("study", ["default", "lrp_reconstructed", "constant_landings", "gulf"])
def test_a_shipped_study_runs_again_from_its_manifest(tmp_path, study):
    first = mse.run(study=study, replicates=5, out=tmp_path / "r", report=False)
    assert_same_bits(mse.rerun(first).folder, first.folder)


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_part_is_noticed_and_redone(command, kept):
    command("run", *SMALL, "out=r")
    before, part = fingerprints("r"), Path("r/trajectories/part-001-00000000.parquet")
    part.write_bytes(part.read_bytes()[: int(kept * part.stat().st_size)])
    assert "0-19 of hockey_stick" in command("score", "r", status=2).err
    assert "2 of 3 parts are already done" in command("run", *SMALL, "out=r").err
    assert fingerprints("r") == before


def test_a_failing_plugin_is_named_with_its_traceback_and_leaves_no_folder(command):
    Path("rule.py").write_text(RULE.format("1 / (seen.year - 2014)"))
    arguments = ("--plugin", "rule.py", "procedure=mine", "only=[poor]", "workers=2", "out=r")
    failure = command("run", *arguments, "replicates=2000", status=1).err
    assert "procedure mine in scenario poor, year 2014" in failure
    assert 'rule.py", line 4' in failure and "ZeroDivisionError" in failure
    assert "runner.py" not in failure and not Path("r").exists()


@pytest.mark.parametrize("verb", ["score", "report", "rerun"])
def test_a_newer_format_is_refused(command, verb):
    Path("r").mkdir()
    Path("r/manifest.json").write_text(json.dumps({"format": 3}))
    assert "format 3, newer than" in command(verb, "r", status=2).err


def test_a_folder_of_format_1_opens_whole(tmp_path):
    results = mse.Results(shutil.copytree(RESULT_FORMAT_1, tmp_path / "r"))
    table = results.trajectories()
    assert len(table) == 2 * 2 * 6 * 4 and len(results.history()) == 2 * 39
    stored = StoredResults(results.folder)
    assert stored.reference("base", "f30") == pytest.approx(5.99, abs=0.01)
    scores = mse.score(results.folder, limits=["ssb55"], periods=["all"], metrics=["risk1"])
    limit = stored.reference("base", "ssb55")[0]
    low = (
        (table["ssb"] < limit)
        .groupby([table["scenario"], table["procedure"]], observed=True)
        .mean()
    )
    assert 0 < low.mean() < 1
    for (scenario, procedure), share in low.items():
        row = scores[(scores["scenario"] == scenario) & (scores["procedure"] == procedure)]
        assert row["value"].item() == pytest.approx(share)
    again = mse.rerun(results, out=tmp_path / "again").trajectories()
    pd.testing.assert_frame_equal(again.drop(columns="estimated_f_year"), table, rtol=1e-9)
