"""What a user is told when their input is wrong or doubtful."""

import difflib
import os
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """A user's mistake. The message names the cause and the mend, in a line or two."""


class InputWarning(UserWarning):
    """Input that can be used, but may not be what the user meant."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def as_path(given: object, what: str) -> Path:
    """Users may well hand over the thing itself, such as a DataFrame."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Give the path of {what}, not a {type(given).__name__}.")
    return Path(given).expanduser()


def listing(names: Iterable[object]) -> str:
    """The first twenty. A name may have a comma of its own, as a crossed scenario's does."""
    shown = [f'"{each}"' if "," in each else each for each in map(str, names)]
    return ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")


def unknown(kind: str, name: object, known: Iterable[object], hint: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = [str(each) for each in known]
    nearest = difflib.get_close_matches(str(name), names, n=1)
    mend = f' Did you mean "{nearest[0]}"?' if nearest else ""
    if not hint:
        hint = f"The choices are: {listing(names)}." if names else "There is none to choose from."
    return InputError(f'Unknown {kind} "{name}".{mend} {hint}')
