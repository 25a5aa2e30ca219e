"""`solve`: check the input, run a method on the draws chunk by chunk, and return a certified answer."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from . import conic
from .certificate import Certificate, certify
from .channels import MAX_ENTRIES, Channels, check_pair, with_draws_axis
from .dual import Duals, checked_duals
from .interior import solve_interior, working_size
from .problem import SCHEMES, Prices, Problem, blank, dimension, pick, put, scale
from .recovery import printed_menu, solve_by_ellipsoid, solve_menu, wide_menu
from .solution import Solution, in_si_units
from .system import Array, Range, System, choice, parameter

CHUNK_SIZE = 200_000  # entries in a chunk's largest working array


class ConvergenceWarning(UserWarning):
    """Some draws are feasible, but not proved optimal to the tolerance."""


class Method(NamedTuple):
    """A route from a scaled problem and a tolerance to certificates and step counts, and its limits."""

    run: Callable[[Problem, float], tuple[Certificate, Array]]
    max_users: int
    max_dimension: int  # of X: the smaller of K and N


METHODS = {
    "interior-point": Method(solve_interior, 5000, 256),
    "ellipsoid": Method(solve_by_ellipsoid, 100, conic.MAX_DIMENSION),
    "cvxpy": Method(conic.solve_conic, conic.MAX_USERS, conic.MAX_DIMENSION),
}


def check_request(system: System, channels: Channels, scheme: str, method: str, tol: float) -> float:
    """Refuse a mistaken or oversized request before any work is done. Return `tol` as a float."""
    check_pair(system, channels)
    choice("scheme", scheme, SCHEMES)
    choice("method", method, tuple(METHODS))
    _, max_users, max_dimension = METHODS[method]
    if channels.users > max_users or dimension(channels, scheme) > max_dimension:
        advice = "no method takes more" if method == "interior-point" else "use method='interior-point'"
        raise ValueError(
            f"method {method!r} has a limit of {max_users} users, and of {max_dimension} for the smaller "
            f"of users and antennas; got {channels}: {advice}"
        )
    _check_result_size(1, channels.antennas)
    return parameter("tol", tol, Range(1e-300, 0.5, "above 0 and at most 0.5"))


def _check_result_size(draws: int, antennas: int) -> None:
    if draws * antennas**2 > MAX_ENTRIES:
        raise ValueError(
            f"draws * antennas**2 = {draws * antennas**2:,} entries of covariance are past the limit of "
            f"{MAX_ENTRIES:,}; solve fewer draws in a call, or use sweep, which keeps only the objective"
        )


def chunks(channels: Channels, method: str) -> Iterator[slice]:
    """Cut the draws into runs that bound the working memory, and the time between signs of progress."""
    per_draw = max(working_size(channels.users, dimension(channels, "joint")), channels.antennas**2 // 10)
    size = min(max(CHUNK_SIZE // per_draw, 1), {"ellipsoid": 5, "cvxpy": 200}.get(method, 2000))
    draws = channels.draws or 1
    return (slice(start, min(start + size, draws)) for start in range(0, draws, size))


def solve_chunk(system: System, channels: Channels, scheme: str, method: str, tol: float) -> dict[str, Array]:
    """Scale, solve and unscale a batch of draws."""
    problem, units = scale(system, channels, scheme)
    found, steps = METHODS[method].run(problem, tol)
    return in_si_units(system, channels.antennas, scheme, units, found) | {"iterations": steps}


def warn_of_gaps(missed: int, total: int, worst: float, tol: float, stacklevel: int) -> None:
    """Give a call's one warning, if any draw missed the tolerance."""
    if missed:
        message = (
            f"{missed} of {total} draws are feasible but not certified to tol={tol:g}; worst gap {worst:.1e}"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel + 1)


def _solution(system: System, channels: Channels, arrays: dict[str, Array], tol: float) -> Solution:
    arrays["converged"] = arrays["gap"] <= tol
    warn_of_gaps(np.sum(~arrays["converged"]), len(arrays["gap"]), arrays["gap"].max(), tol, stacklevel=3)
    for array in arrays.values():
        array.flags.writeable = False
    if channels.draws is None:
        arrays = {name: array[0] for name, array in arrays.items()}
    duals = Duals(**{name: arrays.pop(name) for name in Prices._fields})
    return Solution(**arrays, duals=duals, _system=system, _channels=channels)


def solve(
    system: System,
    channels: Channels,
    scheme: str = "joint",
    method: str = "interior-point",
    tol: float = 1e-6,
) -> Solution:
    """Solve the paper's (P1), its (14), for each draw of the channels, and prove the answer optimal.

    Parameters
    ----------
    system, channels
        The parameters, and one draw or many.
    scheme
        ``"joint"`` is (P1). The benchmarks are ``"local"`` (no offloading), ``"offload"`` (no local
        computing) and ``"isotropic"`` (:math:`Q = pI`).
    method
        ``"interior-point"`` is the fastest, and takes up to 5,000 users with min(K, N) up to 256.
        ``"ellipsoid"`` is the paper's algorithm: up to 100 users, with min(K, N) up to 32.
        ``"cvxpy"`` states (P1) directly: up to 1,000 users, with min(K, N) up to 32.
        No method falls back on another.
    tol
        The relative gap to certify. A draw that misses it is still feasible, has ``converged`` false,
        and causes one `ConvergenceWarning` for the call.

    Examples
    --------
    >>> from wpmec import rayleigh
    >>> solution = solve(System(), rayleigh(users=10, antennas=4, draws=3, seed=0))
    >>> solution.objective.round(-1), solution.converged
    (array([27780., 29180., 27200.]), array([ True,  True,  True]))
    """
    tol = check_request(system, channels, scheme, method, tol)
    batch = with_draws_axis(channels)
    draws = len(batch.downlink)
    _check_result_size(draws, channels.antennas)
    arrays: dict[str, Array] = {}
    for run in chunks(batch, method):
        for name, part in solve_chunk(system, batch[run], scheme, method, tol).items():
            if name not in arrays:
                arrays[name] = np.empty((draws, *part.shape[1:]), part.dtype)
            arrays[name][run] = part
    return _solution(system, channels, arrays, tol)


@np.errstate(all="ignore")
def recover(system: System, channels: Channels, duals: Duals, *, printed: bool = False) -> Solution:
    """Recover an allocation of the joint scheme from one draw's prices, and certify it to 1e-6.

    By default the SDP chooses from a menu of rates and local bits around the lemmas' answers. With
    `printed` it is the paper's (24) as printed, which may be far from optimal. A `RuntimeError` says that
    the SDP was infeasible, or that its solver gave no point. The limits are the ellipsoid method's.

    >>> from wpmec import rayleigh
    >>> system, channels = System(max_power=1), rayleigh(users=3, antennas=2, seed=0)
    >>> bool(recover(system, channels, solve(system, channels, tol=1e-8).duals).converged)
    True
    """
    check_pair(system, channels, one_draw=True)
    tol = check_request(system, channels, "joint", "ellipsoid", 1e-6)
    batch, units = scale(system, with_draws_axis(channels), "joint")
    problem, unit = pick(batch, 0), units.objective[0] or 1
    lam, mu, rho, theta = checked_duals(duals, channels.users)
    energy = np.where(units.energy[:, 0] > 0, lam * units.energy[:, 0], 0)
    T = system.block_time
    given = Prices(
        energy / unit, mu * T / unit, rho * T * system.max_power / unit, theta * units.bits_per_nat / unit
    )
    recovered = solve_menu(problem, (printed_menu if printed else wide_menu)(problem, given))
    if recovered is None:
        raise RuntimeError("the recovery SDP is infeasible at these duals, or its solver gave no point")
    allocation, prices = blank(batch)
    put(allocation, 0, recovered)
    put(prices, 0, given)
    arrays = in_si_units(system, channels.antennas, "joint", units, certify(batch, allocation, prices, tol))
    return _solution(system, channels, arrays | {"iterations": np.zeros(1, int)}, tol)
