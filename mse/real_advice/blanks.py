"""Which blanks in the data matter: those whose filling would change what the procedure computes."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.real_advice.data import CATCH, RealData, warn
from mse.real_advice.replay import Replay
from mse.real_advice.setting import Tested
from mse.simulation.feed import column_of
from mse_base.errors import InputError
from procedures.advice import Decision
from procedures.observations import Source

_BUILT_IN = "It has only the other years to go on."
_PLUGIN = "It sees NaN, which NumPy takes as neither above nor below a threshold."


@dataclass(frozen=True)
class _Outcome:
    """What a replay computed, and how often it gave no advice."""

    computed: str
    failures: float


def despite_blanks(
    replay_on: Callable[[RealData], Replay], data: RealData, tested: Tested | None
) -> tuple[Replay, dict[int, Decision]]:
    """A blank that matters gives a warning, or an error if it is a catch that is needed."""
    replay, error = replay_on(data), None
    try:
        decisions = replay.decisions()
    except Exception as raised:
        decisions, error = {}, raised
    outcome, name = _outcome(decisions), replay.procedure.name
    for source, last in replay.read.items():
        given, column = data.values.get(source, {}), column_of(source)
        if source[0] == "catch" and (not given or (replay.fitted and source == CATCH)):
            continue  # Reading it has refused any blank.
        # A fit is made to do without some years of an index, and they all bear on it.
        if replay.fitted and source[0] == "index":
            if last not in given:
                warn(f"{column} has no value for {last}, which counts as a missed survey.")
            continue
        # The procedure was tested with the blanks of the study's history.
        first = tested.last_historical_year + 1 if tested else data.first_year
        blanks = [year for year in range(first, last + 1) if year not in given]
        changing, mending = _probe(replay_on, data, source, blanks, outcome)
        if source[0] == "catch" and changing and (mending or changing[-1] > max(given)):
            raise InputError(
                f"The procedure reads the {column} up to {last}, and {data.name} has none for "
                f"{_spans(changing)}."
            )
        if changing:
            warn(
                f"{column} has no value for {_spans(changing)}, and that changes what {name} "
                f"computes. {_BUILT_IN if replay.procedure.built_in else _PLUGIN}"
            )
    if error:
        raise error
    return replay, decisions


def _probe(
    replay_on: Callable[[RealData], Replay],
    data: RealData,
    source: Source,
    blanks: list[int],
    outcome: _Outcome,
) -> tuple[list[int], bool]:
    """The blanks that matter, and whether filling them gives advice where there was none."""
    given = data.values.get(source, {})

    def filled(years: Sequence[int]) -> set[_Outcome]:
        """With a very low value, and with a very high one."""
        outcomes = set()
        for value in (0.0, 2 * max(given.values(), default=1.0)):
            values = data.values | {source: given | dict.fromkeys(years, value)}
            try:
                with warnings.catch_warnings(), np.errstate(all="ignore"):
                    warnings.simplefilter("ignore")
                    outcomes.add(_outcome(replay_on(replace(data, values=values)).decisions()))
            except Exception:
                outcomes.add(_outcome({}))
        return outcomes

    if not blanks or (together := filled(blanks)) == {outcome}:
        return [], False
    mended = min(together, key=lambda each: each.failures)
    if mended.failures < outcome.failures:
        needed = [
            year
            for year in blanks
            if min(each.failures for each in filled([y for y in blanks if y != year]))
            > mended.failures
        ]
        if needed:
            return needed, True
    alone = [year for year in blanks if filled([year]) != {outcome}]
    return alone or blanks, mended.failures < outcome.failures


def _outcome(decisions: dict[int, Decision]) -> _Outcome:
    """No decisions stand for an error. As text, NaN is equal to itself."""
    fields = [
        (each.tac, each.signal, each.statistic, *each.controls.values())
        for each in decisions.values()
    ]
    computed = repr([np.asarray(value).tolist() for each in fields for value in each])
    failures = sum(each.failed[0] for each in decisions.values())
    return _Outcome(computed, failures if decisions else math.inf)


def _spans(years: Sequence[int]) -> str:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
