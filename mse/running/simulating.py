"""Simulating one part of a run into its file. This is all that a worker process has to import."""

import contextlib
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mse.running.advised import warn_of_unstored
from mse.running.ledger import PLOTS, SCORES, Blanks, Entry
from mse.scoring.reading import Sums
from mse.simulation.loop import simulate_stocks
from mse.simulation.pieces import pieces_of
from mse.store.parts import ROW_GROUP, Part
from mse.store.writing import Piece, as_stored, schema_of, write_part
from mse.study.design import Study
from mse.study.populations import stored_name
from mse_base.errors import InputWarning, require
from mse_base.kernels.draws import Draws
from procedures.running.configured import Procedure, configure
from procedures.running.overfishing import OverfishingWarning

# The warnings that were met: each one's words, and its kind.
Doubts = dict[str, type[InputWarning]]


class Done(NamedTuple):
    part: Part
    doubts: Doubts
    sums: dict[Entry, Sums]


def simulate_part(study: Study, run: str, blanks: Mapping[str, Blanks], part: Part) -> Done:
    mixture, seed = study.mixtures[part.scenario], study.settings.seed
    sums = {entry: blank() for entry, blank in blanks.get(part.scenario, {}).items()}

    def pieces() -> Iterator[Piece]:
        whole = range(part.start, part.stop)
        found = pieces_of(mixture, study.procedures, seed, whole, study.columns)
        for stock, label, replicates, columns in found:
            warn_of_unstored(label, columns, mixture.stocks[stock], study.advised)
            yield stock, label, replicates, columns
            for kind in (SCORES, PLOTS):
                if own := sums.get((kind, stored_name(part.scenario, stock), label)):
                    own.add(replicates.start, as_stored(columns, own.columns))

    def lasting() -> list[str]:
        """Not a plugin's own, whose words could make the file differ from one worker to another."""
        return [words for words, kind in doubts.items() if kind is OverfishingWarning]

    with gathered_warnings() as doubts:
        write_part(part, run, schema_of(study.columns), mixture.years, pieces(), lasting)
    return Done(part, doubts, sums)


def rehearse(study: Study, only: Mapping[str, Procedure] | None = None) -> None:
    """Try the built-in procedures up to their first advice, which also loads the kernels.

    A plugin is spared, as it may count its calls. Its faults show in the run's first moments.
    With `only`, just those are tried, whatever they are.
    """
    quick = {k: p for k, p in study.procedures.items() if not p.sources and p.block == ROW_GROUP}
    quick = quick if only is None else dict(only)
    for mixture in study.mixtures.values():
        advised = [each.advice_years for each in mixture.stocks.values()]
        members = max(each.members for each in mixture.stocks.values())
        require(
            all(advised),
            "implementation.interim_catch covers every projected year, leaving none for advice.",
        )
        draws = Draws(study.settings.seed, 0, min(members + 1, ROW_GROUP))
        procedures = quick or {"no_limit": configure("no_limit")}
        years = range(mixture.years.start, max(each.start for each in advised) + 1)
        simulate_stocks(mixture, procedures, draws, years)


@contextlib.contextmanager
def gathered_warnings() -> Iterator[Doubts]:
    """Holds back the InputWarnings, which a worker cannot give to the user itself."""
    doubts: Doubts = {}
    with warnings.catch_warnings(action="always", category=InputWarning):
        usual, thread = warnings.showwarning, threading.get_ident()

        def keep(message: Any, category: type[Warning], *details: Any) -> None:
            if not issubclass(category, InputWarning) or threading.get_ident() != thread:
                usual(message, category, *details)
            else:
                # A class of the user's own might not survive the way back from a worker.
                doubts[str(message)] = category if category is OverfishingWarning else InputWarning

        warnings.showwarning = keep  # type: ignore[assignment]
        yield doubts
