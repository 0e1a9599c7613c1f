"""Which procedure to apply, and which part of a study tested it."""

from collections.abc import Sequence
from typing import Any

from assessments.configuration import key_and_value, overridden
from mse.config.files import Folders
from mse.config.origins import naming_files
from mse.config.procedures import procedures_of, require_own_rules
from mse.real_advice.data import warn
from mse.real_advice.setting import Tested
from mse.store.stored import StoredResults
from mse_base.errors import InputError, listing, require, unknown
from mse_base.reading.frames import as_setting
from mse_base.reading.overrides import Keyword, given_once, key_and_text
from mse_base.reading.plain_values import parse_value
from operating_models.scenario import Scenario
from procedures.running.configured import Procedure

_ONLY = "the one chosen"


def chosen_procedure(
    given: Any, overrides: Sequence[str], results: StoredResults | None
) -> tuple[Procedure, str | None]:
    """The procedure, and its label in the study. That label's settings are the defaults."""
    changes = _by_key(overrides)
    if "name" in changes:
        require(given is None, "The procedure is given twice. Give it once.")
        given = changes.pop("name")
    labels = results.procedures if results else []
    if given is None:
        among = f" The study tested {', '.join(labels)}." if labels else ""
        require(len(labels) == 1, f"Say which procedure to apply, as procedure=NAME.{among}")
        given = labels[0]
    label = given if isinstance(given, str) and given in labels else None
    if results and label:
        given = results.procedure_settings(label)
        require_own_rules(given, results.manifest["inputs"]["procedures"], results.plugins)
    # As a study of one procedure, so that files and changes mean just what they do in a run.
    study = {_ONLY: as_setting(given)}
    chosen = overridden({"name": _ONLY}, (Keyword.of(k, v) for k, v in changes.items()))
    with naming_files(overrides, {"procedure": given}):
        (procedure,) = procedures_of(study, chosen, Folders()).values()
    return procedure, _label_of(procedure, label, results) if results else None


def tested_in(results: StoredResults, name: str | None) -> tuple[Tested, list[Scenario]]:
    """One scenario, or the reference set if all of it gave a procedure the same kind of data."""
    every = [each.name for each in results.scenarios]
    if name is not None and name not in every:
        raise unknown("scenario", name, every)
    reference = [each.name for each in results.scenarios if each.role == "reference"]
    names = [name] if name else reference or every
    done = {part.scenario for part in results.parts()}
    require(
        done >= set(names),
        f"{results.folder} has no trajectories of {', '.join(sorted(set(names) - done))}. "
        "Finish the run, or choose another with --scenario.",
    )
    if any(part.scenario in names for part in results.missing()):
        warn("The run is not finished, so the simulated ranges rest on part of it.")
    scenarios = [results.scenario(each) for each in names]
    first, *others = map(Tested.of, scenarios)
    require(
        all(other == first for other in others),
        "The study's scenarios differ in their history, surveys, lags or advice years. Choose the "
        f"one that matches practice with --scenario: {listing(names)}.",
    )
    return first, scenarios


def _by_key(overrides: Sequence[str]) -> dict[str, Any]:
    """Under `procedure`. A name moves to its own key, so that the keys beside it leave it be."""
    changes = []
    for override in overrides:
        key, text = key_and_text(override, "procedure=NAME")
        require(
            key.partition(".")[0] == "procedure",
            f'"{override}" does not apply. Give procedure=NAME, and procedure.KEY=VALUE.',
        )
        if isinstance(override, Keyword):
            value = override.value
        elif key in ("procedure", "procedure.name"):
            value = parse_value(text) if text.startswith("{") else text
        else:
            value = key_and_value(f"{key.removeprefix('procedure.')}={text}")[1]
        if key == "procedure" or (key == "procedure.estimator" and not isinstance(value, dict)):
            key += ".name"
        changes.append((key, value))
    return {key.removeprefix("procedure."): value for key, value in given_once(changes).items()}


def _label_of(procedure: Procedure, label: str | None, results: StoredResults) -> str:
    stored = {each: results.procedure_settings(each) for each in results.procedures}
    namesakes = [each for each in stored if stored[each]["name"] == procedure.name]
    same = [each for each in namesakes if stored[each] == procedure.settings]
    if not (label or same or len(namesakes) == 1):
        raise InputError(
            f"The study did not test {procedure.name} with these settings. "
            f"Give one of its procedures: {', '.join(stored)}."
        )
    label = label or (same or namesakes)[0]
    differing = [
        key for key, value in procedure.settings.items() if stored[label].get(key) != value
    ]
    own = results.manifest["inputs"]["procedures"]
    replaced = procedure.name in own and procedure.decide.rule.built_in
    if replaced or not procedure.sources.items() <= own.items():
        differing.append("code")
    if differing:
        warn(
            f"This is not the procedure that was tested: it differs from {label} in its "
            f"{', '.join(differing)}. The simulated ranges are those of {label}."
        )
    return label
