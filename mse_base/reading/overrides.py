"""`key=value` arguments, as every command takes them. `plain_values` reads the values."""

import json
from collections.abc import Iterable
from typing import Any, Self, TypeVar

from mse_base.errors import require

Value = TypeVar("Value")


class Keyword(str):
    """A key that was set in Python. It reads as an override, and keeps the `value` itself."""

    value: Any

    @classmethod
    def of(cls, key: str, value: Any) -> Self:
        keyword = cls(
            f"{key}={value if isinstance(value, str) else json.dumps(value, default=repr)}"
        )
        keyword.value = value
        return keyword


def key_of(override: str) -> str:
    """Hydra's `+` for a new key is allowed everywhere, and needed nowhere."""
    return override.partition("=")[0].strip().lstrip("+")


def key_and_text(override: str, example: str = "") -> tuple[str, str]:
    """`example` is an override that suits the command, for the error."""
    require(
        isinstance(override, str),
        f'An override is text, "key=value", not a {type(override).__name__}. '
        "Give anything else by its key, as in stock=fit or procedure=rule.",
    )
    key, (_, equals, text) = key_of(override), override.partition("=")
    require(
        equals and key and not key.endswith(("<", ">")),
        f'"{override}" is not an override. Write key=value{example and f", as in {example}"}.',
    )
    return key, text


def given_once(pairs: Iterable[tuple[str, Value]], mend: str = "Give it once.") -> dict[str, Value]:
    """The values by key. A second value would silently displace the first, so it is refused."""
    given: dict[str, Value] = {}
    for key, value in pairs:
        require(key not in given, f"{key} is given twice. {mend}")
        given[key] = value
    return given
