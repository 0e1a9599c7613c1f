"""The text of a file, in whatever encoding it was saved."""

import codecs
import re

from mse_base.errors import InputError, require
from mse_base.reading.in_memory import File, size_of

MEGABYTE = 1_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (*range(1250, 1259), 874, 932, 936, 949, 950, 437, 850, 866)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def check_file(path: File, limit: int) -> None:
    """Refuse what is not an ordinary file of 1 to `limit` bytes."""
    require(not path.is_dir(), f"{path} is a folder, where a file is needed.")
    require(path.is_file(), f"There is no file {path}.")
    size = size_of(path)
    require(size > 0, f"{path.name} is empty.")
    require(
        size <= limit,
        f"{path.name} is {size / MEGABYTE:,.1f} MB, over the limit of {limit / MEGABYTE:,g} MB.",
    )


def read_text(path: File, limit: int) -> tuple[str, bool]:
    """The text with plain line ends, and whether Windows-1252 had to be assumed."""
    check_file(path, limit)
    try:
        text, assumed = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path.name} is damaged or cut short: it is not Unicode.") from None
    require(not _BINARY.search(text), f"{path.name} is not a text file.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a"), assumed


def misreadings(name: str) -> set[str]:
    """What `read_text` would make of `name`, had it been saved in another code page."""
    return {
        _western(name.encode(f"cp{page}"))
        for page in _CODE_PAGES
        if name.encode(f"cp{page}", "ignore").decode(f"cp{page}") == name
    }


def _decode(data: bytes) -> tuple[str, bool]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding), False
    # Without a mark, UTF-16 shows in the zero that pads each digit.
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > min(len(data), 4000) / 4 > 10 * min(even, odd):
        return data.decode("utf-16-be" if even > odd else "utf-16-le"), False
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        return _western(data), True


def _western(data: bytes) -> str:
    return data.decode("cp1252", "replace")
