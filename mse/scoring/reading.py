"""What scoring takes from a result folder."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol, Self, TypeVar

from mse.config.scoring_settings import Scoring
from mse.scoring.planning.objectives import holding_for, scoring_for
from mse.scoring.planning.periods import resolve_periods
from mse.scoring.planning.plan import Plan, check_scoring
from mse.scoring.statistics.reach import COLUMNS
from mse.scoring.tallies import Tally
from mse.store.parts import Part, cuts
from mse.store.stored import StoredResults, StoredScenario
from mse_base.errors import require
from mse_base.settings import build

_PARTS_NAMED = 4
# Null throughout, and so not worth reading, unless the procedure is model-based.
_ESTIMATES = {"estimated_ssb", "estimated_f", "estimated_f_year", "lagged_f"}
# Below this many rows, a second worker costs more than it saves.
_ROWS_FOR_WORKERS = 3_000_000


class Sums(Protocol):
    """Sums over replicates, of the `columns` of one procedure in one scenario."""

    @property
    def columns(self) -> Sequence[str]: ...

    def add(self, first: int, columns: Mapping[str, Any]) -> None: ...

    def merge(self, earlier: Self) -> None: ...


_Sums = TypeVar("_Sums", bound=Sums)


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


def summed(
    results: StoredResults, parts: Sequence[Part], procedure: str, blank: Callable[[], _Sums]
) -> _Sums:
    """Each of the usual cuts is summed by itself, and merged from the last to the first.

    A run's workers do the same with their parts, so the last bits agree however it was made.
    """
    total: _Sums | None = None
    for cut in reversed(cuts(parts[-1].stop)):
        sums = blank()
        own = [part for part in parts if part.start < cut.stop and part.stop > cut.start]
        for first, block in blocks_of(results, own, procedure, sums.columns):
            if first in cut:
                sums.add(first, block)
        if total is None:
            total = sums
        else:
            total.merge(sums)
    assert total is not None
    return total


def tally_for(
    results: StoredResults, scenario: StoredScenario, procedure: str, plan: Plan
) -> Callable[[], Tally]:
    """What makes the empty sums for its scores."""
    # Failed advice is counted whatever is scored, and any one column gives a block's shape.
    always = "advice_failed" if "advice_failed" in results.columns else results.columns[-1]
    settings = results.procedure_settings(procedure, scenario.population)
    unread = set() if "estimator" in settings else _ESTIMATES
    columns = sorted({*plan.columns} - unread | {always} | (COLUMNS & set(results.columns)))
    return functools.partial(Tally, plan, scenario.max_f, columns)


def reading_workers(results: StoredResults, most: int) -> int:
    """How many are worth starting to read a run."""
    years = sum(len(each.years) for each in results.scenarios)
    return most if results.replicates * len(results.procedures) * years >= _ROWS_FOR_WORKERS else 1
