"""What scoring takes from a result folder."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mse.config.scoring_settings import Scoring
from mse.scoring.planning.objectives import holding_for, scoring_for
from mse.scoring.planning.periods import resolve_periods
from mse.scoring.planning.plan import Plan, check_scoring
from mse.store.parts import Part
from mse.store.stored import StoredResults, StoredScenario
from mse_base.errors import require
from mse_base.settings import build

_PARTS_NAMED = 4


def plan_for(
    results: StoredResults,
    scenario: StoredScenario,
    settings: Mapping[str, Any] | None = None,
    also: Sequence[str] = (),
) -> Plan:
    """The run's own plan for a scenario, changed by `settings`. Its named periods stay known."""
    named = resolve_periods(build(Scoring, scenario.scoring).periods, scenario.years, {})
    stocks = scenario.population, results.populations
    return check_scoring(
        scoring_for({**scenario.scoring, **(settings or {})}, *stocks),
        scenario.years,
        functools.partial(results.reference, scenario.name),
        results.columns,
        holding_for(also, *stocks),
        named,
        scenario.f_column,
    )


def usable_parts(results: StoredResults, partial: bool) -> dict[str, list[Part]]:
    """Each scenario's finished parts, in order. An unfinished run is refused unless `partial`."""
    parts: dict[str, list[Part]] = {}
    finished = set(results.parts())
    for part in sorted(finished, key=lambda each: each.start):
        for own in results.by_population(part):
            parts.setdefault(own.scenario, []).append(own)
    if missing := [part for part in results.planned if part not in finished]:
        mend = "Run the same command again to finish it"
        require(parts, f"{results.folder} has no finished part yet. {mend}.")
        require(
            partial,
            f"{results.folder} is unfinished: it lacks {describe_parts(missing)}.\n"
            f"{mend}, or score what there is with --partial.",
        )
    return parts


def describe_parts(parts: Sequence[Part]) -> str:
    """Such as "replicates 1000-2999 of low", with neighbouring parts joined."""
    runs: list[list[Any]] = []
    for part in sorted(parts, key=lambda each: (each.scenario, each.start)):
        if runs and runs[-1][0] == part.scenario and runs[-1][2] == part.start:
            runs[-1][2] = part.stop
        else:
            runs.append([part.scenario, part.start, part.stop])
    named = [f"{start}-{stop - 1} of {scenario}" for scenario, start, stop in runs[:_PARTS_NAMED]]
    more = f" and {len(runs) - _PARTS_NAMED} more ranges" if len(runs) > _PARTS_NAMED else ""
    return f"replicates {', '.join(named)}{more}"


def blocks_of(
    results: StoredResults, parts: Sequence[Part], procedure: str, columns: Sequence[str]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """One procedure's blocks in replicate order: the first replicate, and the columns."""
    for part in parts:
        for _, first, block in results.blocks(part, list(columns), [procedure]):
            yield first, block
