"""Stocks that are simulated together: a scenario for each, and what links them."""

import collections
import itertools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.kernels.draws import Draws
from mse_base.settings import Correlation, convert
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.fishery.shared_fleets import shared_columns
from operating_models.future.stock_draws import StockDraws
from operating_models.reference_points.definitions import RECENT
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock

# The scenario keys that are about the stocks together, by part.
LINKS = {"recruitment": "correlation", "implementation": "stop_at"}
_Stop = Literal["first", "last"]


@dataclass(frozen=True, eq=False)
class Mixture:
    """One stock alone has the name "". `links` are the keys of `LINKS` that were set, by part.

    Of the `shared` fleets, some `stop_last`. `weights` make up each stock's recruitment score.
    """

    name: str
    stocks: Mapping[str, Scenario]
    links: Mapping[str, Any] = field(default_factory=dict)
    shared: tuple[str, ...] = ()
    stop_last: tuple[str, ...] = ()
    weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @classmethod
    def of_one(cls, scenario: Scenario) -> Self:
        return cls(scenario.name, {"": scenario})

    @classmethod
    def build(cls, name: str, stocks: Mapping[str, Scenario], links: Mapping[str, Any]) -> Self:
        ends = {key: each.stock.last_year for key, each in stocks.items()}
        require(
            len(set(ends.values())) == 1,
            f"The stocks' histories must end in the same year, but {_each(ends)}.",
        )
        counts = collections.Counter(n for each in stocks.values() for n in each.stock.fleet_names)
        shared = tuple(fleet for fleet, count in counts.items() if count > 1)
        if len(stocks) > 1:
            _check_fleets(stocks, shared)
        weights = _weights(stocks, links.get("recruitment", {}).get("correlation"))
        ranked = {key: _ranked(each) if key in weights else each for key, each in stocks.items()}
        last = _stop_last(shared, links.get("implementation", {}).get("stop_at"))
        return cls(name, ranked, links, shared, last, weights)

    @property
    def years(self) -> range:
        return next(iter(self.stocks.values())).years

    def draws_of(self, stock: str, draws: Draws) -> Draws:
        return StockDraws.of(draws, stock, self.weights.get(stock, {})) if stock else draws

    def columns_of(self, stock: str) -> list[str]:
        """Those that only a stock with shared fleets has."""
        own = self.stocks[stock].stock.fleet_names
        return shared_columns([fleet for fleet in self.shared if fleet in own])


def _each(values: Mapping[str, Any]) -> str:
    return " and ".join(f"{name} has {value}" for name, value in values.items())


def _check_fleets(stocks: Mapping[str, Scenario], shared: tuple[str, ...]) -> None:
    spellings: dict[str, str] = {}
    for fleet in (name for each in stocks.values() for name in each.stock.fleet_names):
        first = spellings.setdefault(fleet.casefold(), fleet)
        require(first == fleet, f'The fleets "{first}" and "{fleet}" differ only in case. Use one.')
    for fleet in shared:
        own = {key: each for key, each in stocks.items() if fleet in each.stock.fleet_names}
        require(
            not any(fleet in each.settings.implementation.seasons for each in own.values()),
            f"implementation.seasons.{fleet} does not apply, as a fleet that several stocks share "
            "spreads its effort as in the reference period. Leave it out.",
        )
        for key, each in own.items():
            usual = each.implementation.usual_f[:, each.stock.fleet_names.index(fleet)]
            if not usual.any():
                message = (
                    f"The fleet {fleet} has no F on {key} in the reference period, so it takes "
                    "none, whatever its quota. If it should, change reference_points.period."
                )
                warnings.warn(message, InputWarning, stacklevel=2)
        periods = {key: _reference_period(each) for key, each in own.items()}
        if len(set(periods.values())) > 1:
            message = (
                "A shared fleet's effort is taken to be the same in each stock's reference period, "
                f"but {_each(periods)}. Set reference_points.period to the same years."
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def _reference_period(scenario: Scenario) -> str:
    stock, period = scenario.stock, scenario.settings.reference_points.period
    rows = stock.rows(period, "reference_points.period") if isinstance(stock, AgeStock) else RECENT
    return f"{stock.years[rows][0]}-{stock.years[rows][-1]}"


def _stop_last(shared: tuple[str, ...], given: Any) -> tuple[str, ...]:
    key = "implementation.stop_at"
    stop = convert(given, _Stop | dict[str, _Stop] | None, key)
    require(shared or stop is None, f"{key} does not apply, as the stocks share no fleet.")
    by_fleet = stop if isinstance(stop, dict) else dict.fromkeys(shared, stop)
    for fleet in set(by_fleet) - set(shared):
        raise unknown(f"shared fleet in {key}:", fleet, shared)
    return tuple(fleet for fleet in shared if by_fleet.get(fleet) == "last")


def _weights(stocks: Mapping[str, Scenario], given: Any) -> dict[str, dict[str, float]]:
    """Rows of the Cholesky factor, for the stocks that are correlated with any other."""
    key = "recruitment.correlation"
    chosen = convert(given, Correlation | dict[str, dict[str, Correlation]] | None, key)
    if chosen is None:
        return {}
    aged = sorted(name for name, each in stocks.items() if isinstance(each.stock, AgeStock))
    require(len(aged) > 1, f"{key} needs two stocks with recruits, and a biomass model has none.")
    if isinstance(chosen, dict):
        pairs = {(a, b): value for a, others in chosen.items() for b, value in others.items()}
    else:
        pairs = dict.fromkeys(itertools.combinations(aged, 2), chosen)
    matrix = np.eye(len(aged))
    for (a, b), value in pairs.items():
        for name in {a, b} - set(aged):
            raise unknown(f"stock with recruits in {key}:", name, aged)
        require(a != b, f"{key}.{a}.{b} pairs a stock with itself. Leave it out.")
        require(pairs.get((b, a), value) == value, f"{key} has two values for {a} and {b}.")
        matrix[aged.index(a), aged.index(b)] = matrix[aged.index(b), aged.index(a)] = value
    try:
        # Rounded, so that the last bits do not depend on the machine's linear algebra.
        factor = np.linalg.cholesky(matrix).round(12)
    except np.linalg.LinAlgError:
        raise InputError(f"No stocks can have the correlations in {key}. Weaken some.") from None
    return {
        name: {other: weight for other, weight in zip(aged, row.tolist(), strict=True) if weight}
        for name, row, own in zip(aged, factor, matrix, strict=True)
        if np.count_nonzero(own) > 1
    }


def _ranked(scenario: Scenario) -> Scenario:
    """Resampled deviations in order of size, so that a high score draws a good year."""
    dynamics = scenario.dynamics
    if not isinstance(dynamics, AgeDynamics) or dynamics.recruitment.ratios is None:
        return scenario
    ranked = replace(dynamics.recruitment, ratios=np.sort(dynamics.recruitment.ratios, axis=0))
    return replace(scenario, dynamics=replace(dynamics, recruitment=ranked))
