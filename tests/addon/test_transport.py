"""Our own rays against Cycles, at points: with no cells, no denoiser and no correction."""

import logging

import bpy
import numba
import numpy as np
import pytest

from dagtex.core.transport.interface import Points, Request
from support import arrays, cycles, scenes
from support.scenes import bake_lighting, linked, shader
from support.transport import fast_and_cycles

UP = (0, 0, 1)
FLOOR = np.array([(x, y, 0.0) for x in np.linspace(-1.7, 1.8, 6) for y in (-1.3, 0.1, 1.6)])


def fast_light(points, normal=UP, samples=512):
    normals = np.broadcast_to(np.array(normal, np.float32), points.shape)
    with fast_and_cycles() as (transport, _):
        at = Points(points + 1e-4 * normals, normals, np.full(len(points), 1e-4))
        return transport.measure(at, Request(samples), lambda _: None).values


def assert_as_in_cycles(points=FLOOR, normal=UP, within=0.03):
    ours, expected = fast_light(points, normal), cycles.light_at(points, normal, 4096)
    assert expected.max() > 1e-3
    assert ours.mean(axis=0) == pytest.approx(expected.mean(axis=0), rel=within, abs=1e-5)
    assert np.abs(ours - expected).max() < 3 * within * expected.max()


@pytest.fixture
def floor(scene):
    scene.cycles.sample_clamp_indirect = 0
    return scenes.mesh_object("Floor", scenes.square(2), scenes.plain((0.7, 0.6, 0.5)))


@pytest.fixture
def room(floor):
    walls = arrays.box() * (2, 2, 1.3) + (0, 0, 1.2)
    return scenes.mesh_object("Room", walls, scenes.plain((0.6, 0.7, 0.7)))


def glowing(strength):
    return scenes.plain(
        (0, 0, 0), **{"Emission Color": (1, 0.8, 0.6, 1), "Emission Strength": strength}
    )


@pytest.mark.parametrize(
    ("kind", "properties", "scale"),
    [
        ("SUN", {"angle": 0.4}, 1),
        ("POINT", {"shadow_soft_size": 0.5}, 1),
        ("POINT", {"shadow_soft_size": 0.5, "use_soft_falloff": False}, 1),
        ("SPOT", {"spot_size": 2.0, "spot_blend": 0.6}, (1.5, 0.7, 1)),
        ("AREA", {"shape": "RECTANGLE", "size": 1.5, "size_y": 0.6}, (1, 2, 1)),
        ("AREA", {"shape": "ELLIPSE", "size": 1.5, "size_y": 0.8, "spread": 1.8}, 1),
    ],
    ids=["sun", "point", "ball", "stretched spot", "rectangle", "narrowed ellipse"],
)
def test_each_kind_of_lamp(floor, kind, properties, scale):
    lamp = scenes.lamp(kind, (0.2, 0, 1), (0.3, 0.1, -1), energy=10, **properties)
    lamp.scale = np.broadcast_to(scale, 3)
    scenes.mesh_object("Shade", scenes.square(0.3, 0.4), scenes.plain((0, 0, 0)))
    assert_as_in_cycles(within=0.015)


@pytest.mark.parametrize("bounces", [0, 1, 4, 12])
def test_light_bounces_as_often_as_the_scene_says(room, scene, bounces):
    scene.cycles.diffuse_bounces = bounces
    scenes.lamp("POINT", (1, 1, 2.42), energy=20, shadow_soft_size=0.01)  # right under the ceiling
    assert_as_in_cycles()


@pytest.mark.parametrize("size", [0.02, 1.5])
def test_glowing_meshes_of_any_size(room, size):
    scenes.mesh_object("Glow", arrays.ball(1) * (size, size, 0.02) + (0, 0, 0.8), glowing(size**-2))
    assert_as_in_cycles()


@pytest.mark.parametrize("blur", [0, 1])
@pytest.mark.parametrize(("roughness", "metallic"), [(0.1, 0), (0.6, 0), (0.95, 0), (0.4, 1)])
def test_gloss_bounces_as_much_light(room, scene, roughness, metallic, blur):
    scene.cycles.blur_glossy, inputs = blur, {"Specular IOR Level": 0.5, "Metallic": metallic}
    room.data.materials[0] = scenes.plain((0.5, 0.3, 0.1), Roughness=roughness, **inputs)
    scenes.lamp("AREA", (0, 0, 1.5), (0, 0, 1), energy=30, size=3)
    ours, expected = fast_light(FLOOR), cycles.light_at(FLOOR, UP, 2048)
    assert ours.mean() == pytest.approx(expected.mean(), rel=0.12)


def test_two_hundred_lamps_with_a_negative_one(room):
    for place in np.random.default_rng(0).uniform((-6, -6, 0.5), (6, 6, 2), (200, 3)):
        scenes.lamp("POINT", place, energy=2, shadow_soft_size=0.02)
    scenes.lamp("POINT", (0, 0, 1.5), energy=-3)
    assert_as_in_cycles()


def test_a_small_sun_in_the_sky(floor, scene):
    scenes.sky()
    pixels = np.full((128, 256, 4), 0.2, np.float32)
    pixels[64:, :100, 2], pixels[100:102, 40:42, :3] = 1, 4000
    image = bpy.data.images.new("Sky", 256, 128, float_buffer=True)
    image.pixels.foreach_set(pixels.ravel())
    tree = scene.world.node_tree
    (texture := tree.nodes.new("ShaderNodeTexEnvironment")).image = image
    tree.links.new(texture.outputs[0], tree.nodes["Background"].inputs[0])
    scenes.mesh_object("Shade", scenes.square(0.9, 1), scenes.plain((0, 0, 0)))
    assert_as_in_cycles()


@pytest.mark.parametrize(
    "kinds",
    [
        ("BsdfDiffuse", "BsdfTransparent", ("TexChecker", 1)),
        ("BsdfDiffuse", "BsdfTranslucent"),
        ("Emission", "BsdfDiffuse", ("TexChecker", 1)),
        ("Emission", "BsdfDiffuse", ("LightPath", "Is Camera Ray")),
    ],
    ids=["cutout", "translucent", "procedural glow", "hidden glow"],
)
def test_what_a_roof_of_some_material_does(floor, kinds):
    scenes.mesh_object("Roof", scenes.square(2, 1), shader(*kinds))
    scenes.lamp("POINT", (0.2, 0.1, 3), energy=40, shadow_soft_size=0)
    assert_as_in_cycles()


def test_the_sky_lights_a_floor_through_a_pane_of_glass(floor):
    pane = scenes.plain((1, 0.9, 0.7), **{"Transmission Weight": 1, "Roughness": 0})
    scenes.mesh_object("Pane", arrays.box() * (2, 2, 0.01) + (0, 0, 0.5), pane)
    scenes.sky()
    light = bake_lighting(tracer="fast").sample("Floor", "light", FLOOR, 0 * FLOOR + UP)
    assert light.mean(axis=0) == pytest.approx(cycles.light_at(FLOOR, UP).mean(axis=0), rel=0.08)


def test_a_procedural_colour_bleeds_where_it_is(room):
    material, tree, bsdf = scenes.principled()
    checker = tree.nodes.new("ShaderNodeTexChecker")
    checker.inputs[1].default_value, checker.inputs[3].default_value = (0.9, 0.1, 0.1, 1), 1.9
    tree.links.new(checker.outputs[0], bsdf.inputs["Base Color"])
    room.data.materials[0] = material
    scenes.lamp("SPOT", (0, 0, 1), (0, 0.3, 1), energy=100, spot_size=2.5)
    assert_as_in_cycles()


@pytest.mark.parametrize("flag", ["visible_shadow", "visible_diffuse"])
def test_ray_visibility(room, flag):
    scenes.mesh_object(
        "Table", scenes.square(1, 0.8), scenes.plain((0.1, 0.9, 0.1)), **{flag: False}
    )
    scenes.lamp("POINT", (0, 0, 2), energy=20, shadow_soft_size=0)
    scenes.lamp("POINT", (1, 1, 2), energy=20).visible_diffuse = False
    assert_as_in_cycles()


def test_linking_holds_for_bounced_light_too(room):
    table = scenes.mesh_object("Table", scenes.square(1, 0.8), scenes.plain((0.1, 0.9, 0.1)))
    lamps = [scenes.lamp("POINT", (x, 0, 2), energy=20, shadow_soft_size=0) for x in (-1, 1)]
    lamps[0].light_linking.receiver_collection = linked(room, state="EXCLUDE")
    lamps[1].light_linking.blocker_collection = linked(table, state="EXCLUDE")
    assert_as_in_cycles()


@pytest.mark.parametrize("turn", [0, 0.6])
def test_no_bounced_light_crosses_a_sheet(room, turn):
    sheet = arrays.quads([(0, -4, -1), (0, 4, -1), (0, 4, 3), (0, -4, 3)])
    scenes.mesh_object("Sheet", sheet, rotation_euler=(0, 0, turn))
    scenes.lamp("POINT", (1, 0.5, 1), energy=1000)
    along, across = (
        np.array((-np.sin(turn), np.cos(turn), 0)),
        np.array((np.cos(turn), np.sin(turn), 0)),
    )
    line = np.outer(np.linspace(-1.8, 1.8, 30), along)
    assert fast_light(line + 0.02 * across).min() > 1
    assert fast_light(np.vstack((line - 0.02 * across, line / 2 - across))).max() == 0


@pytest.mark.parametrize("has_embree", [True, False])
def test_instances_with_and_without_embree(room, monkeypatch, has_embree):
    for module in ("rays.bvh", "transport.ray_scene") * (not has_embree):
        monkeypatch.setattr(f"dagtex.core.{module}.embree", lambda: None)
    first = scenes.mesh_object(
        "Ball", arrays.ball(5) * 0.3, scenes.plain((0.9, 0.2, 0.1)), location=(0, 0, 1)
    )
    for x, scale in ((-1.2, (1, 2, 0.5)), (-0.6, (-1, 1, 1)), (0.7, (1, 1, 2)), (1.3, (0.5, 3, 1))):
        scenes.link("Copy", first.data, location=(x, x, 0.9), scale=scale, rotation_euler=(x, 0, x))
    scenes.lamp("AREA", (0, 0, 2.4), energy=20, size=2)
    assert_as_in_cycles()


def test_cycles_corrects_a_bounce_that_we_model_wrongly(room, scene):
    scenes.lamp("POINT", (0, 0, 2.3), energy=60, shadow_soft_size=0)
    scene.cycles.caustics_reflective, room.data.materials[0] = (
        False,
        shader("BsdfDiffuse", "BsdfGlossy"),
    )
    room.data.materials[0].node_tree.nodes["Mix Shader"].inputs[0].default_value = 0.12
    expected = cycles.light_at(FLOOR, UP).mean()
    assert fast_light(FLOOR).mean() > 1.1 * expected
    baked = bake_lighting(tracer="fast").sample("Floor", "light", FLOOR, 0 * FLOOR + UP)
    assert baked.mean() == pytest.approx(expected, rel=0.04)


def test_the_same_input_gives_the_same_bytes_on_any_number_of_cores(room):
    scenes.lamp("AREA", (0, 0, 2.4), energy=20, size=2)
    threads, words = numba.get_num_threads(), bake_lighting(cache=0, voxels=1000).words
    numba.set_num_threads(1)
    try:
        assert np.array_equal(bake_lighting(cache=0, voxels=1000).words, words)
    finally:
        numba.set_num_threads(threads)


def with_nodes():
    lamp = scenes.lamp("POINT", (0, 0, 1), name="Nodes")
    scenes.with_nodes(lamp.data).nodes["Emission"].inputs["Strength"].default_value = 3


def with_fog():
    material, tree, _ = scenes.principled()
    fog, output = tree.nodes.new("ShaderNodeVolumeAbsorption"), tree.get_output_node("CYCLES")
    tree.links.new(fog.outputs[0], output.inputs["Volume"])
    scenes.mesh_object("Fog", arrays.box(0.3, (0, 0, 1)), material)
    scenes.sky()


@pytest.mark.parametrize(("add", "reason"), [(with_nodes, "nodes"), (with_fog, "a volume shader")])
def test_what_only_cycles_models_is_left_to_it_by_name(floor, caplog, add, reason):
    add()
    with caplog.at_level(logging.INFO, "dagtex"):
        chosen = bake_lighting(voxels=300, samples=4)
    assert f"{reason} (" in caplog.text
    assert np.array_equal(chosen.words, bake_lighting(voxels=300, samples=4, tracer="cycles").words)
    bake_lighting(voxels=300, samples=4, tracer="fast")
    assert any(reason in each.message for each in caplog.records if each.levelname == "WARNING")


def test_a_scene_that_the_check_finds_far_off_is_left_to_cycles(floor, scene, caplog):
    """With no refractive caustics, Cycles lets no sky through the glass."""
    scenes.mesh_object("Dome", arrays.box() * (1.9, 1.9, 1), shader("BsdfGlass"))
    scene.cycles.caustics_refractive = False
    scenes.sky()
    with caplog.at_level(logging.INFO, "dagtex"):
        baked = bake_lighting(voxels=1000)
    assert "a check finds Cycles' light" in caplog.text
    assert np.array_equal(baked.words, bake_lighting(voxels=1000, tracer="cycles").words)


def test_a_lamp_in_frosted_glass_lights_its_one_room_of_many(scene):
    for number in range(12):
        scenes.mesh_object("Room", arrays.box(2, (0, 0, 2)), location=(4.5 * number, 0, 0))
        scenes.lamp("POINT", (4.5 * number, 0, 3), energy=20, shadow_soft_size=0)
    frosted = scenes.plain((1, 1, 1), **{"Transmission Weight": 1, "Roughness": 0.8})
    scenes.mesh_object("Shade", arrays.ball(2) * 0.4 + (0, 0, 3), frosted)
    light = bake_lighting(sharp_lamps=0, samples=256).sample("Room", "light", FLOOR, 0 * FLOOR + UP)
    assert light.mean() == pytest.approx(cycles.light_at(FLOOR, UP).mean(), rel=0.3)


@pytest.mark.parametrize("source", ["bulb", "own ceiling", "lamp with no shadows"])
def test_a_closed_room_is_lit_inside_by_anything_that_gives_light(scene, source):
    room = scenes.mesh_object("Room", arrays.box(2, (0, 0, 2)), scenes.plain((0.5, 0.5, 0.5)))
    if source == "bulb":
        scenes.mesh_object("Bulb", arrays.box(0.01, (1, 1, 3)), glowing(5000))
    elif source == "own ceiling":
        room.data.materials.append(glowing(1))
        max(room.data.polygons, key=lambda face: face.center.z).material_index = 1
    else:
        scenes.lamp("AREA", (0, 0, 6), energy=50, size=3, use_shadow=False)
    light = bake_lighting().sample("Room", "light", FLOOR, 0 * FLOOR + UP)
    assert light.mean() == pytest.approx(cycles.light_at(FLOOR, UP).mean(), rel=0.06)


def test_the_skys_light_group_stays_outside_a_closed_room(scene):
    scenes.mesh_object("Room", arrays.box(2, (0, 0, 2)))
    scenes.sky()
    scenes.in_group("Lamps", scenes.lamp("POINT", (1, 1, 2.5), energy=10))
    edge = np.array([(1.97, y, 0) for y in (-1, 0, 1)])
    light = bake_lighting(light_groups=True).sample("Room", "light", edge, 0 * edge + UP)
    assert light == pytest.approx(cycles.light_at(edge, UP), rel=0.25)
