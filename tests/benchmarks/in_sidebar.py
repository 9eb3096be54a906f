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
    until,
    viewport,
)


def steps():
    viewport().spaces.active.region_3d.view_perspective = "CAMERA"
    yield from open_sidebar()
    yield from click('preset(name="draft")', 0.15)
    yield from click("bake(")
    report["The click, which saves the scene's copy"], started = max(gaps), time.monotonic()
    yield from screenshot("baking")
    gaps.clear()
    while running.jobs:
        report["Until the result is in place"] = max(gaps, default=0)
        yield
    report["The job"] = time.monotonic() - started
    yield from until(lambda: overlays)
    yield from ticks(5)
    report["Putting it in place and first drawing it"] = max(gaps[-8:])
    gaps.clear()
    viewport().tag_redraw()
    yield from ticks(5)
    report["A later frame"] = max(gaps)
    yield from jobs_done()
    yield from screenshot("baked")


run(steps())
