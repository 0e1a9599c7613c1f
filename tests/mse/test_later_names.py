"""A user's own comes before a built-in of the same name that was added after 1.0.0."""

import shutil

import pytest

import mse
from mse.scoring.statistics import plugins
from mse.study.loading import load_study
from mse_base import first_names
from mse_base.errors import InputError, InputWarning
from operating_models.stock_folder import stock_path
from procedures.registry import find, load_plugin
from procedures.rule import DECLARED, load_built_in

RULE = """
from mse import Advice, procedure

@procedure
def no_fishing(seen):
    return Advice(tac=7.0)
"""


@pytest.fixture
def all_later(monkeypatch, tmp_path):
    """As if nothing had been in 1.0.0."""
    load_built_in("procedure")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(first_names, "_FIRST", {})
    monkeypatch.setattr(plugins, "_registered", {})
    monkeypatch.setitem(DECLARED, "procedure", dict(DECLARED["procedure"]))


def test_a_released_name_is_still_refused(tmp_path):
    (tmp_path / "mine.py").write_text(RULE)
    with pytest.raises(InputError, match="name of a built-in"):
        load_plugin(tmp_path / "mine.py")


def test_a_rule_wins_until_its_file_drops_it(all_later, tmp_path):
    (file := tmp_path / "mine.py").write_text(RULE)
    load_plugin(file)
    with pytest.warns(InputWarning, match='Your procedure "no_fishing" is used'):
        assert not find("procedure", "no_fishing").built_in
    file.write_text("")
    load_plugin(file)
    assert find("procedure", "no_fishing").built_in


def test_a_statistic_wins(all_later):
    with pytest.warns(InputWarning, match='Your statistic "aav" is used'):
        mse.metric(name="aav")(lambda ssb: ssb)
    assert plugins.all_metrics()["aav"].columns == {"ssb"}


def test_a_stock_folder_wins(all_later, tmp_path):
    shutil.copytree(stock_path("gulf_menhaden_2016"), mine := tmp_path / "gulf_menhaden_2011")
    with pytest.warns(InputWarning, match="Your stock"):
        assert stock_path("gulf_menhaden_2011") == mine


@pytest.mark.parametrize(
    ("file", "text", "chosen"),
    [
        ("procedure/constant_f.yaml", "name: no_limit", "study=default"),
        ("study/own.yaml", "procedures: {constant_f: no_limit}", "study=own"),
    ],
)
def test_a_config_or_a_label_wins(all_later, tmp_path, file, text, chosen):
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text(text)
    with pytest.warns(InputWarning, match='Your procedure "constant_f" is used'):
        study = load_study(
            chosen, "stock=gulf_menhaden_2016", "procedure=constant_f", config_dir=tmp_path
        )
    assert [each.name for each in study.procedures.values()] == ["no_limit"]
