"""From what was typed, in any shell, to a command's arguments."""

import argparse
import os
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from mse_base.errors import InputError, require

_TAKE_KEYS = ("mse run", "mse tune")


class Parser(argparse.ArgumentParser):
    """The flags that a command lists with `also_as_keys` may be written `out=DIR` too."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._flags: dict[str, argparse.Action] = {}
        super().__init__(*arguments, **options)

    def add_argument(self, *names: Any, **options: Any) -> argparse.Action:
        action = super().add_argument(*names, **options)
        self._flags |= dict.fromkeys(action.option_strings, action)
        return action

    def read(self, typed: Sequence[str]) -> argparse.Namespace:
        words = [_as_meant(each) for each in typed]
        # Of a repeated flag the last counts, but a key may be given only once.
        outs = [key for each in words if (key := each.partition("=")[0]) in ("out", "--out")]
        require("out" not in outs or len(outs) == 1, "out is given twice. Give it once.")
        return self.parse_intermixed_args(list(self._as_flags(words)))

    def error(self, message: str) -> NoReturn:
        mend = f"See `{self.prog} --help`."
        if (flag := re.search(r"arguments: --(\w+)", message)) and self.prog in _TAKE_KEYS:
            mend = f"Settings are written as {flag[1]}=VALUE. {mend}"
        raise InputError(f"{message[:1].upper()}{message[1:]}. {mend}")

    def _as_flags(self, words: list[str]) -> Iterator[str]:
        for before, word in zip(["", *words], words, strict=False):
            key, _, value = word.partition("=")
            if not self._is_key(word, before):
                yield word
            elif self._flags[f"--{key}"].nargs == 0:
                require(value.lower() in ("true", "false"), f"{key} must be true or false.")
                yield from [f"--{key}"] if value.lower() == "true" else []
            else:
                require(value, f"{key} needs a value.")
                yield f"--{key}={_as_meant(value)}"

    def _is_key(self, word: str, before: str) -> bool:
        key, equals, value = word.partition("=")
        if not equals or key not in (self.get_default("keys") or ()) or os.path.lexists(word):
            return False
        # A plugin's rule may have a parameter of the same name.
        if self.prog == "mse grid" and key == "out" and not value.endswith((".csv", ".txt")):
            return False
        return before not in self._flags or self._flags[before].nargs is not None


def _as_meant(word: str) -> str:
    """cmd.exe hands on single quotes, and Windows reads the end of "my stock\\" as a quote."""
    if os.path.lexists(word):
        return word
    if sys.platform == "win32" and word.endswith('"') and word.count('"') == 1:
        return word[:-1]
    return word[1:-1] if re.fullmatch(r"'[^']+'", word) else word
