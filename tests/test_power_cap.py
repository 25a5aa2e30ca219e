"""`max_transmit_power`, against closed forms and the independent reference."""

import cvxpy as cp
import numpy as np
import pytest
from reference import assert_feasible, assert_proved

from wpmec import Channels, System, conic_model, dual_function, evaluate, lemma2, rayleigh, recover, solve

METHODS = ["interior-point", "ellipsoid", "cvxpy"]
ALONE, CHANNELS = Channels.from_gains([1e-5], [2e-5]), rayleigh(4, 3, seed=0)
CAPS = [np.inf, 0, 2e-5, 1e-4]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("watts", "slot"), [(1, 8e-7 / 1.5e-4), (100, 0.1)])
def test_one_user_sends_at_one_bit_a_hertz_while_energy_and_time_last(method, watts, slot):
    system = System(max_power=watts, max_transmit_power=5e-5, server_capacity=np.inf)
    solution = solve(system, ALONE, "offload", method)
    assert solution.converged and solution.objective == pytest.approx(2e6 * slot, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("duplex", ["frequency", "time"])
@pytest.mark.parametrize("watts", [0.3, 3, 300])
def test_every_method_proves_a_capped_system(method, duplex, watts):
    system = System(max_power=watts, max_transmit_power=CAPS, duplex=duplex, server_capacity=1e6)
    assert_proved(system, CHANNELS, solve(system, CHANNELS, method=method))


def test_lemma_2_clips_its_rate_and_earns_what_that_rate_does():
    choice = lemma2(System(weights=1, max_transmit_power=5e-5), 2e-5, [0, 1e9, 4e10])
    free = lemma2(System(weights=1), 2e-5, 4e10)
    assert np.allclose(choice.rate, [2e6, 2e6, *free.rate])
    assert np.allclose(choice.switch, [-2e6, 1e9 * 1.5e-4 - 2e6, *free.switch])


def test_the_dual_function_the_recovery_and_a_loaded_model_know_the_cap():
    system = System(max_power=3, max_transmit_power=CAPS)
    best = solve(system, CHANNELS, tol=1e-9)
    assert best.objective < 0.99 * solve(System(max_power=3), CHANNELS).objective
    model = conic_model(System(), CHANNELS, reusable=True)
    model.load(system, CHANNELS)
    values = [
        dual_function(system, CHANNELS, best.duals)[0],
        recover(system, CHANNELS, best.duals).objective,
        cp.Problem(model.objective, model.constraints).solve(solver="CLARABEL") * model.objective_unit,
    ]
    assert np.allclose(values, best.objective, rtol=1e-6)


def test_evaluate_keeps_the_slot_and_cuts_the_bits():
    system = System(max_power=100, max_transmit_power=5e-5)
    score = evaluate(system, ALONE, covariance=[[100]], offload_time=0.01, offload_bits=4e4, local_bits=0)
    assert_feasible(system, ALONE, score)
    assert np.allclose([score.violations["transmit_power"], score.objective], [2, 2e4])


@pytest.mark.parametrize("watts", [0.3, 3, 30])
def test_a_tight_tolerance_is_reached_with_every_radio_at_its_cap(watts):
    system = System(max_power=watts, max_transmit_power=1e-5)
    assert solve(system, rayleigh(4, 3, draws=100, seed=0), tol=1e-9).converged.all()
