"""The curve that a refit's recruits are held to, and the one that its future follows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from assessments.catch_at_age.conditioning.settings import RefitSettings
from mse_base.arrays import Bools, Floats
from operating_models.stock import AgeStock
from operating_models.stock.pooling import pooled

# This many residuals in a row, each this near the last, were not estimated by the source.
_STEADY_RUN, _STEADY_STEP = 4, 0.01
_STEADY_SIGMA = 0.02
# A stated R0 this near the one that leaves no mean residual was held there.
_CENTRED = 0.01
_LEAST_SIGMA, _LARGEST_RHO = 0.1, 0.9


@dataclass(frozen=True, eq=False)
class Recruits:
    """How the source's recruits lie about its Beverton-Holt curve, or else about a level.

    `r0` is that of the median curve. `steady` years are those without deviations of their own.
    The others' are `centred` if they add up to 0 about the source's stated curve or level.
    """

    steepness: float
    spr0: float
    r0: float
    residuals: Floats
    steady: Bools
    sigma: float
    rho: float
    centred: bool

    @classmethod
    def of(cls, source: AgeStock) -> Self:
        own = stated(source)
        is_curve = own.get("model") == "beverton_holt" and own.get("steepness")
        steepness = min(own["steepness"], 1.0) if is_curve else 1.0
        spr0 = own.get("spr0") or spawners_per_recruit(source)
        r0 = _r0(source, steepness, spr0, np.ones(len(source.years), bool))
        level = own.get("r0") if is_curve else own.get("model") == "mean" and own.get("level")
        steady = _steady(_residuals(source, steepness, spr0, own.get("r0") or r0))
        steady[: source.recruitment_lag] = steady[source.recruitment_lag]
        varied = ~steady if (~steady).sum() > 2 else np.ones_like(steady)
        r0 = _r0(source, steepness, spr0, varied)
        residuals = _residuals(source, steepness, spr0, r0)
        r = residuals[varied] - residuals[varied].mean()
        centred = abs(r0 - (level or 0.0)) < _CENTRED * r0
        # The source's own model has independent deviations; without it, the history shows how.
        own_model = is_curve or centred
        rho = 0.0 if own_model else np.clip(r[1:] @ r[:-1] / (r @ r + 1e-12), 0, _LARGEST_RHO)
        sigma = max((own_model and own.get("sigma")) or r.std() * np.sqrt(1 - rho**2), _LEAST_SIGMA)
        return cls(steepness, spr0, r0, residuals, steady, sigma, float(rho), bool(centred))

    def sigmas(self, settings: RefitSettings) -> Floats:
        return np.where(self.steady, _STEADY_SIGMA, settings.recruitment_sigma or self.sigma)


def stated(stock: AgeStock) -> dict[str, Any]:
    own = stock.defaults.get("recruitment") or {}
    return dict(own) if isinstance(own, dict) else {"model": own}


def spawners_per_recruit(stock: AgeStock) -> float:
    """Unfished, with the history's mean biology."""
    whole = pooled(stock)
    m = whole.natural_mortality.mean(axis=0)
    alive = np.exp(m - m.cumsum() - whole.spawning_fraction * m)
    if whole.plus_group:
        alive[-1] /= -np.expm1(-m[-1])
    return float(alive @ whole.spawning_output.mean(axis=0))


def future_recruitment(
    source: AgeStock, refit: AgeStock, settings: RefitSettings, r0_ratio: float
) -> dict[str, Any]:
    """The source's own settings, with each stated level moved as the fit moved it."""
    own = {key: value for key, value in stated(source).items() if key != "last_residual"}
    spr0_ratio = spawners_per_recruit(refit) / spawners_per_recruit(source)
    recruits, ssb = (
        np.exp(np.log(getattr(refit, key) / getattr(source, key)).mean())
        for key in ("recruitment", "ssb")
    )
    on_curve = own.get("model") == "beverton_holt" and own.get("steepness")
    ratios = {"r0": r0_ratio if on_curve else recruits, "level": recruits, "hinge": ssb}
    for key, ratio in (ratios | {"spr0": spr0_ratio}).items():
        if own.get(key):
            own[key] = float(own[key] * ratio)
    if settings.steepness is not None:
        if not on_curve:
            # The level is then estimated from the refitted history, over the stock's own period.
            of_another = ("level", "hinge", "r0", "spr0", "shape", "bootstrap")
            own = {key: value for key, value in own.items() if key not in of_another}
            own |= {"spr0": Recruits.of(source).spr0 * spr0_ratio}
        own |= {"model": "beverton_holt", "steepness": settings.steepness}
    if settings.recruitment_sigma is not None:
        own["sigma"] = settings.recruitment_sigma
    return own


def _residuals(stock: AgeStock, steepness: float, spr0: float, r0: float) -> Floats:
    parents = stock.ssb[np.maximum(np.arange(len(stock.years)) - stock.recruitment_lag, 0)]
    h = steepness
    return np.log(stock.recruitment * (r0 * spr0 * (1 - h) + (5 * h - 1) * parents)) - np.log(
        4 * h * r0 * parents
    )


def _r0(stock: AgeStock, steepness: float, spr0: float, rows: Bools) -> float:
    """Where the mean residual is 0. If no R0 is that high, one that is far above the history."""
    r0, most = stock.recruitment.mean(), 100 * stock.recruitment.max()
    for _ in range(200):
        r0 = min(r0 * np.exp(_residuals(stock, steepness, spr0, r0)[rows].mean()), most)
    return float(r0)


def _steady(residuals: Floats) -> Bools:
    steady, still = np.zeros(len(residuals), bool), np.abs(np.diff(residuals)) < _STEADY_STEP
    for row in range(len(residuals) - _STEADY_RUN + 1):
        steady[row : row + _STEADY_RUN] |= still[row : row + _STEADY_RUN - 1].all()
    return steady
