"""Files that every system can name and open, as a folder may be made on one and read on another."""

import codecs
import re
import sys
from pathlib import Path, PurePath, PureWindowsPath

from mse_base.errors import require

_NOT_IN_NAMES = re.compile(r'[<>:"|?*\x00-\x1f]')
# Unless long paths are switched on. The limit for a file is 12 characters more.
_LONGEST_FOLDER = 247


def for_spreadsheets(utf8: bytes) -> bytes:
    """Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark."""
    return codecs.BOM_UTF8 + utf8.removeprefix(codecs.BOM_UTF8)


def spellings(path: str) -> list[Path]:
    """A path from a file that may have been written on Windows, and is read elsewhere."""
    return [Path(each).expanduser() for each in dict.fromkeys([path, path.replace("\\", "/")])]


def is_device(name: str) -> bool:
    """Windows takes these names for devices, whatever their case and suffix."""
    return bool(re.fullmatch(r"(?i)(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\..*)?", name))


def check_name(path: PurePath) -> None:
    """Refuse a place to write that Windows would reject, or would take for another."""
    if not isinstance(path, PureWindowsPath):
        return
    for name in path.parts[1:] if path.anchor else path.parts:
        cause = ""
        if wrong := _NOT_IN_NAMES.search(name):
            cause = f"a name cannot have {wrong[0]!r} in it"
        elif is_device(name):
            cause = f'"{name}" is the name of a device'
        elif name != ".." and name.endswith((".", " ")):
            cause = "a name cannot end in a full stop or a space"
        require(not cause, f"Cannot write to {path}: on Windows, {cause}. Choose another name.")


def length_advice(error: OSError) -> str:
    """Windows says of a path that is too long only that it cannot be found."""
    paths = [each for each in (error.filename, error.filename2) if isinstance(each, str)]
    longest = max((len(str(Path(each).absolute())) for each in paths), default=0)
    lost = isinstance(error, FileNotFoundError)
    if sys.platform != "win32" or not lost or longest <= _LONGEST_FOLDER:
        return ""
    return (
        f"It needs a path of {longest} characters, and Windows allows about 250. "
        r"Use a folder with a shorter path, such as C:\mse, or switch on long paths."
    )
