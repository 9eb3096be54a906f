"""Scene files as real programs save them."""

import json
import re
from pathlib import Path

import bpy
import numpy as np
import pytest
from PIL import Image

import dagtex
from dagtex.addon.scene.files import open_scene, save_copy
from dagtex.core.model.srgb import linear_to_srgb
from support import arrays, scenes
from support.files import ORANGE, SAVINGS, ply_text, saved_as


def color_of(path):
    open_scene(path)
    baked = dagtex.bake(resolution=4, error=0)
    return 255 * linear_to_srgb(baked.sample(baked.objects[0], "base_color", [(0.5, 0.5, 0)])[0])


@pytest.mark.parametrize("saving", SAVINGS)
def test_an_obj_and_its_mtl_read_alike_however_they_were_saved(scene, tmp_path, saving):
    (tmp_path / "é maps").mkdir()
    Image.new("RGB", (2, 2), ORANGE).save(tmp_path / "é maps" / "a b.png")
    corners = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\n"
    obj = f"mtllib my paint.mtl\n{corners}usemtl é\nf 1/1 2/1 3/1 4/1\n"
    (tmp_path / "a.obj").write_bytes(saved_as(obj, saving))
    mtl = "newmtl é\nmap_Kd -s 1 1 1 é maps\\a b.png\n"
    (tmp_path / "my paint.mtl").write_bytes(saved_as(mtl, saving))
    assert color_of(tmp_path / "a.obj") == pytest.approx(ORANGE, abs=1)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("suffix", [".ply", ".stl", ".gltf", ".usda"])
def test_other_text_formats_read_alike_however_they_were_saved(scene, tmp_path, suffix, saving):
    scenes.mesh_object("Box", arrays.box(), scenes.plain((1, 0, 0)))
    path = tmp_path / f"a{suffix}"
    if suffix == ".usda" and not bpy.app.build_options.usd:
        pytest.skip("this Blender has no USD")
    {
        ".ply": lambda name: bpy.ops.wm.ply_export(filepath=name, ascii_format=True),
        ".stl": lambda name: bpy.ops.wm.stl_export(filepath=name, ascii_format=True),
        ".gltf": lambda name: bpy.ops.export_scene.gltf(
            filepath=name, export_format="GLTF_SEPARATE"
        ),
        ".usda": lambda name: bpy.ops.wm.usd_export(filepath=name),
    }[suffix](str(path))
    path.write_bytes(saved_as(path.read_text(), saving))
    open_scene(path)
    assert [len(mesh.polygons) for mesh in bpy.data.meshes] == [12]


@pytest.mark.parametrize("element", ["vertex", "face"])
@pytest.mark.parametrize(("kind", "scale"), [("ushort", 1), ("int", 257), ("float", 1)])
def test_a_ply_mesh_follows_the_rule_for_colours(scene, tmp_path, element, kind, scale):
    (tmp_path / "a.ply").write_text(ply_text(kind, np.multiply(ORANGE, scale), element, True))
    assert color_of(tmp_path / "a.ply") == pytest.approx(ORANGE, abs=1)


def test_an_fbx_with_a_light_bakes(scene, tmp_path):
    scenes.mesh_object("Box", arrays.box())
    scenes.lamp("SUN")
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "a.fbx"))
    open_scene(tmp_path / "a.fbx")
    assert dagtex.bake(resolution=4).objects == ["Box"]
    assert len(bpy.data.lights) == 1


def test_a_blend_from_a_newer_blender_is_named(scene, tmp_path, caplog):
    save_copy(path := tmp_path / "a.blend", compress=False)
    open_scene(path)
    assert not caplog.text
    data = bytearray(path.read_bytes())
    data[re.match(rb"BLENDER.*?v0?(\d)", data).start(1)] += 1
    path.write_bytes(data)
    open_scene(path)
    assert "newer Blender" in caplog.text


@pytest.mark.parametrize("lost", ["a.mtl", "gone.png"])
def test_a_missing_library_or_texture_is_named(scene, tmp_path, caplog, lost):
    (tmp_path / "a.obj").write_text("mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nusemtl A\nf 1 2 3\n")
    if lost != "a.mtl":
        (tmp_path / "a.mtl").write_text(f"newmtl A\nmap_Ns {lost}\n")
    open_scene(tmp_path / "a.obj")
    assert lost in caplog.text


def test_an_importers_own_warning_is_passed_on(scene, tmp_path, caplog, capsys):
    scenes.ridged()
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.gltf"), export_format="GLTF_SEPARATE")
    lost = json.loads(Path(tmp_path, "a.gltf").read_text())["images"][0]["uri"]
    (tmp_path / lost).unlink()
    with capsys.disabled():
        open_scene(tmp_path / "a.gltf")
    assert re.search(f"Blender says: .*{re.escape(lost)}", caplog.text)
