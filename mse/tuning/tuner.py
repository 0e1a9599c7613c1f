"""Tuning a procedure to a study's objectives, and checking it on fresh random numbers."""

import dataclasses
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.config.origins import naming_files
from mse.config.procedures import TRUTH_LABEL
from mse.config.run_settings import MAX_PROCEDURE_YEARS
from mse.display.progress import say
from mse.rule_grids.choices import (
    PREFIX,
    Interval,
    Point,
    in_words,
    parse_choices,
    points_of,
    varied,
)
from mse.rule_grids.unbeaten import unbeaten
from mse.running.job import Job
from mse.running.results import Results
from mse.scoring.study_scores import Scores, score_results
from mse.store.stored import StoredResults
from mse.study.design import Study
from mse.study.loading import load_study
from mse.tuning.saving import FRESH, choose_folder, save
from mse.tuning.search import search
from mse.tuning.trials import Trial, Trials
from mse_base.cards import Block, Card, Caution, Listing
from mse_base.errors import InputError, require
from mse_base.reading.frames import as_setting
from mse_base.reading.overrides import given_once, key_and_text
from operating_models.scenario_settings import dotted
from procedures.registry import Plugins

Choices = dict[str, Interval | Iterable[Any]]
_PARAMETER = r"(?:procedure|procedures\.([^.]+))\.(.+)"


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Card):
    """`tried` has a row for each rule, with its weighted scores and whether it was `chosen`.

    `procedures` are the chosen rules' settings by label, and `files` the same as configs. `fresh`
    is their run on other random numbers, in every scenario, for `score` and `report`.
    """

    tried: pd.DataFrame
    procedures: dict[str, dict[str, Any]]
    files: dict[str, Path]
    fresh: Results
    statistics: list[str]
    notes: list[str]
    _scores: Scores

    def _card(self) -> Iterator[Block]:
        chosen = self.tried[self.tried["chosen"]].set_index("label").drop(columns="chosen")
        yield f"Tuning: {len(chosen)} chosen of {len(self.tried)} rules tried"
        yield Listing.of_frame("Over the weighted reference set", chosen.reset_index())
        yield Listing.of_frame("All that were tried", self.tried, folded=True)
        yield from map(Caution, self.notes)
        yield f"Their run on fresh random numbers is in {self.fresh.folder}."


def tune(
    *overrides: str,
    statistics: str | Sequence[str] = (),
    plugins: Plugins = (),
    config_dir: str | Path | None = None,
    **settings: Any,
) -> Tuning:
    """Tune one procedure over the weighted reference set. Overrides are those of `run`.

    With `"procedure.tac=interval(50,300)"`, it finds the value with the best of one statistic (by
    default the greatest mean catch) that meets the `objectives`. With lists or ranges, such as
    `"procedure.threshold=range(8,24,2)"`, it finds the rules that meet them and that no other beats
    on every one of `statistics`: by default mean catch and those of the objectives, or else risk3.
    As a keyword, give that text or a `range`, as in `procedure={"name": rule, "tac": range(9)}`.
    If nothing else varies, a list of values will do.
    """
    varying, settings = _split_keywords(settings, overrides)
    choices, named, fixed = _split_overrides([*overrides, *varying])
    with naming_files([*overrides, *varying], settings):
        study = load_study(*fixed, plugins=plugins, config_dir=config_dir, **settings)
    require(not study.every_rule, "Tuning is for one rule at a time. Give procedure=NAME.")
    require(study.settings.shard is None, "Tuning cannot be split into shards. Use workers=N.")
    label = _procedure_that_takes(study, list(choices), named)
    intervals = [each for each in choices.values() if isinstance(each, Interval)]
    wanted = [statistics] if isinstance(statistics, str) else list(statistics)
    wanted = wanted or list(study.settings.optimise)
    trials = Trials(study, label, wanted or ["mean_catch"])
    require(
        not (intervals and study.populations and len(trials.statistics) > 1),
        "An interval is tuned for one statistic of one stock. Name it, as in "
        f"--statistic {(study.populations or [''])[0]}.mean_catch.",
    )
    if not (wanted or intervals):
        others = [str(each.key) for each in trials.objectives] or ["risk3"]
        trials = Trials(study, label, ["mean_catch", *others])
    folder = choose_folder(study, label)
    chosen, notes = _best(trials, choices) if intervals else _front(trials, choices)
    return _conclude(study, trials, chosen, folder, notes)


def _split_keywords(
    settings: Mapping[str, Any], overrides: Iterable[str]
) -> tuple[list[str], dict[str, Any]]:
    """Overrides for the parameters that they give several values, and the other keywords.

    A list, or a range within `procedure`, may as well be one value, such as a period. So neither
    is varied where an override says what to tune.
    """
    rest, own = dict(settings), settings.get("procedure")
    said = any(_varies(*str(each).partition("=")[::2]) for each in overrides)
    parameters = {key: value for key, value in rest.items() if re.fullmatch(_PARAMETER, key)}
    if isinstance(own, Mapping) and not said:
        parameters |= dotted({k: v for k, v in own.items() if k != "label"}, "procedure.")
    texts = {
        key: _as_choice(value) if isinstance(value, range) else value
        for key, value in parameters.items()
        if isinstance(value, range) or _varies(key, value)
    }
    if not (texts or said):
        listed = {key: as_setting(value) for key, value in parameters.items()}
        texts = {key: _as_choice(each) for key, each in listed.items() if isinstance(each, list)}
    if isinstance(own, Mapping):
        rest["procedure"] = _without(own, texts, "procedure.")
    return list(map("=".join, texts.items())), {k: v for k, v in rest.items() if k not in texts}


def _varies(key: str, text: Any) -> bool:
    return bool(isinstance(text, str) and re.search(_PARAMETER, key) and parse_choices(key, text))


def _as_choice(values: Iterable[Any]) -> str:
    return f"choice({','.join('null' if each is None else str(each) for each in values)})"


def _without(keys: Mapping[str, Any], dropped: Collection[str], before: str) -> dict[str, Any]:
    return {
        key: _without(value, dropped, f"{before}{key}.") if isinstance(value, Mapping) else value
        for key, value in keys.items()
        if f"{before}{key}" not in dropped
    }


def _split_overrides(overrides: Iterable[str]) -> tuple[Choices, set[str], list[str]]:
    """The parameters that vary, any labels that they name, and overrides with one value each."""
    choices, named, fixed = [], set(), []
    for text in overrides:
        key, value = ("", "") if str(text).startswith("~") else key_and_text(text, "replicates=500")
        parameter = re.fullmatch(_PARAMETER, key)
        if parameter and (values := parse_choices(key, value)):
            choices.append((parameter[2], values))
            named |= {parameter[1]} - {None}
            first = values.low if isinstance(values, Interval) else values[0]
            text = f"{key}={'null' if first is None else first}"
        else:
            require(
                not value.startswith(("interval(", "range(", "choice(")),
                f"Only a procedure's parameters are tuned, as procedure.NAME=..., and not {key}.",
            )
        fixed.append(text)
    require(
        choices,
        'Say what to tune: "procedure.tac=interval(50,300)" for the best value of one parameter, '
        "or a range or values for each of several, as in procedure.t=0,1,2 (without brackets).",
    )
    require(len(named) <= 1, "Tune one procedure at a time.")
    return given_once(choices), named, fixed


def _procedure_that_takes(study: Study, keys: Sequence[str], named: set[str]) -> str:
    labels = [label for label, each in study.procedures.items() if all(map(each.takes, keys))]
    labels = [each for each in labels if not named or each.removesuffix(TRUTH_LABEL) in named]
    listed = ", ".join(labels or study.procedures)
    require(len(labels) == 1, f"Choose the procedure to tune with procedure=NAME: {listed}.")
    return labels[0]


def _best(trials: Trials, choices: Choices) -> tuple[list[Trial], list[str]]:
    require(len(choices) == 1, "An interval tunes one parameter. For several, give each a range.")
    require(
        len(trials.statistics) == 1,
        "An interval is tuned for one statistic. To trade several off, give a range of values.",
    )
    ((key, within),) = choices.items()
    assert isinstance(within, Interval)
    trials.rules([{key: within.low}, {key: within.high}])

    def rank(values: Sequence[float]) -> list[tuple[float, ...]]:
        say(f"Trying {key} from {min(values):g} to {max(values):g}")
        return [trials.rank(each) for each in trials.run([{key: value} for value in values])]

    whole = _is_whole(trials, key, within)
    best = {key: search(rank, within, whole)}
    trial = next(each for each in trials.done if each.point == best)
    _check_reached(trials, trial, f"No {key} from {within.low:g} to {within.high:g}")
    notes = [f"{key} takes whole numbers only."] if whole else []
    if not trials.objectives:
        notes.append('There is no objective, such as "objectives=risk3<=0.05", to hold it back.')
    if len({trials.rank(each) for each in trials.done}) == 1:
        notes.append(f"{key} makes no difference here: every value tried scored the same.")
    elif best[key] in (within.low, within.high):
        notes.append("That is an end of the interval, so a better value may lie beyond it.")
    return [trial], notes


def _is_whole(trials: Trials, key: str, within: Interval) -> bool:
    try:
        varied(trials.procedure, {key: within.low + min(0.5, (within.high - within.low) / 2)})
    except InputError:
        return True
    return False


def _front(trials: Trials, choices: Choices) -> tuple[list[Trial], list[str]]:
    points = points_of({k: each for k, each in choices.items() if not isinstance(each, Interval)})
    say(f"Trying {len(points):,} rules")
    done = sorted(trials.run(points), key=trials.rank)
    _check_reached(trials, done[0], f"None of the {len(points):,} rules")
    able = [each for each in done if trials.meets(each)]
    values = [[each.scores[key][0] for key in trials.statistics] for each in able]
    front = [each for each, kept in zip(able, unbeaten(values, trials.better), strict=True) if kept]
    return front, []


def _check_reached(trials: Trials, nearest: Trial, subject: str) -> None:
    if not trials.meets(nearest):
        values = {each.key: nearest.scores[each.key][0] for each in trials.objectives}
        scores = ", ".join(f"{key} = {value:.4g}" for key, value in values.items())
        scores = scores.replace("= nan", "= n/a")
        wanted = " and ".join(map(str, trials.objectives))
        found = f"The nearest is {in_words(nearest.point)}, with {scores}"
        if len({trials.rank(each) for each in trials.done}) == 1:
            found = f"None comes nearer than {scores}"
        raise InputError(
            f"The target is unreachable. {subject} meets {wanted}.\n"
            f"{found}. Try other values, a later period or another rule."
        )
    require(
        not np.isnan(nearest.scores[trials.statistics[0]][0]),
        f"{trials.statistics[0]} is n/a for every rule, so it cannot choose one. Pick another.",
    )


def _conclude(
    study: Study, trials: Trials, chosen: list[Trial], folder: Path, notes: list[str]
) -> Tuning:
    name = trials.label.removesuffix(TRUTH_LABEL)
    names = [f"{name}_{i}" for i in range(1, len(chosen) + 1)] if len(chosen) > 1 else [name]
    rules = dict(zip(names, trials.rules([each.point for each in chosen]).values(), strict=True))
    settings = {label: rule.settings for label, rule in rules.items()}
    tried = _table(trials, {in_words(each.point): n for each, n in zip(chosen, names, strict=True)})
    most = MAX_PROCEDURE_YEARS // study.settings.years
    if len(rules) > most:
        notes.append(f"Only the first {most} of the {len(rules)} were run again.")
    again = dataclasses.replace(
        study,
        procedures={
            (name + TRUTH_LABEL if rules[name].sees_truth else name): rules[name]
            for name in names[:most]
        },
        settings=dataclasses.replace(study.settings, seed=study.settings.seed + 1),
    )
    say(f"Checking on fresh random numbers, with seed={again.settings.seed}")
    files = save(folder, settings, tried, Job(again, folder / FRESH))
    fresh = StoredResults(folder / FRESH)
    statistics = [str(key) for key in trials.keys]
    scores = score_results(fresh, also=statistics)
    return Tuning(tried, settings, files, Results(fresh), statistics, notes, scores)


def _table(trials: Trials, labels: Mapping[str, str]) -> pd.DataFrame:
    def row(trial: Trial) -> Point:
        cells = {PREFIX + key: value for key, value in trial.point.items()}
        for key, (value, se) in trial.scores.items():
            cells |= {str(key): value, f"{key} se": se}
        label = labels.get(in_words(trial.point), "")
        return cells | {
            "meets_objectives": trials.meets(trial),
            "chosen": bool(label),
            "label": label,
        }

    return pd.DataFrame(map(row, trials.done))
