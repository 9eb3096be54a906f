"""`--lightmap-uv` on awkward meshes, read back by Blender's own glTF importer."""

import bpy
import numpy as np
import pytest

from dagtex.addon.scene.importing import new_scene
from support import arrays, cycles, engines, scenes

pytestmark = pytest.mark.slow

SIZE = (64, 64)


def export(folder, size=128):
    """Returns the lightmap."""
    textures = scenes.bake_lighting(samples=4)
    engines.export(textures, "gltf", folder, lightmap_uv=True, lightmap_size=size)
    return cycles.load_pixels(folder / "lightmap.exr")


def require_the_same_render(folder):
    """From above, under a white sky."""
    import bmesh

    def render():
        scenes.sky()
        scenes.camera((0, 0, 2.5))
        return cycles.render(SIZE, 16)[..., :3]

    expected = render()
    export(folder, 512)
    new_scene()
    bpy.ops.import_scene.gltf(filepath=str(folder / "scene.glb"))
    for mesh in bpy.data.meshes:  # Cycles does not cull a sheet's other side
        edited = bmesh.new()
        edited.from_mesh(mesh)
        bmesh.ops.delete(edited, geom=[e for e in edited.faces if e.normal.z < 0], context="FACES")
        edited.to_mesh(mesh)
    assert np.abs(render() - expected).mean() < 0.05 * expected.mean()


@pytest.mark.parametrize("is_lamp", [True, False])
def test_a_closed_room_with_a_light_in_it_keeps_its_inside(scene, tmp_path, is_lamp):
    scenes.mesh_object("Room", arrays.box())
    if is_lamp:
        scenes.lamp("POINT", (0, 0, 0), energy=20)
    else:
        bpy.data.objects["Room"].data.materials.append(scenes.shader("Emission"))
        scenes.mesh_object("Shell", arrays.box(1.5))
    assert (export(tmp_path)[..., 0] > 0.2).mean() > 0.3


@pytest.mark.parametrize("turn", [0, 0.7])
def test_a_long_rail_leaves_the_map_about_the_size_asked_for(scene, tmp_path, turn):
    scenes.mesh_object("Rail", arrays.box() * (50, 0.02, 0.02), rotation_euler=(0, 0, turn))
    scenes.mesh_object("Crate", arrays.box(0.25), location=(0, 2, 0))
    scenes.sky()
    assert max(export(tmp_path, 512).shape) < 1.6 * 512


def test_an_image_on_the_second_uvs_stays_in_place(scene, tmp_path):
    floor = scenes.ridged()
    tree, uvs = floor.data.materials[0].node_tree, floor.data.uv_layers
    uvs.new(name="Second").uv.foreach_set("vector", [3 * x for e in uvs[0].uv for x in e.vector.yx])
    (second := tree.nodes.new("ShaderNodeUVMap")).uv_map = "Second"
    color = next(n for n in tree.nodes if n.type == "BSDF_PRINCIPLED").inputs[0].links[0].from_node
    tree.links.new(second.outputs[0], color.inputs[0])
    require_the_same_render(tmp_path)


def test_an_emission_shader_still_glows(scene, tmp_path):
    scenes.mesh_object("Sign", scenes.square(2), scenes.shader("Emission", color=(3, 1, 0.2, 1)))
    require_the_same_render(tmp_path)


def test_a_procedural_cutout_keeps_its_holes(scene, tmp_path):
    holes = scenes.shader("BsdfDiffuse", "BsdfTransparent", ("TexChecker", 1), (0.1, 0.1, 0.1, 1))
    scenes.mesh_object("Grille", scenes.square(1.5), holes)
    require_the_same_render(tmp_path)
