"""One way to run a chunk of work, whether its result comes from the cache, from here or a farm."""

from collections import deque
from collections.abc import Callable
from typing import Any, Self

from ..model.digest import digest_or_none
from ..model.settings import JobSettings
from .cache import Arrays, ChunkCache
from .farm import Farm

# A function that returns arrays, then an argument that many chunks share, then this chunk's own.
Call = tuple[Any, ...]


class Runner:
    def __init__(self, settings: JobSettings | None = None) -> None:
        self.cache = ChunkCache(settings.cache if settings else 0)
        self._farm = Farm(settings.scheduler) if settings and settings.scheduler else None
        self._waiting: deque[Callable[[], None]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._farm:
            self._farm.close()

    @property
    def has_farm(self) -> bool:
        return self._farm is not None

    def without_farm(self) -> "Runner":
        here = Runner()
        here.cache = self.cache
        return here

    def key(self, describe: Callable[[], Any]) -> str | None:
        """The hash of some inputs, or None if their results are not to be kept."""
        return digest_or_none(describe) if self.cache.is_on else None

    def submit(
        self, key: str | None, prepare: Callable[[], Call], done: Callable[[Arrays], None]
    ) -> None:
        """Ask for one chunk. Results are passed to `done` in the order asked, by `finish` at the
        latest.

        `prepare` gives the call that computes the chunk, and is skipped if `key` is in the cache.
        """
        found = self.cache.get(key)
        if found is not None:
            self._waiting.append(lambda: done(found))
        else:
            function, *arguments = prepare()
            farm = self._farm
            result = farm.start(function, *arguments) if farm else lambda: function(*arguments)

            def keep_and_pass_on() -> None:
                self.cache.put(key, arrays := result())
                done(arrays)

            self._waiting.append(keep_and_pass_on)
        self.finish(self._farm.capacity if self._farm else 0)

    def finish(self, all_but: int = 0) -> None:
        """Wait for the oldest chunks, until no more than `all_but` are under way."""
        while len(self._waiting) > all_but:
            self._waiting.popleft()()
