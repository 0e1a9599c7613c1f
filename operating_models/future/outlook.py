"""A stock as a scenario projects it, where that takes more members or another selectivity."""

import math
from dataclasses import replace

from mse_base.errors import require
from operating_models.future.biology import BiologySettings
from operating_models.future.recruitment import RecruitmentSettings
from operating_models.stock import AgeStock, AnyStock
from operating_models.stock.common import MAX_MEMBERS


def as_projected(
    stock: AnyStock, biology: BiologySettings, recruitment: RecruitmentSettings
) -> AnyStock:
    if not isinstance(stock, AgeStock):
        return stock
    if biology.selectivity_model:
        stock = _with_mean_selectivity(stock, biology.selectivity_rows(stock))
    if recruitment.bootstrap:
        # Whole copies of an ensemble, so that a replicate has the member that it would without.
        members = stock.members or (stock,)
        copies = math.ceil(recruitment.bootstrap.curves / len(members))
        stock = replace(stock, members=members * min(copies, MAX_MEMBERS // len(members)))
    return stock


def _with_mean_selectivity(stock: AgeStock, rows: slice) -> AgeStock:
    for fleet in stock.fleets:
        selects = stock.cycle.by_stage(fleet.selectivity[rows], fleet.areas).any(axis=1)
        require(
            selects.all(),
            f"The fleet {fleet.name} selects no fish in {stock.years[rows][selects.argmin()]}. "
            "Choose another biology.selectivity_period.",
        )
    return replace(
        stock,
        fleets=tuple(
            replace(fleet, future_selectivity=fleet.selectivity[rows].mean(axis=0))
            for fleet in stock.fleets
        ),
        members=tuple(_with_mean_selectivity(member, rows) for member in stock.members),
    )
