"""An FLStock's tables, over the years and iterations that it has estimates for."""

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import listing, require
from operating_models.importers.assembly import filled, ratio
from operating_models.importers.ensemble import check_count
from operating_models.importers.flr.quants import AGE, AREA, YEAR, counted, values_of
from operating_models.importers.saved_r import Saved

_NEEDED = ("stock.n", "harvest", "m", "mat", "stock.wt")
_CAUGHT = ("catch", "landings", "discards")
_OPTIONAL = ("m.spwn", "harvest.spwn", *(f"{a}.{b}" for a in _CAUGHT for b in ("n", "wt")))
_HIGHEST_RATE = 0.9999

Tables = dict[str, Floats]


class Slots:
    """`tables` are `(iteration, year, season, area, unit, age)`, with one iteration or all."""

    def __init__(self, stock: Saved, notes: list[str]) -> None:
        self.stock, self.notes = stock, notes
        self.ages, self.years = (counted(stock["stock.n"], axis) for axis in (AGE, YEAR))
        self.tables = {key: values_of(stock[key]) for key in _NEEDED + _OPTIONAL if stock[key]}
        require(self.tables.keys() >= {*_NEEDED}, f"{stock.path} lacks one of {listing(_NEEDED)}.")
        self.count = max(len(table) for table in self.tables.values())
        check_count(self.count)
        self._check_shapes()
        self.tables = {
            key: self.tables.get(key, np.nan * self.tables["m"][:1]) for key in _NEEDED + _OPTIONAL
        }
        self._before_settling()
        self.iterations = self._keep_estimated()
        self.tables["harvest"] = self._as_f()
        self._pool_areas()

    def of_iteration(self, place: int) -> Tables:
        return {key: table[place % len(table)] for key, table in self.tables.items()}

    def _check_shapes(self) -> None:
        areas = max(table.shape[3] for table in self.tables.values())
        _, years, seasons, _, units, ages = self.tables["stock.n"].shape
        for key, table in self.tables.items():
            count, *_, own_areas, _, _ = table.shape
            require(
                table.shape == (count, years, seasons, own_areas, units, ages)
                and count in (1, self.count)
                and own_areas in (1, areas),
                f"{self.stock[key].path} does not have the dimensions of the other slots.",
            )

    def _before_settling(self) -> None:
        """The first age may be NA in the seasons before it is born, and so may its F if it is
        never caught."""
        young = self.tables["stock.n"][..., 0]
        unborn = np.cumsum((young > 0).any(axis=(0, 1, 3)), axis=0) == 0
        unborn &= ~unborn[-1]
        for key in ("stock.n", "harvest"):
            first = self.tables[key][..., 0]
            first[np.broadcast_to(unborn[:, None], first.shape)] = 0.0
        harvest = self.tables["harvest"]
        never = np.isnan(harvest[..., 0]).all() and np.isfinite(harvest).any()
        if never and not (self.tables["catch.n"][..., 0] > 0).any():
            harvest[..., 0] = 0.0

    def _keep_estimated(self) -> list[int]:
        """A stock may have been widened to years ahead, and some of its fits may have failed."""
        numbers, harvest = (self.tables[key] for key in ("stock.n", "harvest"))
        whole = np.isfinite(numbers).all(axis=(2, 3, 4, 5)) & np.isfinite(harvest).all(
            axis=(2, 3, 4, 5)
        )
        whole = np.asarray(whole & (numbers > 0).any(axis=(2, 3, 4, 5)))
        require(
            whole.any(),
            f"{self.stock.path} has no year with both stock.n and harvest at every age. Add the "
            "assessment's estimates to it, as in stock + fit, and save it again.",
        )
        counts = whole.sum(axis=0)
        first, last = np.flatnonzero(2 * counts >= counts.max())[[0, -1]]
        if len(dropped := np.delete(self.years, np.s_[first : last + 1])):
            self.notes.append(f"Years without stock.n or harvest are left out: {listing(dropped)}.")
        self.years, whole = self.years[first : last + 1], whole[:, first : last + 1]
        self.tables = {key: table[:, first : last + 1] for key, table in self.tables.items()}
        usable = np.broadcast_to(whole.all(axis=1), self.count)
        require(
            usable.any(),
            f"stock.n or harvest lacks values for {self.years[whole.all(axis=0).argmin()]}.",
        )
        if not usable.all():
            failed = listing(np.flatnonzero(~usable) + 1)
            self.notes.append(f"Iterations that lack stock.n or harvest are left out: {failed}.")
        return np.flatnonzero(usable).tolist()

    def misfit(self, f: Floats) -> float:
        """How far from the next year's numbers are the survivors of M and `f`."""
        tables = self.of_iteration(self.iterations[0])
        numbers = tables["stock.n"][:, 0]
        f = f[self.iterations[0] % len(f)]
        survivors = numbers * np.exp(-(tables["m"] + f).sum(axis=1))
        gaps = np.log(survivors[:-1, ..., :-2] / numbers[1:, ..., 1:-1])
        return float(np.abs(gaps[np.isfinite(gaps)]).sum())

    def _as_f(self) -> Floats:
        harvest, unit = self.tables["harvest"], self.stock["harvest"]["units"].text().lower()
        converted = -np.log1p(-np.minimum(harvest, _HIGHEST_RATE))
        if unit not in ("f", "hr"):
            is_rate = np.nanmax(harvest) <= 1 and self.misfit(converted) < self.misfit(harvest)
            unit = "hr" if is_rate else "f"
            self.notes.append(
                f'The units of harvest are not stated. They are taken as "{unit}", which best '
                "gives the survival of its cohorts."
            )
        if unit == "f":
            return harvest
        self.notes.append("Each harvest rate becomes the F that leaves as many fish alive.")
        before = np.nan_to_num(self.tables["harvest.spwn"])
        spared = -np.log1p(-np.minimum(harvest * before, _HIGHEST_RATE))
        self.tables["harvest.spwn"] = ratio(spared, converted, before)
        return converted

    def _pool_areas(self) -> None:
        """An FLStock has no movement, so areas cannot be projected apart. They may be fleets."""
        tables, numbers, f = self.tables, self.tables["stock.n"], self.tables["harvest"]
        if max(table.shape[3] for table in tables.values()) == 1:
            return

        def total(values: Floats) -> Floats:
            known = np.isfinite(values).any(axis=3, keepdims=True)
            return np.where(known, np.nansum(values, axis=3, keepdims=True), np.nan)

        def mean(values: Floats, weights: Floats) -> Floats:
            weights = (np.nan_to_num(weights) + 1e-200) * np.isfinite(values)
            return total(values * weights) / total(weights)

        repeated = np.array_equal(numbers.max(axis=3), numbers.min(axis=3), equal_nan=True)
        pooled = {f"{kind}.n": total(tables[f"{kind}.n"]) for kind in _CAUGHT}
        pooled |= {
            f"{kind}.wt": mean(tables[f"{kind}.wt"], tables[f"{kind}.n"]) for kind in _CAUGHT
        }
        pooled |= {key: mean(tables[key], numbers) for key in ("m", "m.spwn", "harvest.spwn")}
        pooled["stock.wt"] = mean(tables["stock.wt"], numbers)
        pooled["mat"] = mean(tables["mat"], numbers * tables["stock.wt"])
        names = listing(self.stock["harvest"].labels(AREA))
        if numbers.shape[3] == 1 or (repeated and self.misfit(total(f)) < self.misfit(f)):
            pooled |= {"stock.n": numbers[:, :, :, :1], "harvest": total(f)}
            self.notes.append(
                f"The areas {names} share their fish, as fleets do. They are added up."
            )
        else:
            pooled |= {"stock.n": total(numbers), "harvest": -np.log(mean(np.exp(-f), numbers))}
            self.notes.append(f"The areas {names} are pooled, as an FLStock holds no movement.")
        self.tables = pooled


def without_gaps(table: Floats, otherwise: Floats | float = np.nan) -> Floats:
    """Each NA takes the latest earlier value of its age, or else the first later one."""
    # `filled` takes 0 for a gap too, which a maturity of 0 is not.
    flat = table.reshape(len(table), -1)
    found = (filled(flat + 1, np.nan * flat) - 1).reshape(table.shape)
    return np.where(np.isfinite(table), table, np.where(np.isnan(found), otherwise, found))
