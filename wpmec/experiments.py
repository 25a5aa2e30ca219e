"""`sweep`: the mean objective of several schemes at several points, in one process or in many."""

import csv
import os
import reprlib
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from numbers import Real
from typing import Any

import numpy as np

from .channels import Channels, check_pair, with_draws_axis
from .problem import SCHEMES, scale
from .solver import METHODS, check_options, check_size, chunks, warn_of_gaps
from .system import Array, System

PROGRESS_DELAY = 3.0  # seconds before a run counts as long
MAX_PENDING = 1024  # chunks in an executor's hands at once


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """The statistics of a sweep. Each array has one entry for each point."""

    x: tuple[Any, ...]  #: The points' labels, in the order given
    mean: dict[str, Array]  #: For each scheme, the objective's mean over the draws
    stderr: dict[str, Array]  #: For each scheme, the standard error of that mean, or NaN for a single draw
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
    problem, units = scale(system, channels, scheme)
    found, _ = METHODS[method].run(problem, tol)
    return np.array([units.objective * found.value, found.gap])


@contextmanager
def _naming(x: object, scheme: str) -> Iterator[None]:
    """Put the point in the message of an error. Mistakes in the input keep their type."""
    try:
        yield
    except Exception as error:
        kind = type(error) if type(error) in (ValueError, TypeError) else RuntimeError
        raise kind(f"the sweep failed at point {x!r}, scheme {scheme!r}: {error}") from error


def _results(jobs: list[Callable[[], Array]], executor: Executor | None) -> Generator[Array, None, None]:
    """Each job's result in order. On an error, the jobs that are still waiting are cancelled."""
    if executor is None:
        yield from (job() for job in jobs)
        return
    waiting, pending = iter(jobs), deque[Future[Array]]()
    try:
        for _ in jobs:
            pending.extend(map(executor.submit, islice(waiting, MAX_PENDING - len(pending))))
            yield pending.popleft().result()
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
    schemes
        One scheme of `solve`, or several. Its `method` and `tol` apply too. Draws that miss `tol` are
        counted in the means, and cause one warning.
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
        tol = check_options(scheme, method, tol)

    jobs: list[Callable[[], Array]] = []
    cases = []  # each point and scheme, with its number of jobs
    for (x, pair), scheme in product(points.items(), dict.fromkeys(names)):
        with _naming(x, scheme):
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(f"a point must be a pair (system, channels), got {reprlib.repr(pair)}")
            check_pair(*pair)
            check_size(pair[1], scheme, method)
        batch = with_draws_axis(pair[1])
        parts = [batch[run] for run in chunks(batch, method)]
        jobs += [partial(_objective_and_gap, pair[0], part, scheme, method, tol) for part in parts]
        cases.append((x, scheme, len(parts)))

    rows, gaps = defaultdict(list), []
    bar = tqdm(total=len(jobs), unit="chunk", delay=PROGRESS_DELAY, disable=not progress)
    with bar, closing(_results(jobs, executor)) as results:
        for x, scheme, size in cases:
            found = []
            with _naming(x, scheme):
                for result in islice(results, size):
                    found.append(result[0])
                    gaps.append(result[1])
                    bar.update()
            values = np.concatenate(found)
            error = values.std(ddof=1) / np.sqrt(values.size) if values.size > 1 else np.nan
            rows[scheme].append((values.mean(), error))
    warn_of_gaps(every_gap := np.concatenate(gaps), tol, stacklevel=2)
    mean, stderr = ({scheme: np.array(rows[scheme])[:, column] for scheme in rows} for column in (0, 1))
    return Sweep(x=tuple(points), mean=mean, stderr=stderr, worst_gap=float(every_gap.max()))
