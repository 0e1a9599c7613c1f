"""R's serialization, enough of it to save made-up FLR objects and tables without R."""

import gzip
import struct
from dataclasses import dataclass, field

import foreign_assessments as truth
import numpy as np


@dataclass
class R:
    """A value with attributes. With no value it is an S4 object, and they are its slots."""

    value: object = None
    attributes: dict = field(default_factory=dict)


class Symbol(str):
    pass


def whole(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text):
    return whole(0x8009, len(text.encode())) + text.encode()


def _pairs(items):
    links = (whole(0x402) + packed(Symbol(tag)) + packed(item) for tag, item in items.items())
    return b"".join(links) + whole(254)


def packed(item):
    """A dict is a named list, a tuple is a call, and bytes are taken as they are."""
    value, attributes = (item.value, item.attributes) if isinstance(item, R) else (item, {})
    flag = 0x200 * bool(attributes or isinstance(value, dict))
    if isinstance(value, bytes):
        return value
    if isinstance(value, Symbol):
        return whole(1) + _string(value)
    if isinstance(value, tuple):
        terms = (packed(Symbol(each) if isinstance(each, str) else each) for each in value)
        return whole(6) + whole(2).join(terms) + whole(254)
    if value is None:
        body = whole(25 + flag)
    elif isinstance(value, dict):
        attributes = {"names": list(value), **attributes}
        body = whole(19 + flag, len(value)) + b"".join(map(packed, value.values()))
    elif (values := np.ravel(value, "F")).dtype.kind == "U":
        body = whole(16 + flag, len(values)) + b"".join(map(_string, values))
    elif values.dtype.kind == "i":
        body = whole(13 + flag, len(values), *values)
    else:
        body = whole(14 + flag, len(values)) + values.astype(">f8").tobytes()
    return body + (_pairs(attributes) if flag else b"")


_HEADER = b"X\n" + whole(2, 0x40400, 0x20300)


def rds(item, pack=gzip.compress):
    return pack(_HEADER + packed(item))


def rdata(pack=gzip.compress, **items):
    return pack(b"RDX2\n" + _HEADER + _pairs(items))


def array(values, names, **more):
    shape = [len(each) for each in names.values()]
    labels = {key: [str(label) for label in each] for key, each in names.items()}
    return R(np.broadcast_to(values, shape), {"dim": shape, "dimnames": labels, **more})


def quant(values, units="NA", age=truth.AGES, year=truth.YEARS, unit=("unique",)):
    """`values` is `(year, age)`, or `(iteration, area, season, unit, year, age)`."""
    values = np.array(values, dtype=float, ndmin=6).T
    names = {"age": age, "year": year, "unit": unit}
    for key, count in zip(("season", "area", "iter"), values.shape[3:], strict=True):
        names[key] = range(1, count + 1)
    return array(values, names, units=units)


def numbers(**named):
    return R(list(named.values()), {"names": list(named)})


SLOTS = {
    "stock.n": truth.NUMBERS,
    "harvest": truth.Z - truth.M,
    "m": truth.M,
    "mat": truth.MATURITY,
    "stock.wt": truth.WEIGHT,
    "m.spwn": truth.SPAWNING,
    "harvest.spwn": truth.SPAWNING,
    "catch.n": truth.LANDED + truth.DISCARDS,
    "landings.n": truth.LANDED,
    "discards.n": truth.DISCARDS,
    "landings.wt": 1.2 * truth.WEIGHT,
}


def flstock(changes=(), harvest="f", plus=5, seasons=1, **names):
    units = {"stock.n": "1000", "stock.wt": "kg", "harvest": harvest}
    slots = {
        key: quant(values * np.ones((seasons, 1, 1, 1)), units.get(key, "NA"), **names)
        for key, values in (SLOTS | dict(changes)).items()
    }
    ends = numbers(min=1, max=5, plusgroup=plus, minfbar=2, maxfbar=4)
    return R(None, slots | {"range": ends, "name": "Made up", "class": "FLStock"})


def flindex(values, age=truth.AGES, kind="FLIndex", **ends):
    slots = {key: quant(values, age=age) for key in ("index", "index.var")}
    return R(None, slots | {"range": numbers(startf=0.4, endf=0.6, **ends), "class": kind})


def flsr(formula, ssb=truth.SSB, **parameters):
    values = np.array([np.atleast_1d(each) for each in parameters.values()])
    params = array(values, {"params": parameters, "iter": range(values.shape[1])})
    slots = {"model": ("~", "rec", formula), "params": params, "class": "FLSR"}
    return R(None, slots | {"ssb": quant(ssb[:, None], age=["all"])})


BEVHOLT = ("/", ("*", "a", "ssb"), ("(", ("+", "b", "ssb")))
ALIVE = truth.NUMBERS * np.exp(-0.5 * truth.Z)


def workspace(pack=gzip.compress):
    indices = R({"Q3": flindex(0.01 * ALIVE * truth.SELECTIVITY)}, {"class": "FLIndices"})
    return rdata(pack, cod=flstock(), indices=indices, sr=flsr(BEVHOLT, a=1200, b=300))


def asap_input(shares=(1.0,)):
    """Each fleet has its share of F, and weights that are its number times the stock's."""
    fleets, years = len(shares), len(truth.YEARS)
    caught = truth.LANDED + truth.DISCARDS
    at_age = 0.01 * ALIVE * truth.SELECTIVITY
    index = np.column_stack([truth.YEARS, truth.INDEX, [0.2] * years, at_age, [50] * years])
    weights = [truth.every_year(n * truth.WEIGHT) for n in range(1, fleets + 1)]
    catches = [
        share * np.column_stack([caught, (caught * weight).sum(axis=1)])
        for share, weight in zip(shares, weights, strict=True)
    ]
    sections = {
        "ASAP VERSION 3.0\n# Sizes": [years, 2001, 5, fleets, 1, 2],
        "M": truth.every_year(truth.M),
        "Spawning": [0, truth.SPAWNING],
        "Maturity": truth.every_year(truth.MATURITY),
        "Tables of weights": [fleets],
        "Weights": np.vstack(weights),
        "Pointers": [*np.repeat(range(1, fleets + 1), 2), 1, 1, 1, 1],
        "Selectivity": np.ones(fleets * years + 45 + 2 * fleets),
        "Mean F, and release": [2, 4, 1, 0, *[0] * fleets],
        "Catch": np.vstack(catches),
        "Discards": np.zeros((fleets * years, 11)),
        "Indices": np.array([[2, 2, 1, 7, -1, 1, 1, 5, 1, 1], [2, 2, 1, 7, -1, 1, 1, 5, 1, 0]]).T,
        "Their selectivity": np.ones((22, 4)),
        "Their values": np.vstack([index, index]),
        "Phases and CVs": np.ones(10 + years + 2 * fleets * (1 + years)),
        "Sample sizes": np.full((years, fleets), 80),
    }
    lines = (
        "\n".join([f"# {name}", *map(truth.words, np.atleast_2d(rows))])
        for name, rows in sections.items()
    )
    return "\n".join([*lines, "# Survey Names", "#$Fall", "#$Unused", ""]).encode()


def wham_table(values, pack):
    """WHAM's tables go on through the years of any projection."""
    longer = np.vstack([values, values[-2:]])
    return rds(array(longer, {"year": range(2001, 2015), "age": [1, 2, 3, 4, "5+"]}), pack)


def wham(shares=(1.0,), pack=gzip.compress):
    f = truth.Z - truth.M
    tables = {"cod_all_NAA": truth.NUMBERS, "all_FAA_tot": f}
    tables |= {f"{name}_FAA": share * f for name, share in zip("zyx", shares, strict=False)}
    files = {
        f"res_tables/{name}_table.RDS": wham_table(each, pack) for name, each in tables.items()
    }
    return files | {"cod.dat": asap_input(shares)}
