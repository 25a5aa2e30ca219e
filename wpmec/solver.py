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
    max_chunk: int  # draws: about a second's work, so that progress shows


METHODS = {
    "interior-point": Method(solve_interior, 5000, 256, 2000),
    "ellipsoid": Method(solve_by_ellipsoid, 100, conic.MAX_DIMENSION, 5),
    "cvxpy": Method(conic.solve_conic, conic.MAX_USERS, conic.MAX_DIMENSION, 200),
}


def check_options(scheme: str, method: str, tol: float) -> float:
    """Refuse a mistaken option. Return `tol` as a float."""
    choice("scheme", scheme, SCHEMES)
    choice("method", method, tuple(METHODS))
    return parameter("tol", tol, Range(1e-300, 0.5, "above 0 and at most 0.5"))


def check_size(channels: Channels, scheme: str, method: str, covariances: int = 0) -> None:
    """Refuse a problem that is past a method's limits, or whose answer has too many `covariances`."""
    K, n = channels.users, dimension(channels, scheme)
    able = [name for name, each in METHODS.items() if each.max_users >= K and n <= each.max_dimension]
    if method not in able:
        raise ValueError(
            f"the {method} method has a limit of {METHODS[method].max_users} users, and of "
            f"{METHODS[method].max_dimension} for the smaller of users and antennas; got {channels}: "
            + (f"use solve with method={able[0]!r}" if able else "no method takes that size")
        )
    if (entries := covariances * channels.antennas**2) > MAX_ENTRIES:
        raise ValueError(
            f"draws * antennas**2 = {entries:,} entries of covariance are past the limit of "
            f"{MAX_ENTRIES:,}; solve fewer draws in a call, or use sweep, which keeps only the objective"
        )


def chunks(channels: Channels, method: str) -> Iterator[slice]:
    """Cut a batch of draws into runs that bound the working memory."""
    per_draw = max(working_size(channels.users, dimension(channels, "joint")), channels.antennas**2 // 10)
    size = min(max(CHUNK_SIZE // per_draw, 1), METHODS[method].max_chunk)
    return (slice(start, start + size) for start in range(0, len(channels.downlink), size))


def warn_of_gaps(gaps: Array, tol: float, stacklevel: int) -> None:
    """Give a call's one warning, if any draw missed the tolerance."""
    if missed := np.sum(gaps > tol):
        message = f"{missed} of {gaps.size} draws are feasible but not certified to tol={tol:g}"
        warnings.warn(f"{message}; worst gap {gaps.max():.1e}", ConvergenceWarning, stacklevel=stacklevel + 1)


def _solution(system: System, channels: Channels, arrays: dict[str, Array], tol: float) -> Solution:
    arrays["converged"] = arrays["gap"] <= tol
    warn_of_gaps(arrays["gap"], tol, stacklevel=3)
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
    channels
        One draw or many, for the users that `system` describes.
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
    check_pair(system, channels)
    tol, batch, draws = check_options(scheme, method, tol), with_draws_axis(channels), channels.draws or 1
    check_size(channels, scheme, method, covariances=draws)
    arrays: dict[str, Array] = {}
    for run in chunks(batch, method):
        problem, units = scale(system, batch[run], scheme)
        found, steps = METHODS[method].run(problem, tol)
        for name, part in (in_si_units(system, batch, scheme, units, found) | {"iterations": steps}).items():
            if name not in arrays:
                arrays[name] = np.empty((draws, *part.shape[1:]), part.dtype)
            arrays[name][run] = part
    return _solution(system, channels, arrays, tol)


def recover(system: System, channels: Channels, duals: Duals, *, printed: bool = False) -> Solution:
    """Recover an allocation of the joint scheme from one draw's prices, and certify it to 1e-6.

    By default the SDP chooses from a menu of rates and local bits around the lemmas' answers. With
    `printed` it is the paper's (24) as printed, which may be far from optimal. A `RuntimeError` says that
    the SDP was infeasible, or that its solver gave no point. The limits are the ellipsoid method's.
    The answer's duals are the given ones as the certificate repaired them, and its `iterations` is 0.

    >>> from wpmec import rayleigh
    >>> system, channels = System(max_power=1), rayleigh(users=3, antennas=2, seed=0)
    >>> bool(recover(system, channels, solve(system, channels, tol=1e-8).duals).converged)
    True
    """
    check_pair(system, channels, one_draw=True)
    check_size(channels, "joint", "ellipsoid", covariances=1)
    lam, mu, _, theta = checked_duals(system, channels.users, duals)
    batch, units = scale(system, with_draws_axis(channels), "joint")
    problem, unit, energy = pick(batch, 0), units.objective[0] or 1, units.energy[:, 0]
    with np.errstate(all="ignore"):
        lam = np.where(energy > 0, lam * energy / unit, 0)
        given = Prices(lam, mu * system.block_time / unit, 0, theta * units.bits_per_nat / unit)
        recovered = solve_menu(problem, (printed_menu if printed else wide_menu)(problem, given))
    if recovered is None:
        raise RuntimeError("the recovery SDP is infeasible at these duals, or its solver gave no point")
    allocation, prices = blank(batch)
    put(allocation, 0, recovered)
    put(prices, 0, given)
    arrays = in_si_units(system, channels, "joint", units, certify(batch, allocation, prices, 1e-6))
    return _solution(system, channels, arrays | {"iterations": np.zeros(1, int)}, 1e-6)
