"""Whether a place can be written to, found out before any work."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from mse_base.atomic import drafts_in, recover
from mse_base.errors import InputError, require
from mse_base.portable import check_name


def check_writable(folder: Path) -> None:
    """The folder need not exist yet: the nearest one above it that does must take new files."""
    check_name(folder)
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    require(nearest.is_dir(), f"{nearest} is a file, where a folder is needed.")
    require(os.access(nearest, os.W_OK), f"Cannot write in {nearest}. Choose another place.")


def check_destination(folder: str | Path, overwrite: bool = False) -> None:
    """Refuse a folder that a stock may not be written to."""
    path = Path(folder).expanduser()
    check_writable(path)
    with writing_errors():
        taken = in_use(path)
    require(overwrite or not taken, f"{path} is not empty. Choose a new folder, or --overwrite.")


def in_use(folder: Path) -> bool:
    """Whether it holds anything but the drafts of a command that was killed."""
    recover(folder)
    return folder.exists() and len(list(folder.iterdir())) > len(drafts_in(folder))


@contextlib.contextmanager
def writing_errors() -> Iterator[None]:
    """A place that cannot be written to is for the user to mend."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None
