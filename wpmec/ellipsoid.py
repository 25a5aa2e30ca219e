"""The deep-cut ellipsoid method, for any convex problem that an oracle describes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .checks import FINITE, NON_NEGATIVE, checked, count, parameter


@dataclass(frozen=True, eq=False)
class EllipsoidState:
    """Where the ellipsoid method stands."""

    centre: Array  #: The ellipsoid is the set of ``centre + factor @ v`` with ``norm(v) <= 1``
    factor: Array  #: A square root of the ellipsoid's shape matrix
    point: Array | None  #: The best feasible point so far, or `None` if there is none yet
    value: float  #: The objective at that point
    lower_bound: float  #: A bound on the minimum, provided that the box held a minimiser
    steps: int  #: The calls to the oracle so far
    status: str  #: "running", or at the end "converged", "infeasible", "stalled" or "step limit"


def shrink(centre: Array, factor: Array, normal: Array, depth: float) -> tuple[Array, Array]:
    """The smallest ellipsoid around the points ``centre + factor @ v`` with ``normal @ v <= -depth``."""
    n = len(centre)
    along = n * (1 - depth) / (n + 1)
    across = n * math.sqrt((1 - depth**2) / (n**2 - 1)) if n > 1 else along
    axis = factor @ normal
    centre = centre - (1 + n * depth) / (n + 1) * axis
    return centre, across * factor + (along - across) * axis[:, None] * normal


def ellipsoid_method(
    oracle: Callable[[Array], tuple[bool, float, ArrayLike]],
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    rtol: float = 1e-9,
    atol: float = 0.0,
    max_steps: int = 100_000,
    callback: Callable[[EllipsoidState], object] | None = None,
) -> EllipsoidState:
    """Minimise a convex function over a convex set, given a box that holds a minimiser.

    Parameters
    ----------
    oracle
        Maps a point to ``(True, objective, subgradient)`` if it is feasible, and otherwise to
        ``(False, violation, subgradient)`` for a convex constraint that it violates.
    lower, upper
        The corners of the box. The first ellipsoid passes through them. The box is not a constraint.
    rtol, atol
        Stop when ``value - lower_bound <= atol + rtol * abs(value)``.
    max_steps
        The most calls to the oracle.
    callback
        Receives the state before each call to the oracle.

    Examples
    --------
    >>> result = ellipsoid_method(lambda x: (True, 1 + (x - 2) @ (x - 2), 2 * (x - 2)), [0, 0], [5, 9])
    >>> result.status, result.point.round(3)
    ('converged', array([2., 2.]))
    """
    low, high = checked("lower", lower, FINITE), checked("upper", upper, FINITE)
    if low.ndim != 1 or low.shape != high.shape or not low.size or np.any(low >= high):
        raise ValueError(
            f"lower and upper must be vectors of one length with lower < upper, got {low}, {high}"
        )
    rtol, atol = parameter("rtol", rtol, NON_NEGATIVE), parameter("atol", atol, NON_NEGATIVE)
    centre, factor = (low + high) / 2, np.diag(math.sqrt(low.size) * (high - low) / 2)
    point, best, bound, status = None, math.inf, -math.inf, "step limit"

    for step in range(count("max_steps", max_steps)):
        if callback:
            callback(EllipsoidState(centre, factor, point, best, bound, step, "running"))
        feasible, value, gradient = oracle(centre)
        normal = np.asarray(gradient) @ factor
        reach = math.sqrt(normal @ normal)  # how far the cut's linear function falls within the ellipsoid
        if not math.isfinite(value + reach):
            raise ValueError(f"the oracle must give finite numbers, got {value} and {gradient!r} at {centre}")
        if feasible:
            if value < best:
                point, best = centre, float(value)
            bound = max(bound, min(value - reach, best))
            if best - bound <= atol + rtol * abs(best):
                status = "converged"
                break
        excess = value - best if feasible else value
        if excess >= reach:  # the cut leaves nothing: once a feasible point is known, that is round-off
            status = "infeasible" if point is None else "stalled"
            break
        centre, factor = shrink(centre, factor, normal / reach, excess / reach)
    return EllipsoidState(centre, factor, point, best, float(bound), step + 1, status)
