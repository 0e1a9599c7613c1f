"""Finding a stock's folder, and the tables in it."""

import os
from functools import cached_property
from pathlib import Path

from mse_base.atomic import recover
from mse_base.errors import InputError, as_path, require, unknown
from mse_base.first_names import came_first, give_way
from mse_base.reading import workbook
from mse_base.reading.carried import is_file_name
from mse_base.reading.in_memory import File, Held, InMemory, as_file
from mse_base.reading.words import loose
from operating_models.future.tables import tables_in
from operating_models.stock_folder.layout import STOCK_FILE, read_layout, table_names

SHIPPED = Path(__file__).parents[1] / "stocks"
SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)

Place = tuple[File, str | None]
# A shipped stock's name, or a folder on disk or in memory.
Source = str | os.PathLike[str] | InMemory


def shipped_stocks() -> list[str]:
    return sorted(file.parent.name for file in SHIPPED.glob(f"*/{STOCK_FILE}"))


def means_shipped(name: str, folder: Path) -> bool:
    """Whether a name means a shipped stock, rather than `folder`, which may not exist."""
    if name not in shipped_stocks():
        return False
    if came_first("stock", name) or not (folder / STOCK_FILE).is_file():
        return True
    if folder.resolve() == (SHIPPED / name).resolve():
        return True
    give_way("stock", name)
    return False


def stock_path(name_or_path: Source) -> File:
    """The folder of a stock. `./name` is always a folder, and never a shipped stock."""
    if isinstance(name_or_path, Held | InMemory):
        held = as_file(name_or_path)
        require(held.is_dir(), f"{held} is a DataFrame. mse.build_stock makes a stock of tables.")
        return held
    if isinstance(name_or_path, str) and means_shipped(name_or_path, Path(name_or_path)):
        return SHIPPED / name_or_path
    try:
        path = as_path(name_or_path, "a stock folder")
        folder = path.parent if path.name == STOCK_FILE else path
        recover(folder)
        if (folder / STOCK_FILE).is_file():
            return folder.resolve()
        exists = path.exists()
    except (OSError, RuntimeError) as error:
        raise InputError(f"Cannot open the stock {str(name_or_path)[:200]}: {error}.") from None
    require(
        not exists,
        f"{path} is not a stock folder, which has a {STOCK_FILE}. `mse import` makes one from an "
        "assessment's output, and `mse template` writes one to fill in.",
    )
    hint = f"Give a stock folder, or one of: {', '.join(shipped_stocks())}."
    raise unknown("stock", name_or_path, shipped_stocks(), hint)


def stock_files(path: Source) -> list[File]:
    """Every file that defines the stock. They all lie directly in its folder."""
    folder = stock_path(path)
    shelf = Shelf(folder)
    layout = read_layout(folder)
    names = [*table_names(layout), *filter(is_file_name, tables_in(layout.defaults).values())]
    tables = {shelf.find(name)[0] for name in names}
    return [folder / STOCK_FILE, *sorted(tables, key=_name_of)]


def _name_of(file: File) -> str:
    return file.name


class Shelf:
    """The tables of a folder, by name: its files, and the sheets of its workbooks."""

    def __init__(self, folder: File) -> None:
        self.folder = folder
        shown = (file for file in folder.iterdir() if not file.name.startswith(("~$", ".")))
        self.files = sorted(shown, key=_name_of)

    def find(self, name: str) -> Place:
        """The file of exactly that name; or else the one file or sheet so named, in any case."""
        require(
            not {"/", "\\"} & set(name),
            f'{STOCK_FILE} names the table "{name}". Tables must lie in the stock\'s own folder.',
        )
        if self.folder / name in self.files and (self.folder / name).is_file():
            return self.folder / name, None
        stem = loose(Path(name).stem if name.lower().endswith(SUFFIXES) else name)
        sheets: list[Place] = [place for place in self._sheets if loose(place[1]) == stem]
        files = [file for file in self._tables if loose(file.stem) == stem]
        found = sheets + [(file, None) for file in files if file not in dict(sheets)]
        if not found:
            known = [file.name for file in self._tables] + [sheet for _, sheet in self._sheets]
            raise unknown(f"table in {self.folder}", name, known)
        places = " and ".join(file.name for file, _ in found)
        require(len(found) == 1, f'The table "{name}" is in both {places}. Keep one.')
        return found[0]

    @cached_property
    def _tables(self) -> list[File]:
        return [file for file in self.files if file.suffix.lower() in SUFFIXES]

    @cached_property
    def _sheets(self) -> list[tuple[Path, str]]:
        on_disk = [file for file in self._tables if isinstance(file, Path)]
        books = [file for file in on_disk if file.suffix.lower() in workbook.SUFFIXES]
        return [(book, sheet) for book in books for sheet in workbook.sheet_names(book)]
