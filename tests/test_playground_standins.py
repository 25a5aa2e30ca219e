"""The playground's stand-ins against SciPy's own functions."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import standins
from scipy.linalg.lapack import dpotrs
from scipy.special import lambertw

import wpmec

WITHOUT_SCIPY = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "cvxpy", "clarabel", "matplotlib", "tqdm"]))
import glue, standins
standins.install()
for request in sys.argv[1:]:
    print(glue.reply(request))
"""


def test_lambertw_is_scipys():
    z = np.concatenate([np.linspace(-0.367, 5, 2001), np.geomspace(1e-300, 1e300, 2001), [0, np.inf]])
    np.testing.assert_allclose(standins.lambertw(z), lambertw(z).real, rtol=1e-13)


def test_lambertw_holds_near_the_branch_point():
    """The package wants 1 + W there, down to 1e-9 from the point, and both lose digits in that."""
    z = (np.geomspace(1e-9, 1e-2, 500) - 1) / np.e
    np.testing.assert_allclose(1 + standins.lambertw(z), 1 + lambertw(z).real, rtol=1e-6)
    assert standins.lambertw(-1 / np.e) == pytest.approx(-1, abs=1e-7)


@pytest.mark.parametrize("shape", [(1,), (7,), (40, 3)])
def test_dpotrs_is_lapacks(shape):
    rng = np.random.default_rng(0)
    size = shape[0]
    upper = rng.standard_normal((size, size)) + 8 * np.eye(size)  # LAPACK ignores the lower triangle
    right = rng.standard_normal(shape)
    x, status = standins.dpotrs(upper, right)
    np.testing.assert_allclose(x, dpotrs(upper, right)[0], atol=1e-14)
    assert status == 0


def test_numpy_and_the_standins_are_all_that_the_solver_needs():
    cases = [(scheme, duplex) for scheme in wpmec.SCHEMES for duplex in ("frequency", "time")]
    powers = [0, 30, 40, 60]
    requests = [{"setting": {"duplex": duplex}, "scheme": name, "powers": powers} for name, duplex in cases]
    command = [sys.executable, "-c", WITHOUT_SCIPY, *map(json.dumps, requests)]
    replies = subprocess.check_output(command, cwd=Path(standins.__file__).parent).splitlines()
    for (scheme, duplex), reply in zip(cases, replies, strict=True):
        system = wpmec.System(max_power=wpmec.dbm_to_watts(wpmec.per_draw(powers)), duplex=duplex)
        wanted = wpmec.solve(system, wpmec.rayleigh(10, 4, seed=0), scheme).objective
        assert [point["bits"] for point in json.loads(reply)] == pytest.approx(wanted, rel=1e-6)
        assert all(point["certified"] for point in json.loads(reply))
