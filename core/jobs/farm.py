"""Sending chunks to the workers of a Dask cluster, which runs a lost chunk again elsewhere."""

import pickle
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from ..model.digest import code_digest
from ..model.errors import DagTexError
from ..model.progress import log
from ..system.libraries import library
from .cache import Arrays

_PATIENCE = 10  # seconds, for the scheduler to answer
_one_at_a_time = threading.Lock()  # a chunk uses every core, and numba's pool is not re-entrant


def _run(version: str, function: Callable[..., Arrays], *arguments: Any) -> Arrays:
    if version != code_digest():
        raise DagTexError("a worker has another version of DagTex; install the same on all")
    with _one_at_a_time:
        return function(*arguments)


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
        self.capacity = 3 * max(workers, 2)  # chunks under way
        self._shared: dict[type, tuple[Any, Any]] = {}

    def start(
        self, function: Callable[..., Arrays], shared: Any, *arguments: Any
    ) -> Callable[[], Arrays]:
        """Start `function(shared, *arguments)` on a worker, and return a function that awaits it.

        `shared` is sent only once for as long as it stays the same object.
        """
        if self._shared.get(type(shared), (None,))[0] is not shared:
            # As a task and not as scattered data, which would die with the worker that holds it.
            packed = library("cloudpickle").dumps(shared)
            self._shared[type(shared)] = shared, self._submit(pickle.loads, packed)
        sent = self._shared[type(shared)][1]
        future = self._submit(_run, code_digest(), function, sent, *arguments)

        def result() -> Arrays:
            try:
                return future.result()
            except (CancelledError, ImportError, OSError, self._dask.KilledWorker) as error:
                raise DagTexError(
                    f"the farm failed ({error!r}); finished chunks are kept, so mend it and go on"
                ) from error

        return result

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def close(self) -> None:
        self._shared.clear()
        self._client.close()
