"""Scoring a result folder, which may hold one run or a sweep of them."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from mse.scoring.pairing import counterpart
from mse.scoring.planning.overrides import scoring_settings
from mse.scoring.reading import describe_parts
from mse.scoring.roc import roc_curves
from mse.scoring.statistics.plugins import metric_named
from mse.scoring.storing import stored_scores, write_scores
from mse.scoring.study_scores import Lanes, Scores, score_results
from mse.store.population_column import in_two_columns
from mse.store.stored import StoredResults, open_runs
from mse_base.errors import InputError, InputWarning, require
from mse_base.settings import Count, convert
from mse_base.workers import available_cores
from procedures.registry import Plugins, load_plugins

Show = Literal["scores", "weighted", "worst", "verdicts", "roc"]
Folder = str | os.PathLike[str]
_FIELDS = {"scores": "table", "weighted": "weighted", "verdicts": "verdicts"}
_NOTHING = {
    "scores": "No statistic can be scored from the stored columns. Store ssb or catch.",
    "weighted": "Weighted scores need every reference scenario, with limits and periods in common.",
    "worst": "None of these statistics has both a value and a better direction.",
    "verdicts": 'There is no objective. Give one, as in "objectives=risk3<=0.05".',
    "roc": "ROC curves need the columns ssb, signal and statistic, and a rule that gives them.",
    "differences": "Differences need two procedures, in one run or in a sweep.",
}


@dataclass(frozen=True, eq=False)
class Scored:
    """`table` is what was asked for, over all the `runs`. There are no `scores` with ROC curves."""

    table: pd.DataFrame
    runs: list[StoredResults]
    scores: list[Scores]
    settings: dict[str, Any]


def score(
    folder: Folder,
    *overrides: str,
    show: Show = "scores",
    against: str | None = None,
    plugins: Plugins = (),
    partial: bool = False,
    save: bool = False,
    workers: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Performance statistics from stored results, without simulating again.

    `limits`, `f_limit`, `f_target`, `periods`, `metrics` and `objectives` replace the run's own.
    `show` picks the table: scores by scenario, "weighted" over the reference set, the "worst"
    scenario, "verdicts" on the objectives, or "roc" curves. `against` gives each procedure's paired
    difference from that one. A sweep gives one table, with the swept keys as columns, and there
    `against` may name a job: "procedure.tac=100". An unfinished run needs `partial`, and its table
    has a `replicates` column. The folder's own scores are replaced only with `save`.
    """
    given = scoring_settings(overrides, settings)
    return score_folder(folder, given, show, against, plugins, partial, save, workers).table


def score_folder(
    folder: Folder,
    settings: dict[str, Any],
    show: Show,
    against: str | None,
    plugins: Plugins,
    partial: bool,
    save: bool,
    workers: int | None,
) -> Scored:
    show = convert(show, Show, "show")
    threads = available_cores() if workers is None else convert(workers, Count, "workers")
    require(against is None or show == "scores", f"Ask for differences or for {show}, not both.")
    require(not (save and show == "roc"), "ROC curves are not saved in the folder. Use --csv.")
    require(not (save and partial), "Partial scores are not saved in the folder. Use --csv.")
    runs = open_folder(folder, plugins, partial)
    scores: list[Scores] = []
    if show == "roc":
        unused = sorted(set(settings) - {"limits", "periods"})
        require(not unused, f"ROC curves take limits and periods, but not {', '.join(unused)}.")
        tables = [roc_curves(each, settings, partial=partial) for each in runs]
    elif against is None:
        scores = [score_results(each, settings, partial=partial, workers=threads) for each in runs]
        tables = [
            each.worst() if show == "worst" else getattr(each, _FIELDS[show]) for each in scores
        ]
    else:
        require(not save, "Differences are not saved in the folder. Use --csv.")
        bases = [{against: counterpart(each, runs, against)} for each in runs]
        scores = [
            _paired(*pair, settings, partial, threads) for pair in zip(runs, bases, strict=True)
        ]
        tables = [each.differences for each in scores]
    require(any(len(each) for each in tables), _NOTHING["differences" if against else show])
    if against is None and show != "roc":
        for results, found in zip(runs, scores, strict=True):
            _keep(results, found, settings, save)
    return Scored(joined(runs, tables, partial), runs, scores, settings)


def open_folder(folder: Folder, plugins: Plugins, partial: bool) -> list[StoredResults]:
    runs = [folder] if isinstance(folder, StoredResults) else open_runs(folder, partial)
    load_plugins(plugins)
    return runs


def joined(
    runs: Sequence[StoredResults], tables: Sequence[pd.DataFrame], partial: bool
) -> pd.DataFrame:
    """One table, with the swept keys in front, and the replicates behind any partial scores."""
    unfinished = [each for each in runs if partial and each.missing()]
    for each in unfinished:
        message = f"Partial scores: {each.folder} lacks {describe_parts(each.missing())}."
        warnings.warn(message, InputWarning, stacklevel=2)
    keys = list(dict.fromkeys(key for each in runs for key in each.swept))
    labelled = []
    for results, table in zip(runs, tables, strict=True):
        if unfinished:
            table = table.assign(partial=results in unfinished, replicates=_done(results, table))
        table = in_two_columns(table) if results.populations else table
        swept = {
            f"swept_{key}" if key in table else key: _cell(results.swept.get(key)) for key in keys
        }
        labelled.append(table.assign(**swept)[[*swept, *table.columns]])
    table = plain_cells(pd.concat([each for each in labelled if len(each)], ignore_index=True))
    if "swept_procedure" in table and table["swept_procedure"].equals(table["procedure"]):
        return table.drop(columns="swept_procedure")
    return table


def plain_cells(table: pd.DataFrame) -> pd.DataFrame:
    """A column of mixed values, such as f30 and 0.5, becomes text."""
    for name in (each for each in table if table[each].dtype == object):
        table[name] = table[name].map(str, na_action="ignore")
    return table


def _cell(value: Any) -> Any:
    return str(value) if isinstance(value, list | tuple | Mapping) else value


def _done(results: StoredResults, table: pd.DataFrame) -> list[int]:
    done: dict[str, int] = {}
    for part in (own for each in results.parts() for own in results.by_population(each)):
        done[part.scenario] = done.get(part.scenario, 0) + part.stop - part.start
    return [done.get(name, min(done.values())) for name in table["scenario"]]


def _paired(
    results: StoredResults, base: Lanes, settings: Mapping[str, Any], partial: bool, threads: int
) -> Scores:
    ((name, (run, label)),) = base.items()
    against, borrowed = ([label], None) if run is results else ([name], base)
    return score_results(
        results, settings, against=against, partial=partial, workers=threads, borrowed=borrowed
    )


def _keep(results: StoredResults, scores: Scores, settings: Mapping[str, Any], save: bool) -> None:
    """Store scores when asked to, or when the run was stopped before it could store its own."""
    stored = stored_scores(results)
    lacking = [name for name in (stored.metrics if stored else ()) if not metric_named(name)]
    if lacking and "metrics" not in settings:
        message = f"Give --plugin to score {', '.join(lacking)} too, as the run did."
        warnings.warn(message, InputWarning, stacklevel=2)
    if save or not (stored or settings or results.missing()):
        try:
            write_scores(scores, results.folder)
        except OSError as error:
            if save:
                raise InputError(f"Cannot save in {results.folder}: {error.strerror}.") from None
