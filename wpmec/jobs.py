"""Run independent jobs in this process or on an executor, and give their results in order."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from itertools import islice

Job = Callable[[], object]

MAX_PENDING = 1024  # jobs in an executor's hands at once
ADVICE = "define it with def at the top level of a module, not in a notebook, or use threads or Dask"


def check_can_run(function: Callable[..., object], executor: Executor | None) -> None:
    """Refuse a function that a process pool cannot send to its workers."""
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(function)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(f"a process pool cannot pickle this function ({error}); {ADVICE}") from error


def _run(job: Job, token: str) -> object:
    """The token makes each call unique: Dask takes equal calls for one task, and cancels them together."""
    return job()


def results_in_order(jobs: list[Job], executor: Executor | None) -> Generator[object, None, None]:
    """Each job's result. When the generator is closed, the jobs that are still waiting are cancelled."""
    if executor is None:
        yield from (job() for job in jobs)
        return
    waiting, pending = iter(jobs), deque[Future[object]]()
    try:
        for _ in jobs:
            for job in islice(waiting, MAX_PENDING - len(pending)):
                pending.append(executor.submit(_run, job, uuid.uuid4().hex))
            yield pending.popleft().result()
    except BrokenExecutor as error:
        raise RuntimeError(
            f"a worker died. It may have run out of memory, or failed to import a function: {ADVICE}. "
            'In a script, start the pool under if __name__ == "__main__"'
        ) from error
    finally:
        for future in pending:
            future.cancel()
