"""The ways to store a bake, changing between them, and comparing the results."""

import struct

import numpy as np
import pytest
import texture2ddecoder
from PIL import Image
from skimage.metrics import structural_similarity

import dagtex
from dagtex.core.codecs.curves import square_curve
from dagtex.core.model.settings import CODECS
from dagtex.core.render.similarity import ms_ssim
from dagtex.core.store.cells import cells_of, codes_of
from support import arrays

BALL = arrays.ball()
POINTS, NORMALS = arrays.points_on(BALL, 2000)


def bake(**options):
    return arrays.bake(arrays.instance("Ball", arrays.surface(BALL)), resolution=40, **options)


def colors(textures, lod=0):
    return textures.sample("Ball", "base_color", POINTS, NORMALS, lod)


@pytest.fixture(scope="module")
def raw():
    return bake(codec="raw")


@pytest.mark.parametrize("codec", CODECS)
def test_each_codec_survives_a_file_and_is_near_the_raw_bake(raw, tmp_path, codec):
    baked = bake(codec=codec)
    baked.save(tmp_path / "a")
    loaded = dagtex.load(tmp_path / "a")
    assert np.array_equal(loaded.words, baked.words)
    assert np.abs(colors(loaded) - colors(raw)).mean() < 0.02
    again = dagtex.recompress(raw, codec=codec)
    assert baked.archives or np.array_equal(again.words, baked.words)
    raw.save(tmp_path / "raw")
    assert codec == "raw" or (tmp_path / "a").stat().st_size < (tmp_path / "raw").stat().st_size


@pytest.mark.parametrize("order", ["morton", "hilbert"])
@pytest.mark.parametrize("mips", [True, False])
def test_the_order_and_the_mips_change_no_voxel(raw, order, mips):
    other = bake(codec="raw", order=order, mips=mips)
    assert np.array_equal(colors(other), colors(raw))
    assert np.array_equal(colors(other, 2), colors(raw, 2 * mips))
    assert mips or other.info()["maps"]["base_color"]["values"] == other.voxels


def test_hilberts_order_makes_fewer_jumps_on_a_surface(raw):
    def jumps(order):
        runs = [cells[:, :3] for _, cells in cells_of(raw.records, 0, 0, 0, order)]
        return sum(np.abs(np.diff(run, axis=0)).sum() for run in runs)

    assert jumps("hilbert") < 0.85 * jumps("morton")


def test_mips_that_were_dropped_cannot_return():
    with pytest.raises(dagtex.DagTexError, match="no mip levels"):
        dagtex.recompress(bake(mips=False), mips=True)


def texels_of_values(count, width):
    """Where docs/format.md puts each value of a map in its GPU texture."""
    pages, index = np.divmod(np.arange(count), 2048)
    x, y = square_curve("morton", 5)[index % 1024].T
    return 32 * (pages // (width // 64)) + y, 64 * (pages % (width // 64)) + 32 * (index >> 10) + x


@pytest.mark.parametrize("name", ["bc1.dds", "bc7.dds", "bc1.ktx2", "bc7.ktx2", "astc.ktx2"])
def test_another_decoder_opens_the_gpu_texture(raw, tmp_path, name):
    codec, suffix = name.split(".")
    baked = dagtex.recompress(raw, codec=codec)
    dagtex.write_texture(baked, tmp_path / name)
    if suffix == "dds":
        pixels = np.asarray(Image.open(tmp_path / name).convert("RGB"))
    else:
        data = (tmp_path / name).read_bytes()
        (width, height), (start, size) = (
            struct.unpack("<2I", data[20:28]),
            struct.unpack("<2Q", data[80:96]),
        )
        assert start + size == len(data)
        decode = getattr(texture2ddecoder, f"decode_{codec}")
        bgra = decode(data[start:], width, height, *(4, 4) * (codec == "astc"))
        pixels = np.frombuffer(bgra, np.uint8).reshape(height, width, 4)[..., 2::-1]
    ours = np.concatenate(list(codes_of(baked.records, 0, 0, "morton", True)))
    theirs = pixels[texels_of_values(len(ours), pixels.shape[1])]
    assert np.abs(theirs.astype(int) - ours).max() <= 1


def test_a_gpu_texture_needs_a_hardware_codec(raw, tmp_path):
    with pytest.raises(dagtex.DagTexError, match="recompress to bc1"):
        dagtex.write_texture(raw, tmp_path / "a.dds")


def test_compare_finds_the_error_that_a_codec_made(raw, tmp_path):
    lossy = dagtex.recompress(raw, 20)
    a, b = (np.concatenate(list(codes_of(t.records, 0, 0, "morton", False))) for t in (raw, lossy))
    errors = a.astype(float) - b
    found = dagtex.compare(raw, lossy, tmp_path / "a.png", size=(64, 64))
    assert found.maps["base_color"] == pytest.approx(
        {
            "rmse": np.sqrt(np.square(errors).mean()),
            "largest_error": np.linalg.norm(errors, axis=1).max(),
        },
        rel=0.02,
    )
    assert all(1 < view["rmse"] < 8 and 0.8 < view["ms_ssim"] < 1 for view in found.views)
    assert np.asarray(Image.open(tmp_path / "a.png"))[..., :3].max() > 30
    assert dagtex.compare(raw, raw, size=(16, 16)).views[0] == pytest.approx(
        {"rmse": 0, "ms_ssim": 1}
    )


def test_one_scale_of_ms_ssim_is_scikit_images_ssim():
    rng = np.random.default_rng(0)
    first = rng.uniform(0, 200, (20, 21))
    second = first + rng.uniform(0, 55, first.shape)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    found = ms_ssim(*(grey[..., None].repeat(3, axis=2) for grey in (first, second)))
    assert found == pytest.approx(structural_similarity(first, second, **options))
