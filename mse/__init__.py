"""Management strategy evaluation for fisheries. `__all__` is the public API."""

import importlib
import importlib.util
from pathlib import Path
from typing import Any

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
    "write_template": "operating_models.stock_folder.template",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    home = importlib.import_module(_HOMES[name])
    globals()[name] = value = home if name == "plots" else getattr(home, name)
    return value


def __dir__() -> list[str]:
    return __all__


def _refuse_if_hidden() -> None:
    for package in ("procedures", "assessments", "operating_models", "mse_base"):
        spec = importlib.util.find_spec(package)
        ours = Path(__file__).resolve().parents[1] / package / "__init__.py"
        if spec and spec.origin and Path(spec.origin).resolve() != ours:
            raise ImportError(f"{spec.origin} hides fishery-mse's `{package}` package. Rename it.")


_refuse_if_hidden()
