"""Groups, areas and seasons in plain loops, one replicate at a time.

It shares the engine's random numbers and the stock's tables, and none of its code. Numbers are
(area, group, age), and a recruit is not among them until it settles. Each season fish spawn,
settle, die, age if it is the last, change group, and move.
"""

import itertools
from types import SimpleNamespace

import numpy as np


class Year:
    """A year's tables, (season, area, group, age), with fleets first. The past's or the mean."""

    def __init__(self, stock, rows, fishery_row=-1):
        self.stock, structure = stock, stock.structure
        self.durations = [season.duration for season in structure.seasons]
        self.shape = len(self.durations), len(structure.areas), len(structure.groups)
        self.shape += (len(stock.ages),)
        self.m, self.weight = stock.natural_mortality[rows].mean(0), stock.weight[rows].mean(0)
        self.output = stock.female_share * (stock.maturity * stock.fecundity)[rows].mean(0)
        self.selectivity = np.array(
            [each.selectivity[fishery_row] * self.inside(each.areas) for each in stock.fleets]
        )
        for place, group in enumerate(structure.groups):
            self.selectivity[:, : group.settles, :, place, 0] = 0
        self.retention = np.array([each.retention[fishery_row] for each in stock.fleets])
        self.catch_weight = np.array([each.weight[rows].mean(0) for each in stock.fleets])
        self.movement = structure.movement

    def inside(self, areas):
        every = self.stock.structure.areas
        return np.array([name in (areas or every) for name in every])[:, None, None]

    def when(self, time):
        """The season, and the share of it that has gone."""
        for season, duration in enumerate(self.durations):
            if time < duration - 1e-12 or season == len(self.durations) - 1:
                return season, max(round(time / duration, 14), 0.0)
            time -= duration

    def die(self, numbers, season, efforts):
        """With each fleet's F over the season, or its harvest rate."""
        m = self.m[season] * self.durations[season]
        by_fleet = efforts[:, None, None, None] * self.selectivity[:, season]
        f = by_fleet.sum(axis=0)
        if self.stock.pope:
            killed = by_fleet / np.maximum(f, 1) * numbers * np.exp(-m / 2)
            f = np.minimum(f, 1)
        else:
            killed = by_fleet / (m + f) * numbers * -np.expm1(-m - f)

        def alive(gone):
            spared = 1 - f * np.heaviside(gone - 0.5, 0.5) if self.stock.pope else np.exp(-gone * f)
            return numbers * np.exp(-gone * m) * spared

        landed = killed * self.retention[:, season]
        catch = (landed * self.catch_weight[:, season]).sum(axis=(2, 3))
        return SimpleNamespace(f=f, alive=alive, landed=landed, catch=catch)

    def efforts_for(self, numbers, season, aims, most):
        """Each fleet takes its aim or is at its limit. Plain iteration from below finds the Fs."""
        selectivity, m = self.selectivity[:, season], self.m[season] * self.durations[season]
        landed = selectivity * self.retention[:, season] * self.catch_weight[:, season] * numbers
        landed = landed.reshape(len(aims), -1)
        selectivity, m = selectivity.reshape(landed.shape), m.ravel()
        aims = aims * landed.any(axis=1)
        if self.stock.pope:
            return np.minimum(aims / (landed @ np.exp(-m / 2) + 1e-300), most)
        limits = most * self.durations[season] / (selectivity.max(axis=1) + 1e-200)
        efforts = np.zeros(len(aims))
        for _ in range(10_000):
            z, last = m + efforts @ selectivity, efforts
            efforts = np.minimum(aims / (landed @ (-np.expm1(-z) / z) + 1e-300), limits)
            if (efforts - last <= 1e-15 * efforts).all():
                return efforts
        raise ArithmeticError("The reference did not converge.")

    def carry_on(self, survivors, season):
        _, areas, groups, _ = self.shape
        conversion, numbers = self.stock.structure.conversion, survivors
        if season == len(self.durations) - 1:
            numbers = np.zeros_like(survivors)
            numbers[..., 1:] = survivors[..., :-1]
            if self.stock.plus_group:
                numbers[..., -1] += survivors[..., -1]
        if conversion is not None:
            before, numbers = numbers, np.zeros_like(numbers)
            for old, new in itertools.product(range(groups), repeat=2):
                joining = before[:, old] * conversion[season, :, old, new]
                if self.stock.structure.groups[new].settles > season + 1:  # It has no young yet.
                    numbers[:, old, 0] += joining[:, 0]
                    joining[:, 0] = 0
                numbers[:, new] += joining
        if self.movement is not None:
            before, numbers = numbers, np.zeros_like(numbers)
            for origin, end in itertools.product(range(areas), repeat=2):
                numbers[end] += before[origin] * self.movement[season, :, :, origin, end]
        return numbers

    def live(self, numbers, recruits_of, efforts_of):
        """`recruits_of(this year's SSB)` is (area, group). `efforts_of(numbers, seasons so
        far)`."""
        spawning, gone = self.when(self.stock.spawning_fraction)
        settles = np.array([group.settles for group in self.stock.structure.groups])
        seasons, ssb = [], np.zeros(self.shape[1])
        for season in range(len(self.durations)):
            # Spawners can depend on the season's fishing, and that on their own recruits.
            for _ in range(200):
                start, guess = numbers.copy(), ssb.sum()
                start[..., 0] += recruits_of(guess) * (settles == season)
                now = self.die(start, season, efforts_of(start, seasons))
                if season == spawning:
                    ssb = (now.alive(gone) * self.output[season]).sum(axis=(1, 2))
                if abs(ssb.sum() - guess) <= 1e-14 * guess:
                    break
            seasons.append(now)
            numbers = self.carry_on(now.alive(1.0), season)
        f_at_age = 0.0
        for each in seasons:
            there = each.alive(0.0) + 1e-250
            f_at_age += (each.f * there).sum(axis=0) / there.sum(axis=0)
        return SimpleNamespace(
            seasons=seasons,
            following=numbers,
            ssb=ssb,
            biomass=(seasons[0].alive(0.0) * self.weight[0]).sum(axis=(1, 2)),
            recruits=recruits_of(ssb.sum()).sum(),
            catch=np.array([each.catch for each in seasons]),  # (season, fleet, area)
            f=f_at_age.max(),
        )

    def surveyed(self, lived, survey):
        """The numbers selected, and the index without error."""
        if survey.measure == "ssb":
            return None, lived.ssb @ self.inside(survey.areas).ravel()
        season, gone = self.when(survey.timing)
        seen = lived.seasons[season].alive(gone) * survey.selectivity * self.inside(survey.areas)
        return seen, (seen * (self.weight[season] if survey.measure == "biomass" else 1)).sum()


def past_year(stock, row):
    year, numbers = Year(stock, [row], row), stock.numbers_by_cell[row].copy()
    recruits, numbers[..., 0] = numbers[..., 0].copy(), 0.0
    efforts = np.array([np.atleast_1d(fleet.f[row]) for fleet in stock.fleets])
    efforts = efforts * (1.0 if stock.pope else np.array(year.durations))
    return year.live(numbers, lambda _: recruits, lambda _, before: efforts[:, len(before)])


def past_shares(stock):
    """Of the recruits, (year, area, group)."""
    recruits = stock.numbers_by_cell[..., 0]
    return recruits / recruits.sum(axis=(1, 2), keepdims=True)


def with_more_movement(movement, multipliers):
    moved = np.zeros_like(movement)
    for origin, multiplier in enumerate(multipliers):
        routes = movement[..., origin, :].copy()
        routes[..., origin] = 0
        routes *= multiplier
        routes /= np.maximum(routes.sum(axis=-1, keepdims=True), 1)
        routes[..., origin] = np.maximum(1 - routes.sum(axis=-1), 0)
        moved[..., origin, :] = routes
    return moved


class Run:
    """One replicate, whose TAC is `rate` times the first survey's last index.

    `settings` are a scenario's, with every parameter given. Periods are the last three years.
    """

    def __init__(self, stock, settings, draws, rate):
        self.stock, self.settings, self.draws, self.rate = stock, settings, draws, rate
        past = [past_year(stock, row) for row in (-3, -2, -1)]
        self.numbers, self.ssb = past[-1].following, [each.ssb.sum() for each in past]
        landings = sum(each.catch.sum(axis=2) for each in past)
        self.season_shares = landings / landings.sum(axis=0)
        for fleet, own in settings["implementation"].get("seasons", {}).items():
            shares = [own.get(season.name, 0) for season in stock.structure.seasons]
            self.season_shares[:, stock.fleet_names.index(fleet)] = shares
        self.index, self.year = stock.surveys[0].index[-1], stock.last_year

    def step(self):
        """The next year's columns, and the numbers at age that each fleet and survey met."""
        self.year += 1
        stock, year, fishery = self.stock, self._biology(), self.settings["implementation"]
        tac = self.rate * self.index
        intended = tac * np.array([fishery["allocation"][name] for name in stock.fleet_names])
        most = fishery["max_harvest_rate" if stock.pope else "max_f"]

        def efforts_of(numbers, before):
            season = len(before)
            due = intended * self.season_shares[: season + 1].sum(axis=0)
            left = np.maximum(due - sum(each.catch.sum(axis=1) for each in before), 0)
            return year.efforts_for(numbers, season, left * (self.season_shares[season] > 0), most)

        lived = year.live(self.numbers, self._recruitment(), efforts_of)
        self.numbers = lived.following
        self.ssb.append(lived.ssb.sum())
        columns = {"ssb": self.ssb[-1], "biomass": lived.biomass.sum(), "f": lived.f, "tac": tac}
        columns |= {"recruitment": lived.recruits, "catch": lived.catch.sum()}
        columns["shortfall"] = tac - columns["catch"]
        ages = {}
        for place, name in enumerate(stock.fleet_names):
            columns[f"catch_{name}"] = lived.catch[:, place].sum()
            ages[name] = sum(each.landed[place] for each in lived.seasons)
        for place, name in enumerate(stock.structure.areas if len(lived.ssb) > 1 else ()):
            columns[f"ssb_{name}"] = lived.ssb[place]
            columns[f"biomass_{name}"] = lived.biomass[place]
            columns[f"area_catch_{name}"] = lived.catch[..., place].sum()
        for survey in stock.surveys:
            ages[survey.name], index = year.surveyed(lived, survey)
            error = self.settings["survey"]["sigma"] * self._draw("normal", f"index {survey.name}")
            columns[f"index_{survey.name}"] = index * np.exp(error)
        self.index = columns[f"index_{stock.surveys[0].name}"]
        return columns, ages

    def _draw(self, kind, stream, last=0):
        return getattr(self.draws, kind)(stream, range(self.year, self.year + 1), last).item()

    def _errors_by_area(self, stream, cv):
        variance, areas = np.log(1 + cv**2), range(len(self.stock.structure.areas))
        scores = np.array([self._draw("normal", stream, area) for area in areas])
        return np.exp(np.sqrt(variance) * scores - variance / 2)

    def _biology(self):
        own = self.settings.get("biology", {})
        resampled = own.get("model") == "resampled"
        rows = [self._draw("choice", "biology", 3) - 3] if resampled else [-3, -2, -1]
        year = Year(self.stock, rows)
        year.m *= own.get("mortality_change", {}).get("multiplier", 1)
        for table in (year.weight, year.output, year.catch_weight):
            table *= own.get("weight_change", {}).get("multiplier", 1)
        if "die_offs" in own and self._draw("uniform", "die-offs") < own["die_offs"]["probability"]:
            year.m -= np.log(1 - own["die_offs"]["killed"])
        if year.movement is not None:
            errors = self._errors_by_area("movement", own.get("movement_cv", 0))
            trend = own.get("movement_change", {}).get("multiplier", 1)
            year.movement = with_more_movement(year.movement, trend * errors)
        return year

    def _recruitment(self):
        own, lag = self.settings["recruitment"], self.stock.recruitment_lag
        shares = past_shares(self.stock)
        if own.get("share_model") == "resampled" and shares[0].size > 1:
            shares = shares[[self._draw("choice", "settlement", len(shares))]]
        errors = self._errors_by_area("share of recruits", own.get("share_cv", 0))
        shares = shares.mean(axis=0) * errors[:, None]
        luck = np.exp(own["sigma"] * self._draw("normal", "recruitment") - own["sigma"] ** 2 / 2)

        def recruits_of(ssb):
            ssb, h, r0 = self.ssb[-lag] if lag else ssb, own["steepness"], own["r0"]
            mean = 4 * h * r0 * ssb / (r0 * own["spr0"] * (1 - h) + (5 * h - 1) * ssb)
            return mean * luck * shares / shares.sum()

        return recruits_of


def settled(stock, efforts, years=1000):
    """The last of many years with one recruit each, and the same `efforts` (season, fleet)."""
    year, shares = Year(stock, [-3, -2, -1]), past_shares(stock).mean(axis=0)
    numbers = np.zeros(year.shape[1:])
    for _ in range(years):
        lived = year.live(numbers, lambda _: shares, lambda _, before: efforts[len(before)])
        if np.allclose(lived.following, numbers, 1e-13, 0):
            return lived
        numbers = lived.following
    raise ArithmeticError("The reference did not settle.")
