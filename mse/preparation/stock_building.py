"""A stock from DataFrames and arrays. They make a folder in memory, which is read as any other."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse_base.errors import InputError, as_path, require
from mse_base.in_r import driven_by_r
from mse_base.reading.frames import (
    as_floats,
    as_setting,
    counts_rows,
    is_frame,
    table_of_frame,
    table_of_rows,
)
from mse_base.reading.in_memory import File, InMemory
from mse_base.reading.plain_values import scalar
from mse_base.reading.plain_yaml import TEXT_KEYS, to_yaml
from mse_base.reading.text import check_file
from mse_base.reading.words import key_of, year_of
from mse_base.reading.workbook import MAX_UNPACKED
from mse_base.settings import convert
from operating_models.stock import AnyStock
from operating_models.stock_folder import check_destination, load_stock, save_stock
from operating_models.stock_folder.layout import FORMAT, STOCK_FILE
from operating_models.stock_folder.locating import SUFFIXES

# The tables that are by year alone, and the key that names their columns.
_SERIES = {"landings": "fleets", "f": "fleets", "indices": "surveys", "biomass": ""}
_WITHOUT_ARRAYS = ("units", "defaults", "life_history")
_PLACE_IN_FILE = re.compile(rf"{re.escape(STOCK_FILE)}(, line \d+)?")


def build_stock(
    *,
    years: ArrayLike | None = None,
    ages: ArrayLike | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> AnyStock:
    """A stock from the keys of stock.yaml, with a DataFrame or an array in the place of each table.

    A DataFrame is laid out as the file would be. An array has a row for each of the `years` and a
    column for each of the `ages`. `landings`, `f` and `indices` have a column for each fleet or
    survey, or are mappings by its name. No file is touched, unless `out` names a folder to save in.
    """
    require(out is not None or not overwrite, "There is nothing to overwrite without out.")
    require("stocks" not in settings, "Build each stock, and run them as stock={name: stock, ...}.")
    if out is not None:
        check_destination(os.fspath(out), overwrite)
    given = {"years": years, "ages": ages}
    axes = {key: _whole_numbers(each, key) for key, each in given.items() if each is not None}
    with _in_terms_of_keywords():
        stock = load_stock(_Folder(axes, settings).finish())
    for key, stated in axes.items():
        found = list(getattr(stock, key, ()))
        span = f"{found[0]}-{found[-1]}" if found else "none"
        require(found == stated, f"{key} must be those of the tables, {span}, or be left out.")
    if out is not None:
        save_stock(stock, os.fspath(out), overwrite)
    return stock


class _Folder:
    """Each table is named for its key, such as fleets.trawl.selectivity."""

    def __init__(self, axes: Mapping[str, list[int]], settings: Mapping[str, Any]) -> None:
        self.axes, self.settings = axes, settings
        self.files: dict[str, File] = {}

    def finish(self) -> InMemory:
        content = {key: self._written(value, key) for key, value in self.settings.items()}
        text = to_yaml({"format": FORMAT} | content)
        return InMemory("stock", self.files | {STOCK_FILE: InMemory(STOCK_FILE, text.encode())})

    def _written(self, value: Any, key: str) -> Any:
        """A value as stock.yaml has it."""
        if isinstance(value, os.PathLike) or _names_a_file(value, key):
            check_file(path := as_path(value, key), MAX_UNPACKED)
            return self._shelved(key, path)
        if key in _SERIES and not isinstance(value, str | None):
            return self._shelved(key, table_of_frame(self._by_year(value, key), key))
        if isinstance(value, pd.Series) and not _is_bare(value):
            unnamed = "year" if year_of(str(value.index[0])) else "age"
            value = value.rename_axis([n or unnamed for n in value.index.names]).to_frame("value")
        if is_frame(value):
            return self._shelved(key, table_of_frame(value, key))
        if isinstance(value, Mapping):
            return {name: self._written(each, f"{key}.{name}") for name, each in value.items()}
        value = as_setting(value)
        if isinstance(value, list):
            if value and isinstance(value[0], list) and not key.startswith(_WITHOUT_ARRAYS):
                return self._shelved(key, self._by_age(_array(value, key), key))
            return [self._written(each, key) for each in value]
        kind = type(value).__name__
        require(isinstance(value, str | float | int | None), f"{key} cannot be a {kind}.")
        if isinstance(value, float):
            require(np.isfinite(value), f"{key} has a value that is missing or infinite.")
            # R has no whole numbers unless it is asked for them.
            return int(value) if value.is_integer() else float(value)
        return value

    def _shelved(self, key: str, table: File) -> str:
        name = re.sub(r"[/\\]", "_", key)
        while name in self.files:
            name += "_"
        self.files[name] = table
        return name

    def _by_age(self, values: np.ndarray, key: str) -> InMemory:
        down = "ages" if key == "ageing_error" else "years"
        rows, ages = self._axis(down, key), self._axis("ages", key)
        _check_shape(values, key, (len(rows), down), (len(ages), "ages"))
        cells = ([label, *row] for label, row in zip(rows, values.tolist(), strict=True))
        return table_of_rows(key, ["age_read" if down == "ages" else "year", *ages], cells)

    def _by_year(self, value: Any, key: str) -> pd.DataFrame:
        if is_frame(value):
            frame = value if isinstance(value, pd.DataFrame) else value.to_pandas()
            dated = "year" in map(key_of, map(str, frame.columns)) or not _is_bare(frame)
            if dated or "years" not in self.axes:
                return frame
            return self._by_year(dict(frame.items()), key)
        if isinstance(value, Mapping):
            columns = {name: self._column(each, f"{key}.{name}") for name, each in value.items()}
            return pd.DataFrame(columns).rename_axis("year")
        if isinstance(value, pd.Series) or _array(value, key).ndim < 2:
            return self._column(value, key).to_frame("value").rename_axis("year")
        values, years, owners = _array(value, key), self._axis("years", key), _SERIES[key]
        names = self.settings.get(owners, [key])
        names = [names] if isinstance(names, str) else list(names)
        _check_shape(values, key, (len(years), "years"), (len(names), owners or key))
        return pd.DataFrame(values, pd.Index(years, name="year"), names)

    def _column(self, value: Any, key: str) -> pd.Series:
        if isinstance(value, pd.Series) and not _is_bare(value):
            require(
                value.index.nlevels == 1 and value.index.is_unique,
                f"{key} must have one value for each year. For anything more, give a DataFrame.",
            )
            return value
        values, years = _array(value, key), self._axis("years", key)
        require(
            values.shape == (len(years),),
            f"{key} has {values.size} values, but there are {len(years)} years.",
        )
        return pd.Series(values, years)

    def _axis(self, axis: str, key: str) -> list[int]:
        require(
            axis in self.axes, f"{key} is an array, which does not say its {axis}. Give {axis}=."
        )
        return self.axes[axis]


def _whole_numbers(values: ArrayLike, key: str) -> list[int]:
    """R's factors come as text."""
    return convert([scalar(str(each)) for each in np.ravel(values)], list[int], key)


def _names_a_file(value: Any, key: str) -> bool:
    free_text = key.rpartition(".")[2] in TEXT_KEYS
    return isinstance(value, str) and not free_text and value.lower().endswith(SUFFIXES)


def _is_bare(table: pd.Series | pd.DataFrame) -> bool:
    """Whether its index says nothing, and only counts the rows."""
    return not any(table.index.names) and counts_rows(table.index)


def _array(value: Any, key: str) -> np.ndarray:
    try:
        values = np.atleast_1d(as_floats(value))
    except (TypeError, ValueError):
        raise InputError(f"{key} must be numbers, in rows of one length.") from None
    require(
        not (driven_by_r() and np.asarray(value).dtype == bool),
        f"{key} must be numbers, and R's bare NA arrives as TRUE. Write NA_real_.",
    )
    return values


def _check_shape(values: np.ndarray, key: str, *sides: tuple[int, str]) -> None:
    wanted = tuple(size for size, _ in sides)
    down, across = (f"{size} {what}" for size, what in sides)
    require(
        values.shape == wanted,
        f"{key} is {' x '.join(map(str, values.shape))}, but needs rows for {down} and columns for "
        f"{across}." + " Transpose it." * (values.shape == wanted[::-1]),
    )


@contextlib.contextmanager
def _in_terms_of_keywords() -> Iterator[None]:
    """The reader's messages point into a stock.yaml, which this user has never seen."""
    try:
        with warnings.catch_warnings(record=True, action="always") as doubts:
            yield
    except InputError as error:
        raise InputError(_PLACE_IN_FILE.sub("build_stock", str(error))) from None
    for doubt in doubts or ():
        warnings.warn(_PLACE_IN_FILE.sub("build_stock", str(doubt.message)), doubt.category, 4)
