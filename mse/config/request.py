"""What a user typed, put into the form that Hydra takes."""

import dataclasses
import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from hydra.core.config_store import ConfigStore

from mse.config.composing import plain_errors
from mse.config.files import Folders
from mse.config.run_settings import RunSettings
from mse.config.scenarios import STRUCTURE
from mse.config.scoring_settings import SCORING
from mse_base.errors import require, unknown
from mse_base.first_names import came_first
from mse_base.reading.carried import is_table_file
from mse_base.reading.overrides import given_once, key_and_text, key_of
from mse_base.reading.plain_values import unquoted
from mse_base.reading.plain_yaml import is_yaml
from operating_models.scenario_settings import PARTS
from procedures.plugins.parameters import is_plain, plain
from procedures.registry import all_procedures, load_plugin

GROUPS = ("study", "procedure", *PARTS)
RUN = tuple(each.name for each in dataclasses.fields(RunSettings))
KEYS = (*GROUPS, *RUN, *SCORING, *STRUCTURE, "procedures", "f_measure")
STUDY = "study@_global_"
_LISTED = r"""'[^']*'|"[^"]*"|\[[^\]]*\]|[^,]+"""


@dataclass(frozen=True)
class Request:
    """`typed` gives back what the user wrote, for each value that had to be renamed for Hydra."""

    overrides: tuple[str, ...]
    plugins: tuple[Path, ...]
    folders: Folders
    typed: dict[str, str] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        overrides: Sequence[str],
        plugins: Iterable[str | Path] = (),
        config_dir: str | Path | None = None,
        sweep: bool = False,
        own_stock: bool = False,
    ) -> Self:
        for plugin in (plugins := tuple(plugins)):
            load_plugin(plugin)
        found = tuple(Path(plugin).expanduser().resolve() for plugin in plugins)
        request = cls((), found, Folders.of(config_dir))
        # Hydra would take what an earlier run has stored for the schema of a user's namesake.
        for name in request.folders.options("procedure"):
            ConfigStore.instance().repo.get("procedure", {}).pop(f"{name}.yaml", None)
        setting = (each for each in overrides if not str(each).startswith("~"))
        pairs = (key_and_text(each, "replicates=500") for each in setting)
        keys = given_once((config_key(key), text) for key, text in pairs)
        if (own_stock or "stock" in keys) and "study" not in keys:
            overrides = ["study=any_stock", *overrides]
        return request.extended(overrides, sweep)

    def extended(self, overrides: Iterable[str], sweep: bool) -> Self:
        rewritten = tuple(self._for_hydra(override, sweep) for override in overrides)
        return dataclasses.replace(self, overrides=self.overrides + rewritten)

    def _for_hydra(self, override: str, sweep: bool) -> str:
        written, _, value = override.partition("=")
        key = config_key(override)
        root = key.split(".")[0]
        if re.match(r"~|\+*hydra[./]", written) or (written[:1] == "+" and root not in KEYS):
            return override
        if root not in KEYS:
            own = root.isidentifier() and self.folders.options(root)
            require(not own, f"Add a group of your own as +{override}.")
            raise unknown("key", root, KEYS, "`mse run --help` shows them all.")
        require(
            root != "study" or key == root, f"Write {override.partition('.')[2]}, without study."
        )
        if key in GROUPS and not value.startswith("{"):
            return f"{STUDY if key == 'study' else key}={self._choice(key, value, sweep)}"
        if key in ("out", "stock", "description", "scheduler"):
            several = sweep and key == "stock" and not Path(value).exists()
            listed = re.findall(_LISTED, re.sub(r"^choice\((.*)\)$", r"\1", value))
            value = ",".join(self._text(key, each) for each in (listed if several else [value]))
        elif key in ("objectives", "optimise") and not re.match(r"\[?\s*['\"]|\[\]|null$", value):
            listed = re.split(r",(?![^\[]*\])", re.sub(r"^\[(.*)\]$", r"\1", value))
            value = f"[{','.join(quoted(each.strip()) for each in listed)}]"
        elif root in PARTS and is_table_file(table := Path(unquoted(value))):
            # Typed here, it is meant from here, whatever marks its name has.
            self.typed[str(table.resolve())] = unquoted(value)
            value = quoted(str(table.resolve()))
        elif key.endswith(".estimator") and not value.startswith("{"):
            key += ".name"
        elif items := re.fullmatch(r"\[([^\[\]{}'\"]*)\]", value):
            value = f"[{','.join(map(_quoted_if_path, items[1].split(',')))}]"
        elif among := re.fullmatch(r"(?i)choice\((.*\bnull\b.*)\)", value):
            # Hydra's choice() refuses null, but a plain list of values takes it.
            value = among[1]
        else:
            value = _quoted_if_path(value)
        return f"++{key}={value}"

    def _text(self, key: str, value: str) -> str:
        value = unquoted(value)
        if key == "stock" and Path(value).expanduser().exists():
            # Typed here, it is meant from here, wherever the study's file is.
            typed, value = value, str(Path(value).expanduser().resolve())
            self.typed[value] = typed
        return value if value == "null" else quoted(value)

    def _choice(self, group: str, value: str, sweep: bool) -> str:
        if re.match(r"(glob|choice|sort|shuffle)\(", value):
            for name in all_procedures() if group == "procedure" else ():
                self._option(group, name)
            return value
        names = re.findall(_LISTED, value) if not Path(value).is_file() else [value]
        require(names, f"{group} needs a value.")
        require(
            sweep or len(names) == 1,
            f"{group}={value} names several. Add -m to run each"
            + (f", or write {group}=[{value}] to combine them." if group in PARTS else "."),
        )
        return ",".join(self._options(group, name.strip()) for name in names)

    def _options(self, group: str, name: str) -> str:
        if not name.startswith("["):
            return self._option(group, name.strip("'\""))
        require(group in PARTS, f"Give one {group}, or several with -m {group}={name[1:-1]}.")
        require("{" not in name, f"List only names in {group}=[...]. Set keys as {group}.KEY=.")
        return f"[{','.join(self._option(group, each.strip()) for each in name[1:-1].split(','))}]"

    def _option(self, group: str, name: str, *heirs: Path) -> str:
        """The name that Hydra will find. Files and procedures are put in its store for that."""
        by_path = is_yaml(name)
        file = Path(name).expanduser() if by_path else self.folders.option_file(group, name)
        if file is None and group != "procedure":
            raise unknown(group, name, self.folders.options(group))
        stored = name
        if by_path or not re.fullmatch(r"(?i)(?!(null|true|false)$)[a-z][\w/-]*", name, re.ASCII):
            stored = f"given_{hashlib.sha256(name.encode()).hexdigest()[:12]}"
            # Files of one name in two folders must stay apart in a sweep.
            short = by_path and Path(name).stem not in self.typed.values()
            self.typed.setdefault(stored, Path(name).stem if short else name)
        if file is None:
            ConfigStore.instance().store(stored, _procedure_config(name), group)
            return stored
        self.files[f"{group}/{stored}"] = file = file.resolve()
        if stored != name:
            content = self.folders.read_option(group, str(file))
            for place, other in enumerate(content.get("defaults") or ()):
                beside = file.parent / f"{other}.yaml"
                if beside.is_file() and beside not in (*heirs, file):
                    content["defaults"][place] = self._option(group, str(beside), *heirs, file)
            with plain_errors():
                ConfigStore.instance().store(stored, content, group)
        return stored


def config_key(override: str) -> str:
    """Also of Hydra's `~key`, which removes one, and of the study as Hydra names it."""
    return key_of(override).lstrip("+~").replace(STUDY, "study")


def quoted(text: str) -> str:
    """Hydra's grammar doubles only the backslashes that come before a quote."""
    escaped = re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), text)
    return f"'{escaped}'"


def _quoted_if_path(text: str) -> str:
    """Hydra's grammar has other uses for backslashes and brackets, and none for most letters."""
    path = text.strip()
    is_path = re.search(r"[/\\]|\.(py|ya?ml)$", path) and os.path.exists(path)  # noqa: PTH110
    return quoted(path) if is_path else text


def _procedure_config(name: str) -> dict[str, Any]:
    """With the defaults, so that `--cfg job` shows what there is to set.

    A later built-in's are left out, as its name may turn out to be a label in the user's study.
    """
    rule = all_procedures().get(name)
    later = rule and rule.built_in and not came_first("procedure", name)
    defaults = {} if rule is None or later else rule.defaults
    simple = {key: plain(value) for key, value in defaults.items() if is_plain(value)}
    return {"name": name} | {k: v for k, v in simple.items() if isinstance(v, int | float | None)}
