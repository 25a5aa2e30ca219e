"""(P1) with harvesters that saturate, as Chapter 15 derives it."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import wpmec
from wpmec import Channels, ConicModel, System

from .call import PARTS, Call, field, solve_quietly
from .result import Array, Result
from .rounds import MAX_DIMENSION, MAX_USERS, Found, Models, clarabel_answer, in_rounds

if TYPE_CHECKING:
    import cvxpy

Variant: TypeAlias = tuple["cvxpy.Problem", "cvxpy.Parameter"]

STEPS = 1, 1, 0.3, 0.3, 0.1, 0.1, 0.03, 0.01  # from the best beams so far towards their surrogate's


def saturating(
    system: System,
    channels: Channels,
    ceiling: ArrayLike,
    knee: ArrayLike,
    *,
    tol: float = 1e-6,
    progress: bool | None = None,
) -> Result:
    """Maximise the weighted bits, if a harvester turns p watts into ``ceiling * p / (p + knee)``.

    That curve takes the place of `efficiency`. The other arguments are as in `wpmec.solve`, but time duplex
    is refused. The limits are 1,000 users, and 32 for the smaller of users and antennas.

    Parameters
    ----------
    ceiling, knee
        In W, with 0 < `ceiling` ≤ `knee`: the output that is never reached, and the input that yields half
        of it. Each is one number, of shape (K,) or (draws, K), or marked with `wpmec.per_draw`.

    Examples
    --------
    >>> from wpmec import rayleigh
    >>> found = saturating(System(), rayleigh(users=10, antennas=4, seed=0), ceiling=12.3e-6, knee=44e-6)
    >>> print(found.objective.round(-1), found.converged)
    12080.0 True
    """
    call = Call(system, channels, tol, progress, ceiling=ceiling, knee=knee)
    call.check_size("saturating", MAX_USERS, MAX_DIMENSION)
    if system.duplex != "frequency":
        raise ValueError("saturating needs duplex='frequency'")
    ceilings, knees = _curve(call, slice(None))
    if not np.all((ceilings > 0) & (ceilings <= knees) & (knees < np.inf)):
        raise ValueError("ceiling and knee must be finite numbers of watts, with 0 < ceiling <= knee")
    conic = partial(_by_clarabel, Models(call, _state))
    steps = [partial(_by_surrogate, step) for step in STEPS]
    return call.result(in_rounds(call, conic, [steps[0], conic, *steps]))


def _curve(call: Call, draws: int | slice | Array) -> tuple[Array, Array]:
    return call.per_user["ceiling"][draws], call.per_user["knee"][draws]


def _state(model: ConicModel, scale: Array) -> Variant:
    """The problem in units of a user's input, and of the curve's output there.

    In them the curve is y = r / (1 - b + b r), where b is the share of the ceiling at that input. As the
    cone (r - (1 - b) y) (1 - b y) >= b (1 - b) y**2, it keeps its digits far below the knee too.
    """
    import cvxpy as cp

    watts, joules = scale
    y, numbers = cp.Variable(len(watts)), cp.Parameter((4, len(watts)))
    b, root, harvest, stored = (numbers[row] for row in range(4))
    u, v = model.received_power / watts - cp.multiply(1 - b, y), 1 - cp.multiply(b, y)
    curve = cp.SOC(u + v, cp.vstack([2 * cp.multiply(root, y), u - v]))
    energy = model.spent_energy / joules <= cp.multiply(harvest, y) + stored
    return cp.Problem(model.objective, [*model.without("energy"), curve, energy]), numbers


def _by_clarabel(models: Models[Variant], call: Call, draws: Array, best: Found | None = None) -> Found:
    """Take only the beams from Clarabel, and radiate evenly where it gives none.

    The first try takes its scale from the most that each user could receive, and the next from `best`.
    """
    Q = np.tile(np.eye(call.channels.antennas, dtype=complex), (len(draws), 1, 1))
    for row, draw in enumerate(draws):
        (system, channels), (ceiling, knee) = call[draw], _curve(call, draw)
        T, stored = field(system, "block_time"), field(system, "stored_energy")
        p = field(system, "max_power") * channels.downlink_gain
        if best:
            p = np.maximum(_inputs(channels, best["covariance"][row]), p / 100)
        chord = ceiling / (p + knee)  # the efficiency that gives the model the right scale
        scale = np.array([p, T * chord * p + stored])
        model, (problem, numbers), built_for = models.load(replace(system, efficiency=chord), channels, scale)
        watts, joules = built_for
        b = watts / (watts + knee)
        numbers.value = np.array([b, np.sqrt(b * (1 - b)), T * ceiling * b / joules, stored / joules])
        if plan := clarabel_answer(model, problem):
            Q[row] = plan["covariance"]
    return _prove(call, draws, Q)


def _by_surrogate(step: float, call: Call, draws: Array, best: Found) -> Found:
    """A step of the Frank-Wolfe method: move the beams towards those that are best for their tangents."""
    Q = best["covariance"]
    return _prove(call, draws, Q + step * (_surrogate(call, draws, Q).covariance - Q))


def _prove(call: Call, draws: Array, Q: Array) -> Found:
    """These beams at full power, the best use of the energy that they bring, and their tangents' bound."""
    (system, channels), (ceiling, knee) = call[draws], _curve(call, draws)
    powers, beams = np.linalg.eigh(Q)
    powers = powers.clip(min=1e-100)  # none is negative, and their sum is not 0
    powers *= field(system, "max_power") / powers.sum(axis=1, keepdims=True)
    Q = (beams * powers[:, None]) @ beams.conj().mT
    p = _inputs(channels, Q)
    supply = field(system, "stored_energy") + field(system, "block_time") * ceiling * p / (p + knee)
    unplugged = replace(system, max_power=0, stored_energy=wpmec.per_draw(supply))
    best = solve_quietly(unplugged, channels, call.tol / 100)
    plan = {name: getattr(best, name) for name in (*PARTS, "objective")}
    return plan | {"covariance": Q, "bound": _surrogate(call, draws, Q).upper_bound}


def _surrogate(call: Call, draws: Array, Q: Array) -> wpmec.Solution:
    """(P1) with each curve's tangent at the input from Q: its slope, and its height as stored energy."""
    (system, channels), (ceiling, knee) = call[draws], _curve(call, draws)
    p = _inputs(channels, Q)
    slope = ceiling / knee * (knee / (p + knee)) ** 2
    stored = field(system, "stored_energy") + field(system, "block_time") * ceiling * (p / (p + knee)) ** 2
    tangents = replace(system, efficiency=wpmec.per_draw(slope), stored_energy=wpmec.per_draw(stored))
    return solve_quietly(tangents, channels, call.tol / 100)


def _inputs(channels: Channels, Q: Array) -> Array:
    return np.vecdot(channels.downlink, channels.downlink @ Q.mT).real.clip(min=0)
