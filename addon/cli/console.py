"""Keeping Blender's chatter off standard output, and telling the user how a job is going."""

import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.model.progress import log
from ...core.system.streams import redirect, redirected

_SECONDS_BETWEEN_LINES = 2.0


def silence_stdout() -> None:
    """Blender prints from C, so the descriptor itself is pointed elsewhere."""
    with Path(os.devnull).open("w") as nowhere:
        redirect(1, nowhere.fileno())


def print_result(text: str) -> None:
    """A pipe on Windows has a narrow encoding, and a name outside it must not fail a whole job."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


@contextmanager
def quiet_stdout() -> Iterator[None]:
    with Path(os.devnull).open("w") as nowhere, redirected([1], nowhere.fileno()):
        yield


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"dagtex: {kind}{record.getMessage()}", file=sys.stderr, flush=True)


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    handler, level, propagate = _Lines(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


class ProgressLines:
    """A progress listener that logs a line at once, and then every few seconds."""

    def __init__(self) -> None:
        self._last = -math.inf

    def __call__(self, stage: str, share: float, seconds_left: float) -> None:
        if time.monotonic() - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = time.monotonic()
            log.info(f"{stage}: {share:.0%}" + f", {seconds_left:.0f} s left" * (share >= 0.01))
