"""A folder whose stock.yaml lists other stock folders, under `stocks`."""

import os
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Literal

from mse_base.errors import InputError, require
from mse_base.portable import spellings
from mse_base.reading.in_memory import File, InMemory
from mse_base.reading.plain_yaml import read_yaml
from mse_base.settings import build
from operating_models.stock_folder.layout import STOCK_FILE, at_key, format_of
from operating_models.stock_folder.locating import (
    SHIPPED,
    Source,
    means_shipped,
    stock_files,
    stock_path,
)

MAX_STOCKS = 20
# Where a result folder's copy keeps the stocks, wherever stock.yaml says that they were.
COPIES = "copied_stocks"


@dataclass(frozen=True, kw_only=True)
class _Layout:
    format: Literal[2]
    stocks: dict[str, str] | list[str]
    name: str = ""
    description: str = ""
    source: str = ""


def listed_stocks(name_or_path: Source) -> dict[str, File]:
    """The folder of each stock by its name; none if this is one stock."""
    folder = stock_path(name_or_path)
    content = read_yaml(folder / STOCK_FILE)
    if "stocks" not in content:
        return {}
    try:
        require(format_of(content) == 2, 'several stocks need "format: 2" at its start.')
        given = {key: value for key, value in content.items() if value is not None}
        listed = build(_Layout, given | {"format": 2}).stocks
    except InputError as error:
        raise InputError(f"{folder / STOCK_FILE}: {error}") from None
    with at_key(folder, "stocks"):
        places = (
            listed
            if isinstance(listed, dict)
            else {PureWindowsPath(each).name: each for each in listed}
        )
        require(2 <= len(listed) <= MAX_STOCKS, f"List from 2 to {MAX_STOCKS} stocks.")
        require(
            len({name.casefold() for name in places}) == len(listed),
            "Two stocks have the same name. Name each, as in {north: north/cod, south: south/cod}.",
        )
        return {name: _folder_of(name, place, folder) for name, place in places.items()}


def files_by_name(name_or_path: Source) -> dict[str, File]:
    """Every file that defines one stock or several, by its path within a copy of them."""
    if not (listed := listed_stocks(name_or_path)):
        return {file.name: file for file in stock_files(stock_path(name_or_path))}
    return {STOCK_FILE: stock_path(name_or_path) / STOCK_FILE} | {
        f"{COPIES}/{name}/{file.name}": file
        for name, folder in listed.items()
        for file in stock_files(folder)
    }


def _folder_of(name: str, place: str, within: File) -> File:
    require(
        re.fullmatch(r"[^\W\d]\w*", name),
        f'"{name}" cannot name a stock. Use letters, digits and _, as in {{cod: {place}}}.',
    )
    if isinstance(within, InMemory) or (within / COPIES / name).is_dir():
        return within / COPIES / name
    places = [within / each for each in spellings(place)]
    near = next(filter(os.path.exists, places), places[0])
    folder = SHIPPED / place if means_shipped(place, near) else stock_path(near)
    require(
        "stocks" not in read_yaml(folder / STOCK_FILE),
        f"{place} is itself a list of stocks. List its stocks here instead.",
    )
    return folder
