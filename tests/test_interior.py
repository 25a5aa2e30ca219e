import numpy as np
import pytest
from reference import assert_feasible, assert_proved

from wpmec import ConvergenceWarning, System, interior, newton, rayleigh, solve
from wpmec.problem import scale


@pytest.mark.parametrize(
    ("users", "antennas", "watts"), [(300, 4, 1), (300, 2, 30), (110, 12, 1), (5, 256, 0.1)]
)
def test_large_systems_are_proved(users, antennas, watts):
    system, channels = System(max_power=watts), rayleigh(users, antennas, seed=0)
    assert_proved(system, channels, solve(system, channels))


@pytest.mark.parametrize("watts", [0.01, 10, 30])
def test_a_tight_tolerance_is_reached_where_two_beams_are_common(watts):
    assert solve(System(max_power=watts), rayleigh(10, 4, draws=200, seed=0), tol=1e-9).converged.all()


def test_the_low_rank_solver_gives_the_dense_direction(monkeypatch):
    problem, _ = scale(System(), rayleigh(60, 2, draws=3, seed=0), "joint")
    point = interior.step(problem, interior.start(problem), 0)
    assert newton.is_crowded(60, 2)
    low_rank = newton.NewtonSystem(problem, point).direction(0 * point.slacks)
    monkeypatch.setattr(newton, "is_crowded", lambda *_: False)
    for a, b in zip(low_rank, newton.NewtonSystem(problem, point).direction(0 * point.slacks), strict=True):
        assert abs(a - b).max() <= 1e-9 * abs(b).max()


def test_a_draw_that_breaks_down_spoils_no_other(monkeypatch):
    channels, real_step = rayleigh(4, 3, draws=5, seed=0), interior.step
    clean = solve(System(), channels)

    def breaking_step(problem, point, least_gap):
        new = real_step(problem, point, least_gap)
        if len(new.X) == 5:
            new.X[0] = np.nan
        return new

    monkeypatch.setattr(interior, "step", breaking_step)
    with pytest.warns(ConvergenceWarning, match="1 of 5"):
        solution = solve(System(), channels)
    assert solution.converged.tolist() == [False, True, True, True, True]
    assert np.allclose(solution.objective[1:], clean.objective[1:], rtol=1e-9) and solution.objective[0] > 0


def test_the_step_limit_leaves_a_feasible_point(monkeypatch):
    monkeypatch.setattr(interior, "MAX_STEPS", 2)
    channels = rayleigh(4, 3, seed=0)
    with pytest.warns(ConvergenceWarning):
        solution = solve(System(), channels)
    assert solution.iterations == 2 and 1e-6 < solution.gap < 1
    assert_feasible(System(), channels, solution)
