"""`sweep`: the mean objective of several schemes at several points, in one process or in many."""

import csv
import itertools
import os
import reprlib
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .channels import Channels, with_draws_axis
from .problem import SCHEMES
from .solver import check_request, chunks, solve_chunk, warn_of_gaps
from .system import Array, System, choice

PROGRESS_DELAY = 3.0  # seconds before a run counts as long
MAX_PENDING = 1024  # chunks in an executor's hands at once


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """The statistics of a sweep. Each array has one entry for each point."""

    x: tuple[Any, ...]  #: The points' labels, in the order given
    mean: dict[str, Array]  #: For each scheme, the objective's mean over the draws
    stderr: dict[str, Array]  #: For each scheme, the standard error of that mean: NaN for a single draw
    worst_gap: float  #: The largest certified gap of any draw

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write UTF-8 CSV with the columns ``x``, ``<scheme>_mean`` and ``<scheme>_stderr``.

        A label that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        columns = {"x": [_as_cell(label) for label in self.x]}
        for scheme in self.mean:
            columns[f"{scheme}_mean"] = self.mean[scheme].tolist()
            columns[f"{scheme}_stderr"] = self.stderr[scheme].tolist()
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def _as_cell(label: object) -> str:
    text = str(label)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky and not isinstance(label, Real) else text


def _objective_and_gap(system: System, channels: Channels, scheme: str, method: str, tol: float) -> Array:
    found = solve_chunk(system, channels, scheme, method, tol)
    return np.array([found["objective"], found["gap"]])


@contextmanager
def _naming(x: Hashable, scheme: str) -> Iterator[None]:
    """Put the point in the message of an error. Mistakes in the input keep their type."""
    try:
        yield
    except Exception as error:
        kind = type(error) if type(error) in (ValueError, TypeError) else RuntimeError
        raise kind(f"the sweep failed at point {x!r}, scheme {scheme!r}: {error}") from error


def _run(jobs: list[tuple[Any, str, Callable[[], Array]]], executor: Executor | None) -> Iterator[Array]:
    """Each job's result in order. On an error, the jobs that are still waiting are cancelled."""
    waiting, pending = iter(jobs), deque[Future[Array]]()
    try:
        for x, scheme, job in jobs:
            with _naming(x, scheme):
                if executor:
                    for *_, later in itertools.islice(waiting, MAX_PENDING - len(pending)):
                        pending.append(executor.submit(later))
                result = pending.popleft().result() if executor else job()
            yield result
    finally:
        for future in pending:
            future.cancel()


def sweep(
    points: Mapping[Any, tuple[System, Channels]],
    schemes: str | Iterable[str] = SCHEMES,
    *,
    method: str = "interior-point",
    tol: float = 1e-6,
    executor: Executor | None = None,
    progress: bool = True,
) -> Sweep:
    """Solve every scheme on every draw of every point, and average the objective.

    Every point is checked before any is solved, and an error names its point.

    Parameters
    ----------
    points
        Maps each label x to its ``(system, channels)``.
    schemes, method, tol
        As for `solve`. Draws that miss `tol` are counted in the means, and cause one warning.
    executor
        Any `concurrent.futures.Executor`, such as a process pool or Dask's ``client.get_executor()``.
        It is given chunks of draws, and the result does not depend on it.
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
    from tqdm import tqdm

    if not isinstance(points, Mapping):
        raise TypeError(f"points must map each x to (system, channels), got {reprlib.repr(points)}")
    if not (executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
    names = list(schemes) if isinstance(schemes, Iterable) and not isinstance(schemes, str) else [schemes]
    if not points or not names:
        raise ValueError("points and schemes must not be empty")
    for scheme in names:
        choice("schemes", scheme, SCHEMES)
    names = list(dict.fromkeys(names))

    jobs: list[tuple[Any, str, Callable[[], Array]]] = []
    for (x, pair), scheme in itertools.product(points.items(), names):
        with _naming(x, scheme):
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(f"a point must be a pair (system, channels), got {reprlib.repr(pair)}")
            tol = check_request(pair[0], pair[1], scheme, method, tol)
        batch = with_draws_axis(pair[1])
        for run in chunks(batch, method):
            jobs.append((x, scheme, partial(_objective_and_gap, pair[0], batch[run], scheme, method, tol)))

    mean, stderr = ({scheme: np.full(len(points), np.nan) for scheme in names} for _ in range(2))
    place, missed, total, worst = {x: index for index, x in enumerate(points)}, 0, 0, 0.0
    with tqdm(
        _run(jobs, executor), total=len(jobs), unit="chunk", delay=PROGRESS_DELAY, disable=not progress
    ) as bar:
        for (x, scheme), group in itertools.groupby(
            zip(jobs, bar, strict=True), key=lambda done: done[0][:2]
        ):
            values, gaps = np.hstack([result for _, result in group])
            mean[scheme][place[x]] = values.mean()
            if values.size > 1:
                stderr[scheme][place[x]] = values.std(ddof=1) / np.sqrt(values.size)
            missed, total, worst = missed + np.sum(gaps > tol), total + gaps.size, max(worst, gaps.max())
    warn_of_gaps(missed, total, worst, tol, stacklevel=2)
    return Sweep(x=tuple(points), mean=mean, stderr=stderr, worst_gap=float(worst))
