"""What `hydra_internals` takes for granted. After an upgrade, mend any failure there."""

import inspect
import re

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from places import ROOT

from mse.config.composing import compose
from mse.config.files import Folders
from mse.config.hydra_internals import (
    application_for,
    loader_for,
    overrides_by_job,
    print_hydra_help,
)


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("run", "config_name task_function overrides"),
        ("multirun", "config_name task_function overrides"),
        ("show_cfg", "config_name overrides cfg_type package resolve"),
        ("show_info", "info config_name overrides"),
    ],
)
def test_the_application_takes_its_arguments_in_the_order_that_we_give(method, parameters):
    taken = inspect.signature(getattr(application_for(Folders()), method)).parameters
    assert " ".join(taken).startswith(parameters)


def test_configs_go_through_our_reader_and_keep_their_header(tmp_path):
    (tmp_path / "own.yaml").write_text("# @package fleet\nlabel: NO\ncode: 010\n")
    config = compose(loader_for(Folders.of(tmp_path)), [], "own")
    assert config.fleet == {"label": "NO", "code": 10}


def test_a_sweep_is_every_combination():
    parsed = OverridesParser.create().parse_overrides(["a=1,2", "b=x", "c=range(2)"])
    assert overrides_by_job(parsed) == [[f"a={a}", "b=x", f"c={c}"] for a in "12" for c in "01"]


def test_hydra_prints_its_help(capsys):
    print_hydra_help(application_for(Folders()), "run")
    assert "--multirun" in capsys.readouterr().out


def test_no_other_file_uses_what_is_private_or_meant_for_tests():
    private = re.compile(r"hydra\._internal|\._get_node|\._processes|(from|import) unittest")
    packages = "mse", "procedures", "assessments", "operating_models", "mse_base"
    files = (file for package in packages for file in (ROOT / package).rglob("*.py"))
    using = {file.name for file in files if private.search(file.read_text("utf-8"))}
    assert using == {"hydra_internals.py"}
