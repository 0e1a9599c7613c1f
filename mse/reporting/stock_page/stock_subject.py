"""A stock as its page describes it: with its default scenario, and the fit that gave it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from assessments.fit import Fit
from mse.config.scoring_settings import Scoring
from mse.reporting.drawing.guides import Levels
from mse.reporting.wording import f_label, point_name, with_unit
from mse.scoring.planning.plan import limit_name
from mse.study.design import scoring_of
from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.settings import build
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock, AnyStock


@dataclass(frozen=True, eq=False)
class Subject:
    """Where the stock's defaults make no `scenario`, `problem` says why."""

    stock: AnyStock
    fit: Fit | None
    scenario: Scenario | None
    scoring: Scoring
    problem: str = ""

    @classmethod
    def of(
        cls,
        stock: AnyStock,
        fit: Fit | None = None,
        scenario: Scenario | None = None,
        scoring: Mapping[str, Any] | None = None,
    ) -> Self:
        try:
            settings = build(Scoring, scoring_of(stock) if scoring is None else scoring)
            scenario = scenario or Scenario.build("base", stock)
            require(
                not isinstance(stock, AgeStock)
                or stock.catch_equation == scenario.implementation.equation,
                "Under this implementation.catch_equation, F is not that of the history.",
            )
            for name in (*settings.limits, settings.f_limit, settings.f_target):
                scenario.points[name]
        except InputError as error:
            return cls(stock, fit, None, Scoring(), str(error))
        return cls(stock, fit, scenario, settings)

    def point(self, name: str | float) -> float:
        """For an ensemble, the median over its members."""
        return float(np.median(self.scenario.points[name])) if self.scenario else math.nan

    @property
    def ssb_levels(self) -> Levels:
        return self._levels({point_name(limit_name(each)): each for each in self.scoring.limits})

    @property
    def f_levels(self) -> Levels:
        named = {"Limit": self.scoring.f_limit, "Target": self.scoring.f_target}
        return self._levels({f"{k} {point_name(limit_name(v))}": v for k, v in named.items()})

    @property
    def ssb_name(self) -> str:
        return "SSB" if isinstance(self.stock, AgeStock) else "Biomass"

    @property
    def ssb_label(self) -> str:
        return with_unit(self.ssb_name, self.stock.units.ssb)

    @property
    def f_column(self) -> str:
        return self.scenario.f_column if self.scenario else "f"

    @property
    def f(self) -> Floats:
        return np.asarray(getattr(self.stock, self.f_column))

    @property
    def f_label(self) -> str:
        return f_label(getattr(self.stock, "catch_equation", "production"), self.f_column)

    def _levels(self, names: Mapping[str, str | float]) -> Levels:
        values = {words: self.point(name) for words, name in names.items()}
        return {words: (value, value) for words, value in values.items() if value > 0}
