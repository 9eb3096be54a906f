"""Many sharp lamps, each within its range, and the soft ones in reflections."""

import numpy as np
import pytest

import dagtex
from dagtex.core.baked.sharp_lamps import WorldPoints
from dagtex.core.model.arrays import unit
from dagtex.core.render.gbuffer import blank_queries
from support import arrays, counting, cycles, levels, scenes
from support.scenes import bake_lighting

UP = (0, 0, 1)
LISTED = "dt_splat(dt_listed_count(dt_lamps_at(words + DT_LAMPS, q.position, DT_LAMP_COUNT)))"


def street(count=8):
    """Bulbs and spots in a row, over a black floor. Each has a board under it."""
    black = scenes.plain((0, 0, 0))
    scenes.mesh_object("Floor", scenes.square(1) * (2 * count, 3, 1), black)
    places = 4 * np.arange(count) - 2 * count + 2
    for number, x in enumerate(places):
        shape = {"spot_size": 2.4} if number % 2 else {}
        scenes.lamp(
            "SPOT" if shape else "POINT", (x, 0, 2), energy=100, shadow_soft_size=0.01, **shape
        )
        scenes.mesh_object("Board", scenes.square(0.25, 1), black, location=(x, 0, 0))
    return places


def test_every_lamp_is_sharp_near_by_and_its_light_adds_up_beyond(scene, tracer):
    places = street()
    textures = bake_lighting(voxels=6000, samples=64)
    assert len(textures.lamps.ranges) == 8 and max(textures.lamps.ranges.values()) < 10
    # To each side of each shadow's edge, and along a line through all the ranges' ends.
    edges = np.add.outer(places, (0.46, 0.54)).ravel()[:, None] * (1, 0, 0)
    points = np.vstack((edges, np.linspace((-15, 1.5, 0), (15, 1.5, 0), 60)))
    light = textures.sample("Floor", "light", points, 0 * points + UP).mean(axis=1)
    assert light == pytest.approx(
        cycles.light_at(points, UP, 2048).mean(axis=1), rel=0.06, abs=0.025
    )


def test_an_update_keeps_each_lamps_range(scene):
    street(6)
    before = bake_lighting(voxels=500, samples=2)
    scenes.mesh_object("Wall", arrays.box() * (0.1, 3, 3))
    assert dagtex.bake(["Wall"], into=before).lamps.ranges == pytest.approx(before.lamps.ranges)


@pytest.mark.parametrize("layout", ["fast", "compact"])
def test_a_point_reads_few_lamps_and_misses_none(scene, layout):
    levels.rooms(4, 3)
    scenes.lamp("SUN", direction=(0.3, 0.2, -1))
    scenes.lamp("SPOT", (-3, 3, 1), (1, 0.4, 0.2), energy=300, shadow_soft_size=0.05)
    textures, rng = bake_lighting(voxels=2000, samples=1), np.random.default_rng(0)
    queries = blank_queries(np.zeros(20_000, int), np.full(20_000, -1))
    queries.positions[:] = rng.uniform((-12, -9, -2), (33, 27, 5), (20_000, 3))
    queries.normals[:] = unit(rng.normal(size=(20_000, 3)))
    expected = textures.lamps.light(WorldPoints(queries.positions, *[queries.normals] * 2))
    found, _ = counting.read_with_counts(textures, layout, counting.LAMPS, queries)
    assert len(textures.lamps.records) == 14 and (expected > 0).mean() > 0.2
    assert np.isclose(found, expected, rtol=0.02, atol=1e-3).mean() > 0.997
    listed = counting.read_with_counts(textures, layout, LISTED, queries)[0][:, 0]
    is_indoors = ((queries.positions > 0) & (queries.positions < (24, 18, 3))).all(axis=1)
    assert listed.min() == 1 and listed[is_indoors].mean() < 3.5


def on_a_plate(material, **settings):
    """The mean colour of a plate from above: ours, and Cycles'."""
    scenes.mesh_object("Floor", scenes.square(4, -0.01), scenes.plain((0.2, 0.2, 0.2)))
    scenes.mesh_object("Plate", scenes.square(0.5), material)
    scenes.camera((0, -0.01, 0.8), lens=100)
    ours = dagtex.preview(bake_lighting(**settings), size=(8, 8), antialias=1).pixels
    return ours[..., :3].mean(), cycles.render((8, 8), 256)[..., :3].mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "size"),
    [("POINT", {"shadow_soft_size": 0}), ("AREA", {"size": 3}), ("SUN", {"angle": 0.3})],
)
def test_a_soft_lamp_shows_on_metal(scene, tracer, kind, size):
    scenes.lamp(kind, (0, 0, 4), energy=3 if kind == "SUN" else 200, **size)
    ours, expected = on_a_plate(
        scenes.plain((0.8,) * 3, Metallic=1, Roughness=0.4), probes=True, sharp_lamps=0
    )
    assert ours == pytest.approx(expected, rel=0.35)


def test_a_lamp_that_glossy_rays_miss_has_no_highlight(scene):
    scenes.lamp("POINT", (0, 0, 1), energy=40, shadow_soft_size=0.01).visible_glossy = False
    glossy = scenes.plain((0.2,) * 3, **{"Specular IOR Level": 0.5, "Roughness": 0.3})
    ours, expected = on_a_plate(glossy, voxels=500)
    assert ours == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("kind", ["POINT", "SPOT", "AREA", "SUN"])
@pytest.mark.parametrize("scale", [(0, 0, 0), (0, 1, 1)])
def test_a_lamp_that_is_scaled_to_zero_gives_the_light_of_cycles(scene, kind, scale):
    scenes.mesh_object("Floor", scenes.square(2), scenes.plain((0, 0, 0)))
    scenes.sky(0.2)
    scenes.lamp(kind, (0, 0, 2), energy=2 if kind == "SUN" else 50).scale = scale
    light = bake_lighting(voxels=300).sample("Floor", "light", [(0.3, 0.2, 0)], [UP])
    assert light == pytest.approx(cycles.light_at([(0.3, 0.2, 0)], UP, 64), rel=0.08)
