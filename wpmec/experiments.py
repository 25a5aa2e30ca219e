"""`sweep`: the mean result of several schemes at several points, in one process or in many."""

import csv
import os
import reprlib
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import solver
from .arrays import Array
from .channels import Channels, check_pair, with_draws_axis
from .checks import FINITE, checked, choice
from .jobs import Job, check_can_run, results_in_order
from .problem import SCHEMES, scale
from .progress import progress_bar
from .solution import Solution
from .solver import METHODS, ConvergenceWarning
from .system import System

Scheme: TypeAlias = str | Callable[[System, Channels], object]
Metric: TypeAlias = Callable[[Any], ArrayLike]

REPORTS = ("gap", "converged", "feasible")  # what a result may say of itself


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """The statistics of a sweep. Each array has one entry for each point."""

    x: tuple[Any, ...]  #: The points' labels, in the order given
    mean: dict[str, Array]  #: For each scheme, the mean over the draws of the objective, or of the metric
    stderr: dict[str, Array]  #: For each scheme, the standard error of that mean, or NaN for a single draw
    worst_gap: float  #: The largest certified gap among the results that have one, or NaN if none has
    # For `plot_sweep`: which of `SCHEMES` a name stands for (None: its own), and what was averaged.
    _schemes: dict[str, str] | None = field(default=None, repr=False)
    _has_metric: bool = field(default=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The columns ``x``, ``<scheme>_mean`` and ``<scheme>_stderr``, for `pandas.DataFrame`."""
        columns: dict[str, Any] = {"x": list(self.x)}
        for scheme in self.mean:
            columns[f"{scheme}_mean"] = self.mean[scheme].copy()
            columns[f"{scheme}_stderr"] = self.stderr[scheme].copy()
        return columns

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of `to_dict` as UTF-8 CSV.

        A label or a name that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        columns = self.to_dict()
        rows = [columns, *zip(*columns.values(), strict=True)]
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(map(_as_cell, row) for row in rows)


def _as_cell(value: object) -> str:
    text = str(value)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky and not isinstance(value, Real) else text


def _objective_and_gap(
    system: System, batch: Channels, scheme: str, method: str, tol: float
) -> dict[str, Array]:
    """All that a sweep needs without a metric. It spares the memory of the covariances."""
    problem, units = scale(system, batch, scheme)
    found, _ = METHODS[method].run(problem, tol)
    return {"objective": units.objective * found.value, "gap": found.gap}


def _solution(system: System, batch: Channels, scheme: str, method: str, tol: float) -> Solution:
    return solver.as_solution(system, batch, solver.solve_chunk(system, batch, scheme, method, tol), tol)


def _named(schemes: object, executor: Executor | None) -> dict[str, Scheme]:
    """Every scheme under its name, checked."""
    if not isinstance(schemes, Mapping):
        is_many = isinstance(schemes, Iterable) and not isinstance(schemes, str)
        listed = list(schemes) if is_many else [schemes]  # type: ignore[call-overload]
        if any(map(callable, listed)):
            raise TypeError("a function needs a name: pass schemes={'its name': function, 'best': 'joint'}")
        schemes = {str(scheme): scheme for scheme in listed}
    for name, scheme in schemes.items():
        if not isinstance(name, str):
            raise TypeError(f"the names of schemes must be text, got {name!r}")
        if callable(scheme):
            with _naming(f"scheme {name!r}"):
                check_can_run(scheme, executor)
        else:
            choice("scheme", scheme, SCHEMES)
    return dict(schemes)


def _jobs(pair: object, scheme: Scheme, method: str, tol: float, has_metric: bool) -> list[tuple[Job, int]]:
    """The jobs of one scheme at one point, each with its number of draws."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(f"a point must be a pair (system, channels), got {reprlib.repr(pair)}")
    system, channels = pair
    batch = with_draws_axis(channels, check_pair(system, channels))
    if callable(scheme):
        return [(partial(scheme, system, batch), len(batch.downlink))]
    solver.check_size(batch, scheme, method, covariances=int(has_metric))
    run = _solution if has_metric else _objective_and_gap
    return [
        (partial(run, some_systems, some_channels, scheme, method, tol), len(some_channels.downlink))
        for _, some_systems, some_channels in solver.chunks(system, batch, method)
    ]


def _entry(result: object, name: str) -> Any:
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)


def _values(result: object, metric: Metric | None, draws: int) -> Array:
    """A result's number for each draw."""
    name = "the metric" if metric else "the objective"
    values = metric(result) if metric else _entry(result, "objective")
    if values is None and not metric:
        raise TypeError(
            "a scheme must return something with an objective, as wpmec.evaluate does; "
            f"got {reprlib.repr(result)}"
        )
    is_boolean = np.asarray(values).dtype == bool
    array = checked(name, np.asarray(values, float) if is_boolean else values, FINITE)
    if np.atleast_1d(array).shape != (draws,):
        raise ValueError(f"{name} must be one number for each of {draws} draws, got shape {array.shape}")
    return array.ravel()


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Put the place in the message of an error. Mistakes in the input keep their type."""
    try:
        yield
    except Exception as error:
        kind = type(error) if type(error) in (ValueError, TypeError) else RuntimeError
        reason = error if kind is type(error) else repr(error)
        raise kind(f"the sweep failed at {place}: {reason}") from error


def sweep(
    points: Mapping[Any, tuple[System, Channels]],
    schemes: str | Iterable[str] | Mapping[str, Scheme] = SCHEMES,
    *,
    metric: Metric | None = None,
    method: str = "interior-point",
    tol: float = 1e-6,
    executor: Executor | None = None,
    progress: bool = True,
) -> Sweep:
    """Run every scheme on every draw of every point, and average the objective or a metric.

    Every point is checked before any is solved, and an error names its point.

    Parameters
    ----------
    points
        Maps each label x to its ``(system, channels)``.
    schemes
        One scheme of `solve`, or several. Its `method` and `tol` apply too. Draws that miss `tol` are
        counted in the means, and cause one warning.

        Or a mapping from names to such schemes, and to functions of ``(system, channels)``. A function sees
        a point's draws whole, always with a draws axis. It returns anything with an ``objective`` for each
        draw, as an attribute or a key: an `Evaluation`, a `Solution`, a recipe's result or a dict. A
        warning says how many of its draws `evaluate` cut back.
    metric
        Maps a scheme's result to one number for each of its draws, to average in place of the objective.
        It runs in this process. From a scheme of `solve` it gets a `Solution` for each chunk of draws.
    executor
        Any `concurrent.futures.Executor`, such as a process pool or Dask's ``client.get_executor()``.
        The result does not depend on it. A process pool needs functions that it can import.
    progress
        Whether to draw a progress bar once the run has lasted three seconds.

    Examples
    --------
    >>> from wpmec import rayleigh
    >>> channels = rayleigh(users=10, antennas=4, draws=50, seed=0)
    >>> result = sweep({watts: (System(max_power=watts), channels) for watts in (100, 1000)}, "offload")
    >>> result.x, result.mean["offload"].round()
    ((100, 1000), array([20000., 20000.]))
    """
    if not isinstance(points, Mapping):
        raise TypeError(f"points must map each x to (system, channels), got {reprlib.repr(points)}")
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be an instance of concurrent.futures.Executor, got {executor!r}")
    if not (metric is None or callable(metric)):
        raise TypeError(f"metric must be a function of a scheme's result, got {reprlib.repr(metric)}")
    tol, named = solver.check_method(method, tol), _named(schemes, executor)
    if not points or not named:
        raise ValueError("points and schemes must not be empty")

    plan = []  # for each job: its point, its scheme's name, the job and its number of draws
    for (x, pair), (name, scheme) in product(points.items(), named.items()):
        with _naming(f"point {x!r}, scheme {name!r}"):
            plan += [(x, name, *job) for job in _jobs(pair, scheme, method, tol, metric is not None)]

    values: dict[tuple[Any, str], list[Array]] = defaultdict(list)
    reports: dict[str, dict[str, list[float]]] = {key: defaultdict(list) for key in REPORTS}
    results = results_in_order([job for _, _, job, _ in plan], executor)
    with progress_bar(sum(draws for *_, draws in plan), bool(progress)) as advance, closing(results):
        for x, name, _, draws in plan:
            with _naming(f"point {x!r}, scheme {name!r}"):
                result = next(results)
                values[x, name].append(_values(result, metric, draws))
                for key in REPORTS:
                    if (entry := np.ravel(_entry(result, key))).dtype.kind in "biuf":
                        reports[key][name].extend(entry)
            advance(draws)

    built_in = {name: scheme for name, scheme in named.items() if isinstance(scheme, str)}
    gaps = reports["gap"]
    solver.warn_of_gaps(np.array([gap for name in built_in for gap in gaps[name]]), tol, stacklevel=2)
    for name in (name for name in named if name not in built_in):
        _warn_of(name, reports["feasible"][name], "were infeasible, and count as cut back", UserWarning)
        if executor is not None:  # a worker's own warning may never reach the caller
            _warn_of(name, reports["converged"][name], "are not certified", ConvergenceWarning)
    samples = {name: [np.concatenate(values[x, name]) for x in points] for name in named}
    return Sweep(
        x=tuple(points),
        mean={name: np.array([each.mean() for each in samples[name]]) for name in named},
        stderr={name: np.array([_standard_error(each) for each in samples[name]]) for name in named},
        worst_gap=float(max((max(each) for each in gaps.values()), default=np.nan)),
        _schemes=built_in,
        _has_metric=metric is not None,
    )


def _warn_of(name: str, held: list[float], fault: str, category: type[Warning]) -> None:
    if failed := held.count(0):
        warnings.warn(f"{failed} of {len(held)} draws of scheme {name!r} {fault}", category, stacklevel=3)


def _standard_error(sample: Array) -> float:
    return sample.std(ddof=1) / np.sqrt(sample.size) if sample.size > 1 else np.nan
