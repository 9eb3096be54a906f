import sys

import numpy as np
import pytest
import texture2ddecoder
from hypothesis import given
from hypothesis import strategies as st
from skimage.color import rgb2lab

import dagtex
from dagtex.core.codecs import make_codec
from dagtex.core.codecs.codec import Request
from dagtex.core.codecs.curves import square_curve
from dagtex.core.codecs.pages import decode, layer_words
from dagtex.core.model.encoding import decoding_tables, to_codes
from dagtex.core.model.layers import HDR_FLOOR, LAYERS
from dagtex.core.model.settings import CODECS, ORDERS
from dagtex.kernels.codecs.pages import Storage
from support.plain_reader import page_codes


def colors(seed, count, channels, roughness):
    rng = np.random.default_rng(seed)
    walk = rng.normal(0, roughness, (count, channels)).cumsum(axis=0) + rng.integers(256)
    return np.abs(walk % 510 - 255).astype(np.uint8)


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 2, 31, 2047, 2048, 2049, 4097]),
    st.integers(1, 3),
    st.sampled_from([0, 0.5, 3, 200]),
    st.sampled_from([0, 0.9, 2, 5.99, 6, 6.4, 25.5, 442]),
    st.sampled_from(["vws", "fws"]),
    st.sampled_from(["fast", "best"]),
)
def test_no_colour_moves_further_than_the_bound(
    seed, count, channels, roughness, error, codec, effort
):
    source = colors(seed, count, channels, roughness)
    decoded = dagtex.compress_colors(source, error, codec, effort).decode()
    assert decoded.shape == source.shape
    assert (np.linalg.norm(decoded.astype(int) - source, axis=1) <= error).all()


def test_a_plain_grey_gets_no_tint():
    for level in range(256):
        assert (dagtex.compress_colors(np.full((50, 3), level, "u1")).decode() == level).all()


@pytest.mark.parametrize(("channels", "error"), [(3, 6.4), (3, 1), (1, 3)])
def test_another_decoder_agrees(channels, error):
    packed = dagtex.compress_colors(colors(1, 3000, channels, 2), error)
    pages = [
        page_codes(packed.words, page, channels, packed.storage.wide) for page in packed.words[:2]
    ]
    assert np.array_equal(np.concatenate(pages), packed.decode())


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 2, 3, 2047, 2049]),
    st.sampled_from([0, 0.5, 3, 200]),
    st.sampled_from([0, 2, 6.4, 25.5]),
    st.sampled_from(["vws", "fws"]),
    st.sampled_from(["fast", "best"]),
)
def test_normals_keep_the_bound_in_both_decoders(seed, count, roughness, error, name, effort):
    source = colors(seed, count, 3, roughness).astype(np.uint16)
    codec = make_codec(name, Request(3, 255, error, effort, shows_blocks=True))
    words = np.concatenate(layer_words([codec.encode(source)], codec))
    decoded = decode(words, Storage(0, len(words), codec.number, 3, codec.wide), np.arange(count))
    assert (np.linalg.norm(decoded.astype(int) - source, axis=1) <= error).all()
    pages = [page_codes(words, page, 3, codec.wide) for page in words[: words[0]]]
    assert np.array_equal(np.concatenate(pages), decoded)


def test_more_effort_and_more_error_both_save_space():
    source = colors(2, 20_000, 3, 1.5)
    fast = dagtex.compress_colors(source).nbytes
    assert dagtex.compress_colors(source, effort="best").nbytes < fast < source.nbytes / 3
    assert dagtex.compress_colors(source, 25.5).nbytes < fast / 2


def hdr_round_trip(values, name):
    kind = LAYERS["light"]
    codec = make_codec(name, Request(3, kind.largest_code, kind.error_in_codes(6.4)))
    words = np.concatenate(layer_words([codec.encode(to_codes(values, kind))], codec))
    storage = Storage(0, len(words) - len(codec.constants), codec.number, 3, codec.wide)
    decoded = decoding_tables()[kind.encoding][decode(words, storage, np.arange(len(values)))]
    return np.abs(decoded - values) / (values + HDR_FLOOR)


@given(st.integers(0, 10**6))
def test_hdr_error_is_relative(seed):
    values = np.exp(colors(seed, 3000, 3, 1) / 12 - 8).astype(np.float32)
    assert hdr_round_trip(values, "vws").max() <= 0.0135


@pytest.mark.parametrize("codec", CODECS)
def test_every_codec_keeps_bright_light(codec):
    values = np.exp(colors(0, 5000, 3, 0.3) / 60 + 2).astype(np.float32)
    assert np.median(hdr_round_trip(values, codec)) < 0.015


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 2047, 2049]),
    st.sampled_from([0.5, 3, 200]),
    st.sampled_from([0, 2.5, 5.3, 5.4, 10]),
    st.sampled_from(["vws", "fws"]),
)
def test_a_cielab_bound_holds_by_scikit_image(seed, count, roughness, error, codec):
    source = colors(seed, count, 3, roughness)
    decoded = dagtex.compress_colors(source, error, codec, metric="cielab").decode()
    assert np.linalg.norm(rgb2lab(decoded) - rgb2lab(source), axis=1).max() <= error + 0.02


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 15, 17, 2048, 2049, 5000]),
    st.integers(1, 3),
    st.sampled_from(CODECS[2:]),
    st.sampled_from(ORDERS),
)
def test_the_other_codecs_stay_near_at_any_length(seed, count, channels, codec, order):
    source = colors(seed, count, channels, 0.5)
    decoded = dagtex.compress_colors(source, 6.4, codec, order=order).decode()
    distances = np.linalg.norm(decoded.astype(int) - source, axis=1)
    assert decoded.shape == source.shape
    assert (distances <= {"raw": 0, "png": 6.4}.get(codec, 20)).all()


@pytest.mark.parametrize("codec", ["bc1", "bc7", "astc"])
@pytest.mark.parametrize("effort", ["fast", "best"])
@given(seed=st.integers(0, 10**6), roughness=st.sampled_from([0, 1, 8, 200]))
def test_hardware_blocks_decode_as_texture2ddecoder_does(codec, effort, seed, roughness):
    source = colors(seed, 512, 3, roughness)
    source[seed % 3 :: 2 + seed % 5] //= 1 + seed % 2  # two populations call for partitions
    packed = dagtex.compress_colors(source, codec=codec, effort=effort)
    blocks = packed.words[3 : packed.storage.constants].tobytes()
    footprint = (4, 4) * (codec == "astc")
    bgra = getattr(texture2ddecoder, f"decode_{codec}")(blocks, 4, 128, *footprint)
    x, y = square_curve("morton", 2).T
    theirs = np.frombuffer(bgra, np.uint8).reshape(-1, 4, 4, 4)[:, y, x, 2::-1].reshape(-1, 3)
    assert np.abs(theirs.astype(int) - packed.decode()).max() <= (codec == "astc")


def test_hilberts_curve_visits_each_cell_once_and_never_jumps():
    cells = square_curve("hilbert", 5)
    assert len(np.unique(cells, axis=0)) == 32 * 32
    assert (np.abs(np.diff(cells, axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize(
    ("codec", "module", "package"),
    [
        ("bc7", "etcpak", "etcpak"),
        ("astc", "astc_encoder", "astc-encoder-py"),
        ("png", "PIL.Image", "pillow"),
    ],
)
def test_a_missing_library_is_named(monkeypatch, codec, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(dagtex.DagTexError, match=package):
        dagtex.compress_colors(colors(0, 9, 3, 1), codec=codec)


@pytest.mark.parametrize(
    "arguments",
    [(np.zeros((4, 3)),), (np.zeros((4, 4), "u1"),), (np.zeros((4, 3), "u1"), -1)],
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(dagtex.DagTexError):
        dagtex.compress_colors(*arguments)


def test_more_effort_saves_space_on_noisy_hdr_too():
    rng = np.random.default_rng(0)
    codes = (20_000 + rng.normal(0, 600, (6000, 1)) * (1, 0.9, 0.8)).astype(np.uint16)
    fast, best = (
        make_codec("vws", Request(3, 0xFFFF, 26, e)).encode(codes) for e in ("fast", "best")
    )
    assert len(best.words) <= len(fast.words)
