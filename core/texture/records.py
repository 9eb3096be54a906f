"""The tables in a texture set's words, and the proof that no lookup can leave those words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.codecs.vws_decode import PAGE_VALUES, check_pages
from ...kernels.dag.check import count_values
from ...kernels.dag.nodes import LEAST_HEIGHT, MAX_HEIGHT
from ...kernels.texture import layout as at
from ..arrays import Array, offsets
from ..container import expect
from ..voxel.dag import check_dag
from .maps import MapKind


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

    def page_sizes(self, slot: int) -> Array:
        """How many values each page of a map has. The first page starts where the table ends."""
        words = self.map_words(slot)
        return (words[words[: words[0]]] >> 16).astype(np.int64)


def check_records(words: Array, kinds: Sequence[MapKind], object_count: int) -> None:
    header = words[: at.HEADER_SIZE].astype(np.int64)
    starts = header[[at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]]
    expect((np.diff([at.HEADER_SIZE - 1, *starts, len(words)]) > 0).all(), "bad table offsets")
    records = Records.of(words)
    expect(len(records.maps) == header[at.MAP_COUNT] == len(kinds), "bad map count")
    expect(len(records.objects) == header[at.OBJECT_COUNT] == object_count, "bad object count")
    tables = records.maps[:, at.MAP_TABLE]
    expect((np.diff([header[at.DAG], *tables, len(words)]) > 0).all(), "bad map offsets")
    values = _check_roots(records)
    for slot, kind in enumerate(kinds):
        _check_map(records, slot, kind, values)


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
    check_dag(records.dag, nodes, heights)
    sizes = np.empty(len(nodes), np.int64)
    count_values(records.dag, nodes, heights, sizes)
    ends = np.maximum.reduceat(roots[:, at.ROOT_FIRST_VALUE] + sizes, firsts)
    return ends[owners.reshape(-1)]


def _check_map(records: Records, slot: int, kind: MapKind, values: Array) -> None:
    record, words = records.maps[slot], records.map_words(slot)
    found = record[[at.MAP_CHANNELS, at.MAP_ENCODING, at.MAP_PER_INSTANCE, at.MAP_CODEC]]
    expect(tuple(found) == (kind.channels, kind.encoding, kind.per_instance, 0), "bad map record")
    expect(0 < words[0] < len(words), "bad page table")
    sizes = np.zeros(words[0], np.int64)
    wide = bool(record[at.MAP_WIDE])
    expect(check_pages(words, kind.channels, wide, kind.largest_code, sizes), "a malformed page")
    first = records.objects[:, at.OBJECT_FIRST_PAGE + kind.per_instance]
    end = first - (-values // PAGE_VALUES)
    expect((end <= len(sizes)).all(), "an object's pages are missing")
    stored = offsets(sizes)
    expect(
        (
            (stored[end] - stored[first] == values) & ((values - sizes[end - 1]) % PAGE_VALUES == 0)
        ).all(),
        "an object's pages do not match its DAG",
    )
