"""A hash of a function and of all that it uses, so that a changed rule never resumes a run.

Comments and line numbers do not count. Where a value cannot be looked into, the hash is a new
one every time: a run that is made again costs time, but one that is wrongly kept misleads.
"""

import collections
import contextlib
import copyreg
import dataclasses
import dis
import functools
import hashlib
import importlib.util
import inspect
import re
import sys
import sysconfig
import types
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from procedures.plugins.parameters import is_plain, plain

_OURS = ("mse", "procedures", "assessments", "operating_models", "mse_base")
_WRAPPED = ("__wrapped__", "__func__", "fget")


def fingerprint(function: Callable[..., Any]) -> str:
    return _digest(spelt_out(function))


def spelt_out(function: Callable[..., Any]) -> str:
    """The code, names and values behind that hash."""
    return "\n".join(_Walk(function).code(function))


def home_of(defined: Any) -> str:
    """The module of a function or class. `functools.wraps` gives a user's that of a package's."""
    named, written = defined.__module__, getattr(defined, "__globals__", {}).get("__name__")
    borrowed = written and _is_installed(named) and not _is_installed(written)
    return str(written if borrowed else named)


def by_name(digests: Iterable[tuple[str, str]]) -> dict[str, str]:
    """One hash for each name. Two lambdas share a name, as do the rules that one function makes."""
    found: dict[str, list[str]] = {}
    for name, digest in digests:
        found.setdefault(name, []).append(digest)
    return {k: each[0] if len(set(each)) == 1 else _digest(*each) for k, each in found.items()}


class _Walk:
    """In an installed package, only plain values and the module's own functions are followed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.home = home_of(function)
        self.installed = _is_installed(self.home)
        self.visited: dict[int, tuple[int, Any]] = {}

    def code(self, function: Callable[..., Any]) -> Iterator[str]:
        self._visit(function)
        used: dict[str, Any] = {}
        for code in _codes(function.__code__):
            yield code.co_code.hex()
            for each in code.co_consts:
                # A set's order differs from process to process.
                if not isinstance(each, types.CodeType):
                    yield repr(sorted(map(repr, each)) if type(each) is frozenset else each)
            yield from code.co_names
            # A notebook's `catch` has nothing to do with `seen.catch`.
            read = code.co_names if self.installed else _named(code, "LOAD_GLOBAL", "LOAD_NAME")
            read += () if self.installed else _named_in_text(code, function.__globals__)
            used |= {name: used.get(name) for name in code.co_names}
            used |= {name: function.__globals__.get(name) for name in read}
            yield from () if self.installed else map(_text_of, _own_imports(code))
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            with contextlib.suppress(ValueError):
                used[name] = cell.cell_contents
        attributes = {k: v for k, v in vars(function).items() if not k.startswith("_")}
        given = [("", function.__defaults__), ("", function.__kwdefaults__), *used.items()]
        for name, value in [*given, *attributes.items()]:
            try:
                yield from self._value(value, name, list(used))
            except Exception:  # Anything may be raised by an object that will not be taken apart.
                yield uuid.uuid4().hex

    def _value(self, value: Any, name: str = "", names: Iterable[str] = ()) -> Iterator[str]:
        """`name` is what the code calls it, and `names` all that the code has, attributes too."""
        if is_plain(value):
            yield repr(plain(value))
            for each in () if self.installed else _beyond_data(value):
                yield from self._value(each)
        elif self.installed:
            if inspect.isfunction(value) and value.__module__ == self.home:
                yield from () if id(value) in self.visited else self.code(value)
        elif inspect.ismodule(value):
            yield from self._module(value, name, names)
        elif inspect.isfunction(value) or inspect.isclass(value):
            yield from self._definition(value, name)
        elif inspect.ismethod(value):
            yield from self._value((value.__func__, value.__self__))
        elif inner := next((each for each in _WRAPPED if hasattr(value, each)), None):
            yield from self._value(getattr(value, inner), name)
        elif id(value) in self.visited:
            yield f"again {self.visited[id(value)][0]}"
        else:
            self._visit(value)
            yield from self._object(value)

    def _module(self, module: types.ModuleType, name: str, names: Iterable[str]) -> Iterator[str]:
        if _is_installed(module.__name__):
            return
        for each in names if name else [each for each in vars(module) if each[:2] != "__"]:
            value = vars(module).get(each)
            if not (inspect.ismodule(value) and id(value) in self.visited):
                self._visit(value if inspect.ismodule(value) else module)
                yield from self._value(value, each, names)

    def _definition(self, value: Any, name: str) -> Iterator[str]:
        if id(value) in self.visited:
            yield from () if name == value.__name__ else [f"again {self.visited[id(value)][0]}"]
        elif _is_installed(home_of(value)) and "<locals>" not in value.__qualname__:
            yield from (
                () if name == value.__name__ else [f"{value.__module__}.{value.__qualname__}"]
            )
        elif inspect.isfunction(value):
            yield from self.code(value)
        else:
            self._visit(value)
            own = {
                key: each.func if isinstance(each, functools.cached_property) else each
                for key, each in vars(value).items()
                if inspect.isroutine(each) or not key.startswith(("__", "_abc_"))
            }
            descriptors = (inspect.ismemberdescriptor, inspect.isgetsetdescriptor)
            kept = {k: each for k, each in own.items() if not any(f(each) for f in descriptors)}
            yield from self._value((value.__bases__, kept))

    def _object(self, value: Any) -> Iterator[str]:
        """Taken apart as pickle would."""
        yield type(value).__name__
        if isinstance(value, bytes | bytearray):
            yield hashlib.sha256(value).hexdigest()
        elif isinstance(value, set | frozenset):
            yield from sorted("\n".join(self._value(each)) for each in value)
        elif type(value) in (list, tuple, dict, types.MappingProxyType):
            for each in value.items() if isinstance(value, Mapping) else value:
                yield from self._value(each)
            yield "end"
        else:
            reduce = copyreg.dispatch_table.get(type(value))
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
            for part in [parts] if isinstance(parts, str) else parts:
                yield from self._value(list(part) if isinstance(part, Iterator) else part)

    def _visit(self, value: Any) -> None:
        # The value is kept, so that no other comes to have its id.
        self.visited.setdefault(id(value), (len(self.visited), value))


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _named(code: types.CodeType, *operations: str) -> tuple[str, ...]:
    return tuple(each.argval for each in dis.get_instructions(code) if each.opname in operations)


def _named_in_text(code: types.CodeType, known: Mapping[str, Any]) -> tuple[str, ...]:
    """The globals that text may refer to, as in a DataFrame's query("ssb < @limit")."""
    pattern = r"\w+" if {"eval", "globals"} & set(code.co_names) else r"(?<=@)\w+"
    texts = (each for each in code.co_consts if isinstance(each, str))
    return tuple(name for text in texts for name in re.findall(pattern, text) if name in known)


def _own_imports(code: types.CodeType) -> Iterator[str]:
    """The user's files that a function imports as it runs."""
    for name in _named(code, "IMPORT_NAME"):
        with contextlib.suppress(ImportError, ValueError):
            top = importlib.util.find_spec(name.partition(".")[0])
            if top and top.name not in _OURS and top.has_location and _is_own(str(top.origin)):
                yield from filter(None, [getattr(importlib.util.find_spec(name), "origin", None)])


def _text_of(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _beyond_data(value: Any) -> Iterator[Any]:
    """What plain data has that `plain` leaves out: methods, further attributes, or a default."""
    if not _is_installed(type(value).__module__):
        yield type(value)
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        # What a `cached_property` has kept follows from the rest.
        cached = (k for k, v in vars(type(value)).items() if type(v) is functools.cached_property)
        listed = {*(each.name for each in fields), *cached}
        own = getattr(value, "__dict__", {})
        yield from (each for each in own.items() if each[0] not in listed and own is not value)
    if isinstance(value, collections.defaultdict):
        yield value.default_factory
    inside = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
    for each in value if isinstance(value, list | tuple) else inside.values():
        yield from () if isinstance(each, type) else _beyond_data(each)


@functools.cache
def _is_installed(module: str | None) -> bool:
    """Whether it is a part of Python or of a package, which nobody edits between two runs."""
    top = (module or "").partition(".")[0]
    if top in (*_OURS, *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return top != "__main__" and isinstance(file, str) and not _is_own(file)


def _is_own(file: str) -> bool:
    path = Path(file).resolve()
    libraries = (Path(sysconfig.get_path(each)).resolve() for each in ("stdlib", "platstdlib"))
    packaged = {"site-packages", "dist-packages"} & set(path.parts)
    return not (packaged or any(map(path.is_relative_to, libraries)))


def _digest(*texts: str) -> str:
    return hashlib.sha256("".join(texts).encode(errors="backslashreplace")).hexdigest()
