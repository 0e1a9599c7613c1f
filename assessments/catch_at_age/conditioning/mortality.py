"""A stock's history under another M, before any fitting: the same recruits, fished as hard."""

from dataclasses import replace

import numpy as np

from assessments.catch_at_age.conditioning.settings import RefitSettings
from mse_base.arrays import Floats
from operating_models.stock import AgeStock


def under_new_mortality(source: AgeStock, settings: RefitSettings) -> AgeStock:
    if not settings.changes_m:
        return source
    m = source.natural_mortality
    if settings.natural_mortality is not None:
        m = np.full(source.numbers.shape, settings.natural_mortality)
    stock = replace(source, natural_mortality=m * (settings.m_multiplier or 1.0))
    numbers, survival = source.starting_numbers.copy(), stock.seasonal_survival()
    left = source.through_years()[1]
    numbers[0] *= np.exp(_log_survivorship(stock) - _log_survivorship(source))
    for row in range(len(numbers) - 1):
        now = stock.cycle.through_year(numbers[row, :, None], survival[row, :, None])[1][:, 0]
        # Recruits have nothing left of the year before, and stay as they were.
        numbers[row + 1] *= np.divide(now, left[row], np.ones_like(now), where=left[row] > 0)
    return with_numbers(stock, numbers)


def with_numbers(stock: AgeStock, numbers: Floats) -> AgeStock:
    """`numbers` are `(year, cell)`."""
    by_cell = numbers.reshape(len(numbers), *stock.cycle.shape[1:])
    divided = None if stock.numbers_by_cell is None else by_cell
    return replace(stock, numbers=by_cell.sum(axis=(1, 2)), numbers_by_cell=divided)


def _log_survivorship(stock: AgeStock) -> Floats:
    """`(cell,)`, after many years like the first."""
    by_stage = -np.log(stock.seasonal_survival(least_spared=1e-100)[0])
    z = by_stage.reshape(stock.cycle.seasons, -1, len(stock.ages)).sum(axis=0)
    alive = z - z.cumsum(axis=1)
    if stock.plus_group:
        alive[:, -1] -= np.log(-np.expm1(-z[:, -1]))
    return alive.ravel()
