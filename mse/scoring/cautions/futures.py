"""Futures that are unlike the stock's history."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from mse.display.text import listed, number, stated
from mse.scoring.cautions.caution import Caution
from mse.scoring.statistics.reach import Reach
from mse.store.stored import StoredResults, StoredScenario
from mse_base.errors import InputError, InputWarning
from operating_models.departures import Departure, departures

# Times the highest SSB seen. A stock that was always fished hard may well pass the first unfished.
_FAR_PAST, _FAR_PAST_UNFISHED = 3.0, 10.0
_CHOSEN_GAINS = (
    ("recruitment", "shift", 1),
    ("biology", "weight_change", 1),
    ("biology", "msy_change", 1),
    ("biology", "mortality_change", -1),
)


def of_history(results: StoredResults) -> Iterator[Caution]:
    for entry in results.manifest["scenarios"]:
        name = entry["name"]
        for each in entry["departures"] if "departures" in entry else _departures(results, name):
            if each["survey"] is None or _may_be_read(each["survey"], results, entry):
                yield Caution(name, "history", each["key"], each["size"], each["words"])


def _departures(results: StoredResults, name: str) -> list[dict[str, Any]]:
    """For a run of release 1.0.0, whose manifest has none."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            scenario = results.scenario(name)
    except InputError as error:
        return [vars(Departure("stock", 0, f"The future was not held against history. {error}"))]
    chosen = results.manifest["config"]["scenarios"][name]
    return [vars(each) for each in departures(scenario, chosen)]


def _may_be_read(survey: str, results: StoredResults, entry: Mapping[str, Any]) -> bool:
    """A built-in rule reads its `survey`, or those that it may `use` or give `weights`."""
    first = next(key for key in entry["parameters"] if key.startswith("survey.indices."))
    first = first.removeprefix("survey.indices.").rpartition(".")[0]
    population = entry.get("population", "")
    procedures = [results.procedure_settings(label, population) for label in results.procedures]
    return bool(results.manifest["inputs"]["procedures"]) or any(
        survey in ([each[key] or first] if key == "survey" else each[key] or [survey])
        for settings in procedures
        for each in (settings, settings.get("estimator") or {})
        for key in each.keys() & {"survey", "use", "weights"}
    )


def high_ssb(
    results: StoredResults, scenario: StoredScenario, reach: Mapping[str, Reach], highest: float
) -> Iterator[Caution]:
    settings, gain = scenario.settings, 1.0
    for part, key, power in _CHOSEN_GAINS:
        if change := settings[part][key]:
            of_table = f"{part}.{key}.{'greatest' if power > 0 else 'least'}"
            gain *= max(1.0, (change["multiplier"] or scenario.parameters[of_table]) ** power)
    rules = {k: results.procedure_settings(k, scenario.population)["name"] for k in reach}
    allowed = {k: _FAR_PAST_UNFISHED if v == "no_fishing" else _FAR_PAST for k, v in rules.items()}
    far = {
        label: own["highest_ssb"]
        for label, own in reach.items()
        if own["highest_ssb"] > allowed[label] * gain * highest > 0
    }
    if far:
        label, ssb = max(far.items(), key=lambda each: each[1])
        keys = ["recruitment.period"]
        if scenario.catch_equation == "production":
            keys = ["the stock's k"]
        elif settings["recruitment"]["model"] in (
            "beverton_holt",
            "ricker",
            "survivorship",
            "shepherd",
        ):
            keys = ["recruitment.steepness", "recruitment.r0"]
        amount = f"{number(ssb)} {stated(scenario.units.ssb)}".strip()
        words = (
            f"Mean SSB reaches {amount} under {label}, {number(ssb / highest, 2)} times the "
            "highest in the history. Nothing shows that the stock can grow so large, so a low "
            f"risk may be false comfort. Check {listed(keys)}."
        )
        yield Caution(scenario.name, "ssb", keys[0], ssb / highest, words)
