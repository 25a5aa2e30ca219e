"""Two ways to an allocation and weights, for a problem with a floor under each user's bits."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wpmec import ConicModel, System

from .call import PARTS, Call, field, relative_gap
from .result import Array
from .rounds import Found, Round, clarabel_answer, keep_better

if TYPE_CHECKING:
    import cvxpy

MAX_MIXTURES = 40
DAMPING = np.geomspace(1, 1e-4, 9)[:, None]  # steps from the best weights towards a mixture's multipliers
JITTER = np.geomspace(0.3, 1e-5, 24)[:, None]  # the sizes of random steps, which surround the best weights


def no_larger_than(system: System, bits: Array) -> System:
    """One draw's system, with CPUs and a server for just twice these bits, so that they set the scale."""
    hertz = np.minimum(system.max_frequency, 2 * bits * system.cycles_per_bit / system.block_time)
    server = np.minimum(system.server_capacity, 2 * bits.sum())
    return replace(system, max_frequency=hertz, server_capacity=server)


def read_answer(model: ConicModel, problem: "cvxpy.Problem", unit: Array, into: Found, row: int) -> None:
    """Solve a problem whose first constraint is the floors, in this unit. A failure leaves the row as is."""
    plan = clarabel_answer(model, problem)
    if plan and 0 < (multipliers := problem.constraints[0].dual_value).max() < np.inf:
        plan["weights"] = np.where(multipliers > 1e-8 * multipliers.max(), multipliers, 0) / unit
        for name, value in plan.items():
            into[name][row] = value


def by_mixture(
    repair: Round, surrogate: Round, minimise: bool, call: Call, draws: Array, best: Found
) -> Found:
    """Column generation, for where Clarabel falls short. Any mixture of (P1)'s answers is feasible.

    A linear program finds the best mixture of those so far, and its multipliers suggest the next weights.
    `surrogate` solves (P1) at some ``weights`` and near some ``objective``. `repair` mends round-off.
    """
    for row in range(len(draws)):
        draw, one = draws[[row]], {name: array[row : row + 1] for name, array in best.items()}
        pool, multipliers, rng = _mixable(call, draw, one), one["weights"][0], np.random.default_rng(0)
        for _ in range(MAX_MIXTURES):
            tried = surrogate(call, draw.repeat(len(DAMPING) + len(JITTER)), _next(one, multipliers, rng))
            pool = {
                name: np.concatenate([pool[name], new]) for name, new in _mixable(call, draw, tried).items()
            }
            bits = pool["local_bits"] + pool["offload_bits"]
            if minimise:
                power = np.trace(pool["covariance"], axis1=1, axis2=2).real
                mixture = _cheapest_mixture(power / one["objective"], bits, call.per_user["tasks"][draw[0]])
            else:
                mixture = _fairest_mixture(bits, one["bound"][0])
            if mixture is None:
                break
            shares, multipliers = mixture
            mixed = repair(call, draw, {name: np.tensordot([shares], pool[name], 1) for name in PARTS})
            tightest = [tried["bound"].argmax() if minimise else tried["bound"].argmin()]
            proof = {name: tried[name][tightest] for name in ("bound", "weights")}
            keep_better(one, np.array([0]), mixed | proof, minimise)
            if relative_gap(one["objective"], one["bound"]) <= call.tol:
                break
    return best


def _next(best: Found, multipliers: Array, rng: np.random.Generator) -> Found:
    """The weights, and the objectives near the best, at which to solve (P1) next."""
    weights, multipliers = best["weights"][0] / best["weights"].sum(), multipliers / multipliers.sum()
    factors = np.exp(JITTER * rng.normal(size=(len(JITTER), 1 + len(weights))))
    return {
        "weights": np.vstack([weights + DAMPING * (multipliers - weights), weights * factors[:, 1:]]),
        "objective": best["objective"] * np.append(np.ones(len(DAMPING)), factors[:, 0]),
    }


def _mixable(call: Call, draw: Array, plans: Found) -> Found:
    """One draw's allocations with the mean of Q over the block, since on one band that is what mixes."""
    system, _ = call[draw]
    pause = (system.duplex == "time") * plans["offload_time"].sum(axis=1) / field(system, "block_time").item()
    mean = (1 - pause)[:, None, None] * plans["covariance"]
    return {name: plans[name] for name in PARTS} | {"covariance": mean}


def _cheapest_mixture(cost: Array, bits: Array, floors: Array, most: float = 1) -> tuple[Array, Array] | None:
    """The shares, `most` in all, that reach the floors at the least cost, and the floors' multipliers."""
    from scipy.optimize import linprog

    unit = np.where(floors > 0, floors, 1)
    rows, limits = np.vstack([-(bits / unit).T, np.ones(len(bits))]), np.append(-floors / unit, most)
    accuracy = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    found = linprog(cost, rows, limits, options=accuracy)
    if not found.success or found.ineqlin.marginals[:-1].min() >= 0:
        return None
    return np.maximum(found.x, 0), np.maximum(-found.ineqlin.marginals[:-1], 0) / unit


def _fairest_mixture(bits: Array, bound: float) -> tuple[Array, Array] | None:
    """The fewest shares that bring every user to the bound give the highest level, once they sum to 1."""
    found = _cheapest_mixture(np.ones(len(bits)), bits, np.full(bits.shape[1], bound), most=1e9)
    return found and (found[0] / found[0].sum(), found[1])
