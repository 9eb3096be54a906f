"""A user at a real Blender window. This runs inside that Blender, as a generator on a timer.

Buttons are found by hovering over the sidebar, and pressed with simulated mouse events.
"""

import json
import sys
import time
import traceback
from pathlib import Path

import bpy

FOLDER = Path(sys.argv[-1])
addon = sys.modules["bl_ext.user_default.dagtex"].addon
running, overlays = addon.tasks.running, addon.tasks.viewport.overlays
report = {"pressed": []}
gaps = []  # between timer ticks: how long the window was frozen
_last_tick = [time.monotonic()]
_found_at = {}


def window():
    return bpy.context.window_manager.windows[0]


def viewport():
    return next(each for each in window().screen.areas if each.type == "VIEW_3D")


def region(kind):
    return next(each for each in viewport().regions if each.type == kind)


def in_viewport(kind="WINDOW"):
    return bpy.context.temp_override(window=window(), area=viewport(), region=region(kind))


def ticks(count):
    yield from range(count)


def until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s"
        yield


def jobs_done():
    yield from until(lambda: not running.jobs)
    failures = [message.text for icon, message in running.messages if icon == "CANCEL"]
    assert not failures, failures
    yield from ticks(5)


def open_sidebar():
    """With every panel open. The screen is tall enough for that."""
    for panel in addon.ui.panels.CLASSES[::-1]:
        bpy.utils.unregister_class(panel)
    for panel in addon.ui.panels.CLASSES:
        panel.bl_options = set()
        bpy.utils.register_class(panel)
    viewport().spaces.active.show_region_ui = True
    yield from ticks(10)
    region("UI").active_panel_category = "DagTex"
    region("UI").tag_redraw()
    yield from ticks(10)


def _hover(x, y):
    """The Python command of the button there, or the path of the switch."""
    window().event_simulate("MOUSEMOVE", "NOTHING", x=x, y=y)
    yield from ticks(2)
    with in_viewport("UI"):
        if bpy.ops.ui.copy_python_command_button.poll():
            bpy.ops.ui.copy_python_command_button()
        elif bpy.ops.ui.copy_data_path_button.poll():
            bpy.ops.ui.copy_data_path_button()
        else:
            return ""
    return bpy.context.window_manager.clipboard


def commands_near_top():
    sidebar, found = region("UI"), []
    for depth in range(100, 340, 13):
        found.append((yield from _hover(sidebar.x + 60, sidebar.y + sidebar.height - depth)))
    return found


def key(kind, target=None, **place):
    for value in ("PRESS", "RELEASE"):
        (target or window()).event_simulate(kind, value, **place)
        yield
        if target:  # the press may have closed it
            break


def _press(text, across):
    sidebar = region("UI")
    x, rows = int(sidebar.x + across * sidebar.width), range(sidebar.height - 5, 0, -13)
    # Buttons move as the panel's state changes, but seldom far.
    near = next((y for seen, y in _found_at.items() if text in seen), rows[0])
    for row in sorted(rows, key=lambda row: abs(row - near)):
        seen = yield from _hover(x, sidebar.y + row)
        _found_at[seen] = row
        if text in seen:
            gaps.clear()
            yield from key("LEFTMOUSE", x=x, y=sidebar.y + row)
            yield from ticks(3)
            return
    raise AssertionError(f"there is no button for {text}")


def click(command, across=0.25):
    """Press the sidebar's button for `bpy.ops.dagtex.COMMAND`, `across` its width."""
    yield from _press(f"dagtex.{command}", across)
    report["pressed"].append(command.partition("(")[0])


def switch_live():
    yield from _press("dagtex_live", 0.5)


def live_is_settled():
    return bool(running.live_jobs()) and not any(job.is_busy for job in running.jobs)


def _in_view(across=0.3):
    area = region("WINDOW")
    return {"x": int(area.x + across * area.width), "y": area.y + area.height // 2}


def drag(name, pixels, steps=4):
    """Select an object, and move it to the right with G and the mouse."""
    for each in bpy.context.view_layer.objects.selected:
        each.select_set(False)
    bpy.data.objects[name].select_set(True)
    bpy.context.view_layer.objects.active = bpy.data.objects[name]
    with in_viewport():
        bpy.ops.ed.undo_push(message="Select")
    window().event_simulate("MOUSEMOVE", "NOTHING", **(place := _in_view()))
    yield from key("G", **place)
    for _ in range(steps):
        place["x"] += pixels // steps
        window().event_simulate("MOUSEMOVE", "NOTHING", **place)
        yield
    yield from key("LEFTMOUSE", **place)


def undo():
    window().event_simulate("MOUSEMOVE", "NOTHING", **_in_view())
    yield from key("Z", ctrl=True, **_in_view())


def choose_file(folder, name=""):
    """In the file browser that a button has opened."""
    windows = bpy.context.window_manager.windows

    def browsers():
        return [w for w in windows if w.screen.areas[0].type == "FILE_BROWSER"]

    yield from until(browsers, 30)
    yield from ticks(20)
    (browser,) = browsers()
    params = browser.screen.areas[0].spaces.active.params
    params.directory = f"{folder}/".encode()
    if name:
        params.filename = name
    browser.event_simulate("MOUSEMOVE", "NOTHING", x=browser.width // 2, y=browser.height // 2)
    yield from ticks(20)
    yield from key("RET", browser, x=browser.width // 2, y=browser.height // 2)
    yield from until(lambda: not browsers(), 30)
    yield from ticks(5)


def screenshot(name):
    """The program outside takes it, once the window has had time to draw."""
    viewport().tag_redraw()
    yield from ticks(10)
    (FOLDER / "wanted").write_text(name)
    (FOLDER / "wanted").rename(FOLDER / "screenshot")
    yield from until(lambda: not (FOLDER / "screenshot").exists(), 60)
    _last_tick[0] = time.monotonic()


def run(steps):
    def tick():
        gaps.append(time.monotonic() - _last_tick[0])
        try:
            next(steps)
            _last_tick[0] = time.monotonic()
            return 0.005
        except StopIteration:
            pass
        except Exception:
            report["error"] = traceback.format_exc()
        (FOLDER / "unfinished").write_text(json.dumps(report))
        (FOLDER / "unfinished").rename(FOLDER / "report.json")
        return None

    bpy.app.timers.register(tick, first_interval=1, persistent=True)
