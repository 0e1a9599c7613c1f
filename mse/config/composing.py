"""Hydra's composition, without its global state."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from mse_base.errors import InputError

ROOT = "run"
_MENDS = {
    "find 'hydra/launcher/submitit": 'In the fishery-mse clone, run pip install ".[slurm]"',
    "find 'hydra/sweeper/optuna": "Run pip install hydra-optuna-sweeper",
    "Ambiguous value": "Write a list as [a,b]. To sweep, use `mse run -m`.",
    "Cannot merge": 'To swap a list and a set of keys, remove the old one first with "~KEY".',
    "Did you mean to override": "In a study, choose a part as a key: `base: {survey: noisy}`.",
}


def compose(
    loader: ConfigLoader, overrides: Sequence[str], root: str = ROOT, sweep: bool = False
) -> DictConfig:
    """With `sweep`, the overrides that sweep are left out."""
    try:
        with plain_errors():
            mode = RunMode.MULTIRUN if sweep else RunMode.RUN
            if deep := _deep_keys(overrides):
                without = [each for each in overrides if each not in deep]
                before = loader.load_configuration(root, without, mode)
                refuse_lost_names(OmegaConf.to_container(before), list(deep.values()))
            return loader.load_configuration(root, list(overrides), mode)
    except InputError:
        raise
    except RecursionError:
        raise InputError("A config is among its own defaults. Give it a name of its own.") from None
    except (AssertionError, TypeError, ValueError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"A config or override has the wrong form for Hydra: {reason}") from None


def refuse_lost_names(config: Any, keys: Sequence[str]) -> None:
    """Setting a key below a name, as in `survey: noisy`, would drop the name."""
    for key in keys:
        value, path = config, key.split(".")
        while path and isinstance(value, dict):
            value = value.get(path.pop(0))
        rest = ".".join(path)
        above = key.removesuffix(f".{rest}")
        if path and isinstance(value, str) and f"{above}.name" not in keys:
            mend = f'Write "{above}=[{value},{{{rest}:...}}]"'
            if key.startswith("procedure"):
                mend = f"Add {above}.name={value}"
            elif "." not in above:
                mend = f"Add {above}={value}"
            raise InputError(f'{key} would drop the name "{value}" that {above} has. {mend}.')


def choices_of(hydra: Any) -> dict[str, Any]:
    """The option in force for each group, wherever it was chosen."""
    return {key.partition("@")[0]: name for key, name in hydra.runtime.choices.items() if name}


def as_plain(config: DictConfig) -> dict[str, Any]:
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    with plain_errors():
        values = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
    assert isinstance(values, dict)
    return {str(key): value for key, value in values.items()}


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Hydra's complaints about a config, cut to a line or two."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        text = " ".join(str(error).split("\n\n")[0].splitlines()[:3])
        if override := getattr(error, "override", None):
            text = f"Cannot read {override.lstrip('+')}. Quote odd text, but not a key in {{}}."
        elif error.__cause__ is not None:
            text += f": {str(error.__cause__).splitlines()[0]}"
        for sign, mend in _MENDS.items():
            if sign in text:
                text = f"{str(error).splitlines()[0].rstrip('.')}. {mend}"
        text = re.sub(r" full_key: (\S+).*", r", in \1.", re.sub(r"\s+", " ", text))
        raise InputError(text.replace("++", "")) from None


def _deep_keys(overrides: Sequence[str]) -> dict[str, str]:
    """Those overrides, with their keys, that reach into something other than a chosen option."""
    keys = {each: each.partition("=")[0] for each in overrides}
    return {
        each: key[2:]
        for each, key in keys.items()
        if key[:2] == "++" and "." in key and key[2:].rpartition(".")[0] not in keys.values()
    }
