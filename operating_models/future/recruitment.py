"""Future recruitment: a curve, deviations from it, and any shift or run of poor years."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.kernels.draws import Draws
from mse_base.settings import Correlation, NotNegative, Positive, Range
from operating_models.future.changes import (
    Change,
    Deviations,
    autocorrelation,
    log_of_mean,
    multipliers,
    spread,
)
from operating_models.future.curve_bootstrap import BootstrapSettings, bootstrap_curves
from operating_models.future.curve_fitting import fit_curve
from operating_models.future.curves import (
    WITH_STEEPNESS,
    Constant,
    Curve,
    HockeyStick,
    Mixture,
    of_members,
    scaled,
)
from operating_models.stock import AgeStock, Period

Sigma = Annotated[float, Range(least=0, most=5)]
_PARAMETERS = {
    "mean": ("level",),
    "resampled": (),
    "hockey_stick": ("level", "hinge"),
    "beverton_holt": ("r0", "steepness", "spr0"),
    "ricker": ("r0", "steepness", "spr0"),
    "survivorship": ("r0", "steepness", "spr0", "shape"),
    "shepherd": ("r0", "steepness", "spr0", "shape"),
}


@dataclass(frozen=True, kw_only=True)
class RecruitmentSettings:
    """A parameter that is null is estimated from the `period` of the history."""

    model: Literal[
        "mean", "hockey_stick", "beverton_holt", "ricker", "survivorship", "shepherd", "resampled"
    ] = "hockey_stick"
    period: Period | None = None
    deviations: Literal["lognormal", "inverse_gaussian", "resampled"] = "lognormal"
    sigma: Sigma | None = None
    rho: Correlation | None = 0.0
    last_residual: Annotated[float, Range(least=-10, most=10)] | None = None
    clip: Annotated[float, Range(above=0, most=10)] | None = None
    bootstrap: BootstrapSettings | None = None
    bias_correction: bool = True
    average: Literal["arithmetic", "geometric"] | None = None
    level: Positive | None = None
    hinge: Positive | None = None
    r0: Positive | None = None
    steepness: Annotated[float, Range(above=0.2, most=10)] | None = None
    spr0: Positive | None = None
    shape: Annotated[float, Range(least=0.05, most=20)] | None = None
    shift: Change | None = None
    poor_years: Change | None = None
    shares: dict[str, NotNegative] = field(default_factory=dict)
    share_model: Literal["mean", "resampled"] | None = None
    share_cv: Annotated[float, Range(least=0, most=10)] = 0.0

    def __post_init__(self) -> None:
        require(
            not self.bootstrap or self.model not in ("mean", "resampled"),
            f"recruitment.bootstrap does not apply, as recruitment.model is {self.model}. "
            "Choose a model with a curve, or set recruitment.bootstrap=null.",
        )
        if "shape" in _PARAMETERS[self.model] and self.bootstrap:
            require(
                self.bootstrap.models,
                f"recruitment.bootstrap cannot fit a {self.model} curve. Give "
                "recruitment.bootstrap.models, as in [ricker,beverton_holt].",
            )
        elif "shape" in _PARAMETERS[self.model]:
            require(
                self.shape,
                f"A {self.model} curve needs recruitment.shape, which is not estimated.",
            )

    def unused(self) -> dict[str, str]:
        """The keys that do nothing beside the others, each with the reason."""
        every = {key for keys in _PARAMETERS.values() for key in keys}
        others = every - set(_PARAMETERS[self.model])
        if self.model == "resampled":
            others |= {"deviations", "average", "bias_correction", "sigma", "rho", "last_residual"}
        idle = dict.fromkeys(others, f"recruitment.model is {self.model}")
        if self.bootstrap:
            idle |= dict.fromkeys(every, "recruitment.bootstrap fits each curve afresh")
            if self.bootstrap.models:
                idle["model"] = "recruitment.bootstrap.models are given"
        if self.model == "resampled" or self.deviations != "lognormal":
            idle["clip"] = "the deviations are not lognormal"
        if self.deviations == "resampled":
            idle |= dict.fromkeys(("sigma", "rho", "last_residual"), "the deviations are resampled")
        elif self.deviations == "inverse_gaussian":
            idle |= dict.fromkeys(
                ("rho", "last_residual"), "inverse Gaussian draws are independent"
            )
        elif self.rho == 0:
            idle["last_residual"] = "recruitment.rho is 0"
        if any(getattr(self, key) for key in {"level", "r0"} - idle.keys()):
            idle["average"] = "the level of recruitment is given, not estimated"
        return idle


def displaced(own: Mapping[str, Any], chosen: Mapping[str, Any]) -> set[str]:
    """The keys of a stock's `own` curve that do not hold for a `chosen` model or period.

    A Beverton-Holt curve's R0 and steepness, put in Ricker's, can miss the history severalfold.
    """
    level = {"level", "r0", "bias_correction", "last_residual"}
    model = own.get("model", RecruitmentSettings.model)
    models = {str(model), str(chosen.get("model", model))}
    refitted = chosen.get("bootstrap") is not None and own.get("bootstrap") is None
    if refitted or (len(models) > 1 and models != {"mean", "hockey_stick"}):
        return level | {"hinge", "steepness", "spr0", "shape"}
    return level if "period" in chosen and own.keys() & {"level", "r0"} else set()


@dataclass(frozen=True, eq=False)
class Recruitment:
    """R_y = curve(SSB_(y - lag)) * deviation_y * trend_y, the deviations having a mean of 1.

    They are lognormal, `inverse_gaussian` with the same CV, or drawn from `ratios`
    `(year, member)`. `average` is the history's mean.
    `fitted` is the curve as given, or as fitted to logarithms, with no lognormal correction.
    """

    curve: Curve
    fitted: Curve
    deviations: Deviations
    ratios: Floats | None
    trend: Floats
    average: Floats
    inverse_gaussian: bool = False

    @classmethod
    def fit(
        cls,
        stock: AgeStock,
        settings: RecruitmentSettings,
        years: range,
        spr0: Floats,
        chosen: Collection[str] = (),
    ) -> Self:
        """Members of an ensemble keep their own parameters, but for those in `chosen`."""
        ssb, recruits = _pairs(stock, settings)
        given = _given(stock, settings, chosen)
        shape: Curve
        if bootstrap := settings.bootstrap:
            shape, resample = bootstrap_curves(bootstrap, settings.model, ssb, recruits, spr0)
        else:
            shape = _curve(settings.model, given, ssb, recruits, spr0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = recruits / shape.expected(ssb)
            logs = np.where((ratios > 0) & np.isfinite(ratios), np.log(ratios), np.nan)
        # A resample sets its curve's level and sigma, but only the history has an order, for rho.
        sample = (
            (resample, np.log(resample)) if bootstrap else (np.nan_to_num(ratios, posinf=0.0), logs)
        )
        scale, sigma, centre = _scale(settings, given, *sample)
        rho, last = given("rho"), given("last_residual")
        require(
            rho is not None or "rho" in settings.unused() or len(logs) > 5,
            "recruitment.period needs 6 years or more to estimate rho. Or give recruitment.rho.",
        )
        if last is None:
            ends_now = stock.rows(settings.period, "recruitment.period").stop == len(stock.years)
            last = logs[-1] - centre if ends_now else np.full_like(sigma, np.nan)
        rho = autocorrelation(logs) if rho is None else rho
        deviations = Deviations(sigma, rho, last, _clip(settings))
        if inverse_gaussian := settings.deviations == "inverse_gaussian":
            deviations = Deviations(sigma, 0.0 * sigma, np.nan * sigma)
        resampled = "resampled" in (settings.model, settings.deviations)
        trend = multipliers(settings.shift, years, "recruitment.shift")
        trend *= multipliers(settings.poor_years, years, "recruitment.poor_years")
        return cls(
            scaled(shape, scale),
            scaled(shape, np.exp(centre)) if _level_estimated(given) else shape,
            deviations,
            ratios / ratios.mean(axis=0) if resampled else None,
            trend,
            recruits.mean(axis=0),
            inverse_gaussian,
        )

    def curve_for(self, draws: Draws) -> Curve:
        """The curve with each replicate's own parameters."""
        return of_members(self.curve, draws.distinct_members(len(self.average)))

    def multipliers(self, draws: Draws, years: range) -> Floats:
        if self.ratios is None and self.inverse_gaussian:
            drawn = self.deviations.inverse_gaussian(draws, "recruitment", years)
        elif self.ratios is None:
            drawn = self.deviations.with_mean_one(draws, "recruitment", years)
        else:
            past_years = draws.choice("recruitment", years, len(self.ratios))
            drawn = self.ratios[past_years, draws.members(self.ratios.shape[1])]
        drawn *= self.trend[: len(years), None]
        return drawn

    def parameters(self) -> dict[str, Floats]:
        lognormal = {"sigma": self.deviations.sigma, "rho": self.deviations.rho}
        return self._curve_parameters() | (lognormal if self.ratios is None else {})

    def _curve_parameters(self) -> dict[str, Floats]:
        if not isinstance(curve := self.curve, Mixture):
            return dict(vars(curve))
        return {
            f"bootstrap.models.{model}": np.mean(curve.chosen == place, keepdims=True)
            for place, model in enumerate(curve.curves)
        }


Given = Callable[[str], Floats | None]


def _pairs(stock: AgeStock, settings: RecruitmentSettings) -> tuple[Floats, Floats]:
    """The period's recruits and the SSB that gave them, each `(year, member)`."""
    rows, lag = stock.rows(settings.period, "recruitment.period"), stock.recruitment_lag
    unrelated = settings.model in ("mean", "resampled")
    first = rows.start if unrelated else max(rows.start, lag)
    require(first < rows.stop, "recruitment.period has no recruits whose parents are in the data.")
    recruits = stock.across(lambda member: member.recruitment[first : rows.stop])
    require(recruits.any(axis=0).all(), "There are no recruits in recruitment.period.")
    if unrelated:
        return np.ones_like(recruits), recruits
    ssb = stock.across(lambda member: member.ssb[first - lag : rows.stop - lag])
    require(ssb.all(), "SSB is zero in a year of recruitment.period. Choose other years.")
    return ssb, recruits


def _given(stock: AgeStock, settings: RecruitmentSettings, chosen: Collection[str]) -> Given:
    idle = settings.unused()

    def given(key: str) -> Floats | None:
        common = getattr(settings, key)
        values = [
            common if key in chosen else member.defaults.get("recruitment", {}).get(key, common)
            for member in stock.members or (stock,)
        ]
        unknown = None in values or (key in idle and key != "rho")
        return None if unknown else np.array(values, dtype=float)

    return given


def _curve(model: str, given: Given, ssb: Floats, recruits: Floats, spr0: Floats) -> Curve:
    """The curve before scaling. A level that is to be estimated is 1."""
    level, hinge, own_spr0 = given("level"), given("hinge"), given("spr0")
    level = np.ones_like(spr0) if level is None else level
    if model == "hockey_stick":
        return HockeyStick(level, ssb.min(axis=0) if hinge is None else hinge)
    if model in ("mean", "resampled"):
        return Constant(level)
    spr0 = spr0 if own_spr0 is None else own_spr0
    return fit_curve(
        WITH_STEEPNESS[model], ssb, recruits, spr0, *map(given, ("r0", "steepness", "shape"))
    )


def _scale(
    settings: RecruitmentSettings, given: Given, ratios: Floats, logs: Floats
) -> tuple[Floats, Floats, Floats]:
    """What turns the curve into mean recruitment, sigma, and the log residuals' centre."""
    sigma = given("sigma")
    lognormal = "resampled" not in (settings.model, settings.deviations)
    require(
        sigma is not None or not lognormal or np.isfinite(logs).sum(axis=0).min() >= 3,
        "recruitment.period needs 3 years or more to estimate sigma. Or give recruitment.sigma.",
    )
    if sigma is None and settings.deviations == "inverse_gaussian":
        # By maximum likelihood, 1 + CV^2 is the arithmetic mean over the harmonic one.
        means = np.nanmean(np.exp([logs, -logs]), axis=1)
        sigma = np.sqrt(np.maximum(np.log(means.prod(axis=0)), 0.0))
    sigma = spread(logs) if sigma is None else sigma
    if settings.model == "resampled":
        return ratios.mean(axis=0), sigma, np.nanmean(logs, axis=0)
    corrected, correction = settings.bias_correction, log_of_mean(sigma, _clip(settings))
    lift = np.exp(0.0 * sigma if corrected else correction)
    if not _level_estimated(given):
        return lift, sigma, -corrected * correction
    centre = np.nanmean(logs, axis=0)
    arithmetic = corrected if settings.average is None else settings.average == "arithmetic"
    return lift * (ratios.mean(axis=0) if arithmetic else np.exp(centre)), sigma, centre


def _clip(settings: RecruitmentSettings) -> float | None:
    return None if "clip" in settings.unused() else settings.clip


def _level_estimated(given: Given) -> bool:
    return given("level") is None and given("r0") is None
