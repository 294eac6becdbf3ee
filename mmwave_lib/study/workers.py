"""Where trials run: local processes, or a Dask cluster."""

import asyncio
import logging
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import islice
from typing import Any

import psutil
from joblib import Parallel, parallel_config
from threadpoolctl import ThreadpoolController

_PATIENCE_S = 5
_MOST_SUBMITTED = 4096


@contextmanager
def worker_pool(jobs: int, scheduler: str | None) -> Iterator[Callable[[Iterable[Any]], Iterator[Any]]]:
    """A pool that takes calls made with `joblib.delayed`, and hands back each result as soon as it is ready."""
    if scheduler is None:
        with parallel_config("loky", inner_max_num_threads=1, initializer=_exit_with, initargs=(os.getpid(),)):
            yield Parallel(jobs, return_as="generator_unordered", batch_size=1)
        return
    # Not through joblib, which keeps the work on the client when the cluster has one thread.
    client, level = connect(scheduler), logging.root.manager.disable
    # Dask would log a traceback for each message that a lost scheduler leaves unanswered.
    logging.disable(max(level, logging.ERROR))
    try:
        yield partial(_on_cluster, client, scheduler)
    finally:
        with suppress(CancelledError, asyncio.CancelledError, OSError):
            client.close()
        logging.disable(level)


def _on_cluster(client: Any, scheduler: str, calls: Iterable[Any]) -> Iterator[Any]:
    from distributed import as_completed
    from distributed.client import ClosedClientError

    # Each task carries its own arguments: Dask would park shared ones on a worker, and lose them with it.
    futures = (client.submit(partial(call, *args, **kwargs), pure=False) for call, args, kwargs in calls)
    task_failed = False
    try:
        pending = as_completed(islice(futures, _MOST_SUBMITTED), loop=client.loop)
        for future in pending:
            task_failed = future.status == "error"
            yield future.result()
            pending.update(list(islice(futures, 1)))
    except (CancelledError, ClosedClientError, OSError):
        if task_failed:
            raise
        raise ConnectionError(
            f"lost the Dask scheduler at {scheduler!r}: start it and run this again, to go on from the saved trials"
        ) from None


def connect(scheduler: str) -> Any:
    """A Dask client of a scheduler that answers and has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs the extra 'cluster': run pip install '.[cluster]' in a clone") from None
    try:
        # Dask waits for ever on a port that accepts and stays silent, so knock first. A notebook's own thread
        # already runs an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, asyncio.wait_for(_knock(scheduler), _PATIENCE_S)).result()
        client = Client(scheduler, timeout=2 * _PATIENCE_S)
    except Exception as error:  # a stranger on that port can fail the handshake in any way
        raise ValueError(
            f"no Dask scheduler answers at {scheduler!r} ({str(error) or f'silent for {_PATIENCE_S} s'}): "
            "give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786"
        ) from None
    try:
        client.wait_for_workers(1, timeout=2 * _PATIENCE_S)
    except TimeoutError:
        client.close()
        raise ValueError(f"the scheduler at {scheduler!r} has no workers: start some with `dask worker`") from None
    return client


async def _knock(address: str) -> None:
    from distributed.core import rpc

    async with rpc(address, timeout=2 * _PATIENCE_S) as peer:
        if (await peer.identity())["type"] != "Scheduler":
            raise ValueError("that is a worker")


@cache
def blas() -> ThreadpoolController:
    """The BLAS libraries of this process. Finding them is slow, so it is done once."""
    return ThreadpoolController()


def _exit_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        # Not os.getppid(), which on Windows goes on naming a parent that is dead.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
