"""The calendar and the assumptions under which a procedure is applied: as tested, if it was."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from assessments.assumed import Assumed
from mse.real_advice.data import CATCH, TAC, RealData, by_year
from mse.simulation.feed import sources_of
from mse_base.errors import require
from operating_models.scenario import Scenario
from procedures.observations import Source

# Beyond this, a year is far more likely to be a slip than a wish.
MAX_LAG = 10


@dataclass(frozen=True)
class Tested:
    """What a scenario gave its procedures."""

    history: Mapping[Source, dict[int, float]]
    lags: Mapping[Source, int]
    last_historical_year: int
    first_advice: int
    interval: int
    outside_tac: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        sources, first_year = sources_of(scenario), int(scenario.stock.years[0])
        return cls(
            history={each: by_year(first_year, past) for each, (past, _) in sources.items()},
            lags={each: lag for each, (_, lag) in sources.items() if each != TAC},
            last_historical_year=scenario.years.start - 1,
            first_advice=scenario.advice_years.start,
            interval=scenario.advice_years.step,
            outside_tac=scenario.settings.implementation.outside_tac,
        )


@dataclass(frozen=True, kw_only=True)
class Setting:
    """Advice is given from `since` to `year`, and sees each source up to its lag."""

    year: int
    since: int
    last_historical_year: int
    lags: Mapping[Source, int]
    lags_guessed: bool
    interval: int = 1
    assumed: Assumed = field(default_factory=lambda: Assumed(surveys={}))

    @classmethod
    def of(
        cls,
        data: RealData,
        tested: Tested | None,
        year: int | None,
        since: int | None,
        lag: int | None,
    ) -> Self:
        ends = data.last_years
        lags = dict(tested.lags) if tested and not lag else dict.fromkeys(data.values, lag or 1)
        lags.pop(TAC, None)
        if year is None:
            # A survey may have been missed, but the catch of a year always comes in.
            leading = (
                [CATCH] if tested and ends.get(CATCH, 0) > tested.last_historical_year else ends
            )
            year = max(ends[each] + lags[each] for each in leading)
        latest = max(ends.values())
        require(
            data.first_year < year <= latest + MAX_LAG,
            f"The data are for {data.first_year}-{latest}, and cannot give advice for {year}.",
        )
        if guessed := not tested and not lag:
            lags = {each: max(year - ends.get(each, year), 1) for each in lags}
        if since is None:
            since = tested.first_advice if tested else year
        require(
            data.first_year < since <= year,
            f"The procedure is taken to start in {since}. That must be after the first year of "
            f"data, {data.first_year}, and no later than {year}. Give --since or --year.",
        )
        setting = cls(
            year=year, since=since, last_historical_year=since - 1, lags=lags, lags_guessed=guessed
        )
        if not tested:
            return setting
        return replace(
            setting,
            last_historical_year=min(tested.last_historical_year, since - 1),
            interval=tested.interval,
        )

    @property
    def advice_years(self) -> range:
        return range(self.since, self.year + 1, self.interval)
