"""Limits for a stock without an assessment: from a survey's biomass, or from its catches alone."""

import warnings
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np

from assessments.catch_only import Inputs, depletion_corrected_catch, stock_reduction
from mse_base.arrays import Floats
from mse_base.errors import InputWarning, require
from mse_base.settings import Count, Fraction, NotNegative, Positive, Range
from procedures.advice import Advice, ByName
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import Period, in_period, latest, mean_present, total

Share = Annotated[float, Range(above=0, below=1)]
Peak = Annotated[float, Range(least=0.05, most=0.95)]
Draws = Annotated[int, Range(least=2, most=100_000)]
_HIGHEST_M_OF_DCAC = 0.2


@procedure
def alaska_tier5(
    seen: Observations,
    survey: str | None = None,
    natural_mortality: Positive | None = None,
    catchability: Positive | None = None,
    years: Count = 3,
    multiplier: Fraction = 0.75,
) -> Advice:
    """Take a share of a survey's biomass that is set by natural mortality.

    OFL = M * B, and A = ABC = `multiplier` * OFL. M is `natural_mortality`; by default the assumed
    mean over mature ages. B is the mean index of the latest `years`, over `catchability`. That is
    by default the one that the scenario states for a survey of biomass, or 1 for a table of real
    data. The assessments smooth B with a model instead: give its output, with `years` = 1.
    Source: Tier 5 of the North Pacific Council, as in Cronin-Fine (2023), Gulf of Alaska skates.
    """
    recent = mean_present(latest(seen.index(survey), years))
    q = catchability or _stated_catchability(seen, survey or seen.surveys[0])
    m = natural_mortality or _assumed_mortality(seen)
    details = {"catchability": q, "biomass": recent / q, "natural_mortality": m}
    return _below_ofl(seen, m * recent / q, multiplier, details)


@procedure
def alaska_tier6(
    seen: Observations,
    period: Period | None = None,
    basis: Literal["mean", "greatest"] = "mean",
    ofl: NotNegative | None = None,
    multiplier: Fraction = 0.75,
) -> Advice:
    """Stay below a fixed overfishing limit, such as the mean catch of a period.

    A = ABC = `multiplier` * OFL. The OFL is `ofl`, or else the mean or the greatest catch (`basis`)
    in `period`, by default the whole history. Give the years or the OFL adopted for your stock.
    Source of the ABC: Tier 6 of the North Pacific Council, as in Cronin-Fine and others (2023),
    Bering Sea and Aleutian Islands octopus.
    """
    if ofl is not None:
        require(
            period is None and basis == "mean",
            "Give alaska_tier6 an ofl, or a period and a basis for it, not both.",
        )
        return _below_ofl(seen, ofl, multiplier, {})

    def limit(catches: Floats) -> dict[str, Floats]:
        return {"ofl": total(catches) / len(catches) if basis == "mean" else catches.max(axis=0)}

    return _below_ofl(seen, _from_catches(seen, period, limit)["ofl"], multiplier, {})


@procedure
def dcac(
    seen: Observations,
    period: Period | None = None,
    decline: Fraction = 0.6,
    natural_mortality: Positive | None = None,
    fmsy_over_m: Positive = 0.8,
    bmsy_over_k: Peak = 0.4,
    draws: Draws | None = None,
    sd: dict[str, NotNegative] | None = None,
    quantile: Fraction | None = None,
) -> Advice:
    """Depletion-corrected average catch: the mean catch, less the windfall of a decline.

    A = the sum of the catches / (n + `decline` / (`bmsy_over_k` * `fmsy_over_m` * M)), over the n
    years of `period`, or the whole history. `decline` is your belief of how far B / K fell in them.
    M is `natural_mortality`; by default the assumed mean over mature ages. A is never updated.
    With `draws`, it is the `quantile` (0.5) over random inputs, whose spreads `sd` changes.
    Source: MacCall (2009), Depletion-corrected average catch, as coded in DLMtool.
    """
    m = natural_mortality or _assumed_mortality(seen)
    if m > _HIGHEST_M_OF_DCAC and seen.memory.setdefault("_first", seen.year) == seen.year:
        message = f"dcac is meant for M up to about {_HIGHEST_M_OF_DCAC}, and here M is {m:.3g}."
        warnings.warn(message, InputWarning, stacklevel=1)

    def method(catches: Floats) -> dict[str, Floats]:
        inputs = Inputs(m, fmsy_over_m, bmsy_over_k, decline).drawn(draws, sd, "decline")
        return _over_draws(depletion_corrected_catch(catches, inputs), draws, quantile)

    found = _from_catches(seen, period, method)
    details: ByName = {"natural_mortality": m, "decline": decline, **found}
    return Advice(tac=_less_outside(seen, found["sustainable_catch"]), details=details)


@procedure
def db_sra(
    seen: Observations,
    depletion: Share = 0.4,
    natural_mortality: Positive | None = None,
    age_at_maturity: Annotated[int, Range(least=0, most=200)] | None = None,
    fmsy_over_m: Positive = 0.8,
    bmsy_over_k: Peak = 0.4,
    draws: Draws | None = None,
    sd: dict[str, NotNegative] | None = None,
    quantile: Fraction | None = None,
) -> Advice:
    """Depletion-based stock reduction analysis: the catch at Fmsy, from catches and a depletion.

    B starts unfished at K, and B(t + 1) = B(t) + P(B(t - `age_at_maturity`)) - C(t), where P peaks
    at `bmsy_over_k`. K is such that B / K ends the history at `depletion`, which is your belief.
    A = OFL = U * that B, with U = F / (F + M) * (1 - exp(-F - M)) and F = `fmsy_over_m` * M. It is
    never updated. M is `natural_mortality`, and both it and the age are by default those assumed.
    With `draws`, A is the `quantile` (0.5) over random inputs, whose spreads `sd` changes. Source:
    Dick and MacCall (2011), Depletion-based stock reduction analysis, as coded in fishmethods.
    """
    m = natural_mortality or _assumed_mortality(seen)
    age = _assumed_maturity(seen) if age_at_maturity is None else age_at_maturity

    def method(catches: Floats) -> dict[str, Floats]:
        inputs = Inputs(m, fmsy_over_m, bmsy_over_k, depletion).drawn(draws, sd, "depletion")
        found = stock_reduction(catches, inputs, age)
        require(
            not np.isnan(found["ofl"]).all(),
            f"db_sra finds no stock that these catches leave at a depletion of {depletion:g}. "
            "Give another procedure.depletion, natural_mortality or age_at_maturity.",
        )
        return _over_draws(found, draws, quantile)

    found = _from_catches(seen, None, method)
    given: ByName = {"natural_mortality": m, "age_at_maturity": age, "depletion": depletion}
    return Advice(tac=_less_outside(seen, found["ofl"]), details={**given, **found})


def _from_catches(
    seen: Observations, period: Period | None, method: Callable[[Floats], dict[str, Floats]]
) -> dict[str, Floats]:
    """Worked out at the first advice, once for each history `(year, history)` that differs."""
    if "from catches" not in seen.memory:
        catches = in_period(seen, seen.catch(), period)
        require(
            len(catches) and not np.isnan(catches).any() and catches.any(),
            "The rule needs the catch of every year of its period, and some of it above 0.",
        )
        if (catches == catches[:, :1]).all():
            distinct, place = catches[:, :1], np.zeros(seen.replicates, int)
        else:
            distinct, place = np.unique(catches, axis=1, return_inverse=True)
        found = method(distinct)
        seen.memory["from catches"] = {name: each[place.ravel()] for name, each in found.items()}
    return seen.memory["from catches"]


def _over_draws(
    found: dict[str, Floats], draws: int | None, quantile: float | None
) -> dict[str, Floats]:
    """From `(draw, history)`. The last is the advice, and the others are given as medians."""
    if not draws:
        require(quantile is None, "procedure.quantile is of random draws. Give procedure.draws.")
        return {name: each[0] for name, each in found.items()}
    *others, advice = found
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # No draw was kept.
        return {
            "draws_kept": np.isfinite(found[advice]).sum(axis=0),
            **{name: np.nanmedian(found[name], axis=0) for name in others},
            advice: np.nanquantile(found[advice], 0.5 if quantile is None else quantile, axis=0),
        }


def _below_ofl(
    seen: Observations, ofl: Floats | float, multiplier: float, details: dict[str, Any]
) -> Advice:
    abc = multiplier * ofl
    return Advice(tac=_less_outside(seen, abc), details=details | {"ofl": ofl, "abc": abc})


def _less_outside(seen: Observations, catch: Floats | float) -> Floats:
    """A limit on all fleets, less the last reported catch of those outside the TAC."""
    outside = sum(seen.catch(fleet)[:, -1] for fleet in seen.assumed.outside_tac)
    return np.maximum(np.full(seen.replicates, catch) - outside, 0.0)


def _stated_catchability(seen: Observations, survey: str) -> float:
    design = seen.assumed.surveys.get(survey)
    if design is None:
        message = (
            f"The index {survey} is taken to be the stock's biomass, in the unit of catch. If it "
            "is, say so with procedure.catchability=1. If it is relative, the advice is wrong."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
        return 1.0
    require(
        design.catchability and design.measure != "numbers",
        f"The rule needs a survey of absolute biomass, and {survey} is not known to be one. "
        "Give procedure.catchability, its index for each unit of biomass.",
    )
    return design.catchability or 1.0


def _assumed_mortality(seen: Observations) -> float:
    m = seen.assumed.life_history.get("natural_mortality")
    require(m, "The rule needs natural mortality. Give procedure.natural_mortality.")
    return m or 0.0


def _assumed_maturity(seen: Observations) -> int:
    age = seen.assumed.life_history.get("age_at_maturity")
    require(age is not None, "The rule needs the age at maturity. Give procedure.age_at_maturity.")
    return int(age or 0)
