"""`evaluate`: judge an allocation of the caller's own, and cut it back until it is feasible."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .certificate import TOP_RATE, fit_energy, fit_shared_budgets
from .channels import Channels, check_pair
from .checks import Array, Range, checked, common_draws
from .energy import (
    LN2,
    checked_covariance,
    cpu_cap,
    cpu_cost,
    quadratic_forms,
    radio_cap,
    time_for_transfer,
    transmit_power,
)
from .solution import summary
from .stacks import hermitian_part, is_positive_definite, semidefinite_part, trace
from .system import Parameters, System, as_arrays, user_weights

ROUND_OFF = 1e-9  # the relative excess that still counts as feasible
SIZE = Range(-1e100, 1e100, "finite (not NaN), and below 1e100 in size")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluation:
    """A caller's allocation, cut back until it is feasible, and what was wrong with it.

    If any argument of `evaluate` has a draws axis, every array here has it too, in front.
    """

    covariance: Array  #: :math:`Q` in W, of shape (N, N)
    offload_time: Array  #: :math:`t_i` in s, of shape (K,)
    offload_bits: Array  #: :math:`\ell_i`, of shape (K,)
    local_bits: Array  #: :math:`q_i`, of shape (K,)
    objective: Any  #: The weighted bits of these four arrays
    feasible: Any  #: Whether the allocation as given met every constraint, to 1e-9
    #: For the allocation as given, the worst excess over each constraint, as a share of its budget:
    #: ``"energy"`` (of the most that the user could have), ``"time"``, ``"power"``, ``"capacity"``,
    #: ``"cpu"``, ``"transmit_power"``, ``"covariance"`` (not Hermitian, or indefinite) and ``"sign"`` (of
    #: the block, or of the largest count of bits)
    violations: dict[str, Any]

    def __repr__(self) -> str:
        draws = np.size(self.objective)
        rows = {"feasible as given": f"{np.sum(self.feasible)} of {draws}"}
        for name, excess in self.violations.items():
            if broken := np.sum(excess > ROUND_OFF):
                rows[f"{name} violated in"] = f"{broken} of {draws}"
        return summary("Evaluation", self, rows)


class _Plan(NamedTuple):
    """An allocation in SI units, with draws first."""

    Q: Array
    t: Array
    ell: Array
    q: Array


def _supply(p: Parameters, channels: Channels, Q: Array, t: Array) -> Array:
    """The joules that each user has."""
    received = np.maximum(quadratic_forms(channels.downlink, Q), 0)
    return time_for_transfer(p, t) * p.efficiency * received + p.stored_energy


def _share(excess: Array, budget: Any) -> Array:
    """Each draw's worst positive excess over its budget. Any excess over a budget of 0 is infinite."""
    return np.where(excess > 0, excess / budget, 0).max(-1)


def _violations(p: Parameters, channels: Channels, given: _Plan) -> dict[str, Array]:
    t, ell, q = (np.maximum(part, 0) for part in given[1:])
    Q = hermitian_part(given.Q)

    # Only a matrix that fails the quick test needs its eigenvalues.
    round_off = 1e-14 * abs(trace(Q))[:, None, None] * np.eye(channels.antennas)
    doubtful, least_eigenvalue = ~is_positive_definite(Q + round_off), np.zeros(len(Q))
    least_eigenvalue[doubtful] = np.linalg.eigvalsh(Q[doubtful])[:, 0]
    defect = np.maximum(abs(given.Q - Q).max((1, 2)), -least_eigenvalue)

    sent = transmit_power(p, channels.uplink_gain, ell / t)
    spent = cpu_cost(p) * q**3 + np.where((t == 0) & (ell > 0), np.inf, t * (sent + p.circuit_power))
    most_energy = p.block_time * p.efficiency * p.max_power * channels.downlink_gain + p.stored_energy
    bits = np.hstack([given.ell, given.q])
    return {
        "energy": _share(spent - _supply(p, channels, Q, t), most_energy),
        "time": _share(t.sum(-1, keepdims=True) - p.block_time, p.block_time),
        "power": _share(trace(Q)[:, None] - p.max_power, p.max_power),
        "capacity": _share(ell.sum(-1, keepdims=True) - p.server_capacity, p.server_capacity),
        "cpu": _share(q - cpu_cap(p), cpu_cap(p)),
        "transmit_power": _share(sent - p.max_transmit_power, p.max_transmit_power),
        "covariance": _share(defect[:, None], p.max_power),
        "sign": np.maximum(_share(-given.t, p.block_time), _share(-bits, abs(bits).max(-1, keepdims=True))),
    }


def _cut_back(p: Parameters, channels: Channels, given: _Plan) -> _Plan:
    """A feasible allocation with no more time or bits for any user. Slots shrink, and rates are held."""
    Q = semidefinite_part(given.Q)
    power = trace(Q)[:, None]
    Q *= np.where(power > p.max_power, p.max_power / power, 1)[..., None]
    t, ell = np.maximum(given.t, 0), np.maximum(given.ell, 0)
    q = np.clip(given.q, 0, cpu_cap(p))

    top_rate = np.minimum(radio_cap(p, channels.uplink_gain), TOP_RATE) * p.bandwidth / LN2
    rate = np.where(t > 0, np.minimum(ell / t, top_rate), 0)
    t = fit_shared_budgets(t.T, rate.T, np.ravel(p.block_time), np.ravel(p.server_capacity)).T

    # The CPU is paid first, or a vanishing slot at an absurd rate would take all its energy.
    supply = _supply(p, channels, Q, t)
    q = np.minimum(q, np.cbrt(supply / cpu_cost(p)))
    left = np.maximum(supply - cpu_cost(p) * q**3, 0)
    t = fit_energy(t, transmit_power(p, channels.uplink_gain, rate) + p.circuit_power, left)
    return _Plan(Q, t, np.minimum(rate * t, ell), q)


@np.errstate(all="ignore")
def evaluate(
    system: System,
    channels: Channels,
    *,
    covariance: ArrayLike,
    offload_time: ArrayLike,
    offload_bits: ArrayLike,
    local_bits: ArrayLike,
) -> Evaluation:
    """Score an allocation from a heuristic, a network or another solver, for one draw or many.

    No time or bits are ever added, so the score is the allocation's own. A feasible allocation comes back
    unchanged, but for negative round-off, which becomes 0. Any other is cut back, in this order:

    1. Q becomes the nearest semidefinite matrix, scaled down to the power budget if need be. Negative times
       and bits become 0, local bits stop at the CPU's cap, and offloaded bits at what the slot carries at
       `max_transmit_power`.
    2. All slots shrink by one factor, at the same rates, until the block and the server hold them.
    3. Each user's energy pays its CPU first, and its slot shrinks to what the rest pays for.

    Parameters
    ----------
    covariance
        :math:`Q` in W while the beams are on: (N, N) or (draws, N, N).
    offload_time, offload_bits, local_bits
        :math:`t_i` in s, :math:`\\ell_i` and :math:`q_i`: one number, (K,) or (draws, K).

    Examples
    --------
    >>> system, channels = System(max_power=0, stored_energy=1e-8), Channels([[1e-3]])
    >>> score = evaluate(system, channels, covariance=[[0]], offload_time=0, offload_bits=0, local_bits=2000)
    >>> print(score.feasible, score.violations["energy"].round(6), score.objective.round(6))
    False 7.0 1000.0
    """
    given_draws = check_pair(system, channels)
    K, N = channels.users, channels.antennas
    Q = checked_covariance(covariance, N)
    checked("covariance", Q.view(float), SIZE)
    if Q.ndim > 3:
        raise ValueError(f"covariance must have shape ({N}, {N}) or (draws, {N}, {N}), got {Q.shape}")
    vectors = {"offload_time": offload_time, "offload_bits": offload_bits, "local_bits": local_bits}
    arrays = {name: checked(name, value, SIZE) for name, value in vectors.items()}
    for name, array in arrays.items():
        if array.ndim > 2 or array.shape[-1:] not in ((), (K,)):
            raise ValueError(
                f"{name} must be one number, or of shape ({K},) or (draws, {K}); got {array.shape}"
            )
    draws = common_draws(
        **{"the system with its channels": given_draws},
        covariance=len(Q) if Q.ndim == 3 else None,
        **{name: len(array) for name, array in arrays.items() if array.ndim == 2},
    )
    if draws == 0:
        raise ValueError("the allocation must have at least one draw")

    p, size = as_arrays(system), draws or 1
    given = _Plan(np.broadcast_to(Q, (size, N, N)), *(np.broadcast_to(a, (size, K)) for a in arrays.values()))
    violations = _violations(p, channels, given)
    feasible = np.max(list(violations.values()), axis=0) <= ROUND_OFF
    kept = _Plan(given.Q.copy(), *(np.maximum(part, 0) for part in given[1:]))
    if not feasible.all():
        for part, cut in zip(kept, _cut_back(p, channels, given), strict=True):
            part[~feasible] = cut[~feasible]

    index = slice(None) if draws else 0
    return Evaluation(
        covariance=kept.Q[index],
        offload_time=kept.t[index],
        offload_bits=kept.ell[index],
        local_bits=kept.q[index],
        objective=(user_weights(p, K) * (kept.ell + kept.q)).sum(-1)[index],
        feasible=feasible[index],
        violations={name: excess[index] for name, excess in violations.items()},
    )
