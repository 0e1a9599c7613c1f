"""manifest.json: what was run, with what, and enough to run it again."""

import dataclasses
import datetime
import hashlib
import json
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from mse.store.file_names import INPUTS, MANIFEST
from mse.study.design import Case, Study
from mse.study.populations import POPULATION, chosen_for, links_in
from mse_base.errors import InputError, require
from mse_base.kernels.sources import all_kernels_key
from mse_base.reading.carried import is_carried
from mse_base.reading.in_memory import File
from operating_models.departures import departures
from operating_models.scenario_settings import dotted
from operating_models.stock_folder import files_by_name

# A run of one stock is still written in format 1, which every release reads.
FORMAT = 2
Manifest = dict[str, Any]

_PACKAGES = ("fishery-mse", "numpy", "numba", "pyarrow", "hydra-core")
_SHAPE = {
    "run": str,
    "swept": dict,
    "block": int,
    "columns": [str],
    "config": {"replicates": int, "years": int, "scenarios": dict, "procedures": dict},
    "scenarios": [{"name": str, "stock": str, "units": dict, "settings": dict, "scoring": dict}],
    "inputs": {"stocks": dict, "plugins": dict, "procedures": dict},
    "versions": {"fishery-mse": str},
}
_MEANING_OF_F = {
    "baranov": "apical fishing mortality, per year",
    "pope": "the greatest harvest rate at age",
    "production": "fishing mortality, per year",
}


def manifest_of(study: Study, swept: dict[str, Any]) -> Manifest:
    sources = dict.fromkeys(case.source for case in study.cases)
    stocks = {source: _stock_input(source) for source in sources}
    manifest = {
        "format": 2 if study.populations else 1,
        "study": study.name,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "swept": swept,
        "config": study.config,
        "columns": study.columns,
        "block": min(procedure.block for procedure in study.procedures.values()),
        "sees_truth": [label for label, each in study.procedures.items() if each.sees_truth],
        "scenarios": [_scenario(case) for case in study.cases],
        **({"refits": study.refits} if study.refits else {}),
        "inputs": {
            "stocks": stocks,
            "plugins": {
                path: _input("plugins", {Path(path).name: Path(path)})
                for path in study.settings.plugins
            },
            "procedures": study.sources,
        },
        "versions": {name: metadata.version(name) for name in _PACKAGES}
        | {"python": platform.python_version()},
        "kernels": all_kernels_key(),
    }
    plain: Manifest = json.loads(as_json(manifest))
    # A stock in memory is carried by its name, which JSON would have left as mere text.
    plain["inputs"]["stocks"] = stocks
    return plain | {"run": _digest(as_json(identity(plain)).encode())[:16]}


def identity(manifest: Manifest) -> dict[str, Any]:
    """All that decides a replicate's trajectories, under the names that a user knows it by."""
    config, inputs = manifest["config"], manifest["inputs"]
    facts = {key: config[key] for key in ("seed", "years")}
    facts["the list of scenarios"] = list(config["scenarios"])
    facts["the list of procedures"] = list(config["procedures"])
    for label, settings in config["procedures"].items():
        facts |= _flat(settings, f"procedures.{label}.", "")
    for name, digest in inputs["procedures"].items():
        facts[f"the source of plugin {name}"] = f"sha256 {digest[:12]}"
    for scenario in manifest["scenarios"]:
        chosen = config["scenarios"][scenario.get("scenario", scenario["name"])]
        where = f" in scenario {scenario['name']}"
        facts |= _flat(links_in(chosen), "", where)
        facts |= _flat({key: scenario[key] for key in ("stock", "weight", "role")}, "", where)
        for file, digest in inputs["stocks"][chosen["stock"]]["files"].items():
            facts[f"the file {file} of stock {scenario['stock']}{where}"] = f"sha256 {digest[:12]}"
        facts |= _flat(scenario["settings"], "", where)
        if scenario["members"] > 1:
            facts[f"recruitment keys common to members{where}"] = sorted(
                chosen_for(chosen, scenario.get(POPULATION, "")).get("recruitment", ())
            )
    facts["columns"] = manifest["columns"]
    facts["the version of fishery-mse"] = manifest["versions"]["fishery-mse"]
    facts["the key of the kernels' source"] = manifest.get("kernels")
    return facts


def read_manifest(folder: Path) -> Manifest:
    file = folder / MANIFEST
    require(folder.exists(), f"There is no folder {folder}.")
    require(file.is_file(), f"{folder} is not a result folder: it has no {MANIFEST}.")
    try:
        manifest = json.loads(file.read_bytes())
        version = int(manifest["format"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file} is damaged, or is not the manifest of a run.") from None
    require(
        version <= FORMAT,
        f"{folder} has result format {version}, newer than this fishery-mse, which reads up to "
        f"format {FORMAT}. Upgrade fishery-mse to open it.",
    )
    require(_fits(manifest, _SHAPE), f"{file} is damaged, or is not the manifest of a run.")
    return dict(manifest)


def as_json(content: Any) -> str:
    def plain(value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else _listed(value)

    return json.dumps(content, indent=1, default=plain)


def digest_of(file: File) -> str:
    return _digest(file.read_bytes())


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_fits(value.get(k), s) for k, s in shape.items())
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(each, shape[0]) for each in value)
    return isinstance(value, shape) and (shape is not int or value > 0)


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else list(value)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _stock_input(source: str) -> dict[str, Any]:
    return _input("stocks", files_by_name(source))


def _input(kind: str, files: Mapping[str, File]) -> dict[str, Any]:
    """The files' hashes, and the folder that holds a copy of them."""
    digests = {name: digest_of(file) for name, file in files.items()}
    return {"copy": f"{INPUTS}/{kind}/{_digest(as_json(digests).encode())[:12]}", "files": digests}


def _scenario(case: Case) -> dict[str, Any]:
    scenario, implementation = case.scenario, case.scenario.implementation
    several = {"scenario": case.mixture.name, POPULATION: case.population}
    return {
        "name": scenario.name,
        **(several if case.population else {}),
        "stock": scenario.stock.name,
        "weight": case.weight,
        "role": case.role,
        "first_year": scenario.years.start,
        "units": dataclasses.asdict(scenario.stock.units),
        "catch_equation": implementation.equation,
        "f": _MEANING_OF_F[implementation.equation],
        "max_f": implementation.max_f,
        "members": scenario.members,
        "settings": dataclasses.asdict(scenario.settings),
        "parameters": scenario.parameters(),
        "scoring": case.scoring,
        "departures": [vars(each) for each in departures(scenario, case.chosen)],
    }


def _flat(settings: dict[str, Any], before: str, after: str) -> dict[str, Any]:
    given = {key + after: value for key, value in dotted(settings, before) if value is not None}
    tables = (key for key, value in given.items() if is_carried(value))
    return given | {key: f"a table, sha256 {_digest(given[key].encode())[:12]}" for key in tables}
