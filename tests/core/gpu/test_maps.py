"""The tiles of a bake of textures, through the C reader."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dagtex.core.baked.files import Bakes
from dagtex.core.gpu import atlas, layouts
from dagtex.core.gpu.buffer import GpuBuffer
from dagtex.core.model.arrays import area_vectors, unit
from dagtex.core.model.settings import FILTERS
from support import arrays
from support.bc7 import bc7_modes, decoded_bc7
from support.counting import FIRST_MAP, queries_at, read_with_counts

BALL = arrays.ball()


def psnr(found, expected):
    return -10 * np.log10(np.square(found - expected).mean())


def read(textures, queries, expression=FIRST_MAP):
    return read_with_counts(textures, "fast", expression, queries)[0]


@pytest.fixture(scope="module")
def ball():
    mesh = arrays.surface(BALL, lambda points, normals: arrays.gradient(5 * points, normals))
    return arrays.bake(arrays.instance("a", mesh), maps="base_color,normal,emission", voxels=2e5)


def test_three_maps_take_under_eight_bytes_a_voxel_and_keep_38_db(ball):
    packed = GpuBuffer.of(Bakes(ball))
    assert packed.in_bc7 and packed.nbytes <= 8 * ball.voxels
    queries = queries_at(ball, "a", *arrays.points_on(BALL, 3000))
    queries.lods[:] = np.resize((0, 0, 0.5, 1.2), 3000)
    for slot, expected in enumerate(ball.look_up(ball.maps, queries, "quadlinear").values()):
        assert psnr(read(ball, queries, f"dt_sample(words, q, {slot})"), expected) >= 38


def test_another_decoder_finds_the_same_texels_as_the_reader():
    bumps = np.random.default_rng(0).normal(0, 0.3, BALL.shape)
    mesh = arrays.surface(BALL, normals=unit(BALL + bumps))
    ball = arrays.bake(arrays.instance("a", mesh), maps="base_color,normal", voxels=1e5)
    blocks = GpuBuffer.of(Bakes(ball)).map_atlas
    assert bc7_modes(blocks) == {1, 4, 6}
    rgb = decoded_bc7(blocks)[..., :3]
    x, y = np.random.default_rng(0).integers(0, blocks.shape[::-1], (3000, 2)).T
    queries = queries_at(ball, "a", *arrays.points_on(BALL, 3000))
    queries.positions[:, :2] = np.column_stack((x, y)) + 0.5
    found = read(ball, queries, "dt_filtered_map(words, q.position.x, q.position.y)")
    assert np.array_equal(np.rint(255 * found), rgb[y, x])


@pytest.mark.slow
@pytest.mark.parametrize("kind", FILTERS)
def test_each_filter_is_near_its_twin(ball, kind):
    queries = queries_at(ball, "a", *arrays.points_on(BALL, 2000))
    queries.dx[:], queries.dy[:] = (np.cross(queries.normals, e) for e in ((5, 0, 0), (0, 1, 0)))
    (expected,) = ball.look_up(["base_color"], queries, kind).values()
    expression = f"(q.kind = DT_{kind.upper()}, {FIRST_MAP})"
    # A flat tile has one texel for a column of voxels, among which `nearest` would choose.
    assert psnr(read(ball, queries, expression), expected) >= (27 if kind == "nearest" else 30)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.sampled_from(["auto", "single", "double"]))
def test_any_soup_of_triangles_is_read_within_a_voxel_of_its_place(seed, sides):
    """Colour is position, so a wrong tile or texel shows as a wrong place."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 60)
    corners = rng.uniform(0.3, 0.7, (count, 1, 3)) + rng.uniform(-0.3, 0.3, (count, 3, 3))
    mesh = arrays.instance("a", arrays.surface(corners, lambda points, _: points), sides=sides)
    textures = arrays.bake(mesh, maps="orm", voxel_size=1 / 50, codec="raw")
    triangles, shares = rng.integers(0, count, 500), rng.dirichlet(np.ones(3), 500)
    points = np.einsum("nk,nki->ni", shares, corners[triangles])
    queries = queries_at(textures, "a", points, unit(area_vectors(corners))[triangles])
    astray = 50 * np.abs(read(textures, queries) - points).max(axis=1)
    assert astray.mean() < 0.5 and np.quantile(astray, 0.99) < 1.5


def test_a_part_is_read_apart_from_one_that_lies_close():
    sheets = np.concatenate([arrays.box()[8:10] * (1, 1, z) for z in (0, 0.01)])
    mesh = arrays.surface(sheets, lambda points, _: 100 * points[:, (2, 2, 2)])
    textures = arrays.bake(arrays.instance("a", mesh, split="loose"), resolution=16, error=1)
    queries = queries_at(textures, "a", [(0.1, 0.2, 0.005)], [(0, 0, 1)])
    found = [read(textures, queries, f"(q.part = {n}, {FIRST_MAP})")[0, 0] for n in (0, 1, -1)]
    assert found == pytest.approx([0, 1, 0.5], abs=0.02)


def test_tiles_that_no_texture_holds_give_way_to_the_compact_layout(ball, monkeypatch):
    monkeypatch.setattr(atlas, "_TALLEST", 64)
    assert GpuBuffer.of(Bakes(ball)).layout == "compact"
    with pytest.raises(atlas.AtlasFull):
        GpuBuffer.of(Bakes(ball), layout="fast")


def test_a_very_long_grid_takes_the_compact_layout(caplog):
    wire = arrays.instance("a", arrays.surface(arrays.box() * (1, 1e-5, 1e-5)))
    assert GpuBuffer.of(Bakes(arrays.bake(wire, resolution=40_000)), None, "fast").layout != "fast"
    assert "32,768" in caplog.text


def test_without_the_encoder_the_tiles_stay_plain(ball, monkeypatch):
    monkeypatch.setattr(layouts, "find_spec", lambda _: None)
    packed = GpuBuffer.of(Bakes(ball))
    assert packed.layout == "fast" and not packed.in_bc7
