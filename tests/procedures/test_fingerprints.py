"""The hash of a notebook's rule changes with all that could change its advice, and nothing else."""

import importlib
import sys

import pytest

from procedures.running.configured import configure

IMPORTS = """
import collections, dataclasses, enum, functools, re, threading, typing
import numpy as np, pandas as pd
from scipy import interpolate
import mse
"""
RULE = "def rule(seen): return mse.Advice(tac=used)\n"
CELLS = [
    "def rule(seen): return {0}",
    "def rule(seen, then=lambda x: {0}): return then(1)",
    "rule = (lambda level: lambda seen: level)({0})",
    "rule = functools.partial(lambda level, seen: level, {0})",
    "class Rule:\n def __call__(self, seen): return {0}\nrule = Rule()",
    "class Rule:\n def go(self, seen): return self.x\nr = Rule(); r.x = {0}; rule = r.go",
    "def rule(seen): return rule.level\nrule.level = {0}",
    "@mse.procedure(per_replicate={0} == 1)\ndef rule(seen): return 1",
    "used = {0}",
    "def cut(x): return {0} * x\ndef used(): return cut(used)",
    "used = {{'a', 'b', {0}}}",
    "used = pd.DataFrame({{'fleet': ['a', 'b'], 'tac': [3.0, {0}]}})",
    "used = pd.Series([1, 2], index=['a', '{0}'])",
    "used = interpolate.interp1d([0, 1], [0, {0}])",
    "used = {{'cut': lambda x: {0} * x}}",
    "used = [np.mean, np.median][{0} - 1]",
    "used = [np.minimum, np.maximum][{0} - 1]",
    "used = np.vectorize(lambda x: {0})",
    "used = re.compile('{0}')",
    "@functools.cache\ndef used(): return {0}",
    "class used:\n @staticmethod\n def cut(): return {0}",
    "class A:\n @property\n def x(self): return {0}\nclass B(A): pass\nused = B()",
    "@dataclasses.dataclass\nclass A:\n x: int\n def cut(self): return {0}\nused = [A(3)]",
    "class A(typing.NamedTuple):\n x: int\n def cut(self): return {0}\nused = A(3)",
    "class used(enum.Enum):\n LOW = {0}",
    "@dataclasses.dataclass\nclass A:\n def __post_init__(self): pass\nused = A(); used.x = {0}",
    "used = collections.defaultdict(lambda: {0})",
    "limit = {0}\ndef used(table): return table.query('ssb < @limit')",
    "@functools.wraps(np.mean)\ndef used(x): return {0}",
    "import procedures.rules.fixed as f\nrule = functools.wraps(f.no_limit)(lambda seen: {0})",
]


def digest(cell):
    notebook = {"__name__": "__main__"}
    exec(IMPORTS + RULE + cell, notebook)
    (found,) = configure(notebook["rule"]).sources.values()
    return found


@pytest.mark.parametrize("cell", CELLS)
def test_it_follows_what_the_rule_uses(cell):
    assert digest(cell.format(1)) == digest("\n# A comment.\n" + cell.format(1))
    assert digest(cell.format(1)) != digest(cell.format(2))


def test_a_variable_with_the_name_of_an_attribute_does_not_count():
    rule = "def rule(seen): return seen.catch()\n"
    assert digest(rule) == digest(rule + "catch = pd.DataFrame([1])") == digest(rule + "catch = 1")


def test_a_rule_that_cannot_be_looked_into_is_never_the_same():
    assert digest("used = threading.Lock()") != digest("used = threading.Lock()")


@pytest.mark.parametrize(
    "cell",
    [
        "from my_module import cut as used",
        "import my_module\ndef used(): return my_module.cut()",
        "def used():\n from my_module import cut",
    ],
)
def test_it_follows_the_users_own_modules(cell, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for level in (1, 1, 22):
        (tmp_path / "my_module.py").write_text(f"LEVEL = {level}\ndef cut(): return LEVEL")
        importlib.invalidate_caches()
        found.append(digest(cell))
        sys.modules.pop("my_module", None)
    assert found[0] == found[1] != found[2]
