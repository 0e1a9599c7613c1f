"""What a procedure may see: only what a manager would have."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assessments.assumed import Assumed
from assessments.estimate import Estimate
from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.reading.words import find_name
from procedures.advice import CONTROLS, value_for
from procedures.series import Series

# A kind of data, such as "index", and the survey or fleet that it is from; "" for the whole stock.
Source = tuple[str, str]
CATCH_LENGTHS, LENGTH_ERROR = "catch lengths", "error of mean length"


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """The data on hand when advice is given for `year`, for a block of `replicates`.

    Every series is a read-only `(replicate, year)` array. It starts in `first_year` and ends with
    the last year available from its source. NaN marks a year without an observation. `memory`
    keeps whatever the rule puts there until its next call on the same replicates.
    """

    year: int
    first_year: int
    last_historical_year: int
    replicates: int
    interval: int = 1
    memory: dict[str, Any] = field(default_factory=dict)
    assumed: Assumed = field(default_factory=lambda: Assumed(surveys={}))
    _series: Mapping[Source, Series]
    _estimates: Mapping[str, Estimate] = field(default_factory=dict)
    _advised: Sequence[Mapping[Source, Floats]] = ()
    _seed: tuple[int, ...] = (0,)

    @property
    def surveys(self) -> list[str]:
        return self._names("index")

    @property
    def fleets(self) -> list[str]:
        return self._names("catch")

    @property
    def stocks(self) -> list[str]:
        """Their names, if the rule sees several. Each has its own series, in `stock(name)`."""
        return []

    def stock(self, name: str) -> "Observations":
        raise InputError(f'There is no stock "{name}" to choose, as this rule sees only one.')

    @property
    def ended_surveys(self) -> dict[str, int]:
        """The last year of each survey that ended with the history, or before."""
        return {
            name: survey.end
            for name, survey in self.assumed.surveys.items()
            if survey.end is not None and survey.end <= self.last_historical_year
        }

    def index(self, survey: str | None = None, *, may_have_ended: bool = False) -> Floats:
        """A survey's index; by default the first survey's.

        One that has ended gives a warning, unless it `may_have_ended` and another goes on.
        """
        if survey is None or ("index", survey) not in self._series:
            surveys = self.surveys
            require(
                surveys,
                "There is no survey to read. A run needs one under survey.indices, "
                "and a table of real data a column index_<survey>.",
            )
            survey = surveys[0] if survey is None else survey
        ended = self.ended_surveys
        if survey in ended and not (may_have_ended and len(ended) < len(self.surveys)):
            warnings.warn(
                f"A rule reads the survey {survey}, which ended in {ended[survey]} and gets no "
                f"new values. Choose another, or set survey.indices.{survey}.end=null.",
                InputWarning,
                stacklevel=1,
            )
        return self._read("index", survey, "survey")

    def catch(self, fleet: str | None = None) -> Floats:
        """Reported landings of one fleet, or of all."""
        return self._read("catch", fleet or "", "fleet")

    def tac(self) -> Floats:
        """The TAC of every year before this one; infinite where there was none.

        Where it was by fleet, this is their sum.
        """
        return self._read("tac", "", "series")

    def advised(self, control: str, name: str | None = None) -> Floats:
        """A control, such as "effort", in every year before this one; NaN where there was none.

        `name` is a fleet or an area. A control that was for all fleets is given for each.
        """
        if control not in CONTROLS:
            raise unknown("control", control, CONTROLS)
        if control == "tac" and name is None:
            return np.where(self.tac() < np.inf, self.tac(), np.nan)
        known = self.assumed.areas if control == "closed" else self.fleets or None
        if name is not None and known is not None and name not in known:
            raise unknown("area" if control == "closed" else "fleet", name, known)
        table = np.full((self.year - self.first_year, *self.tac().shape[:-1]), np.nan)
        for row, year in enumerate(self._advised, len(table) - len(self._advised)):
            # A table's headings need not spell a name as the rule does.
            spelt = name and known is None and find_name(name, {each for _, each in year})
            table[row] = value_for(year, control, spelt or name or "")
        return np.where(table < np.inf, table, np.nan).T

    def age_composition(self, source: str) -> Floats:
        """Proportions `(replicate, year, age)` in a fleet's landings or a survey."""
        return self._sampled("ages", source)

    def length_composition(self, survey: str) -> Floats:
        """Proportions `(replicate, year, length bin)` in a survey."""
        return self._sampled("lengths", survey)

    def catch_lengths(self, fleet: str | None = None) -> Floats:
        """Frequencies `(replicate, year, class)` in the landings of one fleet, or of all.

        The classes' lengths are `assumed.length_classes`.
        """
        require(
            any(kind == CATCH_LENGTHS for kind, _ in self._series),
            "The rule needs the lengths of the catch. Give the stock lengths at age (growth), or "
            'give `mse advise` --lengths FILE. A plugin must declare @procedure(needs="lengths").',
        )
        return self._read(CATCH_LENGTHS, fleet or "", "fleet with lengths")

    def mean_length(self, fleet: str | None = None, above: Floats | float = 0.0) -> Floats:
        """The mean length landed, over the classes at or `above` a length; NaN if they are empty.

        `above` is one length, or one for each replicate.
        """
        frequencies, classes = self.catch_lengths(fleet), self.assumed.length_classes
        assert classes is not None
        fish, lengths = np.zeros((2, *frequencies.shape[:-1]))
        for place, length in enumerate(classes):
            counted = frequencies[..., place] * (length >= np.asarray(above)[..., None])
            fish += counted
            lengths += counted * length
        if error := self._series.get((LENGTH_ERROR, fleet or "")):
            lengths *= error.values()
        return lengths / np.where(fish > 0, fish, np.nan)

    def sample_size(self, source: str, of: str = "ages") -> Floats:
        """The number of fish behind each year's composition of "ages" or "lengths"; 0 if none."""
        return self._sampled(f"{of} sampled", source)

    def sampled(self, of: str = "ages") -> list[str]:
        """The fleets and surveys that have compositions of "ages" or "lengths"."""
        return self._names(of)

    def years(self, series: Floats) -> Ints:
        """The calendar year of each column of a series."""
        return np.arange(self.first_year, self.first_year + series.shape[1])

    def expected_catch(self) -> Floats:
        """Catch in every year before this one: as reported, and where that is not yet in, the TAC.

        With no TAC either, or for a fleet that no TAC binds, the last reported catch stands in.
        """
        reported = self.catch()
        tac = self.tac()[..., reported.shape[-1] :]
        outside = sum(self.catch(fleet)[..., -1:] for fleet in self.assumed.outside_tac)
        expected = np.where(np.isinf(tac), reported[..., -1:], tac + outside)
        if quotas := self._unreported_by_fleet():
            total: Any = sum(quotas.values())
            expected = np.where(np.isnan(total), expected, total)
        return np.hstack([reported, expected])

    def _unreported_by_fleet(self) -> dict[str, Floats]:
        """Each fleet's expected catch in the years not yet reported, or NaN under one TAC for all.

        It is empty if those years had no TAC or cap by fleet.
        """
        years = self.tac().shape[-1] - self.catch().shape[-1]
        recent = self._advised[-years:] if years else ()
        named = {name for year in recent for kind, name in year if kind in ("tac", "cap")}
        if not named:
            return {}
        require(
            named <= set(self.fleets),
            f"A TAC or cap by fleet for {min(named)} needs each fleet's catch, to tell what is "
            "caught in the years that are not yet reported.",
        )
        quotas, caps = (
            np.array([self.advised(kind, fleet)[..., -years:] for fleet in self.fleets])
            for kind in ("tac", "cap")
        )
        last = np.array([self.catch(fleet)[..., -1:] for fleet in self.fleets])
        expected = np.where(np.isnan(quotas), last, quotas)
        expected = np.where(caps < expected, caps, expected)
        shared = np.isnan(quotas).all(axis=0) & (self.tac()[..., -years:] < np.inf)
        return dict(zip(self.fleets, np.where(shared, np.nan, expected), strict=True))

    @functools.cached_property
    def random(self) -> np.random.Generator:
        """A random stream that is the same whenever these replicates reach this year."""
        return np.random.default_rng([*self._seed, self.year % 2**32])

    @property
    def shortcut(self) -> Estimate:
        """The shortcut estimate, for a procedure that declares `needs="shortcut"`."""
        return self._estimate("shortcut", 'needs="shortcut"')

    @property
    def truth(self) -> Estimate:
        """The true status, without error or lag, for a procedure that declares `sees_truth`."""
        return self._estimate("truth", "sees_truth=True")

    def _names(self, kind: str) -> list[str]:
        return [name for each, name in self._series if each == kind and name]

    def _read(self, kind: str, name: str, what: str) -> Floats:
        series = self._series.get((kind, name))
        if series is None:
            raise unknown(what, name, self._names(kind))
        return series.values()

    def _sampled(self, kind: str, name: str) -> Floats:
        require(
            self._names(kind),
            f"There are no samples of {kind.split()[0]}. The procedure must declare "
            '@procedure(needs="compositions"), and the scenario must give a sample size.',
        )
        return self._read(kind, name, "source of compositions")

    def _estimate(self, kind: str, declaration: str) -> Estimate:
        if kind not in self._estimates:
            raise InputError(f"To read seen.{kind}, declare @procedure({declaration}).")
        return self._estimates[kind]
