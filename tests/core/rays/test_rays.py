"""Both ways of casting rays, against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dagtex.core.model.arrays import transform_points, unit
from dagtex.core.rays.bvh import bvh_of, cast_rays
from dagtex.core.rays.embree import SharedMesh, embree
from dagtex.core.rays.nearest import Nearest
from support import arrays

needs_embree = pytest.mark.skipif(not embree(), reason="there is no Blender, so no Embree")


def nearest(corners, origins, directions):
    """Solves origin + t × direction = a + u × ab + v × ac for every pair."""
    edges = np.broadcast_to(corners[:, 1:] - corners[:, :1], (len(origins), len(corners), 2, 3))
    rays = np.broadcast_to(-directions[:, None, None], (*edges.shape[:2], 1, 3))
    matrices = np.concatenate((rays, edges), axis=2).swapaxes(2, 3)
    t, u, v = np.linalg.solve(matrices, (origins[:, None] - corners[:, 0])[..., None])[..., 0].T
    t = np.where((t > 0) & (u >= 0) & (v >= 0) & (u + v <= 1), t, np.inf)
    return t.min(axis=0), np.where(np.isinf(t.min(axis=0)), -1, t.argmin(axis=0))


def soup(seed, count):
    rng = np.random.default_rng(seed)
    corners = rng.normal(size=(count, 1, 3)) + rng.normal(size=(count, 3, 3)) * rng.random(
        (count, 1, 1)
    )
    return corners.astype(np.float32).astype(float), *rng.normal(size=(2, 100, 3))


@pytest.mark.parametrize("is_portable", [True, pytest.param(False, marks=needs_embree)])
@given(st.integers(0, 1 << 30), st.integers(1, 200))
def test_the_first_hit_is_the_nearest(is_portable, seed, count):
    corners, origins, directions = soup(seed, count)
    bvh = bvh_of(corners, np.arange(count), is_portable=is_portable)
    found, expected = cast_rays(bvh, origins, directions), nearest(corners, origins, directions)
    assert np.array_equal(found[1], expected[1])
    assert found[0] == pytest.approx(expected[0], rel=1e-3, abs=1e-4)


@needs_embree
def test_a_shared_mesh_is_hit_wherever_its_copies_are():
    corners, origins, directions = soup(0, 90)
    matrices = np.tile(np.eye(4), (4, 1, 1))
    matrices[:, :3] = np.random.default_rng(1).normal(size=(4, 3, 4))
    bvh = bvh_of(
        corners, np.arange(90), shared=[SharedMesh(30, matrices[:3]), SharedMesh(60, matrices[3:])]
    )
    placed = [
        transform_points(m, corners[30:60] if i < 3 else corners[60:])
        for i, m in enumerate(matrices)
    ]
    _, hits = nearest(np.concatenate((corners[:30], *placed)), origins, directions)
    labels = np.r_[0:30, 30:60, 30:60, 30:60, 60:90, -1]
    assert np.array_equal(cast_rays(bvh, origins, directions)[1], labels[hits])


@pytest.mark.parametrize("is_portable", [True, False])
def test_no_ray_slips_through_the_edges_of_a_closed_mesh(is_portable):
    ball = arrays.ball(3).astype(np.float32)
    edges = unit((ball + np.roll(ball, 1, axis=1)).reshape(-1, 3))
    bvh = bvh_of(ball, np.arange(len(ball)), is_portable=is_portable)
    assert (cast_rays(bvh, np.zeros((1, 3)), np.vstack((edges, ball[:, 0])))[1] >= 0).all()
    assert (
        cast_rays(bvh_of(ball[:0], np.arange(0), is_portable=is_portable), edges, edges)[1].max()
        == -1
    )


@given(st.integers(0, 1 << 30), st.integers(1, 300), st.integers(1, 12))
def test_the_nearest_points_are_those_of_brute_force(seed, count, most):
    rng = np.random.default_rng(seed)
    points, queries = (
        rng.normal(size=(count, 3)).round(1) * (1, 5, seed % 2),
        rng.normal(size=(30, 3)),
    )
    gaps = np.linalg.norm(queries[:, None] - points, axis=2)
    distances, numbers = Nearest(points).to(queries, most)
    assert distances == pytest.approx(np.sort(gaps)[:, :most])
    assert np.take_along_axis(gaps, numbers, axis=1) == pytest.approx(distances)
