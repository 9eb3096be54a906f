"""Lighting bakes, against Cycles."""

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.addon.scene.files import save_copy
from support import arrays, counting, cycles, jobs, scenes
from support.scenes import bake_lighting

pytestmark = pytest.mark.usefixtures("tracer")

SIZE = (64, 48)
UP = (0, 0, 1)


def light_on(textures, name, points, normal=UP):
    normals = np.broadcast_to(normal, np.shape(points))
    return textures.sample(name, "light", points, normals).mean(axis=1)


def in_each_layout(textures, name, points):
    """The soft light (3, N) on an upward surface: by numba, and by the C reader in two layouts."""
    queries = counting.queries_at(textures, name, points, UP)
    read = (
        counting.read_with_counts(textures, layout, counting.SOFT_LIGHT, queries)[0].mean(axis=1)
        for layout in ("fast", "compact")
    )
    return np.array([light_on(textures, name, points), *read])


def errors_against_cycles(textures, samples=128):
    ours = dagtex.preview(textures, size=SIZE, antialias=1).pixels
    errors, energy = cycles.light_errors(ours, cycles.render(SIZE, samples))
    return *np.quantile(errors, (0.5, 0.9)), energy


def test_a_room_with_faces_flipped_at_random_looks_as_in_cycles(scene):
    scenes.room()
    rng = np.random.default_rng(0)
    for mesh in bpy.data.meshes:
        for face in (face for face in mesh.polygons if rng.random() < 0.5):
            face.flip()
    median, high, energy = errors_against_cycles(bake_lighting(voxels=8000, samples=64), 256)
    assert median < 0.05 and high < 0.18
    assert energy == pytest.approx(1, abs=0.02)


def test_materials_and_normal_maps_stay_and_look_as_in_cycles(scene):
    scenes.lit_yard()
    textures = bake_lighting()
    assert textures.maps == ["light"]
    median, high, energy = errors_against_cycles(textures)
    assert median < 0.05 and high < 0.15
    assert energy == pytest.approx(1, abs=0.05)


def test_a_normal_map_responds_to_soft_light(scene):
    scenes.ridged()
    scenes.lamp("AREA", (-4, 0, 4), (1, 0, -1), energy=300, size=2)
    scenes.camera((0, 0, 6))
    textures = bake_lighting(voxels=1000, samples=128)
    assert textures.lamps is None
    toward, away = (light_on(textures, "Floor", [(0, 0, 0)], (x, 0, 0.87)) for x in (-0.5, 0.5))
    assert toward > 2.5 * away
    assert errors_against_cycles(textures)[0] < 0.07


@pytest.mark.parametrize(
    ("kind", "properties"),
    [
        ("SUN", {"energy": 3, "angle": 0.08}),
        ("POINT", {"shadow_soft_size": 0.04}),
        ("SPOT", {"spot_size": 1.0, "spot_blend": 0.4, "shadow_soft_size": 0.0}),
        ("AREA", {"size": 0.05}),
    ],
)
def test_a_sharp_lamp_lights_and_shadows_as_in_cycles(scene, kind, properties):
    scenes.mesh_object("Floor", scenes.square(300), scenes.plain((0.5, 0.5, 0.5)))
    scenes.mesh_object("Box", arrays.box(0.3, (0, 0, 1.2)), scenes.plain((0.5, 0.5, 0.5)))
    properties = {"energy": 200, "color": (1, 0.8, 0.5)} | properties
    scenes.lamp(kind, (-1, 0, 4), (0.3, 0, -1), **properties)
    scenes.camera((2, -3, 4))
    textures = bake_lighting(voxels=1000)
    assert list(textures.info()["lights"]) == [kind.title()]
    picture = dagtex.preview(textures, size=SIZE, antialias=1).pixels
    ours, reference = cycles.shared_pixels(picture, cycles.render(SIZE, 128))
    assert np.abs(ours - reference).mean() < 0.025 * reference.mean()


def test_a_penumbra_is_as_wide_as_the_suns_size_makes_it(scene):
    scenes.mesh_object("Floor", scenes.square(2), scenes.plain((0, 0, 0)))
    scenes.mesh_object("Roof", scenes.square(1, 2), scenes.plain((0, 0, 0)), location=(-1, 0, 0))
    scenes.lamp("SUN", energy=np.pi, angle=0.08)
    x = np.linspace(-1, 1, 9)  # in radii of the penumbra
    uncovered = 0.5 + (x * np.sqrt(1 - x * x) + np.arcsin(x)) / np.pi
    found = light_on(bake_lighting(voxels=300), "Floor", np.outer(0.08 * x, (1, 0, 0)))
    assert found == pytest.approx(uncovered, abs=0.14)


def test_the_budget_and_each_lamps_own_choice_decide_which_are_sharp(scene):
    scenes.mesh_object("Floor", scenes.square(2))
    for energy in (10, 20, 30):
        scenes.lamp("POINT", (0, 0, 2), name=f"{energy} W", energy=energy, shadow_soft_size=0)
    choices = {"30 W": dagtex.ObjectOptions(direct_light="soft")}
    mixed = bake_lighting(voxels=1000, sharp_lamps=1, object_options=choices)
    assert list(mixed.info()["lights"]) == ["20 W"]
    assert light_on(mixed, "Floor", [(0, 0, 0)]) == pytest.approx(60 / 16 / np.pi**2, rel=0.04)


@pytest.mark.parametrize("is_joined", [False, True])
@pytest.mark.parametrize("lean", [0, 0.4])
def test_no_light_leaks_into_a_hut_of_single_sheets(scene, is_joined, lean):
    turn = np.array([(0.8, 0.6, 0), (-0.6, 0.8, 0), (lean, 0, 1)])
    hut, ground = arrays.box(1.04, (0, 0, 0.5)) @ turn, scenes.square(3)
    scenes.mesh_object("Ground", np.concatenate((ground, hut)) if is_joined else ground)
    if not is_joined:
        scenes.mesh_object("Hut", hut)
    scenes.sky()
    textures, along = bake_lighting(voxels=12_000, samples=16), np.linspace(-1, 1, 40)
    inside, outside = (
        in_each_layout(
            textures, "Ground", np.column_stack((along, 0 * along + y, 0 * along)) @ turn
        )
        for y in (1.02, 1.06)
    )
    assert inside.max() < 0.02 and outside.min() > 0.3
    floor = np.stack(np.meshgrid(1.02 * along, 1.02 * along, [0]), axis=-1).reshape(-1, 3)
    assert in_each_layout(textures, "Ground", floor @ turn).max() < 0.04


def test_a_rug_is_as_bright_as_its_floor(scene):
    scenes.mesh_object("Floor", np.concatenate((scenes.square(2), scenes.square(1.03, 0.004))))
    scenes.sky()
    points = np.outer(np.linspace(0, 1.9, 60), (1, 0.3, 0))
    points[points[:, 0] < 1.03, 2] = 0.004
    assert in_each_layout(bake_lighting(), "Floor", points) == pytest.approx(1, abs=0.05)


def test_neither_a_solids_inside_nor_a_huge_ground_costs_much(scene):
    ground = scenes.mesh_object("Ground", scenes.square(20))
    scenes.mesh_object("Ball", arrays.ball(2)[:, ::-1], location=(0, 0, 1.2))
    scenes.sky()
    small = bake_lighting(voxels=20_000, samples=8)
    both = bake_lighting(object_options={"Ball": dagtex.ObjectOptions(sides="double")})
    assert light_on(small, "Ball", [(0, 0, 1)]) == pytest.approx(1, abs=0.08)
    assert light_on(both, "Ball", [(0, 0, 1)], (0, 0, -1)) < 0.02
    ground.scale = 30, 30, 1
    assert bake_lighting(voxels=20_000, samples=8).words.nbytes < 1.2 * small.words.nbytes


def test_a_stopped_bake_resumes_to_the_same_bytes_and_leaves_the_scene_alone(scene, monkeypatch):
    scenes.lit_yard()
    blocks, rounds = len(bpy.data.user_map()), []
    whole = bake_lighting(cache=0, on_round=rounds.append)
    assert rounds[0].voxels < rounds[-1].voxels < whole.voxels
    with pytest.raises(jobs.Interrupted):
        bake_lighting(progress=jobs.stop_after(5))
    assert np.array_equal(bake_lighting().words, whole.words)
    monkeypatch.setattr("dagtex.addon.cycles.tracer.trace_targets", None)
    assert np.array_equal(bake_lighting().words, whole.words)
    assert len(bpy.data.user_map()) == blocks
    assert bpy.data.objects["Sun"].light_linking.receiver_collection is None


def test_the_command_line_updates_one_object_and_keeps_the_other(scene, tmp_path, capfd):
    scenes.lit_yard()
    blend, out = str(tmp_path / "a.blend"), str(tmp_path / "a.dagtex")
    save_copy(tmp_path / "a.blend")
    scenes.sky(3)
    save_copy(tmp_path / "b.blend")
    assert run(["bake", blend, "-o", out, "--preset", "light-draft", "--voxels", "2000"]) == 0
    before = dagtex.load(out)
    assert run(["bake", str(tmp_path / "b.blend"), "-o", out, "--update", "--objects", "Ball"]) == 0
    after, top, corner = dagtex.load(out), [(0, 0, 0.6)], [(-1.5, -1.5, 0)]
    assert light_on(after, "Floor", corner) == light_on(before, "Floor", corner)
    gain = light_on(after, "Ball", top) - light_on(before, "Ball", top)
    assert gain == pytest.approx(2.7, abs=0.2)
    assert run(["recompress", out, "-o", out + "2", "--error", "20"]) == 0
    coarse = light_on(dagtex.load(out + "2"), "Floor", corner)
    assert coarse == pytest.approx(light_on(after, "Floor", corner), rel=0.15)
    assert run(["bake", blend, "-o", out, "--preset", "light-final", "--memory", "0.05"]) == 2
    assert "lower the detail" in capfd.readouterr().err


def test_a_dark_scene_and_a_single_triangle_bake(scene, caplog):
    scenes.mesh_object("Sliver", [(0, 0, 0), (1, 0, 0), (0, 1e-3, 0)])
    assert light_on(bake_lighting(voxels=1), "Sliver", [(0.1, 0, 0)]) == 0
    assert "no light" in caplog.text


@pytest.mark.parametrize("foot", [arrays.box(0.05), arrays.ball(1) * (0.05, 0.05, 0.15)])
def test_small_parts_that_poke_through_a_floor_get_the_rooms_light(scene, foot):
    scenes.mesh_object("Room", arrays.box(2, (0, 0, 2))[:, ::-1], scenes.plain((0.5, 0.5, 0.5)))
    places = [(x, y, -0.02) for x in np.linspace(-1.5, 1.5, 4) for y in (-1, 0.2, 1)]
    scenes.mesh_object("Feet", np.concatenate([foot + each for each in places]))
    scenes.lamp("AREA", (0, 0, 3.9), energy=20, size=1)
    scenes.sky(5)
    sides = np.add(places, (0.05, 0, 0.04))
    light = light_on(bake_lighting(voxels=8000), "Feet", sides, (1, 0, 0))
    expected = cycles.light_at(sides, (1, 0, 0)).mean(axis=1)
    assert expected.min() > 0.02 and light == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize("overlap", [0, 0.07])
def test_the_inside_of_a_wall_of_boxes_leaves_no_dark_spots(scene, overlap):
    scenes.mesh_object("Floor", arrays.box() * (3, 3, 0.1), location=(0, 0, overlap - 0.1))
    scenes.mesh_object("Wall", arrays.box() * (3, 0.08, 1.5), location=(0, 0, 1.5))
    for x in (-3.1, 3.1):
        scenes.mesh_object(
            "Post", arrays.box() * (0.1 + 9 * overlap, 0.3, 1.5), location=(x, 0, 1.5)
        )
    scenes.sky()
    points = np.random.default_rng(0).uniform((-2, -0.08, -1), (2, -0.08, 1.4), (2000, 3))
    for voxels in (500, 1500, 4000):
        light = light_on(bake_lighting(voxels=voxels, samples=16), "Wall", points, (0, -1, 0))
        assert light.min() > 0.6


def test_the_back_of_a_deep_shelf_has_light_of_its_own(scene, tracer):
    shelf = arrays.box()[2:] * (0.3, 0.3, 0.08)  # open toward x
    shelves = [shelf + (0, y, 0.3) for y in range(8)]
    scenes.mesh_object("Shelves", np.concatenate(shelves), scenes.plain((0, 0, 0)))
    scenes.sky()
    backs = [(-0.3, y + x, 0.3 + z) for y in range(8) for x, z in ((0.15, -0.04), (-0.15, 0.04))]
    light = light_on(bake_lighting(voxels=12_000, samples=64), "Shelves", backs, (1, 0, 0))
    expected = cycles.light_at(backs, (1, 0, 0), 4096).mean()
    assert light.mean() == pytest.approx(expected, rel=0.15)
    assert light == pytest.approx(expected, rel=0.45 if tracer == "cycles" else 0.25)


def test_tiles_show_no_seams_and_follow_the_cells_at_every_distance(scene):
    scenes.room()
    textures, along = bake_lighting(voxels=20_000, samples=32), np.linspace(-0.95, 0.95, 600)
    floor = np.stack(np.meshgrid(along, along[::20], [-1]), axis=-1).reshape(-1, 3)
    queries = counting.queries_at(textures, "Shell", np.tile(floor, (3, 1)), UP)
    queries.lods[:] = np.repeat((0, 4.5, 6.5), len(floor))
    (cells,) = textures.soft_light(queries, [queries.normals], "cpu")
    tiles, reads = counting.read_with_counts(textures, "fast", counting.SOFT_LIGHT, queries)
    errors = (tiles - cells).mean(axis=1).reshape(3, -1, len(along)) / cells.mean()
    assert np.abs(errors).mean(axis=(1, 2)).max() < 0.02
    assert np.quantile(np.abs(np.diff(errors)), 0.995) < 0.02
    assert reads.mean() <= 12 and reads.max() <= 24


def test_exact_light_is_not_blurred_by_the_noise_that_its_edges_seem_to_have(scene):
    scenes.mesh_object("Floor", scenes.square(2), scenes.plain((0, 0, 0)))
    for x, color in ((-0.5, (1, 0.1, 0.1, 1)), (0.5, (0.1, 0.1, 1, 1))):
        material, tree, _ = scenes.principled()
        tint = tree.nodes.new("ShaderNodeBsdfTransparent")
        tint.inputs[0].default_value = color
        tree.links.new(tint.outputs[0], tree.get_output_node("CYCLES").inputs[0])
        scenes.mesh_object("Pane", scenes.square() * (0.5, 1, 1), material, location=(x, 0, 1))
    scenes.lamp("SUN", energy=np.pi, angle=0)
    textures = dagtex.bake(preset="light-draft", voxels=15_000, probes=False, error=0)
    light = textures.sample("Floor", "light", [(-0.5, 0, 0)], [(0, 0, 1)])[0]
    assert light == pytest.approx([1, 0.1, 0.1], abs=0.05)
