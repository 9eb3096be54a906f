import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dagtex
from dagtex.core.bake.shadows import bake_shadows
from dagtex.core.model.lamp import hilbert_points
from dagtex.core.model.scene import Scene
from dagtex.core.model.settings import ShadowSettings
from dagtex.kernels.shadow import records as at
from support.arrays import box, instance, lamp, opaque, points_on, quads, shadows_of, surface, yard
from support.rays import Embree

YARD = np.concatenate(yard())
FLOOR = yard()[0]
LAMPS = {
    "sun": lamp("sun"),
    "point": lamp("point", (0.1, -0.2, 2)),
    "spot": lamp("spot", (0.5, 0, 9), (0, 0, -1), spot_angle=1.3),
}


def toward(source, points):
    return -100 * source.axis if source.kind == "sun" else source.matrix[:3, 3] - points


@pytest.mark.parametrize("receivers", ["any", "static"])
@pytest.mark.parametrize("kind", LAMPS)
def test_surfaces_agree_with_embree(kind, receivers):
    shadows = shadows_of(yard(), LAMPS[kind], resolution=4096, receivers=receivers)
    points, normals = points_on(YARD, 60_000)
    rays = toward(LAMPS[kind], points)
    normals *= np.sign((normals * rays).sum(axis=1, keepdims=True))
    expected = Embree(YARD).lit(points, rays, normals)
    assert 0.1 < expected.mean() < 0.9
    assert (shadows.visibility(kind, points, normals) != expected).mean() < 0.003
    assert (shadows.visibility(kind, points) != expected).mean() < 0.006
    assert np.abs(shadows.visibility(kind, points, normals, pcf=5) - expected).mean() < 0.008


@pytest.mark.parametrize("kind", LAMPS)
def test_points_in_the_air_agree_with_embree(kind):
    shadows = shadows_of(yard(), LAMPS[kind], resolution=4096)
    points = np.random.default_rng(0).uniform((-3, -3, -0.5), (3, 3, 2), (60_000, 3))
    in_solid = np.linalg.norm(points - (1, -1.4, 0.9), axis=1) < 0.7
    for centre, half in (((1.5, 1.5, 0.4), 0.5), ((1.9, 1.2, 0.9), 0.4)):
        in_solid |= np.abs(points - centre).max(axis=1) < half
    points = points[~in_solid]
    expected = Embree(YARD).lit(points, toward(LAMPS[kind], points))
    assert (shadows.visibility(kind, points) != expected).mean() < 0.003


@given(st.integers(0, 10**6), st.sampled_from([16, 100, 256]), st.booleans())
def test_no_texel_differs_from_an_uncompressed_map(seed, resolution, top_grid):
    rng = np.random.default_rng(seed)
    soup = (rng.random((30, 1, 3)) + rng.normal(0, 0.2, (30, 3, 3))).astype(np.float32)
    sun = LAMPS["sun"]
    shadows = shadows_of([soup], sun, resolution=resolution, top_grid=top_grid)
    matrix = shadows.light_words(0)[at.LIGHT_VIEWS :][:16].view(np.float32).reshape(4, 4)
    x, y = np.indices((resolution, resolution)).reshape(2, -1) + 0.5
    texels = np.column_stack((x, y, rng.random(len(x)), np.ones(len(x))))
    points = (texels @ np.linalg.inv(matrix.astype(float)).T)[:, :3]
    found, embree, texel = (
        shadows.visibility("sun", points),
        Embree(soup),
        1 / np.linalg.norm(matrix[0, :3]),
    )
    surely_lit = embree.lit(points + 0.1 * texel * sun.axis, -100 * sun.axis)
    maybe_lit = embree.lit(points - 3 * texel * sun.axis, -100 * sun.axis)
    assert ((found < surely_lit) | (found > maybe_lit)).sum() <= 1  # a centre may lie on an edge


def test_a_sloped_sheet_is_nearly_free_and_size_follows_outlines():
    sizes = [shadows_of(yard(), LAMPS["sun"], resolution=n).words.nbytes for n in (2048, 8192)]
    assert sizes[1] < 5 * sizes[0] < 5 * 0.01 * 4 * 2048**2
    assert shadows_of([FLOOR], LAMPS["sun"], resolution=2048).words.nbytes < 0.001 * 4 * 2048**2


def test_pcf_is_the_mean_of_its_taps_and_blends_levels():
    shadows = shadows_of(
        [yard()[1], box(0.5, (1, -1, 2)), FLOOR - (0, 0, 1)], LAMPS["sun"], resolution=2048
    )
    matrix = shadows.light_words(0)[at.LIGHT_VIEWS :][:16].view(np.float32).reshape(4, 4)
    across, up = np.linalg.inv(matrix.astype(float))[:3, :2].T
    points = np.random.default_rng(0).uniform((-2, -2, 0.1), (2, 2, 0.15), (20_000, 3))
    off_centre = (points @ matrix[:2, :3].T + matrix[:2, 3]) % 4 - 2.01
    centres = points - off_centre @ (across, up)
    taps = [
        shadows.visibility("sun", centres + 4 * (i * across + j * up))
        for i in (-1, 0, 1)
        for j in (-1, 0, 1)
    ]
    fine, between, coarse = (shadows.visibility("sun", points, pcf=3, lod=n) for n in (2, 2.25, 3))
    assert ((fine > 0) & (fine < 1)).sum() > 200
    assert (np.abs(fine - np.mean(taps, axis=0)) > 0.01).mean() < 0.002
    assert (np.abs(between - 0.75 * fine - 0.25 * coarse) > 0.01).mean() < 0.002


@pytest.mark.parametrize("lod", [0, 1.5, 4])
def test_a_wide_filter_leaves_no_stripes_on_a_sloped_sheet(lod):
    roof = yard()[1]
    shadows = shadows_of([roof], LAMPS["sun"], resolution=1024)
    assert shadows.visibility("sun", *points_on(roof, 5000), pcf=5, lod=lod).min() == 1


@pytest.mark.parametrize(("count", "resolution"), [(1, 64), (6, 1024), (260, 32)])
def test_each_map_of_a_stack_is_the_map_alone(count, resolution):
    scene = Scene(tuple(instance(str(i), surface(m, opaque)) for i, m in enumerate(yard())))
    suns = [lamp("sun", direction=(0.4 + 0.001 * frame, 0.3, -0.866)) for frame in range(count)]
    settings = ShadowSettings(resolution, frames=(1, count))
    stack = bake_shadows([(scene, [sun]) for sun in suns], settings)
    points, normals = points_on(YARD, 20_000)
    for frame in {1, count // 2 + 1, max(count - 1, 1), count}:
        alone = shadows_of(yard(), suns[frame - 1], resolution=resolution)
        found = stack.visibility("sun", points, normals, 2, frame=frame)
        assert np.array_equal(found, alone.visibility("sun", points, normals, 2))


def test_a_stack_is_smaller_than_its_maps():
    area = lamp("area", (-4, -3, 9), size=(0.2, 0.2))
    one, stack = (shadows_of(yard(), area, resolution=512, samples=n).words.size for n in (1, 16))
    assert stack < 0.75 * 16 * one


def test_an_area_light_has_a_penumbra():
    area = lamp("area", (0, 0, 8), (0, 0, -1), size=(2, 2))
    half_roof = quads([(-3, -3, 4), (0, -3, 4), (0, 3, 4), (-3, 3, 4)])
    shadows = shadows_of([FLOOR, half_roof], area, resolution=256, samples=64)
    xs = np.linspace(-1.5, 1.5, 13)
    found = shadows.visibility("area", np.column_stack((xs, 0 * xs, 0 * xs)))
    assert found == pytest.approx(np.clip(0.5 + xs / 2, 0, 1), abs=0.07)


def test_hilbert_points_are_neighbours():
    assert np.allclose(np.abs(np.diff(hilbert_points(64), axis=0)).sum(axis=1), 1 / 8)


def test_alpha_cuts_holes():
    stripes = lambda p, n: (p[:, :1] % 1 < 0.5) + 0.0  # noqa: E731
    scene = Scene((instance("a", surface(FLOOR, stripes)),))
    shadows = bake_shadows([(scene, [lamp("sun", direction=(0, 0, -1))])], ShadowSettings(512))
    assert shadows.visibility("sun", [(0.25, 1, -1), (0.75, 1, -1)]).tolist() == [0, 1]


def test_a_light_inside_a_wall_lights_nothing_outside():
    shadows = shadows_of([FLOOR, box(0.3, (0, 0, 2))], lamp("point", (0, 0, 2)), resolution=64)
    assert not shadows.visibility("point", *points_on(FLOOR, 1000)).any()


def test_a_spot_lights_only_its_cone():
    spot = lamp("spot", (0, 0, 2), (0, 0, -1), spot_angle=np.pi / 2)
    shadows = shadows_of([FLOOR], spot, resolution=64)
    assert shadows.visibility("spot", [(1.9, 0, 0), (1.5, 1.5, 0)]).tolist() == [1, 0]


def test_bad_input_is_named():
    with pytest.raises(dagtex.DagTexError, match="no light"):
        shadows_of([FLOOR])
    with pytest.raises(dagtex.DagTexError, match="nothing to receive"):
        shadows_of([], LAMPS["sun"])
    with pytest.raises(dagtex.DagTexError, match="resolution"):
        shadows_of([FLOOR], LAMPS["sun"], resolution=10**9)
