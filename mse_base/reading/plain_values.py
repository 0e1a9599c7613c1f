"""A value as it is written in a config file or after `key=`."""

import math
import re
from typing import Any

from mse_base.errors import InputError

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_WORDS: dict[str, Any] = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS |= {".inf": math.inf, "-.inf": -math.inf}
# Quoted text where a value can start, or a mark that gives a list its structure.
_MARKS = re.compile(r"""(?<![^\s\[{(,:])(?:'[^']*'|"[^"]*")|[\[\]{}(),]""")
_DEEPEST = 8


def scalar(text: str) -> Any:
    """A number, true, false or null; or else the text. So NO is a name, and 010 is ten."""
    if len(text) < 100 and re.fullmatch(NUMBER, text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return _WORDS.get(text.lower(), text)


def parse_value(text: str) -> Any:
    """A scalar, `[a,b]`, `{name:value}`, or text in quotes."""
    text = text.strip()
    alone = text.startswith(("[", "{")) and len(split_list(text)) == 1
    if alone and text[0] + text[-1] == "[]":
        return [parse_value(each) for each in split_list(text[1:-1])]
    if alone and text[0] + text[-1] == "{}":
        pairs = (each.partition(":") for each in split_list(text[1:-1]))
        return {unquoted(name.strip()): parse_value(value) for name, _, value in pairs}
    return scalar(text) if unquoted(text) == text else unquoted(text)


def parse_values(text: str) -> Any:
    """Where a comma cannot mean a sweep, a list needs no brackets."""
    return parse_value(text if len(split_list(text)) < 2 else f"[{text}]")


def split_list(text: str) -> list[str]:
    """At the commas that are in no bracket or quotes."""
    items, start, depth = [], 0, 0
    for mark in _MARKS.finditer(text):
        depth += (mark[0] in "[{(") - (mark[0] in ")}]")
        if not 0 <= depth <= _DEEPEST:
            break
        if mark[0] == "," and depth == 0:
            items.append(text[start : mark.start()])
            start = mark.end()
    if depth:
        raise InputError(
            f'The brackets in "{text[:80]}" do not match. Leave no spaces, or quote it.'
        )
    return [each for each in [*items, text[start:]] if each.strip()]


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
