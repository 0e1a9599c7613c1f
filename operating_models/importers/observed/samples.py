"""An assessment's samples of ages and lengths, given to the stock's fleets and surveys.

An importer lists what its source has as `Samples`, and calls `with_samples` once the stock has its
surveys.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from operating_models.stock import AgeFleet, AgeStock, Composition, Growth, Survey
from operating_models.stock.samples import age_key, effective_size, length_key_of, sampled_fish


@dataclass(frozen=True, eq=False)
class Samples:
    """Numbers or proportions `(row, bin)` of the fish that a fleet landed, or a survey saw.

    `bins` are first ages or lower edges, and the end bins are open unless the samples are `closed`,
    as where the other ages are simply not caught. Each row has one of the `years`; the rows of a
    year are averaged by their `sizes`. Without those, the size is what the scatter about the
    source's fit implies. A name that is both a fleet's and a survey's means the fleet.
    """

    source: str
    years: Floats | Ints
    bins: Floats | Ints
    values: Floats
    sizes: Floats | None = None
    kind: Literal["age", "length"] = "age"
    closed: bool = False
    dirichlet_theta: float | None = None
    growth: Growth | None = None
    plus_group: bool = True


def with_samples(stock: AgeStock, samples: Iterable[Samples], notes: list[str]) -> AgeStock:
    fleets: dict[str, Any] = {each.name: each for each in stock.fleets}
    surveys: dict[str, Any] = {each.name: each for each in stock.surveys}
    left_out, inferred = [], []
    for each in samples:
        parts = fleets if each.source in fleets else surveys
        if each.source not in parts or (each.kind == "length" and not stock.growth):
            left_out.append(f"the {each.kind}s of {each.source}")
        elif observed := _composition(stock, parts[each.source], each):
            change = {f"{each.kind}_composition": observed}
            parts[each.source] = replace(parts[each.source], **change)
            if each.sizes is None:
                inferred.append(f"{np.nanmax(observed.sample_size):.0f} for {each.source}")
    both = [*fleets.values(), *surveys.values()]
    kept = {k: [p.name for p in both if getattr(p, f"{k}_composition")] for k in ("age", "length")}
    if said := [f"{kind}s of {', '.join(names)}" for kind, names in kept.items() if names]:
        notes.append(f"The history has the sampled {' and the '.join(said)}.")
    if inferred:
        notes.append(
            "No sample sizes are stated, so each is what the scatter about the assessment's fit "
            f"implies: {', '.join(inferred)}."
        )
    if left_out:
        notes.append(
            f"Samples are left out where the stock has no such landings, index or growth: "
            f"{', '.join(left_out)}."
        )
    return replace(stock, fleets=tuple(fleets.values()), surveys=tuple(surveys.values()))


def with_catch_at_age(stock: AgeStock, landed: Floats, notes: list[str]) -> AgeStock:
    """For a stock of one fleet, whose numbers `landed` `(year, age)` may have NaN years."""
    whole = np.where(np.isnan(landed).any(axis=1, keepdims=True), 0.0, landed)
    return with_samples(
        stock, [Samples(stock.fleets[0].name, stock.years, stock.ages, whole)], notes
    )


def with_index_at_age(
    stock: AgeStock,
    survey: Survey,
    ages: Ints,
    numbers: Floats,
    notes: list[str],
    closed: bool = True,
) -> Survey:
    """A survey that selects only these `ages`, with its `numbers` `(year, age)` as samples."""
    whole = np.where((numbers >= 0).all(axis=1, keepdims=True), numbers, 0.0)
    given = Samples(survey.name, stock.years, ages, whole, closed=closed)
    if observed := _composition(stock, survey, given):
        size = np.nanmax(observed.sample_size)
        notes.append(
            f"The ages of {survey.name} are kept, as samples worth {size:.0f} fish a year."
        )
    return replace(survey, age_composition=observed)


def _composition(stock: AgeStock, part: AgeFleet | Survey, given: Samples) -> Composition | None:
    values, bins = np.nan_to_num(given.values, posinf=0.0).clip(0), np.asarray(given.bins, float)
    sizes = np.ones(len(values)) if given.sizes is None else given.sizes
    require(
        values.shape == (len(given.years), len(bins)) == (len(sizes), len(bins))
        and np.isfinite(bins).all()
        and (np.diff(bins) > 0).all(),
        f"the {given.kind}s of {given.source} are not a table of years by rising bins.",
    )
    fish = sampled_fish(stock, part)
    used = np.isin(given.years, stock.years[fish.any(axis=(1, 2))]) & values.any(axis=1)
    used &= np.isfinite(sizes) & (sizes > 0)
    if given.kind == "age":
        firsts = np.clip(np.ceil(bins), stock.ages[0], stock.ages[-1])
        values, bins = values @ (firsts[:, None] == stock.ages), np.unique(firsts)
    if not used.any() or len(bins) < 2:
        return None
    rows = stock.years[:, None] == given.years[used]
    total = rows @ sizes[used]
    counts = rows @ (values[used] * (sizes[used] / values[used].sum(axis=1))[:, None])
    total = np.where(total > 0, total, np.nan)
    whole = given.kind == "age" and (given.closed or len(bins) == len(stock.ages))
    observed = Composition(
        counts / total[:, None],
        total,
        None if whole else bins,
        given.dirichlet_theta,
        given.growth,
        given.plus_group,
    )
    if given.sizes is not None:
        return observed
    if given.kind == "age":
        expected = fish.sum(axis=1) @ age_key(stock, observed).T
    else:
        expected = fish.reshape(len(fish), -1) @ length_key_of(stock, part, observed).T
    size = round(effective_size(observed.proportions, expected))
    return replace(observed, sample_size=np.where(total > 0, size, np.nan))
