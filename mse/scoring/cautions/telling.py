"""Cautions as paragraphs, with those that are alike told together."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mse.display.text import listed, paragraph
from mse.scoring.cautions.caution import Caution
from mse.scoring.cautions.finding import cautions_of
from mse.scoring.pairing import is_of_procedure
from mse.scoring.study_scores import Scores
from mse.store.stored import StoredResults

_MOST_NAMED = 8


def told(runs: Iterable[tuple[StoredResults, Scores]]) -> list[str]:
    """A paragraph for each kind of caution, over a run or the jobs of a sweep."""
    alike: dict[tuple[str, str], list[Caution]] = {}
    scenarios: set[str] = set()
    for results, scores in runs:
        scenarios.update(_in_sweep(each.name, results, False) for each in results.scenarios)
        for each in cautions_of(results, scores):
            label = each.procedure and _in_sweep(each.procedure, results, True)
            named = replace(each, scenario=_in_sweep(each.scenario, results, False))
            alike.setdefault((each.kind, each.key), []).append(replace(named, procedure=label))
    return [_merged(each, scenarios) for each in alike.values()]


def caution_lines(runs: Iterable[tuple[StoredResults, Scores]]) -> list[str]:
    return [line for words in told(runs) for line in ("", *paragraph(f"Caution. {words}"))]


def _merged(alike: Sequence[Caution], scenarios: set[str]) -> str:
    worst = max(alike, key=lambda each: each.size)
    if worst.procedure:
        shares: dict[str | None, list[str]] = {}
        for each in sorted(alike, key=lambda each: -each.size):
            shares.setdefault(each.procedure, []).append(f"{each.size:.0%} in {each.scenario}")
        named = [f"{label} ({_some(own, 3)})" for label, own in shares.items()]
        shown = "In the worst year, it left catch untaken in this share of the replicates"
        return f"{worst.words} {shown}: {_some(named)}."
    names = list(dict.fromkeys(each.scenario for each in alike))
    where = f"In scenario{'s' * (len(names) > 1)} {_some(names)}"
    if len(names) == len(scenarios) > 1:
        where = "In every scenario"
    if len({each.words for each in alike}) > 1 and len(names) > 1:
        where += f", and most in {worst.scenario}"
    return f"{where}: {worst.words[0].lower()}{worst.words[1:]}"


def _some(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return listed(names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"])


def _in_sweep(name: str, results: StoredResults, of_procedure: bool) -> str:
    swept = (
        f"{key.removeprefix('procedure.')}={value}"
        for key, value in results.swept.items()
        if key != "procedure" and is_of_procedure(key) == of_procedure
    )
    return " ".join([name, *swept])
