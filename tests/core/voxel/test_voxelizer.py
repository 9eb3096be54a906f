import logging
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import dagtex
from support.arrays import ball, box, points_on, quads


def voxelize(corners, resolution):
    vertices = np.reshape(corners, (-1, 3))
    return dagtex.voxelize(vertices, np.arange(len(vertices)).reshape(-1, 3), resolution)


def separating_axis_cells(corners, side, half):
    """Brute force: every cell against every triangle, on all thirteen axes."""
    cells = np.array(list(product(range(side), repeat=3)))
    touched = np.zeros(len(cells), bool)
    for triangle in corners:
        edges = np.roll(triangle, 1, axis=0) - triangle
        crossed = np.cross(edges[:, None], np.eye(3)).reshape(-1, 3)
        axes = np.vstack((np.eye(3), np.cross(edges[0], edges[1]), crossed))
        centres, spans = (cells + 0.5) @ axes.T, triangle @ axes.T
        radii = half * np.abs(axes).sum(axis=1)
        touched |= ((spans.min(0) <= centres + radii) & (spans.max(0) >= centres - radii)).all(1)
    return set(map(tuple, cells[touched]))


@given(st.integers(0, 10**6), st.integers(1, 20), st.sampled_from(["any", "lattice", "sliver"]))
def test_voxels_are_exactly_those_that_touch_a_triangle(seed, resolution, shape):
    rng = np.random.default_rng(seed)
    corners = rng.random((4, 3, 3))
    if shape == "lattice":
        corners = np.rint(corners * 4)
    if shape == "sliver":
        corners[:, 2] = corners[:, :2].mean(axis=1) + 1e-6 * corners[:, 2]
    assume(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).any(1).all())
    voxels = voxelize(corners, resolution)
    found = set(map(tuple, voxels.coords()))
    in_grid = (corners - voxels.origin) / voxels.voxel_size
    assert len(found) == voxels.count
    assert separating_axis_cells(in_grid, resolution + 2, 0.5) <= found
    assert found <= separating_axis_cells(in_grid, resolution + 2, 0.5001)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_every_point_has_a_voxel(offset):
    corners = np.concatenate((ball(), box(0.5))) + offset
    voxels = voxelize(corners, 200)
    cells = np.floor((points_on(corners, 20_000)[0] - voxels.origin) / voxels.voxel_size)
    assert set(map(tuple, cells.astype(int))) <= set(map(tuple, voxels.coords()))


def test_a_flat_plane_is_one_layer_and_its_dag_is_tiny():
    voxels = voxelize(quads([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]), 512)
    assert voxels.count == 513**2
    assert voxels.dag.nbytes < 1000


def test_bad_triangles_are_counted(caplog):
    corners = np.concatenate((box(), np.zeros((2, 3, 3)), np.full((1, 3, 3), np.nan)))
    with caplog.at_level(logging.WARNING):
        assert voxelize(corners, 8).count == voxelize(box(), 8).count
    assert "skipped 3 triangles" in caplog.text


@pytest.mark.parametrize(
    ("triangles", "resolution", "cause"),
    [
        ([(0, 1, 3)], 8, "index"),
        ([(0, 1, 1)], 8, "no triangle"),
        ([(0.0, 1.0, 2.0)], 8, "whole numbers"),
        ([(0, 1, 2)], 0, "resolution"),
        ([(0, 1, 2)], 10**9, "resolution"),
    ],
)
def test_bad_input_is_named(triangles, resolution, cause):
    with pytest.raises(dagtex.DagTexError, match=cause):
        dagtex.voxelize(np.eye(3), triangles, resolution)
