"""Each GPU layout through the C reader, against numba on the file's own words."""

from pathlib import Path

import numpy as np
import pytest

import dagtex
from dagtex.core.model.arrays import unit
from dagtex.core.model.settings import FILTERS
from support import arrays
from support.counting import FIRST_MAP, SOFT_LIGHT, queries_at, read_with_counts

FORMATS = Path(__file__).parents[2] / "formats"
CORNERS = np.concatenate((arrays.ball(), arrays.box(0.3, (1.5, 0, 0))))
each_layout = pytest.mark.parametrize("layout", ["fast", "compact"])


@pytest.fixture(scope="module")
def textures():
    return arrays.bake(arrays.instance("a", arrays.surface(CORNERS)), resolution=200)


def compared(textures, layout, queries):
    """Each query's error and reads."""
    found, reads = read_with_counts(textures, layout, FIRST_MAP, queries)
    (expected,) = textures.look_up(textures.maps[:1], queries, "quadlinear").values()
    return np.abs(found - expected).max(axis=1), reads


def is_alike(errors, layout):
    """The compact layout is exact. Tiles are resampled and compressed, and must keep 38 dB."""
    return errors.max() < 1 / 255 if layout == "compact" else np.mean(errors**2) < 10**-3.8


@each_layout
def test_every_level_equals_numba_in_few_reads(textures, layout):
    queries = queries_at(textures, "a", *arrays.points_on(CORNERS, 2000))
    queries.lods[:] = np.resize((0, 0, 0.4, 1, 2.7, 30), 2000)
    errors, reads = compared(textures, layout, queries)
    assert is_alike(errors, layout)
    assert reads.mean() < (35 if layout == "fast" else 130)


@each_layout
def test_the_search_off_the_surface_is_bounded_and_finds_a_near_voxel(textures, layout):
    queries = queries_at(textures, "a", *arrays.points_on(CORNERS, 2000))
    on_surface = read_with_counts(textures, layout, FIRST_MAP, queries)[0]
    queries.positions[:] += 3 * unit(np.random.default_rng(0).normal(size=(2000, 3)))
    astray, reads = read_with_counts(textures, layout, FIRST_MAP, queries)
    assert np.abs(astray - on_surface).max() < 0.1
    assert reads.max() <= 500


@each_layout
@pytest.mark.parametrize("name", ["1-textures", "1-bc7"])
def test_version_1_files_work(layout, name):
    old = dagtex.load(FORMATS / f"{name}.dagtex")
    queries = queries_at(old, old.objects[0], *arrays.points_on(arrays.box(), 300))
    assert is_alike(compared(old, layout, queries)[0], layout)


@each_layout
@pytest.mark.parametrize("lod", [0, 5.4, 30])
def test_a_lighting_bake_equals_numba(layout, lod):
    lit, rng = dagtex.load(FORMATS / "2-lighting.dagtex"), np.random.default_rng(0)
    points = rng.uniform((-2, -2, 0), (2, 2, 0), (2000, 3))
    queries = queries_at(lit, "Floor", points, unit(rng.normal((0, 0, 2), 0.3, (2000, 3))))
    queries.lods[:] = lod
    (expected,) = lit.soft_light(queries, [queries.normals], "cpu")
    found, _ = read_with_counts(lit, layout, SOFT_LIGHT, queries)
    assert np.abs(found - expected).mean() < 0.01 * expected.mean()


@each_layout
@pytest.mark.parametrize("name", ["1-textures", "1-bc7"])
def test_a_normal_that_points_into_a_solid_reads_the_surface_there(layout, name):
    old = dagtex.load(FORMATS / f"{name}.dagtex")
    points, normals = arrays.points_on(arrays.box(), 300)
    inner = np.sort(np.abs(points), axis=1)[:, 1] < 0.6
    points, normals = points[inner], normals[inner]
    for kind in FILTERS:
        outward, inward = (
            old.sample("Box", "base_color", points, each, filter=kind)
            for each in (normals, -normals)
        )
        assert np.array_equal(inward, outward)
    assert np.abs(outward - arrays.gradient(points, normals)).mean() < 0.04
    assert is_alike(compared(old, layout, queries_at(old, "Box", points, -normals))[0], layout)
