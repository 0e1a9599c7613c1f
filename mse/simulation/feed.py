"""When a manager gets to see each observation."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from procedures.observations import Source
from procedures.series import Series


@dataclass(frozen=True, eq=False)
class Log:
    """A source's `past` `(year, ..., replicate)`, and each `projected` row once the loop has it.

    One replicate of the past may stand for all. Of the projected values, a share is `reported`.
    """

    past: Floats
    projected: Callable[[int], Floats]
    lag: int
    reported: float = 1.0

    def row(self, row: int) -> Floats:
        if row < len(self.past):
            return self.past[row]
        values = self.projected(row - len(self.past))
        return values if self.reported == 1 else values * self.reported


class Feed(Mapping[Source, Series]):
    """One procedure's series, each brought up to `year` when it is looked up.

    The feed leads to what the lags still hide. Its series, and so `dict(feed)`, do not. A log that
    is costly is given as a function, which is called when it is first looked up.
    """

    def __init__(
        self, logs: Mapping[Source, Log | Callable[[], Log]], replicates: int, years: range
    ) -> None:
        self._logs, self._replicates, self._years = dict(logs), replicates, years
        self._series: dict[Source, Series] = {}
        self.year = years.start

    def __getitem__(self, source: Source) -> Series:
        log, series = self._logs[source], self._series.get(source)
        if not isinstance(log, Log):
            log = self._logs[source] = log()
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
    return "_".join(filter(None, (*source[0].split(), source[1])))


@functools.lru_cache(maxsize=8)
def sources_of(scenario: Scenario) -> dict[Source, tuple[Floats, int]]:
    """The history and the lag of the TAC, each catch and each index."""
    stock, lag = scenario.stock, scenario.settings.implementation.catch_lag
    return {
        ("tac", ""): (np.full(len(stock.years), np.inf), 1),
        ("catch", ""): (stock.landings, lag),
        **{("catch", fleet.name): (fleet.landings, lag) for fleet in stock.fleets},
        **{("index", index.name): (index.past, index.lag) for index in scenario.indices},
    }


def logs_of(scenario: Scenario, columns: Mapping[str, Floats], draws: Draws) -> dict[Source, Log]:
    """Those sources, carried on by a procedure's `columns` `(year, replicate)`."""
    reported = {"catch": scenario.settings.implementation.reporting}
    own = _pasts_of_members(scenario) if scenario.settings.survey.past == "members" else {}
    logs = {}
    for source, (past, lag) in sources_of(scenario).items():
        pasts = own.get(source, past[:, None])
        logs[source] = Log(
            pasts[:, draws.distinct_members(pasts.shape[1])],
            columns[column_of(source)].__getitem__,
            lag,
            reported.get(source[0], 1.0),
        )
    return logs


@functools.lru_cache(maxsize=8)
def _pasts_of_members(scenario: Scenario) -> dict[Source, Floats]:
    """`(year, member)`."""
    stock = scenario.stock
    landings = stock.across(lambda member: [fleet.landings for fleet in member.fleets])
    return {
        ("catch", ""): landings.sum(axis=0),
        **{("catch", name): each for name, each in zip(stock.fleet_names, landings, strict=True)},
        **{("index", index.name): index.pasts for index in scenario.indices},
    }
