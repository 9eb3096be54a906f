"""Odd lamps, clear and fuzzy materials, bent normals, the world and the film, against Cycles."""

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.api import current_scene
from dagtex.addon.materials.fallback import is_plain
from support import arrays, cycles, random_scenes, scenes

pytestmark = pytest.mark.slow

SIZE = (24, 24)


def require_as_in_cycles(tolerance, **settings):
    """In each block of 4×4 pixels."""
    textures = scenes.bake_lighting(**{"voxels": 8000, "samples": 16} | settings)
    expected = cycles.render(SIZE, 64)
    found = dagtex.preview(textures, size=SIZE, antialias=1).pixels
    errors = (found - expected).reshape(6, 4, 6, 4, 4).mean(axis=(1, 3))
    assert expected[..., :3].max() > 2 * tolerance and np.abs(errors).max() < tolerance


def floor_from_above(height=0.5):
    scenes.mesh_object("Floor", scenes.square(2), scenes.plain((1, 1, 1)))
    scenes.camera((0, 0, height), type="ORTHO", ortho_scale=1.6, clip_start=0.01)


def image_node(tree, *colors):
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image, node.interpolation = (
        bpy.data.images.new("Map", len(colors), 1, float_buffer=True),
        "Closest",
    )
    node.image.pixels = np.ravel([(*each, 1) for each in colors])
    return node


@pytest.mark.parametrize("kind", ["POINT", "SPOT", "AREA"])
def test_a_negative_lamp_darkens_the_sun(scene, kind):
    floor_from_above()
    scenes.lamp("SUN", energy=np.pi, angle=0)
    scenes.lamp(kind, (0, 0, 1), energy=-5 if kind == "AREA" else -20)
    require_as_in_cycles(0.06)


@pytest.mark.parametrize("kind", ["POINT", "AREA"])
def test_the_part_of_a_lamp_that_sticks_out_of_a_wall_gives_light(scene, kind):
    floor_from_above()
    scenes.mesh_object("Wall", arrays.box() * (0.1, 2, 1.5), location=(1.09, 0, 1.5))
    size = (
        {"size": 0.08, "energy": 60}
        if kind == "AREA"
        else {"shadow_soft_size": 0.04, "energy": 250}
    )
    scenes.lamp(kind, (1, 0, 2), **size)
    require_as_in_cycles(0.06)


def test_stained_glass_throws_its_colours_with_a_sharp_edge(scene):
    floor_from_above()
    scenes.lamp("SUN", energy=np.pi, angle=0)
    pane = scenes.mesh_object("Pane", scenes.square(1.5, 1), scenes.shader("BsdfTransparent"))
    tree = pane.data.materials[0].node_tree
    tint = image_node(tree, (0.9, 0.1, 0.1), (0.1, 0.3, 0.9))
    tree.links.new(tree.nodes.new("ShaderNodeTexCoord").outputs["Generated"], tint.inputs[0])
    tree.links.new(tint.outputs[0], tree.nodes["Transparent BSDF"].inputs[0])
    points = [(-0.3, 0, 0), (0.3, 0, 0)]
    light = scenes.bake_lighting(voxels=8000).sample("Floor", "light", points, [(0, 0, 1)] * 2)
    assert light == pytest.approx(np.array([(0.9, 0.1, 0.1), (0.1, 0.3, 0.9)]), abs=0.1)


def test_a_tinted_pane_tints_what_is_behind_it(scene, tmp_path, caplog):
    floor_from_above(2)
    scenes.sky()
    scenes.mesh_object(
        "Pane", scenes.square(2, 1), scenes.shader("BsdfTransparent", color=(1, 0.3, 0.1, 1))
    )
    require_as_in_cycles(0.05)
    dagtex.export(scenes.bake_lighting(samples=2), "generic", tmp_path)
    assert "does not draw the tint of 'Pane'" in caplog.text


@pytest.mark.parametrize(("roughness", "height"), [(0.5, 1.2), (0.9, 3)])
def test_sheen(scene, roughness, height):
    velvet = scenes.plain((0.02, 0.02, 0.1), **{"Sheen Weight": 1, "Sheen Roughness": roughness})
    scenes.mesh_object("Cloth", scenes.square(9), velvet)
    scenes.sky()
    scenes.camera((0, -3, height), lens=200)
    require_as_in_cycles(0.05)


@pytest.mark.parametrize("is_collection", [False, True])
def test_a_holdout_cuts_a_hole(scene, is_collection):
    floor_from_above(2)
    scenes.sky()
    card = scenes.mesh_object("Card", scenes.square(0.4, 1))
    card.is_holdout, card.visible_diffuse, card.visible_shadow = not is_collection, False, False
    if is_collection:
        scene.collection.objects.unlink(card)
        scene.collection.children.link(mask := bpy.data.collections.new("Mask"))
        mask.objects.link(card)
        bpy.context.view_layer.layer_collection.children["Mask"].holdout = True
    require_as_in_cycles(0.05)


def test_a_card_with_bent_normals_gets_no_light_from_behind_itself(scene):
    scenes.mesh_object("Ground", scenes.square(2))
    card = scenes.mesh_object(
        "Card", scenes.square(0.5)[..., (0, 2, 1)], scenes.plain((1, 1, 1)), location=(0, 0, 0.5)
    )
    card.data.shade_smooth()
    card.data.normals_split_custom_set([(0, -0.3, 0.954)] * 6)
    scenes.sky()
    scenes.camera((0, -1, 0.6), (0, 0, 0.5), lens=80)
    require_as_in_cycles(0.08)


def test_a_smooth_column_has_no_hard_terminator(scene):
    bpy.ops.mesh.primitive_cylinder_add(vertices=8, radius=0.5)
    bpy.context.object.data.shade_smooth()
    scenes.lamp("SUN", direction=(np.cos(0.36), np.sin(0.36), 0), energy=np.pi, angle=0)
    scenes.camera((0, -3, 0), type="ORTHO", ortho_scale=0.6)
    require_as_in_cycles(0.06)


@pytest.mark.parametrize("ray", ["Camera", "Diffuse", "Glossy"])
def test_each_kind_of_ray_sees_its_own_world(scene, ray):
    scenes.sky()
    tree = scene.world.node_tree
    mix = tree.nodes.new("ShaderNodeMixRGB")
    tree.links.new(tree.nodes.new("ShaderNodeLightPath").outputs[f"Is {ray} Ray"], mix.inputs[0])
    tree.links.new(image_node(tree, (0.2, 0.2, 0.9)).outputs[0], mix.inputs[2])
    tree.links.new(mix.outputs[0], tree.nodes["Background"].inputs[0])
    scenes.mesh_object("Floor", scenes.square(2), scenes.plain((1, 1, 1)))
    scenes.camera((0, -1, 0.3), (0, 0, 0.3))
    picture = dagtex.preview(scenes.bake_lighting(samples=8, probes=True), size=SIZE).pixels
    for row, own in ((-1, "Camera"), (0, "Diffuse")):
        assert picture[row, 12, :3] == pytest.approx(
            (0.2, 0.2, 0.9) if ray == own else (0.5,) * 3, abs=0.03
        )


def test_the_films_exposure_holds_in_previews_and_exports(scene, tmp_path):
    floor_from_above()
    scenes.sky()
    scene.cycles.film_exposure = 0.25
    textures = scenes.bake_lighting(samples=4)
    assert dagtex.preview(textures, size=SIZE).pixels[..., :3].mean() == pytest.approx(
        0.25, abs=0.01
    )
    dagtex.export(textures, "godot", tmp_path)
    assert "tonemap_exposure = 0.25" in (tmp_path / "main.tscn").read_text()


@pytest.mark.parametrize("target", ["Base Color", "Roughness", "Emission Color"])
@pytest.mark.parametrize(
    ("has_second", "factor", "survives"), [(False, 1, True), (True, 1, False), (False, 0.5, False)]
)
def test_what_gltf_would_lose_is_baked(scene, target, has_second, factor, survives):
    material, tree, bsdf = scenes.principled()
    mix = tree.nodes.new("ShaderNodeMix")
    mix.data_type, mix.blend_type, mix.inputs[0].default_value = "RGBA", "MULTIPLY", factor
    for operand in mix.inputs[6 : 7 + has_second]:
        tree.links.new(image_node(tree, (1, 0, 0)).outputs[0], operand)
    tree.links.new(mix.outputs[2], bsdf.inputs[target])
    scenes.mesh_object("Floor", scenes.square(), material)
    with current_scene() as (_, snapshot):
        assert is_plain(snapshot.meshes[0]) == survives


def test_an_attribute_node_reads_a_vertex_group_anew_after_it_is_painted(scene):
    material, tree, bsdf = scenes.principled()
    (weight := tree.nodes.new("ShaderNodeAttribute")).attribute_name = "Moss"
    tree.links.new(weight.outputs[2], bsdf.inputs[0])
    group = scenes.mesh_object("Floor", scenes.square(), material).vertex_groups.new(name="Moss")
    for value in (0.7, 0.2):
        group.add(range(4), value, "REPLACE")
        found = dagtex.bake(resolution=8, error=0).sample("Floor", "base_color", [(0, 0, 0)])
        assert found[0] == pytest.approx([value] * 3, abs=0.01)


def test_a_rug_within_a_voxel_of_its_floor_has_the_light_from_above(scene):
    rug = arrays.box() * (1, 0.8, 0.004) + (0, 0, 0.01)
    scenes.mesh_object("Floor", np.concatenate((scenes.square(2), rug)))
    scenes.sky()
    points = [(x, 0.1, 0.014) for x in np.linspace(-0.7, 0.7, 15)]
    light = dagtex.bake(maps="light", resolution=32, samples=4).sample(
        "Floor", "light", points, [(0, 0, 1)] * 15
    )
    assert light.min() > 0.9


@pytest.mark.parametrize("value", [np.inf, -np.inf, 1e30])
def test_a_vertex_at_infinity_is_left_out(scene, tmp_path, value):
    floor_from_above()
    scenes.sky()
    scenes.mesh_object("Box", arrays.box(0.3)).data.vertices[7].co.x = value
    scenes.bake_lighting(voxels=500, samples=4).save(tmp_path / "a.dagtex")
    assert (
        dagtex.load(tmp_path / "a.dagtex")
        .sample("Floor", "light", [(-1.9, -1.9, 0)], [(0, 0, 1)])
        .min()
        > 0.9
    )


def test_an_update_of_all_light_forgets_what_is_gone_and_chooses_its_lamps_anew(scene):
    floor_from_above()
    crate = scenes.mesh_object("Crate", arrays.box(0.2))
    scenes.lamp("SUN", energy=np.pi, angle=0)
    first = scenes.bake_lighting(voxels=8000)
    bpy.data.objects.remove(crate)
    scenes.mesh_object(
        "Pane", scenes.square(1, 1), scenes.shader("BsdfTransparent", color=(1, 0, 0, 1))
    )
    updated = dagtex.bake(into=first)
    assert first.lamps and sorted(updated.objects) == ["Floor", "Pane"]
    assert updated.sample("Floor", "light", [(0, 0, 0)], [(0, 0, 1)])[0] == pytest.approx(
        (1, 0, 0), abs=0.1
    )


def test_an_empty_preset_is_named(tmp_path):
    (path := tmp_path / "a.toml").write_text("# nothing\n")
    with pytest.raises(dagtex.DagTexError, match="empty"):
        dagtex.bake(preset=path)


@pytest.mark.parametrize("seed", [*range(5), 24, 30, 45, 73, 75, 111])
def test_a_generated_scene(scene, seed):
    random_scenes.build(seed)
    assert random_scenes.difference(*random_scenes.pictures()) < 0.15


def test_a_lamp_that_lights_only_gloss_is_warned_of(scene, caplog):
    scenes.mesh_object("Floor", scenes.square(2))
    scenes.lamp("POINT", name="Glint").visible_diffuse = False
    scenes.bake_lighting(voxels=100, samples=2)
    assert "'Glint' light only gloss" in caplog.text
