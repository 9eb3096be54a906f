from pathlib import Path

import numpy as np
import pytest

import dagtex
from dagtex.core.baked.looks import with_look
from dagtex.core.lookup import choose_backend, cuda_is_usable
from dagtex.core.lookup.cuda import CudaBackend
from dagtex.core.lookup.reader_source import reader_source
from dagtex.core.model.arrays import transform_normals, transform_points, unit
from dagtex.core.model.settings import FILTERS
from dagtex.kernels.render.trace import MISS, Rays
from dagtex.kernels.texture.lookup import Queries
from dagtex.kernels.volume.march import Segments
from support import arrays
from support.readers import GLSL_WORDS, GlslBackend, HostDevice, require_compiles

CORNERS = np.concatenate((arrays.ball(), arrays.box(0.3, (1.5, 0, 0))))
COUNT = 3001
FORMATS = Path(__file__).parents[2] / "formats"


@pytest.fixture(
    scope="module",
    params=["cuda source on the cpu", pytest.param("glsl", marks=pytest.mark.slow), "cuda device"],
)
def backend(request):
    if request.param == "cuda device":
        return "cuda" if cuda_is_usable() else pytest.skip("there is no CUDA device")
    return GlslBackend() if request.param == "glsl" else CudaBackend(HostDevice())


@pytest.fixture(scope="module")
def textures():
    small, large = (
        arrays.instance(n, arrays.surface(CORNERS), density=d) for n, d in (("a", 0.1), ("b", 1))
    )
    return arrays.bake(small, large, maps="base_color,alpha,normal,emission", resolution=300)


def queries_on(textures):
    """Points on, near and far from both objects, with footprints from none to huge."""
    rng = np.random.default_rng(1)
    points, normals = arrays.points_on(CORNERS, COUNT)
    objects = rng.integers(0, 2, COUNT, np.int32)
    positions = np.choose(objects[:, None], [transform_points(m, points) for m in textures.to_grid])
    positions += rng.normal(size=(COUNT, 3)) * rng.choice([0, 0, 0, 2, 300], (COUNT, 1))
    normals = transform_normals(textures.to_grid[0], normals)
    normals = normals * rng.choice([0, -1, 1], (COUNT, 1), p=[0.1, 0.1, 0.8])
    dx, dy = np.cross(normals, rng.normal(size=(2, COUNT, 3)) * 3 ** rng.normal(size=(2, COUNT, 1)))
    floats = (
        a.astype(np.float32) for a in (positions, normals, dx, dy, rng.choice([0, 1.3, 20], COUNT))
    )
    return Queries(objects, np.full(COUNT, -1, np.int32), *floats)


@pytest.mark.parametrize("name", FILTERS)
def test_textures_equal_numba_within_a_step(backend, textures, name):
    queries = queries_on(textures)
    expected = textures.look_up(textures.maps, queries, name)
    for map_name, found in textures.look_up(textures.maps, queries, name, backend).items():
        assert np.abs(found - expected[map_name]).max() <= 1 / 255, map_name


@pytest.mark.parametrize(
    "options",
    [
        {"codec": "raw", "mips": False},
        {"codec": "bc1"},
        {"codec": "bc7", "order": "hilbert"},
        {"codec": "astc", "effort": "best"},
        {"codec": "fws", "order": "hilbert", "mips": False},
    ],
    ids=lambda options: options["codec"],
)
def test_every_form_of_storage_equals_numba(backend, options):
    def spotted(points, normals):
        return arrays.gradient(9 * points, normals) * (np.sin(40 * points[:, :1]) > 0)

    placed = (arrays.instance(name, arrays.surface(CORNERS, spotted)) for name in "ab")
    textures = arrays.bake(*placed, maps="base_color,alpha,emission", resolution=60, **options)
    test_textures_equal_numba_within_a_step(backend, textures, "quadlinear")


def test_rays_equal_numba(backend, textures):
    rng = np.random.default_rng(3)
    origins, targets = rng.uniform(-100, 400, (COUNT, 3)), rng.uniform(0, 220, (COUNT, 3))
    cones = rng.choice([0, 0, 0.02], (COUNT, 1)) * (30, 1)
    rays = Rays(*(a.astype(np.float32) for a in (origins, unit(targets - origins), cones)))
    found, expected = (choose_backend(b).trace(textures.words, 1, rays) for b in (backend, "cpu"))
    assert 0.3 < (expected[:, 0] < MISS / 2).mean() < 0.95
    assert np.isclose(found, expected, 1e-4, 0.01).all(axis=1).mean() > 0.997


@pytest.mark.parametrize("kind", ["sun", "point", "area"])
@pytest.mark.parametrize("pcf", [1, 4])
def test_shadows_equal_numba(backend, kind, pcf):
    lamp = arrays.lamp(kind, (0, 0, 4), size=(0.2, 0.2))
    shadows = arrays.shadows_of(arrays.yard(), lamp, resolution=1500, samples=6)
    points, normals = arrays.points_on(np.concatenate(arrays.yard()), COUNT)
    lods = np.resize((0, 0, 1, 1.5, 0.25), COUNT)
    for facing in (normals, None):
        expected = shadows.visibility(kind, points, facing, pcf, lod=lods)
        found = shadows.visibility(kind, points, facing, pcf, lod=lods, backend=backend)
        assert (
            np.abs(found - expected) > 1 / 255
        ).mean() < 0.002  # float32 may pick the next texel


@pytest.mark.parametrize("options", [{"bits": 2, "block": 8}, {"error": 0.01}, {"error": 0}])
def test_volumes_equal_numba(backend, options):
    volume = dagtex.compress_volume(arrays.cloud(), **options)
    rng = np.random.default_rng(2)
    points = rng.uniform(-2, 42, (COUNT, 3)).astype(np.float32)
    for name in ("nearest", "trilinear"):
        assert np.allclose(
            volume.sample(points, name, backend=backend), volume.sample(points, name), atol=1e-5
        )
    assert np.allclose(volume.gradient(points, backend=backend), volume.gradient(points), atol=1e-5)
    rays = points[:200], unit(18 - points[:200]), np.full(200, 99, np.float32)
    found, expected = (
        choose_backend(b).march(with_look(volume), True, Segments(*rays)) for b in (backend, "cpu")
    )
    assert expected[:, 3].max() > 0.9
    assert np.abs(found - expected).max() <= 2 / 255


USE = """dt_sample(0u, dt_query_at(0u, 0u, p, p), 0) * dt_preview_shade(0u, p, p, true)
    + dt_volume_march(0u, p, p, dt_volume_trilinear(0u, p), true).color"""
SHADERS = {
    "glsl": (
        f"#version 300 es\n{GLSL_WORDS}",
        f"in vec3 p; out vec4 color; void main() {{ color = vec4({USE}, 1.0); }}",
        [],
    ),
    "hlsl": (
        "StructuredBuffer<uint> words; uint dt_word(uint s, uint at) { return words[s + at]; }\n",
        f"float4 main(float3 p : TEXCOORD0) : SV_Target {{ return float4({USE}, 1); }}",
        ["-D", "-V", "-e", "main"],
    ),
}


@pytest.mark.parametrize("language", SHADERS)
def test_glslang_compiles_es_3_and_hlsl(tmp_path, language):
    before, after, flags = SHADERS[language]
    require_compiles(before + reader_source(language) + after, tmp_path, *flags)


@pytest.mark.parametrize("lod", [0, 5.4, 30])
def test_a_lighting_bake_equals_numba(backend, lod):
    lit, rng = dagtex.load(FORMATS / "2-lighting.dagtex"), np.random.default_rng(0)
    points = rng.uniform((-2, -2, 0), (2, 2, 0), (COUNT, 3))
    normals = unit(rng.normal((0, 0, 2), 0.6, (COUNT, 3)))
    found, expected = (
        lit.sample("Floor", "light", points, normals, lod, backend=b) for b in (backend, "cpu")
    )
    assert expected.std() > 0.1
    assert (np.abs(found - expected) > 2 / 255).mean() < 0.003
