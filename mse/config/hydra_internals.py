"""Every use of what Hydra keeps private.

Its public API has one global instance, reads YAML by its own rules, and runs an application only
from `sys.argv`. tests/mse/config/test_hydra_internals.py fails if what is used here changes.
"""

import re
from pathlib import Path

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from mse.config.files import SHIPPED, Folders
from mse_base.reading.plain_yaml import read_yaml
from mse_base.reading.text import MEGABYTE, read_text


class PlainSource(FileConfigSource):
    """Reads configs as files given by path are read, so that `no` and `010` keep their sense."""

    @staticmethod
    def scheme() -> str:
        return "mse"

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        text = read_text(file, MEGABYTE)[0]
        group = config_path.partition("/")[0] if "/" in config_path else ""
        content = read_yaml(file, group=group) if re.search(r"(?m)^\s*[^#\s]", text) else {}
        header = self._get_header_dict(text)
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(content), header)


def loader_for(folders: Folders) -> ConfigLoader:
    """A user's configs come first, so that no shipped one of the same name can hide them."""
    setup_globals()
    SourcesRegistry.instance().register(PlainSource)
    path = create_config_search_path(f"mse://{SHIPPED}")
    for folder in folders.configs:
        path.prepend("command-line", f"mse://{folder}")
    return ConfigLoaderImpl(path)


def application_for(folders: Folders) -> Hydra:
    """What `@hydra.main` would make, to `run`, `multirun`, `show_cfg` or `show_info`."""
    version.setbase("1.3")
    return Hydra("mse", loader_for(folders))


def print_hydra_help(application: Hydra, root: str) -> None:
    application.hydra_help(root, get_args_parser(), get_args_parser().parse_args([]))


def overrides_by_job(overrides: list[Override]) -> list[list[str]]:
    """Every combination of the swept values, just as Hydra's own sweeper will launch them."""
    (batch,) = BasicSweeper.split_arguments(overrides, None)
    return batch
