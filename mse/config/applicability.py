"""No setting may do nothing in silence."""

import copy
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.config.files import Folders
from mse.config.scenarios import Layer, Outline
from mse_base.errors import InputError, InputWarning, listing, require
from mse_base.reading.plain_yaml import read_yaml
from operating_models.scenario_settings import dotted, layered
from procedures.data_needed import names_read
from procedures.registry import all_procedures
from procedures.running.configured import Procedure

_SAMPLED = {"catch_samples", "age_samples", "length_samples", "length_bins", "ageing_error"}
_ESTIMATED_IF_NULL = (".rho", ".hyperstability")
_ASSUMED = {"assumed_mortality", "assumed_weight"}


def refuse_idle_keys(
    scenarios: Sequence[Outline], unused: Sequence[Mapping[str, str]], other_stock: bool
) -> None:
    """A key must count in at least one scenario that it is set for.

    One that a study wrote is let off if the command line has since changed its part or the stock.
    """
    verdicts: dict[tuple[Layer, str], list[str | None]] = {}
    for scenario, idle in zip(scenarios, unused, strict=True):
        for place, layer in enumerate(scenario.layers):
            above = scenario.layers[place + 1 :]
            changed = {part for each in above for part, keys in each.settings.items() if keys}
            for key, value in dotted(layer.settings):
                cleared = value is None and not key.endswith(_ESTIMATED_IF_NULL)
                excused = cleared or key.split(".")[0] in changed or (above and other_stock)
                verdicts.setdefault((layer, key), []).append(None if excused else _why(key, idle))
    for (layer, key), reasons in verdicts.items():
        if all(reasons):
            where = f" in {layer.origin}" if layer.origin else ""
            raise InputError(f"{key}{where} does not apply, as {reasons[0]}. Leave it out.")


def refuse_displaced(keys: Collection[str], replaced: Collection[str], procedure: Any) -> None:
    """An override of something that another override replaces."""
    name = procedure.get("name") if isinstance(procedure, Mapping) else procedure
    for key in keys:
        root, *path = key.split(".")
        if root == "procedures" and name:
            label = isinstance(name, str) and name not in all_procedures()
            require(
                label and path[:1] in ([], [name]),
                f"{key} does not apply, as procedure= replaces the study's procedures. "
                "Set that one's parameters as procedure.KEY.",
            )
        places = {"axes": path[:1] + path[2:3], "scenarios": path[1:2]}.get(root, [])
        for part in ["stock"] if key == "base.stock" else places:
            require(part not in replaced, f"{key} does not apply, as {part}= replaces it.")


def refuse_empty_procedures(listed: Any, study: Path | None, folders: Folders) -> None:
    """`null` removes a procedure, and a label with nothing after its colon is null too."""
    if isinstance(listed, Mapping) and study and None in listed.values():
        defined = _labels_in(study, folders)
        for label in (label for label in listed if listed[label] is None):
            require(
                label in defined,
                f"procedures.{label} is empty, and the study has no {label} to remove. "
                f'To run a rule with its defaults, write "{label}: {{}}".',
            )


def _labels_in(study: Path, folders: Folders, *heirs: Path) -> set[str]:
    """Of the procedures that a study's file defines, or the studies that it builds on."""
    content = read_yaml(study)
    own = content.get("procedures")
    labels = {k for k in own if own[k] is not None} if isinstance(own, Mapping) else set()
    for entry in content.get("defaults") or ():
        name = str(entry).partition("@")[0].removeprefix("/study/").removesuffix(".yaml")
        for file in (study.parent / f"{name}.yaml", folders.option_file("study", name)):
            if file and file.is_file() and file not in (study, *heirs):
                labels |= _labels_in(file, folders, study, *heirs)
    return labels


def warn_of_outdated_names(scenarios: Sequence[Outline]) -> None:
    """A key set for all goes over a scenario's own value, which its name may well describe."""
    changed: dict[str, list[str]] = {}
    for scenario in scenarios:
        *lower, top = scenario.layers
        own = dict(dotted(layered(*(each.settings for each in lower if each.origin != "base"))))
        for key, value in dotted(top.settings):
            if own.get(key, value) != value:
                changed.setdefault(key, []).append(scenario.name)
    for key, names in changed.items():
        message = f"{key} replaces what these scenarios set, but not their names: {listing(names)}."
        warnings.warn(message, InputWarning, stacklevel=2)


def warn_of_unread_keys(
    chosen: Sequence[Mapping[str, Any]], procedures: Collection[Procedure]
) -> None:
    """Keys that count only for some procedures. A study may hold them for others that it has."""
    needs = {need for each in procedures for need in each.needs}
    unread: dict[str, str] = {}
    if "compositions" not in needs:
        unread |= dict.fromkeys(_SAMPLED, "age or length compositions")
        if not any(each.sources for each in procedures):  # A user's own code may read it unasked.
            unread |= dict.fromkeys(_ASSUMED, "the assumed biology")
    if "lengths" not in needs:
        unread["catch_lengths"] = "the lengths of the catch"
    if "lengths" in needs or any("life_history" in names_read(p.decide.rule) for p in procedures):
        unread.pop("assumed_mortality", None)
    if "shortcut" not in needs:
        unread["shortcut"] = "the shortcut estimate"
    for key in dict.fromkeys(key for settings in chosen for key, _ in dotted(settings)):
        if what := next((unread[part] for part in key.split(".") if part in unread), None):
            message = f"{key} has no effect, as no procedure here uses {what}."
            warnings.warn(message, InputWarning, stacklevel=2)


def without_idle_keys(settings: Mapping[str, Any], idle: Mapping[str, str]) -> dict[str, Any]:
    def kept(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        return {
            key: kept(value, f"{prefix}{key}.") if isinstance(value, Mapping) else copy.copy(value)
            for key, value in values.items()
            if f"{prefix}{key}" not in idle
        }

    return {part: keys for part, keys in kept(settings, "").items() if keys}


def _why(key: str, idle: Mapping[str, str]) -> str | None:
    return next((why for name, why in idle.items() if f"{key}.".startswith(f"{name}.")), None)
