"""One stock's scores, arranged as a printed table for each period and limit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from mse.display.text import Row, in_percent, listing_of, number, with_errors
from mse.scoring.study_scores import Scores, is_weighted
from mse.store.stored import StoredResults
from mse_base.cards import Block

TITLES = {"p1": "P1", "p2": "P2", "p3": "P3", "p4": "P4", "p1_plus_p2": "P1+P2"}
_COLUMNS = "scenario", "procedure", "metric", "limit_name", "period", "limit", "value", "se"
_ABSENT = math.nan, math.nan

# A run's place in a sweep, such as "procedure.threshold=12", with the run and its scores.
Job = tuple[str, StoredResults, Scores]
# A scenario and a procedure; and the value and error of each of its metrics.
_Rows = dict[tuple[str, str], dict[str, tuple[float, float]]]


class ScoreTables:
    """`metrics` describes those to show. `stock` is named in titles, unless it is ""."""

    def __init__(self, metrics: Mapping[str, Mapping[str, Any]], stock: str, ssb_unit: str) -> None:
        self._metrics, self._stock, self._ssb_unit = metrics, stock, ssb_unit
        self._scores: dict[tuple[str, str], _Rows] = {}
        self.periods: dict[str, set[tuple[int, int]]] = {}
        self.limits: dict[str, set[float]] = {}
        self.procedures: set[str] = set()
        # The metrics that `blocks` has had a column for.
        self.printed: set[str] = set()

    def add(self, table: pd.DataFrame, job: str, periods: Sequence[Mapping[str, Any]]) -> None:
        """`periods` are the spans by name, in each scenario that these rows are from."""
        columns = zip(*(table[name].tolist() for name in _COLUMNS), strict=True)
        for scenario, procedure, metric, limit, period, level, value, se in columns:
            if metric in self._metrics:
                label = label_in(job, procedure)
                rows = self._scores.setdefault((period, limit), {})
                rows.setdefault((scenario, label), {})[metric] = value, se
                self.procedures.add(label)
                self.periods.setdefault(period, set())
                if limit:
                    levels = self.limits.setdefault(limit, set())
                    if not math.isnan(level):
                        levels.add(level)
        for name, spans in self.periods.items():
            spans.update(tuple(each[name]) for each in periods if name in each)

    def blocks(self, periods: Sequence[str], limits: Sequence[str]) -> list[Block]:
        """Scores that have no limit are shown with the first limit that their row has."""
        blocks = []
        for period in periods:
            waiting = dict(self._scores.get((period, ""), {}))
            for limit in limits:
                rows = self._scores.get((period, limit), {})
                rows = {name: row | waiting.pop(name, {}) for name, row in rows.items()}
                blocks += self._table(period, limit, rows)
            blocks += self._table(period, "", waiting)
        return blocks

    def _table(self, period: str, limit: str, rows: _Rows) -> list[Block]:
        titles, columns = [], []
        for metric, about in self._metrics.items():
            scores = [row.get(metric, _ABSENT) for row in rows.values()]
            if not all(math.isnan(value) for value, _ in scores):
                self.printed.add(metric)
                percent = in_percent(metric, about)
                titles.append(TITLES.get(metric, metric) + (" %" if percent else ""))
                columns.append(with_errors(scores, percent))
        groups: dict[str, list[Row]] = {}
        for (scenario, procedure), *cells in zip(rows, *columns, strict=True):
            groups.setdefault(scenario, []).append((procedure, cells))
        if not columns:
            return []
        return [listing_of(self._title(period, limit), titles, grouped(groups)), ""]

    def _title(self, period: str, limit: str) -> str:
        years = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in sorted(self.periods[period]))
        parts = [f"Period {period}" + (f" ({years})" if years != period else "")]
        if limit:
            levels = sorted(self.limits[limit])
            level = " to ".join(dict.fromkeys(map(number, levels[:1] + levels[-1:])))
            named = [] if levels and limit.replace(".", "").isdigit() else [limit]
            value = [f"{level} {self._ssb_unit}".rstrip()] if levels else []
            parts.append(f"limit {' = '.join(named + value)}")
        if self._stock:
            parts.append(f"stock {self._stock}")
        parts += [f"procedure {each}" for each in self.procedures if len(self.procedures) == 1]
        return ", ".join(parts)


def has_reference_set(results: StoredResults) -> bool:
    return sum(each.role == "reference" for each in results.scenarios) > (
        len(results.populations) or 1
    )


def label_in(job: str, procedure: str) -> str:
    return f"{procedure} {job}".strip()


def grouped(groups: Mapping[str, list[Row]]) -> list[Row]:
    """Procedures under their scenario; or with only one procedure, a row for each scenario."""
    order = sorted(groups, key=is_weighted)
    if len(order) > 1 and len({label for rows in groups.values() for label, _ in rows}) == 1:
        return [(scenario, cells) for scenario in order for _, cells in groups[scenario]]
    return [
        row
        for scenario in order
        for row in [(scenario, []), *((f"  {label}", cells) for label, cells in groups[scenario])]
    ]
