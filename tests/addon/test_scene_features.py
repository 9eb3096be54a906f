"""Features of Blender's scenes: a bake shows what Cycles renders, or a warning names them."""

import bpy
import pytest

import dagtex
from support import cycles, scenes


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


def test_shader_to_rgb_and_linking_are_named(floor, caplog):
    tree, bsdf = floor
    linking = scenes.lamp("SUN").light_linking
    baked()
    assert not caplog.text
    tree.links.new(tree.nodes.new("ShaderNodeShaderToRGB").outputs[0], bsdf.inputs[0])
    linking.receiver_collection = linking.blocker_collection = bpy.data.collections.new("Linked")
    baked()
    dagtex.bake_shadows(resolution=16)
    for said in ("black on 'Floor'", "light linking of 'Sun'", "shadow linking of 'Sun'"):
        assert said in caplog.text
