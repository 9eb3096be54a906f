"""Who lights whom, and through what: lightmaps, lighting bakes and shadows against Cycles."""

import bpy
import numpy as np
import pytest

import dagtex
from support import arrays, cycles, scenes
from support.scenes import linked, shader

pytestmark = pytest.mark.usefixtures("tracer")

SIZE = (32, 32)


@pytest.fixture
def floor(scene):
    """Two white tiles that fill the camera."""
    for name, x in (("Left", -1), ("Right", 1)):
        scenes.mesh_object(
            name, scenes.square(1) * (1, 2, 1), scenes.plain((1, 1, 1)), location=(x, 0, 0)
        )
    scenes.camera((0, 0, 0.6), type="ORTHO", ortho_scale=3.9, clip_start=0.01)


def sun(direction=(0, 0, -1), **options):
    return scenes.lamp("SUN", direction=direction, energy=np.pi, angle=0, **options)


def roof(material=None, x=0.0):
    material = material or scenes.plain((0, 0, 0))
    return scenes.mesh_object("Roof", scenes.square(0.7, 1), material, location=(x, 0, 0))


def assert_lit_as_in_cycles(tolerance=0.06):
    blocks = len(bpy.data.user_map())
    bakes = (
        dagtex.bake(maps="base_color,light", resolution=48, samples=8, error=1, sides="double"),
        scenes.bake_lighting(voxels=4000, samples=16),
    )
    assert len(bpy.data.user_map()) == blocks
    reference = cycles.render(SIZE, 16)[..., :3]
    assert reference.max() > 0.1
    for textures in bakes:
        ours = dagtex.preview(textures, size=SIZE, antialias=1).pixels[..., :3]
        assert np.abs(ours - reference).mean() < tolerance * reference.max(), textures.settings


def assert_shadowed_as_in_cycles(**options):
    shadows = dagtex.bake_shadows(resolution=256, **options)
    ours = dagtex.preview(shadows, size=SIZE, map="shadows").pixels[..., 0]
    assert ((ours > 0.5) != (cycles.render(SIZE, 4)[..., 0] > 1e-3)).mean() < 0.025


@pytest.mark.parametrize("state", ["INCLUDE", "EXCLUDE"])
def test_light_linking(floor, state, caplog):
    collection = sun().light_linking.receiver_collection = linked(
        bpy.data.objects["Left"], state=state
    )
    assert_lit_as_in_cycles(0.01)
    assert [each.name for each in collection.objects] == ["Left"]
    dagtex.bake_shadows(resolution=16)
    assert "light linking of 'Sun'" in caplog.text


@pytest.mark.parametrize("state", ["INCLUDE", "EXCLUDE", "no shadows"])
def test_shadow_linking_and_lamps_without_shadows(floor, state):
    first, _, lamp = roof(x=-1), roof(x=1), sun(use_shadow=state != "no shadows")
    if state.isupper():
        lamp.light_linking.blocker_collection = linked(first, state=state)
    assert_shadowed_as_in_cycles()
    if state == "EXCLUDE":
        assert_lit_as_in_cycles()


@pytest.mark.parametrize(("scale", "frames"), [((1, 1, 1), (1, 2)), ((1.6, 0.6, 1), None)])
def test_a_spot_keeps_its_cone_when_it_moves_or_is_stretched(floor, scale, frames):
    scenes.lamp(
        "SPOT", (0, 0, 2), (0.1, 0, -1), energy=900, spot_size=1, spot_blend=0
    ).scale = scale
    assert_shadowed_as_in_cycles(frames=frames)


@pytest.mark.parametrize(
    "kinds",
    [
        ("Holdout",),
        ("BsdfGlass", "BsdfTransparent", ("LightPath", "Is Shadow Ray")),
        ("BsdfTransparent", "BsdfDiffuse", ("LightPath", "Is Shadow Ray")),
        ("Holdout", "BsdfTransparent", ("TexChecker", 1)),
    ],
    ids=["holdout", "window", "shadow alone", "cutout"],
)
def test_a_shadow_follows_what_a_material_does_to_shadow_rays(floor, scene, kinds):
    scene.cycles.max_bounces = 0
    roof(shader(*kinds))
    sun()
    assert_shadowed_as_in_cycles()


def test_hair_casts_a_shadow(floor):
    hair = bpy.data.hair_curves.new("Hair")
    hair.add_curves([2, 2])
    hair.position_data.foreach_set(
        "vector", np.ravel([(x, y, 1) for y in (-1, 1) for x in (-3, 3)])
    )
    hair.attributes.new("radius", "FLOAT", "POINT").data.foreach_set("value", [0.24] * 4)
    scenes.link("Hair", hair)
    sun()
    bpy.context.scene.cycles.max_bounces = 0
    assert_shadowed_as_in_cycles()


def test_a_tinted_cover_tints_the_light_and_is_named_in_a_shadow_bake(floor, caplog):
    red = shader("BsdfTransparent", color=(1, 0.3, 0.3, 1))
    scenes.mesh_object("Cover", arrays.box(1, (0, 0, 0.9)), red, visible_camera=False)
    sun()
    assert_lit_as_in_cycles()
    dagtex.bake_shadows(resolution=16)
    assert "'Cover' tint or dim" in caplog.text


def test_a_translucent_sheet_shows_the_light_behind_it(floor):
    bpy.data.objects["Left"].data.materials[0] = shader("BsdfDiffuse", "BsdfTranslucent")
    sun((0, 0, 1))
    textures = dagtex.bake(maps="light", resolution=8, samples=4), scenes.bake_lighting(voxels=500)
    for each in textures:
        left, right = (each.sample(n, "light", [(0, 0, 0)], [(0, 0, 1)]) for n in ("Left", "Right"))
        assert left == pytest.approx(0.8 / 1.8, abs=0.04) and right.max() < 0.03


def test_true_displacement_moves_the_surface_and_its_shadow(floor):
    material, tree, _ = scenes.principled((1, 1, 1))
    rise = tree.nodes.new("ShaderNodeDisplacement")
    rise.inputs["Height"].default_value = 0.9
    tree.links.new(rise.outputs[0], tree.get_output_node("CYCLES").inputs["Displacement"])
    material.displacement_method = "DISPLACEMENT"
    bpy.data.objects["Left"].data.materials[0] = material
    sun((2, 0, -1))
    assert_lit_as_in_cycles(0.04)


def test_a_scene_far_from_the_origin_is_as_sharp_as_one_at_it(floor, scene):
    roof()
    sun((1, 0, -1))
    points, up = np.outer(np.linspace(-0.99, 0.99, 200), (1, 0, 0)), [(0, 0, 1)] * 200
    found = []
    for _ in range(2):
        bakes = dagtex.bake(maps="light", resolution=64, samples=2), scenes.bake_lighting()
        found.append([each.sample("Right", "light", points, up) for each in bakes])
        for each in scene.objects:
            each.location.xy = each.location.x + 20_000, each.location.y - 20_000
    assert np.abs(np.subtract(*found)).mean(axis=(1, 2)).max() < 0.01
