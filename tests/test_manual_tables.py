"""The manual's tables of keys and rules have the names and defaults of the code."""

import dataclasses
import functools
import re
import typing
from pathlib import Path

import pytest
import yaml
from pandas.testing import assert_frame_equal

import mse
from mse.config.run_settings import RunSettings
from mse.scoring.statistics import metrics
from operating_models.future.changes import Change
from operating_models.observation.survey_settings import ErrorSettings
from operating_models.scenario_settings import PARTS, ScenarioSettings
from procedures.constraints import Constraints
from procedures.rule import BUILT_IN, load_built_in

REFERENCE = Path(__file__).parents[1] / "docs" / "reference"
CODE = re.compile(r"`([^`]+)`")
VALUE = re.compile(r"-?[\d.]+|`[^`]+`")
WITHOUT_PREFIX = {
    "Key of a change": Change,
    "Key of a run": RunSettings,
    "Key under `procedure.constraints`": Constraints,
}


@functools.cache
def rows():
    """Each row of each table, with the table's heading."""
    found = []
    for page in sorted(set(REFERENCE.rglob("*.md")) - set(REFERENCE.glob("stocks/*"))):
        for table in re.findall(r"(?m)(?:^\|.*\n)+", page.read_text(encoding="utf-8")):
            heading, _, *body = (
                [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
            )
            found += [(heading, row) for row in body]
    return found


def settings_in(annotation):
    if dataclasses.is_dataclass(annotation):
        return annotation
    return next(filter(None, map(settings_in, typing.get_args(annotation))), None)


def field_of(settings, key):
    first, _, rest = key.replace(".NAME", "").partition(".")
    field = {each.name: each for each in dataclasses.fields(settings)}[first]
    return field_of(settings_in(field.type), rest) if rest else field


def stated_defaults():
    """The settings, key and default of each row that has them."""
    for heading, row in rows():
        prefix = "".join(f"{each}." for each in CODE.findall(heading[0]))
        for key in CODE.findall(row[0]) if heading[1:2] == ["Default"] else ():
            if heading[0] in WITHOUT_PREFIX:
                yield WITHOUT_PREFIX[heading[0]], key, row[1]
            elif "." in prefix + key and (prefix + key).split(".")[0] in PARTS:
                yield ScenarioSettings, prefix + key, row[1]


def is_survey_error(key):
    """The code leaves these as None, so that one survey's can be told from those of all."""
    return key in {f"survey.{field.name}" for field in dataclasses.fields(ErrorSettings)}


def test_each_key_in_a_table_exists_and_has_that_default():
    of_several_stocks = ("implementation.stop_at", "recruitment.correlation")
    stated = [each for each in stated_defaults() if each[1] not in of_several_stocks]
    assert len(stated) > 100
    for settings, key, text in stated:
        default = field_of(settings, key).default
        if VALUE.fullmatch(text) and not is_survey_error(key):
            assert yaml.safe_load(text.strip("`")) == default, key
        else:
            assert not isinstance(default, int | float | str) or default == "", key


def test_spelling_out_the_defaults_of_a_survey_changes_nothing(tmp_path):
    stated = [(key, text) for _, key, text in stated_defaults() if is_survey_error(key)]
    spelt = [f"{key}={text.strip('`')}" for key, text in stated if VALUE.fullmatch(text)]
    assert len(spelt) >= 8
    common = ("stock=gulf_menhaden_2011", "procedure=index_ratio", "replicates=3", "report=false")
    plain = mse.run(*common, out=tmp_path / "plain", workers=1)
    explicit = mse.run(*common, *spelt, out=tmp_path / "explicit", workers=1)
    assert_frame_equal(plain.trajectories(), explicit.trajectories())


def built_in(kind):
    load_built_in(kind)
    return BUILT_IN[kind]


@pytest.mark.parametrize("name", sorted(built_in("procedure")))
def test_each_rule_has_one_row_with_its_parameters_and_their_defaults(name):
    [cell] = [row[-1] for heading, row in rows() if (heading[0], row[0]) == ("Rule", f"`{name}`")]
    pairs = (each.partition("=") for each in CODE.findall(cell))
    defaults = built_in("procedure")[name].defaults
    assert {key: yaml.safe_load(value) for key, _, value in pairs} == {
        key: (list(value) or None) if isinstance(value, tuple) else value
        for key, value in defaults.items()
    }


def test_the_keys_of_the_catch_at_age_estimator_have_their_defaults():
    table = [row for heading, row in rows() if heading[0] == "Key under `procedure.estimator`"]
    stated = {key.strip("`"): text for key, text, _ in table}
    assert {
        key: yaml.safe_load(text.strip("`")) if VALUE.fullmatch(text) else None
        for key, text in stated.items()
    } == built_in("estimator")["catch_at_age"].defaults


def test_every_statistic_is_defined():
    named = CODE.findall(
        (REFERENCE / "studies" / "statistics.md").read_text("utf-8").replace("```", "")
    )
    for name in metrics.BUILT_IN:
        assert set(re.split("(?=_over_(?:limit|unfished))", name)) <= set(named), name
