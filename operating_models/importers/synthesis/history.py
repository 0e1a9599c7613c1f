"""A model's history as a stock, just as the report states it, and its replay."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.dynamics.replay import replay
from operating_models.importers import assembly
from operating_models.importers.assembly import SSB_TOLERANCE, ratio
from operating_models.importers.synthesis import biology
from operating_models.importers.synthesis.fleets import Fishing, listed_fleets, read_fishing
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.report import Report
from operating_models.importers.synthesis.structure import read_structure, recruits
from operating_models.stock import AgeFleet, AgeStock, Units
from operating_models.stock.past_fishing import with_implied_landings

# Smaller shares of the largest value are left out of a replay's gaps.
_NEGLIGIBLE = 1e-9
_MOST_LOST = 0.02
_EARLIEST_END = 1900


class History:
    """With `forecast`, that is taken as history too.

    `numbers`, `ssb` and `catch` are the report's, shaped as those of a `Replay`.
    """

    def __init__(self, report: Report, forecast: bool = False) -> None:
        self.grid = grid = Grid(report)
        self.rows, self.notes = slice(None if forecast else grid.past), list[str]()
        self.listed, years = listed_fleets(report), grid.durations[:, None, None, None]
        m, by_year = biology.stated_mortality(grid)
        # Recruits that are spawned within a season can be missing from its first row.
        start = np.where(grid.start > 0, grid.start, grid.middle * np.exp(m * years / 2))
        z = -2 * np.log(ratio(grid.middle, start, 1.0).clip(1e-100))
        self.exposed = start * (
            np.exp(-m * years / 2) if grid.pope else years * ratio(-np.expm1(-z), z, 1.0)
        )
        every = read_fishing(grid, self.listed, self.exposed)
        self.fishing = [each for each in every if each.past.killed[self.rows].any()]
        require(self.fishing, "no fleet catches any fish.")
        self.mortality = m
        if not by_year or any(each.predator for each in self.listed):
            self.mortality = biology.implied_mortality(grid, start, self._total_f(every), m)
        if self.mortality is not m:
            self.notes.append(
                "M is not as the report prints it, as when it varies by year or has predators. It "
                "is worked out from the numbers and F, so the replay does not test it."
            )
        self.structure = read_structure(grid, start, self.notes)
        self.weight = biology.body_weight(grid)
        *self._spawning, self.output = biology.spawning(grid, start, self.weight, self.notes)
        self.numbers, self.ssb = start[self.rows], grid.column("spawnbio")[self.rows].sum(axis=1)
        self.catch = np.stack([each.catch[self.rows] for each in self.fishing], axis=-1)
        self.stock = self.stock_with(self.fishing)
        self._check_cohorts()

    def table(self, values: Floats) -> Floats:
        """Values on the grid, in the form that the stock takes."""
        return values[self.rows, 0, 0, 0] if self.structure.simple else values[self.rows]

    def areas(self, area: int) -> tuple[str, ...] | None:
        return (self.structure.areas[area],) if self.grid.areas > 1 else None

    def stock_with(self, fishing: Sequence[Fishing]) -> AgeStock:
        grid, (season, before) = self.grid, self._spawning
        by_cell = self.numbers[:, 0].copy()
        by_cell[..., 0] = recruits(grid, self.numbers)
        # Fish that settle before the season of spawning were spawned in the year before.
        lag = max(int(grid.ages[0]), int(grid.settles.min() < season))
        per_weight = ratio(self.output, self.weight[:, [int(season)]])
        maturity = ratio(per_weight, per_weight.max(axis=-1, keepdims=True))
        stock = AgeStock(
            name="",
            description=f"From Stock Synthesis {grid.report.version}.",
            units=Units("assessment units", "tonnes", "thousand fish"),
            years=grid.years[self.rows],
            ages=grid.ages,
            structure=self.structure,
            numbers=by_cell.sum(axis=(1, 2)),
            numbers_by_cell=by_cell if by_cell[0, ..., 0].size > 1 else None,
            natural_mortality=self.table(self.mortality),
            weight=self.table(self.weight),
            **assembly.spawning(self.table(self.output), self.table(maturity), lag),
            recruitment_lag=lag,
            spawning_fraction=self.structure.time_of(int(season), before),
            catch_equation="pope" if grid.pope else "baranov",
            fleets=tuple(map(self._fleet, fishing)),
        )
        return with_implied_landings(stock)

    def landing_all(self) -> AgeStock:
        """The stock if all that die were landed, so that its landings are the `catch`."""
        fleets = [
            replace(fleet, retention=1.0, weight=self.table(each.per_fish))
            for fleet, each in zip(self.stock.fleets, self.fishing, strict=True)
        ]
        return replace(self.stock, fleets=tuple(fleets))

    def replay_gaps(self) -> dict[str, float]:
        """The largest relative gaps from the report, given its first year, recruits and Fs."""
        again = replay(self.landing_all())
        return {
            "numbers": largest_gap(again.numbers, self.numbers),
            "ssb": largest_gap(again.ssb, self.ssb),
            "catch": largest_gap(again.landings, self.catch),
        }

    def summary(self, gaps: dict[str, float]) -> list[str]:
        """The structure and the replay, in words."""
        structure, lines = self.structure, self._other_years()
        counts = {"sexes": structure.sexes, "areas": self.grid.areas, "seasons": self.grid.seasons}
        counts["groups of each sex"] = len(structure.groups) // structure.sexes
        if kept := [f"{count} {kind}" for kind, count in counts.items() if count > 1]:
            lines.append(f"The stock keeps the model's {', '.join(kept)}.")
        numbers, ssb, catch = (f"{100 * gap:.2g}%" for gap in np.maximum([*gaps.values()], 1e-6))
        lines.append(
            f"Replayed from {self.grid.years[0]} with the file's recruits and Fs, and nothing "
            f"rescaled, numbers at age are within {numbers} of the file's, SSB within {ssb} and "
            f"each fleet's dead catch within {catch}."
        )
        if max(gaps.values()) > SSB_TOLERANCE:
            lines.append(
                "That is more than rounding, so the model does something that the stock does not"
                + ", such as movement that varies by year" * (self.grid.areas > 1)
                + ". The stock has the file's own numbers in every year, but its projections may "
                "differ from the model's."
            )
        return lines + self._mixed_parents() + self._own_parents()

    def _other_years(self) -> list[str]:
        """A model whose years are quarters may give each 12 months, and so look like any other."""
        first, last = self.stock.years[[0, -1]]
        if _EARLIEST_END <= last <= date.today().year + 1:
            return []
        return [
            f"Its years, {first}-{last}, are not those of the calendar. If they are quarters, as "
            "is usual for tunas, then so is every year of this stock: ages, M, F, catches and MSY "
            "are by the quarter, and so are a study's years, lags and advice. No result is yearly."
        ]

    def _mixed_parents(self) -> list[str]:
        early = self.grid.settles < self._spawning[0]
        note = "Some recruits settle before spawning and some after. All now come from the SSB of "
        mixed = early.any() and not early.all() and not self.grid.ages[0]
        return [note + "the year before."] if mixed else []

    def _own_parents(self) -> list[str]:
        young = self.numbers[:, self.stock.spawning[0], ..., 0] * self.output[self.rows, 0, ..., 0]
        share = (young.sum(axis=(1, 2)) / self.ssb.sum(axis=1)).max()
        if self.stock.recruitment_lag or share < SSB_TOLERANCE / 5:
            return []
        return [
            f"Age 0 has fecundity, worth up to {share:.1%} of SSB, though it is born of that "
            "spawning. The source may count it in its first year, its forecast and its unfished "
            "SSB. The stock never does, which can leave it that far below them."
        ]

    def _fleet(self, fishing: Fishing) -> AgeFleet:
        past, future, f = fishing.past, fishing.future, fishing.past.f[self.rows]
        selectivity, retention = self.table(past.selectivity), self.table(past.retention)
        coming, kept = (self.table(each)[0] for each in (future.selectivity, future.retention))
        return AgeFleet(
            name=fishing.listed.name,
            areas=self.areas(fishing.listed.area),
            landings=np.zeros(len(f)),
            f=f if self.grid.seasons > 1 else f[:, 0],
            selectivity=selectivity,
            weight=self.table(fishing.weight),
            retention=retention if (retention < 1).any() else 1.0,
            future_selectivity=None if np.allclose(coming, selectivity[-1]) else coming,
            future_retention=None if np.allclose(kept, retention[-1]) else kept,
        )

    def _total_f(self, fishing: Sequence[Fishing]) -> Floats:
        total = np.zeros(self.grid.shape)
        for each in fishing:
            total[:, :, [each.listed.area]] += each.past.killed
        return total * self.grid.durations[:, None, None, None] ** (not self.grid.pope)

    def _check_cohorts(self) -> None:
        stock, past = self.stock, self.grid.past
        left = stock.through_years()[1].reshape(len(stock.years), -1, len(stock.ages)).sum(axis=1)
        found = stock.numbers[1:past, 1:]
        lost = np.abs(left[: past - 1, 1:] - found).sum(axis=1) > _MOST_LOST * found.sum(axis=1)
        year = stock.years[np.append(lost, True).argmax()]
        require(
            not lost.any(),
            f"its M and F do not lead from its numbers of {year} to those of the next year, so the "
            "stock cannot be rebuilt from it.",
        )


def largest_gap(ours: Floats, theirs: Floats) -> float:
    floor = max(_NEGLIGIBLE * theirs.max(), 1e-300)
    return float((np.abs(ours - theirs) / np.maximum(theirs, floor)).max())
