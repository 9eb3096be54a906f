"""The tables of layers, objects and roots in a texture set's words. `docs/format.md` draws them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...kernels.codecs.pages import Storage
from ...kernels.texture import records as at
from ..codecs.codec import Pages
from ..codecs.pages import layer_words
from ..model.arrays import Array
from ..model.errors import DagTexError, expect
from ..model.layers import KIND_LIMIT, LAYERS, VIEWS, Encoding, Layer
from ..model.settings import BakeSettings
from ..system.spool import Words, joined
from .layer_writer import codec_for

_DESCRIPTION = [at.MAP_KIND, at.MAP_CHANNELS, at.MAP_ENCODING, at.MAP_PER_INSTANCE]
_RESERVED_NAMES = (
    "words",
    "to_grid",
    "to_world",
    "lamps",
    "lamp_shadows",
    *VIEWS,
)  # of a file's buffers, and of views


@dataclass(frozen=True)
class Records:
    """A texture set's words, and its tables. A layer's slot is its row in `maps`."""

    words: Array
    maps: Array  # the tables are int64 copies, one record a row
    objects: Array
    roots: Array

    @property
    def has_cells(self) -> bool:
        """Whether its DAG ends in cells of any size, as a lighting bake's does, and not in
        leaves.
        """
        return bool(self.objects[0, at.OBJECT_DOUBLE_SIDED] == at.ADAPTIVE)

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

    def layers(self, names: Sequence[str]) -> tuple[Layer, ...]:
        """The layers as the file describes them, whether this version can bake them or not."""
        described = self.maps[:, _DESCRIPTION].tolist()
        layers = tuple(_layer(name, *row) for name, row in zip(names, described, strict=True))
        expect(len({layer.kind for layer in layers}) == len(layers), "a kind of map is repeated")
        return layers

    def roots_of(self, index: int) -> Array:
        """The rows of `roots` that belong to one object."""
        first, count = self.objects[index, [at.OBJECT_FIRST_ROOT, at.OBJECT_ROOT_COUNT]]
        return self.roots[first : first + count]

    def axes(self, index: int | None = None) -> Array:
        """(N, 3): the ways that one object's roots face, or that all do."""
        roots = self.roots if index is None else self.roots_of(index)
        return roots[:, at.ROOT_AXIS :].astype(np.uint32).view(np.float32)

    @property
    def first_of_each_mesh(self) -> Array:
        """Of the objects that share the same roots, the first one's index."""
        return np.unique(self.objects[:, at.OBJECT_FIRST_ROOT], return_index=True)[1]

    def map_words(self, slot: int) -> Array:
        """A layer's page table, pages and codec constants."""
        starts = [*self.maps[:, at.MAP_TABLE], len(self.words)]
        return self.words[starts[slot] : starts[slot + 1]]

    def storage(self, slot: int) -> Storage:
        """How a layer is stored, with offsets that count from the start of its `map_words`."""
        fields = [at.MAP_TABLE, at.MAP_CONSTANTS, at.MAP_CODEC, at.MAP_CHANNELS, at.MAP_WIDE]
        table, constants, codec, channels, wide = self.maps[slot, fields].tolist()
        return Storage(0, constants - table, codec, channels, bool(wide))

    def first_pages(self, slot: int) -> Array:
        """For each object, the first page of its values in one layer."""
        return self.objects[:, at.OBJECT_FIRST_PAGE + self.maps[slot, at.MAP_PER_INSTANCE]]

    def page_sizes(self, slot: int) -> Array:
        """How many values each page of a layer has.

        The first page starts where the page table ends, so the table's first entry is its length.
        """
        words = self.map_words(slot)
        return (words[words[: words[0]]] >> 16).astype(np.int64)


def _layer(name: str, kind: int, channels: int, encoding: int, per_instance: int) -> Layer:
    expect(encoding < len(Encoding) and per_instance < 2 and channels in (1, 3), "bad map record")
    layer = LAYERS.get(name)
    if layer is None:
        expect(
            re.fullmatch("[a-z][a-z0-9_]*", name) and name not in _RESERVED_NAMES, "bad map name"
        )
        expect(len(LAYERS) <= kind < KIND_LIMIT, "bad kind of map")
        layer = Layer(name, kind, channels, Encoding(encoding), member=f"layer_{kind}")
    # Shaders find a known layer by its kind, and expect its channels.
    expect((kind, channels) == (layer.kind, layer.channels), "bad map record")
    return replace(layer, encoding=Encoding(encoding), per_instance=bool(per_instance))


def with_layers(
    head: list[Array], layers: Sequence[Layer], settings: BakeSettings, pages: list[list[Pages]]
) -> Array:
    """All the words of a texture set: `head`, which ends with the DAG, and each layer's `pages`.

    The first array of `head` must reach past the table of layers, which is filled in here.
    """
    first = head[0].copy()
    records = first[first[at.MAPS] : first[at.OBJECTS]].reshape(-1, at.MAP_SIZE)
    parts: list[Words] = [first, *head[1:]]
    size = sum(map(len, parts))
    for record, layer, own_pages in zip(records, layers, pages, strict=True):
        codec = codec_for(layer, settings)
        own = layer_words(own_pages, codec)
        start, size = size, size + sum(map(len, own))
        if size >= 2**32:
            raise DagTexError("the bake is larger than a file's 16 GB; bake fewer maps at once")
        record[[at.MAP_TABLE, at.MAP_CONSTANTS]] = start, size - len(codec.constants)
        record[[at.MAP_CODEC, at.MAP_WIDE]] = codec.number, codec.wide
        record[_DESCRIPTION] = layer.kind, layer.channels, layer.encoding, layer.per_instance
        parts += own
    return joined(parts)
