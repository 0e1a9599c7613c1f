"""How study files, configs and overrides combine."""

import dataclasses
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from places import ROOT
from simulated import project
from stored_runs import SMALL, rows_of

import mse
from mse.config.files import Folders
from mse.study.loading import load_study
from mse_base.errors import InputError, InputWarning
from operating_models.future.predators import PredatorSettings
from operating_models.scenario_settings import PARTS
from operating_models.stock_folder import stock_path

OPTIONS = [(part, name) for part in PARTS for name in Folders().options(part) if "/" not in name]


def settings_of(*overrides, **settings):
    study = load_study(*overrides, **settings)
    return {case.scenario.name: case.scenario.settings for case in study.cases}


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize(("part", "name"), OPTIONS)
def test_every_shipped_option_runs_on_every_kind_of_stock(part, name):
    for stock in ("atlantic_menhaden_2010", "gulf_menhaden_2016", "gulf_menhaden_2011"):
        if (part, stock) == ("predators", "gulf_menhaden_2011"):
            continue  # A biomass stock refuses them.
        chosen = {part: Folders().read_option(part, name)}
        run = project(stock, "constant_f", 7, 5, **chosen)
        assert np.isfinite(run["ssb"]).all(), stock


@pytest.mark.parametrize(
    "name", sorted(set(Folders().options("study")) - {"empty", "any_stock", "menhaden_refits"})
)
def test_every_shipped_study_loads_and_says_what_it_is(name):
    assert load_study(study=name).settings.description


@pytest.mark.slow
def test_every_cell_of_the_shipped_grid_of_refits_is_fitted():
    pytest.importorskip("jax")
    study = load_study(study="menhaden_refits")
    assert study.settings.description and len({case.source for case in study.cases}) == 6


def test_a_part_on_the_command_line_replaces_its_axis_and_keeps_the_others():
    assert list(settings_of("recruitment=mean")) == ["mean"]
    scenarios = settings_of("study=lrp", "recruitment=resampled")
    assert [each.recruitment.model for each in scenarios.values()] == ["resampled"] * 5
    assert len({str(each.catch) for each in scenarios.values()}) == 5


def test_a_key_is_set_in_every_scenario():
    scenarios = settings_of("recruitment.sigma=0.2", "survey=drift", "recruitment.hinge=9000")
    assert {(s.recruitment.sigma, s.survey.drift) for s in scenarios.values()} == {(0.2, 0.02)}
    assert [s.recruitment.hinge for s in scenarios.values()] == [None, 9000, 9000]


def test_a_key_for_all_surveys_or_fleets_displaces_those_for_one():
    settings = settings_of("study=lrp", "survey.cv=0.3", "catch.model=constant")["C"]
    assert (settings.survey.cv, settings.survey.sigma) == (0.3, None)
    assert settings.catch.of_fleet("reduction").model == "constant"


def test_scenarios_that_an_override_makes_alike_are_run_once():
    with pytest.warns(InputWarning, match="poor_recruitment is now the same as base"):
        study = load_study("study=gulf", "recruitment=ricker")
    assert [(case.scenario.name, case.weight) for case in study.cases][:2] == [
        ("base", 3),
        ("rising_m", 1),
    ]


def test_procedure_overrides():
    assert load_study("procedure=jai_limit").procedures["jai_limit"].settings["threshold"] == 20
    assert (
        load_study("procedure=jai_threshold").procedures["jai_threshold"].settings["threshold"]
        == 13
    )
    changed = load_study(
        "procedure.t=3", "procedures.constant_catch.tac=90", "procedure.estimator=perfect"
    )
    assert list(changed.procedures)[-1] == "f_threshold (sees truth)"
    assert changed.procedures["jai_limit"].settings["t"] == 3
    assert changed.procedures["constant_catch"].settings["tac"] == 90


def test_a_stock_brings_its_own_scenario_and_limits():
    (case,) = load_study(stock="gulf_menhaden_2016").cases
    assert case.scenario.settings.recruitment.steepness == 0.75
    assert case.scoring["limits"] == ["ssb30"]


OWN_STUDY = """\
stock: {stock}
plugins: [{plugin}]
replicates: 10
years: 3
axes:
  survey: [patchy, drift]
  future:
    same: {{weight: 3}}
    worse: {{recruitment: poor, biology: rising_mortality}}
scenarios:
  biomass: {{stock: gulf_menhaden_2011, role: robustness}}
procedures:
  mine: {{name: fixed, tac: 7}}
"""


@pytest.mark.parametrize("up", ["", "../"])
@pytest.mark.parametrize("study", ["ours", "our conf/study/ours.yaml"])
def test_a_users_study_finds_its_files_from_anywhere(command, up, study):
    own = Path("our conf")
    shutil.copytree(stock_path("gulf_menhaden_2016"), own / "data/stock")
    for group in ("study", "survey"):
        (own / group).mkdir()
    (own / "study/ours.yaml").write_text(
        OWN_STUDY.format(stock=f"{up}data/stock", plugin=f"{up}r.py")
    )
    (own / "survey/patchy.yaml").write_text("missed: 0.5")
    (own / "r.py").write_text(
        "import mse\n@mse.procedure\ndef fixed(seen, tac=1.0): return mse.Advice(tac)"
    )
    command("run", "--config-dir", own, f"study={study}", "out=r")
    stored = mse.Results("r").manifest["scenarios"]
    scenarios = [(each["name"], each["weight"], each["role"][:3]) for each in stored]
    assert scenarios[:2] == [("patchy, same", 3, "ref"), ("patchy, worse", 1, "ref")]
    assert scenarios[4:] == [("biomass", 1, "rob")]
    table = rows_of("r")
    assert (table["catch"] == 7).all()
    assert table.loc["biomass", "catch_reduction"].isna().all()
    assert table.loc["drift, same", "catch_removals"].isna().all()


def test_a_study_can_build_on_a_shipped_one(command):
    Path("mine.yaml").write_text(
        "defaults: [default, _self_]\nprocedures: {no_limit: null}\nseed: 9"
    )
    command("run", "study=mine.yaml", *SMALL, "out=r")
    assert mse.Results("r").procedures == ["constant_catch", "jai_limit", "f_threshold"]


@pytest.mark.parametrize("defaults", ["stock: gulf_menhaden_2016", "defaults: [default, _self_]"])
def test_a_procedure_with_nothing_after_its_colon_is_not_dropped(tmp_path, defaults):
    file = tmp_path / "study.yaml"
    file.write_text(f"{defaults}\nprocedures:\n  no_fishing:\n  index_ratio: {{}}")
    with pytest.raises(InputError, match=r'write "no_fishing: {}"'):
        load_study(study=file)


def test_only_a_procedure_that_is_there_can_be_removed():
    assert "no_limit" not in load_study("procedures.no_limit=null").procedures
    with pytest.raises(InputError, match="no no_limt to remove"):
        load_study("procedures.no_limt=null")


def test_an_override_of_what_a_scenario_is_named_for_gives_a_warning():
    with pytest.warns(InputWarning, match="recruitment.model replaces .* mean, hockey_stick"):
        load_study("recruitment.model=ricker")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicats: 5", 'Did you mean "replicates"'),
        ("scenarios: {a: {recruitmnt: poor}}", 'Did you mean "recruitment"'),
        ("scenarios: {a: {recruitment: {model: mean, hinge: 5}}}", "in scenarios.a does not apply"),
        ("axes: {recruitment: [mean, poor]}\nscenario_names: [A]", "1 names for 2 scenarios"),
        ("scenarios: [a, b]", "scenarios must be a set of keys"),
        ("seed: [1", "line"),
    ],
)
def test_a_mistake_in_a_study_file_is_named(tmp_path, text, message):
    file = tmp_path / "study.yaml"
    file.write_text(f"stock: gulf_menhaden_2016\nprocedures: [no_limit]\n{text}\n")
    with pytest.raises(InputError, match=message):
        load_study(study=file)


def test_every_scenario_key_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    settings = settings_of("recruitment=mean")["mean"]
    parts = [getattr(settings, part) for part in PARTS if part != "predators"] + [PredatorSettings]
    parts += [settings.survey.of_index("jai"), settings.catch.of_fleet("bait")]
    keys = {field.name for part in parts for field in dataclasses.fields(part)}
    assert {key for key in keys if not re.search(rf"`(\w+\.)?{key}[`.=]", manual)} == set()
