import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.scratch import read, read_pixels
from support import cycles, scenes
from support.arrays import ball


def test_a_uv_image_renders_like_the_original(scene):
    bpy.ops.mesh.primitive_monkey_add()
    monkey = bpy.context.object
    monkey.data.materials.append(scenes.painted(1))
    image = dagtex.write_image(dagtex.bake(resolution=200, error=2), monkey, size=(512, 512))
    scenes.frame_scene((96, 96))
    cycles.emit_input()
    original = cycles.render((96, 96))
    monkey.data.materials[0], tree, bsdf = scenes.principled()
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = image
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    cycles.emit_input()
    assert np.quantile(cycles.srgb_distances(cycles.render((96, 96)), original), 0.95) < 12


def test_the_margin_grows_the_islands(scene):
    bpy.ops.mesh.primitive_plane_add()
    for corner in bpy.context.object.data.uv_layers[0].uv:
        corner.vector *= 0.5
    textures = dagtex.bake(resolution=4)
    for margin in (0, 3):
        pixels = read_pixels(dagtex.write_image(textures, "Plane", size=(16, 16), margin=margin))
        assert (pixels[..., 0] > 0.7).sum() == (8 + margin) ** 2


def test_colours_transfer_to_a_coarser_copy(scene):
    original = scenes.mesh_object("Fine", ball(4), scenes.painted(1), location=(4, 0, 0))
    textures = dagtex.bake(resolution=100, error=0)
    copy = scenes.mesh_object("Coarse", ball(1) * 0.5, location=(4, 0, 0), scale=(2, 2, 2))
    name = dagtex.write_colors(textures, copy, source=original.name)
    points = read(copy.data.vertices, "co", 3)[read(copy.data.loops, "vertex_index", 1, np.int32)]
    found = read(copy.data.color_attributes[name].data, "color", 4)[:, :3]
    assert found.std() > 0.1
    assert np.allclose(found, textures.sample("Fine", "base_color", 2 * points), atol=0.01)
    with pytest.raises(dagtex.DagTexError, match="no UVs"):
        dagtex.write_image(textures, copy)
