"""The one way of running many independent jobs: on local cores, or on a Dask cluster."""

import gc
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from scheme.support.errors import ComputationError, InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 8
WORKER_SECONDS = 600  # a batch queue may be slow to start workers, but none at all is a failure
MOST_LOSSES = 3  # of workers in a row with no job finished, after which the job is taken to kill them


class _Backend(NamedTuple):
    jobs: int | None = None
    client: Any = None


_backend = ContextVar("backend", default=_Backend())  # noqa: B039 (immutable)


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Choose where the calls within a ``with`` block do their work.

    Parameters
    ----------
    jobs : int, optional
        The number of local cores. The default is all of them.
    scheduler : str, optional
        The address of a Dask scheduler.

    Examples
    --------
    >>> with workers(jobs=1):
    ...     runs = run_scenarios(scheme, [scenario])
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    client = _connect(scheduler) if scheduler else None
    token = _backend.set(_Backend(jobs, client))
    try:
        yield
    finally:
        _backend.reset(token)
        if client is not None:
            client.close()


def local_jobs(jobs: int | None = None) -> int:
    """How many local cores to use."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return jobs or _backend.get().jobs or available or 1


def run_jobs(
    function: Callable[[Any, Item], Result],
    items: Sequence[Item],
    shared: Any = None,
    jobs: int | None = None,
    local: bool = False,
) -> Iterator[Result]:
    """Yield ``function(shared, item)`` for each item, in order.

    Local jobs are threads, which suits compiled kernels that release the interpreter's lock.
    On a cluster ``shared`` goes to each worker once. ``local`` is for jobs too short to send.
    """
    client = _backend.get().client
    count = min(local_jobs(jobs), len(items))
    if client is not None and not local:
        yield from _on_cluster(client, function, items, shared)
    elif count <= 1:
        yield from (function(shared, item) for item in items)
    else:
        pool = ThreadPoolExecutor(count)
        try:
            yield from pool.map(lambda item: _alone(function, shared, item), items)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _alone(function: Callable[[Any, Item], Result], shared: Any, item: Item) -> Result:
    """A job that starts jobs of its own runs them one by one: the cores are taken."""
    with workers(jobs=1):
        return function(shared, item)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install tropomech with its extra 'cluster'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        cause = "no answer" if isinstance(error, OSError) else str(error)
        raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from None


class _Parcel:
    """Hides a value from Dask, which would take tuples and dicts apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack_and_run(function: Callable[[Any, Any], Any], shared: _Parcel, item: _Parcel) -> Any:
    return _alone(function, shared.content, item.content)


def _on_cluster(
    client: Any, function: Callable[..., Any], items: Sequence[Any], shared: Any
) -> Iterator[Any]:
    """Dask runs a lost worker's jobs again, unless it took the only copy of ``shared`` with it."""
    from distributed import KilledWorker

    done = losses = 0
    while done < len(items):
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            parcel = client.scatter(_Parcel(shared), broadcast=True, hash=False, timeout=WORKER_SECONDS)
            futures = [
                client.submit(_unpack_and_run, function, parcel, _Parcel(x), pure=False) for x in items[done:]
            ]
            while futures:
                result = futures.pop(0).result()
                done, losses = done + 1, 0
                yield result
        except (TimeoutError, KilledWorker) as error:
            raise ComputationError(f"the Dask cluster lost or never had its workers: {error}") from None
        except (CancelledError, OSError) as error:
            losses += 1
            if losses > MOST_LOSSES or client.status != "running":
                raise ComputationError(f"the Dask cluster was lost: {error}") from None


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """For work that makes no reference cycles, where searching for them takes much of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
