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
_SLIGHT = -20.0


def needed(logs: Floats, catch: Floats, aim: Floats) -> Floats:
    """The log effort that each aim would need, were catch in proportion to effort."""
    with np.errstate(divide="ignore"):
        return np.maximum(logs + np.log(aim) - np.log(np.maximum(catch, 1e-300)), NONE)


def deciding(needs: Floats, counts: Bools, last: Bools) -> Floats:
    """The least of the stocks' needs that count, or the greatest for a fleet that stops `last`."""
    least = np.where(counts, needs, np.inf).min(axis=0)
    return np.where(last & counts.any(axis=0), np.where(counts, needs, NONE).max(axis=0), least)


def common_effort(
    catch_at: Callable[[Floats], Floats], aim: Floats, counts: Bools, last: Bools, most: Floats
) -> tuple[Floats, Floats]:
    """The log efforts x `(procedure, fleet, replicate)` that solve

        x = G(x) = min(most, least or greatest over stocks of x + log(aim / catch(x)))

    and the stocks' needs there. Aims and catches have an axis of stocks in front. Where a stock is
    nearly fished out there can be several solutions, so the search starts from below. A replicate
    stops when it has converged, whatever its neighbours do.
    """

    def needs_at(logs: Floats) -> Floats:
        return needed(logs, catch_at(logs), aim)

    logs = np.minimum(deciding(needs_at(np.minimum(most, _SLIGHT)), counts, last), most)
    stride, step = np.full_like(logs[:, :1], _LONGEST_STRIDE), np.zeros_like(logs)
    for _ in range(_MAX_STEPS):
        needs = needs_at(logs)
        wanted = deciding(needs, counts, last)
        gap = np.minimum(wanted, most) - logs
        moving = ~(np.abs(gap) <= _TOLERANCE).all(axis=1, keepdims=True)
        if not moving.any():
            return logs, needs
        binding = (counts & (needs == wanted)).argmax(axis=0)[None]
        slopes = []
        for nudge in _NUDGE * np.eye(logs.shape[1])[..., None]:
            change = np.take_along_axis(needs_at(logs + nudge) - needs, binding, axis=0)[0]
            slopes.append(np.where(wanted < most, change / _NUDGE, 0.0))
        beyond = _newton(np.transpose(slopes, (1, 3, 2, 0)), gap, moving[:, 0]) - gap
        # What goes beyond the plain step is cut short, and more so after a turn, or it could cycle.
        turned = ((gap + beyond) * step).cumsum(axis=1)[:, -1:] < 0
        stride = np.minimum(stride * np.where(turned, 0.25, 1.5), _LONGEST_STRIDE)
        beyond *= stride / np.maximum(np.abs(beyond).max(axis=1, keepdims=True), stride)
        step = np.where(moving, np.clip(logs + gap + beyond, NONE, most) - logs, 0.0)
        logs = logs + step
    raise NotConvergedError(
        "The efforts at which the shared fleets reach their quotas were not found. "
        "A lower implementation.max_f makes them easier to find."
    )


def _newton(slopes: Floats, gap: Floats, moving: Bools) -> Floats:
    """The step that solves (I - dG/dx) step = gap, as plain iteration can crawl.

    Where more effort brings less catch, an eigenvalue of dG/dx is above 1 and that step would lead
    backwards. Adding to I turns it round.
    """
    slopes, step = slopes[moving], np.zeros_like(gap).swapaxes(1, 2)
    excess = np.maximum(np.linalg.eigvals(slopes).real.max(axis=1) - 1, 0.0)
    matrix = np.eye(gap.shape[1]) * (1 + 1e-7 + 2 * excess[:, None, None]) - slopes
    step[moving] = np.linalg.solve(matrix, gap.swapaxes(1, 2)[moving][..., None])[..., 0]
    return step.swapaxes(1, 2)
