"""A Godot export as a project: in the editor, inside another project, and as a packed game."""

import shutil

import pytest

import dagtex
from support import engines, scenes
from support.godot import installed_godot

pytestmark = pytest.mark.slow

SIZE = (200, 150)
PRESET = """[preset.0]
name="Game"
platform="Linux"
export_filter="all_resources"
include_filter=""
exclude_filter=""
runnable=true
[preset.0.options]
binary_format/embed_pck=false
"""
# It runs in the editor: it opens the scene, and lets the second export replace the first.
PLUGIN = """@tool
extends EditorPlugin

func _enter_tree() -> void:
	await get_tree().create_timer(2).timeout
	EditorInterface.open_scene_from_path("res://main.tscn")
	await get_tree().create_timer(2).timeout
	report()
	var second := ProjectSettings.globalize_path("res://../second/").simplify_path()
	for file in DirAccess.get_files_at(second):
		DirAccess.copy_absolute(second.path_join(file), "res://" + file)
	await get_tree().create_timer(8).timeout
	report()
	get_tree().quit()

func report() -> void:
	var level := EditorInterface.get_edited_scene_root().get_node("Level")
	var meshes := level.find_children("*", "MeshInstance3D", true, false)
	var shaded := meshes.filter(func(mesh): return mesh.owner and level._materials.has(mesh))
	print("shaded: ", shaded.size())
"""


@pytest.fixture
def godot(scene):
    with installed_godot() as found:
        scene.view_settings.view_transform = "Standard"
        scenes.lit_yard()
        yield found


def require_the_preview(picture, textures):
    assert engines.psnr_against_preview(picture, textures, antialias=1) >= 35


def test_it_imports_and_runs_as_a_packed_game(godot):
    textures = scenes.bake_lighting(samples=4, probes=True)
    engines.export(textures, "godot", godot.project)
    godot.open_in_editor()
    (godot.project / "export_presets.cfg").write_text(PRESET)
    godot.in_project("--headless", "--export-pack", "Game", godot.inside / "game.pck")
    shutil.rmtree(godot.project)
    require_the_preview(godot.picture(SIZE, "gl_compatibility", pack="game.pck"), textures)


@pytest.mark.parametrize("is_copied", [False, True])
def test_it_works_at_any_path_of_another_project(godot, tmp_path, is_copied):
    textures, folder = scenes.bake_lighting(samples=4), godot.project / "levels" / "é 1"
    godot.project.mkdir()
    (godot.project / "project.godot").write_text("config_version=5\n")
    dagtex.export(textures, "godot", tmp_path if is_copied else folder)
    if is_copied:
        shutil.copytree(tmp_path, folder)
    godot.open_in_editor()
    require_the_preview(godot.picture(SIZE, "gl_compatibility", "levels/é 1/main.tscn"), textures)


def test_exporting_again_updates_the_open_editor(godot):
    dagtex.export(scenes.bake_lighting(samples=4), "godot", godot.project)
    scenes.mesh_object("New", scenes.square(0.3, 2))
    dagtex.export(scenes.bake_lighting(samples=4), "godot", godot.outside / "second")
    (godot.outside / "second" / "project.godot").unlink()
    (plugin := godot.project / "addons" / "test").mkdir(parents=True)
    (plugin / "test.gd").write_text(PLUGIN)
    fields = "".join(f'{name}=""\n' for name in ("name", "description", "author", "version"))
    (plugin / "plugin.cfg").write_text(f'[plugin]\n{fields}script="test.gd"\n')
    with (godot.project / "project.godot").open("a") as file:
        file.write('[editor_plugins]\nenabled=PackedStringArray("res://addons/test/plugin.cfg")\n')
    lines = godot.in_project("--headless", "--editor").splitlines()
    assert [each for each in lines if "shaded: " in each] == ["shaded: 2", "shaded: 3"]
