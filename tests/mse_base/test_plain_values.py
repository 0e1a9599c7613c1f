"""Config files and overrides mean what they say, whichever command reads them."""

import pytest
import yaml

from mse_base.errors import InputError
from mse_base.reading.plain_values import parse_value
from mse_base.reading.plain_yaml import read_yaml

SHARED = """
base: &base {cv: 0.2, ages: &ages [1, 2]}
other: &other {cv: 0.4, lag: 2}
same: *base
ages: *ages
merged: {cv: 0.3, <<: *base}
both: {<<: [*other, *base]}
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "file.yaml").write_text(text)
        return read_yaml(tmp_path / "file.yaml")

    return from_text


def test_aliases_and_merges_are_read_as_pyyaml_reads_them(read):
    content = read(SHARED)
    assert content == yaml.safe_load(SHARED)
    assert content["both"] == {"cv": 0.4, "lag": 2, "ages": [1, 2]}
    # An override of one must not reach the other.
    assert content["same"] is not content["base"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: *missing", "line 1: the alias"),
        ("a: &a [*a]", "needs a finished &a"),
        ("a: &a 1\nb: {<<: *a}", "<< takes a set of keys"),
        (
            "a0: &a0 [1]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
            "aliases repeat over",
        ),
    ],
)
def test_an_alias_that_cannot_be_written_out_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("NO", "NO"),
        ("010", 10),
        ("1e5", 100_000.0),
        ("'1e5'", "1e5"),
        ("[a, 'b, c', [1, null]]", ["a", "b, c", [1, None]]),
        ("{start: 1, bounds: [0.5, 2]}", {"start": 1, "bounds": [0.5, 2]}),
    ],
)
def test_a_value_is_the_same_in_a_file_and_in_an_override(read, text, value):
    assert parse_value(text) == read(f"key: {text}")["key"] == value


def test_an_override_needs_no_spaces():
    assert parse_value("{start:1,bounds:[0.5,2]}") == {"start": 1, "bounds": [0.5, 2]}


@pytest.mark.parametrize("text", ["[a", "[a,[b]", "{a:1", "[" * 50 + "]" * 50])
def test_an_open_bracket_is_refused(text):
    with pytest.raises(InputError, match="brackets"):
        parse_value(text)
