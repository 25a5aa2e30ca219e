"""Stand-ins for the two functions that `wpmec.solve` takes from SciPy, which the runtime lacks."""

import sys
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@np.errstate(all="ignore")
def lambertw(z: ArrayLike) -> Array:
    """The principal branch of Lambert's W, the root of w exp(w) = z, for real z of at least -1/e."""
    x = np.asarray(z, float)
    # Start from the series at the branch point, or far from it from Winitzki's approximation.
    p = np.sqrt(2 * np.maximum(np.e * x + 1, 0))
    series = -1 + p - p**2 / 3 + 11 * p**3 / 72
    log = np.log1p(x)
    w = np.where(x < -0.25, series, log * (1 - np.log1p(log) / (2 + log)))
    for _ in range(4):  # Halley's method, which triples the right digits in each step
        excess = w - x * np.exp(-w)
        w = w - excess / (w + 1 - (w + 2) * excess / (2 * w + 2))
    # At the branch point the steps divide by zero, and the series needs no help.
    return np.select([p < 1e-3, np.isposinf(x)], [series, x], w)


def dpotrs(upper: Array, right: Array) -> tuple[Array, int]:
    """Solve ``upper.T @ upper @ x = right`` for a Cholesky factor. Return x, and LAPACK's 0 for success."""
    upper = np.triu(upper)
    return np.linalg.solve(upper, np.linalg.solve(upper.T, right)), 0


def install() -> None:
    """Make the two functions importable under SciPy's names."""
    for name, function in {"scipy.special": lambertw, "scipy.linalg.lapack": dpotrs}.items():
        sys.modules[name] = ModuleType(name)
        setattr(sys.modules[name], function.__name__, function)
