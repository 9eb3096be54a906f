"""Features of Blender's scenes: a bake shows what Cycles renders, or a warning names them."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dagtex
from dagtex.addon.stored.scene_settings import bake_settings
from dagtex.core.model.settings import LIGHT_PATHS, ORDERS, SIDES, SPLITS
from support import arrays, cycles, scenes


@pytest.fixture
def floor(scene):
    """A red floor that fills the camera, under a white sky. Gives its material's tree and BSDF."""
    material, tree, bsdf = scenes.principled((0.5, 0.1, 0.1))
    scenes.mesh_object("Floor", scenes.square(4), material).data.uv_layers.new()
    scenes.sky()
    scenes.camera((0, 0, 2))
    return tree, bsdf


def baked():
    return dagtex.bake(maps="base_color,alpha,emission,light", resolution=4, samples=4, error=0)


def assert_looks_as_in_cycles():
    ours = dagtex.preview(baked(), size=(4, 4)).pixels.mean(axis=(0, 1))
    assert ours == pytest.approx(cycles.render((4, 4), 64).mean(axis=(0, 1)), abs=0.02)


def test_the_view_layers_override_replaces_every_material(floor):
    bpy.context.view_layer.material_override = scenes.plain((0, 0.7, 0))
    assert_looks_as_in_cycles()


def test_a_colour_wired_into_surface_is_emission_alone(floor):
    tree, _ = floor
    color = tree.nodes.new("ShaderNodeRGB").outputs[0]
    color.default_value = 0.1, 0.4, 0.2, 1
    tree.links.new(color, tree.get_output_node("CYCLES").inputs[0])
    assert_looks_as_in_cycles()
    assert "emission" in dagtex.bake(resolution=2).maps


def test_a_premultiplied_image_has_its_alpha_applied_once(floor):
    tree, bsdf = floor
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Image", 2, 2, alpha=True, float_buffer=True)
    node.image.alpha_mode = "PREMUL"
    node.image.pixels = (0.4, 0.2, 0.1, 0.5) * 4
    node.image.pack()
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    tree.links.new(node.outputs[1], bsdf.inputs["Alpha"])
    assert_looks_as_in_cycles()


def test_a_preview_goes_through_white_balance_and_curves(floor, scene, tmp_path):
    view = scene.view_settings
    view.use_curve_mapping = True
    view.curve_mapping.curves[3].points.new(0.4, 0.7)
    view.curve_mapping.update()
    if hasattr(view, "use_white_balance"):
        view.use_white_balance, view.white_balance_temperature = True, 3500
    dagtex.preview(baked(), tmp_path / "ours.png", size=(4, 4))
    cycles.render((4, 4), 16)
    scene.render.image_settings.file_format, scene.render.image_settings.color_depth = "PNG", "8"
    bpy.data.images["Render Result"].save_render(str(tmp_path / "cycles.png"))
    ours, theirs = (cycles.load_pixels(tmp_path / f"{name}.png") for name in ("ours", "cycles"))
    assert ours == pytest.approx(theirs, abs=0.025)


@pytest.mark.parametrize(
    ("kind", "output", "said"),
    [
        ("ShaderToRGB", "Color", "black on 'Floor'"),
        ("NewGeometry", "Backfacing", "'Floor' use Backfacing"),
        ("LayerWeight", "Facing", "'Floor' use Fresnel"),
        ("TexCoord", "Window", "'Floor' use the camera"),
    ],
)
def test_what_a_bake_cannot_hold_is_named(floor, caplog, kind, output, said):
    tree, bsdf = floor
    dagtex.bake(resolution=2)
    assert not caplog.text
    tree.links.new(tree.nodes.new(f"ShaderNode{kind}").outputs[output], bsdf.inputs[0])
    dagtex.bake(resolution=2)
    assert said in caplog.text


def test_animated_materials_groups_and_objects_are_baked_at_the_current_frame(floor, scene):
    tree, bsdf = floor
    group = tree.nodes.new("ShaderNodeGroup")
    inner = group.node_tree = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    inner.interface.new_socket("Color", in_out="OUTPUT", socket_type="NodeSocketColor")
    end = inner.nodes.new("NodeGroupOutput").inputs[0]
    tree.links.new(group.outputs[0], bsdf.inputs["Emission Color"])
    tree.links.new(tree.nodes.new("ShaderNodeObjectInfo").outputs["Color"], bsdf.inputs[0])
    for owner, name, values in (
        (end, "default_value", ((0, 0, 1, 1), (1, 0, 0, 1))),
        (bsdf.inputs["Emission Strength"], "default_value", (0.7, 0.1)),
        (bpy.data.objects["Floor"], "color", ((0, 0.5, 0, 1), (1, 1, 1, 1))),
    ):
        for frame, value in zip((9, 1), values, strict=True):
            setattr(owner, name, value)
            owner.keyframe_insert(name, frame=frame)
    scene.frame_current, blocks = 9, len(bpy.data.user_map())
    textures = baked()
    assert len(bpy.data.user_map()) == blocks
    found = [textures.sample("Floor", m, [(0, 0, 0)])[0] for m in ("base_color", "emission")]
    assert np.array(found) == pytest.approx(np.array([(0, 0.5, 0), (0, 0, 0.7)]), abs=0.02)


def test_lengths_are_in_metres_at_any_unit_scale(floor, scene, stored):
    scene.unit_settings.scale_length = 0.25  # the floor is 2 m wide
    scenes.mesh_object("Roof", scenes.square(40, 3))
    near, far = (
        dagtex.bake(["Floor"], "ao", voxel_size=0.125, ao_distance=reach) for reach in (0.7, 9)
    )
    assert near.voxels**0.5 == pytest.approx(16, abs=1.5)
    assert (
        near.sample("Floor", "ao", [(3, 3, 0)])
        > 0.95
        > 0.1
        > far.sample("Floor", "ao", [(3, 3, 0)])
    )
    stored.size_by, stored.voxel_size = "voxel_size", 0.5  # which the sidebar shows as 0.125 m
    assert bake_settings(stored).voxel_size == 0.125


@settings(max_examples=6)
@given(
    st.fixed_dictionaries(
        {
            "light_paths": st.sampled_from(LIGHT_PATHS),
            "sides": st.sampled_from(SIDES),
            "split": st.sampled_from(SPLITS),
            "samples": st.integers(1, 4),
            "denoise": st.booleans(),
            "ao_distance": st.sampled_from((0.1, 3)),
            "error": st.sampled_from((0, 9)),
            "order": st.sampled_from(ORDERS),
        }
    )
)
def test_an_update_of_everything_equals_a_full_bake(scene, tmp_path, options):
    if not scene.objects:
        scenes.room()
        scene.unit_settings.scale_length = 0.3
    whole = dagtex.bake(maps="light,ao", resolution=6, cache=0, **options)
    whole.save(tmp_path / "a.dagtex")
    again = dagtex.bake(into=tmp_path / "a.dagtex", cache=0)
    assert np.array_equal(again.words, whole.words)


def test_an_update_joins_new_pages_to_those_of_a_release(floor, tmp_path):
    old = dagtex.load(Path(__file__).parents[1] / "formats" / "2-notes.dagtex")
    dagtex.bake("Floor", into=old).save(tmp_path / "a.dagtex")
    both, points = dagtex.load(tmp_path / "a.dagtex"), arrays.points_on(arrays.box(), 200)
    assert np.array_equal(*(each.sample("Box", "base_color", *points) for each in (old, both)))
    found = both.sample("Floor", "base_color", [(0, 0, 0)])[0]
    assert found == pytest.approx((0.5, 0.1, 0.1), abs=0.004)
