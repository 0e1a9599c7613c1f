"""A saved R object, opened one part at a time. Environments, and so cycles, are never entered."""

import functools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.reading.text import MEGABYTE
from operating_models.importers.packed import unpacked, unpacked_name

MAX_BYTES = 500 * MEGABYTE
MAX_PARTS = 500_000
# R keeps a run such as 1:n as three numbers, whatever its length.
_LONGEST_RUN = 100_000
_START = re.compile(rb"(?P<workspace>RD[AX][23]\r?\n)?(?:X\n|(?P<text>A\r?\n))")
_ALONE = 'Save the objects that are needed by themselves, as with saveRDS(stock, "stock.rds").'


class Saved:
    """`node` is rdata's, or None for NULL. `path` is how R would name it, for messages."""

    def __init__(self, node: Any, path: str) -> None:
        self.path = path
        self.kind: str = "NILVALUE"
        self.value: Any = None
        self._attributes = None
        if node is not None:
            node = node.referenced_object or node
            self.kind, self.value, self._attributes = (
                node.info.type.name,
                node.value,
                node.attributes,
            )
        self._node = node
        if self.kind == "ALTREP":
            self._attributes = self.value[2]

    def __bool__(self) -> bool:
        return self.kind not in ("NIL", "NILVALUE")

    @functools.cached_property
    def attributes(self) -> dict[str, "Saved"]:
        return {
            name: Saved(node, f"{self.path}@{name}")
            for name, node in Saved(self._attributes, self.path).pairs()
        }

    def __getitem__(self, name: str) -> "Saved":
        """An attribute, which is also what a slot is; NULL if there is none."""
        return self.attributes.get(name, Saved(None, f"{self.path}@{name}"))

    def pairs(self) -> Iterator[tuple[str, Any]]:
        """The tags and nodes of a pairlist or a call."""
        rest = self
        while rest.kind in ("LIST", "LANG"):
            yield Saved(rest._node.tag, self.path).text(), rest.value[0]
            rest = Saved(rest.value[1], self.path)

    def items(self) -> list[tuple[str, "Saved"]]:
        """A list's names and elements. An element without a name has its number."""
        plain = self._unwrapped()
        if plain.kind != "VEC":
            return []
        given = dict(enumerate(self["names"].texts()))
        names = [given.get(place) or str(place + 1) for place in range(len(plain.value))]
        pairs = zip(names, plain.value, strict=True)
        return [(name, Saved(node, f"{self.path}${name}")) for name, node in pairs]

    def part(self, name: str) -> "Saved":
        """A list's element; NULL if there is none."""
        return dict(self.items()).get(name, Saved(None, f"{self.path}${name}"))

    def text(self) -> str:
        """A symbol's name, or the first string; empty if there is none."""
        if self.kind == "SYM":
            return _decoded(self.value)
        return "".join(self.texts()[:1]).strip()

    def texts(self) -> list[str]:
        plain = self._unwrapped()
        if plain.kind == "STR":
            return [_decoded(node) for node in plain.value]
        if plain.kind in ("INT", "REAL", "ALTREP"):
            return [f"{number:.15g}" for number in plain.numbers()[:_LONGEST_RUN]]
        return []

    def numbers(self) -> Floats:
        """NaN for NA."""
        plain = self._unwrapped()
        if plain.kind == "ALTREP":
            count, first, step = Saved(plain.value[1], self.path)._vector()
            require(0 <= count <= _LONGEST_RUN, f"{self.path} is too long a run of numbers.")
            return first + step * np.arange(count)
        return plain._vector()

    def named_numbers(self) -> dict[str, float]:
        return dict(zip(self["names"].texts(), self.numbers().tolist(), strict=False))

    def array(self) -> Floats:
        values, shape = self.numbers(), self["dim"].numbers()
        sound = 0 < len(shape) < 10 and ((shape >= 1) & (shape <= len(values))).all()
        require(sound and math.prod(shape) == len(values), f"{self.path} should be an array.")
        return values.reshape(shape.astype(int), order="F")

    def labels(self, axis: int) -> list[str]:
        """An array's names along an axis."""
        names = [each.texts() for _, each in self["dimnames"].items()[axis : axis + 1]]
        require(
            names and [len(names[0])] == self["dim"].numbers()[axis : axis + 1].tolist(),
            f"{self.path} should have a name for each place in dimension {axis + 1}.",
        )
        return names[0]

    def _vector(self) -> Floats:
        if not self:
            return np.empty(0)
        require(self.kind in ("LGL", "INT", "REAL"), f"{self.path} should be numbers.")
        return np.ma.filled(self.value.astype(float, copy=False), np.nan)

    def _unwrapped(self) -> "Saved":
        """R may wrap a vector, or keep strings as the numbers that they will be made from."""
        plain = self
        while plain.kind == "ALTREP":
            inner = next(Saved(plain.value[1], self.path).pairs(), None)
            if inner is None:
                break
            plain = Saved(inner[1], self.path)
        return plain


def _decoded(node: Any) -> str:
    data = node.value if isinstance(node.value, bytes) else b""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def is_saved_r(path: Path) -> bool:
    return Path(unpacked_name(path)).suffix.lower() in (".rds", ".rdata", ".rda") or (
        path.name.lower() == ".rdata"
    )


def read_saved(path: Path) -> dict[str, Saved]:
    """A workspace's objects by name, or the one object of an .rds under its file's name."""
    with unpacked(path, MAX_BYTES) as plain:
        data = plain.read_bytes()
    start = _START.match(data)
    if start is None:
        zstd = data.startswith(b"\x28\xb5\x2f\xfd")
        raise InputError(
            f'{path.name} is packed by zstd. Save it again with compress = "xz".'
            if zstd
            else f"{path.name} was not written by R's save or saveRDS."
        )
    try:
        from operating_models.importers.saved_r.rdata_internals import parse
    except ImportError:
        raise InputError(
            f'{path.name} is a saved R object, which needs: pip install "fishery-mse[r]"'
        ) from None
    try:
        node = parse(memoryview(data)[start.end() :], bool(start["text"]), MAX_PARTS)
    except InputError as error:
        raise InputError(f"{path.name}: {error} {_ALONE}") from None
    except RecursionError:
        raise InputError(
            f"{path.name} has too many objects, or nests too deeply. {_ALONE}"
        ) from None
    except Exception:
        raise InputError(
            f"{path.name} is damaged or cut short, or holds something that cannot be read. {_ALONE}"
        ) from None
    if start["workspace"]:
        return {name: Saved(each, name) for name, each in Saved(node, "").pairs()}
    name = Path(unpacked_name(path)).stem
    return {name: Saved(node, name)}
