"""What `mse grid` and `mse tune` print."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.display.text import Row, paragraph, table_lines, with_errors
from mse.rule_grids.choices import PREFIX, in_words, shown
from mse.rule_grids.replay import ALL_LIMITS
from mse.scoring.planning.objectives import Key
from mse.scoring.printing.summary import summary_lines
from mse.scoring.printing.views import PARTIAL
from mse.scoring.storing import stored_scores
from mse.scoring.study_scores import WEIGHTED
from mse.store.stored import StoredResults

if TYPE_CHECKING:
    from mse.tuning.tuner import Tuning

_GRID_METRICS = "share_above", "p1", "p2", "p1_plus_p2"


def grid_lines(table: pd.DataFrame, statistic: str, every_metric: bool) -> list[str]:
    """The best rule for each scenario and limit, then over them all."""
    front = list(table.columns[: table.columns.get_loc("scenario")])
    usual = [name for name in _GRID_METRICS if (table["metric"] == name).any()]
    best, lines = table[table["best"]], []
    metrics = list(best["metric"].unique()) if every_metric else [*usual, statistic]
    metrics = list(dict.fromkeys(metrics))
    alone = table["scenario"].nunique() <= 2
    if "partial" in table:
        lines += [PARTIAL, ""]
    for period, rows in best.groupby("period", sort=False):
        lines += paragraph(f"The best rule by {statistic}, period {period}")
        # The mean over one scenario is that scenario again.
        repeated = (rows["scenario"] == WEIGHTED) & (rows["limit_name"] != ALL_LIMITS) & alone
        lines += _best_rules(rows[~repeated], front, metrics)
        overall = rows[(rows["scenario"] == WEIGHTED) & (rows["metric"] == statistic)]
        if (overall["limit_name"] == ALL_LIMITS).any():
            overall = overall[overall["limit_name"] == ALL_LIMITS]
        for row in overall.to_dict("records"):
            point = in_words({name.removeprefix(PREFIX): _nan_as_none(row[name]) for name in front})
            score = with_errors([(row["value"], row["se"])])[0]
            lines += paragraph(f"Best over all scenarios and limits: {point}, with {score}.")
        lines.append("")
    lines += paragraph(
        f"± is the Monte Carlo standard error. A scenario and limit in which {statistic} is n/a "
        "has no row. --csv gives every rule's scores."
    )
    return lines


def _best_rules(rows: pd.DataFrame, front: list[str], metrics: list[str]) -> list[str]:
    scores: dict[tuple[str, ...], dict[str, tuple[float, float]]] = {}
    for row in rows.to_dict("records"):
        values = (shown(_nan_as_none(row[name])) for name in front)
        case = row["scenario"], row["limit_name"], *values
        scores.setdefault(case, {})[row["metric"]] = row["value"], row["se"]
    cases = {case: found for case, found in scores.items() if found.keys() & set(metrics)}
    columns = [
        [
            with_errors([found[name]], decimals=3)[0] if name in found else ""
            for found in cases.values()
        ]
        for name in metrics
    ]
    titles = ["limit", *(name.removeprefix(PREFIX) for name in front), *metrics]
    body: list[Row] = [
        (case[0], [*case[1:], *cells]) for case, *cells in zip(cases, *columns, strict=True)
    ]
    return table_lines(("", titles), body)


def tuning_lines(tuning: "Tuning") -> list[str]:
    tried, weighted = tuning.tried, tuning._scores.weighted
    chosen = tried.set_index("label").loc[list(tuning.procedures)]
    parameters = [name for name in tried.columns if name.startswith(PREFIX)]
    fresh = {
        (row.procedure, str(Key(row.metric, row.limit_name, row.period))): (row.value, row.se)
        for row in weighted.itertuples()
    }
    heads, scores = [], []
    labels = dict(zip(tuning.procedures, tuning.fresh.procedures, strict=False))
    for label, row in zip(chosen.index, chosen.to_dict("records"), strict=True):
        heads.append([label, *(shown(_nan_as_none(row[name])) for name in parameters)])
        scores.append([(row[key], row[f"{key} se"]) for key in tuning.statistics])
        if label in labels:
            heads.append(["  on fresh numbers", *[""] * len(parameters)])
            scores.append([fresh[labels[label], key] for key in tuning.statistics])
    columns = map(with_errors, zip(*scores, strict=True))
    rows = [(head[0], [*head[1:], *cells]) for head, *cells in zip(heads, *columns, strict=True)]
    titles = [*(name.removeprefix(PREFIX) for name in parameters), *tuning.statistics]
    several = len(chosen) > 1
    lines = paragraph(
        f"{f'The {len(chosen)} unbeaten' if several else 'The best'} of {len(tried)} rules tried, "
        "over the weighted reference set"
    )
    lines += [*table_lines(("", titles), rows), *paragraph(" ".join(tuning.notes)), ""]
    return lines + _fresh_lines(tuning, several)


def _fresh_lines(tuning: "Tuning", several: bool) -> list[str]:
    scores, first = tuning._scores, next(iter(tuning.files.values()))
    verdicts = scores.verdicts[scores.verdicts["scenario"] == WEIGHTED]
    lines = []
    if not several:
        fresh = StoredResults(tuning.fresh.folder)
        job = "", fresh, dataclasses.replace(stored_scores(fresh) or scores, verdicts=verdicts[:0])
        lines += ["On fresh random numbers:", "", *summary_lines([job], brief=True), ""]
    for objective, rows in verdicts.groupby("objective", sort=False):
        outcomes = (
            verdict + (f" ({', '.join(each['procedure'])})" if len(each) < len(rows) else "")
            for verdict, each in rows.groupby("verdict")
        )
        lines += paragraph(f"{objective}, weighted, on fresh numbers: {'; '.join(outcomes)}.")
    if (verdicts["verdict"] == "undecided").any():
        lines += paragraph(
            "A rule tuned up to a bound lies within Monte Carlo error of it. To pass with room to "
            "spare, tune to a stricter bound."
        )
    how = f"Run {'one' if several else 'it'} with procedure={first}"
    if lines and lines[-1]:
        lines.append("")
    return [*lines, f"Saved in {first.parent}. {how}"]


def _nan_as_none(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
