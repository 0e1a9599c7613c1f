"""ASPIC 5 input files (Prager 2004), as data and the keys of a production assessment."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from assessments.production.series import Series, plain_name
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning
from mse_base.reading.text import MEGABYTE, read_text
from operating_models.dynamics.production import shape_for
from operating_models.stock import MAX_FLEETS, MAX_HISTORY, MAX_MEMBERS

_MAX_BYTES = 5 * MEGABYTE
_TIMINGS = {"0": "start", "1": "mean", "2": "end", "C": "mean", "E": "mean"}
_KINDS = ("CC", "CE", "I0", "I1", "I2", "B0", "B1", "B2")
_OBJECTIVES = {"SSE": "squares", "WTDSSE": "squares", "LAV": "absolute"}
_UNSUPPORTED = {
    "IRF": "iterative reweighting (IRF) is not supported. Use FIT, and give the series weights",
    "EFT": "conditioning on effort (EFT) is not supported. YLD conditions on yield",
    "GENGRID": "a grid of shapes (GENGRID) is not supported. Use LOGISTIC, and shape=NUMBER",
    "ASPIC-V7": "ASPIC 7 files are not supported. Use an ASPIC 5 file, or a table of the series",
}
_NOT_USED = (
    "Not used from the file: verbosity, the Monte Carlo search, convergence criteria, restarts, "
    "steps a year and guesses of q. The search has its own starts, and the dynamics are exact."
)


@dataclass(frozen=True, eq=False)
class AspicFile:
    """`bootstrap` is the number of trials that a BOT run asks for, and 0 for a FIT run."""

    series: Series
    settings: dict[str, Any]
    bootstrap: int
    seed: int


class _Lines:
    """Fortran's list-directed input: values may run over lines, and the rest of a line is free."""

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 0
        text, _ = read_text(path, _MAX_BYTES)
        self._lines: Iterator[tuple[int, str]] = enumerate(text.split("\n"), 1)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path.name}, line {self.number}: {message}.")

    def require(self, condition: object, message: str) -> None:
        if not condition:
            raise self.error(message)

    def text(self, what: str) -> str:
        for self.number, line in self._lines:  # noqa: B020
            quoted = re.match(r"""\s*(["'])(.*)\1\s*(##.*)?$""", line)
            if quoted or line.split("##")[0].strip(" \t,"):
                return (quoted[2] if quoted else line.split("##")[0]).strip()
        raise self.error(f"the file ends before {what}")

    def words(self, what: str) -> list[str]:
        return re.findall(r"""[^\s,"']+""", self.text(what).upper()) or [""]

    def choice(self, word: str, what: str, known: tuple[str, ...]) -> str:
        self.require(word not in _UNSUPPORTED, _UNSUPPORTED.get(word, ""))
        self.require(word in known, f'{what} must be one of {", ".join(known)}, not "{word[:40]}"')
        return word

    def parse(self, word: str, what: str) -> float:
        try:
            value = float(word.replace("D", "E"))
        except ValueError:
            value = math.nan
        self.require(math.isfinite(value), f'"{word[:40]}" is not a number; expected {what}')
        return value

    def numbers(self, count: int, what: str) -> list[float]:
        words: list[str] = []
        while len(words) < count:
            for word in self.words(what)[:count]:
                repeat = re.fullmatch(r"(\d{1,3})\*(.+)", word)
                words += [repeat[2]] * int(repeat[1]) if repeat else [word]
        return [self.parse(word, what) for word in words[:count]]

    def whole(self, what: str, least: int, most: int) -> int:
        (value,) = self.numbers(1, what)
        self.require(value in range(least, most + 1), f"{what} must be {least} to {most:,}")
        return int(value)


def read_aspic(path: Path) -> AspicFile:
    lines = _Lines(path)
    run = lines.choice(lines.words("the run type")[0], "the run type", ("FIT", "BOT"))
    settings: dict[str, Any] = {"description": lines.text("the title")}
    shape, objective, notes = _model(lines)
    lines.text("the verbosity")
    trials, *confidence = _bootstrap(lines)
    for skipped in ("search", "simplex criterion", "restarts", "criterion for F"):
        lines.parse(lines.words(f"the {skipped}")[0], f"the {skipped}")
    (settings["max_f"],) = lines.numbers(1, "the maximum F")
    (settings["b1_penalty"],) = lines.numbers(1, "the weight for B1 > K")
    count = lines.whole("the number of series", 1, MAX_FLEETS)
    weights = lines.numbers(count, "a weight for each series")
    parameters, fixed_q = _parameters(lines, count)
    seed = abs(int(lines.numbers(1, "the random seed")[0]))
    series, kinds = _series(lines, count, objective == "WTDSSE")
    settings |= parameters | {"shape": shape, "loss": _OBJECTIVES[objective]}
    settings["confidence"] = sorted({80.0, *confidence})
    settings["indices"] = {
        name: {"weight": weight, "timing": _TIMINGS[kind[1]], "q": 1.0 if kind[0] == "B" else q}
        for (name, kind), weight, q in zip(kinds.items(), weights, fixed_q, strict=True)
    }
    series = replace(series, notes=(*notes, _NOT_USED))
    return AspicFile(series, settings, trials if run == "BOT" else 0, seed)


def _model(lines: _Lines) -> tuple[Any, str, tuple[str, ...]]:
    model, conditioning, objective, *rest = [*lines.words("the model"), "", ""]
    lines.choice(model, "the model", ("LOGISTIC", "FOX", "GENFIT"))
    lines.choice(conditioning, "the conditioning", ("YLD",))
    lines.choice(objective, "the objective", tuple(_OBJECTIVES))
    if model != "GENFIT":
        return model.lower(), objective, ()
    what = "the least, greatest and starting Bmsy/K, in percent"
    least, most, start = (lines.parse(word, what) for word in [*rest, ""][:3])
    lines.require(1 <= least <= start <= most <= 99 and least < most, f"GENFIT needs {what}")
    shape = {"start": shape_for(start / 100), "bounds": [shape_for(x / 100) for x in (least, most)]}
    note = f"Bmsy/K is estimated within {least:g}-{most:g}%. GENFIT's bounds multiple is not used."
    return shape, objective, (note,)


def _bootstrap(lines: _Lines) -> tuple[int] | tuple[int, float]:
    """The number of trials, and the confidence level that later versions put after it."""
    what = "the number of bootstrap trials"
    first, second, *_ = [*lines.words(what), ""]
    trials = int(lines.parse(first, what))
    lines.require(0 <= trials <= MAX_MEMBERS, f"{what} must be 0 to {MAX_MEMBERS:,}")
    level = float(second) if re.fullmatch(r"\d\d(\.\d*)?", second) else 0.0
    return (trials, level) if level >= 10 else (trials,)


def _parameters(lines: _Lines, count: int) -> tuple[dict[str, Any], list[float | None]]:
    guesses = {
        name: lines.numbers(1, f"a guess of {name}")[0] for name in ("b1_over_k", "msy", "k")
    }
    q = lines.numbers(count, "a guess of q for each series")
    flags = lines.numbers(3 + count, "an estimate flag for B1/K, MSY, K and each q")
    lines.require(set(flags) <= {0, 1}, f"expected {3 + count} estimate flags, each 0 or 1")
    bounds = {name: lines.numbers(2, f"the bounds on {name}") for name in ("msy", "k")}
    parameters: dict[str, Any] = {}
    for (name, guess), flag in zip(guesses.items(), flags, strict=False):
        lower, upper = bounds.get(name, (0.0, math.inf))
        start = guess if lower < guess < upper else None
        parameters[name] = {"start": start, "bounds": bounds.get(name)} if flag else guess
    return parameters, [None if flag else guess for guess, flag in zip(q, flags[3:], strict=True)]


def _series(lines: _Lines, count: int, weighted: bool) -> tuple[Series, dict[str, str]]:
    length = lines.whole("the number of years", 1, MAX_HISTORY)
    catches, indices, weights, kinds = {}, {}, {}, {}
    first_year = None
    for number in range(1, count + 1):
        name = plain_name(lines.text(f"the title of series {number}"), f"series_{number}")
        name = f"{name}_{number}" if name in kinds else name
        kinds[name] = kind = lines.choice(lines.words("a series type")[0], "a series type", _KINDS)
        rows = _rows(lines, kind, length, first_year, weighted)
        first_year = int(rows[0, 0])
        indices[name] = np.where(rows[:, 1] < 0, np.nan, rows[:, 1])
        weights[name] = np.maximum(rows[:, -1], 0.0) if weighted else np.ones(length)
        if kind[0] == "C":
            catches[name] = rows[:, 2]
            # Both zero means that this fishery was closed.
            indices[name][(rows[:, 1] == 0) & (rows[:, 2] == 0)] = np.nan
        if kind == "CE":
            indices[name] = rows[:, 2] / np.where(indices[name] > 0, indices[name], np.nan)
    lines.require(catches, "no series has catches. At least one must be of type CC or CE")
    _check_nothing_is_left(lines, int(rows[-1, 0]))
    return Series(rows[:, 0].astype(np.int64), catches, indices, weights), kinds


def _rows(lines: _Lines, kind: str, length: int, first_year: int | None, weighted: bool) -> Floats:
    columns = ["year", "effort" if kind == "CE" else "index"]
    if kind[0] == "C":
        columns.append("catch")
    if weighted:
        columns.append("weight")
    what, rows = f"{length} rows of {', '.join(columns)}", []
    for row in range(length):
        words = lines.words(what)
        values = [lines.parse(word, what) for word in words[: len(columns)]]
        lines.require(len(values) == len(columns), f"expected {what}")
        first_year = int(values[0]) if first_year is None else first_year
        lines.require(values[0] == first_year + row, f"expected the year {first_year + row}")
        lines.require(
            kind[0] != "C" or values[2] >= 0,
            "a missing catch is not supported, as the fit is conditioned on yield. Give a value",
        )
        rows.append(values)
    return np.array(rows)


def _check_nothing_is_left(lines: _Lines, last_year: int) -> None:
    """Notes may follow the data. A further year is more likely a count that was not updated."""
    try:
        following = lines.words("its end")[0]
    except InputError:
        return
    if following == str(last_year + 1):
        message = f"the number of years ends the data in {last_year}, so later rows are not used"
        warnings.warn(str(lines.error(message)), InputWarning, stacklevel=2)
