"""The atlas, the tile trees and the flat shadows of the fast layout."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dagtex
from dagtex.core.baked.sharp_lamps import SharpLamps, WorldPoints
from dagtex.core.gpu.atlas import Atlas
from dagtex.core.gpu.tiles.field import Pieces
from dagtex.core.gpu.tiles.nodes import Nodes
from dagtex.core.gpu.tiles.splits import Regions, Step, by_planes
from dagtex.core.gpu.tiles.walls import Planes, Walls
from dagtex.core.model.arrays import unit
from dagtex.core.render.gbuffer import blank_queries
from support import arrays
from support.counting import LAMPS, SOFT_LIGHT, queries_at, read_with_counts

SIDES = st.tuples(st.integers(1, 300), st.integers(1, 40))


@pytest.fixture(scope="module")
def lit():
    return dagtex.load(Path(__file__).parents[2] / "formats" / "2-lighting.dagtex")


@given(st.lists(st.lists(SIDES, min_size=1, max_size=12), min_size=1, max_size=3))
def test_the_atlas_keeps_every_rectangle_whole(batches):
    atlas, rng, placed = Atlas(0), np.random.default_rng(0), []
    for sizes in batches:
        pictures = [rng.integers(1 << 32, size=size[::-1], dtype=np.uint32) for size in sizes]
        places = atlas.add(np.array(sizes), np.concatenate([each.ravel() for each in pictures]))
        placed += zip(places, pictures, strict=True)
    for (x, y), picture in placed:
        assert np.array_equal(atlas.texels[y:, x:][: len(picture), : picture.shape[1]], picture)


def test_an_atlas_that_no_gpu_could_hold_is_refused():
    with pytest.raises(dagtex.DagTexError, match="compact"):
        Atlas(0).add(np.array([[1, 20_000]]), np.zeros(20_000, np.uint32))


@given(st.tuples(*[st.sampled_from((0.0, -0.0, 1.0, -1.0, 0.3))] * 3).filter(any))
def test_each_side_of_a_plane_keeps_all_of_a_cell_that_lies_there(direction):
    normal, point, one = np.array([direction]), np.array([(3.0, 5, 4)]), np.zeros(1, np.int64)
    normal /= np.linalg.norm(normal)
    pieces = Pieces(one, np.array([[(0.0, 0, 0), (8, 8, 8)]]), one + 3, normal)
    no_walls = Walls(one[:0], point[:0], point[:0], np.zeros(0), np.zeros(0))
    step = Step(Regions(one, one, np.zeros((1, 6, 4))), pieces, no_walls)
    boxes = by_planes(Nodes(1), step, Planes(point, normal, one + 0.4, one + 1.0)).pieces.boxes
    points = np.random.default_rng(0).uniform(0, 8, (200, 3))
    lows, highs = boxes[((points - point) @ normal[0] > 0).astype(int)].transpose(1, 0, 2)
    assert ((lows <= points) & (points <= highs)).all()


@pytest.mark.parametrize("kind", ["sun", "point"])
def test_flat_shadows_equal_numba_on_the_hierarchy_in_fewer_reads(lit, kind):
    lamp = arrays.lamp(kind, radius=0.02, intensity=(1, 1, 1))
    shadows = arrays.shadows_of(arrays.yard(), lamp, resolution=700)
    textures = replace(lit, lamps=SharpLamps.of([lamp], shadows))
    queries = blank_queries(np.zeros(4000, int), np.full(4000, -1))
    queries.positions[:], queries.normals[:] = arrays.points_on(np.concatenate(arrays.yard()), 4000)
    expected = textures.lamps.light(WorldPoints(queries.positions, *[queries.normals] * 2))
    (fast, few), (compact, many) = (
        read_with_counts(textures, layout, LAMPS, queries) for layout in ("fast", "compact")
    )
    assert 0.2 < (expected > 0).mean() < 0.8
    for other in (expected, compact):
        assert np.isclose(fast, other, rtol=1e-3).mean() > 0.99
    assert few.mean() < 0.6 * many.mean()


def test_any_point_and_normal_gets_finite_light_in_few_reads(lit):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(3000, 3)) * 10.0 ** rng.uniform(-2, 9, (3000, 1))
    normals = unit(rng.normal(size=(3000, 3))) * (np.arange(3000) % 50 > 0)[:, None]
    for name in lit.objects:
        queries = queries_at(lit, name, points, normals)
        queries.lods[:] = rng.uniform(-5, 12, 3000).clip(0)
        light, reads = read_with_counts(lit, "fast", SOFT_LIGHT, queries)
        assert np.isfinite(light).all() and light.min() >= 0 and light.mean() > 0
        assert reads.max() <= 24
