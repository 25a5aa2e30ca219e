"""Max-min fairness, as Chapter 14 derives it."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import wpmec
from wpmec import Channels, ConicModel, System

from .call import PARTS, Call, field, solve_quietly
from .floors import by_mixture, no_larger_than, read_answer
from .result import Array, Result
from .rounds import MAX_DIMENSION, MAX_USERS, Found, Models, in_rounds

if TYPE_CHECKING:
    import cvxpy


def max_min(system: System, channels: Channels, *, tol: float = 1e-6, progress: bool | None = None) -> Result:
    """Maximise the bits of the worst-off user, under the constraints of (P1).

    The result's `objective` is that user's bits. Its `bound` is (P1)'s at its `weights`, which sum to 1.
    Other users may have more bits, or energy to spare, so compare objectives and not totals.

    The arguments are as in `wpmec.solve`, but unequal `weights` are refused. The limits are 1,000 users,
    and 32 for the smaller of users and antennas.

    Examples
    --------
    >>> from wpmec import rayleigh
    >>> fair = max_min(System(max_power=1), rayleigh(users=10, antennas=4, draws=3, seed=0))
    >>> fair.objective.round(-1), fair.converged
    (array([6070., 5680., 5680.]), array([ True,  True,  True]))
    """
    call = Call(system, channels, tol, progress)
    call.check_size("max_min", MAX_USERS, MAX_DIMENSION)
    if system.weights is not None and np.ptp(np.atleast_1d(field(system, "weights")), axis=-1).any():
        raise ValueError("max_min treats all users alike, so it takes no unequal weights")
    conic = partial(_by_clarabel, Models(call, _state))
    mixture = partial(by_mixture, _repair, _surrogate, False)
    return call.result(in_rounds(call, _start, [conic, conic, mixture]))


def _start(call: Call, draws: Array) -> Found:
    return _surrogate(call, draws, {"weights": np.ones((len(draws), call.channels.users))})


def _surrogate(call: Call, draws: Array, given: Found) -> Found:
    """(P1) at the given weights. Its allocation is feasible, and its optimum bounds the level."""
    system, channels = call[draws]
    weights = given["weights"] / given["weights"].sum(axis=1, keepdims=True)
    solved = solve_quietly(replace(system, weights=wpmec.per_draw(weights)), channels, call.tol / 100)
    return _with_level(solved) | {"bound": solved.upper_bound, "weights": weights}


def _state(model: ConicModel, unit: Array) -> "cvxpy.Problem":
    import cvxpy as cp

    level = cp.Variable()
    floors = (model.local_bits + model.offload_bits) / unit >= level
    return cp.Problem(cp.Maximize(level), [floors, *model.constraints])


def _by_clarabel(models: "Models[cvxpy.Problem]", call: Call, draws: Array, best: Found) -> Found:
    """The epigraph form, scaled by the best bound so far. The floors' multipliers are the weights."""
    for row, draw in enumerate(draws):
        system, channels = call[draw]
        most = np.full(channels.users, best["bound"][row])
        read_answer(*models.load(no_larger_than(system, most), channels, most), best, row)
    return _surrogate(call, draws, best) | _repair(call, draws, best)


def _repair(call: Call, draws: Array, plan: Found) -> Found:
    """Make nearly feasible allocations feasible, at the cost of a small part of `tol`.

    A user's error is a share of the most energy that it could have, which may dwarf what it uses. So a
    little of the power goes in every direction, and every user does a little less.
    """
    system, channels = call[draws]
    margin, Q = call.tol / 50, plan["covariance"]
    trace = np.trace(Q, axis1=1, axis2=2).real[:, None, None]
    Q = Q / np.where(trace > 0, trace, np.inf) + margin / 2 * np.eye(channels.antennas) / channels.antennas
    Q *= 2 * field(system, "max_power")[..., None] / np.trace(Q, axis1=1, axis2=2)[:, None, None].real
    less = {name: (1 - margin) * plan[name] for name in PARTS[1:]}
    return _with_level(wpmec.evaluate(system, channels, covariance=Q, **less))  # it cuts Q to full power


def _with_level(plan: wpmec.Solution | wpmec.Evaluation) -> Found:
    level = (plan.local_bits + plan.offload_bits).min(axis=1)
    return {name: getattr(plan, name) for name in PARTS} | {"objective": level}
