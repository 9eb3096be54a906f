"""Point clouds from arrays and from files."""

import laspy
import numpy as np
import pytest

import dagtex
from dagtex.core.model.srgb import linear_to_srgb, srgb_to_linear
from support.assets import asset

SURVEY = np.array([636_000.0, 4_850_000.0, 120.0])


def tiles(side=40):
    """Points a centimetre apart, each of another colour."""
    cells = np.indices((side, side, 1)).reshape(3, -1).T
    return cells / 100, np.random.default_rng(0).integers(0, 256, cells.shape).astype(np.uint8)


def stored(baked, points):
    values = baked.sample(baked.objects[0], "base_color", points, filter="nearest")
    return np.rint(255 * linear_to_srgb(values))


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
