"""Whether and how often each survey goes on, judged from the years in which it was made."""

import statistics
from dataclasses import replace

import numpy as np

from operating_models.stock import AgeStock

# A survey may be late or miss a turn and still go on.
_YEARS_MISSED, _TURNS_MISSED = 3, 2
_RECENT_GAPS = 3


def with_schedules(stock: AgeStock, notes: list[str]) -> AgeStock:
    """The stock, with defaults that stop its ended surveys and keep the others' intervals."""
    common = stock.defaults.get("survey", {})
    indices, ended = dict(common.get("indices", {})), []
    for survey in stock.surveys:
        made = stock.years[np.isfinite(survey.index)].tolist()
        every = statistics.median_low(np.diff(made).tolist()[-_RECENT_GAPS:] or [1])
        idle = stock.last_year - made[-1]
        if idle >= max(_YEARS_MISSED, _TURNS_MISSED * every):
            schedule = {"end": made[-1]}
            ended.append(f"{survey.name} ({made[-1]})")
        elif every > 1:
            schedule = {"every": every, "start": stock.last_year + every - idle % every}
            notes.append(f"{survey.name} is made every {every} years, next in {schedule['start']}.")
        else:
            continue
        indices[survey.name] = schedule | indices.get(survey.name, {})
    if ended:
        notes.append(
            f"These surveys have ended, and are not made in projections: {', '.join(ended)}. "
            "To start one again, set survey.indices.NAME.end=null."
        )
    if not indices:
        return stock
    return replace(stock, defaults={**stock.defaults, "survey": common | {"indices": indices}})
