"""Which file a faulty setting came from.

Settings are checked after the stock's, the study's and the command line's have been merged. So
the file is found afterwards, from the key or the name that the error starts with.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from mse.config.files import SHIPPED
from mse_base.errors import InputError
from mse_base.reading.overrides import key_of
from mse_base.reading.plain_yaml import files_read, line_of, read_yaml
from operating_models.stock_folder import locating
from operating_models.stock_folder.layout import STOCK_FILE

_START = r"(?:For the stock \w+: )?"
_KEY = re.compile(_START + r"([a-z_]\w*(?:\.[^\s.,:]+)*) ")
_UNKNOWN_KEY = re.compile(_START + r'Unknown key[^"]*"([^"]+)"')
_ABOUT_A_VALUE = (
    _START + r'Unknown [^"]*"([^"]+)"',
    r"There is no (?:plugin )?file (.+?\.(?:py|ya?ml))\.",
    r"The period (\S+) ",
    r'The objective "([^"]+)" ',
    r"In '[^']+': Could not (?:load|find) '([^']+)'",
)
_NAMES_A_FILE = re.compile(r"[^\"]*?\.(?:ya?ml|csv|xlsx|py)\b[,:]? ", re.IGNORECASE)
_WORD = re.compile(r"(?:(?<!\w)-)?[\w.]*\w")
_MOST_PLACES = 3


@dataclass(frozen=True)
class _Entry:
    """A key in a file. `meant` is its path in the config, where the file may be only one part."""

    file: Path
    path: tuple[str, ...]
    meant: tuple[str, ...]
    value: Any

    def sets(self, key: str) -> bool:
        """Names of scenarios, levels and procedures may come before the key, or within it."""
        parts = key.split(".")
        if parts[0] == "procedures" and self.meant[0] == "procedure":
            parts[:2] = ["procedure"]
        if len(parts) == 1:
            return self.meant == (key,)
        rest = iter(self.meant)
        return parts[-1] == self.meant[-1] and all(part in rest for part in parts)

    def words(self) -> set[str]:
        values = self.value if isinstance(self.value, list) else [self.value]
        return _words(" ".join(str(each) for each in values if not isinstance(each, dict)))


@contextlib.contextmanager
def naming_files(
    typed: Iterable[object], keywords: Mapping[str, Any] | None = None
) -> Iterator[None]:
    """Put the file and line before an error in a setting, unless that setting was `typed`."""
    with files_read() as files:
        try:
            yield
        except InputError as error:
            given = [*map(str, typed), *(f"{k}={v}" for k, v in (keywords or {}).items())]
            if places := _places(str(error), dict(files), given):
                # Hydra knows a file that was given by its path only by a made-up name.
                message = re.sub(r"^In '\w+/given_\w+': ", "", str(error))
                raise InputError(f"{places}: {message}") from None
            raise


def _places(message: str, files: dict[Path, str], typed: list[str]) -> str:
    if _NAMES_A_FILE.match(message):
        return ""
    entries = (entry for file, group in files.items() for entry in _entries(file, group))
    found = []
    if match := _UNKNOWN_KEY.match(message):
        found = _with_unknown_key(match[1], list(entries), typed)
    elif match := next(filter(None, (re.match(each, message) for each in _ABOUT_A_VALUE)), None):
        name = _words(PureWindowsPath(match[1]).name)
        if name and not any(name <= _words(each) for each in typed):
            found = [each for each in entries if name <= each.words() or name == {each.path[-1]}]
    elif (match := _KEY.match(message)) and not _was_typed(match[1], typed):
        found = [each for each in entries if each.sets(match[1])]
        # Of several that set the key, the one at fault has the value that the error shows.
        found = [each for each in found if each.words() <= _words(message)] or found
    if len(found) > _MOST_PLACES or any(_is_shipped(each.file) for each in found):
        return ""
    places = (f"{_short(each.file)}, line {line_of(each.file, each.path)}" for each in found)
    return " or ".join(dict.fromkeys(places))


def _with_unknown_key(key: str, entries: list[_Entry], typed: list[str]) -> list[_Entry]:
    if _was_typed(key, typed):
        return []
    whole = [each for each in entries if each.sets(key)]
    return whole or [each for each in entries if each.path[-1] == key.rpartition(".")[2]]


def _was_typed(key: str, typed: list[str]) -> bool:
    """By itself, as a flag, with a key below it, or within braces."""
    last = key.rpartition(".")[2]
    return any(
        f"{key_of(each).lstrip('-')}.".startswith(f"{key}.")
        or ("{" in each and last in _words(each))
        for each in typed
    )


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text))


def _entries(file: Path, group: str) -> Iterator[_Entry]:
    def within(content: Any, path: tuple[str, ...], meant: tuple[str, ...]) -> Iterator[_Entry]:
        for each in content if isinstance(content, list) else [content]:
            for key, value in each.items() if isinstance(each, dict) else ():
                if key not in ("description", "source"):
                    yield _Entry(file, (*path, key), (*meant, key), value)
                    yield from within(value, (*path, key), (*meant, key))

    with contextlib.suppress(InputError):
        content = read_yaml(file)
        if file.name == STOCK_FILE:
            yield from within(content.get("defaults"), ("defaults",), ())
        else:
            yield from within(content, (), () if group in ("", "study") else (group,))


def _is_shipped(file: Path) -> bool:
    return file.is_relative_to(SHIPPED) or file.is_relative_to(locating.SHIPPED.resolve())


def _short(file: Path) -> Path:
    return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
