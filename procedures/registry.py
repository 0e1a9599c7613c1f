"""Procedures and estimators by name: built in, from plugin files, or from installed packages."""

import inspect
import os
import warnings
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.first_names import came_first, give_way
from procedures.plugins.plugin_file import file_defining, run_file
from procedures.rule import BUILT_IN, DECLARED, Kind, Rule, as_rule, load_built_in, register

ENTRY_POINTS = "mse.procedures"
Plugins = str | Path | Iterable[str | Path]


def load_plugins(plugins: Plugins) -> None:
    """One file, or several in order."""
    for path in plugin_paths(plugins):
        load_plugin(path)


def plugin_paths(plugins: Plugins | None) -> list[str | Path]:
    lone = isinstance(plugins, str | os.PathLike) or callable(plugins)
    paths: list[Any] = [plugins] if lone else list(plugins or ())  # type: ignore[arg-type]
    require(
        all(isinstance(each, str | os.PathLike) for each in paths),
        "plugins are the paths of Python files. A function needs none: give it as procedure=.",
    )
    return paths


def load_plugin(path: str | Path) -> None:
    """Offer what a Python file defines. It runs once, and again if it or a file it names
    changes."""
    plugin = run_file(path)
    for kind, rules in DECLARED.items():
        for name, rule in list(rules.items()):
            if rule.plugin and rule.plugin.path == plugin.path:
                del rules[name]
        rules.update(BUILT_IN[kind] | rules)
    for rule in plugin.rules.values():
        register(rule)
    for offer in plugin.offers:
        offer()


def all_procedures() -> dict[str, Rule]:
    return _all("procedure")


def all_estimators() -> dict[str, Rule]:
    return _all("estimator")


def find(kind: Kind, name: str) -> Rule:
    load_built_in(kind, name)
    known = DECLARED[kind].get(name)
    if known is None or (known.built_in and not came_first(kind, name)):
        load_installed(wanted=name)
    if name not in DECLARED[kind]:
        load_built_in(kind)
        if file := file_defining(name):
            raise InputError(
                f'{file.name} defines "{name}", but not as one to run. Put @{kind} on it.'
            )
        hint = "`mse list` shows them all; a file of your own needs --plugin FILE."
        raise unknown(kind, name, DECLARED[kind], hint)
    rule = DECLARED[kind][name]
    if not rule.built_in and name in BUILT_IN[kind]:
        give_way(kind, name)
    return rule


def load_installed(wanted: str | None = None) -> None:
    """Import what installed packages offer. A broken one stops only a run that names it."""
    own = {kind: dict(rules) for kind, rules in DECLARED.items()}
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            offered = entry.load()
            if inspect.isfunction(offered):
                kind = getattr(offered, "_declared", ["procedure"])[0]
                register(as_rule(offered, kind, entry.name))
        except Exception as error:
            message = f"The installed plugin {entry.name} ({entry.value}) did not load: {error}"
            if entry.name == wanted:
                raise InputError(message) from error
            warnings.warn(message, InputWarning, stacklevel=2)
    # A user's file or notebook comes before an installed rule of the same name.
    for kind, rules in own.items():
        DECLARED[kind].update({name: rule for name, rule in rules.items() if not rule.built_in})


def _all(kind: Kind) -> dict[str, Rule]:
    load_built_in(kind)
    load_installed()
    return dict(sorted(DECLARED[kind].items()))
