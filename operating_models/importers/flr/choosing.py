"""Which of the objects in some saved files make up one assessment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse_base.errors import InputError, listing, require
from operating_models.importers.saved_r import Saved, read_saved

MAX_FILES = 50
_DEEPEST = 3
# An object is known by its slots, so that classes built on FLR's own are read too.
_SLOTS = {
    "stock": {"stock.n", "harvest", "stock.wt", "m", "mat"},
    "index": {"index", "index.var", "range"},
    "curve": {"model", "params"},
}


@dataclass(frozen=True, eq=False)
class Chosen:
    stock: Saved
    indices: list[Saved]
    curves: list[Saved]


def choose(files: list[Path], name: str | None, notes: list[str]) -> Chosen:
    require(
        len(files) <= MAX_FILES,
        f"it has {len(files)} saved R files, over the limit of {MAX_FILES}. Name one of them.",
    )
    found: dict[str, list[Saved]] = {kind: [] for kind in _SLOTS}
    others = []
    for file in files:
        objects = read_saved(file).values()
        others += [f"{each.path} ({each['class'].text() or 'no class'})" for each in objects]
        for kind, each in _within(objects):
            found[kind].append(each)
    if not found["stock"]:
        beside = found["index"] or found["curve"]
        raise InputError(
            f"it has no FLStock, but {listing(others) or 'nothing'}."
            + " Put the stock's file in the same folder, and import the folder." * bool(beside)
        )
    stock = _one_stock(found["stock"], name)
    rivals = [_label(each) for each in found["stock"] if each is not stock]

    def is_its_own(each: Saved) -> bool:
        """With `cod` and `sole` in one file, `sole.indices` are not the cod's."""
        named = [label for label in (_label(stock), *rivals) if label in each.path]
        return max(named, key=len, default=_label(stock)) == _label(stock)

    indices, curves = (list(filter(is_its_own, found[kind])) for kind in ("index", "curve"))
    read = dict.fromkeys([stock.path, *(each.path.rsplit("$", 1)[0] for each in indices)])
    notes.append(f"The objects read are {listing(read)}.")
    return Chosen(stock, indices, curves)


def _within(objects: Iterable[Saved], depth: int = 0) -> Iterator[tuple[str, Saved]]:
    """FLStocks, FLIndices and FLSRs are lists, and an operating model has them in its slots."""
    for each in objects:
        kind = next((k for k, slots in _SLOTS.items() if slots <= each.attributes.keys()), None)
        if kind == "curve" and "SR" not in each["class"].text() and not each["rec"]:
            continue
        if kind:
            yield kind, each
        elif depth < _DEEPEST:
            parts = [*(item for _, item in each.items()), *each.attributes.values()]
            yield from _within(parts, depth + 1)


def _label(stock: Saved) -> str:
    return stock.path.rsplit("$", 1)[-1].partition("@")[0]


def _one_stock(stocks: list[Saved], name: str | None) -> Saved:
    """A stock that holds only an assessment's inputs is no rival to one with its estimates."""
    named = [each for each in stocks if name in (each.path, _label(each))]
    stocks = named or stocks
    stocks = [each for each in stocks if np.isfinite(each["stock.n"].numbers()).any()] or stocks[:1]
    labels = [_label(each) for each in stocks]
    labels = labels if len(set(labels)) == len(labels) else [each.path for each in stocks]
    require(
        len(set(labels)) == len(labels),
        f"it has {len(stocks)} FLStocks, and some have one name. Name the file to import.",
    )
    require(
        len(stocks) == 1,
        f"it has {len(stocks)} FLStocks: {listing(labels)}. Choose one with --name.",
    )
    return stocks[0]
