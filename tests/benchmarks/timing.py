import time
from pathlib import Path

import dagtex


def bake(objects=None, maps="base_color", **options):
    """From scratch: with the cache, a second run would measure nothing."""
    return dagtex.bake(objects, maps, cache=0, **options)


def seconds(function, repeats=3):
    """The best time of a few runs, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_bytes(function):
    """How far the resident memory rises during a call. Linux only."""

    def status(field):
        lines = Path("/proc/self/status").read_text().splitlines()
        return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])

    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    result = function()
    return status("VmHWM") - before, result
