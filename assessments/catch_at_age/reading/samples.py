"""Samples of ages and lengths, read from their tables and grouped as the likelihood sees them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

from assessments.catch_at_age.equations.data import CompositionData
from assessments.catch_at_age.reading.config import CompositionConfig, Config, Kind
from mse_base.arrays import Bools, Floats, Ints
from mse_base.errors import InputError, require, unknown
from mse_base.reading import read_by_age, read_series
from mse_base.reading.in_memory import File, as_file
from mse_base.reading.shapes import warn_of_odd_heading
from mse_base.reading.words import find_name, length_of

MAX_LENGTH_BINS = 200


@dataclass(frozen=True, eq=False)
class Samples:
    """`proportions` is `(year, class)`, over all ages or lengths. `bins` are those after pooling.

    `fish` is the number sampled in each year, if that is known.
    """

    classes: tuple[float, ...]
    bins: Floats
    proportions: Floats
    fish: Floats | None
    data: CompositionData


@dataclass(frozen=True, eq=False)
class _Table:
    source: str
    classes: Floats | Ints
    values: Floats
    others: dict[str, Floats]

    def column(self, name: str, needed: Bools) -> Floats:
        found = find_name(name, self.others)
        if found is None:
            raise unknown(f"column of {self.source}", name, self.others)
        values = self.others[found]
        require(
            (values[needed] > 0).all(),
            f"{self.source}: {name} must be above 0 in every year that has a sample.",
        )
        return values


def read_samples(
    config: Config,
    folder: Path,
    name: str,
    kind: Kind,
    settings: CompositionConfig,
    misread: Floats | None = None,
) -> Samples:
    """`misread` is the ageing error, `(age read, true age)`."""
    path = as_file(settings.table, folder)
    beside = [key for key in (settings.sample_size, settings.fish_sampled) if isinstance(key, str)]
    table = (
        _by_age(config, path, name, beside) if kind == "age" else _by_length(config, path, beside)
    )
    proportions = _proportions(config, table, settings)
    fish = None
    if settings.fish_sampled:
        fish = table.column(settings.fish_sampled, ~np.isnan(proportions[:, 0]))
        proportions[fish < settings.fewest_fish] = np.nan
    require(
        fish is not None or not settings.fewest_fish,
        f"fewest_fish of {name} needs fish_sampled, the column that counts the fish.",
    )
    sampled = ~np.isnan(proportions[:, 0])
    require(sampled.any(), f"{table.source} has no sample of {name} to fit in these years.")
    bins, pooling = _pooling(table, settings.pool)
    data = CompositionData(
        proportions @ pooling,
        _sample_size(config, table, kind, settings, sampled),
        pooling if misread is None else misread.T @ pooling,
        settings.weight * config.weighting(kind).weight,
    )
    return Samples(tuple(table.classes.tolist()), bins, proportions, fish, data)


def length_at_age(mean: Floats, cv: float, edges: tuple[float, ...]) -> Floats:
    """`(year, age, bin)` from normal lengths. The first and last bins take the tails."""
    below = ndtr((np.array(edges[:-1]) / mean[:, :, None] - 1) / cv)
    return np.diff(below, prepend=0.0, append=1.0)


def _by_age(config: Config, path: File, name: str, beside: list[str]) -> _Table:
    table = read_by_age(path, name=name, gaps=True, beside=beside)
    years = np.array(config.year_range)
    require(table.years is not None, f'{table.source} needs a column headed "year".')
    values = table.over(years, np.array(config.age_range), complete=False)
    others = {
        key: replace(table, values=column).over(years, complete=False)
        for key, column in table.extra.items()
    }
    return _Table(table.source, table.ages, values, others)


def _by_length(config: Config, path: File, beside: list[str]) -> _Table:
    table, years = read_series(path, gaps=True), np.array(config.year_range)
    columns = {name: table.column(name, years=years) for name in table.columns}
    edges: dict[float, str] = {}
    for name in columns:
        if (edge := length_of(name)) is not None:
            require(edge not in edges, f"{table.source} has two columns for length {edge:g}.")
            edges[edge] = name
        elif re.match("x?[<>]?[0-9]", name) and not find_name(name, beside):
            raise InputError(
                f'{table.source}: "{name}" is not a length. Head each bin with its upper edge.'
            )
        else:
            warn_of_odd_heading(table.source, name, "a length", beside)
    require(
        2 <= len(edges) <= MAX_LENGTH_BINS,
        f"{table.source} needs 2 to {MAX_LENGTH_BINS} columns of lengths, each headed by its bin's "
        "upper edge.",
    )
    values = np.column_stack([columns.pop(edges[edge]) for edge in sorted(edges)])
    return _Table(table.source, np.array(sorted(edges)), values, columns)


def _proportions(config: Config, table: _Table, settings: CompositionConfig) -> Floats:
    """NaN in the years without a sample, which are those with no fish at all."""
    totals = np.nansum(table.values, axis=1)
    for year, total, row in zip(config.year_range, totals, table.values, strict=True):
        where = f"{table.source}, year {year}"
        require(total == 0 or not np.isnan(row).any(), f"{where}: a cell is empty. Write 0 there.")
        require(
            settings.rescale or total == 0 or abs(total - 1) < 0.05,
            f"{where}: the proportions sum to {total:g}. Mend them, or set rescale to true.",
        )
    return table.values / np.where(totals > 0, totals if settings.rescale else 1.0, np.nan)[:, None]


def _pooling(table: _Table, ends: tuple[float, float] | None) -> tuple[Any, Floats]:
    """The bins, and the matrix `(class, bin)` that makes the minus and plus groups."""
    first, last = ends or table.classes[[0, -1]]
    require(
        first < last and first in table.classes and last in table.classes,
        f"pool must be a lower and a higher column of {table.source}, not [{first:g},{last:g}].",
    )
    pooled = np.clip(table.classes, first, last).astype(table.classes.dtype)
    bins = np.unique(pooled)
    return bins, (pooled[:, None] == bins).astype(float)


def _sample_size(
    config: Config, table: _Table, kind: Kind, settings: CompositionConfig, sampled: Bools
) -> Floats:
    size = settings.sample_size
    if config.likelihood(kind, settings) != "multinomial":
        require(
            size is None,
            f"The sample_size for {table.source} applies only to the multinomial. Set it to null.",
        )
        return np.full(len(sampled), np.nan)
    require(
        size is not None,
        f"The multinomial needs a sample_size for {table.source}: a number or a column's name.",
    )
    return table.column(size, sampled) if isinstance(size, str) else np.full(len(sampled), size)
