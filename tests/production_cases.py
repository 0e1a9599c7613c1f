"""Known stocks for the production tests, and a plain solution of their differential equation."""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from assessments.production.config import IndexConfig, ModelConfig
from assessments.production.model import Model
from operating_models.dynamics.production import fish_at, growth_rate

PUBLISHED = Path(__file__).parent / "published" / "gulf_menhaden_2011"
MSY, K, FIRST_YEAR = 100.0, 1200.0, 1971
# Fished down and let recover, which is the contrast that determines both MSY and K.
PRESSURE = np.interp(np.arange(40), [0, 18, 24, 39], [0.1, 2.2, 0.4, 0.7])


def solved_year(start, f, r, k, shape):
    """End and mean biomass, by a general solver."""

    def rates(_, state):
        depth = state[0] / k
        room = -np.log(depth) if shape == 1 else (1 - depth ** (shape - 1)) / (shape - 1)
        return [state[0] * (r * room - f), state[0]]

    return solve_ivp(rates, (0, 1), [start, 0.0], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]


def history(shape=2.0, b1_over_k=1.0):
    """The operating model's catch, and its biomass by timing."""
    r = growth_rate(MSY, K, shape)
    f, starts, means = PRESSURE * r / shape, [b1_over_k * K], []
    for each in f:
        end, mean = fish_at(*np.array([[starts[-1]], [each], [r], [K], [shape]]))[:, 0]
        starts.append(end)
        means.append(mean)
    biomass = {"start": starts[:-1], "mean": means, "end": starts[1:]}
    return f * means, {timing: np.array(values) for timing, values in biomass.items()}


def noisy_block(count, sigma, shape=2.0, b1_over_k=1.0, seed=1):
    """Catch `(count, year)` and one index `(count, 1, year)`."""
    catch, biomass = history(shape, b1_over_k)
    errors = sigma * np.random.default_rng(seed).standard_normal((count, 1, len(catch)))
    return np.tile(catch, (count, 1)), 0.01 * biomass["mean"] * np.exp(errors)


def one_index_model(**settings):
    return Model.of(ModelConfig(**settings), [IndexConfig()], np.ones((1, len(PRESSURE))))


def write_table(path, **columns):
    years = FIRST_YEAR + np.arange(len(next(iter(columns.values()))))
    rows = zip(years, *columns.values(), strict=True)
    lines = [",".join("" if cell != cell else str(cell) for cell in row) for row in rows]
    path.write_text("\n".join([",".join(["year", *columns]), *lines, ""]))
    return path


def table_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def jabba_files():
    """Two fleets, and two exact indices of the biomass at the start of the year."""
    catch, biomass = history()
    years, early = FIRST_YEAR + np.arange(len(catch)), np.arange(len(catch)) < 25
    indices = (np.where(each, 0.01 * biomass["start"], np.nan) for each in (early, ~early))
    errors = np.where(years < years[-1], 0.1, np.nan)
    tables = {
        "catch": (["Yr", "Trawl", "Line"], 0.25 * catch, 0.75 * catch),
        "cpue": (["Yr", "Early", "Late"], *indices),
        "se": (["Yr", "SE1", "SE2"], errors, errors),
    }
    return {
        f"{kind}COD.csv": table_text([header, *zip(years, *columns, strict=True)]).replace(
            "nan", ""
        )
        for kind, (header, *columns) in tables.items()
    }


def openmse_rows():
    """The first year has no catch."""
    catch, biomass = history()
    return [
        ["Name", "Data"],
        ["Name", "Made up"],
        ["Units", "1000 lb"],
        ["Von Bertalanffy t0 parameter", -0.4],
        ["Steepness", 0.7],
        ["Year", *range(FIRST_YEAR - 1, FIRST_YEAR + len(catch))],
        ["Catch", "NA", *catch.tolist()],
        ["Abundance index", "NA", *(0.01 * biomass["mean"]).tolist()],
        ["CV Abundance index", 0.2],
        ["Spawning Abundance index", "NA"],
        ["Index 1", "NA", "NA", *(3 * biomass["mean"][1:]).tolist()],
        ["CV Index 1", *[0.25] * len(catch), 0.5],
        ["Vuln Index 1", 0, 0.5, 1],
        ["Recruitment index", 1, 9, 2],
    ]


def aspic(folder, series=None, shape=2.0, encoding="utf-8", newline="\n", tail=(), **changes):
    """An input file of `series`, each a title, a type and columns. By default, exact CPUE."""
    catch, biomass = history(shape)
    series = series or [("Fleet", "CC", 0.01 * biomass["mean"], catch)]
    count = len(series)
    header = {
        "run": "FIT",
        "title": '"Thon à museau ## 2"',
        "model": "LOGISTIC YLD SSE",
        "verbosity": "2",
        "trials": "30 90",
        "search": "0 1000",
        "simplex": "1d-8",
        "restarts": "3d-8 6",
        "effort": "1d-4 12",
        "max_f": "6d0",
        "penalty": "0d0",
        "count": count,
        "weights": f"{count}*1d0",
        "b1": "1.0",
        "msy": "1.5D+02",
        "k": "2d3",
        "q": " ".join(["1d-2"] * count),
        "flags": "0 1 1" + " 1" * count,
        "msy_bounds": "10, 1d3",
        "k_bounds": "1d2 1d5",
        "seed": "77",
        "years": 40,
    } | changes
    lines = [f"{value}  ## {name}" for name, value in header.items()]
    for title, kind, *columns in series:
        rows = enumerate(zip(*columns, strict=True), FIRST_YEAR)
        lines += [f'"{title}"', kind, *("\t".join(map(str, [y, *row])) for y, row in rows), ""]
    path = folder / "run.INP"
    path.write_text("\n".join([*lines, *tail]), encoding=encoding, newline=newline)
    return path
