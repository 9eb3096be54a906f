"""The overlay, drawn off screen."""

import bpy
import numpy as np
import pytest
from PIL import Image

import dagtex
from dagtex.addon.stored.files import baked_files
from dagtex.addon.tasks.viewport import overlays
from dagtex.core.model.srgb import linear_to_srgb
from support import arrays, engines, offscreen, scenes
from support.offscreen import drawn_offscreen


@pytest.fixture
def gpu():
    offscreen.backend()
    return pytest.importorskip("gpu")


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
    bpy.context.scene.view_settings.view_transform = "Standard"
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
    files = baked_files(bpy.context.scene)
    assert engines.psnr_against_preview(linear_to_srgb(drawn_offscreen(gpu)), files) >= 35

    stored.textures_file = stored.shadows_file = ""
    stored.volume_file = str(tmp_path / "cloud.dagtex")
    placement = np.diag([0.1, 0.1, 0.1, 1])
    placement[:3, 3] = -1.8
    dagtex.compress_volume(arrays.cloud(), to_space=placement).save(stored.volume_file)
    bpy.ops.dagtex.viewport()
    bpy.ops.dagtex.viewport()
    bpy.data.batch_remove([cube, bpy.data.objects["Bar"]])
    expected = dagtex.preview(stored.volume_file, size=(160, 120)).pixels
    assert expected[..., 3].max() > 0.9
    assert np.abs(drawn_offscreen(gpu) - expected).max() < 0.02
    bpy.ops.wm.read_homefile(use_empty=True)
    assert not overlays


def test_hidden_and_edited_objects_are_left_to_blender(gpu, stored, tmp_path):
    scenes.camera((2, -6, 3))
    cube = bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    bpy.ops.dagtex.viewport()
    cube.name = "Renamed"
    assert drawn_offscreen(gpu)[60, 80, 3] == 1
    bpy.ops.object.mode_set(mode="EDIT")
    assert not drawn_offscreen(gpu).any()
    bpy.ops.object.mode_set(mode="OBJECT")
    cube.hide_set(True)
    assert not drawn_offscreen(gpu).any()


def test_a_rebake_gives_the_same_light_with_the_overlay_on(gpu, stored, tmp_path):
    scenes.room()
    stored.maps, stored.samples, stored.textures_file = {"light"}, 2, str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    first = dagtex.load(stored.textures_file).words
    bpy.ops.dagtex.viewport()
    assert drawn_offscreen(gpu).any()
    bpy.ops.dagtex.clear_cache()
    bpy.ops.dagtex.bake()
    assert np.array_equal(dagtex.load(stored.textures_file).words, first)


def test_the_viewport_shades_a_lighting_bake_as_the_preview_does(gpu, stored, tmp_path):
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    scenes.lit_yard()
    bpy.ops.dagtex.preset(name="light-draft")
    stored.voxels, stored.textures_file = 2000, str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    bpy.ops.dagtex.viewport()
    view = bpy.context.scene.view_settings
    view.view_transform = "Standard"
    drawn = linear_to_srgb(drawn_offscreen(gpu))
    assert engines.psnr_against_preview(drawn, stored.textures_file, antialias=1) >= 32

    for transform, look, exposure in (
        ("AgX", "None", 0),
        ("AgX", "AgX - Punchy", 1.5),
        ("Filmic", "None", -1),
    ):
        view.view_transform, view.look, view.exposure = transform, look, exposure
        dagtex.preview(stored.textures_file, tmp_path / "a.png", size=(160, 120), antialias=1)
        saved = np.asarray(Image.open(tmp_path / "a.png"))[::-1, :, :3] / 255
        plain, viewed = (
            np.quantile(np.abs(each[..., :3] - saved), 0.9)
            for each in (drawn, linear_to_srgb(drawn_offscreen(gpu)))
        )
        assert viewed < 0.01 and plain > 0.03


def test_a_shader_that_fails_is_reported_and_not_tried_again(gpu, stored, tmp_path, monkeypatch):
    scenes.camera((2, -6, 3))
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    bpy.ops.dagtex.viewport()
    monkeypatch.setattr("dagtex.addon.viewport.programs._SURFACE_FRAGMENT", "no GLSL")
    assert not drawn_offscreen(gpu).any()
    assert "did not compile" in overlays[0].failure
    monkeypatch.undo()
    assert not drawn_offscreen(gpu).any()
