"""DataFrames as tables in memory. They are then read as files are, with the same checks."""

import csv
import io
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from mse_base.errors import InputError, as_path, require
from mse_base.reading.in_memory import File, Held, InMemory
from mse_base.reading.overrides import Keyword
from mse_base.reading.words import key_of, year_of
from mse_base.reading.workbook import MAX_CELLS, cell_text

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
# What R's missing whole number becomes on its way to NumPy.
_MISSING_IN_R = -(2**31)


def is_frame(value: object) -> bool:
    """Of pandas, or of a library that converts to it, as Polars and Arrow do."""
    converts = hasattr(value, "reset_index") or hasattr(value, "to_pandas")
    return converts and hasattr(value, "columns")


def as_table(given: object, name: str) -> File:
    """A table's path, or a DataFrame. `name` is the argument that it was given as."""
    if is_frame(given):
        return table_of_frame(given, name)
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise InputError(f"{name} must be a DataFrame or the path of a table, not a {kind}.")
    return as_path(given, name)


def as_setting(value: Any, key: str = "") -> Any:
    """A keyword's value as a config holds it: in Python's own types, with a name for a
    DataFrame."""
    if is_frame(value):
        return Held.of(table_of_frame(value, key))
    if isinstance(value, Mapping):
        return {k: as_setting(each, f"{key}.{k}" if key else k) for k, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_setting(each, key) for each in value]
    if labelled := by_label(value):
        return as_setting(labelled, key)
    if type(value).__name__ == "NAType":
        return math.nan
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def by_label(value: Any) -> dict[Any, Any]:
    """A Series as a mapping, if its index has years or names. Anything else gives an empty one."""
    if not (hasattr(value, "reset_index") and getattr(value, "ndim", 0) == 1):
        return {}
    labels = [year_of(str(each)) or each for each in value.index]
    if not all(isinstance(each, str) or year_of(str(each)) for each in labels):
        return {}
    require(len(set(labels)) == len(labels), "A Series must have each year or name only once.")
    return dict(zip(labels, value.tolist(), strict=True))


def as_floats(values: Any) -> "np.ndarray":
    """With NaN for what pandas or R has as missing."""
    import numpy as np

    floats = np.array(values, dtype=float)
    return np.where(np.isnan(floats) | (floats == _MISSING_IN_R), np.nan, floats)


def with_keywords(overrides: Iterable[str], settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Overrides, and after them the keys that were given as keywords."""
    return (*overrides, *(Keyword.of(key, each) for key, each in as_setting(settings).items()))


def table_of_frame(given: Any, name: str) -> InMemory:
    """Its index comes first, as further columns, unless that only counts the rows."""
    import pandas as pd

    frame = given if isinstance(given, pd.DataFrame) else given.to_pandas()
    require(frame.size, f"The DataFrame {name} is empty.")
    require(
        frame.size <= MAX_CELLS, f"The DataFrame {name} is over the limit of {MAX_CELLS:,} cells."
    )
    headings = frame.columns
    while headings.nlevels > 1:
        # As `pivot` leaves them, with the name of the values above every column.
        require(
            headings.get_level_values(0).nunique() == 1,
            f"The DataFrame {name} has several rows of headings. Give each column one name.",
        )
        headings = headings.droplevel(0)
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    kept = [
        (level.name or "", level.to_series())
        for level in levels
        if level.name not in headings and (level.name or not counts_rows(level))
    ]
    columns = [*kept, *zip(headings, (column for _, column in frame.items()), strict=True)]
    if "year" in (key_of(str(label)) for label, _ in columns):
        columns = [
            each for k, each in enumerate(columns) if not _numbers_rows(*each, k < len(kept))
        ]
    cells = [column.to_numpy(object, na_value=None) for _, column in columns]
    return table_of_rows(name, [label for label, _ in columns], zip(*cells, strict=True))


def counts_rows(index: Iterable[Any]) -> bool:
    return all(str(label) == str(place) for place, label in enumerate(index))


def _numbers_rows(label: Any, column: "pd.Series", of_index: bool) -> bool:
    """`reset_index` calls the old row numbers "index", which would be read as a survey's."""
    if not (label == "index" or (of_index and label and not key_of(str(label)))):
        return False
    return column.dtype.kind == "i" and set(column) == set(range(len(column)))


def table_of_rows(name: str, header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> InMemory:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(_heading(each) for each in header)
    writer.writerows(map(_cell, row) for row in rows)
    return InMemory(name, text.getvalue().encode(errors="replace"))


def _heading(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())


def _cell(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if number != number or number == _MISSING_IN_R:
            return ""
        # R has years and ages as floats.
        return f"{number:.0f}" if number.is_integer() and number < 1e15 else cell_text(number)
    return " ".join(cell_text(value).split())
