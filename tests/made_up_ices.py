"""The made-up assessment, in the many ways that ICES keeps its files."""

import foreign_assessments as truth
import numpy as np

CAUGHT = truth.LANDED + truth.DISCARDS
# Landed fish are heavier than the stock's, and discarded ones lighter.
LANDED_WEIGHT, DISCARDED_WEIGHT = 1.2 * truth.WEIGHT, 0.5 * truth.WEIGHT
YIELD = truth.LANDED * LANDED_WEIGHT + truth.DISCARDS * DISCARDED_WEIGHT
# Each table's values, FLR's code, and its name in FLR and in TAF.
TABLES = {
    "n": (truth.NUMBERS, 13, "N", "natage"),
    "f": (truth.Z - truth.M, 12, "F", "fatage"),
    "sw": (truth.WEIGHT, 4, "WEST", "wstock"),
    "nm": (truth.M, 5, "NATMOR", "natmort"),
    "mo": (truth.MATURITY, 6, "MATPROP", "maturity"),
    "pf": (truth.SPAWNING, 7, "FPROP", "propf"),
    "pm": (truth.SPAWNING, 8, "MPROP", "propm"),
    "cn": (CAUGHT, 25, "CANUM", "catage"),
    "cw": (YIELD / CAUGHT, 26, "WECA", "wcatch"),
    "ln": (truth.LANDED, 2, "LANUM", "latage"),
    "lw": (LANDED_WEIGHT, 3, "WELAND", "wlandings"),
    "dn": (truth.DISCARDS, 22, "DISNUM", "datage"),
    "dw": (DISCARDED_WEIGHT, 23, "WEDIS", "wdiscards"),
}
ALIVE = truth.NUMBERS * np.exp(-0.5 * truth.Z)


def table(values, code=1):
    rows = values if np.ndim(values) == 2 else truth.every_year(values)
    header = ["Made up", f"1 {code}", "2001 2012", f"1 {rows.shape[1]}", "1"]
    return "\n".join([*header, *map(truth.words, rows)])


def csv(values):
    rows = map(truth.words, truth.YEARS, truth.every_year(values))
    return "\n".join(["Year,1,2,3,4,5+", *rows]).replace(" ", ",")


def lowestoft(name="{key}.dat", without=()):
    return {
        name.format(key=key, flr=flr, code=code): table(values, code)
        for key, (values, code, flr, _) in TABLES.items()
        if key not in without
    }


def indexed(files, name="index.txt"):
    return files | {name: "\n".join(["Made up", "1", *(f"C:\\cod\\{n.upper()}" for n in files)])}


TAF = {
    f"{'output' if key in ('n', 'f') else 'data'}/{name}.csv": csv(values)
    for key, (values, _, _, name) in TABLES.items()
} | {
    "data/q3.csv": csv(ALIVE * truth.SELECTIVITY),
    "data/surveytime.csv": "Times\n;q3\nstart;0,4\nend;0,6\n",
}
