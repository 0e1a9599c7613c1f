"""A study as a plain value: all that simulating, storing and scoring need to know of it."""

from dataclasses import dataclass
from typing import Any

from mse.config.run_settings import RunSettings
from mse.config.scenarios import Role
from mse.config.scoring_settings import SCORING
from mse.study.populations import nested
from mse_base.errors import unknown
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from operating_models.scenario_settings import PARTS
from operating_models.stock import AgeStock, AnyStock
from procedures.plugins.fingerprints import by_name
from procedures.running.configured import Procedure

_BIOMASS_SCORING = {"limits": ["0.5*ssbmsy"], "f_limit": "fmsy", "f_target": "0.75*fmsy"}


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario in a study. `source` names its stock, and `chosen` is what the study set.

    Several stocks have a case for each `population`, and those of a scenario share a `mixture`.
    """

    scenario: Scenario
    source: str
    chosen: dict[str, Any]
    weight: float
    role: Role
    scoring: dict[str, Any]
    mixture: Mixture
    population: str = ""


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    settings: RunSettings
    cases: tuple[Case, ...]
    procedures: dict[str, Procedure]
    scoring: dict[str, Any]
    columns: tuple[str, ...]
    advised: frozenset[str] = frozenset()
    # Whether `procedures` are all the rules, of which those that cannot run are to be left out.
    every_rule: bool = False
    """The controls that its procedures give, once a `Job` has found them."""
    # How each refitted stock fits, as `refits.py` records it. Those that failed have no case.
    refits: tuple[dict[str, Any], ...] = ()

    @property
    def mixtures(self) -> dict[str, Mixture]:
        """What is simulated, by the name of its scenario."""
        return {case.mixture.name: case.mixture for case in self.cases}

    @property
    def populations(self) -> list[str]:
        """None for one stock."""
        return list(filter(None, self.cases[0].mixture.stocks))

    @property
    def sources(self) -> dict[str, str]:
        """A hash of each of the user's rules and estimators, by name."""
        return by_name(pair for each in self.procedures.values() for pair in each.sources.items())

    def _chosen(self, case: Case) -> dict[str, Any]:
        if not case.population:
            return case.chosen
        own = {each.population: each.chosen for each in self.cases if each.mixture is case.mixture}
        return nested(own, case.mixture.links)

    @property
    def config(self) -> dict[str, Any]:
        """The study spelt out, in the form of a study file."""
        kept = ("description", "replicates", "years", "seed", "columns", "unfished", "plugins")
        scenarios = {
            case.mixture.name: {"stock": case.source, "weight": case.weight, "role": case.role}
            | self._chosen(case)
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
