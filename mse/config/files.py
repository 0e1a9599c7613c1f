"""Where configs are, and what a name or a relative path in one refers to."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mse_base.errors import require, unknown
from mse_base.first_names import came_first, give_way
from mse_base.portable import spellings
from mse_base.reading.carried import is_file_name, is_table_file
from mse_base.reading.plain_yaml import BACKSLASH_MEND, is_yaml, read_yaml
from operating_models.future.tables import with_each_table
from procedures.rule import BUILT_IN, load_built_in

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel carries the configs inside the package; a checkout has them beside it.
SHIPPED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@dataclass(frozen=True)
class Folders:
    """`configs` hold groups, as with `--config-dir`. `study` is the folder of the study's file."""

    configs: tuple[Path, ...] = ()
    study: Path | None = None

    @classmethod
    def of(cls, config_dir: str | Path | None) -> Self:
        if config_dir is None:
            return cls()
        folder = Path(config_dir).expanduser()
        require(folder.is_dir(), f"There is no config folder {config_dir}.")
        return cls((folder.resolve(),))

    def option_file(self, group: str, name: str) -> Path | None:
        files = [folder / group / f"{name}.yaml" for folder in (*self.configs, SHIPPED)]
        found = next((file for file in files if file.is_file()), None)
        if found and found != files[-1] and not came_first(group, name):
            load_built_in("procedure")
            if files[-1].is_file() or (group == "procedure" and name in BUILT_IN["procedure"]):
                give_way(group, name)
        return found

    def options(self, group: str) -> list[str]:
        folders = [folder / group for folder in (SHIPPED, *self.configs)]
        files = [file.relative_to(each) for each in folders for file in each.rglob("*.yaml")]
        return sorted({file.with_suffix("").as_posix() for file in files})

    def read_option(self, group: str, name: str) -> dict[str, Any]:
        file = self.locate(name) if is_yaml(name) else self.option_file(group, name)
        if file is None:
            raise unknown(group, name, self.options(group))
        require(file.is_file(), f"There is no file {file}.")
        return tables_beside(file, group, read_yaml(file, group=group))

    def locate(self, path: str) -> Path:
        """Beside the study's file, else in a config folder, else from the working folder."""
        bases = [
            base for base in (self.study, *self.configs) if base and SHIPPED not in base.parents
        ]
        require(
            not re.search(r"[\x00-\x1f]", path) or os.path.lexists(path),
            f"There is no file or folder {path!r}. {BACKSLASH_MEND}",
        )
        places = (base / each for each in spellings(path) for base in (*bases, Path()))
        return next(filter(os.path.exists, places), Path(path).expanduser())


def tables_beside(file: Path, part: str, settings: dict[str, Any]) -> dict[str, Any]:
    """A part's `file` may name tables that lie in its own folder."""

    def found(table: Any, _: Any) -> Any:
        beside = is_file_name(table) and is_table_file(file.parent / table)
        return str(file.parent.resolve() / table) if beside else table

    return dict(with_each_table(settings, found, (part,)))
