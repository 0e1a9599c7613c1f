"""What Hydra's users do with their own configs, run folders and sweeps."""

from pathlib import Path

import numpy as np
import pytest
from stored_runs import SMALL, fingerprints

import mse
from mse.running.launching import announce
from mse.store.stored import open_runs
from mse.study.loading import load_study

STUDY = "stock: gulf_menhaden_2016\nprocedures: [no_limit]\n"
ONE = ("stock=gulf_menhaden_2016", "procedure=no_limit", *SMALL)


@pytest.fixture
def write(command):
    def write(name, text, encoding="utf-8"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding)

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["ours", "c/study/ours.yaml"])
def test_a_study_reads_the_same_by_name_and_by_path(write, encoding, name):
    write("c/study/common.yaml", f"# @package _global_\n{STUDY}")
    text = "defaults: [common, _self_]\nscenarios: {no: {}, 1.10: {}, été: {}}\nseed: 010"
    write("c/study/ours.yaml", text, encoding)
    study = load_study(study=name, config_dir="c" if name == "ours" else None)
    assert [case.scenario.name for case in study.cases] == ["no", "1.10", "été"]
    assert study.settings.seed == 10


def test_a_users_config_is_not_hidden_by_a_shipped_one(write):
    write("c/study/default.yaml", f"{STUDY}seed: 77\nbase: {{survey: noisy}}")
    write("c/survey/noisy.yaml", "cv: 0.123")
    study = load_study(config_dir="c")
    assert (study.settings.seed, study.cases[0].scenario.settings.survey.cv) == (77, 0.123)


@pytest.mark.parametrize(
    ("text", "override", "message"),
    [
        ("defaults: [ours]", "seed=1", "among its own defaults"),
        ("defaults: [{override /survey: noisy}]", "seed=1", "choose a part as a key"),
        (STUDY, "procedures.no_limit.x=1", "wrong form"),
        ("survey: noisy", "survey.bias=2", 'would drop the name "noisy".*Add survey=noisy'),
        ("base: {survey: noisy}", "base.survey.bias=2", 'would drop the name "noisy"'),
        ("procedure: constant_catch", "procedure.tac=2", "Add procedure.name=constant_catch"),
    ],
)
def test_what_hydra_cannot_compose_is_refused(write, text, override, message):
    write("c/study/ours.yaml", text)
    with pytest.raises(mse.InputError, match=message):
        load_study("study=ours", override, config_dir="c")


def test_a_procedures_file_must_name_its_rule(write):
    write("rule.yaml", "t: 2")
    with pytest.raises(mse.InputError, match="name: RULE"):
        load_study("procedure=rule.yaml")


def test_an_experiment_chooses_as_the_command_line_does(write):
    chosen = "{override /study@_global_: lrp}, {override /recruitment: resampled}"
    write("c/experiment/e.yaml", f"# @package _global_\ndefaults: [{chosen}]")
    study = load_study("+experiment=e", config_dir="c")
    assert (study.name, len(study.cases)) == ("lrp", 5)


def test_a_key_can_be_removed_and_given_afresh():
    study = load_study("~procedures", "procedures=[no_fishing]", "~recruitment")
    assert (list(study.procedures), len(study.cases)) == (["no_fishing"], 3)


def test_keywords_take_numpy_values_and_overrides_only_text():
    assert load_study(unfished=np.True_, plugins=None).settings.unfished is True
    with pytest.raises(mse.InputError, match="An override is text"):
        load_study(["seed=2"])


def test_hydras_run_folder_stands_for_out_and_moves_no_path(command, write):
    write("ours.yaml", STUDY)
    command("run", "study=ours.yaml", *SMALL, "hydra.run.dir=here", "hydra.job.chdir=true")
    assert mse.Results("here").finished


def test_a_sweep_can_be_written_in_a_config(command, write):
    sweeper = "{params: {survey.cv: '0.1,0.2'}}"
    hydra = f"hydra: {{mode: MULTIRUN, sweeper: {sweeper}, sweep: {{dir: 'by_${{years}}'}}}}"
    write("ours.yaml", STUDY + hydra)
    command("run", "study=ours.yaml", *SMALL)
    assert [run.swept for run in open_runs("by_6")] == [{"survey.cv": 0.1}, {"survey.cv": 0.2}]


def test_files_of_one_name_are_separate_jobs(command, write):
    write("a/s.yaml", "cv: 0.1")
    write("b/s.yaml", "cv: 0.2")
    command("run", "-m", "survey=a/s.yaml,b/s.yaml", *ONE, "overwrite=true", "out=r")
    assert len(open_runs("r")) == 2


def test_a_sweep_takes_more_values_but_no_other_change(command, write):
    write("rule.py", "")
    sweep = ("run", "-m", *ONE, "--plugin", "rule.py", "out=r")
    command(*sweep, "seed=1,2")
    command(*sweep, "seed=2,3")
    before = fingerprints("r")
    assert "survey.cv is not set there" in command(*sweep, "seed=4,5", "survey.cv=1", status=2).err
    write("rule.py", "changed = True")
    assert "rule.py is" in command(*sweep, "seed=4,5", status=2).err
    assert fingerprints("r") == before and len(open_runs("r")) == 3


def test_a_shard_may_end_while_another_is_scoring(command, capfd):
    command("run", *ONE, "out=r")
    Path("r/scores.parquet").unlink()
    announce(Path("r"))
    assert "left to the others" in capfd.readouterr().err


def test_only_a_report_that_was_asked_for_is_announced(command):
    command("run", *ONE, "out=r")
    Path("r/report.html").touch()
    assert "Report:" not in command("run", *ONE, "out=r").out


@pytest.mark.parametrize(
    ("old", "new"), [('"years"', '"yers"'), ('"block": 1000', '"block": 0'), ('"units"', '"u"')]
)
def test_a_manifest_with_a_wrong_field_is_called_damaged(command, old, new):
    file = mse.run(*ONE, out="r").folder / "manifest.json"
    file.write_text(file.read_text().replace(old, new))
    assert "is damaged" in command("run", *ONE, "out=r", status=2).err
