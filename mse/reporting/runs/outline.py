"""A run in outline: all that its plots show of the trajectories, small whatever the run's size."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.config.scoring_settings import Scoring
from mse.reporting.runs.quantiles import quantiles_of
from mse.reporting.runs.yearly import MOST_LIMITS, SAMPLED, Quantity, Yearly, yearly_for
from mse.scoring.planning.plan import limit_name
from mse.scoring.reading import reading_workers, summed, usable_parts
from mse.scoring.roc import Curve, curves_of
from mse.scoring.study_scores import reference_sets
from mse.store.stored import StoredResults, StoredScenario
from mse_base.arrays import Floats
from mse_base.settings import build
from mse_base.workers import in_order

SHARES = 0.025, 0.25, 0.5, 0.75, 0.975
SINGLE_FUTURES = 3


class Spread(NamedTuple):
    """`quantiles` is `(SHARES, year)`, and `futures` is `(year, replicate)` for a few replicates.

    `final` has more of them in the last year. In a reference set, each scenario counts by its
    weight in all three.
    """

    quantiles: Floats
    futures: Floats
    final: Floats

    @property
    def median(self) -> Floats:
        return self.quantiles[SHARES.index(0.5)]


@dataclass(frozen=True, eq=False)
class Outline:
    """Arrays, by their kind, a scenario or reference set, a procedure, and what they are of."""

    arrays: dict[tuple[str, ...], Floats] = field(default_factory=dict)

    def spread(self, scenario: str, label: str, quantity: Quantity) -> Spread:
        return Spread(*(self.arrays[kind, scenario, label, *quantity] for kind in Spread._fields))

    def quadrant_shares(self, scenario: str, label: str, limit: str) -> Floats | None:
        """`(quadrant, year)`."""
        return self.arrays.get(("quadrants", scenario, label, limit))

    def totals(self, scenario: str, label: str, column: str) -> Floats | None:
        """By year, the sum of a column's values and their number, over the number of replicates."""
        return self.arrays.get(("totals", scenario, label, column))

    def curve(self, *of: str) -> Curve | None:
        """Of a scenario, procedure, limit and period."""
        known = ("p1", *of) in self.arrays
        return Curve(*(self.arrays[kind, *of] for kind in Curve._fields)) if known else None


def outline_of(
    results: StoredResults, partial: bool, workers: int, known: Mapping[tuple[str, str], Yearly]
) -> Outline:
    """By the limits and periods in each scenario's scoring. What is not `known` is read."""
    parts = usable_parts(results, partial)
    scenarios = [each for each in results.scenarios if each.name in parts]
    sets = {
        name: members
        for name, members in reference_sets(results.scenarios).items()
        if len(members) > 1
        and all(s.name in parts and s.years == members[0].years for s in members)
    }

    def read(task: tuple[StoredScenario, str]) -> Yearly:
        scenario, label = task
        scoring = build(Scoring, scenario.scoring)
        limits, f_limit = list(map(limit_name, scoring.limits)), limit_name(scoring.f_limit)
        blank = yearly_for(results, scenario, limits[:MOST_LIMITS], f_limit)
        return summed(results, parts[scenario.name], label, blank)

    unread = [(s, k) for k in results.procedures for s in scenarios if (s.name, k) not in known]
    outline = Outline()
    with contextlib.closing(in_order(read, unread, reading_workers(results, workers))) as done:
        for label in results.procedures:
            sums = {s.name: known.get((s.name, label)) or next(done) for s in scenarios}
            views = {name: [(each, 1.0)] for name, each in sums.items()}
            views |= {name: [(sums[s.name], s.weight) for s in own] for name, own in sets.items()}
            for name, members in views.items():
                for kind, of, array in _arrays(members):
                    outline.arrays[kind, name, label, *of] = array
    for of, (curve, *_) in curves_of(results, partial=partial, workers=workers, errors=False):
        if np.isfinite(curve.p1 + curve.p4).all():
            outline.arrays.update({(kind, *of): each for kind, each in curve._asdict().items()})
    return outline


def _arrays(members: Sequence[tuple[Yearly, float]]) -> Iterator[tuple[str, Sequence[str], Floats]]:
    """Of what all these scenarios have, each counting by its weight."""
    sums = [each for each, _ in members]
    weights = np.array([weight for _, weight in members]) / sum(weight for _, weight in members)
    for quantity in sums[0].counts:
        if all(quantity in each.counts for each in sums):
            for kind, array in _spread(sums, weights, quantity)._asdict().items():
                yield kind, quantity, array
    for limit in sums[0].quadrants:
        if all(limit in each.quadrants for each in sums):
            counts = np.array([each.quadrants[limit] for each in sums])
            judged = counts.sum(axis=1, keepdims=True)
            counted = weights[:, None, None] * (judged > 0)
            shares = (counted * counts / np.maximum(judged, 1)).sum(axis=0)
            yield "quadrants", [limit], shares / np.where(judged.any(0), counted.sum(0), np.nan)
    for column in sums[0].totals:
        means = [each.totals[column] / each.replicates for each in sums]
        yield "totals", [column], np.average(means, axis=0, weights=weights)


def _spread(sums: Sequence[Yearly], weights: Floats, quantity: Quantity) -> Spread:
    pairs = zip(sums, weights, strict=True)
    quantiles = quantiles_of([(s.counts[quantity], w / s.replicates) for s, w in pairs], SHARES)
    # Each scenario's places in the sample. By the golden ratio, the first few are mixed too.
    spots = (0.3 + np.arange(SAMPLED) * (np.sqrt(5) - 1) / 2) % 1
    owners = np.searchsorted(np.cumsum(weights), spots)
    places = [np.flatnonzero(owners == i) for i in range(len(sums))]
    taken = [s.first[quantity][:, : len(own)] for s, own in zip(sums, places, strict=True)]
    places = [own[: each.shape[1]] for own, each in zip(places, taken, strict=True)]
    sample = np.hstack(taken)[:, np.argsort(np.hstack(places))]
    return Spread(quantiles, sample[:, :SINGLE_FUTURES].copy(), sample[-1].copy())
