import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dagtex
from dagtex.core.codecs.blocks import block_codec
from dagtex.core.codecs.pages import decode, with_table
from dagtex.core.texture.encoding import decoding_tables, to_codes
from dagtex.core.texture.maps import HDR_FLOOR, MAPS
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


def test_narrow_endpoints_reach_every_level_of_every_channel():
    source = np.random.default_rng(0).permutation(256).astype(np.uint8).repeat(3).reshape(-1, 3)
    for color in source:
        decoded = dagtex.compress_colors(color[None], 6).decode()[0]
        assert np.linalg.norm(decoded.astype(int) - color) <= 6


@pytest.mark.parametrize(("channels", "error"), [(3, 6.4), (3, 1), (1, 3)])
def test_another_decoder_agrees(channels, error):
    packed = dagtex.compress_colors(colors(1, 3000, channels, 2), error)
    pages = [page_codes(packed.words, page, channels, packed.wide) for page in packed.words[:2]]
    assert np.array_equal(np.concatenate(pages), packed.decode())


def test_more_effort_and_more_error_both_save_space():
    source = colors(2, 20_000, 3, 1.5)
    fast = dagtex.compress_colors(source).nbytes
    assert dagtex.compress_colors(source, effort="best").nbytes < fast < source.nbytes / 3
    assert dagtex.compress_colors(source, 25.5).nbytes < fast / 2


@given(st.integers(0, 10**6))
def test_hdr_error_is_relative(seed):
    kind = MAPS["light"]
    values = np.exp(colors(seed, 3000, 3, 1) / 12 - 8).astype(np.float32)
    codec = block_codec("vws", 3, kind.largest_code, kind.error_in_codes(6.4), "fast")
    words = np.concatenate(with_table([codec.encode(to_codes(values, kind))]))
    decoded = decoding_tables()[kind.encoding][decode(words, 0, len(values), 3, codec.wide)]
    assert (np.abs(decoded - values) / (values + HDR_FLOOR)).max() <= 0.0135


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
    fast, best = (block_codec("vws", 3, 0xFFFF, 26, e).encode(codes) for e in ("fast", "best"))
    assert len(best.words) <= len(fast.words)
