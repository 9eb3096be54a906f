"""Runs inside a real Blender window: drags things with Live on, and times their light."""

import json
import time

import bpy
from window import (
    FOLDER,
    addon,
    drag,
    live_is_settled,
    open_sidebar,
    overlays,
    report,
    run,
    running,
    screenshot,
    switch_live,
    ticks,
    until,
    viewport,
)

ASKED = json.loads((FOLDER / "asked.json").read_text())
spent, shown_at = [0.0], []


def timed(owner, name):
    """What DagTex does in the window, apart from drawing."""
    function = getattr(owner, name)

    def with_clock(*arguments):
        start = time.monotonic()
        result = function(*arguments)
        spent.append(time.monotonic() - start)
        return result

    setattr(owner, name, with_clock)


def note_uploads(overlay):
    write_rows = overlay._write_rows

    def noted():
        has_rows = bool(overlay._unwritten)
        write_rows()
        shown_at.extend([time.monotonic()] * has_rows)

    overlay._write_rows = noted
    timed(overlay, "_write_rows")


def steps():
    bpy.context.scene.camera = bpy.data.objects[ASKED["camera"]]
    space = viewport().spaces.active
    space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 30
    space.overlay.show_overlays = ASKED["films"]
    yield from open_sidebar()
    yield from switch_live()
    yield from until(live_is_settled, 800)
    yield from screenshot("0")
    note_uploads(overlays[0])
    timed(running, "_follow_live")
    timed(addon.stored.changes, "advance")
    timed(running.live_jobs()[0].watch, "after_edit")
    frames, report["edits"] = 0, []
    for name, pixels in ASKED["drags"]:
        shown_at.clear()
        place, start = bpy.data.objects[name].location[:], None
        for _ in drag(name, pixels, steps=1):
            if bpy.data.objects[name].location[:] == place:
                start = time.monotonic()
            yield
        yield from until(lambda: shown_at)
        while not live_is_settled():
            if ASKED["films"] and len(shown_at) > 0:
                shown_at.clear()
                yield from screenshot(str(frames := frames + 1))
            yield
        yield from ticks(10)
        yield from screenshot(str(frames := frames + 1))
        report["edits"].append((name, *(each - start for each in shown_at[:1] + shown_at[-1:])))
    report["freeze"] = max(spent)


run(steps())
