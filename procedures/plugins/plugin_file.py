"""A user's Python file, run as a module."""

import contextlib
import hashlib
import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse_base.errors import InputError, require

MAX_PLUGIN_BYTES = 10_000_000
_MODULES = "mse_plugin_"
_FILE_NAME = re.compile(r"""["']([^"'\n]{1,200}\.\w{1,8})["']""")


@dataclass(frozen=True, eq=False)
class PluginFile:
    """The text of a file when it was read, and the rules that it defines, by kind and name.

    Each of `offers` gives a name back to something else that it defines, such as a statistic.
    """

    path: Path
    source: bytes
    rules: dict[tuple[str, str], Any] = field(default_factory=dict)
    offers: list[Callable[[], None]] = field(default_factory=list)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def __reduce__(self) -> Any:
        # The text travels too, so an edit during a run cannot reach the workers.
        return run_source, (self.path, self.source)


def run_file(path: str | Path) -> PluginFile:
    file = Path(path).expanduser()
    require(file.is_file(), f"There is no plugin file {path}. Give the path of a Python file.")
    require(file.stat().st_size <= MAX_PLUGIN_BYTES, f"{path} is too large for a plugin: 10 MB.")
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"The plugin {path} cannot be read: {error.strerror}.") from None
    file = file.resolve()
    # A table that it read as it loaded may have changed since, in a session that has gone on.
    name = _module_name(file, source)
    if name in sys.modules and sys.modules[name].__files__ != _files_named(file, source):
        del sys.modules[name]
    return run_source(file, source)


def run_source(path: Path, source: bytes) -> PluginFile:
    """Run once in a process, as a module whose name cannot hide another."""
    name = _module_name(path, source)
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(__file__=str(path), __plugin__=PluginFile(path, source))
        try:
            exec(compile(_text(source), str(path), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(_cause(path, error)) from error
        vars(module).update(__files__=_files_named(path, source))
    return sys.modules[name].__plugin__


def plugin_of(function: Callable[..., Any]) -> PluginFile | None:
    return getattr(sys.modules.get(getattr(function, "__module__", "")), "__plugin__", None)


def file_defining(name: str) -> Path | None:
    """The plugin file that has an undecorated function of this name, if one does."""
    for module in reversed(list(sys.modules)):
        if module.startswith(_MODULES):
            function = getattr(sys.modules[module], name, None)
            if inspect.isfunction(function) and not hasattr(function, "_declared"):
                return plugin.path if (plugin := plugin_of(function)) else None
    return None


def _module_name(path: Path, source: bytes) -> str:
    return _MODULES + hashlib.sha256(bytes(path) + source).hexdigest()[:16]


def _files_named(path: Path, source: bytes) -> dict[Path, tuple[int, int]]:
    """The time and size of each file that a plugin's text names, here or beside it."""
    text, found = _text(source), {}
    for name in _FILE_NAME.findall(text if isinstance(text, str) else text.decode("latin-1")):
        for file in (Path(name), path.parent / name):
            with contextlib.suppress(OSError, ValueError):
                status = file.stat()
                found[file.absolute()] = status.st_mtime_ns, status.st_size
    return found


def _text(source: bytes) -> str | bytes:
    """Python reads UTF-8 and declared encodings. Windows editors also save these two."""
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        return source.decode("utf-16")
    with contextlib.suppress(UnicodeDecodeError):
        return source.decode("utf-8-sig")
    return source if b"coding" in source[:200] else source.decode("cp1252", "replace")


def _cause(path: Path, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, cause = [error.lineno], f"this is not valid Python ({error.msg})."
    if isinstance(error, ModuleNotFoundError):
        cause += ". A plugin is one file, and can import only installed packages."
    return f"Plugin {path.name}{f', line {lines[-1]}' if lines else ''}: {cause}"
