"""The least power for given tasks, as Chapter 14 derives it."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import wpmec
from wpmec import Channels, ConicModel, System

from .call import PARTS, Call, field, solve_quietly
from .floors import by_mixture, no_larger_than, read_answer
from .result import Array, Result
from .rounds import MAX_DIMENSION, MAX_USERS, Found, Models, in_rounds

if TYPE_CHECKING:
    import cvxpy

Variant: TypeAlias = tuple["cvxpy.Problem", "cvxpy.Parameter"]

MAX_SNR = 1e60  # far above any real one, and far below overflow


def least_power(
    system: System, channels: Channels, tasks: ArrayLike, *, tol: float = 1e-6, progress: bool | None = None
) -> Result:
    r"""Minimise the power :math:`\operatorname{tr} Q` with which every user finishes its task in the block.

    The result's `objective` is that power in W, and no power below its `bound` will do. If no power can do
    the tasks, or only one that gives a radio an SNR above 1e60, both are inf and the allocation is idle.

    The other arguments are as in `wpmec.solve`, but `max_power` and `weights` play no part, and time duplex
    is refused. The limits are 1,000 users, and 32 for the smaller of users and antennas.

    Parameters
    ----------
    tasks
        Each user's bits: one number, of shape (K,) or (draws, K), or marked with `wpmec.per_draw`. A user
        with a task must have a downlink.

    Examples
    --------
    >>> found = least_power(System(server_capacity=0), Channels.from_gains([2e-5, 5e-6]), tasks=4000)
    >>> print(found.objective.round(3), found.converged)
    1.6 True
    """
    call = Call(system, channels, tol, progress, tasks=tasks)
    call.check_size("least_power", MAX_USERS, MAX_DIMENSION)
    if system.duplex != "frequency":
        raise ValueError("least_power needs duplex='frequency'")
    bits = call.per_user["tasks"]
    if not np.all((bits >= 0) & (bits < 1e30)):
        raise ValueError("tasks must be finite, not negative, and below 1e30 bits")
    if np.any((bits > 0) & (call.channels.downlink_gain == 0)):
        raise ValueError("tasks must be 0 for a user with no downlink")
    call.per_user["tasks"] = (1 - 1e-13) * bits  # round-off must not put a task past a limit
    conic = partial(_by_clarabel, Models(call, _state))
    mixture = partial(by_mixture, _repair, _surrogate, True)
    return call.result(in_rounds(call, _start, [conic, conic, conic, conic, mixture], minimise=True))


def _start(call: Call, draws: Array) -> Found:
    """The users offload only what they must, and a matched beam pays for each."""
    system, channels = call[draws]
    nothing, N = np.zeros((len(draws), channels.users)), channels.antennas
    found = _complete(call, draws, np.zeros((N, N)), nothing + field(system, "block_time"), nothing)
    return found | {"bound": np.where(found["objective"] < np.inf, 0, np.inf), "weights": nothing + 1}


def _surrogate(call: Call, draws: Array, given: Found) -> Found:
    """(P1) at the given weights and just below the given power, and the bound from its tangent."""
    system, channels = call[draws]
    weights, trial = given["weights"], (1 - call.tol / 2) * given["objective"]
    priced = replace(system, max_power=wpmec.per_draw(trial), weights=wpmec.per_draw(weights))
    solved = solve_quietly(priced, channels, call.tol / 1000)
    shortfall = np.vecdot(weights, call.per_user["tasks"][draws]) - solved.upper_bound
    slope = solved.duals.power * field(system, "block_time").ravel()
    bound = trial + np.divide(shortfall, slope, out=-trial, where=slope > 0)
    return {name: getattr(solved, name) for name in PARTS} | {"bound": bound, "weights": weights}


def _state(model: ConicModel, unit: Array) -> Variant:
    import cvxpy as cp

    tasks = cp.Parameter(len(unit))
    floors = (model.local_bits + model.offload_bits) / unit >= tasks
    return cp.Problem(cp.Minimize(model.budgets["power"].args[0]), [floors, *model.without("power")]), tasks


def _by_clarabel(models: Models[Variant], call: Call, draws: Array, best: Found) -> Found:
    """The problem as stated. `max_power` only sets the scale, for which the bound so far is a guess."""
    for row, draw in enumerate(draws):
        (system, channels), tasks = call[draw], call.per_user["tasks"][draw]
        system = replace(system, max_power=max(best["bound"][row], best["objective"][row] / 10))
        model, (problem, wanted), unit = models.load(no_larger_than(system, tasks), channels, tasks)
        wanted.value = tasks / unit
        read_answer(model, problem, unit, best, row)
    found = _repair(call, draws, best)
    best["objective"] = np.minimum(best["objective"], found["objective"])
    return _surrogate(call, draws, best) | found


def _repair(call: Call, draws: Array, plan: Found) -> Found:
    """Make nearly feasible allocations do the tasks. Stored energy may do them with no beams at all."""
    powers, beams = np.linalg.eigh(plan["covariance"])
    Q = (beams * np.maximum(powers, 0)[:, None]) @ beams.conj().mT
    radios = plan["offload_time"], plan["offload_bits"]
    unpowered = _complete(call, draws, 0 * Q, *radios)["objective"] == 0
    return _complete(call, draws, np.where(unpowered[:, None, None], 0, Q), *radios)


@np.errstate(divide="ignore", invalid="ignore")
def _complete(call: Call, draws: Array, Q: Array, t: Array, ell: Array) -> Found:
    """Offload at least the forced bits, compute the rest, and add a matched beam for any energy lacking."""
    (system, channels), tasks = call[draws], call.per_user["tasks"][draws]
    p = partial(field, system)
    T, h, gain = p("block_time"), channels.downlink, channels.uplink_gain
    snr = np.where(gain > 0, p("max_transmit_power") * gain / (p("snr_gap") * p("noise_power")), 0)
    top_rate = p("bandwidth") * np.log1p(np.minimum(snr, MAX_SNR)) / np.log(2)
    forced = np.maximum(tasks - T * p("max_frequency") / p("cycles_per_bit"), 0)
    shortest = np.where(forced > 0, forced / top_rate, 0)
    possible = (_total(forced) <= p("server_capacity")) & (_total(shortest) <= T)
    tasks, forced, shortest = (np.where(possible, part, 0) for part in (tasks, forced, shortest))

    ell = _fit(np.clip(ell, forced, tasks), forced, p("server_capacity"))
    t = _fit(np.where(ell > 0, np.maximum(t, shortest), 0), shortest, T)
    ell = np.minimum(ell, t * top_rate)
    q = np.minimum(tasks - ell, tasks - forced).clip(min=0)

    spent = wpmec.local_energy(system, q) + wpmec.offload_energy(system, gain, t, ell)
    lack = spent - p("stored_energy") - wpmec.harvested_energy(system, channels, Q)
    beams = np.where(spent > 0, lack.clip(min=0) / (T * p("efficiency") * channels.downlink_gain**2), 0)
    Q = Q + (h.mT * beams[:, None]) @ h.conj()
    power = np.where(possible[:, 0], np.trace(Q, axis1=1, axis2=2).real, np.inf)
    return dict(zip(PARTS, (Q, t, ell, q), strict=True)) | {"objective": power}


def _total(values: Array) -> Array:
    return values.sum(axis=1, keepdims=True)


def _fit(values: Array, least: Array, budget: Array) -> Array:
    """Move the users' values towards their least, by one factor, until their sum is within the budget."""
    extra, room = values - least, budget - _total(least)
    return least + extra * np.where(_total(extra) > room, room / _total(extra), 1)
