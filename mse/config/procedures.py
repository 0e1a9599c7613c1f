"""A study's `procedures`, as changed by the `procedure` key."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.config.files import Folders
from mse.display.text import as_typed
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.first_names import came_first, give_way
from mse_base.reading.plain_yaml import is_yaml
from procedures.registry import all_estimators, all_procedures
from procedures.rule import name_of
from procedures.running.configured import Procedure, configure

TRUTH_LABEL = " (sees truth)"
ALL = "all"


def procedures_of(listed: Any, chosen: Mapping[str, Any], folders: Folders) -> dict[str, Procedure]:
    """By label. With a name, `chosen` replaces the study's; without, it changes those it fits."""
    study = by_label(listed, folders)
    if every := means_all(listed, chosen, folders):
        study, chosen = _every_rule(), {key: chosen[key] for key in chosen if key != "name"}
    elif chosen.get("name") == ALL:
        give_way("procedure", ALL)
    require(
        all(each["name"] != ALL for each in study.values()) or ALL in all_procedures(),
        '"all" is not one procedure. Name one here, or compare them with `mse run procedure=all`.',
    )
    if "name" in chosen:
        settings, name = dict(chosen), chosen["name"]
        label = settings.pop("label", None)
        if isinstance(name, str) and name in study and _is_label(name, study[name]["name"]):
            label, settings = label or name, with_changes(study[name], settings)
            settings["name"] = study[name]["name"]
        procedure = configure(settings)
        found = {str(label or procedure.name): procedure}
    else:
        require(study, "The study has no procedures. Name one, as in procedure=constant_catch.")
        found = {label: configure(each, f"procedures.{label}") for label, each in study.items()}
        changes: dict[str, dict[str, Any]] = {}
        for key, value in chosen.items():
            for label in _takers(found, key, every):
                changes.setdefault(label, {})[key] = value
        found |= {label: configure(with_changes(study[label], changes[label])) for label in changes}
    require(all(found), "A procedure's label cannot be empty.")
    return {
        label.removesuffix(TRUTH_LABEL) + TRUTH_LABEL if each.sees_truth else label: each
        for label, each in found.items()
    }


def means_all(listed: Any, chosen: Mapping[str, Any], folders: Folders) -> bool:
    """Whether every rule is asked for. A user's own rule or label of that name comes first."""
    return chosen.get("name") == ALL and ALL not in (*all_procedures(), *by_label(listed, folders))


def require_own_rules(
    settings: Mapping[str, Any], own: Collection[str], copies: Sequence[Path]
) -> None:
    """A stored procedure has only the names of the user's `own` rules. None may find a built-in."""
    for kind, name in _rules_in(settings):
        if name in own:
            rule = (all_procedures() if kind == "procedure" else all_estimators()).get(name)
            if rule and not rule.built_in:
                continue
            message = (
                f"{name} was a function of your own in that run, and its folder does not keep the "
                f"code. Define it again with @mse.{kind} on it."
            )
            if came_first(kind, name):
                message = (
                    f"{name} was a function of your own in that run, and not the built-in {kind}. "
                    "Give yours another name, and run the study again."
                )
            elif copies:
                flags = " ".join(f"--plugin {as_typed(str(file))}" for file in copies)
                message = f"{name} is a plugin. To run the study's copy, give {flags}"
            raise InputError(message)


def _rules_in(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "procedure", settings["name"]
    if estimator := settings.get("estimator"):
        yield "estimator", estimator["name"]
    if settings["name"] == "by_stock" and isinstance(settings.get("stocks"), Mapping):
        for each in settings["stocks"].values():
            yield from _rules_in(each)


def _every_rule() -> dict[str, dict[str, Any]]:
    """Those that can be set up with their defaults. The job tries them on the stock."""
    study = {}
    for name in all_procedures():
        try:
            configure(name)
            study[name] = {"name": name}
        except InputError as error:
            warnings.warn(f"procedure=all leaves out {name}: {error}", InputWarning, stacklevel=1)
    return study


def _is_label(name: str, labelled: Any) -> bool:
    """Whether `procedure=name` means the study's procedure of that label, and not a rule."""
    rule = all_procedures().get(name)
    if rule and rule.built_in and labelled != name and not came_first("procedure", name):
        give_way("procedure", name)
        return True
    return rule is None


def by_label(listed: Any, folders: Folders) -> dict[str, dict[str, Any]]:
    if isinstance(listed, Mapping):
        pairs = [(str(label), each) for label, each in listed.items() if each is not None]
    else:
        pairs = [("", each) for each in (listed if isinstance(listed, list | tuple) else [listed])]
    study: dict[str, dict[str, Any]] = {}
    for label, each in pairs:
        if isinstance(each, str) and (is_yaml(each) or folders.option_file("procedure", each)):
            each = folders.read_option("procedure", each)
        settings = dict(each) if isinstance(each, Mapping) else {"name": each}
        name = settings.setdefault("name", label or None)
        label = label or str(settings.get("label") or (name_of(name) if callable(name) else name))
        settings.pop("label", None)
        require(label not in study, f"Two procedures are called {label}. Give each its own label.")
        study[label] = settings
    return study


def _takers(procedures: Mapping[str, Procedure], key: str, every: bool) -> list[str]:
    labels = [label for label, procedure in procedures.items() if procedure.takes(key)]
    if not labels:
        keys = {f"procedure.{key}" for each in procedures.values() for key in each.settings}
        hint = f"None of the study's procedures ({', '.join(procedures)}) takes it."
        raise unknown("key", f"procedure.{key}", sorted(keys), hint)
    shared = ("constraints", "estimator", *["survey", "natural_mortality"] * every)
    if key not in shared and len({procedures[each].name for each in labels}) > 1:
        mend = "Choose" if every else f"Write procedures.{labels[0]}.{key}, or choose"
        raise InputError(
            f"procedure.{key} could be meant for {' or '.join(labels)}. "
            f"{mend} one with procedure=NAME."
        )
    return labels


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(settings)
    for key, value in changes.items():
        old = result.get(key)
        old = {"name": old} if key == "estimator" and isinstance(old, str) else old
        if key == "stocks" and settings.get("name") == "by_stock" and isinstance(value, Mapping):
            own = {k: v if isinstance(v, Mapping) else {"name": v} for k, v in (old or {}).items()}
            value = {
                k: with_changes(own[k], v)
                if k in own and isinstance(v, Mapping) and "name" not in v
                else v
                for k, v in value.items()
            }
        merges = isinstance(old, Mapping) and isinstance(value, Mapping)
        same = merges and value.get("name", old.get("name")) == old.get("name")  # type: ignore
        result[key] = {**old, **value} if same else value  # type: ignore[dict-item]
    return result
