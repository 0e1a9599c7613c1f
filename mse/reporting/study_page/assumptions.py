"""What the scenarios assume, in words: once for what they share, and then how each differs."""

from collections.abc import Sequence
from typing import Any

from mse.reporting import wording
from mse.reporting.runs.comparison import View
from operating_models.scenario_settings import dotted

_MODELS: dict[tuple[str, str | None], str] = {
    ("recruitment", "mean"): "Recruits vary about a mean, however few the spawners.",
    ("recruitment", "hockey_stick"): "Recruits fall in proportion once SSB is low enough.",
    ("recruitment", "beverton_holt"): "Recruits rise with SSB and level off (Beverton-Holt).",
    ("recruitment", "ricker"): "Recruits rise with SSB and then fall (Ricker).",
    ("recruitment", "survivorship"): "The young survive better when spawners are few.",
    ("recruitment", "shepherd"): "Recruits follow SSB along a Shepherd curve.",
    ("recruitment", "resampled"): "Recruits are drawn from past years, however few the spawners.",
    ("biology", "fixed"): "Biology stays fixed.",
    ("biology", "mean"): "Biology stays at its past mean.",
    ("biology", "median"): "Biology stays at its past median.",
    ("biology", "resampled"): "Biology is drawn from past years.",
    ("catch", "constant"): "With no TAC, the catch is constant.",
    ("catch", "resampled"): "With no TAC, the catch is drawn from past years.",
    ("catch", "autocorrelated"): "With no TAC, the catch wanders from year to year.",
}

# A part of a scenario: its model in words, and its other settings.
Line = tuple[str, str]


def assumptions(views: Sequence[View]) -> tuple[list[Line], list[list[Line]]]:
    """What all these scenarios set alike, if there are several, and what else each one sets."""
    chosen = [_settings(view) for view in views]
    shared = {k: v for k, v in chosen[0].items() if all((k, v) in own.items() for own in chosen)}
    shared = shared if len(chosen) > 1 else {}
    nothing = "Nothing more." if shared else "The stock's own defaults."
    own = ({key: value for key, value in each.items() if key not in shared} for each in chosen)
    return _lines(shared), [_lines(each) or [(nothing, "")] for each in own]


def _settings(view: View) -> dict[str, Any]:
    parts = view.first_run.results.assumptions(view.stored_name)
    return dict(dotted({name: part for name, part in parts.items() if isinstance(part, dict)}))


def _lines(settings: dict[str, Any]) -> list[Line]:
    parts: dict[str, dict[str, Any]] = {}
    for key, value in settings.items():
        part, _, rest = key.partition(".")
        parts.setdefault(part, {})[rest] = value
    lines = []
    for part, given in parts.items():
        words = _MODELS.get((part, given.get("model")))
        others = {key: value for key, value in given.items() if key != "model" or not words}
        name = wording.capitalised(part.replace("_", " "))
        lines.append((words or f"{name}:", wording.settings_words(others)))
    return lines
