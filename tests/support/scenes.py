"""Small Blender scenes."""

from itertools import pairwise

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

import dagtex
from dagtex.core.model.arrays import unit
from support.arrays import ball, box, quads


def link(name, data, **properties):
    added = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(added)
    for key, value in properties.items():
        setattr(added, key, value)
    bpy.context.view_layer.update()
    return added


def mesh_object(name, corners, material=None, **properties):
    vertices, indices = np.unique(np.reshape(corners, (-1, 3)), axis=0, return_inverse=True)
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices.tolist(), [], indices.reshape(-1, 3).tolist())
    if material:
        mesh.materials.append(material)
    return link(name, mesh, **properties)


def square(half=1.0, z=0.0):
    return quads([(-half, -half, z), (half, -half, z), (half, half, z), (-half, half, z)])


def with_nodes(owner):
    if owner.node_tree is None:
        owner.use_nodes = True
    return owner.node_tree


def principled(color=(0.8, 0.8, 0.8), **inputs):
    """A matte material, its tree and its BSDF."""
    material = bpy.data.materials.new("Material")
    tree = with_nodes(material)
    bsdf = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    for name, value in {"Base Color": (*color, 1), "Specular IOR Level": 0, **inputs}.items():
        bsdf.inputs[name].default_value = value
    return material, tree, bsdf


def plain(color, **inputs):
    return principled(color, **inputs)[0]


def sky(strength=1.0):
    world = bpy.context.scene.world = bpy.data.worlds.new("World")
    background = next(node for node in with_nodes(world).nodes if node.type == "BACKGROUND")
    background.inputs[0].default_value = (*np.broadcast_to(strength, 3), 1)


def lamp(kind, location=(0, 0, 5), direction=(0, 0, -1), name=None, **properties):
    data = bpy.data.lights.new(name or kind.title(), kind)
    for key, value in properties.items():
        setattr(data, key, value)
    rotation = Vector(direction).to_track_quat("-Z", "Y").to_euler()
    return link(data.name, data, location=location, rotation_euler=rotation)


def camera(location, target=(0, 0, 0), **properties):
    rotation = (Vector(target) - Vector(location)).to_track_quat("-Z", "Y").to_euler()
    added = link("Camera", bpy.data.cameras.new("Camera"), location=location)
    added.rotation_euler = rotation
    for key, value in properties.items():
        setattr(added.data, key, value)
    bpy.context.scene.camera = added
    bpy.context.view_layer.update()
    return added


def room():
    """A Cornell-like room, open toward the camera, under an area light."""
    walls = box()[:, ::-1]
    white = plain((0.73, 0.73, 0.73))
    mesh_object("Right", walls[0:2], plain((0.12, 0.45, 0.15)))
    mesh_object("Left", walls[2:4], plain((0.65, 0.05, 0.05)))
    mesh_object("Shell", np.concatenate((walls[4:6], walls[8:])), white)
    for name, place, size, turn in (
        ("Tall", (-0.35, 0.3, -0.4), (0.28, 0.28, 0.6), 0.3),
        ("Short", (0.4, -0.3, -0.72), (0.28, 0.28, 0.28), -0.3),
    ):
        mesh_object(name, box(), white, location=place, scale=size, rotation_euler=(0, 0, turn))
    lamp("AREA", (0, 0, 0.97), energy=12, size=0.5)
    camera((0, -3.7, 0))


def frame_scene(size):
    """Give the scene the camera that a preview would choose."""
    from dagtex.addon.api import current_scene
    from dagtex.core.render.camera import framing_camera

    with current_scene() as (scene, _):
        points = np.concatenate([each.world_corners() for each in scene.instances]).reshape(-1, 3)
    framed = framing_camera(points, size)
    reach = float(np.linalg.norm(points - framed.to_world[:3, 3], axis=1).max())
    added = camera((0, 0, 1), clip_start=reach / 1000, clip_end=2 * reach, sensor_fit="VERTICAL")
    added.data.lens = framed.projection[1, 1] * added.data.sensor_height / 2
    added.matrix_world = Matrix(framed.to_world.tolist())
    bpy.context.view_layer.update()


def painted(frequency=2.0):
    """A material whose colour tells every place on an object from its mirror image."""
    material, tree, bsdf = principled()
    noise = tree.nodes.new("ShaderNodeTexMagic")
    noise.inputs["Scale"].default_value = frequency
    tree.links.new(tree.nodes.new("ShaderNodeTexCoord").outputs["Object"], noise.inputs[0])
    tree.links.new(noise.outputs[0], bsdf.inputs["Base Color"])
    return material


def bent_bar(material):
    """A skinned bar, posed at the current frame."""
    rig = link("Rig", bpy.data.armatures.new("Rig"), location=(0, -1.6, 0.4))
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for name in ("Still", "Bent"):
        rig.data.edit_bones.new(name).tail = (0, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    bar = mesh_object("Bar", box() * (0.9, 0.2, 0.2), material, parent=rig)
    for name, sign in (("Still", -1), ("Bent", 1)):
        ends = [vertex.index for vertex in bar.data.vertices if vertex.co.x * sign > 0]
        bar.vertex_groups.new(name=name).add(ends, 1, "REPLACE")
    bar.modifiers.new("Rig", "ARMATURE").object = rig
    rig.pose.bones["Bent"].location.z = 0.8
    bpy.context.view_layer.update()
    return bar


def colored_points(kind="MESH", count=60_000):
    """A ball of points, red above and blue below, as a mesh or as a point cloud."""
    points = unit(np.random.default_rng(0).normal(size=(count, 3)))
    mesh = bpy.data.meshes.new("Scan")
    mesh.from_pydata(points.tolist(), [], [])
    colors = np.where(points[:, 2:] > 0, (1.0, 0, 0, 1), (0, 0, 1, 1))
    mesh.color_attributes.new("Col", "FLOAT_COLOR", "POINT").data.foreach_set(
        "color", colors.ravel()
    )
    scan = link("Scan", mesh)
    if kind == "POINTCLOUD":
        tree = bpy.data.node_groups.new("To Points", "GeometryNodeTree")
        for side in ("INPUT", "OUTPUT"):
            tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
        kinds = "NodeGroupInput", "GeometryNodeMeshToPoints", "NodeGroupOutput"
        for source, target in pairwise([tree.nodes.new(each) for each in kinds]):
            tree.links.new(source.outputs[0], target.inputs[0])
        scan.modifiers.new("To Points", "NODES").node_group = tree
    return scan


def volume_object(volume, path):
    try:
        dagtex.write_vdb(volume, path)
    except dagtex.DagTexError as error:
        assert "no OpenVDB" in str(error)
        pytest.skip(str(error))
    bpy.ops.object.volume_import(filepath=str(path))
    return bpy.context.object


def bake_lighting(objects=None, **options):
    small = {"voxels": 3000, "samples": 32, "probes": False}
    return dagtex.bake(objects, preset="light-draft", **(small | options))


def ridged(color=(0.8, 0.8, 0.8)):
    """A material with images for its colour and normal map, and a floor that has it."""
    material, tree, bsdf = principled(color)
    u = np.broadcast_to(np.arange(64) / 64 * 2 * np.pi, (64, 64))
    normals = unit(np.stack((0.6 * np.sin(2 * u), 0.4 * np.cos(2 * u.T), 1 + 0 * u), axis=2))
    colors = np.stack((0.5 + 0.3 * np.sin(u), 0.5 + 0.3 * np.cos(u.T), 0.4 + 0 * u), axis=2)
    bend = tree.nodes.new("ShaderNodeNormalMap")
    tree.links.new(bend.outputs[0], bsdf.inputs["Normal"])
    for pixels, target in ((normals / 2 + 0.5, bend.inputs["Color"]), (colors, bsdf.inputs[0])):
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = bpy.data.images.new("Ridges", 64, 64, is_data=target.node == bend)
        node.image.pixels = np.dstack((pixels, 1 + 0 * u)).ravel()
        tree.links.new(node.outputs[0], target)
    floor = mesh_object("Floor", square(2), material)
    corners = [floor.data.vertices[loop.vertex_index].co[:2] for loop in floor.data.loops]
    floor.data.uv_layers.new().uv.foreach_set("vector", np.ravel(corners) / 4 + 0.5)
    return floor


def lit_yard():
    """A ridged floor, and a procedural ball whose faces are flipped, under a sun and a sky."""
    ridged()
    ball_object = mesh_object("Ball", ball(2)[:, ::-1] * 0.6, painted(0.7), location=(0, 0, 0.9))
    ball_object.data.shade_smooth()
    sky(0.3)
    lamp("SUN", direction=(0.6, 0.3, -0.7), energy=2, angle=0.05)
    camera((1, -5, 4), (0, 0, 0.2))


def in_group(name, *members):
    if name not in bpy.context.view_layer.lightgroups:
        bpy.context.view_layer.lightgroups.add(name=name)
    for member in members:
        member.lightgroup = name


def showroom():
    """The yard with metal and glass, and a lamp and a glowing box in a light group."""
    lit_yard()
    metal = plain((0.9, 0.7, 0.4), Metallic=1, Roughness=0.25)
    mesh_object("Metal", ball(2) * 0.45, metal, location=(1.2, 0.2, 0.45)).data.shade_smooth()
    glass = plain(
        (1, 1, 1), **{"Transmission Weight": 1, "Specular IOR Level": 0.5, "Roughness": 0}
    )
    mesh_object("Pane", box() * (0.4, 0.01, 0.4), glass, location=(-0.9, -1.2, 0.4))
    glowing = plain((0, 0, 0), **{"Emission Color": (0.3, 0.6, 1, 1), "Emission Strength": 1.5})
    glow = mesh_object("Glow", box(0.2), glowing, location=(-1.3, 0.8, 0.4))
    in_group("Lamps", glow, lamp("POINT", (0.6, -1, 1.5), energy=25, shadow_soft_size=0.02))


def troupe(ball_name="Ball"):
    """A floor, a ball, its mirrored twin and a posed, skinned bar, under a sun."""
    material = painted(0.7)
    material.use_backface_culling = True
    mesh_object("Floor", square(2.5)[:, ::-1], material)
    first = mesh_object(ball_name, ball(2) * 0.7, material, location=(-1, 0.3, 0.8))
    first.data.shade_smooth()
    pose = {"location": (1, 0.5, 0.8), "scale": (-1, 1, 0.7), "rotation_euler": (0, 1, 2)}
    link("Twin.001 é-col", first.data, **pose)
    bent_bar(material)
    lamp("SUN", direction=(0.4, 0.3, -0.866))
    camera((2, -6, 5), (0, 0, 0.3))


def awkward_pair():
    """A sheet seen from behind, and touching slabs of two materials. Returns their options."""
    sheet = mesh_object("Sheet", square(1)[:, ::-1], painted(0.7), location=(-1.1, 0, 0))
    slabs = np.concatenate([box() * (0.5, 1, 0.1) + (x, 0, 0) for x in (0.6, 1.6)])
    both = mesh_object("Slabs", slabs, plain((0.8, 0.1, 0.1)))
    both.data.materials.append(plain((0.1, 0.1, 0.8)))
    both.data.polygons.foreach_set("material_index", [0] * 12 + [1] * 12)
    camera((0, -2, 6))
    return {
        sheet.name: dagtex.ObjectOptions(sides="double"),
        both.name: dagtex.ObjectOptions(split="material"),
    }


def linked(*objects, state="INCLUDE"):
    collection = bpy.data.collections.new("Linked")
    for each in objects:
        collection.objects.link(each)
    for entry in collection.collection_objects:
        entry.light_linking.link_state = state
    return collection


def shader(kind, other=None, factor=None, color=(1, 1, 1, 1)):
    """A material of one shader, or of two that are mixed by an output of some node."""
    material, tree, _ = principled()
    last = first = tree.nodes.new(f"ShaderNode{kind}")
    if "Color" in first.inputs:
        first.inputs["Color"].default_value = color
    if other:
        last = tree.nodes.new("ShaderNodeMixShader")
        tree.links.new(first.outputs[0], last.inputs[1])
        tree.links.new(tree.nodes.new(f"ShaderNode{other}").outputs[0], last.inputs[2])
    if factor:
        tree.links.new(tree.nodes.new(f"ShaderNode{factor[0]}").outputs[factor[1]], last.inputs[0])
    tree.links.new(last.outputs[0], tree.get_output_node("CYCLES").inputs[0])
    return material
