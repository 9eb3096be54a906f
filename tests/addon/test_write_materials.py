"""Materials that show a bake, rendered by Cycles against the original ones."""

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.addon.scene.files import open_scene
from dagtex.core.export.glb import Glb
from support import arrays, cycles, engines, scenes

SIZE = 96, 96
MAPS = "base_color", "normal", "orm"


def bumpy(scale=3, height=0.3):
    material = scenes.painted(1.5)
    tree = material.node_tree
    (bsdf,) = (node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    place, wave, bump = (tree.nodes.new(f"ShaderNode{e}") for e in ("TexCoord", "TexNoise", "Bump"))
    wave.inputs["Scale"].default_value, wave.inputs["Detail"].default_value = scale, 0
    bump.inputs["Distance"].default_value = height
    tree.links.new(place.outputs["Object"], wave.inputs[0])
    tree.links.new(wave.outputs[0], bump.inputs["Height"])
    tree.links.new(bump.outputs[0], bsdf.inputs["Normal"])
    return material


@pytest.fixture(params=["own UVs", "no UVs", "mirrored"])
def ball(request, scene):
    bpy.ops.mesh.primitive_uv_sphere_add(calc_uvs=request.param != "no UVs", rotation=(1, 0, 0))
    holder = bpy.context.object
    holder.data.shade_smooth()
    holder.data.materials.append(bumpy())
    if request.param == "mirrored":  # the copy has the same UVs
        holder.modifiers.new("Array", "ARRAY").relative_offset_displace = 0.6, 0.6, 0
        holder.scale.x = -1
    scenes.lamp("SUN", direction=(-0.7, 0.3, -0.6), energy=3)
    scenes.sky(0.2)
    scenes.camera((0, -4.5, 1))
    return holder


def error(picture, expected):
    return np.abs(picture - expected)[..., :3].mean() / expected[..., :3].mean()


def counts():
    return [len(getattr(bpy.data, kind)) for kind in ("meshes", "materials", "images", "libraries")]


def test_cycles_renders_the_bake_like_the_original_until_it_is_switched_back(ball, request):
    textures, mesh = dagtex.bake(maps=MAPS, voxel_size=0.02), ball.data
    expected, before = cycles.render(SIZE, 16), counts()
    assert dagtex.write_materials(textures) == [ball.name]
    nodes = ball.active_material.node_tree.nodes
    assert sum(node.type == "TEX_IMAGE" and bool(node.image.packed_file) for node in nodes) == 3
    assert ("DagTex" in ball.data.uv_layers) == ("own UVs" not in request.node.name)
    assert error(cycles.render(SIZE, 16), expected) < 0.04
    nodes.remove(next(node for node in nodes if node.type == "NORMAL_MAP"))
    assert error(cycles.render(SIZE, 16), expected) > 0.08
    dagtex.restore_materials()
    assert ball.data == mesh and all(each.show_render for each in ball.modifiers)
    assert counts() == before and np.array_equal(cycles.render(SIZE, 16), expected)


@pytest.mark.parametrize("ball", ["no UVs"], indirect=True)
def test_plain_gltf_has_the_same_maps(ball, tmp_path):
    expected = cycles.render(SIZE, 16)
    engines.export(dagtex.bake(maps=MAPS, voxel_size=0.02), "gltf", tmp_path)
    bpy.data.objects.remove(ball)
    known = set(bpy.data.objects)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "scene.glb"))
    bpy.data.batch_remove([each for each in set(bpy.data.objects) - known if each.type != "MESH"])
    (imported,) = set(bpy.data.objects) - known
    assert len(imported.data.vertices) < len(imported.data.polygons)
    assert error(cycles.render(SIZE, 16), expected) < 0.04


def finely_bumpy_box(height, metallic=0):
    if bpy.app.version < (4, 5):
        pytest.skip("Cycles itself smooths bump over a texel")
    material = bumpy(120, height)
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Metallic"].default_value = metallic
    material.node_tree.links.remove(inputs["Base Color"].links[0])
    scenes.mesh_object("Box", arrays.box(), material)
    return dagtex.bake(maps=MAPS, voxel_size=0.04)


def test_bumps_finer_than_a_voxel_dim_as_in_cycles(scene):
    textures = finely_bumpy_box(0.006)
    scenes.lamp("SUN", direction=(0.3, 1, 0), energy=2)
    scenes.camera((0, -6, 0))
    expected = cycles.render(SIZE, 4)[..., :3].mean()
    dagtex.write_materials(textures)
    assert cycles.render(SIZE, 4)[..., :3].mean() == pytest.approx(expected, rel=0.02)
    scene.objects["Box"].active_material.node_tree.nodes["Mix"].mute = True
    assert cycles.render(SIZE, 4)[..., :3].mean() > 1.03 * expected


@pytest.mark.parametrize(
    ("height", "metallic", "is_dimmed"), [(0.006, 0, True), (0.006, 1, False), (0, 0, False)]
)
def test_gltf_gets_the_dimming_but_not_of_metal_or_creases(
    scene, tmp_path, height, metallic, is_dimmed
):
    engines.export(finely_bumpy_box(height, metallic), "gltf", tmp_path)
    (exported,) = Glb((tmp_path / "scene.glb").read_bytes()).all("materials")
    assert "baseColorTexture" in exported["pbrMetallicRoughness"]
    assert ("baseColorFactor" in exported["pbrMetallicRoughness"]) == is_dimmed


@pytest.mark.slow
def test_the_command_writes_a_lighting_bake_that_needs_no_lamps(scene, tmp_path):
    scenes.lit_yard()
    twin = scenes.mesh_object(
        "Twin", arrays.box(0.3), scenes.plain((1, 0, 0)), location=(2, 0, 0.3)
    )
    twin.material_slots[0].link = "OBJECT"
    twin.material_slots[0].material = scenes.plain((0, 0.5, 0))
    scenes.bake_lighting(samples=8).save(tmp_path / "a.dagtex")
    for image in (each for each in bpy.data.images if each.is_dirty):
        image.pack()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    expected = cycles.render(SIZE, 32)
    paths = [str(tmp_path / name) for name in ("a.dagtex", "a.blend", "b.blend")]
    assert run(["write", paths[0], "--scene", paths[1], "-o", paths[2], "--materials"]) == 0
    open_scene(tmp_path / "b.blend")
    for lamp in bpy.data.lights:
        lamp.energy = 0
    assert error(cycles.render(SIZE, 32), expected) < 0.12
    dagtex.restore_materials(["Twin"])
    bsdf = bpy.data.objects["Twin"].active_material.node_tree.nodes["Principled BSDF"]
    assert bsdf.inputs[0].default_value[:3] == (0, 0.5, 0)
