"""Progress of long jobs, and the log that warnings go to."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence

log = logging.getLogger("dagtex")

# Takes the stage, its finished share and the seconds left, which are 0 at its start.
# An exception cancels the job.
Listener = Callable[[str, float, float], None]


class Progress:
    """One stage of a job. `total` and each advance are in any one unit of work."""

    def __init__(self, stage: str, total: float, listener: Listener | None) -> None:
        self._stage, self._total, self.listener = stage, max(total, 1e-30), listener
        self._done = 0.0
        self._started = time.monotonic()

    def add(self, amount: float) -> None:
        """There turns out to be more work, or less."""
        self._total = max(self._total + amount, self._done, 1e-30)

    def advance(self, amount: float) -> None:
        self._done += amount
        if self.listener:
            share = min(float(self._done / self._total), 1.0)  # work may be NumPy's number
            elapsed = time.monotonic() - self._started
            self.listener(self._stage, share, elapsed * (1 - share) / share if share else 0.0)


def warn_about(objects: Iterable[str], message: str) -> None:
    """Log a warning about some of the scene's objects, which the sidebar can then select."""
    log.warning(message, extra={"objects": list(objects)})


def listed(names: Sequence[str], most: int = 5) -> str:
    """A few names in quotes, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
