"""Proving that no lookup can leave the words of a texture set from a file.

The kernels and shaders do not test their indices, so every offset and count is tested here, once.
"""

from collections.abc import Sequence

import numpy as np

from ...kernels.codecs.pages import CODEC_LINES, PAGE_VALUES
from ...kernels.codecs.read import check_pages
from ...kernels.dag.check import check_level, count_values
from ...kernels.dag.nodes import LEAF_LEVEL, LEAST_HEIGHT, MAX_HEIGHT
from ...kernels.texture import records as at
from ..codecs.codec import Codec
from ..codecs.curves import octree_curve
from ..model.arrays import Array, offsets
from ..model.errors import expect
from ..model.layers import Layer
from ..model.settings import BakeSettings
from .layer_writer import codec_for
from .records import Records


def check_head(words: Array, settings: BakeSettings, layer_count: int, object_count: int) -> Array:
    """Check the tables and the DAG. Returns how many values each object has, int64 (objects,)."""
    header = words[: at.HEADER_SIZE].astype(np.int64)
    starts = header[[at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]]
    expect((np.diff([at.HEADER_SIZE - 1, *starts, len(words)]) > 0).all(), "bad table offsets")
    curve = octree_curve(settings.order, at.HEADER_SIZE)
    expect(
        np.array_equal(words[at.HEADER_SIZE : starts[0]], curve)
        and (header[at.CURVE], header[at.MIPS])
        == (at.HEADER_SIZE * bool(len(curve)), settings.mips),
        "its values are not in the order that its manifest says",
    )
    records = Records.of(words)
    expect(len(records.maps) == header[at.MAP_COUNT] == layer_count, "bad map count")
    expect(len(records.objects) == header[at.OBJECT_COUNT] == object_count, "bad object count")
    return _check_roots(records, settings)


def check_layers(
    words: Array, layers: Sequence[Layer], settings: BakeSettings, values: Array
) -> None:
    """Check the pages of each layer. `values` is what `check_head` returned."""
    records = Records.of(words)
    tables = records.maps[:, at.MAP_TABLE]
    expect((np.diff([words[at.DAG], *tables, len(words)]) > 0).all(), "bad map offsets")
    for slot, layer in enumerate(layers):
        _check_layer(records, slot, layer, codec_for(layer, settings), values)


def _check_roots(records: Records, settings: BakeSettings) -> Array:
    """Check the roots and all below them. Returns how many values each object has."""
    roots, objects = records.roots, records.objects
    groups, owners = np.unique(
        objects[:, [at.OBJECT_FIRST_ROOT, at.OBJECT_ROOT_COUNT, at.OBJECT_HEIGHT]],
        axis=0,
        return_inverse=True,
    )
    firsts, counts, heights = groups.T
    expect(
        counts.all() and np.array_equal(offsets(counts), [*firsts, len(roots)]),
        "the objects do not divide the roots among them",
    )
    expect(((heights >= LEAST_HEIGHT) & (heights <= MAX_HEIGHT)).all(), "bad root height")
    axes = roots[:, at.ROOT_AXIS :].astype(np.uint32).view(np.float32)
    expect((np.abs(axes) <= 1.001).all(), "a root's axis is not a direction")
    heights, nodes = np.repeat(heights, counts), roots[:, at.ROOT_NODE]
    mips = int(records.words[at.MIPS])
    is_adaptive = objects[:, at.OBJECT_DOUBLE_SIDED] == at.ADAPTIVE
    expect((is_adaptive == settings.lighting).all(), "an object is of another kind of bake")
    _check_dag(records.dag, nodes, heights, mips, settings.lighting)
    sizes = np.empty(len(nodes), np.int64)
    count_values(records.dag, nodes, heights, mips, sizes)
    starts = offsets(sizes)
    in_mesh = starts[:-1] - np.repeat(starts[firsts], counts)
    expect(np.array_equal(roots[:, at.ROOT_FIRST_VALUE], in_mesh), "a root's values are misplaced")
    return np.add.reduceat(sizes, firsts)[owners.reshape(-1)]


def _check_layer(records: Records, slot: int, layer: Layer, codec: Codec, values: Array) -> None:
    words, storage = records.map_words(slot), records.storage(slot)
    expect(
        storage.codec == codec.number
        and (storage.wide == codec.wide or codec.number == CODEC_LINES),
        "bad map record",
    )
    expect(0 < words[0] < storage.constants <= len(words), "bad page table")
    expect(np.array_equal(words[storage.constants :], codec.constants), "bad codec constants")
    sizes = np.zeros(words[0], np.int64)
    expect(check_pages(words, storage, layer.largest_code, sizes), "a malformed page")
    first = records.first_pages(slot)
    end = first - (-values // PAGE_VALUES)
    expect((end <= len(sizes)).all(), "an object's pages are missing")
    stored = offsets(sizes)
    expect(
        (
            (stored[end] - stored[first] == values) & ((values - sizes[end - 1]) % PAGE_VALUES == 0)
        ).all(),
        "an object's pages do not match its DAG",
    )


def _check_dag(dag: Array, roots: Array, heights: Array, mips: int, has_cells: bool) -> None:
    """Raise unless every walk from `roots` stays in `dag`, and every count is right."""
    nodes = np.empty(0, np.int64)
    for level in range(int(heights.max(initial=0)), LEAF_LEVEL - 1, -1):
        nodes = np.unique(np.concatenate((nodes, roots[heights == level])))
        children = np.empty(8 * len(nodes) if level > LEAF_LEVEL else 0, np.int64)
        count = check_level(dag, nodes, level, mips, children)
        expect(count >= 0, f"a DAG node of level {level} is malformed")
        if level == LEAF_LEVEL:
            expect(not (has_cells and len(nodes)), "a lighting bake has a leaf")
        else:
            expect(has_cells or (dag[nodes] & 0xFF).all(), "a node has no child")
        nodes = children[:count]
