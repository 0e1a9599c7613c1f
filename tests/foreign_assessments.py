"""One small made-up assessment, written as each program writes its output."""

import numpy as np

YEARS = np.arange(2001, 2013)
AGES = np.arange(1, 6)
M, SPAWNING = 0.25, 0.25
WEIGHT = np.array([0.2, 0.7, 1.4, 2.1, 3.0])
MATURITY = np.array([0, 0.3, 0.8, 1, 1])
SELECTIVITY = np.array([0.1, 0.6, 1, 1, 1])
DISCARDED = np.array([1, 0.4, 0, 0, 0])
F_LANDED = np.linspace(0.2, 0.4, len(YEARS))[:, None] * SELECTIVITY
F_DISCARDED = 0.25 * F_LANDED[:, -1:] * DISCARDED
Z = M + F_LANDED + F_DISCARDED
RECRUITS = 1000 * np.exp(0.4 * np.sin(YEARS))


def older(survivors, recruits):
    return np.concatenate([[recruits], survivors[:-2], [survivors[-2:].sum()]])


def _numbers():
    rows = [RECRUITS[0] * np.exp(-0.4 * np.arange(len(AGES)))]
    for z, recruits in zip(Z, RECRUITS[1:], strict=False):
        rows.append(older(rows[-1] * np.exp(-z), recruits))
    return np.array(rows)


NUMBERS = _numbers()
SSB = (NUMBERS * np.exp(-SPAWNING * Z) * MATURITY * WEIGHT).sum(axis=1)
LANDED, DISCARDS = (NUMBERS * f / Z * (1 - np.exp(-Z)) for f in (F_LANDED, F_DISCARDED))
LANDINGS = (LANDED * WEIGHT).sum(axis=1)
INDEX = 0.01 * (NUMBERS * np.exp(-0.5 * Z) * SELECTIVITY).sum(axis=1)


def every_year(values):
    return np.broadcast_to(values, Z.shape)


def dput(value):
    if isinstance(value, dict):
        items = ",\n".join(dput(item) for item in value.values())
        return f"structure(list({items}),\n .Names = {dput(list(value))})"
    if isinstance(value, str):
        return f'"{value}"'
    if np.ndim(value) == 2:
        ages = AGES[: np.shape(value)[1]]
        names = [dput([str(n) for n in labels]) for labels in (YEARS[: len(value)], ages)]
        shape = f".Dim = c({len(value)}, {len(ages)}), .Dimnames = list({', '.join(names)})"
        return f"structure({dput(np.ravel(value, 'F'))}, {shape})"
    return f"c({', '.join(map(dput, value))})" if np.ndim(value) else f"{value:.7e}"


def bam(fleet="cHL", series=(), by_age=(), **more):
    """Landings are in thousands of pounds, and biomass in tonnes."""
    parms = {"styr": 2001, "endyr": 2012, "spawn.time": SPAWNING, "rec.lag": 1, "Rstyr.R0": 1.1}
    parms |= {"BH.R0": 1000, "BH.steep": 0.8, "BH.biascorr": np.exp(0.08), "R.sigma.par": 0.4}
    index = np.where(YEARS > 2002, INDEX, -99999)
    return dput(
        {
            "info": {"species": "Made up", "units.biomass": "mt", "units.landings": "1000 lb"},
            "parms": parms,
            "N.age": NUMBERS,
            "B.age": NUMBERS * WEIGHT / 2.20462262,
            "Z.age": Z,
            "a.series": {"age": AGES, "M": np.full(5, M), "reprod": MATURITY * WEIGHT}
            | dict(by_age),
            "t.series": {"year": [*YEARS, 2013], "SSB": [*SSB, -99999]}
            | {"U.sVD.ob": [*index, -99999], "U.sVD.pr": [*index, -99999]}
            | dict(series),
            "sel.age": {"sel.m.sVD": every_year(SELECTIVITY)},
            "CLD.est.mats": {f"Lw.{fleet}": LANDED * WEIGHT, "Lw.total": LANDED * WEIGHT}
            | {f"Ln.{fleet}": LANDED / 1000, "Dn.shrimp": DISCARDS / 1000},
            **more,
        }
    )


def asap(**settings):
    control = {"sel.start.age": 1, "sel.end.age": 5, "month": 7, "units.aggregate": 2}
    return dput(
        {
            "parms": {"styr": 2001, "endyr": 2012, "nages": 5},
            "options": {"frac.yr.spawn": SPAWNING},
            "control.parms": {f"index.{key}": [value] for key, value in control.items()} | settings,
            "N.age": NUMBERS,
            "M.age": every_year(M),
            "maturity": every_year(MATURITY),
            "fecundity": every_year(MATURITY * WEIGHT),
            "WAA.mats": {"WAA.catch.fleet1": every_year(WEIGHT), "WAA.jan1": every_year(WEIGHT)},
            "fleet.FAA": {"FAA.directed.fleet1": F_LANDED, "FAA.discarded.fleet1": F_DISCARDED},
            "SSB": SSB,
            "SR.parms": {"SR.R0": 1000, "SR.SPR0": 5, "SR.steepness": 0.8},
            "index.year": {"ind01": YEARS},
            "index.obs": {"ind01": INDEX},
            "index.cv": {"ind01": np.full(len(YEARS), 0.2)},
            "index.sel": SELECTIVITY[None],
        }
    )


def words(*values):
    cells = (cell for value in values for cell in np.ravel(value).tolist())
    return " ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)


def lowestoft():
    """Files by name. The catch ends a year early, and the layouts differ."""

    def table(values, layout=1, last=2012):
        return "\r\n".join(
            ["Made up", "1 2", f"2001\t{last}\t", "1 5", str(layout), *map(words, values), ""]
        )

    def csv(header, rows):
        lines = (words(year, row).replace(" ", ",") for year, row in zip(YEARS, rows, strict=True))
        return "\n".join([f"Year,{header}", *lines, ""])

    seen = 0.01 * NUMBERS * np.exp(-0.5 * Z) * SELECTIVITY
    survey = ["Surveys", "102", "Q3 trawl", "2001 2012", "1 1 0.4 0.6", "1 5"]
    survey += [*(words(2, 2 * row) for row in seen), "Eggs", "2001 2012", "1 1 0 0", "-1 -1"]
    survey += [words(1, value / 10) for value in SSB]
    caught = (LANDED + DISCARDS)[:-1]
    caught[3] = -1
    return {
        "sw.dat": table(every_year(WEIGHT)),
        "cw.dat": table([WEIGHT], 2, 2011),
        "mo.dat": table([MATURITY], 2),
        "nm.dat": table([M], 3),
        "pf.dat": table([SPAWNING] * 12, 5),
        "pm.dat": table([SPAWNING], 3),
        "cn.dat": table(caught, last=2011),
        "lf.dat": table((LANDED / (LANDED + DISCARDS))[:-1], last=2011),
        "survey.dat": "\n".join(survey),
        "natage.csv": csv("1,2,3,4,5", NUMBERS),
        "fatage.csv": csv("1,2,3,4,5", Z - M),
        "summary.csv": csv("SSB", SSB),
    }
