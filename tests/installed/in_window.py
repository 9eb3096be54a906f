"""Runs inside a real Blender window: bakes from the panel, cancels a second bake, and waits."""

import json
import sys
import time
import traceback
from pathlib import Path

import bpy

FOLDER = Path(sys.argv[-1])
addon = sys.modules["bl_ext.user_default.dagtex"].addon
running, overlays = addon.ui.job.running, addon.ui.results.overlays
window = bpy.context.window_manager.windows[0]
area = next(each for each in window.screen.areas if each.type == "VIEW_3D")
sidebar = next(each for each in area.regions if each.type == "UI")


def press(operator):
    with bpy.context.temp_override(window=window, area=area, region=sidebar):
        return operator("INVOKE_DEFAULT")


def clicks():
    stored, report = bpy.context.scene.dagtex, {}
    area.spaces.active.show_region_ui = True
    yield
    sidebar.active_panel_category = "DagTex"
    for material in bpy.data.objects["Cube"].data.materials:
        material.node_tree.nodes["Principled BSDF"].inputs[0].default_value = (1, 0, 1, 1)
    stored.maps, stored.voxels, stored.shown = {"base_color"}, 20_000, "base_color"
    stored.textures_file = str(FOLDER / "panel.dagtex")
    report["started"] = list(press(bpy.ops.dagtex.bake))
    while running:
        yield
    first = (FOLDER / "panel.dagtex").read_bytes()
    stored.maps, stored.samples = {"light"}, 100_000
    press(bpy.ops.dagtex.bake)
    yield
    report["was_running"] = bool(running)
    window.event_simulate("ESC", "PRESS")
    deadline = time.monotonic() + 20
    while running and time.monotonic() < deadline:
        yield
    report["cancelled"] = not running and (FOLDER / "panel.dagtex").read_bytes() == first
    report["stale"], report["shown"] = stored.stale, bool(overlays)
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.ed.undo_push()
        bpy.data.objects["Cube"].location.x = 0.5
        bpy.ops.ed.undo_push()
        bpy.ops.ed.undo()
    for _ in range(6):
        area.tag_redraw()
        yield
    (FOLDER / "report.json").write_text(json.dumps(report))


def step():
    try:
        return None if next(steps, "done") else 0.3
    except Exception:
        (FOLDER / "report.json").write_text(json.dumps({"error": traceback.format_exc()}))
        return None


steps = clicks()
bpy.app.timers.register(step, first_interval=1)
