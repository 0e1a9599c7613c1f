"""Predators among their prey: what they find of it each year, and the share of M that they cause.

    M' = M (1 + sum_p share_p (P_p / reference_p * response_p(A_p / usual A_p) - 1))

for predators p of size P. So their part is taken out of the stock's own M before it is put back.
A predator's food is A = sum_c q_c weight_c N_c (1 - exp(-M'_c)) / M'_c, with q_c the M that it
usually causes in cell c. Fishing and movement within the year are left out of A, in the past as in
the future, so that M is known before the advice is given.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from operating_models.dynamics.kernel.census import sum_over_cells
from operating_models.future.predators import Link, Predator, PredatorSettings, PredatorState
from operating_models.future.season_of_biology import SeasonOfBiology
from operating_models.stock import AgeStock, Period

PREDATOR = "predator_"
_SETTLED, _MOST_PASSES = 1e-10, 2000


@dataclass(frozen=True, eq=False)
class Hunter:
    """A predator on a stock.

    Each link has the `cells` `(cell, 1)` that drive it and its `usual` driver `(member,)`. `share`
    `(cell, 1)` is of M, `suitability` `(season, cell, member)` is q, and `usual_food` is A.
    """

    predator: Predator
    cells: dict[str, Floats]
    usual: dict[str, Floats]
    share: Floats
    suitability: Floats
    usual_food: Floats

    @classmethod
    def of(cls, stock: AgeStock, name: str, given: PredatorSettings, period: Period | None) -> Self:
        key, cycle, links = f"predators.{name}", stock.cycle, given.links.given()
        require(
            re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII),
            f'"{name}" cannot name a predator. Use letters, digits and underscores.',
        )
        require(given.areas != (), f"{key}.areas lists no area.")
        rows = stock.rows(given.period or period, f"{key}.period")
        cells = {
            what: _cells_of(stock, link, given.areas, f"{key}.links.{what}.ages")
            for what, link in links.items()
        }
        usual = {what: _usual_driver(stock, rows, links[what], cells[what]) for what in links}
        by_age = np.array(given.predation.share if given.predation else 0.0)
        require(
            by_age.shape in ((), stock.ages.shape),
            f"{key}.predation.share needs one value, or one for each of {len(stock.ages)} ages.",
        )
        require(by_age.any() or not given.predation, f"{key}.predation.share is 0 at every age.")
        share = cycle.by_cell(by_age, given.areas)[:, None]
        m = stock.across(lambda member: member.seasonal_m[rows].mean(axis=0))
        suitability = share * m.reshape(cycle.seasons, cycle.cells, -1)
        food = stock.across(lambda member: _usual_food(member, rows, share[:, 0]))
        require(
            all(each.min() > 0 for each in [*usual.values(), *[food] * bool(given.predation)]),
            f"{key} had no prey in its period. Check its ages and areas.",
        )
        return cls(Predator.of(given, key), cells, usual, share, suitability, food)

    def prey(self, numbers: Floats, weight: Floats, members: Ints) -> dict[str, Floats]:
        """Each link's x, `(procedure, replicate)`."""
        return {
            what: _driver(link, numbers, weight, self.cells[what]) / self.usual[what][members]
            for what, link in self.predator.settings.links.given().items()
        }


@dataclass(frozen=True, eq=False)
class FoodWeb:
    """The predators of a stock, by the names of their columns. Most stocks have none."""

    hunters: dict[str, Hunter]

    @classmethod
    def of(
        cls, stock: AgeStock, given: Mapping[str, PredatorSettings | None], period: Period | None
    ) -> Self:
        """`period` is that of the predators which state none."""
        hunters = {PREDATOR + k: Hunter.of(stock, k, it, period) for k, it in given.items() if it}
        total = np.max(sum(each.share for each in hunters.values()))
        require(
            total < 1,
            f"The predators' shares of M add up to {total:g} at some age. They must be below 1.",
        )
        return cls(hunters)

    def parameters(self) -> dict[str, Any]:
        """By config key, those that need not be given."""
        return {
            name.removeprefix(PREDATOR): {
                "start": each.predator.start,
                "target": each.predator.target,
                "links": {what: {"reference": usual} for what, usual in each.usual.items()},
            }
            for name, each in self.hunters.items()
        }

    def first_states(self, shape: tuple[int, ...]) -> list[PredatorState]:
        return [each.predator.first_state(shape) for each in self.hunters.values()]

    def columns(self, states: Sequence[PredatorState]) -> dict[str, Floats]:
        """Each predator's size over its target."""
        pairs = zip(self.hunters.items(), states, strict=True)
        return {name: state.size / each.predator.target for (name, each), state in pairs}

    def a_year_on(
        self, states: Sequence[PredatorState], numbers: Floats, weight: Floats, members: Ints
    ) -> list[PredatorState]:
        """From the prey's `numbers` and `weight` at the start of the year."""
        return [
            each.predator.a_year_on(state, each.prey(numbers, weight, members))
            for each, state in zip(self.hunters.values(), states, strict=True)
        ]

    def mortality_factor(
        self,
        states: Sequence[PredatorState],
        numbers: Floats,
        biology: Sequence[SeasonOfBiology],
        members: Ints,
    ) -> Floats | None:
        """M' / M `(procedure, cell, replicate)`, or None if no predator eats."""
        eaters = [
            (each, eating, state.size / (eating.reference or each.predator.start))
            for each, state in zip(self.hunters.values(), states, strict=True)
            if (eating := each.predator.settings.predation)
        ]
        if not eaters:
            return None
        factor = 1.0 + sum(each.share * (size[:, None] - 1) for each, _, size in eaters)
        # Those of types 2 and 3 respond to their food, which in turn depends on what is eaten.
        responding = [
            (each, eating, size, _per_fish(each, biology, members) / each.usual_food[members])
            for each, eating, size in eaters
            if eating.type > 1
        ]
        m = sum(season.natural_mortality for season in biology)
        die_off = sum(season.die_off * season.years[:, None] for season in biology)
        proportional = factor = np.asarray(factor)
        moving = np.ones_like(numbers[:, :1], bool)
        for _ in range(_MOST_PASSES if responding else 0):
            alive, new = numbers * _mean_alive((m - die_off) * factor + die_off), proportional
            for each, eating, size, per_fish in responding:
                response = eating.response(sum_over_cells(alive, per_fish))
                new = new + each.share * (size * (response - 1))[:, None]
            still = (np.abs(new - factor) > _SETTLED * factor).any(axis=1, keepdims=True)
            # Each replicate stops by itself, so that it does not depend on its neighbours.
            factor, moving = np.where(moving, new, factor), moving & still
            if not moving.any():
                break
        require(
            not (responding and moving.any()),
            "The mortality that the predators cause was not found, as they could eat almost all "
            "of the stock. Lower their predation.saturation.",
        )
        return factor


def _per_fish(hunter: Hunter, biology: Sequence[SeasonOfBiology], members: Ints) -> Floats:
    """q * weight over the year, `(cell, replicate)`."""
    seasons = zip(hunter.suitability, biology, strict=True)
    return np.ascontiguousarray(sum(q[:, members] * season.weight for q, season in seasons))


def _mean_alive(m: Floats) -> Floats:
    return -np.expm1(-m) / m


def _driver(link: Link, numbers: Floats, weight: Floats, cells: Floats) -> Floats:
    """`numbers` are `(procedure, cell, replicate)`."""
    if link.driver == "numbers":
        return sum_over_cells(numbers, cells)
    biomass = sum_over_cells(numbers, np.ascontiguousarray(cells * weight))
    if link.driver == "biomass":
        return biomass
    return biomass / np.maximum(sum_over_cells(numbers, cells), 1e-300)


def _cells_of(stock: AgeStock, link: Link, areas: Sequence[str] | None, key: str) -> Floats:
    """As in the stock's biomass, recruits that are yet to settle do not count."""
    youngest, oldest = int(stock.ages[0]), int(stock.ages[-1])
    first, last = link.ages or (None, None)
    first, last = youngest if first is None else first, oldest if last is None else last
    require(
        youngest <= first <= last <= oldest,
        f"{key} is {first}-{last}, but the ages of {stock.name} are {youngest}-{oldest}.",
    )
    chosen = stock.cycle.by_cell((stock.ages >= first) & (stock.ages <= last), areas)
    return (1.0 * chosen * stock.cycle.settled[stock.cycle.season(0)]).reshape(-1, 1)


def _usual_driver(stock: AgeStock, rows: slice, link: Link, cells: Floats) -> Floats:
    def mean(member: AgeStock) -> float:
        numbers = np.ascontiguousarray(member.starting_numbers[rows].T[None], dtype=float)
        weight = member.cycle.by_stage(member.weight[rows])[:, member.cycle.season(0)]
        return float(_driver(link, numbers, weight.T, cells).mean())

    return stock.across(lambda member: link.reference or mean(member))


def _usual_food(stock: AgeStock, rows: slice, share: Floats) -> float:
    shape = (-1, stock.cycle.seasons, stock.cycle.cells)
    m = stock.seasonal_m[rows].reshape(shape)
    weight = stock.cycle.by_stage(stock.weight[rows]).reshape(shape)
    alive = stock.starting_numbers[rows] * _mean_alive(m.sum(axis=1))
    return float((share * m.mean(axis=0) * weight * alive[:, None]).sum(axis=(1, 2)).mean())
