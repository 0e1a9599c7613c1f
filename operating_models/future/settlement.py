"""Where future recruits settle: their shares among areas and groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require, unknown
from mse_base.kernels.draws import Draws
from mse_base.lognormal import sigma_of
from operating_models.future.changes import Deviations
from operating_models.future.recruitment import RecruitmentSettings
from operating_models.stock import NEARLY_ONE, AgeStock, Structure


@dataclass(frozen=True, eq=False)
class Settlement:
    """`pool` is `(area, group, past year, member)`, and each future year takes one of its years.

    Each area's share is then multiplied by its own lognormal error, and all are scaled to add to 1.
    """

    pool: Floats
    errors: Deviations

    @classmethod
    def of(cls, stock: AgeStock, settings: RecruitmentSettings) -> Self:
        errors, own = Deviations.stationary(sigma_of(settings.share_cv)), stock.structure
        members = len(stock.members) or 1
        if stock.cycle.cells == len(stock.ages):
            return cls(np.ones((1, 1, 1, members)), errors)
        if own.recruit_shares is not None and settings.share_model is None:
            pool = own.recruit_shares[..., None, None].repeat(members, axis=-1)
        else:
            pool = _past_shares(stock, stock.rows(settings.period, "recruitment.period"))
        if settings.share_model != "resampled":
            pool = pool.mean(axis=2, keepdims=True)
        for axis, totals in _given_totals(own, settings.shares):
            pool = _rescaled(pool, axis, totals)
        return cls(pool, errors)

    @property
    def mean(self) -> Floats:
        """`(area and group, member)`."""
        return self.pool.mean(axis=2).reshape(-1, self.pool.shape[-1])

    def draw(self, draws: Draws, years: range) -> Iterator[Floats]:
        """Each year's shares, `(area and group, replicate)`."""
        areas, groups, past_years, count = self.pool.shape
        members = draws.distinct_members(count)
        if past_years == 1 and self.errors.absent:
            yield from [self.mean[:, members]] * len(years)
            return
        picks = np.zeros((len(years), 1), np.int64)
        if past_years > 1:
            picks = draws.choice("settlement", years, past_years)
        errors = [
            self.errors.with_mean_one(draws, "share of recruits", years, area)
            for area in range(0 if self.errors.absent else areas)
        ]
        for row, picked in enumerate(picks):
            shares = self.pool[:, :, picked, members]
            if errors:
                shares = shares * np.array([each[row] for each in errors])[:, None]
                shares /= sum(shares.reshape(areas * groups, -1))
            yield shares.reshape(areas * groups, -1)


def _past_shares(stock: AgeStock, rows: slice) -> Floats:
    """Of the years in which every member has recruits."""
    first = stock.cycle.first_ages
    recruits = stock.across(lambda member: member.starting_numbers[rows, first].T)
    recruits = recruits[:, recruits.any(axis=0).all(axis=-1)]
    require(recruits.size, "There are no recruits in recruitment.period.")
    return (recruits / recruits.sum(axis=0)).reshape(
        *stock.structure.shape[1:], *recruits.shape[1:]
    )


def _given_totals(structure: Structure, shares: Mapping[str, float]) -> list[tuple[int, Floats]]:
    """The axis and the shares of the areas, and of the groups, if any of them is named."""
    kinds = [structure.names("area"), structure.names("group")]
    for name in shares:
        require(
            name not in kinds[0] or name not in kinds[1],
            f'recruitment.shares names "{name}", which is both an area and a group. Rename one.',
        )
        if name not in kinds[0] + kinds[1]:
            known = [each for names in kinds if len(names) > 1 for each in names]
            raise unknown("area or group in recruitment.shares", name, known)
    found = []
    for axis, names in enumerate(kinds):
        if len(names) > 1 and shares.keys() & set(names):
            totals = np.array([shares.get(name, 0.0) for name in names])
            require(
                abs(totals.sum() - 1) < NEARLY_ONE,
                f"The recruitment.shares of {', '.join(names)} add up to {totals.sum():g}. They "
                "must add up to 1.",
            )
            found.append((axis, totals / totals.sum()))
    return found


def _rescaled(pool: Floats, axis: int, totals: Floats) -> Floats:
    """With these `totals` along one of the first two axes.

    Given for areas, an area keeps its own mix of groups, or if it had no recruits takes the
    stock's. Given for groups, they hold in every area, so that the areas keep their totals.
    """
    if axis:
        return pool.sum(axis=1, keepdims=True) * totals[:, None, None]
    own = pool.sum(axis=1, keepdims=True)
    mix = np.where(own > 0, pool / np.maximum(own, 1e-300), pool.sum(axis=0))
    return mix * totals[:, None, None, None]
