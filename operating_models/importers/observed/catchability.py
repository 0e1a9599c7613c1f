"""How a survey's catchability changed in the source, so that a refit can allow for it."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from operating_models.stock import AgeStock, Survey

_NOTABLE = 0.05


def with_catchability(stock: AgeStock, survey: Survey, fitted: Floats) -> Survey:
    """`fitted` is the source's prediction of the index, by year, with NaN where it has none.

    Over the fish that the stock's survey sees, that shows any block or trend in catchability, and
    the effect of a selectivity that was once different.
    """
    assert survey.selectivity is not None
    selected = stock.cycle.by_cell(survey.selectivity, survey.areas)
    seen = stock.abundance(selected, survey.timing, survey.measure)
    known = (survey.index > 0) & (fitted > 0) & np.isfinite(fitted) & (seen > 0)
    ratios = np.divide(fitted, seen, np.full(len(seen), np.nan), where=known)
    if not known.any() or np.ptp(np.log(ratios[known])) <= _NOTABLE:
        return survey
    return replace(survey, relative_catchability=ratios / ratios[known][-1])
