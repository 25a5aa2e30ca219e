import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from reference import assert_feasible

from wpmec import (
    SCHEMES,
    Channels,
    ConvergenceWarning,
    System,
    conic_model,
    harvested_energy,
    rayleigh,
    solve,
)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("antennas", [1, 5])
def test_the_model_is_p1_in_si_units(scheme, antennas):
    system, channels = System(max_power=1), rayleigh(3, antennas, seed=0)
    model, best = conic_model(system, channels, scheme), solve(system, channels, scheme, tol=1e-9)
    value = cp.Problem(model.objective, model.constraints).solve(solver="CLARABEL")
    assert value * model.objective_unit == pytest.approx(best.objective, rel=1e-5)
    assert np.allclose(model.local_bits.value, best.local_bits, rtol=1e-2)
    assert np.allclose(model.offload_bits.value, best.offload_bits, rtol=1e-2, atol=5)
    assert np.allclose(model.offload_time.value, best.offload_time, rtol=1e-2, atol=1e-5)
    assert np.allclose(
        harvested_energy(system, channels, model.covariance.value), best.harvested_energy, 1e-2, 0
    )


def test_a_variant_may_steer_outside_the_span_of_the_channels():
    """With a limit on each antenna, the best beam has equal amplitudes and not the channel's."""
    model = conic_model(System(max_power=0.1), Channels([[3e-3, 1e-3j]], [[0, 0]]))
    cp.Problem(model.objective, [*model.constraints, cp.real(cp.diag(model.covariance)) <= 0.05]).solve(
        solver="CLARABEL"
    )
    assert model.local_bits.value[0] == pytest.approx(np.cbrt(0.08 * 0.05 * 4e-3**2 / 1e-17), rel=1e-5)


@pytest.mark.parametrize("error", [cp.SolverError, type("PanicException", (BaseException,), {})])
def test_a_crashed_solver_gives_a_flagged_feasible_point(monkeypatch, error):
    def crash(*_, **__):
        raise error

    monkeypatch.setattr(cp.Problem, "solve", crash)
    channels = rayleigh(3, 2, seed=0)
    with pytest.warns(ConvergenceWarning):
        solution = solve(System(), channels, method="cvxpy")
    assert not solution.converged
    assert_feasible(System(), channels, solution)


def test_the_model_is_compiled_once_for_many_draws(monkeypatch):
    programs, real_solve = [], cp.Problem.solve
    monkeypatch.setattr(
        cp.Problem, "solve", lambda self, **kw: programs.append(self) or real_solve(self, **kw)
    )
    solve(System(), rayleigh(3, 2, draws=4, seed=0), method="cvxpy")
    assert len(programs) == 4 and len(set(map(id, programs))) == 1 and programs[0].is_dpp()


@pytest.mark.parametrize(
    ("channels", "message"), [(rayleigh(2, 2, draws=2), "one draw"), (rayleigh(2, 33), "limit")]
)
def test_mistakes_are_refused_by_name(channels, message):
    with pytest.raises(ValueError, match=message):
        conic_model(System(), channels)


def test_a_high_snr_is_solved_as_accurately():
    system, channels = System(noise_power=1e-14, server_capacity=np.inf), rayleigh(10, 4, draws=5, seed=0)
    assert solve(system, channels, method="cvxpy").converged.all()


def test_many_users_need_little_memory():
    tracemalloc.start()
    solution = solve(System(max_power=1), rayleigh(300, 2, seed=0), method="cvxpy", tol=1e-4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.converged and peak < 100e6
