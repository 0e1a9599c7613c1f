"""The efforts at which fleets stop, when each catches several stocks and they compete for them."""

from collections.abc import Callable

import numpy as np

from mse_base.arrays import Bools, Floats
from operating_models.dynamics.population import NotConvergedError

# A logarithm that stands for no effort at all.
NONE = -200.0
_MAX_STEPS = 200
_TOLERANCE = 1e-10
_NUDGE = 1e-5
_LONGEST_STRIDE = 1.0


def needed(logs: Floats, catch: Floats, aim: Floats) -> Floats:
    """The log effort that each aim would need, were catch in proportion to effort."""
    with np.errstate(divide="ignore"):
        return np.maximum(logs + np.log(aim) - np.log(np.maximum(catch, 1e-300)), NONE)


def deciding(needs: Floats, counts: Bools, last: Bools) -> Floats:
    """The least of the stocks' needs that count, or the greatest for a fleet that stops `last`."""
    least = np.where(counts, needs, np.inf).min(axis=0)
    return np.where(last & counts.any(axis=0), np.where(counts, needs, NONE).max(axis=0), least)


def common_effort(
    catch_at: Callable[[Floats], Floats],
    aim: Floats,
    counts: Bools,
    last: Bools,
    most: Floats,
    guess: Floats,
) -> tuple[Floats, Floats]:
    """The log efforts x `(procedure, fleet, replicate)` that solve

        x = G(x) = min(most, least or greatest over stocks of x + log(aim / catch(x)))

    and the stocks' needs there. Aims and catches have an axis of stocks in front. Plain iteration
    crawls when a stock is nearly fished out, so the steps are Newton's. A replicate stops when it
    has converged, whatever its neighbours do.
    """
    logs, fleets = np.clip(guess, NONE, most), np.eye(guess.shape[1])
    for count in range(_MAX_STEPS):
        catch = catch_at(logs)
        needs = needed(logs, catch, aim)
        wanted = deciding(needs, counts, last)
        gap = np.minimum(wanted, most) - logs
        moving = ~(np.abs(gap) <= _TOLERANCE).all(axis=1, keepdims=True)
        if not moving.any():
            return logs, needs
        binding = (counts & (needs == wanted)).argmax(axis=0)[None]
        slopes = []
        for nudge in _NUDGE * fleets[..., None]:
            change = needed(logs + nudge, catch_at(logs + nudge), np.minimum(aim, 1e300)) - needs
            own = np.take_along_axis(change, binding, axis=0)[0]
            slopes.append(np.where(wanted < most, own / _NUDGE, 0.0))
        # (I - dG/dx) step = gap. The small term keeps it regular where effort adds no catch.
        matrix = fleets * (1 + 1e-7) - np.transpose(slopes, (1, 3, 2, 0))
        step = np.linalg.solve(matrix, gap.swapaxes(1, 2)[..., None])[..., 0].swapaxes(1, 2)
        # Shortening what goes beyond the plain step keeps it from cycling between two quotas.
        beyond, stride = step - gap, _LONGEST_STRIDE / (1 + count % 50 // 10) ** 2
        beyond *= stride / np.maximum(np.abs(beyond).max(axis=1, keepdims=True), stride)
        logs = np.where(moving, np.clip(logs + gap + beyond, NONE, most), logs)
    raise NotConvergedError(
        "The efforts at which the shared fleets reach their quotas were not found. "
        "A lower implementation.max_f makes them easier to find."
    )
