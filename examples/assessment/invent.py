"""Write the tables beside this file: an ICES-style assessment of a stock that does not exist.

Numbers are in thousands, weights in kilograms, and SSB in tonnes.
"""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES, M = np.arange(1990, 2025), np.arange(1, 9), 0.25


def save(name, values, columns=AGES):
    values = np.broadcast_to(values, (len(YEARS), len(columns)))
    table = pd.DataFrame(values, pd.Index(YEARS, name="year"), columns)
    table.to_csv(Path(__file__).with_name(f"{name}.csv"), float_format="%.6g", lineterminator="\n")


def main():
    random = np.random.default_rng(1)
    weight = 3.0 * (1 - np.exp(-0.3 * AGES)) ** 3
    catch_weight = 3.0 * (1 - np.exp(-0.3 * (AGES + 0.5))) ** 3
    maturity = np.array([0, 0.2, 0.6, 0.9, 1, 1, 1, 1])
    selectivity = np.array([0.05, 0.3, 0.7, 1, 1, 1, 1, 1])
    f = np.outer(np.interp(YEARS, [1990, 2005, 2015, 2024], [0.15, 0.7, 0.55, 0.4]), selectivity)
    z = M + f

    numbers = np.zeros_like(f)
    numbers[0] = 40_000 * np.exp(-np.append(0, z[0, :-1].cumsum()))
    numbers[0, -1] /= 1 - np.exp(-z[0, -1])
    for year in range(1, len(YEARS)):
        spawners = numbers[year - 1] @ (weight * maturity)
        numbers[year, 0] = 48_000 * spawners / (12_000 + spawners) * random.lognormal(0, 0.4)
        survivors = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]

    save("natage", numbers)
    save("fatage", f)
    save("catage", numbers * f / z * (1 - np.exp(-z)))
    save("wstock", weight)
    save("wcatch", catch_weight)
    save("natmort", M)
    save("maturity", maturity)
    noise = random.lognormal(0, 0.2, (len(YEARS), 1))
    save("survey_summer", 0.01 * selectivity * numbers * np.exp(-z / 2) * noise)
    ssb = numbers @ (weight * maturity)
    save("summary", np.column_stack([ssb, np.full_like(ssb, 0.15)]), ["ssb", "ssb_cv"])


if __name__ == "__main__":
    main()
