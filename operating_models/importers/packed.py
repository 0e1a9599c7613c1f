"""The text of a file that may be gzipped."""

import gzip
import tempfile
import zlib
from pathlib import Path

from mse_base.errors import InputError, require
from mse_base.reading.text import MEGABYTE, check_file, read_text

_GZIP = b"\x1f\x8b"


def unpacked_name(path: Path) -> str:
    return path.stem if path.suffix.lower() == ".gz" else path.name


def read_packed(path: Path, limit: int) -> str:
    """The `limit` in bytes holds for the file, and again for what it unpacks to."""
    check_file(path, limit)
    try:
        with path.open("rb") as file:
            if file.read(len(_GZIP)) != _GZIP:
                return read_text(path, limit)[0]
        with gzip.open(path) as packed, tempfile.TemporaryDirectory() as folder:
            with (plain := Path(folder, path.name)).open("wb") as copy:
                while chunk := packed.read(MEGABYTE):
                    require(
                        copy.tell() + len(chunk) <= limit,
                        f"unpacked, it is over the limit of {limit / MEGABYTE:,g} MB.",
                    )
                    copy.write(chunk)
            return read_text(plain, limit)[0]
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("it cannot be unpacked. It is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
