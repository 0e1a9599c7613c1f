"""Uncertainty in the stock-recruitment curve and in its model, as an ensemble of curves.

Each curve is fitted to its own resample of the pairs of SSB and recruits. Where the best of several
models is kept, their shares are the weights of Buckland, Burnham and Augustin, "Model selection: an
integral part of inference".
"""

import warnings
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputWarning, require
from mse_base.kernels.draws import Draws
from mse_base.settings import Positive, Range
from operating_models.future.changes import spread
from operating_models.future.curve_fitting import FAR_BEYOND, fit_curve, fit_hockey_stick
from operating_models.future.curves import BevertonHolt, Curve, Mixture, Ricker
from operating_models.stock.common import MAX_MEMBERS

Model = Literal["hockey_stick", "beverton_holt", "ricker"]
_FEWEST_PAIRS = 10
_MANY = 0.05


@dataclass(frozen=True, kw_only=True)
class BootstrapSettings:
    """Each of the `curves` is the best of a list of `models`, or they are shared out by weights."""

    curves: Annotated[int, Range(least=2, most=MAX_MEMBERS)] = 1000
    models: dict[Model, Positive] | tuple[Model, ...] | None = None
    seed: Annotated[int, Range(least=0)] = 1


def bootstrap_curves(
    settings: BootstrapSettings, model: str, ssb: Floats, recruits: Floats, spr0: Floats
) -> tuple[Mixture, Floats]:
    """The curves of the median, and each one's ratios of recruits to it in its own resample.

    Data are `(year, member)`. `model` stands in where the settings name none.
    """
    models = (model,) if settings.models is None else settings.models
    require(
        models,
        "recruitment.bootstrap.models is empty. Give some, as in [ricker,hockey_stick].",
    )
    require(
        len(ssb) >= _FEWEST_PAIRS and recruits.all(),
        f"recruitment.bootstrap needs {_FEWEST_PAIRS} years or more in recruitment.period, "
        "all with recruits.",
    )
    draws = Draws(settings.seed, 0, len(spr0))
    picks = draws.choice("bootstrap of recruitment", range(len(ssb)), len(ssb))
    ssb, recruits = (np.take_along_axis(each, picks, axis=0) for each in (ssb, recruits))
    curves = {name: _fitted(name, ssb, recruits, spr0) for name in sorted(set(models))}
    if isinstance(models, dict):
        chosen = _by_weight([models[name] for name in curves], draws)  # type: ignore[index]
    else:  # All have two parameters, so the least spread is the greatest likelihood and least AIC.
        logs = [np.log(recruits / curve.expected(ssb)) for curve in curves.values()]
        chosen = np.argmin([spread(each) for each in logs], axis=0)
    mixture = Mixture(curves, chosen)
    _warn_if_unchecked(mixture.equilibrium(spr0) > FAR_BEYOND * recruits.max(axis=0))
    return mixture, recruits / mixture.expected(ssb)


def _fitted(model: str, ssb: Floats, recruits: Floats, spr0: Floats) -> Curve:
    if model == "hockey_stick":
        return fit_hockey_stick(ssb, recruits)
    # Some resamples are bound to say little.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        curve = fit_curve(Ricker if model == "ricker" else BevertonHolt, ssb, recruits, spr0)
    return replace(curve, scale=np.ones_like(spr0))


def _by_weight(weights: list[float], draws: Draws) -> Ints:
    drawn = draws.uniform("model of recruitment", range(1))[0]
    return np.searchsorted(np.cumsum(weights)[:-1], drawn * sum(weights))


def _warn_if_unchecked(unchecked: np.ndarray) -> None:
    if unchecked.mean() >= _MANY:
        message = (
            f"In {unchecked.mean():.0%} of the curves of recruitment.bootstrap, unfished "
            f"recruitment is over {FAR_BEYOND} times the most seen, so the stock may grow without "
            "check. Consider recruitment.bootstrap.models=[hockey_stick]."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
