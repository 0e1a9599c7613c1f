"""When a manager gets to see each observation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from operating_models.scenario import Scenario
from procedures.observations import Source
from procedures.series import Series


@dataclass(frozen=True, eq=False)
class Log:
    """A source's `past` `(year, ..., 1)`, and its `projected` years, of which a share is reported.

    The projected years may be filled as the loop goes on.
    """

    past: Floats
    projected: Floats | Sequence[Floats]
    lag: int
    reported: float = 1.0

    def row(self, row: int) -> Floats:
        if row < len(self.past):
            return self.past[row]
        values = self.projected[row - len(self.past)]
        return values if self.reported == 1 else values * self.reported


class Feed(Mapping[Source, Series]):
    """One procedure's series, each brought up to `year` when it is looked up.

    The feed leads to what the lags still hide. Its series, and so `dict(feed)`, do not.
    """

    def __init__(self, logs: Mapping[Source, Log], replicates: int, years: range) -> None:
        self._logs, self._replicates, self._years = logs, replicates, years
        self._series: dict[Source, Series] = {}
        self.year = years.start

    def __getitem__(self, source: Source) -> Series:
        log, series = self._logs[source], self._series.get(source)
        at_first = len(log.past) + 1 - log.lag
        if series is None:
            series = Series(log.past[:at_first], self._replicates, len(self._years))
            self._series[source] = series
        for row in range(series.years, at_first + self.year - self._years.start):
            series.add(log.row(row))
        return series

    def __iter__(self) -> Iterator[Source]:
        return iter(self._logs)

    def __len__(self) -> int:
        return len(self._logs)


def column_of(source: Source) -> str:
    return "_".join(filter(None, source))


def sources_of(scenario: Scenario) -> dict[Source, tuple[Floats, int]]:
    """The history and the lag of the TAC, each catch and each index."""
    stock, lag = scenario.stock, scenario.settings.implementation.catch_lag
    return {
        ("tac", ""): (np.full(len(stock.years), np.inf), 1),
        ("catch", ""): (stock.landings, lag),
        **{("catch", fleet.name): (fleet.landings, lag) for fleet in stock.fleets},
        **{("index", index.name): (index.past, index.lag) for index in scenario.indices},
    }


def logs_of(scenario: Scenario, columns: Mapping[str, Floats]) -> dict[Source, Log]:
    """Those sources, carried on by a procedure's `columns` `(year, replicate)`."""
    reported = {"catch": scenario.settings.implementation.reporting}
    return {
        source: Log(past[:, None], columns[column_of(source)], lag, reported.get(source[0], 1.0))
        for source, (past, lag) in sources_of(scenario).items()
    }
