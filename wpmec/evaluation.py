"""`evaluate`: judge an allocation of the caller's own, and cut it back until it is feasible."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import energy
from .arrays import Array, PerDraw
from .certificate import TOP_RATE, fit_energy, fit_shared_budgets
from .channels import Channels, check_pair
from .checks import Range, checked, checked_users, common_draws
from .solution import Plan
from .stacks import hermitian_part, is_positive_definite, semidefinite_part, trace
from .system import Parameters, System, as_arrays, user_weights

ROUND_OFF = 1e-9  # the relative excess that still counts as feasible
SIZE = Range(-1e100, 1e100, "finite (not NaN), and below 1e100 in size")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluation(Plan):
    """A caller's allocation, cut back until it is feasible, and what was wrong with it.

    If any argument of `evaluate` has a draws axis, every array here has it too, in front.
    """

    feasible: Array  #: Whether the allocation as given met every constraint, to 1e-9
    #: For the allocation as given, the worst excess over each constraint, as a share of its budget:
    #: ``"energy"`` (of the most that the user could have), ``"time"``, ``"power"``, ``"capacity"``,
    #: ``"cpu"``, ``"transmit_power"``, ``"covariance"`` (not Hermitian, or indefinite) and ``"sign"`` (of
    #: the block, or of the largest count of bits)
    violations: dict[str, Array]
    _system: System = None  # type: ignore[assignment]  # pickles of version 1.1.0 have neither
    _channels: Channels = None  # type: ignore[assignment]

    def to_dict(self) -> dict[str, Array]:
        """The fields as plain arrays with draws first. The violations are ``energy_violation`` and so on."""
        names = "covariance", "offload_time", "offload_bits", "local_bits", "objective", "feasible"
        arrays = {name: getattr(self, name) for name in names}
        arrays |= {f"{name}_violation": excess for name, excess in self.violations.items()}
        return {name: np.array(array) for name, array in arrays.items()}

    def __repr__(self) -> str:
        draws = np.size(self.objective)
        rows = {"feasible as given": f"{np.sum(self.feasible)} of {draws}"}
        for name, excess in self.violations.items():
            if broken := np.sum(excess > ROUND_OFF):
                rows[f"{name} violated in"] = f"{broken} of {draws}, by up to {np.max(excess):.2g}"
        return self._summary("Evaluation", rows)


class _Parts(NamedTuple):
    """An allocation in SI units, with draws first."""

    Q: Array
    t: Array
    ell: Array
    q: Array


def _supply(p: Parameters, channels: Channels, Q: Array, t: Array) -> Array:
    """The joules that each user has."""
    received = np.maximum(energy.quadratic_forms(channels.downlink, Q), 0)
    return energy.time_for_transfer(p, t) * p.efficiency * received + p.stored_energy


def _share(excess: Array, budget: float | Array) -> Array:
    """Each draw's worst positive excess over its budget. Any excess over a budget of 0 is infinite."""
    return np.where(excess > 0, excess / budget, 0).max(-1)


def _violations(p: Parameters, channels: Channels, given: _Parts) -> dict[str, Array]:
    t, ell, q = (np.maximum(part, 0) for part in given[1:])
    Q = hermitian_part(given.Q)

    # Only a matrix that fails the quick test needs its eigenvalues.
    round_off = 1e-14 * abs(trace(Q))[:, None, None] * np.eye(channels.antennas)
    doubtful, least_eigenvalue = ~is_positive_definite(Q + round_off), np.zeros(len(Q))
    least_eigenvalue[doubtful] = np.linalg.eigvalsh(Q[doubtful])[:, 0]
    defect = np.maximum(abs(given.Q - Q).max((1, 2)), -least_eigenvalue)

    sent = energy.transmit_power(p, channels.uplink_gain, ell / t)
    spent = energy.cpu_cost(p) * q**3 + np.where((t == 0) & (ell > 0), np.inf, t * (sent + p.circuit_power))
    most_energy = p.block_time * p.efficiency * p.max_power * channels.downlink_gain + p.stored_energy
    bits = np.hstack([given.ell, given.q])
    return {
        "energy": _share(spent - _supply(p, channels, Q, t), most_energy),
        "time": _share(t.sum(-1, keepdims=True) - p.block_time, p.block_time),
        "power": _share(trace(Q)[:, None] - p.max_power, p.max_power),
        "capacity": _share(ell.sum(-1, keepdims=True) - p.server_capacity, p.server_capacity),
        "cpu": _share(q - energy.cpu_cap(p), energy.cpu_cap(p)),
        "transmit_power": _share(sent - p.max_transmit_power, p.max_transmit_power),
        "covariance": _share(defect[:, None], p.max_power),
        "sign": np.maximum(_share(-given.t, p.block_time), _share(-bits, abs(bits).max(-1, keepdims=True))),
    }


def _cut_back(p: Parameters, channels: Channels, given: _Parts) -> _Parts:
    """A feasible allocation with no more time or bits for any user. Slots shrink, and rates are held."""
    Q = semidefinite_part(given.Q)
    power = trace(Q)[:, None]
    Q *= np.where(power > p.max_power, p.max_power / power, 1)[..., None]
    t, ell = np.maximum(given.t, 0), np.maximum(given.ell, 0)
    q = np.clip(given.q, 0, energy.cpu_cap(p))

    top_rate = np.minimum(energy.radio_cap(p, channels.uplink_gain), TOP_RATE) * p.bandwidth / energy.LN2
    rate = np.where(t > 0, np.minimum(ell / t, top_rate), 0)
    t = fit_shared_budgets(t.T, rate.T, np.ravel(p.block_time), np.ravel(p.server_capacity)).T

    # The CPU is paid first, or a vanishing slot at an absurd rate would take all its energy.
    power, kappa = energy.transmit_power(p, channels.uplink_gain, rate) + p.circuit_power, energy.cpu_cost(p)
    t = fit_energy(t, power, np.maximum(_supply(p, channels, Q, t) - kappa * q**3, 0))

    # A CPU that asks for too much has no slot by now. On one band, shorter slots have raised its supply.
    q = np.minimum(q, np.cbrt(_supply(p, channels, Q, t) / kappa))
    return _Parts(Q, t, np.minimum(rate * t, ell), q)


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
    3. Each user's energy pays its CPU first, and its slot shrinks to what the rest pays for. On one band
       that lengthens the harvest, and a CPU that was short of energy gets the gain, up to what it asked.

    Parameters
    ----------
    covariance
        :math:`Q` in W while the beams are on: (N, N) or (draws, N, N).
    offload_time, offload_bits, local_bits
        :math:`t_i` in s, :math:`\\ell_i` and :math:`q_i`: one number, (K,), (draws, K), or marked `per_draw`.

    Examples
    --------
    >>> system, channels = System(max_power=0, stored_energy=1e-8), Channels([[1e-3]])
    >>> score = evaluate(system, channels, covariance=[[0]], offload_time=0, offload_bits=0, local_bits=2000)
    >>> print(score.feasible, score.violations["energy"].round(6), score.objective.round(6))
    False 7.0 1000.0
    """
    given_draws = check_pair(system, channels)
    K, N = channels.users, channels.antennas
    Q = energy.checked_covariance(covariance, N)
    checked("covariance", Q.view(float), SIZE)
    if Q.ndim > 3:
        raise ValueError(f"covariance must have shape ({N}, {N}) or (draws, {N}, {N}), got {Q.shape}")
    vectors = {"offload_time": offload_time, "offload_bits": offload_bits, "local_bits": local_bits}
    arrays = {name: checked_users(name, value, SIZE) for name, value in vectors.items()}
    for name, array in arrays.items():
        widths = (1, K) if isinstance(vectors[name], PerDraw) else (K,)
        if array.ndim > 2 or (array.ndim and array.shape[-1] not in widths):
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
    given = _Parts(
        np.broadcast_to(Q, (size, N, N)), *(np.broadcast_to(a, (size, K)) for a in arrays.values())
    )
    violations = _violations(p, channels, given)
    feasible = np.max(list(violations.values()), axis=0) <= ROUND_OFF
    kept = _Parts(given.Q.copy(), *(np.maximum(part, 0) for part in given[1:]))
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
        _system=system,
        _channels=channels,
    )
