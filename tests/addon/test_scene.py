import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.api import current_scene
from support import scenes
from support.arrays import box


def test_curves_text_and_instances_are_all_read(scene):
    bpy.ops.object.text_add()
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.name, bpy.context.object.data.bevel_depth = "Ring", 0.1
    crate = scenes.mesh_object("Crate", box())
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(crate)
    scenes.link("Pile", None, instance_type="COLLECTION", instance_collection=kit)
    scenes.mesh_object("Hidden", box(), hide_render=True)
    scenes.mesh_object("Flat", box(), scale=(0, 0, 0))
    assert sorted(dagtex.bake(resolution=16).objects) == ["Crate", "Pile/Crate/0", "Ring", "Text"]


def test_geometry_nodes_instances_share_one_texture(scene):
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    for direction in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    kinds = ("NodeGroupInput", "GeometryNodeMeshCube", "GeometryNodeInstanceOnPoints")
    points, cube, scatter = map(tree.nodes.new, kinds)
    tree.links.new(points.outputs[0], scatter.inputs["Points"])
    tree.links.new(cube.outputs[0], scatter.inputs["Instance"])
    tree.links.new(scatter.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    scenes.mesh_object("Field", box(3)).modifiers.new("Scatter", "NODES").node_group = tree
    textures = dagtex.bake(["Field"], voxel_size=0.25)
    assert textures.objects == [f"Field/{index}" for index in range(8)]
    assert textures.info()["voxels"] == 6 * 5 * 5


def test_posed_meshes_are_read_at_rest_and_as_posed(scene):
    cube = scenes.mesh_object("Cube", box())
    cube.shape_key_add()
    key = cube.shape_key_add()
    key.value = 1
    for point in key.data:
        point.co.z += 5
    with current_scene() as (read, _):
        (instance,) = read.chosen
    assert instance.surface.vertices[:, 2].max() == 1
    assert instance.posed.vertices[:, 2].max() == 6


def state():
    scene, layer = bpy.context.scene, bpy.context.view_layer
    kinds = [getattr(bpy.data, name) for name in dir(bpy.data)]
    return {
        "blocks": [
            (repr(block), block.users)
            for kind in kinds
            if isinstance(kind, bpy.types.bpy_prop_collection)
            for block in kind
        ],
        "nodes": [[(n.name, n.select) for n in m.node_tree.nodes] for m in bpy.data.materials],
        "places": [each.location[:] for each in bpy.data.objects],
        "layers": [mesh.attributes.keys() for mesh in bpy.data.meshes],
        "selection": (layer.objects.selected.keys(), layer.objects.active, bpy.context.mode),
        "render": (scene.render.engine, scene.cycles.samples, scene.frame_current, scene.world),
    }


@pytest.mark.parametrize("ending", ["success", "cancel", "edit mode"])
def test_the_scene_is_untouched(scene, ending):
    material, tree, bsdf = scenes.principled()
    tree.links.new(tree.nodes.new("ShaderNodeTexNoise").outputs[1], bsdf.inputs[0])
    cube = scenes.mesh_object("Cube", box(), material)
    cube.shape_key_add()
    scenes.sky()
    bpy.context.view_layer.objects.active = cube
    cube.select_set(True)
    cube.keyframe_insert("location")
    bpy.context.view_layer.update()
    cube.location.x = 0.25  # an edit that is not keyed yet
    bpy.context.view_layer.update()
    if ending == "edit mode":
        bpy.ops.object.mode_set(mode="EDIT")
    before = state()

    def cancel(stage, share, seconds):
        if share > 0.3:
            raise KeyboardInterrupt

    options = {"maps": "base_color,light,ao", "resolution": 8, "samples": 2}
    if ending == "cancel":
        with pytest.raises(KeyboardInterrupt):
            dagtex.bake(progress=cancel, **options)
    else:
        light = dagtex.bake(**options).sample("Cube", "light", [(0, 0, 1)], [(0, 0, 1)])
        assert light.min() > 0.8
    assert state() == before


def test_a_translated_interface_changes_nothing(scene):
    material, tree, bsdf = scenes.principled()
    tree.links.new(tree.nodes.new("ShaderNodeTexNoise").outputs[1], bsdf.inputs[0])
    scenes.mesh_object("Cube", box(), material)
    scenes.sky()
    options = {"maps": "base_color,orm,light", "resolution": 6, "samples": 2}
    english = dagtex.bake(**options)
    view = bpy.context.preferences.view
    if not bpy.app.build_options.international or not bpy.app.translations.locales:
        pytest.skip("this Blender has no translations")
    language, view.language, view.use_translate_new_dataname = view.language, "ja_JP", True
    try:
        assert np.array_equal(dagtex.bake(**options).words, english.words)
    finally:
        view.language = language


def test_a_changed_scene_is_named(scene):
    cube = scenes.mesh_object("Cube", box())
    textures = dagtex.bake(resolution=4)
    cube.location.x = 3
    assert dagtex.preview(textures, size=(16, 16)).pixels[8, 8, 3] == 1
    cube.data.vertices[0].co.x -= 0.1
    with pytest.raises(dagtex.DagTexError, match="'Cube' was edited"):
        dagtex.preview(textures)
    cube.name = "Box"
    with pytest.raises(dagtex.DagTexError, match="'Cube' is gone"):
        dagtex.preview(textures)


def test_nothing_to_bake_is_an_error(scene):
    with pytest.raises(dagtex.DagTexError, match="nothing to bake"):
        dagtex.bake()
    scenes.mesh_object("Cube", box())
    with pytest.raises(dagtex.DagTexError, match="did you mean 'Cube'"):
        dagtex.bake(["cube"])
