"""YAML as plain data: no tags, no repeated keys, and names that stay as written.

YAML 1.1 would read the fleet NO as false, 1e5 as text and 010 as 8.
"""

import contextlib
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mse_base.errors import InputError, InputWarning, require
from mse_base.reading.in_memory import File
from mse_base.reading.plain_values import scalar
from mse_base.reading.text import MEGABYTE, read_text

MAX_DEPTH = 20
MAX_REPEATED = 100_000
# A number under one of these keys is kept as the text that it was written in.
TEXT_KEYS = ("name", "description", "source", "column")
BACKSLASH_MEND = "Within double quotes a backslash is special, so write a path there with /."
_read: ContextVar[dict[Path, str] | None] = ContextVar("files read", default=None)


def is_yaml(path: str | File) -> bool:
    return str(path).lower().endswith((".yaml", ".yml"))


@contextlib.contextmanager
def files_read() -> Iterator[dict[Path, str]]:
    """Gathers the files that are read within the block, each with its `group`."""
    outer = _read.get()
    token = _read.set(files := {} if outer is None else outer)
    try:
        yield files
    finally:
        _read.reset(token)


def read_yaml(
    path: File, text_keys: Collection[str] = TEXT_KEYS, group: str = ""
) -> dict[str, Any]:
    """`group` is the key of a config under which the file's own keys go."""
    if (files := _read.get()) is not None and isinstance(path, Path):
        files.setdefault(path.resolve(), group)
    text, assumed = read_text(path, MEGABYTE)
    if assumed:
        message = f"{path.name} is not Unicode, and was read as Windows-1252. Save it as UTF-8."
        warnings.warn(message, InputWarning, stacklevel=2)
    events = _expanded(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), str(path))
    try:
        first = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
        content = first and _value(first, events, str(path), text_keys, 0)
        more = any(isinstance(event, yaml.NodeEvent) for event in events)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        problem = str(getattr(error, "problem", "not YAML"))
        mend = "Indent with spaces, and put quotes round text that has a colon or a bracket."
        if "escape" in problem or "hex" in problem:
            mend = BACKSLASH_MEND
        raise InputError(f"{where}: {problem}. {mend}") from None
    require(isinstance(content, dict) and not more, f"{path} must be one set of key: value.")
    return dict(content or {})


def line_of(path: File, keys: Sequence[str]) -> int:
    """In a file that has been read, the line of a nested key, or of the nearest key above it."""
    node, line = (
        yaml.compose(read_text(path, MEGABYTE)[0], getattr(yaml, "CSafeLoader", yaml.SafeLoader)),
        0,
    )
    for name in keys:
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if key.value == name:
                node, line = value, key.start_mark.line
    return line + 1


def to_yaml(content: Mapping[str, Any]) -> str:
    return yaml.dump(_plain(content), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=96)


def _expanded(events: Iterator[Any], file: str) -> Iterator[Any]:
    """With the events of `&name` given again in the place of each `*name`."""
    given: list[Any] = []
    begun: list[tuple[str, int]] = []
    anchors: dict[str, slice] = {}
    repeated = 0
    for event in events:
        batch = [event]
        if isinstance(event, yaml.AliasEvent):
            where, name = f"{file}, line {event.start_mark.line + 1}", event.anchor  # type: ignore
            require(name in anchors, f"{where}: the alias *{name} needs a finished &{name} above.")
            batch = given[anchors[str(name)]]
            repeated += len(batch)
            require(
                repeated <= MAX_REPEATED, f"{where}: aliases repeat over {MAX_REPEATED:,} values."
            )
        elif isinstance(event, yaml.NodeEvent):
            begun.append((event.anchor or "", len(given)))
        given += batch
        if isinstance(event, yaml.ScalarEvent | yaml.CollectionEndEvent):
            name, start = begun.pop()
            anchors[name] = slice(start, len(given))
        yield from batch


def _value(
    event: Any, events: Iterator[Any], file: str, text_keys: Collection[str], depth: int
) -> Any:
    where = f"{file}, line {event.start_mark.line + 1}"
    require(depth <= MAX_DEPTH, f"{where}: nested past the limit of {MAX_DEPTH} levels.")
    require(event.tag is None, f"{where}: YAML tags (!) are not read. Write the value out.")
    if isinstance(event, yaml.ScalarEvent):
        return event.value if event.style else scalar(event.value)
    if isinstance(event, yaml.SequenceStartEvent):
        return [_value(item, events, file, text_keys, depth + 1) for item in _until_end(events)]
    mapping: dict[str, Any] = {}
    for key in _until_end(events):
        at_key = f"{file}, line {key.start_mark.line + 1}"
        require(isinstance(key, yaml.ScalarEvent), f"{at_key}: a key must be a name.")
        require(key.value not in mapping, f'{at_key}: "{key.value}" is given twice.')
        item = next(events)
        value = _value(item, events, file, text_keys, depth + 1)
        as_written = key.value in text_keys and isinstance(value, int | float)
        mapping[key.value] = item.value if as_written else value
    return _merged(mapping, where)


def _merged(mapping: dict[str, Any], where: str) -> dict[str, Any]:
    """`<<` brings in the keys of other sets. A set's own keys win, and then those listed first."""
    others, merged = mapping.pop("<<", []), dict[str, Any]()
    for other in reversed(others if isinstance(others, list) else [others]):
        require(isinstance(other, dict), f"{where}: << takes a set of keys, as in <<: *name.")
        merged |= other
    return merged | mapping


def _until_end(events: Iterator[Any]) -> Iterator[Any]:
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        yield event


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def text(self, text: str) -> yaml.Node:
        quoted = not isinstance(scalar(text), str) or not text.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", text, '"' if quoted else None)

    def in_line(self, items: list[Any]) -> yaml.Node:
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=True)


_Dumper.add_representer(str, _Dumper.text)
_Dumper.add_representer(list, _Dumper.in_line)
