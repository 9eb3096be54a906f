"""What both fast layouts start with: the file's own tables, so that its queries work on them."""

import numpy as np

from ...kernels.texture import records as at
from ..model.arrays import Array
from ..store.records import Records


def in_texels(words: Array) -> Array:
    """Padded to a multiple of four."""
    return np.pad(words.ravel(), (0, -words.size % 4)).astype(np.uint32, copy=False)


def fast_head(records: Records, object_texels: int, keeps_dag: bool) -> Array:
    """The header, room for one texel and for `object_texels` more, and the tables."""
    words = records.words
    end = records.maps[0, at.MAP_TABLE] if keeps_dag else words[at.DAG]
    room = np.zeros(at.TILE_OBJECTS + 4 * object_texels, np.uint32)
    head = in_texels(np.concatenate((room, words[words[at.MAPS] : end])))
    tables = [at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]
    head[: at.CURVE] = words[: at.CURVE]
    head[tables] = words[tables].astype(np.int64) + len(room) - int(words[at.MAPS])
    return head
