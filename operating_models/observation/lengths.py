"""Length at age, for surveys that select or measure fish by length."""

import math
from statistics import NormalDist

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from operating_models.observation.survey_settings import LengthSelectivity
from operating_models.stock import AgeStock, Growth

# Lengths at evenly spaced quantiles stand for the fish of an age.
_SCORES = np.array([NormalDist().inv_cdf((rank + 0.5) / 2000) for rank in range(2000)])


def growth_of(stock: AgeStock, key: str) -> Growth:
    if stock.growth is None:
        raise InputError(f"{key} needs lengths at age, and the stock {stock.name} has no growth.")
    return stock.growth


def selected_at_age(stock: AgeStock, selectivity: LengthSelectivity, key: str) -> Floats:
    """The mean selectivity of the fish of each age, or of each group and age."""
    lengths = _lengths(growth_of(stock, f"{key}.length_selectivity"))
    require(selectivity.l95 > selectivity.l50, f"{key}.length_selectivity.l95 must be above l50.")
    return _selected(lengths, selectivity).mean(axis=-1)


def length_key(growth: Growth, bins: Floats, selectivity: LengthSelectivity | None) -> Floats:
    """`(bin, length given)`: where the fish of each mean length fall. The end bins are open."""
    lengths = _lengths(growth).reshape(-1, len(_SCORES))
    places = np.maximum(np.searchsorted(bins, lengths, side="right") - 1, 0)
    weights = np.ones_like(lengths) if selectivity is None else _selected(lengths, selectivity)
    counts = [np.bincount(*age, minlength=len(bins)) for age in zip(places, weights, strict=True)]
    return np.transpose(counts) / np.maximum(weights.sum(axis=1), 1e-300)


def _lengths(growth: Growth) -> Floats:
    return growth.length[..., None] * (1.0 + growth.cv * _SCORES)


def _selected(lengths: Floats, selectivity: LengthSelectivity) -> Floats:
    logit = math.log(19) * (lengths - selectivity.l50) / (selectivity.l95 - selectivity.l50)
    return 0.5 + 0.5 * np.tanh(logit / 2)
