"""The two kinds of executor, each with the number of tasks that it runs at once."""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from seatime.errors import SeatimeError, missing_extra

_CONNECT_TIMEOUT_S = 10


def cores() -> int:
    """The cores that this process may use, which under SLURM are not all of the node's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # the processes already fill the cores
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    """A killed run must not leave workers behind, writing beside its rerun."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def local_pool(workers: int) -> Iterator[tuple[Executor, int]]:
    """Processes on this machine. Spawned, since forking is unsafe once threads run."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, mp_context=context, initializer=_start_worker)
    try:
        yield pool, workers
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """A Dask cluster whose workers see the same files under the same paths."""
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_extra("--scheduler", "dask[distributed]") from error
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SeatimeError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False), max(2, sum(client.nthreads().values()))
