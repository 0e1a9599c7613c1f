"""A made-up Stock Synthesis model, stepped in that program's order and written as its report.

It has two sexes, two growth patterns that settle in different seasons, and two areas with strong
movement. Females become males, and spawn part of the way through the first season. The trawl lets
some discards live, and the shrimp fleet lands nothing. Arrays are `(area, morph, age)`.
"""

from collections import defaultdict

import numpy as np
from foreign_assessments import words

YEARS, FORECAST, AGES = range(2001, 2007), 2007, np.arange(6)
DURATIONS = (0.25, 0.75)
SEX, PATTERN = np.array([1, 1, 2, 2]), np.array([1, 2, 1, 2])
M = np.array([0.2, 0.25, 0.3, 0.35])[:, None] + 0.2 / (1 + AGES)
WEIGHT = np.array([1, 0.8, 1.2, 0.9])[:, None] * (0.1 + 0.5 * AGES)
FECUNDITY = WEIGHT * np.array([0, 0, 0.5, 1, 1, 1]) * (SEX == 1)[:, None]
SHARES = np.array([[0.3, 0.1, 0.15, 0.05], [0.1, 0.5 / 3, 0.05, 0.25 / 3]])
SELECTED = np.array([0.05, 0.3, 0.6, 0.9, 0.9, 0.8]) * np.array([1, 1, 0.7, 0.7])[:, None]
KEPT = np.array([0.1, 0.3, 0.7, 1, 1, 1])
# Name, area, the share kept and the share that dies.
FLEETS = [("Trawl", 0, KEPT, KEPT + (1 - KEPT) / 2), ("Line", 1, 1, 1), ("Shrimp", 1, 0, 1)]
MOVES = {(0, 1): 0.08 * AGES, (1, 0): 0.2 + 0 * AGES}
BECOMES_MALE = np.array([0, 0, 0.1, 0.2, 0.3, 0])


class Model:
    """`numbers` `(year, season, ...)`, `ssb` and `landings` are its history's.

    `males` is the share of their weight that counts as SSB, and `born_male` multiplies their
    recruits. From 2004, M is multiplied by `dying`, and movement by `moving`. With `later`, the
    forecast has two more years, in which that multiplies selectivity at age. The report divides
    each morph into equal `platoons`, and has M for one of them.
    """

    def __init__(
        self, first_age=0, males=0.0, born_male=1.0, dying=1.0, moving=1.0, later=None, platoons=1
    ):
        self.rows, self.first_age, self.males = defaultdict(list), first_age, males
        self.dying, self.moving, self.selected = dying, moving, SELECTED
        self.platoons = platoons
        self.shares = SHARES * born_male ** (SEX - 1)
        self.numbers, self.ssb, self.landings = [], [], []
        fish = np.zeros((2, 4, 6))
        for _ in range(150):
            fish = self._year(fish, 1999, "", 1000)
        fish = self._year(fish, 1999, "VIRG", 1000)
        self.virgin_ssb = self.ssb.pop()
        self.numbers, self.landings = [], []
        for year in YEARS:
            fish = self._year(fish, year, "TIME", 1000 * np.exp(0.4 * np.sin(year)))
        history = np.reshape(self.numbers, (-1, 2, 2, 4, 6)), list(self.ssb), self.landings[:]
        for year in range(FORECAST, FORECAST + (1 if later is None else 3)):
            self.selected = SELECTED * (later if year > FORECAST else 1)
            fish = self._year(fish, year, "FORE", 1000)
        self.numbers, self.ssb = history[0][..., first_age:], history[1]
        self.landings = np.reshape(history[2], (-1, 2, 3)).sum(axis=1)

    def _year(self, fish, year, era, recruits):
        m = M * (self.dying if year > 2003 else 1)
        for season, years in enumerate(DURATIONS):
            settling = season + 1 == PATTERN
            fish[:, settling, self.first_age] = recruits * self.shares[:, settling]
            f = (year > 2000) * (0.3 + 0.1 * np.sin(year + season + np.arange(3)))
            z = np.array([m, m])
            for rate, (_, area, _, dies) in zip(f, FLEETS, strict=True):
                z[area] += rate * self.selected * dies
            if era:
                self._write(fish, (year, season + 1), era, f, m, z)
            fish = fish * np.exp(-z * years)
            if season:
                older = np.roll(fish, 1, axis=-1)
                older[..., -1] += fish[..., -1]
                older[..., 0], fish = 0, older
                fish[:, 2:] += fish[:, :2] * BECOMES_MALE
                fish[:, :2] *= 1 - BECOMES_MALE
            # The first pattern moves after the second season, and the second after the first.
            flows = {route: fish[route[0]] * share for route, share in MOVES.items()}
            for (origin, destination), flow in flows.items():
                flow = flow * (2 - season == PATTERN)[:, None] * (self.moving if year > 2003 else 1)
                fish[origin] -= flow
                fish[destination] += flow
        return fish

    def _write(self, fish, when, era, f, m, z):
        rows, (year, season), years = self.rows, when, DURATIONS[when[1] - 1]
        output = FECUNDITY + self.males * WEIGHT * (SEX == 2)[:, None]
        ssb = (fish * np.exp(-z / 12) * output).sum(axis=(1, 2))
        self.ssb += [ssb.sum()] * (season == 1)
        self.numbers.append(fish.copy())
        totals = np.zeros((2, 3, 6))
        for fleet, (_, area, kept, dies) in enumerate(FLEETS):
            met = f[fleet] * self.selected * (fish * -np.expm1(-z * years) / z)[area]
            kinds = [met, met * dies, met * kept, met * dies * WEIGHT, met * kept * WEIGHT]
            totals[area, fleet] = [*(each.sum() for each in kinds), f[fleet]]
            self.landings.append(totals[area, fleet, 4])
            factors = {"Asel2": self.selected, "bodywt": WEIGHT}
            if year == FORECAST:
                factors |= {"sel_nums": SELECTED, "sel*wt": SELECTED * WEIGHT}
                factors |= {"sel*ret_nums": SELECTED * kept, "sel*ret*wt": SELECTED * kept * WEIGHT}
                factors |= {"dead_nums": SELECTED * dies, "dead*wt": SELECTED * dies * WEIGHT}
            for name, values in factors.items():
                self._by_morph("selex", f"{name} {fleet + 1} {year} {season}", values)
        for area in (0, 1):
            spawners = ssb[area] if season == 1 else "_"
            rows["series"].append(
                words(area + 1, year, era, season, spawners, totals[area].ravel())
            )
            for part, share in (("B", 0), ("M", 0.5)):
                alive = (fish * np.exp(-z * years * share))[area]
                self._by_morph("numbers", f"{area + 1} {year} {season} {part} {era}", alive)
            self._by_morph("m", f"{area + 1} {year} {season}", m)
        self._by_morph("weight", f"{year} {season}", WEIGHT)
        self._by_morph("selex", f"Fecund NA {year} {season}", FECUNDITY)
        self._by_morph("selex", f"Asel2 4 {year} {season}", SELECTED)
        self._by_morph("selex", f"bodywt 4 {year} {season}", WEIGHT * np.linspace(2, 1, 6))
        if season == 2 and era == "TIME":
            seen = ((fish * np.exp(-z / 4))[1] * SELECTED * WEIGHT * np.linspace(2, 1, 6)).sum()
            rows["index"].append(words(4, "Acoustic", year, 2, seen, seen / 10, 0.2, 1, year + 0.5))

    def _by_morph(self, table, start, values):
        count = self.platoons
        for place, row in enumerate(np.repeat(values, count, axis=0)):
            morph, platoon = divmod(place, count)
            traits = (place + 1, SEX[morph], PATTERN[morph], PATTERN[morph], platoon + 1)
            if table != "m" or platoon == count // 2:
                self.rows[table].append(words(start, *traits, row / count ** (table == "numbers")))

    def report(self, version):
        old, ages, rows = version == "3.24", words(AGES), self.rows
        traits = "Gender Bio_Pattern BirthSeas" if old else "Sex Bio_Pattern Settlement"
        morph = f"Morph {traits} {'SubMorph' if old else 'Platoon'} {ages}"
        names, areas = [*(each[0] for each in FLEETS), "Acoustic"], [1, 2, 2, 2]
        listed = list(enumerate(zip(names, areas, strict=True), 1))
        fleets = {
            "3.24": [
                words("fleet_names:", *names),
                words("fleet_area:", *areas),
                "Survey_units(0=num):  1 1 1 1",
            ],
            "3.30.01": [
                "#_rows are fleets; columns are: fleet_type, timing, area, survey_units",
                *(f" 1 0.5 {area} 1 0 1 0 # Fleet:_{n}_ {name}" for n, (name, area) in listed),
            ],
            "3.30.22": [
                "Spawn_month: 2",
                "Fleet fleet_type timing area catch_units catch_mult survey_units error Fleet_name",
                *(f"{n}  1 1 {area} 1 0 1 0 {name}" for n, (name, area) in listed),
            ],
        }[version]
        mortality = [f"Area Yr Seas {morph}", *rows["m"]]
        if version != "3.30.22":
            each = list(zip(SEX, PATTERN, PATTERN, M, strict=True))
            mortality = [f"Seas {traits} {ages}", *(words(s, *row) for s in (1, 2) for row in each)]
        columns = ("sel(N)", "dead(N)", "retain(N)", "dead(B)", "retain(B)", "F")
        sections = {
            "DEFINITIONS": [words("Season_Durations", *DURATIONS), *fleets],
            "PARAMETERS": ["1 Herm_Infl_age 3 _", "2 SR_BH_steep 0.8 _", "3 SR_sigmaR 0.4 _"],
            "MOVEMENT": [
                f"Seas {'Gpattern' if old else 'GP'} Source_area Dest_area {ages}",
                *(
                    words(season, 3 - season, origin + 1, destination + 1, share * self.moving)
                    for (origin, destination), share in MOVES.items()
                    for season in (1, 2)
                ),
            ],
            "TIME_SERIES": [
                words("Area Yr Era Seas SpawnBio", *(f"{c}:_{n}" for n in "123" for c in columns)),
                *rows["series"],
            ],
            "SPAWN_RECRUIT Function: 3": [],
            "INDEX_2": [
                f"Fleet Name Yr Seas Vuln_bio Obs SE Use {'Yr.S' if old else 'Time'}",
                *rows["index"],
            ],
            "AGE_SELEX": [
                "Asel_is_age_selectivity",
                f"Factor Fleet Yr Seas {morph}",
                *rows["selex"],
            ],
            "NUMBERS_AT_AGE": [f"Area Yr Seas Beg/Mid Era {morph}", *rows["numbers"]],
            "Natural_Mortality": mortality,
            "MEAN_BODY_WT(Begin)": [f"Yr Seas {morph}", *rows["weight"]],
            "Dynamic_Bzero": [],
        }
        lines = [f"#V{version}", "Stock_Synthesis", *(f"X {title}" for title in sections)]
        for title, table in sections.items():
            lines += ["", title + " report:1" * (not old), *table]
        return "\n".join([*lines, ""])
