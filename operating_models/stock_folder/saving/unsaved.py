"""A stock that was given as a value. It is run as the folder that saving it would make.

So its results have the same bits either way, and their folder keeps a copy of it like any other.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from typing import Any, Protocol

from mse_base.errors import InputError
from mse_base.reading.in_memory import Held, InMemory
from mse_base.reading.plain_yaml import to_yaml
from operating_models.stock import AgeStock, AnyStock, BiomassStock
from operating_models.stock_folder.layout import STOCK_FILE
from operating_models.stock_folder.locating import stock_files
from operating_models.stock_folder.saving.writing import files_of
from operating_models.stock_folder.several import COPIES


class WithStock(Protocol):
    """A fit or an import."""

    @property
    def stock(self) -> AnyStock: ...


GivenStock = str | os.PathLike[str] | AnyStock | WithStock
GivenStocks = GivenStock | Mapping[str, GivenStock]


def stock_in(given: object) -> AnyStock | None:
    """The stock that a value is, or that it has."""
    stock = getattr(given, "stock", given)
    return stock if isinstance(stock, AgeStock | BiomassStock) else None


def name_for(given: object) -> str:
    """What a config may call a stock, however it was given. A mapping is of several stocks."""
    if isinstance(given, Mapping):
        return _several(given)
    if stock := stock_in(given):
        return held(stock.name, files_of(stock))
    if isinstance(given, str | os.PathLike):
        return given if isinstance(given, str) else os.fspath(given)
    raise InputError(
        "A stock is a name, a folder, or what fit, import_stock or build_stock returned, not a "
        f"{type(given).__name__}. mse.build_stock makes one of tables."
    )


def with_stocks_named(value: Any) -> Any:
    """Settings with a name in the place of each stock, at any depth."""
    if isinstance(value, Mapping):
        return {key: with_stocks_named(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [with_stocks_named(each) for each in value]
    return name_for(value) if stock_in(value) else value


def _several(stocks: Mapping[str, object]) -> Held:
    files = {STOCK_FILE: to_yaml({"format": 2, "stocks": {k: k for k in stocks}}).encode()}
    for name, given in stocks.items():
        for file in stock_files(name_for(given)):
            files[f"{COPIES}/{name}/{file.name}"] = file.read_bytes()
    return held("several", files)


def held(name: str, files: Mapping[str, bytes]) -> Held:
    """Its name ends in a hash of the files, so that two stocks of one name stay apart."""
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:12]
    word = re.sub(r"[^\w-]+", "_", name)[:40]
    return Held.of(InMemory.folder_of(f"{word}@{digest}", files))
