"""Plain config values, checked against type annotations and made into dataclasses."""

import dataclasses
import functools
import math
import numbers
import re
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar, Union

from mse_base.errors import InputError, require, unknown
from mse_base.reading.plain_values import scalar
from mse_base.reading.words import fishing_year

Settings = TypeVar("Settings")


@dataclasses.dataclass(frozen=True)
class Range:
    """The values that a number may take, as in `Annotated[float, Range(above=0, most=1)]`."""

    least: float | None = None
    most: float | None = None
    above: float | None = None
    below: float | None = None

    def holds(self, value: float) -> bool:
        return (
            (self.least is None or value >= self.least)
            and (self.most is None or value <= self.most)
            and (self.above is None or value > self.above)
            and (self.below is None or value < self.below)
        )

    def __str__(self) -> str:
        ends = {"at least": self.least, "above": self.above, "at most": self.most}
        ends["below"] = self.below
        return " and ".join(f"{word} {end:,}" for word, end in ends.items() if end is not None)


Positive = Annotated[float, Range(above=0, below=math.inf)]
NotNegative = Annotated[float, Range(least=0, below=math.inf)]
Fraction = Annotated[float, Range(least=0, most=1)]
Correlation = Annotated[float, Range(above=-1, below=1)]
Count = Annotated[int, Range(least=1)]

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "a name"}


class _WrongKindError(Exception):
    pass


def build(kind: type[Settings], values: Mapping[str, Any], key: str = "") -> Settings:
    """The dataclass `kind` from `values`. `key` is their place in the config, for errors."""
    hints, prefix = _hints(typing.cast(Any, kind)), f"{key}." if key else ""
    for name in values:
        if name not in hints:
            listed = f"The keys{f' of {key}' if key else ''} are: {', '.join(hints)}."
            raise unknown("key", f"{prefix}{name}", [prefix + each for each in hints], listed)
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        needed = field.default is field.default_factory is dataclasses.MISSING
        require(not needed or field.name in values, f"{prefix}{field.name} must be given.")
    return kind(**{name: convert(values[name], hints[name], prefix + name) for name in values})


def convert(value: Any, kind: Any, key: str) -> Any:
    """`value` as the annotation `kind`, or an error that names `key`."""
    try:
        return _convert(value, kind, key)
    except _WrongKindError:
        shown = f'"{value}"' if isinstance(value, str) else "null" if value is None else value
        raise InputError(f"{key} must be {_in_words(kind)}, not {shown}.") from None


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind) if field.init}


def _convert(value: Any, kind: Any, key: str) -> Any:
    origin, parts = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin is Annotated:
        value = _convert(value, parts[0], key)
        _expect(all(each.holds(value) for each in parts[1:] if isinstance(each, Range)))
        return value
    if origin in (Union, types.UnionType):
        return _first_that_fits(value, parts, key)
    if origin is Literal:
        if isinstance(value, str) and value not in parts:
            raise unknown(key, value, parts)
        _expect(value in parts)
        return value
    if origin in (tuple, list, Sequence):
        return (list if origin is list else tuple)(_items(value, origin, parts, key))
    if origin in (dict, Mapping):
        _expect(isinstance(value, Mapping))
        name, item = parts or (Any, Any)
        names = {each: _key(each, name, key) for each in value}
        return {names[each]: convert(value[each], item, f"{key}.{each}") for each in value}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and not isinstance(value, kind):
        _expect(isinstance(value, Mapping))
        return build(kind, value, key)
    return _scalar(value, kind)


def _key(given: Any, kind: Any, key: str) -> Any:
    """In files and overrides, even a year or an age is a key in text."""
    if kind is str:
        return str(given)
    return convert(
        scalar(given) if kind in (int, float) and type(given) is str else given, kind, key
    )


def _first_that_fits(value: Any, kinds: tuple[Any, ...], key: str) -> Any:
    # Text that may stay text is not taken for a fishing year.
    if isinstance(value, str) and str in kinds and fishing_year(value):
        return value
    for kind in kinds:
        try:
            return _convert(value, kind, key)
        except _WrongKindError:
            continue
    raise _WrongKindError


def _items(value: Any, origin: Any, kinds: tuple[Any, ...], key: str) -> list[Any]:
    listed = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
    if origin is tuple and kinds and kinds[-1] is not Ellipsis:
        _expect(listed and len(value) == len(kinds))
        return [_convert(item, kind, key) for item, kind in zip(value, kinds, strict=True)]
    _expect(value is not None)
    # As in R, one value is a list of one.
    return [
        convert(each, kinds[0] if kinds else Any, key) for each in (value if listed else [value])
    ]


def _scalar(value: Any, kind: Any) -> Any:
    # In a setting, 2019-2020 is more likely to be meant for two years.
    if kind is int and isinstance(value, str) and not re.search(r"-\s*\d{4}", value):
        value = fishing_year(value) or value
    if kind in (int, float):
        _expect(isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value)
        _expect(kind is float or (abs(value) < math.inf and value == int(value)))
        return kind(value)
    if kind in (bool, str, types.NoneType):
        _expect(isinstance(value, kind))
    return value


def _expect(condition: object) -> None:
    if not condition:
        raise _WrongKindError


def _in_words(kind: Any) -> str:
    origin, parts = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin is Annotated:
        ends = str(parts[1]).replace(" and below inf", "")
        return f"{_in_words(parts[0])}, {ends}"
    if origin in (Union, types.UnionType):
        return " or ".join(_in_words(part) for part in parts if part is not types.NoneType)
    if origin is Literal:
        return "one of " + ", ".join(map(str, parts))
    if origin is tuple and len(parts) == 2 and parts[1] is not Ellipsis:
        return "a pair such as [1990,2011]"
    return _WORDS.get(kind, "a list" if origin in (tuple, list, Sequence) else "a set of keys")
