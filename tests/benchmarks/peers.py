"""The usual way to bake: Cycles, into an image over UVs."""

import bpy

from dagtex.addon.scene.mesh import MeshData
from dagtex.addon.scratch import read_pixels
from support.cycles import fill_empty_slots


def select_meshes():
    meshes = [each for each in bpy.context.scene.objects if each.type == "MESH"]
    for each in bpy.context.scene.objects:
        each.select_set(each in meshes)
    bpy.context.view_layer.objects.active = meshes[0]
    return meshes


def join_meshes():
    select_meshes()
    bpy.ops.object.make_single_user(obdata=True)
    bpy.ops.object.join()
    bpy.ops.object.parent_clear(type="CLEAR_KEEP_TRANSFORM")
    bpy.ops.object.transform_apply()
    fill_empty_slots()
    return bpy.context.view_layer.objects.active


def smart_project(level):
    """Unwrap the active object. Returns the UVs (T, 3, 2)."""
    layers = level.data.uv_layers
    layers.active = layers.new(name="Lightmap")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project(island_margin=0.003)
    bpy.ops.object.mode_set(mode="OBJECT")
    return MeshData(level.data, None).layer("Lightmap")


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
