"""Management strategy evaluation for fisheries. `__all__` is the public API."""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Editors and type checkers read the names here.
if TYPE_CHECKING:
    from assessments.estimate import Estimate as Estimate
    from mse import plots as plots
    from mse.preparation.catalogue import catalogue as catalogue
    from mse.preparation.stock_building import build_stock as build_stock
    from mse.preparation.stock_description import describe as describe
    from mse.preparation.stock_fit import fit as fit
    from mse.real_advice import advise as advise
    from mse.reporting.study_page.study_report import report as report
    from mse.rule_grids.replay import grid as grid
    from mse.running.results import Results as Results
    from mse.running.runs import rerun as rerun
    from mse.running.runs import run as run
    from mse.scoring.folders import score as score
    from mse.scoring.statistics.plugins import metric as metric
    from mse.stochastic_msy.study import equilibrium as equilibrium
    from mse.tuning.tuner import tune as tune
    from mse_base.errors import InputError as InputError
    from mse_base.errors import InputWarning as InputWarning
    from operating_models.importers import import_stock as import_stock
    from operating_models.stock_folder.saving.template import write_template as write_template
    from procedures.advice import Advice as Advice
    from procedures.observations import Observations as Observations
    from procedures.rule import estimator as estimator
    from procedures.rule import procedure as procedure
    from procedures.running.made_up import try_procedure as try_procedure

# Each name is imported when first used, so that `mse --help` starts at once.
_HOMES = {
    "Advice": "procedures.advice",
    "Estimate": "assessments.estimate",
    "InputError": "mse_base.errors",
    "InputWarning": "mse_base.errors",
    "Observations": "procedures.observations",
    "Results": "mse.running.results",
    "advise": "mse.real_advice",
    "build_stock": "mse.preparation.stock_building",
    "catalogue": "mse.preparation.catalogue",
    "describe": "mse.preparation.stock_description",
    "equilibrium": "mse.stochastic_msy.study",
    "estimator": "procedures.rule",
    "fit": "mse.preparation.stock_fit",
    "grid": "mse.rule_grids.replay",
    "import_stock": "operating_models.importers",
    "metric": "mse.scoring.statistics.plugins",
    "plots": "mse.plots",
    "procedure": "procedures.rule",
    "report": "mse.reporting.study_page.study_report",
    "rerun": "mse.running.runs",
    "run": "mse.running.runs",
    "score": "mse.scoring.folders",
    "try_procedure": "procedures.running.made_up",
    "tune": "mse.tuning.tuner",
    "write_template": "operating_models.stock_folder.saving.template",
}


def _imported(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    from mse_base.in_r import keep_text_readable

    keep_text_readable()
    home = importlib.import_module(_HOMES[name])
    globals()[name] = value = home if name == "plots" else getattr(home, name)
    return value


def __dir__() -> list[str]:
    return list(_HOMES)


def _refuse_if_hidden() -> None:
    for package in ("procedures", "assessments", "operating_models", "mse_base"):
        spec = importlib.util.find_spec(package)
        ours = Path(__file__).resolve().parents[1] / package / "__init__.py"
        if spec and spec.origin and Path(spec.origin).resolve() != ours:
            raise ImportError(f"{spec.origin} hides fishery-mse's `{package}` package. Rename it.")


_refuse_if_hidden()
# A type checker that saw these would let any misspelt name pass.
if not TYPE_CHECKING:
    __all__, __getattr__ = list(_HOMES), _imported
