import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dagtex.core.codecs.codec import Pages
from dagtex.core.codecs.pages import decode, layer_words
from dagtex.core.codecs.splice import spliced
from dagtex.core.model.layers import LAYERS
from dagtex.core.model.settings import BakeSettings
from dagtex.core.store.layer_writer import codec_for
from dagtex.kernels.codecs.pages import Storage
from support.plain_reader import page_codes


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 40, 2048, 2500]),
    st.sampled_from(["light", "base_color", "alpha"]),
    st.sampled_from(["vws", "fws", "raw"]),
    st.sampled_from([0, 6.4, 40]),
)
def test_kept_values_stay_exact_through_any_number_of_splices(seed, count, name, codec, error):
    rng, layer = np.random.default_rng(seed), LAYERS[name]
    codec = codec_for(layer, BakeSettings(codec=codec, error=error))

    def walk(count):
        steps = rng.normal(0, 4, (count, layer.channels)).cumsum(axis=0)
        return (np.abs(steps % 510 - 255) / 255 * layer.largest_code).astype(np.uint16)

    def decoded(pages, count):
        words = np.concatenate(layer_words([pages], codec))
        end = len(words) - len(codec.constants)
        return decode(
            words, Storage(0, end, codec.number, layer.channels, codec.wide), np.arange(count)
        )

    pages = codec.encode(walk(count))
    for _ in range(4):
        before = decoded(pages, count)
        kept = np.flatnonzero(
            np.sin(np.arange(count) / rng.uniform(1, 300)) > rng.uniform(-1.2, 0.5)
        )
        sources = np.insert(
            kept, rng.integers(len(kept) + 1, size=3).repeat(rng.integers(1, 900)), -1
        )
        codes = np.where(sources[:, None] < 0, walk(count := len(sources)), before[sources])
        after, is_new = decoded(pages := spliced(codec, pages, sources, codes), count), sources < 0
        assert np.array_equal(after[~is_new], codes[~is_new])
        assert np.array_equal(after[is_new], decoded(codec.encode(codes[is_new]), is_new.sum()))


def test_values_of_a_released_page_stay_exact_beside_new_ones():
    codec = codec_for(LAYERS["base_color"], BakeSettings())
    red_to_blue, weights = 0x001F << 16 | 0xF800, 0b11_10_01_00
    old = Pages(np.array([4 << 16 | 1, 2 << 16, red_to_blue, weights], np.uint32), np.array([4]))
    pages = spliced(codec, old, np.array([0, 1, -1, 2, 3]), np.full((5, 3), 99, np.uint16))
    expected = [[255, 0, 0], [170, 0, 85], [99, 99, 99], [85, 0, 170], [0, 0, 255]]
    assert page_codes(pages.words, 0, 3, False).tolist() == expected
