"""`mse.equilibrium`: its settings, its result, and what a user should know of that."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from mse.config.origins import naming_files
from mse.display.json_values import for_json
from mse.stochastic_msy.long_run import long_run
from mse.stochastic_msy.points import points_of
from mse.study.design import Case
from mse.study.loading import load_study
from mse_base.cards import Block, Card, Caution, Listing
from mse_base.errors import require, unknown
from mse_base.kernels.draws import Draws
from mse_base.reading.frames import with_keywords
from mse_base.reading.overrides import Keyword, given_once, key_and_text
from mse_base.reading.plain_values import scalar
from mse_base.settings import Positive, Range, build
from operating_models.departures import departures
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.scenario import Scenario
from operating_models.scenario_settings import dotted
from operating_models.stock_folder.saving.unsaved import GivenStock

CONSTANT_F, ADVICE_RULE = "constant_f", "advice_rule"
HEADLINE = ("fmsy", "fmsy_lower", "fmsy_upper", "msy", "ssbmsy", "fp05")
_PARTS = ("recruitment", "biology", "catch", "implementation", "reference_points", "predators")
# These act on a TAC alone.
_OF_A_TAC = tuple(
    f"implementation.{key}"
    for key in ("tac", "bias", "cv", "reporting", "banking", "borrowing", "catch_lag")
)
_UNSETTLED = 0.05


@dataclass(frozen=True, kw_only=True)
class EquilibriumSettings:
    """The `targets` run evenly from 0 to `largest_f`. The `last_years` are pooled."""

    targets: Annotated[int, Range(least=5, most=1000)] = 40
    largest_f: Positive | None = None
    replicates: Annotated[int, Range(least=1, most=20_000)] = 1000
    years: Annotated[int, Range(least=3, most=500)] = 200
    last_years: Annotated[int, Range(least=2)] = 50
    seed: Annotated[int, Range(least=0)] = 1

    def __post_init__(self) -> None:
        require(
            self.last_years < self.years,
            f"years is {self.years}, and must be more than last_years, {self.last_years}, "
            "so that the stock can settle first.",
        )


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Card):
    """`points` are those of a constant F, but `fp05` is the advice rule's if there is a Btrigger.

    `by_rule` has all the points, with a column for each rule. `curves` has a row for each rule and
    target. A point that the targets do not reach is NaN.
    """

    stock: str
    f_measure: str
    units: dict[str, str]
    settings: EquilibriumSettings
    stated: dict[str, float]
    parameters: dict[str, float]
    points: dict[str, float]
    by_rule: pd.DataFrame
    curves: pd.DataFrame
    cautions: list[str]

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None for NaN."""
        by_rule = {rule: dict(points) for rule, points in self.by_rule.items()}
        return for_json(vars(self) | {"settings": vars(self.settings), "by_rule": by_rule})

    def _card(self) -> Iterator[Block]:
        used = self.settings
        yield f"{self.stock}: reference points of the long run, in {self.f_measure}"
        yield (
            f"The last {used.last_years} of {used.years} years in {used.replicates:,} replicates, "
            f"at {used.targets} targets from 0 to {used.largest_f:g}."
        )
        yield Listing.of_values("Found", self.points)
        yield Listing.of_values("Stated", self.stated)
        yield from map(Caution, self.cautions)


def equilibrium(stock: GivenStock, *overrides: str, **settings: Any) -> Equilibrium:
    """Stochastic Fmsy, its range and Fp.05, from long projections at many target Fs.

    Overrides and keywords are scenario keys, such as "reference_points.blim=106000", and `targets`,
    `largest_f`, `replicates`, `years`, `last_years` and `seed`.
    """
    return _simulated(*_read(stock, with_keywords(overrides, settings)))


def _simulated(settings: EquilibriumSettings, case: Case) -> Equilibrium:
    scenario, stated = case.scenario, case.scenario.points.stated
    settings = dataclasses.replace(settings, largest_f=_largest_f(scenario, settings.largest_f))
    targets = np.linspace(0, settings.largest_f or 0, settings.targets)
    draws = Draws(settings.seed, 0, settings.replicates)
    rules = [CONSTANT_F, ADVICE_RULE][: 1 + ("btrigger" in stated)]
    runs = {
        rule: long_run(scenario, targets, rule == ADVICE_RULE, draws, settings.last_years)
        for rule in rules
    }
    by_rule = pd.DataFrame({rule: points_of(*run) for rule, run in runs.items()})
    points = {k: float(by_rule[rules[-1] if k == "fp05" else CONSTANT_F][k]) for k in HEADLINE}
    curves = pd.concat({rule: run[0] for rule, run in runs.items()}, names=["rule"])
    cautions = [*_of_points(points, runs[CONSTANT_F][0], runs[rules[-1]][0], scenario)]
    return Equilibrium(
        stock=scenario.stock.name,
        f_measure=_measure(scenario),
        units=dataclasses.asdict(scenario.stock.units),
        settings=settings,
        stated={name: float(np.median(scenario.points[name])) for name in stated},
        parameters={k: v for k, v in scenario.parameters().items() if k.startswith(_PARTS[0])},
        points=points,
        by_rule=by_rule,
        curves=curves.reset_index("rule").reset_index(drop=True),
        cautions=[*cautions, *_of_scenario(case, settings)],
    )


def _read(stock: GivenStock, overrides: tuple[str, ...]) -> tuple[EquilibriumSettings, Case]:
    own, of_scenario, keys = [], [], list(vars(EquilibriumSettings()))
    keywords = {}
    for override in overrides:
        key, text = key_and_text(override, "reference_points.blim=106000")
        value = override.value if isinstance(override, Keyword) else scalar(text)
        key = next((each for each, _ in dotted({key: value}) if each in _OF_A_TAC), key)
        require(
            key not in _OF_A_TAC,
            f"{key} does not apply, as the advice here is an F and not a TAC. The error in F is "
            "implementation.effort_cv, with effort_rho and effort_bias.",
        )
        if key in keys:
            own.append((key, value))
        elif key.split(".")[0] not in _PARTS:
            raise unknown("key", key, [*keys, *_PARTS], "`mse equilibrium --help` shows them all.")
        elif isinstance(override, Keyword):
            keywords[key] = value
        else:
            of_scenario.append(override)
    settings = build(EquilibriumSettings, given_once(own))
    fixed = ("study=empty", "procedure=no_limit", f"years={settings.years}")
    with naming_files(overrides):
        case, *others = load_study(*fixed, *of_scenario, stock=stock, **keywords).cases
    require(not others, f"{case.source} has several stocks. Give the folder of one of them.")
    return settings, case


def _largest_f(scenario: Scenario, given: float | None) -> float:
    """By default, three times Fmsy without noise, or F20% where there is none."""
    most = scenario.implementation.max_f
    if given:
        require(given <= most, f"largest_f is {given:g}, but no fleet's F can pass {most:g}.")
        return given
    for name in ("fmsy", "f20"):
        if np.isfinite(f := scenario.points[name]).mean() >= 0.5:
            return min(float(f"{3 * np.nanmedian(f):.2g}"), most)
    return min(3.0, most)


def _measure(scenario: Scenario) -> str:
    if scenario.implementation.equation == "pope":
        return "harvest rate"
    return "Fbar" if scenario.f_column == "fbar" else "F"


def _of_points(
    points: dict[str, float], constant: pd.DataFrame, advised: pd.DataFrame, scenario: Scenario
) -> Iterator[str]:
    stated, missing = (
        scenario.points.stated,
        [k for k in ("fmsy", "fmsy_upper") if np.isnan(points[k])],
    )
    if "blim" not in stated:
        yield "There is no fp05 without a Blim. Set reference_points.blim."
    elif advised["risk"].iloc[0] >= 0.05:
        yield "There is no fp05, as the risk of SSB below Blim is 5% or more even at a target of 0."
    elif np.isnan(points["fp05"]):
        missing.append("fp05")
    elif "btrigger" not in stated:
        yield "This fp05 is of a constant F. For ICES's, set reference_points.btrigger."
    if constant["catch"].argmax() < 4:
        yield "The targets are too far apart to place fmsy. Lower largest_f, or raise targets."
    elif missing:
        yield f"The targets stop short of {' and '.join(missing)}. Try a greater largest_f."
    if points["fp05"] < points["fmsy_upper"]:
        what = "fmsy itself" if points["fp05"] < points["fmsy"] else "the top of the range of fmsy"
        yield f"fp05 is below {what}, where the risk of SSB below Blim is therefore over 5%."
    if abs(drift := constant["drift"][constant["catch"].argmax()]) > _UNSETTLED:
        yield (
            f"At the best target, mean SSB changes by {drift:+.0%} between the halves of the last "
            "years, so the stock may not have settled. Raise years, or replicates."
        )


def _of_scenario(case: Case, settings: EquilibriumSettings) -> Iterator[str]:
    scenario, errors = case.scenario, case.scenario.settings.implementation
    if settings.replicates < scenario.members:
        yield f"The replicates use only {settings.replicates:,} of {scenario.members:,} members."
    if not errors.effort_cv:
        yield "F is reached without error, which understates risk. Set implementation.effort_cv."
    elif len(scenario.stock.directed_fleets) > 1:
        yield "Each fleet has its own error in F, so their total varies by less than effort_cv."
    if errors.outside_tac:
        yield "The fleets in implementation.outside_tac take their catch scenario at every target."
    if isinstance(scenario.dynamics, AgeDynamics):
        yield from (each.words for each in departures(scenario, case.chosen) if not each.survey)
