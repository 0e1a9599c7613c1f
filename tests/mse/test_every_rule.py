"""The data that each rule needs, as `mse list` shows it and as `procedure=all` finds it."""

import re

import numpy as np
import pytest
from places import EXAMPLES

import mse
from mse.cli import main
from mse.running.allowed import with_allowed_rules
from mse.study.loading import load_study
from mse_base.errors import InputError, InputWarning
from operating_models.stock_folder import load_stock
from procedures.data_needed import data_needed
from procedures.registry import all_procedures
from procedures.rule import DECLARED, as_rule

BUILT_IN = {name: rule for name, rule in all_procedures().items() if rule.built_in}
SMALL = {"replicates": 2, "years": 2, "workers": 1, "report": False}
BIOMASS = "stock=gulf_menhaden_2011"


@pytest.fixture(autouse=True)
def only_the_built_in_rules(monkeypatch):
    monkeypatch.setitem(DECLARED, "procedure", dict(BUILT_IN))


def test_the_list_groups_rules_by_their_data(capsys):
    main(["list", "procedures", "--plugin", str(EXAMPLES / "my_rules.py")])
    groups = dict(
        re.findall(r"(?ms)^procedure, needing (.*?)\n(.*?)(?=^\S|\Z)", capsys.readouterr().out)
    )
    assert list(groups)[:3] == ["no data", "catch", "an index"]
    for name, data in {
        "no_fishing": "no data",
        "db_sra": "catch",
        "cut_when_low": "an index",
        "area_closure": "an index and areas",
        "hockey_stick": "an assessment",
    }.items():
        assert [each for each in groups if re.search(rf"(?m)^  {name}\b", groups[each])] == [data]


def test_all_is_refused_where_one_rule_is_needed():
    with pytest.raises(InputError, match="not one procedure"):
        mse.advise(EXAMPLES / "menhaden_observations.csv", "procedure=all")
    with pytest.raises(InputError, match="one rule at a time"):
        mse.tune(BIOMASS, "procedure=all", "procedure.gain=interval(0,1)")


def _recent(seen):
    return seen.index()[:, -1]


def test_a_rule_shows_what_its_helpers_read():
    rule = as_rule(lambda seen: mse.Advice(_recent(seen)), "procedure")
    assert data_needed(rule) == ("an index",)


def test_all_runs_each_rule_or_says_why_not(tmp_path):
    with pytest.warns(InputWarning) as warned:
        results = mse.run(BIOMASS, "procedure=all", out=tmp_path / "all", **SMALL)
    (notice,) = (str(each.message) for each in warned if "procedure=all" in str(each.message))
    lines = dict(line.strip().split(": ", 1) for line in notice.splitlines()[1:])
    reasons = {name: why for names, why in lines.items() for name in names.split(", ")}
    assert sorted([*results.procedures, *reasons]) == sorted(BUILT_IN)
    assert {"no_limit", "index_ratio", "alaska_tier6"} <= set(results.procedures)
    assert "Give procedure.natural_mortality" in reasons["db_sra"]
    assert {name for name in BUILT_IN if "lengths" in data_needed(BUILT_IN[name])} <= set(reasons)
    assert list(results.manifest["config"]["procedures"]) == results.procedures


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
def test_all_takes_keys_that_mean_the_same_to_every_rule():
    keys = ["procedure.natural_mortality=0.1", "procedure.constraints.max_tac=9"]
    rules = with_allowed_rules(load_study(BIOMASS, "procedure=all", *keys)).procedures
    assert "dcac" in rules and {each.constraints.max_tac for each in rules.values()} == {9}
    with pytest.raises(InputError, match="Choose one with procedure=NAME"):
        load_study(BIOMASS, "procedure=all", "procedure.years=2")


@pytest.mark.parametrize("own", ["rule", "config", "label"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_users_own_all_wins(own, tmp_path):
    (tmp_path / "procedure").mkdir()
    (tmp_path / "study.yaml").write_text("procedures: {all: {name: no_limit}, no_fishing: {}}")
    if own == "rule":
        mse.procedure(name="all")(lambda seen: mse.Advice())
    if own == "config":
        (tmp_path / "procedure" / "all.yaml").write_text("name: no_limit")
    study = [f"study={tmp_path / 'study.yaml'}"] * (own == "label")
    loaded = load_study(*study, BIOMASS, "procedure=all", config_dir=tmp_path)
    assert len(loaded.procedures) == 1 and not loaded.every_rule


def test_tier5_is_told_the_assumed_mortality_and_a_stated_catchability(tmp_path):
    stock = load_stock("atlantic_menhaden_2012")
    given = {"stock": stock.name, "procedure": {"name": "alaska_tier5", "years": 1}, **SMALL}
    with pytest.raises(InputError, match=r"Give procedure\.catchability"):
        mse.run(out=tmp_path / "relative", **given)
    keys = ["survey.indices.prfc={catchability:0.5,measure:biomass}", "biology.assumed_mortality=2"]
    results = mse.run(*keys, "procedure.survey=prfc", out=tmp_path / "out", **given)
    first, second = (each for _, each in results.trajectories().groupby("year"))
    m = 2 * np.average(stock.natural_mortality[-1], weights=stock.maturity[-1])
    assert second.tac.tolist() == pytest.approx((0.75 * m * first.index_prfc / 0.5).tolist())
