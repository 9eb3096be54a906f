from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import dagtex
from dagtex.core.model.arrays import transform_points
from dagtex.kernels.texture import records as at
from support.arrays import bake, ball, box, gradient, instance, points_on, quads, surface
from support.plain_reader import page_codes, walk

RED, BLUE = np.array([1.0, 0, 0]), np.array([0, 0, 1.0])
SQUARE = quads([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])


def stored_values(textures):
    """Every value of the first object's only root, by (level, cell), from the plain reader."""
    records = textures.records
    words, wide = records.map_words(0), records.maps[0, at.MAP_WIDE]
    codes = np.concatenate([page_codes(words, page, 3, wide) for page in words[: words[0]]])
    cells = walk(records.dag, records.roots[0, at.ROOT_NODE], records.objects[0, at.OBJECT_HEIGHT])
    return dict(zip(cells, codes / 255, strict=True))


def brute_force_trilinear(values, point, level):
    position = point / 2**level - 0.5
    total = np.zeros(4)
    for corner in product((0, 1), repeat=3):
        cell = np.floor(position) + corner
        if (key := (level, tuple(cell.astype(int)))) in values:
            total += np.prod(1 - np.abs(position - cell)) * np.append(values[key], 1)
    return total


@given(st.integers(0, 10**6), st.sampled_from([3, 20, 40]), st.floats(0, 3))
def test_filters_match_brute_force(seed, resolution, lod):
    corners = np.random.default_rng(seed).random((3, 3, 3)).astype(np.float32)
    textures = bake(
        instance("a", surface(corners), sides="single"), maps="orm", resolution=resolution
    )
    values, points = stored_values(textures), points_on(corners, 20)[0]
    height = textures.records.objects[0, at.OBJECT_HEIGHT]
    lod = float(np.float32(lod))
    level, low = int(lod + 0.5), int(lod)
    found = {
        name: textures.sample("a", "orm", points, lod=lod, filter=name)
        for name in ("nearest", "trilinear", "quadlinear")
    }
    for index, point in enumerate(transform_points(textures.to_grid[0], points)):
        nearest = values[level, tuple((point // 2**level).astype(int))]
        trilinear = brute_force_trilinear(values, point, level)
        both = brute_force_trilinear(values, point, low) * (low + 1 - lod)
        both += brute_force_trilinear(values, point, min(low + 1, height)) * (lod - low)
        assert found["nearest"][index] == pytest.approx(nearest, abs=1e-4)
        assert found["trilinear"][index] == pytest.approx(trilinear[:3] / trilinear[3], abs=1e-4)
        assert found["quadlinear"][index] == pytest.approx(both[:3] / both[3], abs=1e-4)


def test_roots_of_different_heights_share_one_dag():
    meshes = {"big": ball() * 4, "small": ball(2) * 0.2, "box": box(0.5)}
    textures = bake(*(instance(n, surface(c)) for n, c in meshes.items()), resolution=300, error=2)
    assert len(set(textures.records.objects[:, at.OBJECT_HEIGHT])) == 3
    for name, corners in meshes.items():
        points, normals = points_on(corners, 2000)
        found = textures.sample(name, "base_color", points, normals)
        assert np.abs(found - gradient(points, normals)).max() < 0.04


def test_equal_meshes_share_their_nodes_and_instances_their_values():
    mesh = surface(ball())
    one = bake(instance("a", mesh), voxel_size=0.03).info()
    twins = bake(instance("a", mesh), instance("b", surface(ball())), voxel_size=0.03).info()
    shared = bake(instance("a", mesh), instance("b", mesh), voxel_size=0.03).info()
    assert twins["dag_bytes"] == one["dag_bytes"]
    assert twins["voxels"] == 2 * one["voxels"]
    assert shared["maps"] == one["maps"]


def test_the_top_level_is_the_mean_by_area_in_linear_light():
    paint = lambda p, n: np.where(p[:, :1] < 0.25, RED, BLUE)  # noqa: E731
    textures = bake(instance("a", surface(SQUARE, paint)), resolution=100, error=0)
    mean = textures.sample("a", "base_color", [(0.5, 0.5, 0)], lod=30)
    assert mean[0] == pytest.approx((0.25, 0, 0.75), abs=0.015)


@pytest.mark.parametrize("name", ["nearest", "trilinear", "quadlinear"])
@pytest.mark.parametrize("voxels_away", [1.5, 4, 1000])
def test_a_point_off_the_surface_gets_the_nearest_value(name, voxels_away):
    textures = bake(instance("a", surface(SQUARE)), resolution=64, error=0)
    points = points_on(SQUARE, 500)[0]
    found = textures.sample(
        "a", "base_color", points + np.array([0, 0, voxels_away / 64]), filter=name
    )
    assert np.abs(found - gradient(points, None)).max() < 0.04


@pytest.mark.parametrize("lod", [0, 1, 2])
@pytest.mark.parametrize("turn", [(0, 0, 0), (0.3, 0.785, 0.2)])
def test_walls_thinner_than_a_voxel_do_not_bleed(lod, turn):
    rotation = Rotation.from_rotvec(turn).as_matrix()
    outer, inner = box() @ rotation, box(1 - 0.2 * 0.05)[:, ::-1] @ rotation
    paint = lambda p, n: np.where((p * n).sum(1, keepdims=True) > 0, RED, BLUE)  # noqa: E731
    textures = bake(instance("a", surface(np.concatenate((outer, inner)), paint)), voxel_size=0.05)
    for corners, color in ((outer, RED), (inner, BLUE)):
        found = textures.sample("a", "base_color", *points_on(corners, 20_000), lod=lod)
        assert np.abs(found - color).max() < 0.01


@pytest.mark.parametrize("lod", [0, 2])
def test_a_smooth_surface_has_no_seam_where_its_sides_meet(lod):
    corners = np.concatenate((ball(4), box(0.1)))
    normals = np.concatenate((ball(4), surface(box()).normals))
    mesh = surface(corners, normals=normals)
    split = bake(instance("a", mesh), resolution=128, error=0)
    whole = bake(instance("a", mesh, sides="single"), resolution=128, error=0)
    assert split.info()["roots"] == 6
    assert split.info()["voxels"] < 1.15 * whole.info()["voxels"]
    angles = np.linspace(0, 2 * np.pi, 8000)
    circle = np.column_stack((np.cos(angles) * 0.8, np.sin(angles), np.cos(angles) * 0.6))
    found = split.sample("a", "base_color", circle * 0.999, circle, lod=lod)
    assert np.abs(np.diff(found, axis=0)).max() < 0.004


def test_a_smooth_mesh_alone_has_one_root():
    assert bake(instance("a", surface(ball(4))), resolution=128).info()["roots"] == 1


def test_a_double_sided_sheet_has_a_normal_for_each_side():
    textures = bake(instance("a", surface(SQUARE), sides="double"), maps="normal", resolution=16)
    for facing in ((0, 0, 1), (0, 0, -1)):
        found = textures.sample("a", "normal", [(0.5, 0.5, 0)], [facing])
        assert found[0] == pytest.approx(facing, abs=0.05)


def test_loose_parts_stay_apart_when_split():
    paint = lambda p, n: np.where(p[:, 2:] > 0, RED, BLUE)  # noqa: E731
    mesh = surface(np.concatenate((SQUARE, SQUARE + np.array([0, 0, 0.001]))), paint)
    textures = bake(instance("a", mesh, split="loose"), resolution=16)
    found = [textures.sample("a", "base_color", [(0.5, 0.5, 0)], part=part)[0] for part in (0, 1)]
    assert np.allclose(found, [BLUE, RED], atol=0.01)


def test_a_group_filters_across_its_joint():
    beside = np.eye(4)
    beside[0, 3] = 1
    left, right = (surface(SQUARE, lambda p, n, c=color: c[None]) for color in (RED, BLUE))
    textures = bake(
        instance("a", left, group="g"), instance("b", right, beside, group="g"), resolution=16
    )
    joint = textures.sample("a", "base_color", [(1, 0.5, 0)])
    assert joint == pytest.approx(textures.sample("b", "base_color", [(0, 0.5, 0)]), abs=1e-5)
    assert joint[0] == pytest.approx((0.5, 0, 0.5), abs=0.05)


def test_density_and_uneven_scale_set_the_voxels():
    def voxels(scale, density):
        placed = instance("a", surface(SQUARE), np.diag([*scale, 1]), density=density)
        return bake(placed, voxel_size=0.125).info()["voxels"]

    assert voxels((1, 1, 1), 2) == 17 * 17
    assert voxels((-4, 1, 9), 1) == 33 * 9


def test_a_voxel_count_is_met_roughly():
    assert bake(instance("a", surface(ball())), voxels=50_000).info()["voxels"] == pytest.approx(
        50_000, rel=0.15
    )


def test_a_job_that_cannot_fit_is_refused_with_a_size_that_would():
    with pytest.raises(dagtex.DagTexError, match=r"voxel size of [\d.e-]+ or more"):
        bake(instance("a", surface(ball())), resolution=200_000)


def test_unknown_names_are_corrected():
    textures = bake(instance("Wall", surface(SQUARE)), resolution=4)
    with pytest.raises(dagtex.DagTexError, match="did you mean 'Wall'"):
        textures.sample("wall", "base_color", [(0, 0, 0)])
    with pytest.raises(dagtex.DagTexError, match="did you mean 'base_color'"):
        textures.sample("Wall", "basecolour", [(0, 0, 0)])
    assert textures.sample("Wall", "base_color", np.empty((0, 3))).shape == (0, 3)


def test_recompressing_is_like_baking_with_the_new_error(tmp_path):
    meshes = [instance("a", surface(ball())), instance("b", surface(box(0.3)))]
    options = {"maps": "base_color,alpha,emission", "resolution": 60}
    dagtex.recompress(bake(*meshes, error=0, **options), 9).save(tmp_path / "smaller")
    assert np.array_equal(
        dagtex.load(tmp_path / "smaller").words, bake(*meshes, error=9, **options).words
    )
