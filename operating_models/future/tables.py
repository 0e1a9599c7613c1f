"""Settings that are tables by year, by age, or by both.

A file is read where it is named, by the study or the stock, and from then on the settings hold its
text. So the content is part of a run's identity, and goes wherever the scenario does.
"""

import functools
import itertools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning, require
from mse_base.reading import carried
from mse_base.reading.frames import is_frame
from mse_base.reading.grid import read_grid
from mse_base.reading.in_memory import File, InMemory
from mse_base.reading.records import Records, melt
from mse_base.reading.shapes import by_age, check_ages, check_range, pick
from operating_models.stock import SIMPLE, AgeStock, AnyStock

Keys = tuple[str, ...]
_PARTS = ("recruitment", "biology", "catch", "implementation", "survey", "reference_points")
_WITH_KNOWN = ("biology", "reference_points")
_CHANGES = {"shift", "poor_years", "change"}
_CHANGES |= {f"{each}_change" for each in ("mortality", "weight", "movement", "msy")}
_BY_FLEET = ("catch_weight", "selectivity")
_DIVISIONS = ("season", "area", "group")


def with_each_table(settings: Any, new: Callable[[Any, Keys], Any], keys: Keys = ()) -> Any:
    """Nested `settings`, with `new(table, its keys)` in the place of each table.

    A table that stands for a whole change, or for every fleet, is first put under its full key.
    """
    if settings is None or (keys and keys[0] not in _PARTS):
        return settings
    *_, above, last = ("", "", *keys)
    of_fleets = above == "known" and last in _BY_FLEET
    if _could_be_table(settings) and not (of_fleets and isinstance(settings, Mapping)):
        if of_fleets:
            return {"all": new(settings, (*keys, "all"))}
        known = "known" in keys[1:-1] and keys[0] in _WITH_KNOWN
        if known or last == "table" or keys == ("implementation", "creep"):
            return new(settings, keys)
        if last in _CHANGES or above == "selectivity_change":
            return {"table": new(settings, (*keys, "table"))}
    if not isinstance(settings, Mapping):
        return settings
    return {key: with_each_table(each, new, (*keys, str(key))) for key, each in settings.items()}


def _could_be_table(value: Any) -> bool:
    if isinstance(value, Mapping):
        return bool(value) and all(str(key).isdigit() for key in value)
    return isinstance(value, str | os.PathLike | list) or is_frame(value)


def tables_in(settings: Mapping[str, Any]) -> dict[Keys, Any]:
    found: dict[Keys, Any] = {}
    with_each_table(settings, lambda table, keys: found.setdefault(keys, table))
    return found


def with_tables_read(
    settings: Mapping[str, Any], locate: Callable[[str], tuple[File, str | None]]
) -> dict[str, Any]:
    """With each table as its text. `locate` finds a name's file, and its sheet if it has one."""

    def text(table: Any, keys: Keys) -> str:
        key = ".".join(keys)
        try:
            if carried.is_file_name(table):
                table = carried.text_of_file(*locate(str(table)))
        except (InputError, OSError, RuntimeError) as error:
            raise InputError(f"{key}: {error}") from None
        return carried.as_text(table, key)

    return dict(with_each_table(settings, text))


@dataclass(frozen=True, eq=False)
class Yearly:
    """`values` is `(row, stage)`, or `(row, 1)` if it is not by age. Its rows are the years from
    `first`, and the last holds from then on. With no `first`, its one row is for every year."""

    first: int | None
    values: Floats

    @classmethod
    def read(
        cls,
        table: Any,
        key: str,
        stock: AgeStock | None = None,
        *,
        fleet: str | None = None,
        most: float = np.inf,
        positive: bool = False,
    ) -> Self:
        """It may be by age only if there is a `stock`, and by its groups, areas and seasons too."""
        records = _records(table, key, stock)
        if not records.has("age"):
            return cls._by_year(records, key, most, positive)
        require(stock, f"{key} is by age, but must be one value for each year.")
        assert stock is not None
        names = [*filter(None, [fleet]), key.rpartition(".")[2]]
        found = by_age(records, pick(records, names), most=most, positive=positive)
        check_ages(key, found.ages, stock.ages)
        values = found.values if found.values.ndim > 2 else found.values[:, None, None, None]
        by_stage = np.broadcast_to(values, (len(values), *stock.cycle.shape))
        first = None if found.years is None else int(found.years[0])
        return cls(first, by_stage.reshape(len(values), -1))

    @classmethod
    def _by_year(cls, records: Records, key: str, most: float, positive: bool) -> Self:
        require(records.has("year"), f'{key} needs a column headed "year".')
        for kind in ("member", *records.grid.labels):
            require(not records.has(kind), f"{key} is by {kind}, but has no ages.")
        require(
            len(records.names) == 1,
            f"{key} has the columns {', '.join(records.names[:10])}. Keep the years and one other.",
        )
        check_range(records, most, positive)
        years = records.axis("year")
        return cls(int(years[0]), records.arrange({"year": years}, complete=True)[:, None])

    @property
    def last(self) -> int | None:
        return None if self.first is None else self.first + len(self.values) - 1

    def rows(self, years: Sequence[int]) -> np.ndarray:
        """The row of each year, which is negative before the first."""
        if self.first is None:
            return np.zeros(len(years), np.int64)
        return np.minimum(np.array(years) - self.first, len(self.values) - 1)

    def within(self, years: range, key: str) -> Self:
        """Itself, if it has anything to say of the projected `years`."""
        if self.first is not None and self.last is not None:
            require(
                self.last >= years.start,
                f"{key} has the years {self.first}-{self.last}, but the projection starts in "
                f"{years.start}. Give calendar years that reach into it.",
            )
            warn_if_beyond(self.first, years, key)
        return self


def table_text(values: Floats, first: int | None, stock: AgeStock | None = None) -> str:
    """From `(year,)`, or with a `stock` `(year, season, area, group, age)`, where an axis may have
    one place for all. Final years that only repeat are left out."""
    rounded = np.vectorize("{:.6g}".format)(values)
    while len(rounded) > 1 and np.array_equal(rounded[-1], rounded[-2]):
        rounded = rounded[:-1]
    labels: dict[str, Sequence[Any]] = {}
    if first is not None:
        labels["year"] = range(first, first + len(rounded))
    for axis, kind in enumerate(_DIVISIONS if stock else (), 1):
        if (rounded == rounded.take([0], axis)).all():
            rounded = rounded.take([0], axis)
        elif stock:
            labels[kind] = stock.structure.names(kind)
    across = stock.ages.tolist() if stock else ["value"]
    rows = zip(itertools.product(*labels.values()), rounded.reshape(-1, len(across)), strict=True)
    return carried.text_of_rows([[*labels, *across], *([*place, *row] for place, row in rows)])


def warn_if_beyond(year: int, years: range, key: str) -> None:
    if year >= years.stop:
        message = f"{key} has no effect: {year} is after the last projected year, {years[-1]}."
        warnings.warn(message, InputWarning, stacklevel=2)


def warn_of_early_ends(settings: Mapping[str, Any], stock: AnyStock, years: range) -> None:
    for keys, table in tables_in(settings).items():
        key = ".".join(keys)
        last = _records(table, key, stock).keys["year"].max()
        if years.start <= last < years[-1]:
            message = f"{key} ends in {last}. That year's values are kept until {years[-1]}."
            warnings.warn(message, InputWarning, stacklevel=2)


def _records(table: Any, key: str, stock: AnyStock | None) -> Records:
    structure = stock.structure if stock else SIMPLE
    kinds = () if structure.simple else _DIVISIONS
    divisions = tuple((kind, tuple(structure.names(kind))) for kind in kinds)
    return _melted(carried.as_text(table, key), key, divisions)


@functools.lru_cache(maxsize=64)
def _melted(text: str, key: str, divisions: tuple[tuple[str, Keys], ...]) -> Records:
    return melt(read_grid(InMemory(key, text.encode()), divisions=dict(divisions)), by_age=True)
