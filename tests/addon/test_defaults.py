"""With no options, a bake and its picture look right."""

import numpy as np
import pytest

import dagtex
from support import arrays, scenes

SIZE = 96, 72


def opaque_colors(picture):
    return picture.pixels[picture.pixels[..., 3] == 1][:, :3]


@pytest.mark.parametrize(
    ("socket", "value", "extra"),
    [("Metallic", 1, []), ("Alpha", 0.5, ["alpha"]), ("Emission Strength", 2, ["emission"])],
)
def test_the_maps_follow_the_chosen_materials(scene, socket, value, extra):
    material, _, bsdf = scenes.principled()
    bsdf.inputs[socket].default_value = value
    scenes.mesh_object("Special", arrays.box(), material)
    scenes.mesh_object("Plain", arrays.box(), scenes.plain((1, 0, 0)))
    assert dagtex.bake(resolution=4).maps == ["base_color", *extra]
    assert dagtex.bake(["Plain"], resolution=4).maps == ["base_color"]
    assert dagtex.bake(maps=["base_color"], resolution=4).maps == ["base_color"]


@pytest.mark.parametrize("draw", ["preview", "trace"])
def test_an_unlit_cube_shows_its_sides_unless_a_map_is_named(scene, draw):
    scenes.mesh_object("Cube", arrays.box(), scenes.plain((1, 1, 1)))
    baked, draw = dagtex.bake(resolution=256), getattr(dagtex, draw)
    dark, bright = np.quantile(opaque_colors(draw(baked, size=SIZE)), (0.1, 0.9))
    assert 0.25 < dark < bright - 0.2
    assert opaque_colors(draw(baked, size=SIZE, map="base_color")).min() > 0.95


@pytest.mark.parametrize(
    ("walls", "is_open"),
    [(arrays.box()[:, ::-1], True), (arrays.box(), False), (arrays.ball()[:, ::-1], False)],
)
def test_a_room_is_seen_into_and_a_solid_is_not(scene, walls, is_open):
    scenes.mesh_object("Walls", walls, scenes.plain((0, 0, 1)))
    scenes.mesh_object("Inside", arrays.box() * 0.3, scenes.plain((1, 0, 0)))
    colors = opaque_colors(dagtex.preview(dagtex.bake(resolution=16), size=SIZE))
    assert (colors[:, 0] > 0.2).any() == is_open


@pytest.mark.parametrize("ahead", [1, -1])
def test_a_depth_cameras_scan_is_seen_as_the_camera_saw_it(ahead):
    x, y = np.mgrid[-0.5:0.5:200j, -0.4:0.4:200j].reshape(2, -1)
    points = np.column_stack((x, -ahead * y, ahead + 0 * x)) * (2 + y)[:, None]
    colors = np.column_stack((x > 0, y > 0, 0 * x))
    pixels = dagtex.trace(dagtex.bake_points(points, colors), size=SIZE).pixels
    assert pixels[50, 65] == pytest.approx((1, 1, 0, 1), abs=0.05)
    assert pixels[22, 31] == pytest.approx((0, 0, 0, 1), abs=0.05)
