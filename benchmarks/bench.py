"""Time the three methods side by side, and show how the default one grows. Prints Markdown tables."""

import os
import platform
import resource
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # before NumPy loads: one core

import numpy as np

import wpmec

WATTS = (0.1, 1.0, 10.0, 100.0)
DRAWS = {"interior-point": 500, "cvxpy": 100, "ellipsoid": 2}
SIZES = [
    *((users, 4, 20) for users in (10, 100, 1000, 5000)),
    *((10, antennas, 200) for antennas in (4, 10, 64, 256)),
    *((10, 4, draws) for draws in (1, 100, 1000, 10_000)),
]


def seconds(call: Callable[[], object]) -> float:
    """The least processor time of five runs."""
    times = []
    for _ in range(5):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def large_batch() -> None:
    """This runs first, because the process's peak memory can only rise."""
    start = time.process_time()
    solution = wpmec.solve(wpmec.System(), wpmec.rayleigh(10, 4, 100_000, seed=0))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    header("draws", "time (s)", "peak memory of the process (MB)", "certified")
    row("100,000", f"{time.process_time() - start:.1f}", f"{peak / 1e6:.0f}", f"{solution.converged.sum():,}")


def methods() -> None:
    header("method", "draws a power", "ms a draw", "mean steps", "certified")
    for method, draws in DRAWS.items():
        channels = wpmec.rayleigh(10, 4, draws, seed=0)
        calls = [
            partial(wpmec.solve, wpmec.System(max_power=watts), channels, method=method) for watts in WATTS
        ]
        steps, certified = np.mean(
            [(s.iterations, s.converged) for s in (call() for call in calls)], axis=(0, 2)
        )
        each = np.mean([seconds(call) for call in calls]) / draws
        row(method, draws, f"{1e3 * each:.3g}", f"{steps:,.1f}", f"{certified:.1%}")


def growth() -> None:
    header("users", "antennas", "draws", "ms a draw", "peak allocation (MB)", "of which the answer's Q (MB)")
    for users, antennas, draws in SIZES:
        call = partial(wpmec.solve, wpmec.System(max_power=1), wpmec.rayleigh(users, antennas, draws, seed=0))
        tracemalloc.start()
        answer = call().covariance.nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(
            users,
            antennas,
            draws,
            f"{1e3 * seconds(call) / draws:.3g}",
            f"{peak / 1e6:.1f}",
            f"{answer / 1e6:.1f}",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wpmec.ConvergenceWarning)  # the tables count them
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}, one thread")
    large_batch()
    methods()
    growth()
