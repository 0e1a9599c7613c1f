"""R's `dput` syntax, as BAM and ASAP write it. It is parsed as data: nothing is evaluated."""

import re
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError
from mse_base.reading.plain_values import NUMBER

MAX_DEPTH = 40
MAX_VALUES = 5_000_000
_TOKEN = re.compile(
    rf"""(?:\s|\#[^\n]*+)*+(?:
      (?P<unreal>[+-]?(?:1\.\#[A-Z]+[0-9]*(?:e[+-][0-9]+)?|(?i:nan(?:\(ind\))?|inf)(?![\w.])))
    | (?P<range>-?[0-9]+L?:-?[0-9]+L?)
    | (?P<number>{NUMBER})L?
    | (?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)
    | (?P<word>(?:[^\W\d]|\.)[\w.]*+)
    | (?P<mark><-|.|\Z))""",
    re.VERBOSE | re.DOTALL,
)
_ONLY_NUMBERS = re.compile(r"[0-9eE+\-.,\sNA]++\)")
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0, "NULL": None}
_CONSTANTS |= dict.fromkeys(["NA", "NA_real_", "NA_integer_", "NA_character_"], np.nan)
_EMPTY = ("numeric", "character", "integer", "logical")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
_BAM_MISSING = -99999.0


@dataclass(frozen=True)
class RValue:
    """A vector, matrix, list or data frame. `path` is how R would name it, for messages."""

    items: list[Any]
    attributes: dict[str, "RValue"] = field(default_factory=dict)
    path: str = ""

    @property
    def names(self) -> list[str]:
        return self.attributes["names"].texts() if "names" in self.attributes else []

    def __contains__(self, name: str) -> bool:
        return name in self.names[: len(self.items)]

    def __getitem__(self, name: str) -> "RValue":
        return self.first(name)

    def part(self, name: str) -> "RValue":
        """The element, or an empty one if there is none."""
        return self.first(name) if name in self else RValue([], path=name)

    def first(self, *names: str) -> "RValue":
        """The element with the first of these names that there is."""
        prefix = f"{self.path}$" if self.path else ""
        for name in names:
            if name in self:
                item = self.items[self.names.index(name)]
                value = item if isinstance(item, RValue) else RValue([item])
                return RValue(value.items, value.attributes, prefix + name)
        raise InputError(f"it has no {prefix}{names[0]}, which is needed.")

    def number(self, *names: str, default: float = np.nan) -> float:
        """The first of these elements that is there and is a number."""
        for name in names:
            items = self[name].items if name in self else []
            if items and isinstance(items[0], float) and np.isfinite(self[name].numbers()[0]):
                return items[0]
        return default

    def text(self, *names: str) -> str:
        return next((" ".join(self[name].texts()).strip() for name in names if name in self), "")

    def texts(self) -> list[str]:
        return [f"{item:g}" if isinstance(item, float) else str(item) for item in self.items]

    def numbers(self) -> Floats:
        try:
            values = np.array(self.items, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{self.path or 'a label'} should be numbers.") from None
        return np.where(values == _BAM_MISSING, np.nan, values)

    def matrix(self) -> Floats:
        shape = self.attributes["dim"].numbers() if "dim" in self.attributes else np.empty(0)
        if len(shape) != 2 or shape.prod() != len(self.items) or not (shape >= 1).all():
            raise InputError(f"{self.path} should be a matrix.")
        return self.numbers().reshape(shape.astype(int), order="F")

    def labels(self, axis: int) -> Floats:
        """A matrix's row or column names, as numbers."""
        both = self.attributes["dimnames"].items if "dimnames" in self.attributes else []
        # R writes a lone name without its c().
        names = _as_value(both[axis] if len(both) == 2 else None)
        if len(names.items) != self.matrix().shape[axis]:
            raise InputError(f"{self.path} should have a name for each row and column.")
        return RValue(names.items, path=f"the names of {self.path}").numbers()

    def with_attributes(self, more: dict[str, "RValue"]) -> Self:
        return type(self)(self.items, self.attributes | more)


def parse_r(text: str) -> RValue:
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.start, self.end, self.count = text, 0, 0, 0
        self.kind = self.token = ""
        self._advance()

    def whole(self) -> RValue:
        if self.kind in ("word", "text") and self._next_is("<-"):
            self._advance(2)
        value = self._value(0)
        if self.token or not isinstance(value, RValue):
            raise self._fault("there is more after the data end" if self.token else "no list")
        return value

    def _value(self, depth: int) -> Any:
        kind, token = self.kind, self.token
        if depth > MAX_DEPTH:
            raise self._fault(f"lists are nested past the limit of {MAX_DEPTH} levels")
        self._count(1)
        if kind == "word" and token in ("structure", "list", "c", *_EMPTY):
            self._advance()
            return self._call(token, depth + 1)
        if kind == "mark" or (kind == "word" and token not in _CONSTANTS):
            raise self._fault(f'"{token[:30]}" is not data (only structure, list and c are read)')
        self._advance()
        if kind == "range":
            first, last = (int(end.rstrip("L")[:12]) for end in token.split(":"))
            self._count(abs(last - first))
            return RValue(np.linspace(first, last, abs(last - first) + 1).tolist())
        if kind == "text":
            return _unquote(token)
        return float(token) if kind == "number" else _CONSTANTS.get(token, np.nan)

    def _call(self, function: str, depth: int) -> RValue:
        if self.token != "(":
            raise self._fault(f'"(" should follow {function}')
        if function == "c" and (vector := self._plain_vector()):
            return vector
        self._advance()
        names, values = [], []
        while self.token != ")":
            named = self.kind in ("word", "text") and self._next_is("=")
            names.append(_unquote(self.token) if named else "")
            if named:
                self._advance(2)
            values.append(self._value(depth))
            if self.token not in (",", ")"):
                raise self._fault('"," or ")" is missing')
            if self.token == ",":
                self._advance()
        self._advance()
        return _combine(function, names, values)

    def _plain_vector(self) -> RValue | None:
        """Nearly all of a file is vectors of numbers, so take those in one step."""
        match = _ONLY_NUMBERS.match(self.text, self.end)
        if not match:
            return None
        self._count(match[0].count(","))
        try:
            items = [float(cell) for cell in match[0][:-1].replace("NA", "nan").split(",")]
        except ValueError:
            return None
        self.end = match.end()
        self._advance()
        return RValue(items)

    def _advance(self, steps: int = 1) -> None:
        for _ in range(steps):
            match = _TOKEN.match(self.text, self.end)
            assert match and match.lastgroup
            self.kind, self.token = match.lastgroup, match[match.lastgroup]
            self.start, self.end = match.start(self.kind), match.end()

    def _next_is(self, mark: str) -> bool:
        match = _TOKEN.match(self.text, self.end)
        return match is not None and match["mark"] == mark

    def _count(self, values: int) -> None:
        self.count += values
        if self.count > MAX_VALUES:
            raise self._fault(f"the file is over the limit of {MAX_VALUES:,} values")

    def _fault(self, cause: str) -> InputError:
        if not self.token or (self.token == '"' and self.kind == "mark"):
            return InputError("it ends in the middle of its data. It may have been cut short.")
        line = self.text.count("\n", 0, self.start) + 1
        return InputError(f"line {line}: {cause}.")


def _unquote(token: str) -> str:
    return re.sub(r"\\([\\\"'])", r"\1", token[1:-1]) if token[0] in "\"'`" else token


def _as_value(item: Any) -> RValue:
    return item if isinstance(item, RValue) else RValue([] if item is None else [item])


def _combine(function: str, names: list[str], values: list[Any]) -> RValue:
    if function in _EMPTY or not values:
        return RValue([])
    if function == "structure":
        pairs = zip(names[1:], values[1:], strict=True)
        given = {_ATTRIBUTES.get(name, name): _as_value(value) for name, value in pairs}
        return _as_value(values[0]).with_attributes(given)
    if function == "c":
        parts = [_as_value(value).items for value in values]
        names = [name for name, part in zip(names, parts, strict=True) for _ in part]
        values = [item for part in parts for item in part]
    return RValue(values, {"names": RValue(names)} if any(names) else {})
