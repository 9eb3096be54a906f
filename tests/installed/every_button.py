"""Runs inside a real Blender window, on the default cube: presses every button of the sidebar."""

import sys

import bpy
from window import (
    FOLDER,
    addon,
    choose_file,
    click,
    commands_near_top,
    drag,
    in_viewport,
    jobs_done,
    key,
    live_is_settled,
    open_sidebar,
    overlays,
    report,
    run,
    running,
    screenshot,
    switch_live,
    ticks,
    undo,
    until,
)

BAKE = FOLDER / "start-textures.dagtex"


def stored():
    return bpy.context.scene.dagtex


def lighting():
    """A new scene's first click bakes light alone."""
    yield from until(lambda: stored().lighting, 10)
    stored().voxels = 2000
    yield from click("bake(")
    yield from jobs_done()
    assert overlays and "light_gradient" in addon.stored.notes.read_info(BAKE).maps
    yield from live()
    BAKE.unlink()
    yield from until(lambda: not overlays, 10)


def live():
    """A lamp is dragged, and that is undone."""

    def follows(edit):
        before = BAKE.read_bytes()
        yield from edit
        yield from until(lambda: live_is_settled() and BAKE.read_bytes() != before, 200)
        yield from ticks(100)
        assert live_is_settled() and not stored().stale

    place = bpy.data.objects["Light"].location[:]
    yield from switch_live()
    yield from until(live_is_settled)
    overlay = overlays[0]
    yield from screenshot("live")
    yield from follows(drag("Light", -400))
    yield from screenshot("dragged")
    yield from follows(undo())
    yield from screenshot("undone")
    assert bpy.data.objects["Light"].location[:] == place and overlays == [overlay]
    yield from switch_live()
    yield from jobs_done()
    assert overlays == [overlay] and not stored().stale
    bpy.data.objects["Light"].select_set(False)
    bpy.data.objects["Cube"].select_set(True)
    bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]


def presets():
    yield from click('preset(name="draft")', 0.15)
    assert stored().samples == 16
    stored().maps, stored().voxels, stored().shown = {"base_color"}, 20_000, "base_color"
    yield from click("save_preset", 0.7)
    yield from choose_file(FOLDER, "mine.toml")
    stored().voxels = 5
    yield from click("use_preset")
    yield from choose_file(FOLDER, "mine.toml")
    assert stored().voxels == 20_000


def baking():
    yield from click("estimate")
    yield from jobs_done()
    assert stored().figures.startswith("About")
    yield from click("bake(")
    assert running.jobs and not BAKE.exists()
    yield from key("ESC")
    yield from jobs_done()
    first = BAKE.read_bytes()
    assert overlays and not stored().stale
    yield from screenshot("baked")

    stored().maps, stored().samples = {"light"}, 100_000
    yield from click("bake(")
    yield from click("cancel", 0.7)
    assert not running.jobs and BAKE.read_bytes() == first

    # The cube's twin is baked alone and with other settings, so a dialog asks about the cube.
    cube = bpy.data.objects["Cube"]
    bpy.context.scene.collection.objects.link(twin := cube.copy())
    twin.location.x, stored().maps, stored().voxels = 3, {"base_color"}, 10_000
    cube.select_set(False)
    yield from until(lambda: stored().stale, 10)
    yield from click("select")
    assert bpy.context.view_layer.objects.active == twin
    yield from click("bake(")
    assert not running.jobs
    yield from screenshot("asking")
    yield from key("RET")
    yield from until(lambda: running.jobs, 10)
    yield from jobs_done()
    assert len(addon.stored.notes.read_info(BAKE).objects) == 2
    yield from click("restore_bake(kind='textures')")
    assert BAKE.read_bytes() == first
    bpy.data.objects.remove(twin)
    cube.select_set(True)
    bpy.context.view_layer.objects.active = cube
    yield from jobs_done()

    BAKE.rename(FOLDER / "moved.dagtex")
    yield from until(lambda: not overlays, 10)
    yield from click("find_bake")
    yield from choose_file(FOLDER, "moved.dagtex")
    yield from until(lambda: overlays, 100)


def viewing():
    with in_viewport():
        bpy.ops.wm.save_mainfile()
    bpy.ops.wm.revert_mainfile()
    yield from ticks(3)
    yield from until(lambda: overlays, 100)
    yield from screenshot("reopened")
    bpy.data.objects["Cube"].select_set(False)
    bpy.data.objects["Light"].select_set(True)
    with in_viewport():
        bpy.ops.view3d.localview(frame_selected=False)
    yield from screenshot("local view")
    with in_viewport():
        bpy.ops.view3d.localview(frame_selected=False)
    bpy.data.objects["Cube"].select_set(True)
    yield from click("viewport")
    assert not overlays


def failing_shader():
    """The panel offers a picture, near its top."""
    programs = addon.viewport.programs
    source, programs._SURFACE_FRAGMENT = programs._SURFACE_FRAGMENT, "no GLSL"
    stored().show_bake = True
    yield from until(lambda: overlays and overlays[0].failure, 100)
    programs._SURFACE_FRAGMENT = source
    yield from ticks(60)
    report["offer"] = yield from commands_near_top()
    stored().show_bake = False
    yield from until(lambda: not overlays, 10)


def using():
    yield from click("write_back", 0.7)
    yield from key("RET")
    yield from until(lambda: running.jobs, 10)
    yield from jobs_done()
    assert bpy.data.images["Cube base_color"].packed_file
    own = bpy.data.objects["Cube"].data
    yield from click("use_in_render")
    yield from jobs_done()
    assert bpy.data.objects["Cube"].active_material.name == "Material baked"
    yield from click("use_in_render")
    assert bpy.data.objects["Cube"].data == own
    yield from click("export")
    yield from choose_file(FOLDER / "web")
    yield from jobs_done()
    assert (FOLDER / "web" / "dagtex.js").is_file()
    yield from click("clear_cache")
    yield from jobs_done()
    assert running.messages[-1][1].text.startswith("Freed")


def other_kinds():
    stored().shadow_resolution = 64
    yield from click("bake_shadows")
    yield from jobs_done()
    assert (FOLDER / "start-shadows.dagtex").is_file()
    yield from click("viewport")
    volume = bpy.data.objects.new("Cloud", bpy.data.volumes.new("Cloud"))
    bpy.context.scene.collection.objects.link(volume)
    volume.data.filepath, stored().volume_object = str(FOLDER / "cloud.vdb"), volume
    yield from click("compress_volume")
    yield from until(lambda: not running.jobs)
    report["volume"] = [message.text for _, message in running.messages] or stored().volume_file
    stored().show_bake, stored().volume_file = False, ""
    bpy.context.scene.render.resolution_percentage = 10
    yield from click("preview")
    yield from jobs_done()
    areas = [a for w in bpy.context.window_manager.windows for a in w.screen.areas]
    images = [a.spaces.active.image for a in areas if a.type == "IMAGE_EDITOR"]
    assert [tuple(image.size) for image in images] == [(192, 108)]


def steps():
    bsdf = bpy.data.materials["Material"].node_tree.nodes["Principled BSDF"]
    bsdf.inputs[0].default_value = (1, 0, 1, 1)
    (FOLDER / "web").mkdir()
    parts = lighting, presets, baking, viewing, failing_shader, using, other_kinds
    for part in (open_sidebar, *parts):
        yield from part()
    report["operators"] = dir(bpy.ops.dagtex)
    report["loaded numba"] = "numba" in sys.modules


run(steps())
