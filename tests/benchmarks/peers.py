"""The usual way to bake: Cycles, into an image over UVs."""

import bpy

from dagtex.addon.scratch import read_pixels


def select_meshes():
    meshes = [each for each in bpy.context.scene.objects if each.type == "MESH"]
    for each in bpy.context.scene.objects:
        each.select_set(each in meshes)
    bpy.context.view_layer.objects.active = meshes[0]
    return meshes


def bake_to_image(side, samples, **options):
    """Bake the active object."""
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", samples
    scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
    image = bpy.data.images.new("Peer", side, side, alpha=True, float_buffer=True)
    image.generated_color = (0, 0, 0, 0)
    for material in bpy.context.view_layer.objects.active.data.materials:
        node = material.node_tree.nodes.new("ShaderNodeTexImage")
        node.image, node.select, material.node_tree.nodes.active = image, True, node
    bpy.ops.object.bake(use_clear=False, **options)
    return read_pixels(image)
