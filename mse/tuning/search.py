"""The best value of one parameter that meets the objectives, by ever finer grids.

Nothing is assumed to rise or fall with the parameter: catch, for one, peaks and then falls.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mse.rule_grids.choices import Interval

_STEPS = 10
_ROUNDS = 8
_PRECISION = 1e-3

# Lower is better: how far the objectives are missed, then the statistic with its sign turned.
Rank = tuple[float, ...]


def search(
    rank: Callable[[Sequence[float]], Sequence[Rank]], within: Interval, whole: bool
) -> float:
    """Each round tries 11 values, and the next looks between the best one's neighbours."""
    ranks: dict[float, Rank] = {}
    low, high = within.low, within.high
    for _ in range(_ROUNDS):
        inner = np.linspace(low, high, _STEPS + 1)[1:-1].tolist()
        values = [low, *(float(f"{each:.7g}") for each in inner), high]
        values = [round(each) if whole else each for each in values if low <= each <= high]
        if fresh := [each for each in dict.fromkeys(values) if each not in ranks]:
            ranks.update(zip(fresh, rank(fresh), strict=True))
        # Of values that tie, the one tried first stays the best.
        best = min(ranks, key=lambda value: ranks[value])
        low = max((each for each in ranks if each < best), default=best)
        high = min((each for each in ranks if each > best), default=best)
        scale = min(within.high - within.low, abs(best) or np.inf)
        if not fresh or max(best - low, high - best) <= _PRECISION * scale:
            break
    return best
