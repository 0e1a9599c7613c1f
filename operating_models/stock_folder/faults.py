"""Which file of which stock an error is really about.

The numbers or the biomass set a stock's years and ages, so a fault there shows only when another
table is held to them.
"""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from mse_base.errors import InputError
from mse_base.reading.grid import read_grid
from mse_base.reading.shapes import is_usually_beside
from mse_base.reading.words import age_of, key_of
from operating_models.stock_folder.forms import DIVISIONS
from operating_models.stock_folder.layout import Layout
from operating_models.stock_folder.locating import Shelf

_ABOUT_AGES = re.compile(r"the other tables have|\d ages\b")
_ABOUT_YEARS = re.compile(r"\d are needed")


@contextlib.contextmanager
def traced(layout: Layout, shelf: Shelf) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error)
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            message = _with_leading_table(message, layout, shelf)
        raise InputError(_with_folder(message, shelf)) from None


def _with_leading_table(message: str, layout: Layout, shelf: Shelf) -> str:
    about_ages = _ABOUT_AGES.search(message)
    if not (about_ages or _ABOUT_YEARS.search(message)):
        return message
    name = getattr(layout, "numbers", None) or getattr(layout, "biomass", "")
    table = read_grid(*shelf.find(name), divisions=dict.fromkeys(DIVISIONS, ()))
    if message.startswith(table.source):
        return message
    ages = [place for place, each in enumerate(table.header) if age_of(each) is not None]
    for place in (ages[0] - 1, ages[-1] + 1) if about_ages and ages else ():
        heading = table.header[place] if 0 <= place < len(table.header) else ""
        if heading and not key_of(heading) and not is_usually_beside(heading):
            return (
                f'{table.source}: the heading "{heading[:40]}" is not an age, so the table has '
                "fewer ages than the rest of the stock. Head that column with its age."
            )
    if "the other tables have" in message:
        return message.replace("the other tables have", f"{table.source} has")
    return f"{message} The stock's {'ages' if about_ages else 'years'} are those of {table.source}."


def _with_folder(message: str, shelf: Shelf) -> str:
    """A study may have several stocks, whose files have the same names."""
    folder = shelf.folder
    if not isinstance(folder, Path) or str(folder) in message:
        return message
    if message.startswith(tuple(f"{file.name}{mark}" for file in shelf.files for mark in " ,:")):
        return f"{folder}{os.sep}{message}"
    return f"{folder}: {message}"
