"""Digests of the source that kernels are compiled from.

Numba checks only the file that a kernel is in. A kernel also takes in functions and constants from
other files, so its source is that file and all of ours that it imports, at any remove.
"""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("mse", "procedures", "assessments", "operating_models", "mse_base")
_IMPORT = re.compile(
    rf"^(?:from|import) ((?:{'|'.join(_PACKAGES)})\b[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE
)
_DEFINES_A_KERNEL = re.compile(r"^@(filling_)?kernel\b", re.MULTILINE)


@functools.cache
def all_kernels_key() -> str:
    """Changes whenever any kernel might."""
    files = (file for package in _PACKAGES for file in (_ROOT / package).rglob("*.py"))
    return key_of(file for file in files if _DEFINES_A_KERNEL.search(_text(file)))


def key_of(files: Iterable[Path]) -> str:
    """The same wherever the files are installed, and whatever their line ends."""
    found, waiting = set(), list(files)
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imports(file)
    return digest(*sorted(map(_text, found)))


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]


@functools.cache
def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@functools.cache
def _imports(file: Path) -> list[Path]:
    places = []
    for module, names in _IMPORT.findall(_text(file)):
        place = _ROOT.joinpath(*module.split("."))
        places.append(place)
        if place.is_dir():  # What is imported from a package may be a module.
            places += [place / name for name in re.findall(r"\w+", names)]
    files = (
        place / "__init__.py" if place.is_dir() else place.with_suffix(".py") for place in places
    )
    return [file for file in files if file.is_file()]
