import shutil
import time

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.ui import results
from dagtex.addon.ui.job import Job
from dagtex.addon.ui.properties import bake_settings
from dagtex.core.format.presets import load_preset
from dagtex.core.model.encoding import linear_to_srgb
from support import arrays, engines, scenes


@pytest.fixture
def stored(scene):
    """The sidebar's settings, in a scene with a cube."""
    enabled = hasattr(scene, "dagtex")
    if not enabled:
        dagtex.register()
    scenes.mesh_object("Cube", arrays.box(), scenes.plain((0.5, 0, 0)))
    scene.dagtex.maps, scene.dagtex.size_by, scene.dagtex.resolution = (
        {"base_color"},
        "resolution",
        8,
    )
    yield scene.dagtex
    if not enabled:
        dagtex.unregister()


def test_a_bake_is_found_after_a_rename_and_a_move(stored, tmp_path):
    (tmp_path / "old").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "old" / "shot.blend"))
    assert not bpy.ops.dagtex.preview.poll()
    bpy.data.objects["Cube"].dagtex.density = 2
    bpy.ops.dagtex.bake()
    assert f"{6 * 17 * 17:,} voxels" in stored.figures
    bpy.data.objects["Cube"].name = "Crate"
    bpy.ops.wm.save_mainfile()
    shutil.move(tmp_path / "old", tmp_path / "new")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "new" / "shot.blend"))
    bpy.context.scene.render.resolution_percentage = 2
    bpy.ops.dagtex.preview()
    assert max(bpy.data.images["DagTex Preview"].pixels[:][::4]) == pytest.approx(0.5, abs=0.04)


def test_an_edit_marks_the_bake_stale_and_a_selection_does_not(stored, tmp_path):
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    bpy.data.objects["Cube"].select_set(True)
    bpy.ops.dagtex.estimate()
    bpy.context.view_layer.update()
    assert not stored.stale
    bpy.data.objects["Cube"].location.x = 1
    bpy.context.view_layer.update()
    assert stored.stale


def test_a_file_that_is_not_a_bake_is_left_alone(stored, tmp_path):
    (tmp_path / "notes.dagtex").write_text("mine")
    stored.textures_file = str(tmp_path / "notes.dagtex")
    with pytest.raises(RuntimeError, match="not a bake"):
        bpy.ops.dagtex.bake()
    assert (tmp_path / "notes.dagtex").read_text() == "mine"


def test_presets_are_the_same_in_the_panel(stored):
    bpy.ops.dagtex.use_preset(filepath="mobile")
    assert bake_settings(stored) == load_preset("mobile")


def test_a_background_job_sees_unsaved_paint_and_the_selection(stored, tmp_path):
    material, tree, bsdf = scenes.principled()
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("../Paint", 2, 2)
    node.image.pixels = (0, 1, 0, 1) * 4
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    scenes.mesh_object("Sheet", scenes.square(), material).select_set(True)
    job = Job("bake", tmp_path / "a.dagtex")
    try:
        job.start(["--resolution=4", "--selected"])
        while not job.poll():
            time.sleep(0.1)
    finally:
        job.close()
    textures = dagtex.load(tmp_path / "a.dagtex")
    assert textures.objects == ["Sheet"]
    assert textures.sample("Sheet", "base_color", [(0, 0, 0)])[0] == pytest.approx((0, 1, 0))
    assert not job.folder.exists()


def test_an_update_keeps_the_other_objects(stored, tmp_path):
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    scenes.mesh_object("Sheet", scenes.square(), scenes.plain((0, 1, 0))).select_set(True)
    stored.update = True
    bpy.ops.dagtex.bake()
    assert dagtex.load(stored.textures_file).objects == ["Cube", "Sheet"]


def test_the_buttons_write_back_export_and_clear_the_cache(stored, tmp_path, chunks):
    stored.textures_file, stored.engine = str(tmp_path / "a.dagtex"), "godot"
    bpy.ops.dagtex.bake()
    cube = bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
    bpy.ops.dagtex.write_back(target="colors")
    assert cube.data.color_attributes[0].data[0].color[:3] == pytest.approx((0.5, 0, 0), abs=0.04)
    bpy.ops.dagtex.export(directory=str(tmp_path / "game"))
    assert (tmp_path / "game" / "dagtex.gdshader").is_file()
    assert any(chunks.iterdir())
    bpy.ops.dagtex.clear_cache()
    assert not any(chunks.iterdir())


def test_the_shadow_button_bakes_every_frame_of_an_area_light(stored, tmp_path):
    scenes.lamp("AREA")
    stored.shadows_file, stored.shadow_resolution = str(tmp_path / "a.dagtex"), 16
    stored.shadow_samples, stored.shadows_move, bpy.context.scene.frame_end = 2, True, 3
    bpy.ops.dagtex.bake_shadows()
    assert dagtex.load(stored.shadows_file).info()["lights"]["Area"]["maps"] == 3 * 2 * 6


def test_the_volume_button_compresses_the_chosen_object(stored, tmp_path):
    assert not bpy.ops.dagtex.compress_volume.poll()
    stored.volume_object = scenes.volume_object(
        dagtex.compress_volume(arrays.cloud(), error=0), tmp_path / "a.vdb"
    )
    stored.volume_error, stored.volume_file = 0.02, str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.compress_volume()
    points = np.array([(18, 15, 20), (12, 14, 22)])
    found = dagtex.load(stored.volume_file).sample(points)
    assert found == pytest.approx(arrays.cloud()[*points.T], abs=0.02)


def test_every_control_has_a_tooltip(stored):
    groups = stored, bpy.data.objects["Cube"].dagtex
    controls = [each for group in groups for each in group.bl_rna.properties if each.is_runtime]
    controls += [getattr(bpy.ops.dagtex, name).get_rna_type() for name in dir(bpy.ops.dagtex)]
    assert len(controls) > 40
    assert [each.identifier for each in controls if len(each.description) < 12] == []


@pytest.fixture
def gpu():
    module = pytest.importorskip("gpu")
    if not hasattr(module, "init"):
        pytest.skip("this Blender cannot draw without a window")
    module.init()
    return module


def drawn_offscreen(gpu):
    screen = gpu.types.GPUOffScreen(160, 120, format="RGBA32F")
    with screen.bind():
        frame = gpu.state.active_framebuffer_get()
        frame.clear(color=(0, 0, 0, 0), depth=1)
        results.overlays[0].draw(engines.camera_for((160, 120)).world_to_clip)
        pixels = np.array(frame.read_color(0, 0, 160, 120, 4, 0, "FLOAT").to_list())
    screen.free()
    return pixels


def test_the_viewport_draws_points_in_front_of_meshes_and_behind_them(gpu, stored, tmp_path):
    scan = scenes.colored_points()
    bpy.data.objects["Cube"].scale = 2, 0.2, 0.2
    scenes.camera((2, -6, 3))
    stored.resolution, stored.textures_file = 96, str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    bpy.ops.dagtex.viewport()
    scan.rotation_euler.y = 1
    bpy.context.view_layer.update()
    expected = dagtex.preview(stored.textures_file, size=(160, 120)).pixels
    assert (expected[..., 2] > 0.9).sum() > 500
    assert (np.abs(drawn_offscreen(gpu) - expected).max(axis=2) > 0.05).mean() < 0.01


def test_the_viewport_draws_what_the_preview_does_and_follows_a_pose(gpu, stored, tmp_path):
    cube = bpy.data.objects["Cube"]
    cube.data.materials[0] = scenes.painted(0.7)
    scenes.bent_bar(cube.data.materials[0])
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866))
    scenes.camera((2, -6, 4))
    stored.resolution, stored.shadow_resolution = 48, 256
    stored.textures_file, stored.shadows_file = (str(tmp_path / f"{n}.dagtex") for n in "ab")
    bpy.ops.dagtex.bake()
    bpy.ops.dagtex.viewport()
    assert drawn_offscreen(gpu)[60, 80, 3] == 1  # without shadows, the shader has fewer inputs
    bpy.ops.dagtex.viewport()
    bpy.ops.dagtex.bake_shadows()
    bpy.ops.dagtex.viewport()
    cube.scale.x = -0.8
    bpy.data.objects["Rig"].pose.bones["Bent"].location.z = 0.3
    bpy.context.view_layer.update()
    files = results.baked_files(bpy.context.scene)
    assert engines.psnr_against_preview(linear_to_srgb(drawn_offscreen(gpu)), files) >= 35

    stored.textures_file = stored.shadows_file = ""
    stored.volume_file = str(tmp_path / "cloud.dagtex")
    placement = np.diag([0.1, 0.1, 0.1, 1])
    placement[:3, 3] = -1.8
    dagtex.compress_volume(arrays.cloud(), to_space=placement).save(stored.volume_file)
    results.show_overlay(bpy.context.scene)
    bpy.data.batch_remove([cube, bpy.data.objects["Bar"]])
    expected = dagtex.preview(stored.volume_file, size=(160, 120)).pixels
    assert expected[..., 3].max() > 0.9
    assert np.abs(drawn_offscreen(gpu) - expected).max() < 0.02
    bpy.ops.wm.read_homefile(use_empty=True)
    assert not results.overlays
