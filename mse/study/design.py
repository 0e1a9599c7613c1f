"""A study as a plain value: all that simulating, storing and scoring need to know of it."""

from dataclasses import dataclass
from typing import Any

from mse.config.run_settings import RunSettings
from mse.config.scenarios import Role
from mse.config.scoring_settings import SCORING
from mse_base.errors import unknown
from operating_models.scenario import Scenario
from operating_models.scenario_settings import PARTS
from operating_models.stock import AgeStock, AnyStock
from procedures.running.configured import Procedure

_BIOMASS_SCORING = {"limits": ["0.5*ssbmsy"], "f_limit": "fmsy", "f_target": "0.75*fmsy"}


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario in a study. `source` names its stock, and `chosen` is what the study set."""

    scenario: Scenario
    source: str
    chosen: dict[str, Any]
    weight: float
    role: Role
    scoring: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    settings: RunSettings
    cases: tuple[Case, ...]
    procedures: dict[str, Procedure]
    scoring: dict[str, Any]
    columns: tuple[str, ...]
    advised: frozenset[str] = frozenset()
    """The controls that its procedures give, once a `Job` has found them."""

    @property
    def config(self) -> dict[str, Any]:
        """The study spelt out, in the form of a study file."""
        kept = ("description", "replicates", "years", "seed", "columns", "unfished", "plugins")
        scenarios = {
            case.scenario.name: {"stock": case.source, "weight": case.weight, "role": case.role}
            | case.chosen
            for case in self.cases
        }
        return {
            **{key: getattr(self.settings, key) for key in kept},
            **self.scoring,
            "scenarios": scenarios,
            "procedures": {label: each.settings for label, each in self.procedures.items()},
        }


def scoring_of(stock: AnyStock) -> dict[str, Any]:
    """The stock's own limits and targets."""
    for key in stock.defaults:
        if key not in (*PARTS, *SCORING):
            raise unknown(f"key in the defaults of {stock.name}:", key, [*PARTS, *SCORING])
    own = {key: stock.defaults[key] for key in SCORING if key in stock.defaults}
    return own if isinstance(stock, AgeStock) else _BIOMASS_SCORING | own
