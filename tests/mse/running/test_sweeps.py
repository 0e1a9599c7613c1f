import dataclasses
import os
import pickle
from pathlib import Path

import pytest
from stored_runs import SMALL, assert_same_bits, fingerprints

import mse
from mse.config.request import Request
from mse.running.sweeps import SweepTask
from mse.scoring.storing import stored_scores
from mse.store.stored import open_runs
from mse.study.loading import study_of

SWEEP = ("recruitment=mean,poor", "procedure=jai_threshold", "procedure.threshold=range(9,11)")


def test_a_sweep_gives_one_table_with_the_swept_keys(command, tmp_path):
    command("run", "-m", *SWEEP, *SMALL, "out=été")
    assert list(tmp_path.iterdir()) == [tmp_path / "été"]
    jobs = mse.score("été")[["recruitment", "procedure.threshold"]].drop_duplicates()
    assert jobs.values.tolist() == [["mean", 9], ["mean", 10], ["poor", 9], ["poor", 10]]
    command("run", "recruitment=poor", SWEEP[1], "procedure.threshold=10", *SMALL, "out=one")
    assert_same_bits(open_runs("été")[-1].folder, "one")


def test_a_choice_may_have_null_in_it(command):
    command("run", "-m", "procedure=no_limit", "recruitment.sigma=choice(0.1, null)", *SMALL)
    runs = open_runs(next(Path("results").iterdir()))
    assert {run.swept["recruitment.sigma"] for run in runs} == {0.1, None}


def test_jobs_that_differ_only_in_shard_share_a_folder(command):
    command("run", "-m", "seed=1,2", "shards=3", "shard=range(3)", *SMALL, "out=both")
    command("run", "-m", "seed=2", "shards=2", "shard=0,1", *SMALL, "out=shards")
    assert [run.swept for run in open_runs("both")] == [{"seed": 1}, {"seed": 2}]
    assert_same_bits(open_runs("both")[1].folder, "shards")


def test_shards_overwrite_a_run_only_when_theirs_is_whole(command):
    sweep = ("run", "-m", "seed=2", "only=[mean]", "shards=2", "replicates=1100", "report=false")
    command(*sweep, "years=4", "shard=0,1", "out=r")
    before = fingerprints("r", "trajectories/*")
    command(*sweep, "years=3", "shard=0", "out=r", "overwrite=true")
    assert fingerprints("r", "trajectories/*") == before and mse.Results("r").finished
    command(*sweep, "years=3", "shard=1", "out=r", "overwrite=true")
    command("run", *sweep[2:4], *sweep[5:], "years=3", "out=one")
    assert_same_bits("r", "one")
    assert not list(Path("r").glob(".*"))


@pytest.mark.slow
def test_stocks_lists_and_globs_can_be_swept(command):
    stocks = "stock=gulf_menhaden_2016,gulf_menhaden_2011"
    command(
        "run", "-m", stocks, "catch.period=[2000,2005],[2006,2010]", "procedure=glob(no_*)", *SMALL
    )
    runs = open_runs(next(Path("results").iterdir()))
    assert len(runs) == 8
    assert runs[0].swept["stock"] == "gulf_menhaden_2011"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("-m", "seed=2,3", "years=7"), "years is 6 there and 7 here"),
        (("-m", "survey=noisy,precise", "years=6"), "holds runs that vary seed"),
        (("years=6",), "holds other runs"),
    ],
)
@pytest.mark.slow
def test_a_sweep_is_not_mixed_with_other_runs(command, arguments, message):
    command("run", "-m", "seed=1,2", *SMALL, "out=r")
    before = fingerprints("r")
    assert message in command("run", *arguments, "replicates=20", "out=r", status=2).err
    assert fingerprints("r") == before


def test_a_missing_slurm_launcher_names_the_extra(command):
    refusal = command("run", "-m", "hydra/launcher=submitit_absent", "seed=1,2", status=2)
    assert 'pip install ".[slurm]"' in refusal.err and len(refusal.err.splitlines()) == 1


def test_a_failing_job_leaves_the_others_to_be_scored(command):
    Path("rule.py").write_text(
        "import mse\n@mse.procedure\ndef share(seen, n=1): return mse.Advice(tac=100 / n)"
    )
    sweep = ("--plugin", "rule.py", "procedure=share", "procedure.n=0,1", "only=[mean]")
    assert "ZeroDivisionError" in command("run", "-m", *sweep, *SMALL, "out=r", status=1).err
    command("score", "r", status=2)
    with pytest.warns(mse.InputWarning, match="1 of 2 jobs have no finished part"):
        assert set(mse.score("r", partial=True)["procedure.n"]) == {1}


def test_a_local_sweep_builds_each_job_once(command, monkeypatch):
    built = []

    def counting(config, *others):
        built.append(config["seed"])
        return study_of(config, *others)

    monkeypatch.setattr("mse.running.sweeps.study_of", counting)
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    command("run", "-m", "seed=1,2", "only=[mean]", *SMALL, "out=r")
    assert built == [1, 2]
    assert "PYTHONSAFEPATH" not in os.environ


def test_a_task_is_sent_to_a_cluster_without_the_other_jobs():
    task = SweepTask(Request.of(["seed=1"]), ("seed",), checked={"job": object()})
    assert pickle.loads(pickle.dumps(task)) == dataclasses.replace(task, checked={})


def test_each_job_is_scored_by_its_own_plugin(command):
    for value in (1, 2):
        Path(f"p{value}.py").write_text(
            f"import mse\n@mse.metric\ndef level(ssb): return 0 * ssb + {value}"
        )
    command("run", "-m", "plugins=[p1.py],[p2.py]", "metrics=[level]", *SMALL, "out=r")
    assert [set(stored_scores(run).table["value"]) for run in open_runs("r")] == [{1}, {2}]
