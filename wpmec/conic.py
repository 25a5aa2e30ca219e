"""(P1) stated directly in CVXPY: scaled, and compiled once for many draws."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .certificate import Certificate, certify
from .channels import Channels, check_pair, with_draws_axis
from .problem import SCHEMES, Allocation, Prices, Problem, blank, pick, put, scale
from .system import Array, System, choice

if TYPE_CHECKING:
    import cvxpy

MAX_USERS, MAX_DIMENSION = 1000, 32


@dataclass(frozen=True, kw_only=True, eq=False)
class ConicModel:
    """The CVXPY model of one draw, to build a variant on. Its answers carry no certificate."""

    objective: "cvxpy.Maximize"  #: The weighted bits of (P1), divided by `objective_unit`
    objective_unit: float  #: The weighted bits in one unit of `objective`
    constraints: list["cvxpy.Constraint"]  #: The constraints of (P1), scaled. Scale your own too
    covariance: "cvxpy.Expression"  #: :math:`Q` in W
    offload_time: "cvxpy.Expression"  #: :math:`t_i` in s
    offload_bits: "cvxpy.Expression"  #: :math:`\ell_i`
    local_bits: "cvxpy.Expression"  #: :math:`q_i`


def harvest_rows(directions: Array) -> Array:
    """Rows that turn the stacked real and imaginary parts of X into each e^H X e."""
    outer = (directions[:, :, None] * directions[:, None, :].conj()).reshape(len(directions), -1)
    return np.hstack([outer.real, outer.imag])


def beam_variable(rows: Any, n: int) -> tuple[Any, Any, list[Any]]:
    """A covariance X, what each user harvests from it, and the constraints on it."""
    import cvxpy as cp

    # Any real semidefinite Z of twice the size gives a complex semidefinite X with the same trace.
    Z = cp.Variable((2 * n, 2 * n), PSD=True)
    real, imaginary = Z[:n, :n] + Z[n:, n:], Z[n:, :n] - Z[:n, n:]
    harvest = rows @ cp.hstack([cp.vec(real, order="C"), cp.vec(imaginary, order="C")])
    return real + 1j * imaginary, harvest, [cp.trace(Z) <= 1]


def coefficients(problem: Problem) -> dict[str, Array]:
    """One draw's numbers for `formulate`. Each user's time and nats are in its own unit, `most_nats`."""
    unit, shift = problem.most_nats, np.maximum(-np.log(problem.noise), 0)
    return {
        "rows": harvest_rows(problem.directions),
        "local_worth": problem.local_worth,
        "local_cost": problem.local_cost,
        "local_cap": np.minimum(problem.local_cap, 2),
        "offload_worth": problem.offload_worth * unit,
        "noise": problem.noise * unit,
        "shift": shift,
        "shifted_noise": problem.noise * unit * np.exp(shift),
        "circuit": problem.circuit * unit,
        "time_share": unit,
        "server_share": unit / problem.capacity,
    }


def formulate(data: dict[str, Any], users: int, n: int) -> tuple[Any, list[Any], list[Any]]:
    """The objective, constraints and variables of scaled (P1). `data` holds numbers or parameters."""
    import cvxpy as cp

    X, harvest, power_budget = beam_variable(data["rows"], n)
    t, u, x, z = (cp.Variable(users, nonneg=True) for _ in range(4))
    computing = cp.multiply(data["local_cost"], x**3)
    offloading = cp.multiply(data["shifted_noise"], z) + cp.multiply(data["circuit"] - data["noise"], t)
    constraints = [
        computing + offloading <= harvest,
        data["time_share"] @ t <= 1,
        *power_budget,
        data["server_share"] @ u <= 1,
        x <= data["local_cap"],
        cp.ExpCone(u - cp.multiply(data["shift"], t), t, z),  # t exp(u / t - shift) <= z
    ]
    return cp.Maximize(data["local_worth"] @ x + data["offload_worth"] @ u), constraints, [X, t, u, x]


def run_clarabel(program: "cvxpy.Problem", accuracy: float, **settings: Any) -> bool:
    """Solve a program, and say whether that gave a point. The certificate will judge the point."""
    import cvxpy as cp

    settings |= dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=cp.CLARABEL, warm_start=False, **settings)
    except BaseException as error:  # a panic in Clarabel's Rust code is not an Exception
        if isinstance(error, cp.SolverError) or type(error).__name__ == "PanicException":
            return False
        raise
    return program.status in cp.settings.SOLUTION_PRESENT


def solve_conic(problem: Problem, tol: float) -> tuple[Certificate, Array]:
    """Solve each draw with Clarabel. A draw on which it gives no point keeps a trivial one."""
    import cvxpy as cp

    draws, users, n = problem.directions.shape
    first = coefficients(pick(problem, 0))
    data = {name: cp.Parameter(value.shape, nonneg=name != "rows") for name, value in first.items()}
    too_large = users * n**2 > 2000 or users > 100  # compiling with parameters takes quadratic memory
    objective, constraints, variables = formulate(data, users, n)
    program = cp.Problem(objective, constraints)
    (allocation, prices), steps = blank(problem), np.zeros(draws, int)
    for draw in range(draws):
        one = pick(problem, draw)
        for name, value in coefficients(one).items():
            data[name].value = value
        if run_clarabel(program, tol / 1000, accept_unknown=True, ignore_dpp=too_large):
            X, t, u, x = (variable.value for variable in variables)
            lam, mu, rho, theta = (constraint.dual_value for constraint in constraints[:4])
            put(allocation, draw, Allocation(X, t * one.most_nats, u * one.most_nats, x))
            put(prices, draw, Prices(lam, mu, rho, theta / one.capacity))
            steps[draw] = program.solver_stats.num_iters
    return certify(problem, allocation, prices, tol), steps


def conic_model(system: System, channels: Channels, scheme: str = "joint") -> ConicModel:
    """Build the scaled CVXPY model of (P1) for one draw, with its variables in SI units.

    :math:`Q` ranges over all N antennas, so that a variant may constrain it in any direction.
    The limits are 1,000 users and 32 antennas.

    >>> import cvxpy as cp
    >>> model = conic_model(System(max_power=1000), Channels([[2e-3]], [[2e-3]]))
    >>> half_speed = model.local_bits / 5000 <= 1
    >>> value = cp.Problem(model.objective, [*model.constraints, half_speed]).solve(solver="CLARABEL")
    >>> round(value * model.objective_unit)
    205000
    """
    check_pair(system, channels, one_draw=True)
    choice("scheme", scheme, SCHEMES)
    K, N = channels.users, channels.antennas
    if K > MAX_USERS or N > MAX_DIMENSION:
        raise ValueError(
            f"conic_model has a limit of {MAX_USERS} users and {MAX_DIMENSION} antennas, got {channels}; "
            "for (P1) itself, use solve with method='interior-point'"
        )
    import cvxpy as cp

    batch, units = scale(system, with_draws_axis(channels), scheme, in_span=False)
    problem = pick(batch, 0)
    objective, constraints, (X, t, u, x) = formulate(coefficients(problem), K, problem.directions.shape[-1])
    bits = units.offload_bits[:, 0] * problem.most_nats
    return ConicModel(
        objective=objective,
        objective_unit=float(units.objective[0]),
        constraints=constraints,
        covariance=system.max_power * (X[0, 0] * np.eye(N) / N if scheme == "isotropic" else X),
        offload_time=cp.multiply(system.block_time * bits / units.bits_per_nat, t),
        offload_bits=cp.multiply(bits, u),
        local_bits=cp.multiply(units.local_bits[:, 0], x),
    )
