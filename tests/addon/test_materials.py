import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.scene.files import open_scene
from support import cycles, scenes
from support.arrays import ball, box
from support.assets import asset

SIZE = (128, 128)
ORIGIN = [(0, 0, 0)]


def distances_to_cycles(name="base_color", emitted="Base Color", resolution=400):
    scenes.frame_scene(SIZE)
    textures = dagtex.bake(maps=[name], resolution=resolution)
    ours = cycles.finest_level(textures, name, SIZE)
    if emitted:
        cycles.emit_input(emitted)
    return cycles.srgb_distances(ours, cycles.render(SIZE))


def assert_like_cycles(**options):
    distances = distances_to_cycles(**options)
    assert np.median(distances) <= 5
    assert (distances > 40).mean() <= 0.04


def smooth_image(**options):
    image = bpy.data.images.new("Waves", 64, 48, **options)
    v, u = np.mgrid[0:1:48j, 0:1:64j]
    image.pixels = np.dstack((u, v, 0.5 + 0.4 * np.sin(9 * u * v), u * 0 + 1)).ravel()
    image.pack()
    return image


@pytest.mark.parametrize("extension", ["REPEAT", "EXTEND", "CLIP", "MIRROR"])
def test_images_with_mapping_and_wrap_modes(scene, extension):
    material, tree, bsdf = scenes.principled()
    uv, mapping, image = (
        tree.nodes.new(f"ShaderNode{n}") for n in ("UVMap", "Mapping", "TexImage")
    )
    image.image, image.extension = smooth_image(float_buffer=extension == "EXTEND"), extension
    mapping.inputs["Rotation"].default_value.z = 0.4
    mapping.inputs["Scale"].default_value = (1.5, 1.2, 1)
    tree.links.new(uv.outputs[0], mapping.inputs[0])
    tree.links.new(mapping.outputs[0], image.inputs[0])
    tree.links.new(image.outputs[0], bsdf.inputs["Base Color"])
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.data.materials.append(material)
    assert_like_cycles()


@pytest.mark.parametrize("coordinates", ["Generated", "Object"])
def test_procedural_colour_follows_the_original_object(scene, coordinates):
    material, tree, bsdf = scenes.principled()
    source, noise = tree.nodes.new("ShaderNodeTexCoord"), tree.nodes.new("ShaderNodeTexMagic")
    noise.inputs["Scale"].default_value = 2
    tree.links.new(source.outputs[coordinates], noise.inputs[0])
    tree.links.new(noise.outputs[0], bsdf.inputs["Base Color"])
    blob = scenes.mesh_object("Blob", ball(), material, location=(3, 1, 2), scale=(1, -2, 1))
    blob.modifiers.new("Twist", "SIMPLE_DEFORM").angle = 1.5
    assert_like_cycles()


def test_object_info_differs_between_linked_duplicates(scene):
    material, tree, bsdf = scenes.principled()
    tree.links.new(tree.nodes.new("ShaderNodeObjectInfo").outputs["Random"], bsdf.inputs[0])
    first = scenes.mesh_object("Cube", box(), material)
    for index, name in enumerate(("Würfel", "Cube.017", "x")):
        scenes.link(name, first.data, location=(3 * index + 3, 0, 0))
    assert np.quantile(distances_to_cycles(), 0.95) <= 7


def test_mixed_shaders_in_a_group_are_weighed(scene):
    group = bpy.data.node_groups.new("Paint", "ShaderNodeTree")
    group.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    kinds = ("BsdfDiffuse", "BsdfAnisotropic", "BsdfTransparent", "MixShader", "MixShader")
    red, blue, clear, paint, cut = (group.nodes.new(f"ShaderNode{kind}") for kind in kinds)
    red.inputs[0].default_value, blue.inputs[0].default_value = (1, 0, 0, 1), (0, 0, 1, 1)
    paint.inputs[0].default_value, cut.inputs[0].default_value = 0.25, 0.4
    for source, target in ((red, paint.inputs[1]), (blue, paint.inputs[2])):
        group.links.new(source.outputs[0], target)
    group.links.new(paint.outputs[0], cut.inputs[1])
    group.links.new(clear.outputs[0], cut.inputs[2])
    group.links.new(cut.outputs[0], group.nodes.new("NodeGroupOutput").inputs[0])
    material, tree, _ = scenes.principled()
    node = tree.nodes.new("ShaderNodeGroup")
    node.node_tree = group
    tree.links.new(node.outputs[0], tree.get_output_node("CYCLES").inputs[0])
    scenes.mesh_object("Sheet", scenes.square(), material)
    textures = dagtex.bake(maps="base_color,alpha,orm,normal,emission", resolution=8, error=0)
    found = {name: textures.sample("Sheet", name, ORIGIN)[0] for name in textures.maps}
    assert found["base_color"] == pytest.approx((0.75, 0, 0.25), abs=0.02)
    assert found["alpha"] == pytest.approx([0.6], abs=0.01)
    assert found["orm"] == pytest.approx((1, 0.875, 0.25), abs=0.02)
    assert found["normal"] == pytest.approx((0, 0, 1), abs=0.02)
    assert not found["emission"].any()
    assert len(group.nodes) == 6


@pytest.mark.parametrize("kind", ["ShaderNodeNormalMap", "ShaderNodeBump"])
def test_normals_match_what_cycles_shades_with(scene, kind):
    material, tree, bsdf = scenes.principled()
    image, bend = tree.nodes.new("ShaderNodeTexImage"), tree.nodes.new(kind)
    image.image = smooth_image(is_data=True)
    bend.inputs["Strength"].default_value = 0.7
    if kind == "ShaderNodeBump":
        bend.inputs["Distance"].default_value = 1
    tree.links.new(image.outputs[0], bend.inputs["Color" if "Map" in kind else "Height"])
    tree.links.new(bend.outputs[0], bsdf.inputs["Normal"])
    encode = tree.nodes.new("ShaderNodeVectorMath")
    encode.operation = "MULTIPLY_ADD"
    encode.inputs[1].default_value = encode.inputs[2].default_value = (0.5, 0.5, 0.5)
    tree.links.new(bend.outputs[0], encode.inputs[0])
    tree.links.new(encode.outputs[0], bsdf.inputs["Base Color"])
    bpy.ops.mesh.primitive_grid_add()
    bpy.context.object.data.materials.append(material)
    assert_like_cycles(name="normal")


def test_udim_tiles(scene, tmp_path):
    for number, color in ((1001, (1, 0, 0, 1)), (1002, (0, 1, 0, 1))):
        tile = bpy.data.images.new("Tile", 4, 4)
        tile.generated_color = color
        tile.save(filepath=str(tmp_path / f"tile.{number}.png"))
    material, tree, bsdf = scenes.principled()
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.load(str(tmp_path / "tile.1001.png"))
    node.image.source = "TILED"
    node.image.tiles.new(1002)
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.data.materials.append(material)
    for corner in bpy.context.object.data.uv_layers[0].uv:
        corner.vector.x *= 2
    found = dagtex.bake(resolution=16).sample("Plane", "base_color", [(-0.5, 0, 0), (0.5, 0, 0)])
    assert np.allclose(found, [(1, 0, 0), (0, 1, 0)], atol=0.05)


def test_slots_constants_and_hdr_emission(scene):
    glowing = scenes.plain((0.2, 0.4, 0.6), **{"Emission Color": (1, 0.5, 0, 1)}, Metallic=1)
    glowing.node_tree.nodes["Principled BSDF"].inputs["Emission Strength"].default_value = 300
    sheet = scenes.mesh_object("Sheet", scenes.square(), glowing)
    sheet.data.materials.append(None)
    sheet.data.polygons[1].material_index = 1
    textures = dagtex.bake([sheet], ["base_color", "emission", "orm"], resolution=16, error=0)
    points = [(0.6, -0.6, 0), (-0.6, 0.6, 0)]
    found = {name: textures.sample("Sheet", name, points) for name in textures.maps}
    assert np.allclose(found["base_color"], [(0.2, 0.4, 0.6), (0.8, 0.8, 0.8)], atol=0.01)
    assert np.allclose(found["emission"], [(300, 150, 0), (0, 0, 0)], rtol=0.002)
    assert np.allclose(found["orm"], [(1, 0.5, 1), (1, 0.5, 0)], atol=0.01)


def test_vertex_colours_bake_without_a_material(scene):
    scan = scenes.mesh_object("Scan", scenes.square())
    colors = scan.data.color_attributes.new("Col", "BYTE_COLOR", "POINT")
    for vertex, item in zip(scan.data.vertices, colors.data, strict=True):
        item.color = (vertex.co.x > 0, 0.2, 0, 1)
    found = dagtex.bake(resolution=32, error=0).sample("Scan", "base_color", [(0.5, 0, 0)])
    assert found[0] == pytest.approx((0.75, 0.2, 0), abs=0.02)


def test_a_missing_image_is_named(scene, caplog):
    material, tree, bsdf = scenes.principled()
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Lost", 1, 1)
    node.image.source, node.image.filepath = "FILE", "//nowhere.png"
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    scenes.mesh_object("Sheet", scenes.square(), material)
    assert dagtex.bake(resolution=4).sample("Sheet", "base_color", ORIGIN)[0] == pytest.approx(
        (1, 0, 1)
    )
    assert "nowhere.png" in caplog.text


@pytest.mark.parametrize("name", ["fox", "khr-TextureTransformTest", "khr-VertexColorTest"])
def test_real_models(scene, name):
    open_scene(asset(name))
    assert np.median(distances_to_cycles(resolution=256)) <= 6


@pytest.mark.parametrize("height", [0.01, 0.1])
def test_a_rug_keeps_its_colour_on_a_leaning_floor_of_its_own_mesh(scene, height):
    turn = np.array([(0.8, 0, 0.6), (0, 1, 0), (-0.6, 0, 0.8)])
    sheets = np.concatenate((scenes.square(2), scenes.square(1, height))) @ turn
    floor = scenes.mesh_object("Floor", sheets, scenes.plain((1, 0, 0)))
    floor.data.materials.append(scenes.plain((0, 1, 0)))
    floor.data.polygons.foreach_set("material_index", (0, 0, 1, 1))
    points = np.array([(0.2, 0.3, height), (-0.5, 0.1, height), (1.5, 0, 0)]) @ turn
    found = dagtex.bake(resolution=32, error=0).sample("Floor", "base_color", points)
    assert found == pytest.approx(np.eye(3)[[1, 1, 0]], abs=0.01)
