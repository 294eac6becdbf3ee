"""Where trials run: local processes, or a Dask cluster."""

import asyncio
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from joblib import Parallel, parallel_config
from threadpoolctl import ThreadpoolController

_PATIENCE_S = 5


@contextmanager
def worker_pool(jobs: int, scheduler: str | None) -> Iterator[Parallel]:
    """A joblib pool that hands back each result as soon as it is ready."""
    options = {"return_as": "generator_unordered", "batch_size": 1}
    if scheduler is None:
        with parallel_config("loky", inner_max_num_threads=1, initializer=_exit_with, initargs=(os.getpid(),)):
            yield Parallel(jobs, **options)
    else:
        with connect(scheduler) as client, parallel_config("dask", client=client):
            yield Parallel(-1, **options)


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
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
