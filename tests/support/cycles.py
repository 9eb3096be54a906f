"""Cycles renders, as references. They use none of DagTex's own material code."""

import tempfile
from pathlib import Path

import bpy
import numpy as np

from dagtex.addon.api import current_scene
from dagtex.addon.cycles.farm import TraceOptions
from dagtex.addon.cycles.tracer import trace_targets
from dagtex.addon.scene.reader import read_camera
from dagtex.addon.scratch import read_pixels
from dagtex.core.bake.matching import baked_instances
from dagtex.core.model.srgb import linear_to_srgb
from dagtex.core.render.gbuffer import View
from dagtex.core.transport.cycles import Measure, targets_at
from dagtex.core.transport.interface import Points
from support.scenes import plain, principled


def render(size, samples=1, filter_width=0.01):
    """Linear RGBA, by default at the pixels' centres."""
    scene = bpy.context.scene
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.resolution_percentage, scene.render.use_compositing = 100, False
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.image_settings.color_mode = "RGBA"
    scene.cycles.samples, scene.cycles.filter_width = samples, filter_width
    scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = str(Path(folder) / "reference.exr")
        bpy.ops.render.render(write_still=True)
        return load_pixels(scene.render.filepath)


def camera_queries(textures, size):
    """The pixels that the scene's camera sees covered, and their points."""
    camera = read_camera(bpy.context.scene, bpy.context.evaluated_depsgraph_get(), size)
    with current_scene() as (scene, _):
        view = View(baked_instances(textures, scene), camera, size)
        layer = view.next_peel()
        return layer.pixels, view.in_grids(layer, textures)


def finest_level(textures, name, size):
    """A bake at the points that `render` samples, which like it ignores the pixels' size."""
    pixels, queries = camera_queries(textures, size)
    queries = queries._replace(dx=0 * queries.dx, dy=0 * queries.dy)
    values = textures.look_up([name], queries, "trilinear")[name]
    picture = np.zeros((size[0] * size[1], 4), np.float32)
    picture[pixels, :3], picture[pixels, 3] = values * 0.5 + 0.5 if name == "normal" else values, 1
    return picture.reshape(size[1], size[0], 4)


def load_pixels(path):
    image = bpy.data.images.load(str(path))
    pixels = read_pixels(image)
    bpy.data.images.remove(image)
    return pixels


def fill_empty_slots():
    for mesh in bpy.data.meshes:
        for slot, material in enumerate(mesh.materials):
            mesh.materials[slot] = material or plain((0.8, 0.8, 0.8))
        if not mesh.materials:
            material, tree, bsdf = principled()
            mesh.materials.append(material)
            if mesh.color_attributes:
                tree.links.new(tree.nodes.new("ShaderNodeVertexColor").outputs[0], bsdf.inputs[0])


def emit_input(name="Base Color"):
    """Make every Principled material emit one of its inputs, and nothing else."""
    fill_empty_slots()
    for material in bpy.data.materials:
        tree = material.node_tree
        bsdf = tree and next((n for n in tree.nodes if n.type == "BSDF_PRINCIPLED"), None)
        if bsdf:
            emission, source = tree.nodes.new("ShaderNodeEmission"), bsdf.inputs[name]
            if source.is_linked:
                tree.links.new(source.links[0].from_socket, emission.inputs[0])
            elif source.type == "RGBA":
                emission.inputs[0].default_value = source.default_value
            tree.links.new(emission.outputs[0], tree.get_output_node("CYCLES").inputs[0])
            material.cycles.emission_sampling = "NONE"


def whiten_for_camera():
    """Make the camera see white diffuse surfaces, so that a render is the diffuse light alone."""
    fill_empty_slots()
    for material in bpy.data.materials:
        tree = material.node_tree
        surface = tree.get_output_node("CYCLES").inputs[0]
        mix, white = tree.nodes.new("ShaderNodeMixShader"), tree.nodes.new("ShaderNodeBsdfDiffuse")
        white.inputs[0].default_value = (1, 1, 1, 1)
        tree.links.new(tree.nodes.new("ShaderNodeLightPath").outputs[0], mix.inputs[0])
        tree.links.new(surface.links[0].from_socket, mix.inputs[1])
        tree.links.new(white.outputs[0], mix.inputs[2])
        tree.links.new(mix.outputs[0], surface)


def shared_pixels(ours, reference):
    """The colours of the pixels that both cover, which must be nearly all that either does."""
    first, second = ours[..., 3] > 0.99, reference[..., 3] > 0.99
    assert (first & second).sum() > 0.97 * (first | second).sum() > 0
    return ours[first & second, :3], reference[first & second, :3]


def srgb_distances(ours, reference):
    first, second = shared_pixels(ours, reference)
    return 255 * np.linalg.norm(linear_to_srgb(first) - linear_to_srgb(second), axis=1)


def light_errors(ours, reference):
    """Each pixel's relative error, and the ratio of the total energies."""
    first, second = (colors.mean(axis=1) for colors in shared_pixels(ours, reference))
    return np.abs(first - second) / (second + 0.02 * second.mean()), first.sum() / second.sum()


def light_at(points, normals, samples=1024):
    """Cycles' own diffuse light (N, 3), a tenth of a millimetre above some points."""
    normals = np.broadcast_to(np.array(normals, np.float32), np.shape(points))
    targets = targets_at(Points(points + 1e-4 * normals, normals, np.full(len(normals), 1e-4)))
    return trace_targets(bpy.context.scene, TraceOptions(), Measure("light"), targets, samples, 1)
