"""What `mse grid` prints."""

import math
from typing import Any

import pandas as pd

from mse.display.text import Row, paragraph, table_lines, with_errors
from mse.rule_grids.choices import PREFIX, in_words, shown
from mse.rule_grids.replay import ALL_LIMITS
from mse.scoring.printing.views import PARTIAL
from mse.scoring.study_scores import WEIGHTED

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
            point = in_words({name.removeprefix(PREFIX): nan_as_none(row[name]) for name in front})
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
        values = (shown(nan_as_none(row[name])) for name in front)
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


def nan_as_none(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
