"""Rays through the DAG."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import binary_erosion

import dagtex
from dagtex.core.baked.files import Bakes
from dagtex.core.lookup import choose_backend
from dagtex.core.model.arrays import transform_points, unit
from dagtex.core.model.scene import Scene
from dagtex.core.model.srgb import linear_to_srgb
from dagtex.core.render.camera import framing_camera
from dagtex.core.render.picture import PreviewSettings, render_picture
from dagtex.kernels.render.trace import MISS, Rays
from support import arrays


@given(st.integers(0, 10**6), st.sampled_from([5, 20, 300]))
def test_a_ray_stops_in_the_first_voxel_that_brute_force_finds(seed, side):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, side, (150, 3))
    baked = dagtex.bake_points(points, voxel_size=1)
    lows = np.floor(transform_points(baked.to_grid[0], points))
    origins = rng.uniform(-side, 2 * side, (200, 3)).astype(np.float32)
    targets = lows[rng.integers(0, 150, 200)] + rng.uniform(-0.5, 1.5, (200, 3))
    directions = unit(targets - origins).astype(np.float32)
    ends = (np.stack((lows, lows + 1))[:, :, None] - origins) / directions
    enters, leaves = ends.min(axis=0).max(axis=2).clip(0), ends.max(axis=0).min(axis=2)
    first = np.where(enters < leaves, enters, np.inf).argmin(axis=0), np.arange(200)
    expected = np.where((enters < leaves)[first], (enters + leaves)[first] / 2, MISS)
    rays = Rays(origins, directions, np.zeros((200, 2), np.float32))
    found = choose_backend("cpu").trace(baked.words, 0, rays)[:, 0]
    assert (~np.isclose(found, expected, 1e-4, 1e-2)).sum() <= 1  # a ray may graze a corner


@pytest.mark.parametrize("resolution", [150, 900])
def test_the_traced_picture_is_the_rasterized_one_away_from_edges(resolution):
    moved = np.diag([-0.5, 1, 0.7, 1])
    moved[:3, 3] = (1.9, 0, 0)
    placed = (
        arrays.instance("Ball", arrays.surface(arrays.ball())),
        arrays.instance("Box", arrays.surface(arrays.box(0.6)), moved),
    )
    bakes, settings = (
        Bakes(arrays.bake(*placed, resolution=resolution)),
        PreviewSettings(size=(160, 120)),
    )
    camera = framing_camera(
        np.concatenate([each.world_corners()[:, 0] for each in placed]), (160, 120)
    )
    drawn, traced = (
        render_picture(bakes, scene, camera, settings).pixels for scene in (Scene(placed), None)
    )
    inside = binary_erosion(drawn[..., 3] > 0, iterations=2)
    distances = 255 * np.abs(linear_to_srgb(drawn) - linear_to_srgb(traced)).max(axis=2)
    assert np.median(distances[inside]) < 2 and np.quantile(distances[inside], 0.97) < 9
    assert not traced[binary_erosion(drawn[..., 3] == 0, iterations=3)].any()
