"""Random mixes of controls on random structures, against plain loops."""

from dataclasses import replace

import numpy as np
import pytest
import structured_reference as reference
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ndtr
from structured import CURVE, random_stock

from mse import Advice, procedure
from mse.simulation.loop import simulate
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from procedures.running.configured import configure

YEARS, NO_LIMIT = 8, 1e30
SHARES, DEMAND = np.array([0.5, 0.3, 0.2]), np.array([4.0, 3.0, 2.0])
BIAS, EFFORT_BIAS, CREEP, RELEASE_MORTALITY = 1.1, 0.9, 0.03, 0.3


def random_advice(random, stock):
    def maybe(value):
        return value if random.random() < 0.45 else None

    def by_fleet(low, high):
        return {name: maybe(random.uniform(low, high)) for name in stock.fleet_names}

    def either(low, high):
        return maybe(by_fleet(low, high) if random.random() < 0.5 else random.uniform(low, high))

    areas = stock.structure.areas
    return Advice(
        tac=maybe(random.uniform(3, 20)) or maybe(by_fleet(1, 8)),
        cap=maybe(by_fleet(0.5, 4)),
        effort=either(0.2, 1.2),
        f=maybe(random.uniform(0.05, 0.2 if stock.pope else 0.5)),  # Closures bound a harvest rate.
        min_length=either(15, 30),
        closed=maybe({str(random.choice(areas)): True}) if len(areas) > 1 else None,
    )


class Controlled(reference.Run):
    def step(self, advice):
        self.year += 1
        stock, year, recruits = self.stock, self._biology(), self._recruitment()
        lost = self.settings["implementation"]["closures"] == "lost"
        is_open = np.array([a not in (advice.closed or ()) for a in stock.structure.areas])
        fish = self.numbers.copy()
        fish[..., 0] += recruits(0.0)
        landable = (year.selectivity * year.retention * year.catch_weight * fish).sum((1, 3, 4))
        share_open = landable @ is_open / landable.sum(axis=1)
        self._change_gear(year, self._each(advice.min_length, 0.0), is_open)

        past = np.array([fleet.f[-3:].reshape(3, -1) for fleet in stock.fleets])
        past = past * (1.0 if stock.pope else np.array(year.durations))
        creep = (1 + CREEP) ** (self.year - stock.last_year)
        limits = self._each(advice.effort, np.inf) * past.mean(axis=1).T * creep * EFFORT_BIAS
        limits /= 1.0 if lost else np.maximum(share_open, 1e-6)
        if advice.f is not None:
            mix = np.exp(np.log(past).mean(axis=1)).T

            def gap(scale):
                efforts_of = lambda _, before: scale * mix[len(before)]  # noqa: E731
                return year.live(self.numbers, recruits, efforts_of).f - advice.f

            limits = np.minimum(limits, brentq(gap, 0, 50, xtol=1e-14) * mix * EFFORT_BIAS)
        caps = self._each(advice.cap, np.inf)
        quotas = self._quotas(advice.tac, caps if lost else np.where(share_open > 0, caps, 0.0))
        free = np.where(limits[0] < np.inf, NO_LIMIT, DEMAND)
        aims = np.where(quotas < np.inf, BIAS * quotas, np.minimum(free, BIAS * caps))
        aims *= share_open if lost else share_open > 0

        def efforts_of(numbers, before):
            season, most = len(before), limits[len(before)]
            due = aims * self.season_shares[: season + 1].sum(axis=0)
            left = np.maximum(due - sum(each.catch.sum(axis=1) for each in before), 0)
            if stock.pope:
                return year.efforts_for(numbers, season, left, np.minimum(most, 0.9))
            peak = year.selectivity[:, season].max(axis=(1, 2, 3))
            rate = np.minimum(np.minimum(most, 1e9) * peak / year.durations[season], 10.0)
            return year.efforts_for(numbers, season, left, rate)

        lived = year.live(self.numbers, recruits, efforts_of)
        self.numbers = lived.following
        self.ssb.append(lived.ssb.sum())
        return [self.ssb[-1], lived.f, *lived.catch.sum(axis=(0, 2))]

    def _each(self, given, absent):
        names = self.stock.fleet_names
        values = [given[name] if isinstance(given, dict) else given for name in names]
        return np.array([absent if value is None else value for value in values])

    def _change_gear(self, year, min_lengths, is_open):
        length, cv = self.stock.growth.length, self.stock.growth.cv
        for fleet, shortest in enumerate(min_lengths):
            legal = ndtr((length - shortest) / (cv * length)) if shortest else 1.0
            kept = year.retention[fleet] * legal
            dying = 1 - (year.retention[fleet] - kept) * (1 - RELEASE_MORTALITY)
            year.selectivity[fleet] *= dying * is_open[:, None, None]
            year.retention[fleet] = kept / dying

    def _quotas(self, tac, caps):
        """One TAC fills every fleet to the same multiple of its share, or to its cap."""
        if tac is None or isinstance(tac, dict):
            own = self._each(tac, np.inf)
            return np.where(own < np.inf, np.minimum(own, caps), np.inf)
        if caps.sum() <= tac:
            return caps
        level = brentq(lambda x: np.minimum(x * SHARES, caps).sum() - tac, 0, 1e4, xtol=1e-14)
        return np.minimum(level * SHARES, caps)


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 3)) for seed in range(24)]
)
def test_a_new_mix_of_controls_each_year_agrees(seed, equation):
    random = np.random.default_rng(seed)
    layout = [(2, 3, 2), (1, 3, 1), (2, 1, 3)][seed % 3]
    stock = random_stock(seed, *layout, recruitment_lag=1)
    stock = replace(stock, catch_equation=equation)
    advice = [random_advice(random, stock) for _ in range(YEARS)]
    levels = zip(stock.fleet_names, DEMAND.tolist(), strict=True)
    settings = {
        "recruitment": CURVE | {"spr0": 3.0, "sigma": 0.5},
        "catch": {"model": "constant", "fleets": {k: {"level": x} for k, x in levels}},
        "reference_points": {"fleet_mix": "f"},
        "implementation": {
            "allocation": dict(zip(stock.fleet_names, SHARES.tolist(), strict=True)),
            **{"bias": BIAS, "effort_bias": EFFORT_BIAS, "creep": CREEP},
            **{"release_mortality": RELEASE_MORTALITY, "closures": ("lost", "displaced")[seed % 2]},
        },
    }
    rule = configure(procedure(lambda seen: advice[seen.year - stock.last_year - 1]))
    scenario = Scenario.build("test", stock, settings, YEARS)
    found = simulate(scenario, {"rule": rule}, Draws(3, 0, 3)).of(0)
    run = Controlled(stock, settings, Draws(3, 2, 1), None)
    names = ["ssb", "f", *(f"catch_{name}" for name in stock.fleet_names)]
    for row, each in enumerate(advice):
        own = [found[name][row, 2] for name in names]
        assert_allclose(own, run.step(each), 1e-7, 1e-10, err_msg=f"{row}: {each}")
