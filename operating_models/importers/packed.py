"""The text of a file that may be packed by gzip, bzip2 or xz."""

import bz2
import contextlib
import gzip
import lzma
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mse_base.errors import InputError, require
from mse_base.reading.text import MEGABYTE, check_file, read_text

_OPENERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\0": lzma.open}
_OPENERS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}


def unpacked_name(path: Path) -> str:
    return path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name


def read_packed(path: Path, limit: int) -> str:
    with unpacked(path, limit) as plain:
        return read_text(plain, limit)[0]


@contextlib.contextmanager
def unpacked(path: Path, limit: int) -> Iterator[Path]:
    """The file, or a plain copy. The `limit` in bytes holds for both."""
    check_file(path, limit)
    try:
        with path.open("rb") as file:
            start = file.read(10)
        opener = next((each for mark, each in _OPENERS.items() if start.startswith(mark)), None)
        if opener is None:
            yield path
            return
        with opener(path) as packed, tempfile.TemporaryDirectory() as folder:
            with (plain := Path(folder, path.name)).open("wb") as copy:
                while chunk := packed.read(MEGABYTE):
                    require(
                        copy.tell() + len(chunk) <= limit,
                        f"{path.name}: unpacked, it is over the limit of {limit / MEGABYTE:g} MB.",
                    )
                    copy.write(chunk)
            yield plain
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if cause := getattr(error, "strerror", None):
            raise InputError(f"Cannot read {path}: {cause}.") from None
        raise InputError(f"{path.name} cannot be unpacked. It is damaged or cut short.") from None
