"""Files that appear whole or not at all, by way of a hidden draft."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

_TAG_BYTES = 6
_ANY_TAG = "[0-9a-f]" * (2 * _TAG_BYTES)


@contextlib.contextmanager
def written_whole(target: Path, beside: Path | None = None) -> Iterator[Path]:
    """A hidden path to write to, in the folder `beside`, which then takes the name `target`."""
    draft = _new_draft(beside or target.parent, target.name)
    written = False
    try:
        yield draft
        written = True
        draft.replace(target)
    except OSError as error:
        # Another job may have finished the same file first, and cleared this draft away.
        # The rename then fails, or on NFS the writing itself.
        cleared = error.errno == errno.ESTALE or (written and error.errno == errno.ENOENT)
        if not (cleared and target.exists()):
            raise
    finally:
        draft.unlink(missing_ok=True)


def create_whole(target: Path, text: str) -> bool:
    """Write a file only if it is absent, and say if it was. A hard link does that, on NFS too."""
    if target.exists():
        return False
    draft = _new_draft(target.parent, target.name)
    try:
        draft.write_text(text)
        try:
            os.link(draft, target)
        except OSError:
            if target.exists():
                return False
            draft.replace(target)  # This file system has no hard links.
        return True
    finally:
        draft.unlink(missing_ok=True)


def clear_drafts(folder: Path, pattern: str) -> None:
    """Remove what killed jobs left of files that are now finished or given up."""
    for draft in _drafts(folder, pattern):
        draft.unlink(missing_ok=True)


def clear_finished_drafts(folder: Path, targets: Path | None = None) -> None:
    """Remove the drafts of files that are in `targets`. Others may still be being written."""
    for draft in _drafts(folder, "*"):
        if ((targets or folder) / draft.name[1:].rsplit(".", 2)[0]).exists():
            draft.unlink(missing_ok=True)


def _new_draft(folder: Path, name: str) -> Path:
    return folder / f".{name}.{os.urandom(_TAG_BYTES).hex()}.tmp"


def _drafts(folder: Path, pattern: str) -> Iterator[Path]:
    return folder.glob(f".{pattern}.{_ANY_TAG}.tmp")
