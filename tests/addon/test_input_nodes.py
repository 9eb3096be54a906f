"""Each input node, baked on a stand-in, against a render of the original."""

import bpy
import numpy as np
import pytest

import dagtex
from support import cycles, scenes

SIZE = (24, 24)
# A node's type, its settings, and the outputs to compare.
NODES = [
    ("AmbientOcclusion", {}, ["AO"]),
    ("AmbientOcclusion", {"only_local": True}, ["Color"]),
    ("Attribute", {"attribute_name": "on_points"}, ["Vector"]),
    ("Attribute", {"attribute_name": "on_edges"}, ["Fac"]),
    ("Attribute", {"attribute_name": "location", "attribute_type": "OBJECT"}, ["Vector"]),
    ("Attribute", {"attribute_name": "tint", "attribute_type": "INSTANCER"}, ["Color", "Fac"]),
    ("Attribute", {"attribute_name": "haze", "attribute_type": "VIEW_LAYER"}, ["Color"]),
    ("Bevel", {}, ["Normal"]),
    ("HairInfo", {}, ["Is Strand"]),
    ("LightPath", {}, ["Is Camera Ray", "Is Diffuse Ray"]),
    ("NewGeometry", {}, ["Position", "Normal", "True Normal", "Tangent", "Pointiness"]),
    ("NewGeometry", {}, ["Parametric", "Random Per Island"]),
    ("ObjectInfo", {}, ["Location", "Color", "Alpha", "Object Index", "Material Index", "Random"]),
    ("ParticleInfo", {}, ["Size"]),
    ("PointInfo", {}, ["Radius"]),
    ("Tangent", {"direction_type": "UV_MAP"}, ["Tangent"]),
    ("TexCoord", {}, ["Generated", "Normal", "UV", "Object"]),
    ("VertexColor", {}, ["Color"]),
    ("VolumeInfo", {}, ["Density"]),
]


@pytest.fixture
def tree(scene):
    """Of a bumpy sheet of quads. It is an instance, and has a roof that the camera cannot see."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4, size=3)
    sheet, rng = bpy.context.object, np.random.default_rng(0)
    mesh, (material, tree, _) = sheet.data, scenes.principled()
    for vertex in mesh.vertices:
        vertex.co.z = 0.1 * rng.random()
    mesh.shade_smooth()
    mesh.materials.append(material)
    for name, kind, domain, key, width in (
        ("on_points", "FLOAT_VECTOR", "POINT", "vector", 3),
        ("on_edges", "FLOAT", "EDGE", "value", 1),
        ("paint", "FLOAT_COLOR", "POINT", "color", 4),
    ):
        data = mesh.attributes.new(name, kind, domain).data
        data.foreach_set(key, rng.random(width * len(data)))
    mesh.color_attributes.default_color_name = "paint"
    sheet.color, sheet.pass_index, material.pass_index = (0.2, 0.5, 0.9, 0.6), 1, 1
    sheet.users_collection[0].objects.unlink(sheet)
    (group := bpy.data.collections.new("Group")).objects.link(sheet)
    owner = scenes.link("Owner", None, instance_type="COLLECTION", instance_collection=group)
    owner.location, owner.rotation_euler.z = (0.2, -0.3, 0.1), 0.4
    owner["tint"], bpy.context.view_layer["haze"] = (-0.5, 0.8, 0.1), (0.9, 0.0, 0.4)
    scenes.mesh_object("Roof", scenes.square(1, 0.5), location=(1, 0, 0), visible_camera=False)
    scenes.camera((0, 0, 5), type="ORTHO", ortho_scale=1.6)
    return tree


@pytest.mark.parametrize(("kind", "settings", "outputs"), NODES, ids=[each[0] for each in NODES])
def test_a_node_gives_what_it_does_in_a_render(tree, kind, settings, outputs):
    node, shift = tree.nodes.new(f"ShaderNode{kind}"), tree.nodes.new("ShaderNodeVectorMath")
    for name, value in settings.items():
        setattr(node, name, value)
    shift.operation = "MULTIPLY_ADD"
    shift.inputs[1].default_value, shift.inputs[2].default_value = (0.5,) * 3, (1,) * 3
    tree.links.new(shift.outputs[0], tree.get_output_node("CYCLES").inputs[0])
    for name in outputs:
        output = next(each for each in node.outputs if name in (each.name, each.identifier))
        tree.links.new(output, shift.inputs[0])
        textures = dagtex.bake(["Owner"], "emission", resolution=64, error=0, cache=0)
        ours = dagtex.preview(textures, size=SIZE).pixels
        assert np.median(np.abs(ours - cycles.render(SIZE, 4))[..., :3].max(axis=2)) < 0.015, name
