"""Real samples of lengths and ages, as the series that a procedure reads."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputWarning, require, unknown
from mse_base.reading import read_by_age
from mse_base.reading.frames import Table, as_table
from mse_base.reading.in_memory import File
from mse_base.reading.lengths import MAX_CLASSES, SAMPLE_SIZE, ByLength, read_by_length
from mse_base.reading.shapes import check_ages
from mse_base.reading.words import find_name
from operating_models.observation.compositions import Sampling
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock
from operating_models.stock.samples import age_pooling
from procedures.observations import CATCH_LENGTHS, Source

# One file, for the whole catch; or a file for each fleet or survey.
Files: TypeAlias = "Table | Mapping[str, Table] | None"


@dataclass(frozen=True, eq=False)
class Sampled:
    """A source's samples by year, and the `blank` of a year without. They come in `beside` the
    catch or an index."""

    by_year: dict[int, Floats]
    blank: Floats
    beside: Source = ("catch", "")

    def over(self, years: range) -> Floats:
        rows = [self.by_year.get(year, self.blank) for year in years]
        return np.reshape(rows, (len(years), *self.blank.shape))


@dataclass(frozen=True, eq=False)
class RealSamples:
    """`classes` are those of the catch's lengths."""

    sources: dict[Source, Sampled] = field(default_factory=dict)
    classes: Floats | None = None

    @classmethod
    def read(cls, lengths: Files, ages: Files, fitted: Scenario | None) -> Self:
        """For a model that is `fitted` to compositions, that scenario's carry on with the
        files'."""
        tables = {name: read_by_length(path) for name, path in _named(lengths, "lengths").items()}
        sources = _compositions(fitted, tables, _named(ages, "ages")) if fitted else {}
        tables = {name: each for name, each in tables.items() if ("lengths", name) not in sources}
        if not tables:
            return cls(sources)
        classes = _without_gaps(np.unique(np.concatenate([t.lengths for t in tables.values()])))
        for name, table in tables.items():
            values = np.zeros((len(table.years), len(classes)))
            values[:, np.searchsorted(classes, table.lengths)] = table.values
            require(values.any(), f"{table.source} has no fish in it.")
            blank = np.full(len(classes), np.nan)
            sources[CATCH_LENGTHS, name] = Sampled(_by_year(table.years, values), blank)
        return cls(sources, classes)

    def named(self, kind: str) -> list[str]:
        return [name for each, name in self.sources if each == kind]


def _named(files: Files, kind: str) -> dict[str, File]:
    given = files if isinstance(files, Mapping) else {} if files is None else {"": files}
    return {name: as_table(each, f"{kind}.{name}".rstrip(".")) for name, each in given.items()}


def _by_year(years: Ints, values: Floats) -> dict[int, Floats]:
    """Of the years that have any fish."""
    return {int(year): row for year, row in zip(years, values, strict=True) if np.nansum(row) > 0}


def _without_gaps(classes: Floats) -> Floats:
    """A table may leave out the classes in which no fish fell."""
    step = np.diff(classes).min()
    places = (classes - classes[0]) / step
    if places[-1] >= MAX_CLASSES or not np.allclose(places, places.round(), 0, 1e-6):
        return classes
    every = classes[0] + step * np.arange(round(places[-1]) + 1)
    every[places.round().astype(int)] = classes
    return every


def _compositions(
    scenario: Scenario, lengths: Mapping[str, ByLength], ages: Mapping[str, File]
) -> dict[Source, Sampled]:
    stock = scenario.stock
    require(isinstance(stock, AgeStock), f"{stock.name} is a biomass model, without ages.")
    assert isinstance(stock, AgeStock)
    sampled: dict[Source, Sampling] = {
        (each.kind, each.source): each for each in scenario.samplings
    }
    of_surveys = [name for kind, name in sampled if kind == "lengths"]
    new: dict[Source, tuple[str, Ints, Floats, Floats]] = {}
    for name, table in lengths.items():
        if name in of_surveys:
            bins = sampled["lengths", name].bins
            assert bins is not None
            require(
                len(bins) == len(table.lengths) and np.allclose(bins, table.lengths, 1e-3),
                f"{table.source} must have the lower edges of the bins that were tested: "
                f"{', '.join(f'{each:g}' for each in bins)}.",
            )
            new["lengths", name] = table.source, table.years, table.values, table.sample_size
    aged = [name for kind, name in sampled if kind == "ages"]
    aged += [name for name in stock.fleet_names if name not in aged]
    for name, path in ages.items():
        require(name or len(aged) == 1, f"Say whose ages they are, as --ages {aged[0]}=FILE.")
        if not (found := find_name(name, aged) if name else aged[0]):
            raise unknown("fleet, or survey with ages", name, aged)
        new["ages", found] = _read_ages(path, found, stock.ages)
    sources = {}
    for kind, name in {**sampled, **new}:
        shares, sizes = _carried_on(stock, sampled.get((kind, name)), new.get((kind, name)))
        sources[kind, name], sources[f"{kind} sampled", name] = shares, sizes
    return sources


def _read_ages(path: File, name: str, ages: Ints) -> tuple[str, Ints, Floats, Floats]:
    table = read_by_age(path, name=name, gaps=True, beside=[SAMPLE_SIZE])
    require(table.years is not None, f'{table.source} needs a column headed "year".')
    assert table.years is not None
    check_ages(table.source, table.ages, ages)
    for year, row in _by_year(table.years, table.values).items():
        require(not np.isnan(row).any(), f"{table.source}, {year}: a cell is empty. Write 0 there.")
    size = find_name(SAMPLE_SIZE, table.extra)
    sizes = table.extra[size] if size else np.full(len(table.years), np.nan)
    require(not (sizes < 0).any(), f"{table.source} has a negative {SAMPLE_SIZE}.")
    return table.source, table.years, table.values, sizes


def _carried_on(
    stock: AgeStock, sampling: Sampling | None, new: tuple[str, Ints, Floats, Floats] | None
) -> tuple[Sampled, Sampled]:
    """Proportions and sample sizes: the stock's past ones, and over them the `new`."""
    shares: dict[int, Floats] = {}
    sizes: dict[int, Floats] = {}
    if sampling:
        shares = _by_year(stock.years, sampling.past.proportions)
        sizes = _by_year(stock.years, sampling.past.sample_size)
    if new:
        source, years, values, given = new
        rows, usual = _by_year(years, values), sampling.size if sampling else 0
        if unsized := [year for year in rows if np.isnan(given[year - years[0]])]:
            lack = f"{source} has no {SAMPLE_SIZE} for {unsized[0]}"
            require(usual, f"{lack}. Add that column, with each year's effective number of fish.")
            warnings.warn(f"{lack}, so it is taken to be {usual}.", InputWarning, stacklevel=2)
        if sampling and sampling.kind == "ages" and sampling.past.bins is not None:
            pooling = age_pooling(stock.ages, sampling.past.bins)
            rows = {year: pooling @ row for year, row in rows.items()}
        shares |= {year: row / row.sum() for year, row in rows.items()}
        sizes |= {year: np.nan_to_num(given[year - years[0]], nan=usual) for year in rows}
    bins = len(sampling.key) if sampling else len(stock.ages)
    beside = ("index", sampling.source) if sampling and not sampling.of_fleet else ("catch", "")
    return Sampled(shares, np.full(bins, np.nan), beside), Sampled(sizes, np.zeros(()), beside)
