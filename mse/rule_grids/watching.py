"""A rule that only watches, run again on stored observations.

It sets no TAC, and any other controls are those of the run, so the stock and its surveys would have
been the same under any of its parameters.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np

from mse.simulation.feed import Feed, logs_of
from mse.simulation.manager import Manager
from mse.store.stored import StoredResults
from mse_base.errors import InputError, require
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from procedures.running.configured import Procedure

_USE_TUNE = "Use `mse tune`, which simulates each rule."


def check_watches(label: str, procedure: Procedure) -> None:
    require(
        not (procedure.model_based or procedure.needs or procedure.sees_truth),
        f"{label} reads estimates or samples, which are not stored. {_USE_TUNE}",
    )


def columns_to_replay(results: StoredResults, scenario: Scenario) -> list[str]:
    needed = ["ssb", "tac", "signal", *(f"index_{index.name}" for index in scenario.indices)]
    needed += [f"catch_{name}" for name in scenario.stock.fleet_names]
    absent = ", ".join(name for name in needed if name not in results.columns)
    require(not absent, f"A grid needs {absent}, which the run did not store. Leave out columns=.")
    return needed


def replay(
    scenario: Scenario,
    rules: Mapping[str, Procedure],
    seed: int,
    first: int,
    stored: Mapping[str, Any],
) -> dict[str, Any]:
    """Each rule's signals `(year, replicate)`. The first of `rules` is the one that was run."""
    label, own = next(iter(rules.items()))
    require(
        np.isinf(stored["tac"]).all(),
        f"{label} set TACs, so other values would have changed the stock. {_USE_TUNE}",
    )
    width = stored["ssb"].shape[1]
    signals = {name: np.empty(stored["ssb"].shape, np.int8) for name in rules}
    for start in range(first - first % own.block, first + width, own.block):
        # As in the run, a rule meets whole, aligned blocks. The edges fill what was not stored.
        places = np.arange(start, start + own.block) - first
        real = slice(max(0, first - start), min(own.block, first + width - start))
        block = {name: each[:, np.clip(places, 0, width - 1)] for name, each in stored.items()}
        draws = Draws(seed, start, own.block)
        for row, name, signal in _signals(scenario, rules, draws, block):
            signals[name][row, places[real][0] : places[real][-1] + 1] = signal[real]
    require(
        np.array_equal(signals[label], stored["signal"]),
        f"{label} does not give its stored signals again, so its code or its stock has changed "
        "since the run. Run the study again.",
    )
    return signals


def _signals(
    scenario: Scenario, rules: Mapping[str, Procedure], draws: Draws, block: Mapping[str, Any]
) -> Iterator[tuple[int, str, Any]]:
    catch: Any = sum(block[f"catch_{name}"] for name in scenario.stock.fleet_names)
    feed = Feed(logs_of(scenario, {**block, "catch": catch}, draws), draws.size, scenario.years)
    managers = {
        k: Manager(scenario, k, rule, draws, feed, _no_estimate) for k, rule in rules.items()
    }
    for row, year in enumerate(scenario.years):
        decisions = {name: manager.advise(year) for name, manager in managers.items()}
        as_run = next(iter(decisions.values()))
        for name, decision in decisions.items():
            for kind, of in decision.controls | as_run.controls:
                require(
                    np.array_equal(decision.advised(kind, of), as_run.advised(kind, of), True),
                    f"{name} differs from the run in its {kind}, which would change the stock. "
                    f"{_USE_TUNE}",
                )
            if decision.tac.min() < np.inf:
                raise InputError(f"{name} sets a TAC, which would change the stock. {_USE_TUNE}")
            yield row, name, decision.signal


def _no_estimate(*_: object) -> NoReturn:
    raise AssertionError("check_watches refuses a rule that needs an estimate")
