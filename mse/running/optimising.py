"""A sweep whose sweeper searches, as Optuna's does: what it is told, and what it has found."""

import math
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf

from mse.display.progress import say
from mse.store.stored import StoredResults
from mse.study.design import Study
from mse_base.errors import InputWarning, require

if TYPE_CHECKING:
    from mse.running.goal import Goal

# A rule that misses an objective returns at least this, on the bad side. Any statistic is smaller.
_MISSED = 1e30
_WORST_MISS = 1e6
_DIRECTIONS = {"higher": "maximize", "lower": "minimize"}
_FOUND = "optimization_results.yaml"


def goal_of(study: Study) -> "Goal":
    from mse.running.goal import Goal

    require(
        len(study.procedures) == 1 and not study.every_rule,
        f"A search compares the settings of one procedure, and this study has "
        f"{len(study.procedures)}. Choose one with procedure=NAME.",
    )
    require(study.settings.shards == 1, "A search cannot be split into shards. Use workers=N.")
    return Goal(study, study.settings.optimise or ["mean_catch"])


def returned(study: Study, results: StoredResults, sweeper: DictConfig) -> float | list[float]:
    """The statistics. If an objective is missed, values worse than any, the more so the further."""
    goal = goal_of(study)
    (scores,) = goal.scores_in(results, list(study.procedures))
    values = [scores[key][0] for key in goal.statistics]
    misses = goal.misses(scores) + [math.inf for value in values if math.isnan(value)]
    shown = ", ".join(f"{key} = {scores[key][0]:.4g}" for key in goal.keys)
    say(f"{shown}{': ruled out' if misses else ''}")
    if misses:
        size = _MISSED * (1 + min(sum(misses), _WORST_MISS))
        values = [-size if way == "maximize" else size for way in _ways(goal, sweeper)]
    return float(values[0]) if len(values) == 1 else list(map(float, values))


def search_settings(study: Study, sweeper: DictConfig, typed: Collection[str]) -> list[str]:
    """Overrides of the sweeper's defaults, which are to minimise, and from a new seed each time."""
    goal, settings = goal_of(study), []
    chosen = "hydra.sweeper.direction" in typed or _listed(sweeper) != ["minimize"]
    ways = _ways(goal, sweeper if chosen else {})
    require(
        len(ways) == len(goal.statistics),
        f"hydra.sweeper.direction needs one word for each of {', '.join(map(str, goal.statistics))}"
        ". Leave it out, and each is taken in its better direction.",
    )
    aims = " and ".join(
        f"{way[:-2]}se {key}" for way, key in zip(ways, goal.statistics, strict=True)
    )
    bounds = " and ".join(map(str, goal.objectives))
    say(f"Searching to {aims}{f', subject to {bounds}' if bounds else ''}")
    if "direction" in sweeper:
        settings.append(f"hydra.sweeper.direction=[{','.join(ways)}]")
    else:
        say("This sweeper has no `direction` to set. See that its own settings say the same.")
    if (sweeper.get("sampler") or {}).get("seed", 0) is None:
        settings.append(f"hydra.sweeper.sampler.seed={study.settings.seed % 2**32}")
    return [each for each in settings if not (chosen and "direction" in each)]


def conclude_search(study: Study, logs: Path) -> None:
    """Optuna names a best trial even if every one was ruled out."""
    if not (logs / _FOUND).exists():
        return
    found: Any = OmegaConf.to_container(OmegaConf.load(logs / _FOUND))
    single = {"params": found.get("best_params"), "values": [found.get("best_value")]}
    best = found.get("solutions", [single] if "best_value" in found else [])
    goal = goal_of(study)
    varied = {key.lstrip("+") for trial in best for key in trial["params"]}
    if others := sorted(key for key in varied if not key.startswith("procedure")):
        warnings.warn(
            f"The search also chose the most favourable {' and '.join(others)}, which no manager "
            "can. To do well over several assumptions, make them the study's scenarios.",
            InputWarning,
            stacklevel=1,
        )
    for trial in best:
        settings = " ".join(f"{key.lstrip('+')}={value}" for key, value in trial["params"].items())
        require(
            abs(trial["values"][0]) < _MISSED,
            f"Every trial was ruled out, by an objective or a statistic that is n/a. The nearest "
            f"is {settings}. Widen the search, or raise hydra.sweeper.n_trials.",
        )
        scores = zip(goal.statistics, trial["values"], strict=True)
        print(f"{settings} gives {', '.join(f'{key} = {value:.4g}' for key, value in scores)}")
    say("The best of many trials flatters itself. Run it again with another seed to check it.")


def one_value_of(override: Any) -> str:
    """A parsed override, with just one of its values if it sweeps."""
    if not override.is_sweep_override():
        return str(override.input_line)
    if override.is_interval_sweep():
        value = (override.value().start + override.value().end) / 2
    elif override.is_range_sweep():
        value = override.value().start
    else:
        value = next(override.sweep_string_iterator())
    return f"{override.get_key_element()}={value}"


def _ways(goal: "Goal", sweeper: Any) -> Sequence[str]:
    return _listed(sweeper) or [_DIRECTIONS[each] for each in goal.better]


def _listed(sweeper: Any) -> list[str]:
    given = sweeper.get("direction") or []
    ways = given if OmegaConf.is_list(given) or not given else [given]
    names = [str(getattr(way, "name", way)) for way in ways]
    require(
        set(names) <= set(_DIRECTIONS.values()),
        f"hydra.sweeper.direction is maximize or minimize, not {given}.",
    )
    return names
