"""The text of a file that may be gzipped."""

import contextlib
import gzip
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from mse_base.errors import InputError, require
from mse_base.reading.text import MEGABYTE, check_file, read_text

_GZIP = b"\x1f\x8b"


def unpacked_name(path: Path) -> str:
    return path.stem if path.suffix.lower() == ".gz" else path.name


def read_packed(path: Path, limit: int) -> str:
    with unpacked(path, limit) as plain:
        return read_text(plain, limit)[0]


@contextlib.contextmanager
def unpacked(path: Path, limit: int) -> Iterator[Path]:
    """The file, or a plain copy. The `limit` in bytes holds for both."""
    check_file(path, limit)
    try:
        with path.open("rb") as file:
            is_packed = file.read(len(_GZIP)) == _GZIP
        if not is_packed:
            yield path
            return
        with gzip.open(path) as packed, tempfile.TemporaryDirectory() as folder:
            with (plain := Path(folder, path.name)).open("wb") as copy:
                while chunk := packed.read(MEGABYTE):
                    require(
                        copy.tell() + len(chunk) <= limit,
                        f"{path.name}: unpacked, it is over the limit of {limit / MEGABYTE:g} MB.",
                    )
                    copy.write(chunk)
            yield plain
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name} cannot be unpacked. It is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
