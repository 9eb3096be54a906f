"""Runs inside a real Blender window: the tutorial's clicks, and how long each freezes it."""

import time

from window import (
    click,
    gaps,
    jobs_done,
    open_sidebar,
    overlays,
    report,
    run,
    running,
    screenshot,
    ticks,
    viewport,
)


def steps():
    viewport().spaces.active.region_3d.view_perspective = "CAMERA"
    yield from open_sidebar()
    yield from click("bake(")
    report["The click, which saves the scene's copy"], started = max(gaps), time.monotonic()
    gaps.clear()
    while running.jobs and not overlays:
        report["Until the first result"] = max(gaps, default=0)
        yield
    report["From the click to that result"] = time.monotonic() - started
    yield from ticks(5)
    report["Putting it in place and first drawing it"] = max(gaps[-8:])
    yield from screenshot("baking")
    yield from jobs_done()
    report["The whole job"] = time.monotonic() - started
    yield from ticks(5)
    gaps.clear()
    viewport().tag_redraw()
    yield from ticks(5)
    report["A later frame"] = max(gaps)
    yield from screenshot("baked")


run(steps())
