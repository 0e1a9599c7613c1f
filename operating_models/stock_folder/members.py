"""An ensemble's members, stored as what differs from the central stock."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require, unknown
from mse_base.reading.grid import read_grid
from mse_base.reading.records import Records, melt
from mse_base.reading.shapes import check_ages, check_range, pick
from mse_base.reading.text import MEGABYTE
from mse_base.settings import Range
from operating_models.stock import MAX_MEMBERS, AgeStock, AnyStock, Growth
from operating_models.stock_folder import forms
from operating_models.stock_folder.history import Completion, evenly
from operating_models.stock_folder.layout import STOCK_FILE, Members
from operating_models.stock_folder.tables import Tables, as_settled, limits_of

MAX_BYTES = 250 * MEGABYTE
RECRUITMENT = ("r0", "steepness", "spr0", "sigma", "rho", "level", "hinge")
BY_YEAR = ("biomass", "landings", "f", "index", "cv", "sample_size")
OBSERVED = ("index", "cv", "sample_size", "age_composition")
FUTURE = ("future_selectivity", "future_retention", "dead_weight")
_OF_AGE_STOCK = ("numbers", "natural_mortality", "weight", "maturity", "fecundity", "female_share")
_RANGES = {"rho": Range(above=-1, below=1), "sigma": Range(least=0), "steepness": Range(above=0.2)}
_OF_GROUP = {
    "fleets": ("landings", "f", "selectivity", "weight", "retention", *FUTURE),
    "surveys": ("index", "cv", "selectivity"),
}
_FORMS = {"numbers": forms.NUMBERS, "length": forms.LENGTH, "age_composition": ("year", "age")}
_FORMS |= dict.fromkeys(FUTURE, forms.FUTURE)


class Key(NamedTuple):
    """A quantity of the stock, or of the fleet or survey `owner`."""

    quantity: str
    group: str = "tables"
    owner: str = ""

    @property
    def form(self) -> forms.Form:
        if self.quantity in BY_YEAR:
            return ("year", "season") if self.quantity == "f" else ("year",)
        if self.group == "surveys" and self.quantity == "selectivity":
            return forms.SURVEY
        return _FORMS.get(self.quantity, forms.AXES)

    def areas(self, stock: AnyStock) -> tuple[str, ...] | None:
        """Those of its owner, if it has only some."""
        parts = getattr(stock, self.group, ())
        return next((getattr(p, "areas", None) for p in parts if p.name == self.owner), None)


def quantities(stock: AnyStock) -> dict[Key, Any]:
    """Everything that may differ among members."""
    aged = isinstance(stock, AgeStock)
    own = _OF_AGE_STOCK if aged else ("biomass", "msy", "k", "shape")
    found = {Key(name): getattr(stock, name) for name in own}
    if isinstance(stock, AgeStock) and stock.numbers_by_cell is not None:
        found[Key("numbers")] = stock.numbers_by_cell
    if isinstance(stock, AgeStock) and stock.growth:
        found |= {Key("length"): stock.growth.length, Key("length_cv"): stock.growth.cv}
    recruitment = stock.defaults.get("recruitment")
    for name in RECRUITMENT if isinstance(recruitment, Mapping) else ():
        if isinstance(value := (recruitment or {}).get(name), int | float):
            found[Key(name)] = value
    for group, names in _OF_GROUP.items():
        for part in getattr(stock, group):
            values = {name: getattr(part, name, None) for name in names}
            if isinstance(stock, AgeStock) and group == "fleets":
                values["retention"] = part.past_retention
            if observed := getattr(part, "age_composition", None):
                values |= {"age_composition": observed.proportions}
                values |= {"sample_size": observed.sample_size}
            found |= {Key(n, group, part.name): v for n, v in values.items() if v is not None}
    return found


def with_members(
    stock: AnyStock, members: Members, tables: Tables, completion: Completion
) -> AnyStock:
    central = quantities(stock)
    named = {Key(quantity): table for quantity, table in members.tables.items()}
    for group in _OF_GROUP:
        for owner, own in getattr(members, group).items():
            named |= {Key(quantity, group, owner): table for quantity, table in own.items()}
    varied = _read_values(tables, members.values, central) if members.values else {}
    for key, table in named.items():
        if not np.ndim(central.get(key, 0)):
            known = [_dotted(each) for each, value in central.items() if np.ndim(value)]
            raise unknown(f"table of members in {STOCK_FILE}", _dotted(key), known)
        varied[key] = _read_table(_records(tables, table, key.quantity), key, stock)
    counts = sorted({len(values) for values in varied.values()})
    require(len(counts) == 1, f"The tables of members must all have one number of them: {counts}.")
    each = [{key: values[index] for key, values in varied.items()} for index in range(counts[0])]
    return replace(stock, members=tuple(_member(stock, changes, completion) for changes in each))  # type: ignore[arg-type]


def _dotted(key: Key) -> str:
    return ".".join(filter(None, (key.group, key.owner, key.quantity)))


def _records(tables: Tables, table: str, quantity: str) -> Records:
    by_age = quantity not in (*BY_YEAR, "values")
    records = melt(
        read_grid(
            *tables.shelf.find(table), MAX_BYTES, {} if quantity == "values" else tables.labels
        ),
        by_age,
    )
    numbers = records.axis("member")
    require(
        numbers[0] == 1 and len(numbers) <= MAX_MEMBERS,
        f'{records.grid.source} needs a column "member" that counts from 1, to {MAX_MEMBERS:,} '
        "at most.",
    )
    return pick(records, [quantity]) if by_age else records


def _read_values(tables: Tables, table: str, central: dict[Key, Any]) -> dict[Key, Any]:
    records = _records(tables, table, "values")
    known = {key.quantity for key, value in central.items() if not np.ndim(value)}
    values = {}
    for name in records.names:
        if name not in known | set(RECRUITMENT):
            raise unknown(f"column of {records.grid.source}", name, sorted(known | {*RECRUITMENT}))
        axes = {"member": records.axis("member")}
        cells = records.named(name)
        allowed = _RANGES.get(name, Range(above=0))
        values[Key(name)] = cells.arrange(axes, complete=True).tolist()
        cells.refuse(np.array([not allowed.holds(v) for v in cells.values]), f"must be {allowed}")
    return values


def _read_table(records: Records, key: Key, stock: AnyStock) -> list[Floats]:
    """Each member's. A table by age may leave out the years, if it is the same in all."""
    source = records.grid.source
    check_range(records, **limits_of(key.quantity))
    axes: dict[str, Ints] = {"member": records.axis("member")}
    if key.quantity in BY_YEAR or ("year" in key.form and records.has("year")):
        axes["year"] = records.axis("year")
        require(
            np.array_equal(axes["year"], stock.years),
            f"{source} must have the stock's years, {stock.years[0]}-{stock.last_year}.",
        )
    if key.quantity not in BY_YEAR:
        assert isinstance(stock, AgeStock)
        axes["age"] = records.axis("age")
        check_ages(source, axes["age"], stock.ages)
    if key.quantity == "numbers":
        records = as_settled(records, stock.structure)
    needed = {"area": np.flatnonzero(stock.structure.within(key.areas(stock)))}
    values = records.divided(axes, key.quantity not in OBSERVED, needed)
    given = [*axes, *forms.DIVISIONS * (values.ndim > len(axes))]
    values = np.expand_dims(
        values, [k for k, axis in enumerate(forms.AXES, 1) if axis not in given]
    )
    values = values if key.quantity in OBSERVED else np.nan_to_num(values)
    if key.quantity == "landings":
        values = values.sum(axis=(2, 3, 4), keepdims=True)
    if key.quantity == "numbers":
        return list(np.broadcast_to(values, (len(values), len(stock.years), *values.shape[2:])))
    return [forms.held(each, key.form, len(stock.years), source) for each in values]


def _member(stock: AnyStock, changes: dict[Key, Any], completion: Completion) -> AnyStock:
    own = {key.quantity: value for key, value in changes.items() if not key.owner}
    if recruitment := {name: own.pop(name) for name in RECRUITMENT if name in own}:
        given = stock.defaults.get("recruitment") or {}
        given = given if isinstance(given, Mapping) else {"model": given}
        own["defaults"] = {**stock.defaults, "recruitment": {**given, **recruitment}}
    if isinstance(stock, AgeStock) and (growth := stock.growth):
        own["growth"] = Growth(own.pop("length", growth.length), own.pop("length_cv", growth.cv))
    for group in _OF_GROUP:
        own[group] = tuple(_part(part, group, changes) for part in getattr(stock, group))
    if not isinstance(stock, AgeStock):
        return replace(stock, **own)
    if (numbers := own.get("numbers")) is not None:
        own |= evenly(numbers, stock.structure)
    # Fs that were worked out are worked out again only where the member has its own numbers or Fs.
    if numbers is None and all(key.quantity != "f" for key in changes):
        return replace(stock, **own)
    return completion.apply(replace(stock, **own), numbers)


def _part(part: Any, group: str, changes: dict[Key, Any]) -> Any:
    own = {key.quantity: value for key, value in changes.items() if key[1:] == (group, part.name)}
    if observed := getattr(part, "age_composition", None):
        own["age_composition"] = replace(
            observed,
            proportions=own.get("age_composition", observed.proportions),
            sample_size=own.pop("sample_size", observed.sample_size),
        )
    return replace(part, **own) if own else part
