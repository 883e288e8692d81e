"""All that touches Dask: reaching a cluster, and running steps on it."""

import collections
import importlib
import itertools
import logging
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from .. import __version__
from .._errors import Error
from ._steps import Outcome, key_variables, message, run_step

# A distributed.Client, or a scheduler's address. Dask is imported only when it is needed, since that takes a second.
ClientChoice: TypeAlias = Any

_LOOPBACK = "127.0.0.1"
# A step whose process is killed, as by a machine that runs out of memory, is tried again so often.
_RETRIES = 2


def _distributed() -> Any:
    try:
        return importlib.import_module("distributed")
    except ImportError as missing:
        raise Error("a cluster needs Dask's module 'distributed': apt install python3-distributed, "
                    "or pip install distributed") from missing


class _Killed(Exception):
    pass


def _task(step: str, request: bytes, version: str, threads: int | None,
          variables: dict[str, str] | None = None) -> Outcome:
    """Runs on a worker. Unless `threads` is None, it goes before the request; 0 is all of the worker's."""
    if threads is not None:
        request = message([threads or _distributed().get_worker().state.nthreads]) + request
    outcome = run_step(step, request, version, variables=variables)
    if outcome.status < 0:
        raise _Killed(os.fsdecode(outcome.said).strip())
    return outcome


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    def threads(self) -> int:
        return max(1, int(sum(self._client.nthreads().values())))

    def _submit(self, step: str, request: bytes, threads: int | None) -> Any:
        return self._client.submit(_task, step, request, __version__, threads, key_variables(), pure=False,
                                   retries=_RETRIES)

    @staticmethod
    def _result(future: Any) -> Outcome:
        try:
            outcome: Outcome = future.result()
            return outcome
        except Error:
            raise
        except Exception as failure:
            raise Error(f"a step failed on the cluster: {type(failure).__name__}: {failure}") from failure

    def run(self, step: str, request: bytes, threads: int | None = None) -> Outcome:
        return self._result(self._submit(step, request, threads))

    def in_any_order(self, step: str, requests: Iterable[bytes], threads: int) -> Iterator[tuple[int, Outcome]]:
        """Each outcome comes with the place of its request."""
        places = {self._submit(step, request, threads): place for place, request in enumerate(requests)}
        for future in _distributed().as_completed(list(places), loop=self._client.loop):
            yield places.pop(future), self._result(future)

    def in_order(self, step: str, requests: Iterable[bytes]) -> Iterator[Outcome]:
        """Only a few run ahead of the reader, because their outputs wait in the workers' memory."""
        futures = (self._submit(step, request, None) for request in requests)
        waiting = collections.deque(itertools.islice(futures, 3 * self.threads()))
        while waiting:
            outcome = self._result(waiting.popleft())
            waiting.extend(itertools.islice(futures, 1))
            yield outcome


@contextmanager
def _local_client(threads: int) -> Iterator[Any]:
    """Its worker is a thread of this process, which starts sooner. The work is done by other processes in any case."""
    distributed, address = _distributed(), f"{_LOOPBACK}:0"
    with tempfile.TemporaryDirectory(prefix="vfarch-cluster-") as folder, distributed.LocalCluster(
            n_workers=1, threads_per_worker=threads or None, processes=False, memory_limit=0,
            host=_LOOPBACK, protocol="tcp://", scheduler_port=0, dashboard_address=address,
            worker_dashboard_address=address, scheduler_kwargs={"dashboard": False}, local_directory=folder,
            silence_logs=logging.CRITICAL) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@contextmanager
def connected(client: ClientChoice, threads: int = 0) -> Iterator[Cluster]:
    """With None, to a new cluster on this machine, which has `threads` or one for each core."""
    if client is None:
        with _local_client(threads) as own:
            yield Cluster(own)
    elif isinstance(client, str):
        try:
            own = _distributed().Client(client, set_as_default=False, timeout=10)
        except (OSError, ValueError) as failure:
            raise Error(f"{client}: cannot reach the scheduler: {failure}") from failure
        with own:
            yield Cluster(own)
    else:
        yield Cluster(client)
