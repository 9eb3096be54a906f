"""Sending chunks to the workers of a Dask cluster, which runs a lost chunk again elsewhere."""

import operator
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ..model.digest import code_digest
from ..model.errors import DagTexError
from ..model.progress import log
from ..system.libraries import library
from .cache import Arrays

_PATIENCE = 10  # seconds, for the scheduler to answer
_SECONDS_WITHOUT_WORKERS = 25  # enough for a nanny to restart one
_GO_ON = "finished chunks are kept, so mend it and go on"
_OTHER_VERSION = (
    "a worker lacks DagTex or has another version; install this one on all, with its `farm` extra"
)
_one_at_a_time = threading.Lock()  # a chunk uses every core, and numba's pool is not re-entrant


def _run(version: str, shared: Any, call: bytes) -> Arrays:
    if version != code_digest():
        raise DagTexError(_OTHER_VERSION)
    function, arguments = pickle.loads(call)
    with _one_at_a_time:
        return function(shared, *arguments)


class Farm:
    def __init__(self, address: str) -> None:
        self._dask = library("distributed")
        try:
            self._client = self._dask.Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DagTexError(
                f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
            ) from error
        workers = len(self._client.nthreads())
        if not workers:
            log.warning(f"waiting for a worker to join {address}")
        self._had_workers = bool(workers)
        self.capacity = 3 * max(workers, 2)  # chunks under way
        self._shared: dict[type, tuple[Any, Any]] = {}

    def start(
        self, function: Callable[..., Arrays], shared: Any, *arguments: Any
    ) -> Callable[[], Arrays]:
        """Start `function(shared, *arguments)` on a worker, and return a function that awaits it.

        `shared` is sent only once for as long as it stays the same object.
        """
        run, sent = self._sent(_run), self._sent(shared)
        call = library("cloudpickle").dumps((function, arguments))
        future = self._submit(operator.call, run, code_digest(), sent, call)

        def result() -> Arrays:
            try:
                return self._awaited(future)
            except (CancelledError, OSError, self._dask.KilledWorker) as error:
                raise DagTexError(f"the farm failed ({error!r}); {_GO_ON}") from error
            except (ImportError, AttributeError, TypeError) as error:
                raise DagTexError(f"{_OTHER_VERSION} ({error})") from error

        return result

    def _sent(self, shared: Any) -> Any:
        """As bytes, so that the scheduler needs no DagTex to pass it on.

        And as a task, since scattered data would die with the worker that holds it.
        """
        if self._shared.get(type(shared), (None,))[0] is not shared:
            packed = library("cloudpickle").dumps(shared)
            self._shared[type(shared)] = shared, self._submit(pickle.loads, packed)
        return self._shared[type(shared)][1]

    def _awaited(self, future: Any) -> Arrays:
        """Even a finished chunk may have died with its worker, so no wait is without end."""
        timeout, last_seen = 1, time.monotonic()
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=timeout)
            workers = self._client.nthreads()
            self._had_workers |= bool(workers)
            if workers or not self._had_workers:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
                raise DagTexError(f"the farm has lost its last worker; {_GO_ON}")
            timeout = 2 * timeout if workers and future.done() else 1  # the network may be slow

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def close(self) -> None:
        self._shared.clear()
        self._client.close()
