"""Changing a bake's codec or error without baking again."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...kernels.codecs.vws_decode import PAGE_VALUES
from ...kernels.texture import layout as at
from ..arrays import Array
from ..codecs.pages import decode, with_table
from ..settings import DEFAULT_ERROR, BakeSettings
from .records import Records
from .texture_set import TextureSet
from .values import codec_for

_PAGES_AT_ONCE = 512


def recompress(
    textures: TextureSet, error: float = DEFAULT_ERROR, codec: str = "vws", effort: str = "fast"
) -> TextureSet:
    """`error` counts from the stored values, so it adds to the error of the bake."""
    settings, records = BakeSettings(error=error, codec=codec, effort=effort), textures.records
    head = textures.words[: records.maps[0, at.MAP_TABLE]].copy()
    maps = head[head[at.MAPS] : head[at.OBJECTS]].reshape(-1, at.MAP_SIZE)
    pieces = [head]
    for slot, name in enumerate(textures.maps):
        chosen = codec_for(name, settings)
        maps[slot, [at.MAP_TABLE, at.MAP_WIDE]] = sum(map(len, pieces)), chosen.wide
        pieces += with_table([chosen.encode(codes) for codes in stored_codes(records, slot)])
    summary = {**textures.summary, "codec": codec, "error": textures.summary["error"] + error}
    return replace(textures, words=np.concatenate(pieces), summary=summary)


def stored_codes(records: Records, slot: int) -> Iterator[Array]:
    """A map's codes, in runs of pages of which only the last may be partial."""
    sizes, words = records.page_sizes(slot), records.map_words(slot)
    channels, wide = records.maps[slot, [at.MAP_CHANNELS, at.MAP_WIDE]].tolist()
    ends = np.union1d(np.flatnonzero(sizes < PAGE_VALUES) + 1, range(0, len(sizes), _PAGES_AT_ONCE))
    for first, end in pairwise(np.union1d(ends, len(sizes)).tolist()):
        yield decode(words, first, int(sizes[first:end].sum()), channels, bool(wide))
