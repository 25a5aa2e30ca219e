import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from reference import assert_proved

from wpmec import (
    SCHEMES,
    Channels,
    System,
    conic_model,
    dbm_to_watts,
    dual_function,
    evaluate,
    lemma1,
    local_energy,
    offload_energy,
    per_draw,
    rayleigh,
    recover,
    solve,
    sweep,
)

BASE = System(max_power=2, weights=1, stored_energy=1e-7, efficiency=0.5, max_transmit_power=5e-5)
NUMERIC = [field.name for field in fields(System) if field.name != "duplex"]
CHANNELS = rayleigh(3, 2, draws=3, seed=0)  # as many draws as users, so that a swap of the axes would run
FACTORS = np.random.default_rng(0).uniform(1, 2, (len(NUMERIC), 3, 3))
VALUES = {
    name: getattr(BASE, name) * (factors if place >= NUMERIC.index("efficiency") else factors[0])
    for place, (name, factors) in enumerate(zip(NUMERIC, FACTORS, strict=True))
}


@pytest.mark.parametrize("method", ["interior-point", "ellipsoid", "cvxpy"])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("duplex", ["frequency", "time"])
def test_every_field_may_differ_by_draw(duplex, scheme, method):
    system = System(duplex=duplex, **{name: per_draw(values) for name, values in VALUES.items()})
    solution = solve(system, CHANNELS, scheme, method)
    for draw in range(3):
        plain = System(duplex=duplex, **{name: values[draw] for name, values in VALUES.items()})
        assert system[draw] == plain
        assert_proved(plain, CHANNELS[draw], solution[draw], scheme)


@pytest.mark.parametrize("name", NUMERIC)
def test_a_vector_is_one_number_a_draw_and_one_draw_of_channels_serves_all(name):
    values = getattr(BASE, name) * np.array([1, 1.5, 2])
    solution = solve(replace(BASE, **{name: per_draw(values)}), CHANNELS[0])
    for draw, value in enumerate(values):
        assert_proved(replace(BASE, **{name: value}), CHANNELS[0], solution[draw])


def test_draws_stay_in_step_across_chunks_in_the_low_rank_solve_and_in_a_sweep():
    watts, channels = np.geomspace(1e-4, 1e-2, 300), rayleigh(100, 1, seed=0)
    system = System(max_power=per_draw(watts))
    expected = np.cbrt(0.08 * watts[:, None] * channels.downlink_gain / 1e-17).mean(-1)
    assert np.allclose(solve(system, channels, "local").objective, expected, rtol=1e-6)
    assert sweep({0: (system, channels)}, "local").mean["local"] == pytest.approx(expected.mean())


def test_the_mark_is_kept():
    system = replace(System(capacitance=per_draw([1e-28, 2e-28, 4e-28])), max_power=1)
    assert system.draws == 3 and system[1:].draws == 2 and system[0].draws is None
    assert pickle.loads(pickle.dumps(system)) == system != replace(system, capacitance=[1e-28, 2e-28, 4e-28])
    assert np.allclose(local_energy(system, 1e4).ravel(), np.asarray(system.capacitance) * 1e23)


def test_marked_values_never_pass_for_one_for_each_user():
    values, column = per_draw([1, 2, 3]), np.array([[1], [2], [3]])
    assert System(circuit_power=dbm_to_watts(values))[2].circuit_power == pytest.approx(10**0.3 / 1000)
    drawn = rayleigh(3, 2, seed=0, gain=per_draw([5e-6, 10e-6, 15e-6]))
    assert np.allclose(drawn.uplink_gain / CHANNELS.uplink_gain, column)
    heard = Channels(CHANNELS.downlink, uplink_gain=per_draw([1e-6, 2e-6, 3e-6]))
    assert np.allclose(heard.uplink_gain / 1e-6, column)
    score = evaluate(BASE, CHANNELS, covariance=np.eye(2), offload_time=0, offload_bits=0, local_bits=values)
    assert np.array_equal(score.objective, [3, 6, 9])
    assert np.allclose(local_energy(System(), values) / 1e-17, column**3)
    assert np.allclose(offload_energy(System(), CHANNELS.uplink_gain, values, 0) / 1e-4, column)


MANY, DUALS = System(max_power=per_draw([1, 2])), solve(BASE, CHANNELS[0]).duals


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(MANY, CHANNELS), "system has 2, channels has 3"),
        (lambda: replace(MANY, weights=per_draw([1, 2, 3])), "max_power has 2, weights has 3"),
        (lambda: System(max_power=per_draw(np.ones((2, 3)))), "max_power is shared"),
        (lambda: System(max_power=per_draw([1, -1])), "max_power must be"),
        (lambda: solve(System(weights=per_draw(np.ones((3, 2)))), CHANNELS), "weights has 2 entries"),
        (lambda: per_draw(1), "shape"),
        (lambda: MANY.max_power / 4, "asarray"),
        (lambda: np.ones(2) * MANY.max_power, "asarray"),
        (lambda: lemma1(BASE, per_draw([1, 2, 3])), "energy_price must be one draw"),
        (lambda: rayleigh(2, 2, draws=3, gain=per_draw([1e-6, 1e-6])), "draws has 3, gain has 2"),
        (lambda: BASE[0], "one draw"),
        (lambda: lemma1(MANY, 1), "system must be one draw"),
        (lambda: conic_model(MANY, CHANNELS[0]), "system must be one draw"),
        (lambda: dual_function(MANY, CHANNELS[0], DUALS), "system must be one draw"),
        (lambda: recover(MANY, CHANNELS[0], DUALS), "system must be one draw"),
    ],
)
def test_a_mistake_is_refused_by_name(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
