from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import searched_bound

from wpmec import Channels, Duals, System, dual_function, lemma1, lemma2, rayleigh, solve

SYSTEM = System(max_power=3, weights=[1, 0.5, 2], efficiency=[0.8, 0.5, 0.9], snr_gap=2)
CHANNELS = rayleigh(3, 2, seed=0)
OPTIMUM = solve(SYSTEM, CHANNELS).objective


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@st.composite
def feasible_prices(draw):
    lam = np.array([draw(decades(7, 11)) for _ in range(3)])
    rho = (SYSTEM.efficiency * lam) @ CHANNELS.downlink_gain * draw(st.floats(1, 2))
    return Duals(energy=lam, time=draw(st.floats(0, 3e6)), power=rho, capacity=draw(st.floats(0, 2.5)))


@given(decades(6, 12), st.floats(0.1, 3), st.floats(300, 3000))
def test_lemma1_by_search(price, weight, cycles):
    bits = np.linspace(0, 0.1 * 1e8 / cycles, 100_001)
    searched = bits[np.argmax(weight * bits - price * 1e-28 * (cycles * bits) ** 3 / 0.1**2)]
    assert abs(lemma1(System(weights=weight, cycles_per_bit=cycles), price) - searched) <= bits[1]


def test_lemma1_at_extreme_prices():
    assert lemma1(System(), [0, np.inf]).tolist() == [1e4, 0]
    assert lemma1(System(max_frequency=np.inf), 0) == np.inf


@given(decades(8.5, 10.7), st.floats(0, 2e6), st.floats(0, 1.1))
def test_lemma2_by_search(lam, mu, theta):
    def profit(t, bits):
        return (1 - theta) * bits - lam * t * (5e-5 * (2 ** (bits / t / 2e6) - 1) + 1e-4) - mu * t

    searched = max(profit(np.linspace(0.01, 0.1, 10)[:, None], np.linspace(0, 2e6, 20_001)).max(), 0)
    choice = lemma2(System(weights=1), 2e-5, lam, mu, theta)
    claimed = profit(choice.time[0], choice.bits[0]) if choice.time[0] else 0
    assert searched - 1e-6 <= claimed <= searched + 0.1
    assert 0.1 * max(-choice.switch[0], 0) == pytest.approx(claimed, abs=1e-6)


def test_lemma2_as_printed():
    lam, mu, theta, gain, B, noise = 4e9, 1e5, 0.3, 2e-5, 2e6, 1e-9
    rate = B * np.log2((1 - theta) * B * gain / (lam * noise * np.log(2)))
    beta, slope = noise * (2 ** (rate / B) - 1), noise * np.log(2) / B * 2 ** (rate / B)
    choice = lemma2(System(weights=1), gain, lam, mu, theta)
    assert np.allclose(
        [choice.rate, choice.switch], [[rate], [lam / gain * (beta - rate * slope) + mu + lam * 1e-4]]
    )


def test_lemma2_at_extreme_prices():
    choice = lemma2(System(weights=[2, 1, 2, 2]), [1e-5, 1e-5, 1e-5, 0], [0, 0, np.inf, 0], capacity_price=1)
    assert choice.bits.tolist() == [np.inf, 0, 0, 0] and choice.time.tolist() == [0.1, 0, 0, 0]


@given(feasible_prices())
def test_dual_function_by_search(duals):
    assert dual_function(SYSTEM, CHANNELS, duals)[0] == pytest.approx(
        searched_bound(SYSTEM, CHANNELS, duals), rel=1e-9
    )


@given(feasible_prices())
def test_weak_duality(duals):
    assert OPTIMUM <= dual_function(SYSTEM, CHANNELS, duals)[0] < np.inf


@given(feasible_prices(), feasible_prices(), decades(-4, 0))
def test_subgradient_inequality(here, there, share):
    """Short steps make the inequality nearly tight, so that a wrong slope cannot hide in the curvature."""
    start, end = (np.append(d.energy, [d.time, d.power, d.capacity]) for d in (here, there))
    y = start + share * (end - start)
    value, slope = dual_function(SYSTEM, CHANNELS, here)
    other, _ = dual_function(SYSTEM, CHANNELS, Duals(energy=y[:3], time=y[3], power=y[4], capacity=y[5]))
    assert other >= value + slope @ (y - start) - 1e-11 * value


def test_unbounded_profits():
    best = solve(SYSTEM, CHANNELS).duals
    for prices in (replace(best, power=0.999 * best.power), replace(best, energy=0)):
        assert dual_function(SYSTEM, CHANNELS, prices)[0] == np.inf


def test_mistakes_are_refused_by_name():
    duals = Duals(energy=[1, 2], time=0, power=0, capacity=0)
    with pytest.raises(ValueError, match="duals.energy has 2 entries"):
        dual_function(SYSTEM, CHANNELS, duals)
    with pytest.raises(ValueError, match="one draw"):
        dual_function(SYSTEM, rayleigh(3, 2, draws=2), duals)
    with pytest.raises(ValueError, match="energy_price"):
        lemma1(SYSTEM, [1, -1, 1])
    with pytest.raises(ValueError, match="time_price"):
        lemma2(SYSTEM, 1e-5, [1, 1, 1], time_price=-1)


def test_prices_may_be_one_number_a_row_or_a_column():
    expected = np.full(3, np.sqrt(1 / 3 / (3 * 1e10 * 1e-17)))
    assert np.allclose(lemma1(System(), np.full((3, 1), 1e10)), expected)
    assert np.allclose(lemma1(System(weights=[1 / 3] * 3), 1e10), expected)
    assert np.array_equal(lemma2(System(), [[2e-5]] * 3, 1e9).rate, lemma2(System(), 2e-5, [1e9] * 3).rate)
    assert lemma1(System(), -0.0) == 1e4


@pytest.mark.parametrize("watts", [0, 1])
def test_a_user_who_harvests_nothing_is_left_out(watts):
    system, channels = System(max_power=watts), Channels([[2e-3], [0]], [[2e-3], [2e-3]])
    solution = solve(system, channels)
    assert dual_function(system, channels, solution.duals)[0] == pytest.approx(solution.upper_bound)
