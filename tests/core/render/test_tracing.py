"""Rays through the DAG, and the point clouds that only they can draw."""

import laspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import binary_erosion

import dagtex
from dagtex.core.format.files import Bakes
from dagtex.core.lookup import choose_backend
from dagtex.core.model.arrays import transform_points, unit
from dagtex.core.model.encoding import linear_to_srgb, srgb_to_linear
from dagtex.core.model.scene import Scene
from dagtex.core.render.camera import framing_camera
from dagtex.core.render.picture import PreviewSettings, render_picture
from dagtex.kernels.render.trace import MISS, Rays
from support import arrays
from support.assets import asset

SURVEY = np.array([636_000.0, 4_850_000.0, 120.0])


def tiles(side=40):
    """Points a centimetre apart, each of another colour."""
    cells = np.indices((side, side, 1)).reshape(3, -1).T
    return cells / 100, np.random.default_rng(0).integers(0, 256, cells.shape).astype(np.uint8)


def stored(baked, points):
    values = baked.sample(baked.objects[0], "base_color", points, filter="nearest")
    return np.rint(255 * linear_to_srgb(values))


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


def test_a_voxel_has_the_mean_of_its_points_in_linear_light():
    colors = np.array([(0, 0, 0), (65535, 65535, 0), (0, 0, 65535)], np.uint16)
    baked = dagtex.bake_points([(0, 0, 0), (0.1, 0, 0), (5, 0, 0)], colors, voxel_size=1, error=0)
    assert stored(baked, [(0, 0, 0), (5, 0, 0)]).tolist() == [[188, 188, 0], [0, 0, 255]]


@pytest.mark.parametrize(("suffix", "scale"), [(".las", 257), (".las", 1), (".laz", 257)])
def test_a_survey_keeps_its_centimetres(tmp_path, suffix, scale):
    points, colors = tiles()
    survey = laspy.create(point_format=2)
    survey.header.offsets, survey.header.scales = SURVEY, (0.001,) * 3
    survey.xyz = points + SURVEY
    survey.red, survey.green, survey.blue = colors.T.astype(np.uint16) * scale
    survey.write(tmp_path / f"a{suffix}")
    dagtex.bake_points(tmp_path / f"a{suffix}", voxel_size=0.01, error=0).save(
        tmp_path / "a.dagtex"
    )
    far = dagtex.load(tmp_path / "a.dagtex")
    assert np.array_equal(stored(far, points + SURVEY), colors)
    near = dagtex.bake_points(points, colors, voxel_size=0.01, error=0)
    a, b = (dagtex.trace(each, size=(96, 64)).pixels for each in (near, far))
    assert a[..., 3].mean() > 0.1
    assert np.abs(a - b).mean() < 0.002


@pytest.mark.parametrize("start", ["ply", "\ufeffply \r\ncomment scène"])
def test_a_ply_of_points_needs_no_blender(tmp_path, start):
    points, colors = tiles(5)
    fields = [f"property double {n}" for n in "xyz"] + [
        f"property uchar {n}" for n in ("red", "green", "blue")
    ]
    header = "\n".join([start, "format ascii 1.0", "element vertex 25", *fields, "end_header"])
    rows = np.hstack((points + SURVEY, colors))
    np.savetxt(
        tmp_path / "a.ply",
        rows,
        ["%.2f"] * 3 + ["%d"] * 3,
        header=header,
        comments="",
        encoding="utf-8",
    )
    baked = dagtex.bake_points(tmp_path / "a.ply", voxel_size=0.01, error=0)
    assert np.array_equal(stored(baked, points + SURVEY), colors)


@pytest.mark.parametrize("name", ["a.ply", "a.las", "a.laz"])
def test_a_damaged_cloud_is_named(tmp_path, name):
    (tmp_path / name).write_text("neither")
    with pytest.raises(dagtex.DagTexError, match=f"cannot read .*{name}"):
        dagtex.bake_points(tmp_path / name)


def test_the_real_survey_is_the_same_from_las_and_laz():
    paths = [asset(f"autzen-lidar/autzen_trim.{suffix}") for suffix in ("las", "laz")]
    plain, packed = map(dagtex.bake_points, paths)
    assert np.array_equal(plain.words, packed.words)
    survey = laspy.read(paths[0])
    colors = np.column_stack((survey.red, survey.green, survey.blue))
    found = plain.sample("autzen_trim", "base_color", survey.xyz)
    assert np.median(np.abs(found - srgb_to_linear(colors / 255))) < 0.02
