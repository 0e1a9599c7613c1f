"""Files and folders that are held in memory, so that one set of readers serves them too."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class InMemory:
    """A file's bytes, or a folder's entries. It answers what the readers ask of a `Path`.

    It is no `os.PathLike`, so that it can never be taken for a namesake on disk.
    """

    name: str
    content: "bytes | Mapping[str, File] | None" = field(default=None, repr=False, compare=False)

    @classmethod
    def folder_of(cls, name: str, files: Mapping[str, bytes]) -> Self:
        """From the files' bytes, by their paths within it."""
        entries: dict[str, File] = {}
        for top in dict.fromkeys(path.partition("/")[0] for path in files):
            below = {k[len(top) + 1 :]: v for k, v in files.items() if k.startswith(f"{top}/")}
            entries[top] = cls.folder_of(top, below) if below else cls(top, files[top])
        return cls(name, entries)

    def __str__(self) -> str:
        return self.name

    def __truediv__(self, name: str | Path) -> "File":
        entries = self.content if isinstance(self.content, Mapping) else {}
        return entries.get(str(name), InMemory(str(name)))

    @property
    def suffix(self) -> str:
        return ".csv" if self.name.endswith(".csv") else ""

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.suffix)

    def is_file(self) -> bool:
        return isinstance(self.content, bytes)

    def is_dir(self) -> bool:
        return isinstance(self.content, Mapping)

    def iterdir(self) -> "Iterator[File]":
        assert isinstance(self.content, Mapping)
        return iter(self.content.values())

    def read_bytes(self) -> bytes:
        assert isinstance(self.content, bytes)
        return self.content


File = Path | InMemory


class Held(str):
    """The name of a file or folder in memory, which it carries through settings that take text."""

    file: InMemory

    @classmethod
    def of(cls, file: InMemory) -> Self:
        name = cls(file.name)
        name.file = file
        return name


def as_file(given: str | os.PathLike[str] | InMemory, within: File | None = None) -> File:
    """The file that a name or a path means. A relative one is `within` a folder, if one is
    given."""
    if isinstance(given, Held | InMemory):
        return given.file if isinstance(given, Held) else given
    return Path(given) if within is None else within / os.fspath(given)


def size_of(file: File) -> int:
    return file.stat().st_size if isinstance(file, Path) else len(file.read_bytes())
