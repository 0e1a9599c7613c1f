"""All that can be named in a command."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mse.config.files import Folders
from mse.preparation.stock_fit import shipped_assessments
from mse.scoring.statistics.plugins import all_metrics
from mse_base.errors import InputError
from mse_base.reading.plain_yaml import read_yaml
from mse_base.reading.text import MEGABYTE, read_text
from operating_models.scenario_settings import PARTS
from operating_models.stock_folder import shipped_stocks
from operating_models.stock_folder.locating import SHIPPED
from procedures.data_needed import data_needed
from procedures.registry import Plugins, all_estimators, all_procedures, load_plugins
from procedures.running.configured import by_stock

Entry = tuple[str, str, str, dict[str, object]]


def catalogue(plugins: Plugins = (), config_dir: str | Path | None = None) -> pd.DataFrame:
    """What `mse list` shows: `kind`, `name`, `description`, and a rule's `parameters`.

    `data` has the kinds of data that a procedure needs, such as "an index" and "lengths".
    """
    load_plugins(plugins)
    entries = _entries(Folders.of(config_dir))
    table = pd.DataFrame(entries, columns=["kind", "name", "description", "parameters"])
    needed = {("procedure", name): data_needed(rule) for name, rule in all_procedures().items()}
    # A config may have a rule's name. The rule comes first.
    keys = zip(table["kind"], table["name"], strict=True)
    return table.assign(data=[needed.pop(key, ()) for key in keys])


def _entries(folders: Folders) -> Iterator[Entry]:
    yield from _configs(folders, "study")
    for name in shipped_stocks():
        yield "stock", name, read_yaml(SHIPPED / name / "stock.yaml").get("description", ""), {}
    for kind, rules in (("procedure", all_procedures()), ("estimator", all_estimators())):
        for name, rule in rules.items():
            yield kind, name, rule.doc, dict(rule.defaults)
    if "by_stock" not in all_procedures():
        yield "procedure", "by_stock", inspect.getdoc(by_stock) or "", {"stocks": None}
    for group in ("procedure", *PARTS):
        yield from _configs(folders, group)
    for name, metric in all_metrics().items():
        yield "metric", name, metric.description, {}
    for name in shipped_assessments():
        yield "assessment", name, "", {}


def _configs(folders: Folders, group: str) -> Iterator[Entry]:
    """A config is described by its `description`, or else by the comment on its first line."""
    for name in folders.options(group):
        file = folders.option_file(group, name)
        assert file is not None
        try:
            description = read_yaml(file).get("description")
        except InputError:
            description = None
        first = read_text(file, MEGABYTE)[0].partition("\n")[0]
        yield group, name, description or (first[1:].strip() if first[:1] == "#" else ""), {}
