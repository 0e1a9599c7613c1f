"""From a stock to a stock folder. Reading it back gives every number bit for bit."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.atomic import replacing
from mse_base.errors import InputError, require
from mse_base.reading import carried, grid
from mse_base.reading.plain_yaml import to_yaml
from mse_base.reading.words import year_of
from operating_models.future.tables import with_each_table
from operating_models.stock import AgeFleet, AgeStock, AnyStock, Composition, Survey
from operating_models.stock_folder import forms, members
from operating_models.stock_folder.destination import check_destination, writing_errors
from operating_models.stock_folder.layout import FORMAT, STOCK_FILE
from operating_models.stock_folder.locating import stock_files
from operating_models.stock_folder.saving import structure_keys
from operating_models.stock_folder.saving.headings import headings
from operating_models.stock_folder.tables import Areas

_SHARED_ARRAYS = ("years", "ages", "ageing_error")
_SETTINGS = ("recruitment_lag", "spawning_fraction", "fishing_before_spawning", "plus_group")


def save_stock(stock: AnyStock, folder: str | Path, overwrite: bool = False) -> Path:
    """Write the stock, whole or not at all. `overwrite` replaces a stock and keeps other files."""
    check_destination(folder, overwrite)
    return write_folder(files_of(stock), folder)


def files_of(stock: AnyStock) -> dict[str, bytes]:
    """What its folder would hold."""
    require(
        not stock.problems, f"{stock.name} cannot be used as a stock. {' '.join(stock.problems)}"
    )
    return {name: text.encode() for name, text in _Draft(stock).finish().items()}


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
    """Numbers and plain names, which need no quotes."""
    # Only NaN differs from itself, and it is left blank.
    lines = (",".join("" if cell != cell else str(cell) for cell in row) for row in rows)
    return "\n".join([",".join(map(str, header)), *lines, ""])


class _Draft:
    """The files of a stock, gathered by name."""

    def __init__(self, stock: AnyStock) -> None:
        self.stock = stock
        self.years = stock.years.tolist()
        self.ages = stock.ages.tolist() if isinstance(stock, AgeStock) else []
        self.calendar_years = all(year_of(str(year)) for year in self.years)
        self.files: dict[str, str] = {}
        self.structure = structure = stock.structure
        self.labels = structure_keys.labels(structure)
        self.headings = {
            group: headings([each.name for each in getattr(stock, group)], not structure.simple)
            for group in ("fleets", "surveys")
        }

    def finish(self) -> dict[str, str]:
        stock = self.stock
        newer = [getattr(fleet, "dead_weight", None) for fleet in stock.fleets]
        newer.append(getattr(stock, "fbar_ages", None))
        for part in (*stock.fleets, *stock.surveys):
            samples = (getattr(part, f"{kind}_composition", None) for kind in ("age", "length"))
            newer += [x for each in samples if each for x in (each.bins, each.dirichlet_theta)]
            newer.append(getattr(part, "relative_catchability", None))
        newer += [fleet for fleet in stock.fleets if getattr(fleet, "fitted_in_numbers", False)]
        newer += [survey for survey in stock.surveys if survey.likelihood_weight != 1]
        content: dict[str, Any] = {
            "format": 1
            if self.structure.simple and all(each is None for each in newer)
            else FORMAT,
            "name": stock.name,
            "description": stock.description or None,
            "source": stock.source or None,
            "units": asdict(stock.units),
        }
        if isinstance(stock, AgeStock):
            content |= self._structure() | self._biology(stock)
        else:
            content |= {"model": "biomass", "msy": stock.msy, "k": stock.k, "shape": stock.shape}
            content["biomass"] = self._series("biomass", {"biomass": stock.biomass})
        names = self.headings["fleets"]
        landings = {names[fleet.name]: fleet.landings for fleet in stock.fleets}
        content |= {"landings": self._series("landings", landings), "f": self._f()}
        content["fleets"] = {each.name: self._entry("fleets", each) for each in stock.fleets}
        if stock.surveys:
            content["indices"] = self._indices()
            content["surveys"] = {each.name: self._entry("surveys", each) for each in stock.surveys}
        content["members"] = self._members() if stock.members else None
        content["defaults"] = with_each_table(stock.defaults, self._of_defaults) or None
        return {STOCK_FILE: to_yaml(_given(content))} | self.files

    def _of_defaults(self, table: Any, keys: tuple[str, ...]) -> str:
        words = [key for key in keys if key not in ("table", "known")]
        name = re.sub(r"[^a-z0-9]+", "_", "_".join(words).lower())[:80]
        while f"{name}.csv" in self.files:
            name += "_2"
        self.files[f"{name}.csv"] = carried.as_text(table, ".".join(keys))
        return f"{name}.csv"

    def _structure(self) -> dict[str, Any]:
        content, movement = structure_keys.divisions(self.structure), self.structure.movement
        if movement is None or len(self.structure.areas) == 1:
            return content
        if forms.compact(movement, (1, 2)).shape[1:3] == (1, 1):
            routes = structure_keys.routes(self.structure, "area", movement[:, 0, :1])
            return content | {
                "movement": {key: each for key, each in routes.items() if each} or None
            }
        movement, areas = forms.compact(movement, (0, 1)), self.labels["area"]
        keys, places = self._places(("season", "group"), movement.shape)
        rows = (
            [areas[origin], areas[destination], *place, *row]
            for origin, destination in np.argwhere(movement.any(axis=(0, 1, 2)))
            for place, row in zip(
                places, self._rows(movement[..., origin, destination]), strict=True
            )
        )
        return content | {
            "movement": self._add("movement", ["from", "to", *keys, *self.ages], rows)
        }

    def _f(self) -> str:
        """A yearly F would be read as one to share out, where a fleet has its own seasons."""
        fleets, names = self.stock.fleets, self.headings["fleets"]
        seasons = len(self.structure.seasons)
        steady = all(f.f.ndim == 1 and getattr(f, "season_shares", None) is None for f in fleets)
        if seasons == 1 or (steady and not getattr(self.stock, "pope", False)):
            return self._series("f", {names[fleet.name]: fleet.f.ravel() for fleet in fleets})
        shape = (len(self.years), seasons)
        each = [np.broadcast_to(fleet.f.reshape(shape[0], -1), shape) for fleet in fleets]
        return self._divided("f", ("year", "season"), np.stack(each, axis=-1), names.values())

    def _biology(self, stock: AgeStock) -> dict[str, Any]:
        content = {key: getattr(stock, key) for key in (*_SETTINGS, "female_share")}
        content["catch_equation"] = stock.catch_equation
        content["fbar_ages"] = stock.fbar_ages and [int(age) for age in stock.fbar_ages]
        numbers = stock.starting_numbers.reshape(len(self.years), *stock.cycle.shape[1:])
        content["numbers"] = self._divided("numbers", forms.NUMBERS, numbers, self.ages)
        for key in ("natural_mortality", "weight", "maturity", "fecundity"):
            content[key] = self._at_age(key, getattr(stock, key))
        if stock.growth:
            content["length"] = self._at_age("length", stock.growth.length, forms.LENGTH)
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
            entry |= structure_keys.whereabouts(self.structure, part)
            # A scenario may move a survey to other areas, so it keeps them all.
            form, areas = (forms.SURVEY, None) if group == "surveys" else (forms.AXES, part.areas)
            entry["selectivity"] = self._at_age(
                f"{prefix}_selectivity", part.selectivity, form, areas
            )
            entry |= self._compositions(prefix, part.age_composition, part.length_composition)
            if (q := getattr(part, "relative_catchability", None)) is not None:
                entry["relative_catchability"] = self._series(f"{prefix}_q", {heading: q})
            if isinstance(part, Survey) and part.likelihood_weight != 1:
                entry["likelihood_weight"] = part.likelihood_weight
            if isinstance(part, AgeFleet):
                entry["fitted_in_numbers"] = part.fitted_in_numbers or None
                if not np.array_equal(part.weight, self.stock.weight):
                    entry["weight"] = self._at_age(f"{prefix}_weight", part.weight, form, areas)
                if np.any(part.retention != 1):
                    entry["retention"] = self._at_age(
                        f"{prefix}_retention", part.past_retention, form, areas
                    )
                for key, values in _given({k: getattr(part, k) for k in members.FUTURE}).items():
                    entry[key] = self._at_age(f"{prefix}_{key}", values, forms.FUTURE, areas)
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
            stack, usual = self._stacked(key, [member[key] for member in each], central.get(key))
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
            place[key.quantity] = self._by_member(f"members_{name}", key, stack)
        if values:
            rows = zip(count, *values.values(), strict=True)
            content["values"] = self._add("members", ["member", *values], rows)
        return content

    def _stacked(self, key: members.Key, each: list[Any], central: Any) -> tuple[Floats, Floats]:
        """The members' values and the central one alike: `(member,)`, or on all axes as well."""
        values: list[Any] = [*each, np.nan if central is None else central]
        if np.ndim(each[0]):
            values = [forms.on_all_axes(one, key.form) for one in values]
        if np.ndim(each[0]) and key.quantity != "numbers":
            values = [forms.compact(one, (0, 1, 2, 3)) for one in values]
        stack = np.array(np.broadcast_arrays(*values), dtype=float)
        return stack[:-1], np.broadcast_to(stack[-1], stack[:-1].shape)

    def _check_members(self) -> None:
        def structure(stock: AnyStock) -> list[Any]:
            surveys = [(each.name, each.timing, each.measure) for each in stock.surveys]
            arrays = [np.asarray(getattr(stock, key, 0)).tolist() for key in _SHARED_ARRAYS]
            parts = [
                structure_keys.whereabouts(self.structure, p) for p in stock.fleets + stock.surveys
            ]
            return [
                stock.fleet_names,
                surveys,
                parts,
                arrays,
                [getattr(stock, k, 0) for k in _SETTINGS],
            ]

        central = structure(self.stock)
        require(
            all(structure(member) == central for member in self.stock.members),
            f"The members of {self.stock.name} must share its years, ages, fleets, surveys, "
            "timing and ageing error.",
        )

    def _by_member(self, name: str, key: members.Key, stack: Floats) -> str:
        quantity, count, years = key.quantity, len(stack), len(self.years)
        if quantity in members.BY_YEAR:
            stack = np.broadcast_to(stack, (count, years, *stack.shape[2:]))
        if stack.shape[2:5] != (1, 1, 1):
            across = ["value"] if quantity in members.BY_YEAR else self.ages
            areas = key.areas(self.stock) if key.group == "fleets" else None
            return self._divided(name, ("member", *forms.AXES), stack, across, areas)
        stack = stack[:, :, 0, 0, 0, 0 if quantity in members.BY_YEAR else slice(None)]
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

    def _at_age(
        self, name: str, values: Floats, form: forms.Form = forms.AXES, areas: Areas = None
    ) -> str | float:
        table = forms.on_all_axes(values, form)
        if table.shape[2] > 1:
            # Other areas take the values of one of its own, so that they do not count as varying.
            within = self.structure.within(areas)
            table = table[:, :, np.where(within, np.arange(len(within)), within.argmax())]
        table = forms.compact(table, (0, 1, 2, 3))
        if (table == table.flat[0]).all():
            return float(table.flat[0])
        return self._divided(name, forms.AXES, table, self.ages, areas)

    def _divided(
        self, name: str, axes: forms.Form, table: Floats, across: Iterable[Any], areas: Areas = None
    ) -> str:
        """The last axis goes across, and each other that has several places is a column."""
        if "area" in axes and table.shape[axes.index("area")] > 1:
            table = table.compress(self.structure.within(areas), axis=axes.index("area"))
        keys, places = self._places(axes[: table.ndim - 1], table.shape, areas)
        rows = ([*place, *row] for place, row in zip(places, self._rows(table), strict=True))
        return self._add(name, [*keys, *across], rows)

    def _places(
        self, axes: forms.Form, shape: tuple[int, ...], areas: Areas = None
    ) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The headings of the columns that say where a row belongs, and each row's cells there."""
        labels = self.labels | {"year": self.years, "member": range(1, shape[0] + 1)}
        labels["area"] = list(itertools.compress(labels["area"], self.structure.within(areas)))
        kept = ("member", "year") if len(self.years) == 1 else ("member",)
        keys = [axis for axis, size in zip(axes, shape, strict=False) if size > 1 or axis in kept]
        return keys, list(itertools.product(*(labels[key] for key in keys)))

    def _rows(self, table: Floats) -> list[list[float]]:
        return table.reshape(-1, table.shape[-1]).tolist()

    def _compositions(
        self, prefix: str, ages: Composition | None, lengths: Composition | None
    ) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        if ages:
            entry["age_composition"] = self._composition(f"{prefix}_ages", ages, self.ages)
            entry["age_bins"] = None if ages.bins is None else ages.bins.astype(int).tolist()
            entry["age_plus_group"] = None if ages.plus_group or ages.bins is None else False
            entry["age_dirichlet_theta"] = ages.dirichlet_theta
        if lengths and lengths.bins is not None:
            edges = [np.format_float_positional(edge, trim="-") for edge in lengths.bins]
            entry["length_composition"] = self._composition(f"{prefix}_lengths", lengths, edges)
            entry["length_dirichlet_theta"] = lengths.dirichlet_theta
            if growth := lengths.growth:
                name = f"{prefix}_sampled_length"
                entry["sampled_length"] = self._at_age(name, growth.length, forms.LENGTH)
                entry["sampled_length_cv"] = growth.cv
        return entry

    def _composition(self, name: str, observed: Composition, bins: Iterable[Any]) -> str:
        table = np.column_stack([observed.sample_size, observed.proportions])
        rows = ([year, *row] for year, row in zip(self.years, table.tolist(), strict=True))
        return self._add(name, ["year", "sample_size", *bins], rows)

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
            len(text) <= (members.MAX_BYTES if name.startswith("members") else grid.MAX_BYTES),
            f"{name}.csv would be too large to read back. Save fewer members, years or cells.",
        )
        return f"{name}.csv"


def _given(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if value is not None}
