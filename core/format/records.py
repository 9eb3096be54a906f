"""The tables in a texture set's words, and the proof that no lookup can leave those words."""

from dataclasses import dataclass

import numpy as np

from ...kernels.codecs.pages import CODEC_LINES, PAGE_VALUES, Storage
from ...kernels.codecs.read import check_pages
from ...kernels.dag.check import check_level, count_values
from ...kernels.dag.nodes import LEAF_LEVEL, LEAST_HEIGHT, MAX_HEIGHT
from ...kernels.texture import layout as at
from ..codecs.codec import Pages
from ..codecs.curves import octree_curve
from ..codecs.pages import layer_words
from ..model.arrays import Array, offsets
from ..model.errors import DagTexError, expect
from ..model.layers import KINDS, LAYERS
from ..model.settings import BakeSettings
from ..system.spool import Words, joined
from .layer_writer import codec_for


@dataclass(frozen=True)
class Records:
    words: Array
    maps: Array  # the tables are int64 copies, one record a row
    objects: Array
    roots: Array

    @classmethod
    def of(cls, words: Array) -> "Records":
        def table(start: int, end: int, size: int) -> Array:
            return words[words[start] : words[end]].astype(np.int64).reshape(-1, size)

        return cls(
            words,
            table(at.MAPS, at.OBJECTS, at.MAP_SIZE),
            table(at.OBJECTS, at.ROOTS, at.OBJECT_SIZE),
            table(at.ROOTS, at.DAG, at.ROOT_SIZE),
        )

    @property
    def dag(self) -> Array:
        return self.words[self.words[at.DAG] : self.maps[0, at.MAP_TABLE]]

    def roots_of(self, index: int) -> Array:
        first, count = self.objects[index, [at.OBJECT_FIRST_ROOT, at.OBJECT_ROOT_COUNT]]
        return self.roots[first : first + count]

    def map_words(self, slot: int) -> Array:
        starts = [*self.maps[:, at.MAP_TABLE], len(self.words)]
        return self.words[starts[slot] : starts[slot + 1]]

    def storage(self, slot: int) -> Storage:
        """Of a map within its own `map_words`."""
        fields = [at.MAP_TABLE, at.MAP_CONSTANTS, at.MAP_CODEC, at.MAP_CHANNELS, at.MAP_WIDE]
        table, constants, codec, channels, wide = self.maps[slot, fields].tolist()
        return Storage(0, constants - table, codec, channels, bool(wide))

    def first_pages(self, slot: int) -> Array:
        """For each object."""
        return self.objects[:, at.OBJECT_FIRST_PAGE + self.maps[slot, at.MAP_PER_INSTANCE]]

    def page_sizes(self, slot: int) -> Array:
        """How many values each page of a map has. The first page starts where the table ends."""
        words = self.map_words(slot)
        return (words[words[: words[0]]] >> 16).astype(np.int64)


def with_maps(head: list[Array], settings: BakeSettings, runs: list[list[Pages]]) -> Array:
    """A set's words. The first piece of `head` reaches past the maps' records, which are filled."""
    first = head[0].copy()
    records = first[first[at.MAPS] : first[at.OBJECTS]].reshape(-1, at.MAP_SIZE)
    pieces: list[Words] = [first, *head[1:]]
    size = sum(map(len, pieces))
    for record, name, own_runs in zip(records, settings.maps, runs, strict=True):
        kind, codec = LAYERS[name], codec_for(name, settings)
        own = layer_words(own_runs, codec)
        start, size = size, size + sum(map(len, own))
        if size >= 2**32:
            raise DagTexError("the bake is larger than a file's 16 GB; bake fewer maps at once")
        record[[at.MAP_TABLE, at.MAP_CONSTANTS]] = start, size - len(codec.constants)
        record[[at.MAP_CHANNELS, at.MAP_ENCODING]] = kind.channels, kind.encoding
        record[[at.MAP_CODEC, at.MAP_WIDE]] = codec.number, codec.wide
        record[[at.MAP_PER_INSTANCE, at.MAP_KIND]] = kind.per_instance, KINDS[name]
        pieces += own
    return joined(pieces)


def check_head(words: Array, settings: BakeSettings, object_count: int) -> Array:
    """Check all that comes before the maps' data. Returns how many values each object has."""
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
    expect(len(records.maps) == header[at.MAP_COUNT] == len(settings.maps), "bad map count")
    expect(len(records.objects) == header[at.OBJECT_COUNT] == object_count, "bad object count")
    return _check_roots(records)


def check_maps(words: Array, settings: BakeSettings, values: Array) -> None:
    records = Records.of(words)
    tables = records.maps[:, at.MAP_TABLE]
    expect((np.diff([words[at.DAG], *tables, len(words)]) > 0).all(), "bad map offsets")
    for slot in range(len(tables)):
        _check_map(records, slot, settings, values)


def _check_roots(records: Records) -> Array:
    """Returns how many values each object has."""
    roots, objects = records.roots, records.objects
    spans, owners = np.unique(
        objects[:, [at.OBJECT_FIRST_ROOT, at.OBJECT_ROOT_COUNT, at.OBJECT_HEIGHT]],
        axis=0,
        return_inverse=True,
    )
    firsts, counts, heights = spans.T
    expect(
        counts.all() and np.array_equal(offsets(counts), [*firsts, len(roots)]),
        "the objects do not divide the roots among them",
    )
    expect(((heights >= LEAST_HEIGHT) & (heights <= MAX_HEIGHT)).all(), "bad root height")
    axes = roots[:, at.ROOT_AXIS :].astype(np.uint32).view(np.float32)
    expect((np.abs(axes) <= 1.001).all(), "a root's axis is not a direction")
    heights, nodes = np.repeat(heights, counts), roots[:, at.ROOT_NODE]
    mips = int(records.words[at.MIPS])
    _check_dag(records.dag, nodes, heights, mips)
    sizes = np.empty(len(nodes), np.int64)
    count_values(records.dag, nodes, heights, mips, sizes)
    starts = offsets(sizes)
    in_body = starts[:-1] - np.repeat(starts[firsts], counts)
    expect(np.array_equal(roots[:, at.ROOT_FIRST_VALUE], in_body), "a root's values are misplaced")
    return np.add.reduceat(sizes, firsts)[owners.reshape(-1)]


def _check_map(records: Records, slot: int, settings: BakeSettings, values: Array) -> None:
    name, words, storage = settings.maps[slot], records.map_words(slot), records.storage(slot)
    kind, codec = LAYERS[name], codec_for(name, settings)
    fields = [at.MAP_KIND, at.MAP_CHANNELS, at.MAP_ENCODING, at.MAP_PER_INSTANCE, at.MAP_CODEC]
    expected = KINDS[name], kind.channels, kind.encoding, kind.per_instance, codec.number
    expect(
        tuple(records.maps[slot, fields]) == expected
        and (storage.wide == codec.wide or codec.number == CODEC_LINES),
        "bad map record",
    )
    expect(0 < words[0] < storage.constants <= len(words), "bad page table")
    expect(np.array_equal(words[storage.constants :], codec.constants), "bad codec constants")
    sizes = np.zeros(words[0], np.int64)
    expect(check_pages(words, storage, kind.largest_code, sizes), "a malformed page")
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


def _check_dag(dag: Array, roots: Array, heights: Array, mips: int) -> None:
    """Raise unless every walk from `roots` stays in `dag`, and every count is right."""
    nodes = np.empty(0, np.int64)
    for level in range(int(heights.max(initial=0)), LEAF_LEVEL - 1, -1):
        nodes = np.unique(np.concatenate((nodes, roots[heights == level])))
        children = np.empty(8 * len(nodes) if level > LEAF_LEVEL else 0, np.int64)
        count = check_level(dag, nodes, level, mips, children)
        expect(count >= 0, f"a DAG node of level {level} is malformed")
        nodes = children[:count]
