"""Files that are replaced all together or not at all.

New files are written as hidden drafts. Then the old ones are renamed aside and the drafts take
their names. A journal lists those renames beforehand, so that they can be undone: at once if one
fails, or by the next command if the process is killed. The last rename makes the change final.
"""

import contextlib
import errno
import filecmp
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from mse_base.errors import InputError, require
from mse_base.portable import length_advice

JOURNAL = ".mse-replacing"
_TAG_BYTES = 6
_DRAFT = re.compile(rf"\.(.+)\.[0-9a-f]{{{2 * _TAG_BYTES}}}\.tmp")
# Renames are quick, so a journal that makes no progress for this long was left by a killed process.
_PATIENCE_SECONDS, _POLL_SECONDS = 5.0, 0.02
# Windows cannot move a file that is open, and virus scanners and other jobs open new ones briefly.
_BUSY_SECONDS = 2.0 if sys.platform == "win32" else 0.0

Move = tuple[Path, Path]
Result = TypeVar("Result")


class Replacement:
    """Changes to files in or below one folder, made in the order in which they were asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._sources: dict[Path, Path] = {}
        self._removed: list[Path] = []
        self._drafts: list[Path] = []
        self._aside: dict[Path, Path] = {}
        self._made: list[Path] = []
        self._at_hand = folder

    def draft(self, target: Path) -> Path:
        """A hidden path to write to, which will take the name `target`."""
        self._drafts.append(_hidden(self.folder, target.name, "tmp"))
        self.take(self._drafts[-1], target)
        return self._drafts[-1]

    def take(self, source: Path, target: Path) -> None:
        """Move a finished file to `target`. If the replacement fails, it stays where it is."""
        self._at_hand, self._sources[target] = target, source
        require(not target.is_dir(), f"Cannot write {target}: it is a folder.")
        self._made += [each for each in reversed(target.parents) if not each.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)

    def remove(self, files: Iterable[Path]) -> None:
        """These go before any new file comes, even if one of the same name is to follow."""
        self._removed += files

    def _finish(self) -> None:
        moves = self._announced()
        try:
            for source, target in moves:
                aside = target in self._aside.values()
                self._at_hand = source if aside else target
                # Where case does not count, one old file may be listed under two names.
                if not aside or os.path.lexists(source):
                    _when_free(source.replace, target)
            names = {target.name for target in self._sources}
            _discard(draft for draft, name in drafts_in(self.folder) if name in names)
            _discard(self._aside.values())
        finally:
            if len(moves) > 1:
                _settle(self.folder, moves)

    def _moves(self) -> list[Move]:
        new = self._sources
        old = list(filter(os.path.lexists, dict.fromkeys([*self._removed, *list(new)[:-1]])))
        # Jobs that finish a run together write the same files, and may be reading each other's.
        if set(old) <= set(new) and all(
            target.exists() and filecmp.cmp(source, target, shallow=False)
            for target, source in new.items()
        ):
            return []
        for file in old:
            self._aside.setdefault(file, _hidden(self.folder, file.name, "old"))
        return [(file, self._aside[file]) for file in old] + [(new[each], each) for each in new]

    def _announced(self) -> list[Move]:
        """The moves, in the journal if there are several. It also keeps other processes waiting."""
        journal = self.folder / JOURNAL
        while True:
            recover(self.folder)
            if len(moves := self._moves()) < 2:
                return moves
            names = [[_name_within(self.folder, path) for path in move] for move in moves]
            if not create_whole(journal, json.dumps(names)):
                continue
            try:
                # Another process may have changed the folder, or cleared the drafts, just before.
                if all(map(Path.stat, self._sources.values())) and self._moves() == moves:
                    return moves
            except OSError:
                _when_free(journal.unlink)
                raise
            _when_free(journal.unlink)

    def _overtaken(self, error: OSError, written: bool) -> bool:
        """Another job may have finished the same files first, and cleared these drafts away.

        The rename then fails, or on NFS the writing itself.
        """
        gone = written and error.errno == errno.ENOENT and not all(map(Path.exists, self._drafts))
        return (gone or error.errno == errno.ESTALE) and all(map(Path.exists, self._sources))

    def _tidy(self) -> None:
        if not (self.folder / JOURNAL).exists():
            _discard(self._drafts)
        for folder in reversed(self._made):
            with contextlib.suppress(OSError):
                folder.rmdir()


_current: ContextVar[Replacement | None] = ContextVar("replacement", default=None)


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[Replacement]:
    """Gather changes, and make them when the block ends. A block within another is part of it."""
    if outer := _current.get():
        yield outer
        return
    replacement, written = Replacement(folder), False
    token = _current.set(replacement)
    try:
        recover(folder)
        yield replacement
        written = True
        replacement._finish()
    except OSError as error:
        if not replacement._overtaken(error, written):
            raise _explained(error, replacement._at_hand) from None
    finally:
        _current.reset(token)
        replacement._tidy()


@contextlib.contextmanager
def written_whole(target: Path, beside: Path | None = None) -> Iterator[Path]:
    """The draft of one file, in the folder `beside`."""
    with replacing(beside or target.parent) as replacement:
        yield replacement.draft(target)


def recover(folder: Path) -> None:
    """Wait for a replacement that is under way in the folder, or settle one that was cut short."""
    last, since = None, 0.0
    while moves := _journal(folder):
        progress = [(target, source.exists()) for source, target in moves]
        if progress != last:
            last, since = progress, time.monotonic()
        if time.monotonic() - since >= _PATIENCE_SECONDS:
            return _settle(folder, moves)
        time.sleep(_POLL_SECONDS)


def create_whole(target: Path, text: str) -> bool:
    """Write a file only if it is absent, and say if it was. A hard link does that, on NFS too."""
    if target.exists():
        return False
    draft = _hidden(target.parent, target.name, "tmp")
    try:
        draft.write_bytes(text.encode())
        try:
            os.link(draft, target)
        except FileExistsError:
            return False
        except OSError:
            if target.exists():
                return False
            _when_free(draft.replace, target)  # This file system has no hard links.
        return True
    finally:
        _discard([draft])


def drafts_in(folder: Path) -> list[tuple[Path, str]]:
    """Each draft, and the name that it was to take."""
    matches = ((file, _DRAFT.fullmatch(file.name)) for file in folder.glob(".*.tmp"))
    return [(file, match[1]) for file, match in matches if match]


def clear_finished_drafts(folder: Path, targets: Path | None = None) -> None:
    """Remove the drafts of files that are in `targets`. Others may still be being written."""
    _discard(draft for draft, name in drafts_in(folder) if ((targets or folder) / name).exists())


def _journal(folder: Path) -> list[Move]:
    journal = folder / JOURNAL
    if not os.path.lexists(journal):
        return []
    try:
        names = json.loads(_when_free(journal.read_bytes))
        moves = [(folder / old, folder / new) for old, new in names]
    except (OSError, ValueError, TypeError):
        if not os.path.lexists(journal):
            return []
        moves = []
    # A folder may come from anyone, so its journal must not reach outside it.
    inside = (path.parent.resolve().is_relative_to(folder.resolve()) for m in moves for path in m)
    require(
        moves and all(inside), f"{journal} is damaged. Check the files beside it, and delete it."
    )
    return moves


def _settle(folder: Path, moves: list[Move]) -> None:
    """Drop the old files if the last move was made, and otherwise put them back."""
    if not os.path.lexists(moves[-1][0]):
        _discard([*(each for _, each in moves if each.match(".*.old")), folder / JOURNAL])
        return
    try:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                _when_free(target.replace, source)
        _when_free((folder / JOURNAL).unlink, True)
    except OSError as error:
        raise InputError(
            f"Cannot put back the earlier files of {folder}: {error.strerror}: {error.filename}. "
            "They are kept. Close any program that uses the folder, and try again."
        ) from None


def _explained(error: OSError, file: Path) -> Exception:
    if isinstance(error, PermissionError):
        return InputError(
            f"Cannot write {file}: {str(error.strerror).rstrip('.')}. Nothing was replaced. "
            "If it is open in another program, such as Excel, close it and try again."
        )
    if advice := length_advice(error):
        return InputError(f"Cannot write {file}. {advice}")
    return OSError(error.errno, error.strerror, str(file)) if error.errno else error


def _when_free(action: Callable[..., Result], *arguments: object) -> Result:
    deadline = time.monotonic() + _BUSY_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action(*arguments)
        time.sleep(_POLL_SECONDS)
    return action(*arguments)


def _name_within(folder: Path, path: Path) -> str:
    """With forward slashes, which every system reads."""
    return Path(os.path.relpath(path, folder)).as_posix()


def _hidden(folder: Path, name: str, suffix: str) -> Path:
    return folder / f".{name}.{os.urandom(_TAG_BYTES).hex()}.{suffix}"


def _discard(files: Iterable[Path]) -> None:
    """A hidden file that cannot be deleted does no harm."""
    for file in files:
        with contextlib.suppress(OSError):
            _when_free(file.unlink)
