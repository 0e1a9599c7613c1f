import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from places import EXAMPLES, RESULT_FORMAT_1
from stored_runs import SMALL, rows_of

import mse


def test_the_default_study(command, tmp_path):
    printed = command("run", "report=false")
    (folder,) = (tmp_path / "results").iterdir()
    assert list(tmp_path.iterdir()) == [tmp_path / "results"]
    assert max(map(len, printed.out.splitlines())) <= 100
    assert all(word in printed.out for word in ("P1", "P4", "risk", "mean_catch", "aav", "±"))
    assert "simulated" in printed.err and "simulated" not in printed.out
    table = pd.read_parquet(folder / "trajectories")
    assert len(table) == 3 * 4 * 1000 * 20
    designed = "scenario procedure replicate year ssb biomass recruitment f catch tac signal"
    designed += " shortfall advice_failed catch_reduction catch_bait index_jai index_prfc"
    assert list(table)[:17] == designed.split()
    assert len(pd.read_parquet(folder / "history.parquet")) == 3 * 57
    points = pd.read_parquet(folder / "reference_points.parquet").query("name == 'f30'")
    assert points["value"].tolist() == pytest.approx([0.62] * 3, abs=0.01)
    scores = pd.read_parquet(folder / "scores.parquet")
    risks = scores.query("metric == 'risk1' and period == 'long_term' and limit_name == 'ssb15'")
    assert (
        risks.groupby("scenario")["value"].agg(lambda risk: risk.max() - risk.min()) > 0.3
    ).all()


def test_duckdb_reads_the_folder_as_it_is(command):
    duckdb = pytest.importorskip("duckdb")
    command("run", *SMALL, "out=r")
    query = "select count(*), count(signal), avg(ssb) from 'r/trajectories/*.parquet'"
    assert duckdb.sql(query).fetchall()[0] == pytest.approx((1440, 720, rows_of("r")["ssb"].mean()))


def test_arrow_groups_sorts_and_joins_by_the_names(command):
    """R's `arrow` hands these steps to the same engine."""
    command("run", *SMALL, "out=r")
    table, names = pq.read_table("r/trajectories"), ["scenario", "procedure"]
    means = table.group_by(names).aggregate([("ssb", "mean")])
    ordered = means.sort_by([(name, "ascending") for name in names])
    expected = rows_of("r").groupby(names)["ssb"].mean()
    assert ordered["ssb_mean"].to_pylist() == pytest.approx(expected.tolist())
    past = pq.read_table("r/history.parquet", columns=["scenario", "year"])
    assert len(means.join(past, "scenario")) == 3 * 4 * 57


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replicates=0", "replicates must be a whole number, at least 1"),
        ("replicates=2.5", "replicates must be a whole number"),
        ("replicates=1000000000", "at most 100,000,000"),
        ("replicates=100000000 years=500", "The trajectories need about"),
        ("years=501", "at most 500"),
        ("seed=abc", 'seed must be a whole number, at least 0, not "abc"'),
        ("seed=1,2", "-m"),
        ("seed=1 seed=2", "given twice"),
        ("seed=(", "Cannot read seed=("),
        ("seed=${nothing}", "nothing"),
        ("replicate=5", 'Did you mean "replicates"'),
        ("+replicate=5", 'Did you mean "replicates"'),
        ("default", "Write key=value"),
        ("--replicates 5", "written as replicates=VALUE"),
        ("study=lpr", 'Did you mean "lrp"'),
        ("study=absent.yaml", "There is no file"),
        ("stock=atlantic_menhaden_2021", 'Did you mean "atlantic_menhaden_20'),
        ("procedure=jai_treshold", 'Did you mean "jai_threshold"'),
        ("procedure=jai_threshold procedure.treshold=3", 'Did you mean "procedure.threshold"'),
        ("procedure=jai_threshold procedure.survey=jay", 'Did you mean "jai"'),
        ("procedure.threshold=3", "could be meant for jai_limit or f_threshold"),
        ("procedures.no_limits.tac=3", "no_limit"),
        ("recruitment=hocky_stick", 'Did you mean "hockey_stick"'),
        ("recruitment=mean,poor", "Add -m"),
        ("recruitment.sigm=0.3", 'Did you mean "recruitment.sigma"'),
        ("recruitment.period=[1900,1950]", "the history of atlantic_menhaden_2012 is 1955-2011"),
        ("recruitment=mean recruitment.hinge=9000", "does not apply, as recruitment.model is mean"),
        ("recruitment.steepness=0.7", "recruitment.steepness does not apply"),
        ("catch.sigma=0.2", "catch.sigma does not apply"),
        ("biology.msy_cv=0.2", "is age-structured"),
        ("study=lrp implementation.max_f=3", "Pope's equation has max_harvest_rate"),
        ("procedure=no_limit shortcut.cv=0.1", "no procedure here uses the shortcut"),
        ("stock=gulf_menhaden_2011 recruitment=poor", "a biomass model, without recruits"),
        ("stock=gulf_menhaden_2011 survey.catch_samples=50", "without ages or lengths"),
        ("limits=[ssb_15]", "Unknown reference point"),
        ("columns=[sbb]", 'Did you mean "ssb"'),
        ("only=[rich]", 'Unknown scenario "rich"'),
        ("shards=4", "shard must be a number from 0 to 3"),
        ("shards=4 shard=4", "shard must be a number from 0 to 3"),
        ("--plugin absent.py", "absent.py"),
        ("--config-dir absent", "There is no config folder"),
        ("-m seed=1,2 recruitment.sigma=0.3,-1", "recruitment.sigma must be"),
        ("-m seed=range(1000000000)", "1 to 10,000 jobs"),
        ("procedure=null", 'Unknown procedure "null"'),
        ("procedure=constant_catch procedures.constant_catch.tac=5", "does not apply"),
        ("recruitment=ricker axes.recruitment.more=poor", "recruitment= replaces it"),
        ("procedures=[no_limit]", "remove the old one first"),
        ("hydra/launcher=basic", "applies only to a sweep"),
        ("--resolve", "need --cfg"),
        ("-m --cfg job", "only one of"),
        ("-m seed=1,2 out=r${seed}", "out must be the same for all jobs"),
        ("-m shards=2 shard=0,1,2", "shard must be a number from 0 to 1"),
    ],
)
def test_a_mistake_is_refused_in_a_line_or_two_before_any_work(
    command, tmp_path, arguments, message
):
    refusal = command("run", *arguments.split(), status=2)
    assert message in refusal.err
    assert len(refusal.err.splitlines()) <= 2
    assert not refusal.out and not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["résultats 2/a=b", "2024", "it's [new], (too)", "a\\'b\\"])
def test_paths_need_no_quoting_and_flags_stand_anywhere(command, out):
    Path("rule.py").write_text(
        "import mse\n@mse.procedure\ndef règle(seen): return mse.Advice(tac=1)"
    )
    command("run", "procedure=règle", "--plugin", "rule.py", *SMALL, f"out={out}")
    assert mse.Results(out).procedures == ["règle"]


def test_out_cannot_be_below_a_file(command):
    Path("notes").write_text("mine")
    assert "is a file" in command("run", "out=notes/r", status=2).err


def test_cfg_job_shows_the_composed_config_and_runs_nothing(command, tmp_path):
    overrides = ("recruitment=poor", "procedure=jai_threshold", "procedure.t=3")
    shown = command("run", *overrides, "--cfg", "job").out
    assert all(line in shown for line in ("multiplier: 0.75", "threshold: 13", "t: 3", "seed: 1"))
    assert not list(tmp_path.iterdir())


def test_chosen_columns_are_the_only_ones_stored(command):
    command("run", *SMALL, "columns=[ssb,catch]", "unfished=true", "out=r")
    assert list(rows_of("r")) == ["ssb", "catch", "ssb_unfished"]


def test_a_study_file_may_end_in_capitals(command):
    Path("MINE.YML").write_text("seed: 77")
    assert "seed: 77" in command("run", "study=MINE.YML", "--cfg", "job").out


def test_text_that_the_terminal_cannot_show_is_escaped(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    code = "import mse.cli; mse.cli.main()"
    arguments = [sys.executable, "-c", code, "run", "description=Sør", "--cfg", "job"]
    assert rb"S\xf8r" in subprocess.run(arguments, capture_output=True, check=True).stdout


def test_list(command):
    listed = command("list").out
    names = ("lrp_reconstructed", "gulf_menhaden_2016", "hockey_stick", "risk3", "threshold=13")
    assert all(name in listed for name in names)
    assert "lrp" not in command("list", "procedures").out
    assert set(mse.catalogue()["kind"]) >= {"study", "stock", "procedure", "estimator", "metric"}


def test_describe(command):
    stock = json.loads(command("describe", "atlantic_menhaden_2012", "--json").out)
    assert stock["ssb"]["2011"] == pytest.approx(13_334, rel=0.005)
    assert stock["reference_points"]["f30"] == pytest.approx(0.62, abs=0.01)
    assert stock["reference_points"]["fmax"] is None
    printed = command("describe", "gulf_menhaden_2011").out
    assert "thousand tonnes" in printed and max(map(len, printed.splitlines())) <= 100
    assert mse.describe("gulf_menhaden_2011").reference_points["msy"] == pytest.approx(
        626.2, abs=0.05
    )


def test_help_loads_nothing_heavy():
    code = "import sys, mse.cli; mse.cli.main(['--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "describe" in printed
    assert not {"numpy", "pandas", "numba", "hydra"} & set(printed.split())


@pytest.mark.parametrize(
    ("module", "spared"),
    [("simulating", {"hydra", "pandas", "jinja2"}), ("sweeps", {"pandas", "jinja2"})],
)
def test_a_worker_and_a_cluster_job_load_only_what_they_need(module, spared):
    code = f"import sys, mse.running.{module}; print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "numba" in printed.split()
    assert not spared & set(printed.split())


def test_a_limit_with_a_thousands_comma_is_not_taken_for_two(command):
    refusal = command("score", RESULT_FORMAT_1, "limits=30,552", status=2)
    assert "Write 30552 for one limit, or [30,552]" in refusal.err


def test_describe_gives_each_of_an_imports_notes_its_own_line(command):
    notes = mse.import_stock(EXAMPLES / "assessment", out="cod").notes
    listed = [line for line in command("describe", "cod").out.splitlines() if line[:2] == "- "]
    assert [line[2:22] for line in listed] == [note[:20] for note in notes] and len(notes) > 1
