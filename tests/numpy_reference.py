"""The closed loop in plain, vectorised NumPy, written from the equations in the manual.

It shares the engine's random numbers and fitted parameters, and none of its dynamics. Arrays are
(age, replicate). The benchmarks time it too, so it is written to be quick.
"""

import numpy as np


def pope(numbers, m, selectivity, landed, aim, cap):
    """Catch by fleet, harvest rate at age, and survivors."""
    half = np.exp(-m / 2)
    midyear = numbers * half
    exploitable = landed * midyear
    rate = np.minimum(aim / np.maximum(exploitable.sum(axis=1), 1e-200), cap)
    rate *= exploitable.any(axis=1)
    summed = np.einsum("fr,far->ar", rate, selectivity)
    catch = rate * np.einsum("far,ar->fr", exploitable, 1 / np.maximum(summed, 1))
    at_age = np.minimum(summed, 1)
    return catch, at_age, midyear * half * (1 - at_age)


def baranov(numbers, m, selectivity, landed, aim, cap):
    """Catch by fleet, F at age, and survivors, by Newton's method on the unconverged replicates."""
    exploitable = landed * numbers
    unfished = np.einsum("far,ar->fr", exploitable, np.exp(-m / 2))
    aim = aim * (unfished > 0)
    f = aim / np.maximum(unfished, 1e-200)
    limit = cap / selectivity.max(axis=1)
    f = np.minimum(f, limit)
    active, working = np.arange(f.shape[1]), (f, m, selectivity, exploitable, aim, limit)
    for _ in range(200):
        stepped = _newton_step(*working)
        moving = (np.abs(stepped - working[0]) > 1e-8 * stepped).any(axis=0)
        f[:, active], working = stepped, (stepped, *working[1:])
        if not moving.any():
            break
        if moving.mean() < 0.6:
            active, working = active[moving], tuple(each.compress(moving, -1) for each in working)
    else:
        raise ArithmeticError("The reference did not converge.")
    at_age = np.einsum("fr,far->ar", f, selectivity)
    z = m + at_age
    survival = np.exp(-z)
    return f * np.einsum("far,ar->fr", exploitable, (1 - survival) / z), at_age, numbers * survival


def _newton_step(f, m, selectivity, exploitable, aim, limit):
    z = m + np.einsum("fr,far->ar", f, selectivity)
    survival = np.exp(-z)
    exposed = (1 - survival) / z
    biomass = np.maximum(np.einsum("far,ar->fr", exploitable, exposed), 1e-300)
    change = np.einsum("far,gar->fgr", exploitable * ((survival - exposed) / z), selectivity)
    needed = aim / biomass
    jacobian = np.eye(len(f))[..., None] + ((needed < limit) * f / biomass)[:, None] * change
    return np.clip(f + _solve(jacobian, np.minimum(needed, limit) - f), f / 8, limit)


def _solve(matrix, vector):
    if len(vector) != 2:
        return np.linalg.solve(matrix.transpose(2, 0, 1), vector.T[..., None])[..., 0].T
    (a, b), (c, d) = matrix
    return np.array([d * vector[0] - b * vector[1], a * vector[1] - c * vector[0]]) / (
        a * d - b * c
    )


class Futures:
    """What procedures share: resampled biology and catch, recruitment and observation errors."""

    def __init__(self, scenario, draws):
        stock, settings, years = scenario.stock, scenario.settings, scenario.years
        fitted = scenario.parameters()
        self.level, self.hinge = fitted["recruitment.level"], fitted["recruitment.hinge"]
        sigma, rho = fitted["recruitment.sigma"], fitted["recruitment.rho"]
        last = scenario.dynamics.recruitment.deviations.last
        logs = _autoregressive(draws.normal("recruitment", years), sigma, rho, last)
        self.recruits = np.exp(logs - sigma**2 / 2)
        self.gains = {
            name: fitted[f"survey.indices.{name}.catchability"]
            * np.exp(fitted[f"survey.indices.{name}.sigma"] * draws.normal(f"index {name}", years))
            for name in (survey.name for survey in stock.surveys)
        }
        sigma, rho = np.sqrt(np.log(1 + settings.shortcut.cv**2)), settings.shortcut.rho
        scores = draws.normal("shortcut", range(years.start - 1, years.stop))
        logs = _autoregressive(scores[1:], sigma, rho, sigma * scores[0])
        self.shortcut = np.exp(logs - sigma**2 / 2)

        def past_rows(stream, period):
            rows = stock.rows(period, stream)
            return rows.start + draws.choice(stream, years, rows.stop - rows.start)

        landings = np.array([fleet.landings for fleet in stock.fleets])
        self.demand = landings[:, past_rows("catch", settings.catch.period)].transpose(1, 0, 2)
        tables = [stock.natural_mortality, stock.weight, stock.spawning_output]
        tables += [fleet.weight * fleet.selectivity[-1] for fleet in stock.fleets]
        self.tables = np.array(tables).transpose(0, 2, 1).copy()
        self.biology = past_rows("biology", settings.biology.period)
        last_selectivity = np.array([fleet.selectivity[-1] for fleet in stock.fleets])
        self.selectivity = last_selectivity[..., None].repeat(draws.size, axis=-1)


def _autoregressive(scores, sigma, rho, previous):
    values = sigma * np.sqrt(1 - rho**2) * scores
    for row in values if rho else ():
        row += rho * previous
        previous = row
    return values


class Run:
    """One procedure on a stock that spawns at the start of the year."""

    def __init__(self, scenario, futures, rule, size):
        self.scenario, self.futures, self.rule = scenario, futures, rule
        stock = scenario.stock
        spared = 1 - stock.f_at_age[-1] if stock.pope else np.exp(-stock.f_at_age[-1])
        alive = stock.numbers[-1] * np.exp(-stock.natural_mortality[-1]) * spared
        self.survivors = alive[:, None].repeat(size, axis=1)
        self.ssb, self.f = list(stock.ssb), np.full(size, stock.f[-1])
        self.juveniles, self.tac, self.rows = list(stock.surveys[0].index), np.inf, []

    def step(self, row, m, weight, output, landed):
        stock, futures = self.scenario.stock, self.futures
        numbers = np.zeros_like(self.survivors)
        numbers[1:] = self.survivors[:-1]
        numbers[-1] += self.survivors[-1]
        spawners = np.einsum("ar,ar->r", numbers[1:], output[1:])
        self.ssb.append(spawners)
        parents = self.ssb[-1 - stock.recruitment_lag]
        numbers[0] = futures.level * np.minimum(1, parents / futures.hinge) * futures.recruits[row]
        self.ssb[-1] = spawners + numbers[0] * output[0]

        self.tac, signal = self.rule(self, numbers, row)
        tac, demand = np.broadcast_to(self.tac, spawners.shape), futures.demand[row]
        aim = demand * np.where(np.isinf(tac), 1, tac / demand.sum(axis=0))
        is_pope = self.scenario.implementation.equation == "pope"
        cap = self.scenario.implementation.max_f
        catch, at_age, self.survivors = (pope if is_pope else baranov)(
            numbers, m, futures.selectivity, landed, aim, cap
        )
        self.f = at_age.max(axis=0)

        columns = {"ssb": self.ssb[-1], "biomass": np.einsum("ar,ar->r", numbers, weight)}
        columns |= {"recruitment": numbers[0], "f": self.f, "catch": catch.sum(axis=0), "tac": tac}
        columns["shortfall"] = aim.sum(axis=0) - columns["catch"]
        columns |= {
            f"catch_{name}": each for name, each in zip(stock.fleet_names, catch, strict=True)
        }
        for survey in stock.surveys:
            seen = survey.selectivity @ _alive_at(survey.timing, numbers, m, at_age, is_pope)
            columns[f"index_{survey.name}"] = futures.gains[survey.name][row] * seen
        self.juveniles.append(columns[f"index_{stock.surveys[0].name}"])
        self.rows.append(columns | {"signal": np.broadcast_to(signal, tac.shape)})


def _alive_at(timing, numbers, m, at_age, is_pope):
    if timing == 0:
        return numbers
    if is_pope:
        return numbers * np.exp(-timing * m) * (1 - np.heaviside(timing - 0.5, 0.5) * at_age)
    return numbers * np.exp(-timing * (m + at_age))


def simulate(scenario, rules, draws):
    """For each rule, its columns (year, replicate)."""
    futures = Futures(scenario, draws)
    runs = [Run(scenario, futures, rule, draws.size) for rule in rules]
    for row, picked in enumerate(futures.biology):
        biology = futures.tables.take(picked, axis=-1)
        for run in runs:
            run.step(row, *biology[:3], biology[3:])
    return [
        {name: np.array([row[name] for row in run.rows]) for name in run.rows[0]} for run in runs
    ]


def constant_catch(tac):
    return lambda run, numbers, row: (tac, -1)


def jai_threshold(threshold, tac):
    def rule(run, numbers, row):
        low = (run.juveniles[-4] + run.juveniles[-3]) / 2 <= threshold
        return np.where(low, tac, np.inf), low

    return rule


def f_threshold(scenario, threshold, target, limit):
    points, schedule = scenario.points, scenario.points.schedule
    threshold, target, limit = (points[name][0] for name in (threshold, target, limit))
    per_fish, output = schedule.yield_per_fish(target)[:, 0], schedule.spawning_output[:, 0]
    recruits = scenario.dynamics.recruitment.average[0]

    def rule(run, numbers, row):
        error = run.futures.shortcut[row]
        seen, f = numbers * error, run.f / error
        seen[0] = recruits
        at_target = per_fish @ seen
        tac = np.where(f > threshold, np.minimum(run.tac, at_target), run.tac)
        return np.where(f < target, np.maximum(tac, at_target), tac), output @ seen < limit

    return rule


def four_procedures(scenario):
    """The default study's procedures: as the engine's configs, and as rules for `simulate`."""
    is_pope = scenario.implementation.equation == "pope"
    # No harvest rate is high enough for F15% to exist under Pope's equation.
    threshold, target, limit = ("f30", "f40", "ssb30") if is_pope else ("f15", "f30", "ssb15")
    on_f = {"threshold": threshold, "target": target, "limit": limit, "rise": True}
    configs = {
        "no_limit": {"name": "no_limit"},
        "constant_catch": {"name": "constant_catch", "tac": 150},
        "jai_limit": {"name": "jai_threshold", "threshold": 20, "tac": 100},
        "f_threshold": {"name": "f_threshold", **on_f},
    }
    rules = [constant_catch(np.inf), constant_catch(150.0), jai_threshold(20, 100.0)]
    return configs, [*rules, f_threshold(scenario, threshold, target, limit)]
