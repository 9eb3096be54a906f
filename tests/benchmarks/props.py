"""Three props with base colour, normal and ORM: on the GPU, in Godot, and written for Cycles.

The peer in Godot is the same bake as plain glTF, with its textures uncompressed and in BC7.
In Cycles it is Smart UV Project and a Cycles bake, with a texel as wide as a voxel.
"""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

import dagtex
from benchmarks.peers import bake_to_image, select_meshes, smart_project
from benchmarks.rooms import flip
from benchmarks.timing import bake
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scratch import read
from dagtex.core.baked.files import Bakes
from dagtex.core.gpu.buffer import GpuBuffer
from dagtex.core.model.arrays import area_vectors, lengths
from dagtex.core.model.srgb import linear_to_srgb
from support import cycles, engines, scenes
from support.assets import asset
from support.godot import installed_godot

PROPS = "procedural-rock", "flight-helmet", "ankylosaurus-ply"
UNWRAPPED = PROPS[0]  # the others have images or vertex colours, which need no bake
SIZE, CROP, FRAMES, SAMPLES = (960, 540), (320, 320), 5, 128
PEER = """main.get_node("Level").free()
main.add_child(load("res://peer.glb").instantiate())"""
IN_BC7 = '\n[importer_defaults]\ntexture={"compress/mode": 2, "compress/high_quality": true}\n'


def open_prop(name):
    open_scene(asset(name))
    scene = bpy.context.scene
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    cycles.fill_empty_slots()
    if not scene.camera:
        scenes.frame_scene(SIZE)
        scenes.lamp("SUN", direction=(0.4, 0.5, -0.7), energy=3)
        scenes.sky(0.3)


def against_compact(textures):
    with tempfile.TemporaryDirectory() as root:
        pictures = []
        for layout in ("fast", "compact"):
            engines.export(textures, "three", folder := Path(root, layout), layout=layout)
            pictures.append(engines.three_picture(folder, SIZE, "lit"))
    errors = np.square(np.subtract(*pictures)[..., :3])
    whole, own = (-10 * np.log10(e.mean()) for e in (errors, errors[pictures[1][..., 3] > 0.99]))
    return f"{whole:.1f} dB, and {own:.1f} over its own pixels"


def frames(textures):
    with tempfile.TemporaryDirectory() as plain:
        dagtex.export(textures, "gltf", plain)
        times = []
        for script, settings in (("pass", ""), (PEER, ""), (PEER, IN_BC7)):
            with installed_godot() as godot:
                dagtex.export(textures, "godot", godot.project)
                if script == PEER:
                    shutil.copy(Path(plain, "scene.glb"), godot.project / "peer.glb")
                with (godot.project / "project.godot").open("a") as project:
                    project.write(settings)
                assert godot.picture(SIZE, prepare=script, frames=FRAMES).std() > 0.02
                times.append(godot.seconds)
    ours, uncompressed, in_bc7 = times
    return (
        f"{1000 * ours:.0f} ms: {ours / in_bc7:.1f}× BC7, {ours / uncompressed:.1f}× uncompressed"
    )


def error_after(change, voxel_size):
    """The middle of the view, zoomed until a pixel is a voxel. Both renders have the same noise."""
    camera, graph = bpy.context.scene.camera, bpy.context.evaluated_depsgraph_get()
    eye, ahead = camera.matrix_world.translation, camera.matrix_world.to_3x3() @ Vector((0, 0, -1))
    distance = (bpy.context.scene.ray_cast(graph, eye, ahead)[1] - eye).length
    camera.data.sensor_fit = "HORIZONTAL"
    camera.data.lens = camera.data.sensor_width * distance / (CROP[0] * voxel_size)
    pictures = [cycles.render(CROP, SAMPLES, filter_width=1.5)]
    change()
    pictures.append(cycles.render(CROP, SAMPLES, filter_width=1.5))
    covered = (pictures[0][..., 3] > 0.5).mean()
    error = flip(*(linear_to_srgb(each[..., :3].clip(0, 1)) for each in pictures))
    return f"{error / covered:.3f} over its own pixels"


def unwrap_and_bake(texel):
    """The colour and the normals of a scene's one mesh and material."""
    (prop,) = select_meshes()
    uvs, area = smart_project(prop), read(prop.data.polygons, "area", 1).sum()
    filled = lengths(area_vectors(np.pad(uvs, ((0, 0), (0, 0), (0, 1))))).sum()
    side, tree, baked = round(np.sqrt(area / filled) / texel), prop.active_material.node_tree, []
    for options in ({"type": "DIFFUSE", "pass_filter": {"COLOR"}}, {"type": "NORMAL"}):
        bake_to_image(side, 16, margin=4, **options)
        baked.append(tree.nodes.active.outputs[0])
    inputs, bending = tree.nodes["Principled BSDF"].inputs, tree.nodes.new("ShaderNodeNormalMap")
    tree.links.new(baked[0], inputs["Base Color"])
    tree.links.new(baked[1], bending.inputs["Color"])
    tree.links.new(bending.outputs[0], inputs["Normal"])


def measure():
    for name in PROPS:
        open_prop(name)
        textures = bake(maps="base_color,normal,orm", voxels=3e6)
        size = GpuBuffer.of(Bakes(textures)).nbytes
        yield f"{name}, on the GPU", f"{size / 1e6:.0f} MB, {size / textures.voxels:.1f} B a voxel"
        yield f"{name}, against compact", against_compact(textures)
        yield f"{name}, Godot's frame", frames(textures)
        voxel = textures.settings.voxel_size
        write = partial(dagtex.write_materials, textures)
        yield f"{name}, written materials", error_after(write, voxel)
        if name == UNWRAPPED:
            open_prop(name)
            yield f"{name}, the peer's", error_after(partial(unwrap_and_bake, voxel), voxel)
