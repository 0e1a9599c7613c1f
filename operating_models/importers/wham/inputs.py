"""The ASAP 3 input file that a WHAM model is made from: a run of numbers, among comments."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, require
from mse_base.reading.grid import MAX_BYTES
from operating_models.importers.assembly import span
from operating_models.importers.packed import read_packed
from operating_models.stock import MAX_FLEETS

_HEADING = re.compile(
    r"(?im)^\W*#\s*(ASAP\s+VERSION\s+3|Number\s+of\s+(sensitivity|selectivity)\s+blocks)"
)
_MOST_TABLES = 1000
_BIOMASS = 1


@dataclass(frozen=True, eq=False)
class Catch:
    """`at_age` is in numbers, and `total` in weight."""

    name: str
    weight: Floats
    at_age: Floats
    total: Floats
    sample_size: Floats


@dataclass(frozen=True, eq=False)
class Index:
    """`at_age` is in numbers, on any scale. It sees only the ages that are `seen`."""

    name: str
    of_biomass: bool
    timing: float
    seen: Floats
    values: Floats
    cv: Floats
    at_age: Floats
    sample_size: Floats


@dataclass(frozen=True, eq=False)
class Inputs:
    years: Ints
    ages: Ints
    natural_mortality: Floats
    maturity: Floats
    spawning_fraction: float
    spawning_weight: Floats
    weight: Floats
    fbar_ages: list[float]
    catches: list[Catch]
    indices: list[Index]


def is_asap_input(path: Path) -> bool:
    try:
        return bool(_HEADING.search(read_packed(path, MAX_BYTES)[:10_000]))
    except InputError:
        return False


class _Numbers:
    def __init__(self, path: Path, text: str) -> None:
        self.name, self.line = path.name, 0
        self._words = (
            (number, word)
            for number, line in enumerate(text.split("\n"), 1)
            for word in line.partition("#")[0].split()
        )

    def take(self, what: str, *shape: int) -> Floats:
        values = []
        for _ in range(math.prod(shape)):
            self.line, word = next(self._words, (0, ""))
            if not word:
                raise InputError(f"{self.name} ends before {what}. It may have been cut short.")
            try:
                values.append(np.nan if word == "NA" else float(word))
            except ValueError:
                raise self.error(f'"{word[:40]}" is not a number, in {what}') from None
        return np.array(values).reshape(shape)

    def whole(self, what: str, least: int, most: int, count: int = 1) -> list[int]:
        values = self.take(what, count).tolist()
        if not all(value in range(least, most + 1) for value in values):
            raise self.error(f"{what} must be {least} to {most}. Is a value missing or extra above")
        return [int(value) for value in values]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.line}: {cause}.")


def read_inputs(path: Path) -> Inputs:
    text = read_packed(path, MAX_BYTES)
    file = _Numbers(path, text)
    count, first, oldest = file.take("the years and ages", 3)
    years, ages = span(first, first + count - 1, "years"), span(1, oldest, "ages")
    shape = len(years), len(ages)
    (fleets,) = file.whole("the number of fleets", 1, MAX_FLEETS)
    (blocks,) = file.whole("the number of selectivity blocks", 1, _MOST_TABLES)
    (surveys,) = file.whole("the number of indices", 0, MAX_FLEETS)
    mortality = file.take("natural mortality", *shape)
    file.whole("the fecundity option", 0, 1)
    (spawning,) = file.take("the time of spawning", 1).tolist()
    maturity = file.take("maturity", *shape)
    weights = file.take(
        "weights", *file.whole("the number of weight tables", 1, _MOST_TABLES), *shape
    )
    weights_of = weights[
        np.subtract(file.whole("each weight pointer", 1, len(weights), 2 * fleets + 4), 1)
    ]
    file.take("selectivity", fleets * len(years) + blocks * (1 + 4 * (len(ages) + 6)) + 2 * fleets)
    fbar_ages = file.take("the ages of mean F", 2).tolist()
    file.whole("the option for mean F", 1, 3)
    file.take("release mortality", 1 + fleets)
    caught = file.take("the catches", fleets, len(years), len(ages) + 1)
    file.take("the discards", fleets, len(years), 2 * len(ages) + 1)
    indices = _indices(file, _names(text, "Survey", "index", surveys), years, weights)
    file.take("the phases and CVs", 8 + len(years) + surveys + 2 * fleets * (1 + len(years)))
    sizes = file.take("the sample sizes", len(years), fleets)
    catches = [
        Catch(name, weights_of[2 * place], table[:, :-1], table[:, -1], sizes[:, place])
        for place, (name, table) in enumerate(
            zip(_names(text, "Fleet", "fleet", fleets), caught, strict=True)
        )
    ]
    return Inputs(
        years,
        ages,
        mortality,
        maturity,
        spawning,
        weights_of[-2],
        weights_of[-1],
        fbar_ages,
        catches,
        indices,
    )


def _indices(file: _Numbers, names: list[str], years: Ints, weights: Floats) -> list[Index]:
    count, ages = len(names), np.arange(1, weights.shape[2] + 1)
    units, units_at_age, pointers, months, _, _, first, last, aged, used = file.take(
        "the settings of the indices", 10, count
    )
    file.take("the selectivity of the indices", count, len(ages) + 6, 4)
    indices = []
    for place, name in enumerate(names):
        table = file.take(f"the index {name}", len(years), len(ages) + 4)
        if not used[place]:
            continue
        counted = np.isin(table[:, 0], [*years, *range(1, len(years) + 1)]) | ~(table[:, 1] > 0)
        if not counted.all():
            raise file.error(f"the rows of {name} should start with their years")
        at_age = table[:, 3:-1].clip(0) * (aged[place] > 0)
        if units_at_age[place] == _BIOMASS and at_age.any():
            require(1 <= pointers[place] <= len(weights), f"{name} has no table of weights.")
            weight = weights[int(pointers[place]) - 1]
            at_age = at_age / np.where(weight > 0, weight, np.inf)
        index = Index(
            name=name,
            of_biomass=units[place] == _BIOMASS,
            # Month -1 is the year's mean.
            timing=0.5 if months[place] < 0 else float(np.clip((months[place] - 1) / 12, 0, 1)),
            seen=1.0 * ((ages >= first[place]) & (ages <= last[place])),
            values=table[:, 1],
            cv=table[:, 2],
            at_age=at_age,
            sample_size=table[:, -1],
        )
        indices.append(index)
    return indices


def _names(text: str, heading: str, otherwise: str, count: int) -> list[str]:
    """They follow the data, each on a line of its own, which may start with #$."""
    match = re.search(
        rf"(?im)^[ \t]*#[ \t]*{heading} Names[ \t]*\n((?:(?:#\$|[^#\n]).*\n?|\n)*+)", text
    )
    lines = [line.removeprefix("#$").strip() for line in (match[1] if match else "").split("\n")]
    names = [line for line in lines if line]
    return (
        names
        if len(set(names)) == len(names) == count
        else [f"{otherwise}{n + 1}" for n in range(count)]
    )
