"""From a stock to a stock folder. Reading it back gives every number bit for bit."""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.atomic import replacing
from mse_base.errors import InputError, require
from mse_base.reading.plain_yaml import to_yaml
from mse_base.reading.words import age_of, key_of, loose, year_of
from operating_models.stock import AgeFleet, AgeStock, AnyStock, Composition, Survey
from operating_models.stock_folder import members
from operating_models.stock_folder.destination import check_destination, writing_errors
from operating_models.stock_folder.layout import FORMAT, STOCK_FILE
from operating_models.stock_folder.locating import stock_files

_SHARED_ARRAYS = ("years", "ages", "ageing_error")
_SETTINGS = ("recruitment_lag", "spawning_fraction", "fishing_before_spawning", "plus_group")


def save_stock(stock: AnyStock, folder: str | Path, overwrite: bool = False) -> Path:
    """Write the stock, whole or not at all. `overwrite` replaces a stock and keeps other files."""
    check_destination(folder, overwrite)
    return write_folder(_Draft(stock).finish(), folder)


def write_folder(files: Mapping[str, str | bytes], folder: str | Path) -> Path:
    """stock.yaml goes first and comes last, so that a mixture is never taken for a stock."""
    path = Path(folder).expanduser()
    with writing_errors(), replacing(path) as new:
        new.remove([path / STOCK_FILE])
        with contextlib.suppress(InputError):
            new.remove(path / file.name for file in stock_files(path))
        for name in sorted(files, key=lambda name: name == STOCK_FILE):
            text = files[name]
            new.draft(path / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def to_csv(header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    """Numbers under plain headings, which need no quotes."""
    # Only NaN differs from itself, and it is left blank.
    lines = (",".join("" if cell != cell else str(cell) for cell in row) for row in rows)
    return "\n".join([",".join(map(str, header)), *lines, ""])


def _headings(names: Sequence[str]) -> dict[str, str]:
    """For each name, one that is safe in a file name and a spreadsheet, and unlike the others."""
    found: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^a-z0-9]+", "_", loose(name))[:40].strip("_")
        reserved = safe == "fleet" or key_of(safe) not in (None, "name")
        reserved |= year_of(safe) is not None or age_of(safe) is not None
        if reserved or not safe[:1].isalpha() or safe.split("_")[-1] == "cv":
            safe = f"column_{len(found) + 1}"
        while safe in found.values():
            safe += f"_{len(found) + 1}"
        found[name] = safe
    return found


class _Draft:
    """The files of a stock, gathered by name."""

    def __init__(self, stock: AnyStock) -> None:
        self.stock = stock
        self.years = stock.years.tolist()
        self.ages = stock.ages.tolist() if isinstance(stock, AgeStock) else []
        self.calendar_years = all(year_of(str(year)) for year in self.years)
        self.files: dict[str, str] = {}
        self.headings = {
            "fleets": _headings(stock.fleet_names),
            "surveys": _headings([survey.name for survey in stock.surveys]),
        }

    def finish(self) -> dict[str, str]:
        stock = self.stock
        content: dict[str, Any] = {
            "format": FORMAT,
            "name": stock.name,
            "description": stock.description or None,
            "source": stock.source or None,
            "units": asdict(stock.units),
        }
        if isinstance(stock, AgeStock):
            content |= self._biology(stock)
        else:
            content |= {"model": "biomass", "msy": stock.msy, "k": stock.k, "shape": stock.shape}
            content["biomass"] = self._series("biomass", {"biomass": stock.biomass})
        for key in ("landings", "f"):
            columns = {
                self.headings["fleets"][each.name]: getattr(each, key) for each in stock.fleets
            }
            content[key] = self._series(key, columns)
        content["fleets"] = {each.name: self._entry("fleets", each) for each in stock.fleets}
        if stock.surveys:
            content["indices"] = self._indices()
            content["surveys"] = {each.name: self._entry("surveys", each) for each in stock.surveys}
        content["members"] = self._members() if stock.members else None
        content["defaults"] = stock.defaults or None
        return {STOCK_FILE: to_yaml(_given(content))} | self.files

    def _biology(self, stock: AgeStock) -> dict[str, Any]:
        content = {key: getattr(stock, key) for key in (*_SETTINGS, "female_share")}
        content["catch_equation"] = stock.catch_equation
        content["numbers"] = self._table("numbers", "year", self.years, stock.numbers)
        for key in ("natural_mortality", "weight", "maturity", "fecundity"):
            content[key] = self._at_age(key, getattr(stock, key))
        if stock.growth:
            content["length"] = self._at_age("length", stock.growth.length)
            content["length_cv"] = stock.growth.cv
        if stock.ageing_error is not None:
            content["ageing_error"] = self._table(
                "ageing_error", "age_read", self.ages, stock.ageing_error
            )
        return content

    def _entry(self, group: str, part: Any) -> dict[str, Any]:
        heading = self.headings[group][part.name]
        prefix = f"{group[:-1]}_{heading}"
        entry: dict[str, Any] = {"column": None if part.name.lower() == heading else heading}
        if isinstance(part, Survey):
            entry |= {"timing": part.timing, "measure": part.measure}
        if isinstance(self.stock, AgeStock):
            entry["selectivity"] = self._at_age(f"{prefix}_selectivity", part.selectivity)
            entry["age_composition"] = self._composition(f"{prefix}_ages", part.age_composition)
            if isinstance(part, AgeFleet):
                if not np.array_equal(part.weight, self.stock.weight):
                    entry["weight"] = self._at_age(f"{prefix}_weight", part.weight)
                if np.any(part.retention != 1):
                    entry["retention"] = self._at_age(f"{prefix}_retention", part.retention)
                for key, values in _given({k: getattr(part, k) for k in members.FUTURE}).items():
                    entry[key] = self._at_age(f"{prefix}_{key}", values)
        return _given(entry)

    def _indices(self) -> str:
        columns: dict[str, Floats] = {}
        for survey in self.stock.surveys:
            heading = self.headings["surveys"][survey.name]
            columns |= _given({heading: survey.index, f"{heading}_cv": survey.cv})
        return self._series("indices", columns)

    def _members(self) -> dict[str, Any]:
        central = members.quantities(self.stock)
        each = [central | members.quantities(member) for member in self.stock.members]
        self._check_members()
        count = np.arange(1, len(each) + 1).tolist()
        content: dict[str, Any] = {}
        values = {}
        for key in dict.fromkeys(key for member in each for key in member):
            storable = all(key in member for member in each) and (key in central or not key.owner)
            require(storable, f"Only some members of {self.stock.name} have {key.quantity}.")
            stack = np.array([member[key] for member in each], dtype=float)
            usual = np.broadcast_to(central.get(key, np.nan), stack.shape)
            # The first quantity is always written, so that identical members are still counted.
            if key != next(iter(central)) and np.array_equal(stack, usual, equal_nan=True):
                continue
            if stack.ndim == 1:
                values[key.quantity] = stack.tolist()
                continue
            place = content.setdefault(key.group, {})
            name = key.quantity
            if key.owner:
                place = place.setdefault(key.owner, {})
                name = f"{key.group[:-1]}_{self.headings[key.group][key.owner]}_{name}"
            place[key.quantity] = self._by_member(f"members_{name}", key.quantity, stack)
        if values:
            rows = zip(count, *values.values(), strict=True)
            content["values"] = self._add("members", ["member", *values], rows)
        return content

    def _check_members(self) -> None:
        def structure(stock: AnyStock) -> list[Any]:
            surveys = [(each.name, each.timing, each.measure) for each in stock.surveys]
            arrays = [np.asarray(getattr(stock, key, 0)).tolist() for key in _SHARED_ARRAYS]
            return [stock.fleet_names, surveys, arrays, [getattr(stock, k, 0) for k in _SETTINGS]]

        central = structure(self.stock)
        require(
            all(structure(member) == central for member in self.stock.members),
            f"The members of {self.stock.name} must share its years, ages, fleets, surveys, "
            "timing and ageing error.",
        )

    def _by_member(self, name: str, quantity: str, stack: Floats) -> str:
        if stack.ndim == 3 and (stack == stack[:, :1]).all():
            stack = stack[:, 0]
        elif stack.ndim == 3 or (quantity in members.BY_YEAR and not self.calendar_years):
            rows = (
                [member, year, *row]
                for member, table in enumerate(np.atleast_3d(stack).tolist(), 1)
                for year, row in zip(self.years, table, strict=True)
            )
            columns = self.ages if stack.ndim == 3 else ["value"]
            return self._add(name, ["member", "year", *columns], rows)
        across = self.years if quantity in members.BY_YEAR else self.ages
        rows = ([member, *row] for member, row in enumerate(stack.tolist(), 1))
        return self._add(name, ["member", *across], rows)

    def _at_age(self, name: str, values: Floats | float) -> str | float:
        table = np.atleast_2d(values).astype(float)
        if (table == table[0, 0]).all():
            return float(table[0, 0])
        if (table == table[0]).all():
            return self._add(name, self.ages, table[:1].tolist())
        return self._table(name, "year", self.years, table)

    def _composition(self, name: str, observed: Composition | None) -> str | None:
        if observed is None:
            return None
        table = np.column_stack([observed.sample_size, observed.proportions])
        rows = ([year, *row] for year, row in zip(self.years, table.tolist(), strict=True))
        return self._add(name, ["year", "sample_size", *self.ages], rows)

    def _series(self, name: str, columns: Mapping[str, Floats]) -> str:
        rows = zip(self.years, *(values.tolist() for values in columns.values()), strict=True)
        return self._add(name, ["year", *columns], rows)

    def _table(self, name: str, key: str, labels: Iterable[int], table: Floats) -> str:
        rows = ([label, *row] for label, row in zip(labels, table.tolist(), strict=True))
        return self._add(name, [key, *self.ages], rows)

    def _add(self, name: str, header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
        while f"{name}.csv" in self.files:
            name += "_2"
        self.files[f"{name}.csv"] = text = to_csv(header, rows)
        require(
            len(text) <= members.MAX_BYTES,
            f"{name}.csv would be too large to read back. Save fewer members.",
        )
        return f"{name}.csv"


def _given(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if value is not None}
