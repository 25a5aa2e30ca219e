from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_feasible, searched_bound

from wpmec import System, rayleigh, solve
from wpmec.certificate import certify
from wpmec.problem import Allocation, Prices, scale
from wpmec.solution import in_si_units

SYSTEM, CHANNELS = System(max_power=3), rayleigh(4, 3, draws=1, seed=0)


def certified(allocation, prices):
    problem, units = scale(SYSTEM, CHANNELS, "joint")
    found = in_si_units(SYSTEM, CHANNELS, "joint", units, certify(problem, allocation, prices, 1e-6))
    return SimpleNamespace(**{name: array[0] for name, array in found.items()})


@given(st.integers(0, 1000))
def test_any_guess_becomes_a_feasible_point_and_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    allocation = Allocation(rng.standard_normal((1, 3, 6)).view(complex), *rng.standard_normal((3, 4, 1)))
    found = certified(allocation, Prices(rng.random((4, 1)), *rng.standard_normal((3, 1))))
    assert_feasible(SYSTEM, CHANNELS[0], found)
    assert found.upper_bound == pytest.approx(searched_bound(SYSTEM, CHANNELS[0], found), rel=1e-9)


@pytest.mark.parametrize("junk", [0, -1, np.nan, np.inf, 1e300])
def test_a_breakdown_still_gives_a_certificate(junk):
    allocation = Allocation(np.full((1, 3, 3), junk, complex), *np.full((3, 4, 1), float(junk)))
    found = certified(allocation, Prices(np.full((4, 1), float(junk)), *np.full((3, 1), float(junk))))
    assert_feasible(SYSTEM, CHANNELS[0], found)
    assert found.objective < solve(SYSTEM, CHANNELS[0]).objective < found.upper_bound < np.inf
