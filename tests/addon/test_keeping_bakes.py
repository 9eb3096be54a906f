"""No ordinary action loses a bake."""

import shutil

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.scene.files import save_copy
from dagtex.addon.stored.files import baked_files
from dagtex.addon.stored.selection import plan_selection
from support import arrays, scenes

RED, GREEN = (0.5, 0, 0), (0, 0.5, 0)


def save_as(path, **options):
    path.parent.mkdir(exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), **options)


def bake_green():
    cube = bpy.context.scene.objects[0]
    cube.data.materials[0] = scenes.plain(GREEN)
    bpy.ops.dagtex.bake()


def color(blend=None, scene=None):
    """Of the first object in the bake that a scene finds."""
    if blend:
        bpy.ops.wm.open_mainfile(filepath=str(blend))
    (file,) = baked_files(scene or bpy.context.scene)
    textures = dagtex.load(file)
    found = textures.sample(textures.objects[0], "base_color", [(0, 0, 1)])[0]
    return tuple(np.round(found.astype(float), 1).tolist())


@pytest.fixture
def old(stored, tmp_path):
    """A saved file with a red bake."""
    save_as(path := tmp_path / "project" / "old.blend")
    bpy.ops.dagtex.bake()
    bpy.ops.wm.save_mainfile()
    return path


@pytest.mark.parametrize("name", ["project/new.blend", "elsewhere/old.blend"])
@pytest.mark.parametrize("copy", [False, True])
def test_save_as_gives_each_file_its_own_bake(old, tmp_path, name, copy):
    save_as(new := tmp_path / name, copy=copy)
    assert (
        bpy.context.scene.dagtex.textures_file == f"//{(old if copy else new).stem}-textures.dagtex"
    )
    assert color(new) == RED
    bake_green()
    bpy.ops.wm.save_mainfile()
    moved = shutil.move(new.parent, tmp_path / "moved")
    assert color(moved / new.name) == GREEN
    assert color(old if old.exists() else moved / old.name) == RED


def test_saving_over_another_file_leaves_its_bake_on_disk(old):
    save_as(other := old.with_name("other.blend"))
    bake_green()
    green = old.with_name("other-textures.dagtex").read_bytes()
    bpy.ops.wm.open_mainfile(filepath=str(old))
    save_as(other)
    assert color(other) == RED
    assert old.with_name("other-textures.dagtex").read_bytes() == green


@pytest.mark.parametrize("from_version_1", [False, True])
def test_a_file_copied_outside_blender_gets_its_own(old, from_version_1):
    if from_version_1:  # it stored no owner
        bpy.context.scene.dagtex.textures_owner = ""
        save_copy(old)
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(old, old.with_name("copy.blend"))))
    bake_green()
    assert (color(), color(old)) == (GREEN, RED)


def test_a_chosen_path_is_kept_until_save_as(stored, tmp_path):
    stored.textures_file = str(chosen := tmp_path / "bakes" / "level.dagtex")
    bpy.ops.dagtex.bake()
    save_as(tmp_path / "a.blend")
    assert baked_files(bpy.context.scene) == [chosen]
    save_as(tmp_path / "b.blend")
    bake_green()
    assert (color(), color(tmp_path / "a.blend")) == (GREEN, RED)


@pytest.mark.parametrize("bakes_the_copy", [False, True])
def test_a_copied_scene_gets_its_own(old, bakes_the_copy):
    pair = [bpy.context.scene, bpy.context.scene.copy()][:: -1 if bakes_the_copy else 1]
    with bpy.context.temp_override(scene=pair[0], view_layer=pair[0].view_layers[0]):
        bake_green()
    assert [color(scene=each) for each in pair] == [GREEN, RED]


def test_the_first_save_moves_the_bake_out_of_the_cache(stored, tmp_path):
    bpy.ops.dagtex.bake()
    bake_green()
    (cached,) = baked_files(bpy.context.scene)
    save_as(tmp_path / "copy" / "a.blend", copy=True)
    assert baked_files(bpy.context.scene) == [cached]
    save_as(tmp_path / "project" / "a.blend")
    assert not list(cached.parent.glob(f"{cached.name}*"))
    assert bpy.context.scene.dagtex.textures_file == "//a-textures.dagtex"
    bpy.ops.dagtex.restore_bake()
    assert (color(), color(tmp_path / "copy" / "a.blend")) == (RED, GREEN)


def test_the_previous_bake_comes_back_though_its_object_was_renamed(old):
    scenes.camera((0, 0, 4))
    bpy.data.objects["Cube"].name = "Crate"
    bake_green()
    for expected in (RED, GREEN, RED):
        bpy.ops.dagtex.restore_bake()
        pixels = dagtex.preview(baked_files(bpy.context.scene), size=(9, 9)).pixels
        assert pixels[4, 4, :3] == pytest.approx(expected, abs=0.04)


def test_a_bake_that_was_never_saved_is_found_again(stored, tmp_path):
    save_as(tmp_path / "a.blend")
    bpy.ops.dagtex.bake()
    assert color(tmp_path / "a.blend") == RED


def test_undo_does_not_take_a_bake_away(stored, tmp_path):
    save_as(tmp_path / "a.blend")
    for _ in range(2):
        bpy.ops.ed.undo_push()
    bpy.ops.dagtex.bake()
    bpy.data.objects["Cube"].location.x = 1
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert bpy.data.objects["Cube"].location.x == 0
    assert color() == RED


@pytest.fixture
def sheet(old):
    """Selected, beside the cube that is already baked."""
    added = scenes.mesh_object("Sheet", scenes.square(), scenes.plain(GREEN))
    added.select_set(True)
    return added


def baked():
    return dagtex.load(*baked_files(bpy.context.scene))


def test_baking_a_selection_keeps_the_rest_even_if_renamed(sheet):
    bpy.data.objects["Cube"].name = "Crate"
    for _ in range(2):
        bpy.ops.dagtex.bake()
        assert baked().objects == ["Cube", "Sheet"]
    assert dagtex.preview(baked(), size=(9, 9)).pixels[4, 4, 0] > 0.1


@pytest.mark.parametrize(
    ("options", "objects", "maps"),
    [
        ({}, {"Cube", "Sheet"}, ["normal"]),
        ({"others": "keep"}, {"Cube", "Sheet"}, ["base_color"]),
        ({"others": "drop"}, {"Sheet"}, ["normal"]),
    ],
)
def test_settings_that_no_longer_fit_drop_nothing_unasked(sheet, options, objects, maps):
    bpy.context.scene.dagtex.maps = {"normal"}
    assert plan_selection(bpy.context).misfits == ["maps"]
    bpy.ops.dagtex.bake(**options)
    assert (set(baked().objects), baked().maps) == (objects, maps)


def test_a_selected_lamp_bakes_everything(old):
    scenes.lamp("SUN").select_set(True)
    scenes.mesh_object("Sheet", arrays.box())
    bpy.ops.dagtex.bake()
    assert set(baked().objects) == {"Cube", "Sheet"}
