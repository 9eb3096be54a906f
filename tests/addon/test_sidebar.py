import json
import re
import shutil
import time
from importlib.machinery import ModuleSpec

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.stored.changes import changes_since
from dagtex.addon.stored.files import Slot, baked_files
from dagtex.addon.stored.notes import read_info
from dagtex.addon.stored.scene_settings import active_preset, bake_settings
from dagtex.addon.tasks import running
from dagtex.addon.tasks.bakes import BakeTextures
from dagtex.addon.ui import libraries
from dagtex.addon.ui.status import state_of
from dagtex.core.store.presets import built_in_names, load_preset
from support import arrays, scenes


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
    for name in built_in_names():
        bpy.ops.dagtex.preset(name=name)
        assert active_preset(stored) == name
    stored.samples += 1
    assert active_preset(stored) is None


def wait_for_jobs():
    """There is no window, so the timer is turned by hand."""
    while running.jobs:
        time.sleep(0.05)
        running.tick()


def test_a_background_job_sees_unsaved_paint_and_the_selection(stored, tmp_path):
    material, tree, bsdf = scenes.principled()
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("../Paint", 2, 2)
    node.image.pixels = (0, 1, 0, 1) * 4
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    scenes.mesh_object("Sheet", scenes.square(), material).select_set(True)
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake(as_job=True)
    (job,) = running.jobs
    with pytest.raises(RuntimeError, match="still running"):
        bpy.ops.dagtex.bake_shadows()
    wait_for_jobs()
    textures = dagtex.load(tmp_path / "a.dagtex")
    assert textures.objects == ["Sheet"]
    assert textures.sample("Sheet", "base_color", [(0, 0, 0)])[0] == pytest.approx((0, 1, 0))
    assert not job.folder.exists()


def test_a_job_follows_a_first_save_and_outlives_its_file(stored, tmp_path):
    bpy.ops.dagtex.bake(as_job=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    wait_for_jobs()
    assert stored.textures_file == "//a-textures.dagtex"
    stored.textures_file = ""
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "b.blend"))
    bpy.ops.dagtex.bake(as_job=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    wait_for_jobs()
    assert not bpy.context.scene.dagtex.textures_file
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "b.blend"))
    assert baked_files(bpy.context.scene) == [tmp_path / "b-textures.dagtex"]


def test_a_job_that_fails_or_is_cancelled_leaves_the_last_bake(stored, tmp_path):
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    last = (tmp_path / "a.dagtex").read_bytes()
    stored.resolution = 250_000
    bpy.ops.dagtex.bake(as_job=True)
    wait_for_jobs()
    assert "would fit" in running.messages[-1][1].text
    bpy.ops.dagtex.bake(as_job=True)
    bpy.ops.dagtex.cancel()
    assert not running.jobs
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [last]


def test_the_state_names_what_changed_until_it_is_changed_back(stored, tmp_path):
    slot, sun = Slot(bpy.context.scene, "textures"), scenes.lamp("SUN")
    cube, floor = bpy.data.objects["Cube"], scenes.mesh_object("Floor", scenes.square(3, -2))
    assert state_of(slot) == "none"
    stored.maps, stored.samples, stored.textures_file = {"light"}, 1, str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()

    def changes():
        bpy.context.view_layer.update()
        return {" ".join(change) for change in changes_since("textures")}

    bsdf = next(n for n in cube.data.materials[0].node_tree.nodes if n.type == "BSDF_PRINCIPLED")
    for owner, name, value, expected in (
        (sun.data, "energy", 7, "Sun changed"),
        (floor.location, "z", 0.25, "Floor changed"),
        (bsdf.inputs["Roughness"], "default_value", 0.125, "Cube changed"),
        (floor, "hide_render", True, "Floor is gone"),
    ):
        before = getattr(owner, name)
        setattr(owner, name, value)
        assert (changes(), state_of(slot)) == ({expected}, "out of date")
        setattr(owner, name, before)
        assert (changes(), state_of(slot)) == (set(), "current")
    cube.name, cube.location.x, floor.data.vertices[0].co.x = "Crate", 1, 1
    scenes.lamp("POINT")
    assert changes() == {"Crate changed", "Floor changed", "Point is new"}
    cube.select_set(True)
    bpy.ops.dagtex.bake()
    assert changes() == {"Floor changed", "Point is new"}
    (tmp_path / "a.dagtex").rename(tmp_path / "moved.dagtex")
    assert state_of(slot) == "missing"
    bpy.ops.dagtex.find_bake(filepath=str(tmp_path / "moved.dagtex"))
    assert state_of(slot) != "missing"


def test_warnings_stay_with_the_bake_and_select_their_objects(stored, tmp_path):
    flat = scenes.mesh_object("Flat", arrays.box(), scale=(1, 1, 0))
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    (warning,) = read_info(tmp_path / "a.dagtex").notes.warnings
    assert "zero scale" in warning.text
    bpy.ops.dagtex.select(names=json.dumps(warning.objects))
    assert bpy.context.selected_objects == [flat]


@pytest.mark.parametrize(
    ("compiled", "cause"), [(None, "numba is missing"), ("cpython-27", "for another Python")]
)
def test_a_missing_or_wrong_library_is_named(monkeypatch, tmp_path, compiled, cause):
    assert libraries.library_problem.__wrapped__() is None
    (tmp_path / f"_dispatcher.{compiled}-x86_64-linux-gnu.so").touch()
    spec = compiled and ModuleSpec("numba", None, origin=str(tmp_path / "__init__.py"))
    monkeypatch.setattr(libraries, "find_spec", lambda _: spec)
    assert re.search(f"{cause}.*install its zip", libraries.library_problem.__wrapped__())


def test_the_buttons_write_back_export_and_clear_the_cache(stored, tmp_path, chunks):
    stored.textures_file, stored.engine = str(tmp_path / "a.dagtex"), "godot"
    bpy.ops.dagtex.bake()
    cube = bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
    bpy.ops.dagtex.write_back(target="colors")
    assert cube.data.color_attributes[0].data[0].color[:3] == pytest.approx((0.5, 0, 0), abs=0.04)
    bpy.ops.dagtex.export(directory=str(tmp_path / "game"))
    assert (tmp_path / "game" / "project.godot").is_file()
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


def test_a_new_scene_starts_with_lighting_and_one_with_settings_keeps_them(stored):
    assert not bake_settings(stored).lighting
    fresh = bpy.data.scenes.new("New").dagtex
    assert active_preset(fresh) == "light-draft"
    fresh.samples = 7  # as a file of the first release may have it
    assert bake_settings(fresh).maps == ("base_color", "light")


def test_stop_keeps_the_best_light_so_far(stored, tmp_path):
    scenes.sky()
    bpy.ops.dagtex.preset(name="light-draft")
    stored.voxels, stored.samples, stored.textures_file = 3000, 4000, str(tmp_path / "a.dagtex")
    scenes.mesh_object("Floor", scenes.square(3, -1))
    running.start(BakeTextures(bpy.context.scene, [], keeps_others=False))
    while running.jobs and not running.jobs[0].so_far:
        time.sleep(0.02)
        running.tick()
    assert not (tmp_path / "a.dagtex").exists()
    bpy.ops.dagtex.cancel()
    top = dagtex.load(tmp_path / "a.dagtex").sample("Cube", "light", [(0, 0, 1)], [(0, 0, 1)])
    assert top == pytest.approx(1, abs=0.1)
    assert "stopped early" in read_info(tmp_path / "a.dagtex").notes.warnings[0].text
    assert [each.name for each in tmp_path.iterdir()] == ["a.dagtex"]
