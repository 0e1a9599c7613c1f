"""From a file in any of its formats, and overrides, to an assessment."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from assessments.configuration import merge, overridden, read_config
from assessments.production.assessment import Assessment
from assessments.production.config import Config
from assessments.production.formats.aspic import read_aspic
from assessments.production.formats.jabba import JabbaFiles, jabba_set, read_jabba
from assessments.production.formats.openmse import openmse_sheet, read_openmse, with_whole_catch
from assessments.production.series import Series, plain_name, read_table
from mse_base.errors import InputError, require
from mse_base.reading.in_memory import File, as_file
from mse_base.reading.plain_yaml import is_yaml
from mse_base.settings import build


def load(path: File, overrides: Iterable[str] = ()) -> tuple[Assessment, int, int]:
    """The assessment, with the bootstrap trials and the seed that its file asks for."""
    usual: dict[str, Any] = {"name": plain_name(path.stem, "fit"), "data": path.name}
    if isinstance(path, Path) and path.suffix.lower() == ".inp":
        file = read_aspic(path)
        config = build(Config, overridden(usual | file.settings, overrides))
        require(
            config.catch is None and config.sheet is None and config.data == path.name,
            "catch, data and sheet do not apply to an ASPIC file, which holds its own series.",
        )
        return Assessment(config, _in_years(file.series, config)), file.bootstrap, file.seed
    given = {"name": usual["name"]} | read_config(path) if is_yaml(path) else {}
    given = overridden(given, overrides)
    config = build(Config, given if is_yaml(path) else usual | given)
    if isinstance(path, Path):
        path = as_file(config.data, path.parent)
    else:
        require(config.data == path.name, "The data are given twice. Leave out the key data.")
    series, settings = _read_data(path, config)
    if settings:
        # What the data's file says gives way to what the user says.
        given["indices"] = {series.index_named(k): v for k, v in given.get("indices", {}).items()}
        merge(settings, given)
        config = build(Config, usual | settings)
    return Assessment(config, series), 0, 1


def _read_data(path: File, config: Config) -> tuple[Series, dict[str, Any]]:
    """The series, and any settings that their format implies."""
    if not isinstance(path, Path):
        return read_table(path, config), {}
    if sheet := openmse_sheet(path, config.sheet):
        require(config.catch is None, "catch does not apply to an openMSE sheet, which has one.")
        series, settings = read_openmse(sheet)
        return with_whole_catch(_in_years(series, config), sheet.source), settings
    if (files := jabba_set(path)) and not _stands_alone(path, files, config):
        require(config.sheet is None, f"sheet does not apply: {path.name} is not a workbook.")
        series = _in_years(read_jabba(files, config), config)
        timings = {name: {"timing": "start"} for name in series.indices}
        return series, {"name": files.name, "indices": timings}
    return read_table(path, config), {}


def _stands_alone(path: Path, files: JabbaFiles, config: Config) -> bool:
    """A table with both a catch and an index needs no others, whatever it is called."""
    try:
        return not (files.se and files.se.samefile(path)) and bool(read_table(path, config).indices)
    except InputError:
        return False


def _in_years(series: Series, config: Config) -> Series:
    return series.between(*config.years) if config.years else series
