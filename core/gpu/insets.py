"""A GPU buffer that follows a lighting bake from update to update, without being laid out anew.

It has spare rows. An update writes its new shadow maps there, and the tiles of the places that it
has changed, as an inset. `kernels/reader/insets.glsl` draws the table that finds those.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.shadow.records import LAMP_SIZE
from ..baked.cropping import cropped_to_reach
from ..baked.files import Bakes
from ..baked.looks import with_look
from ..baked.texture_set import TextureSet
from ..lookup.reader_source import FOLDER
from ..model.arrays import Array, float_words
from ..model.digest import digest
from ..model.extent import Extent
from ..model.reach import Reach
from .atlas import Atlas
from .buffer import PARTS, GpuBuffer, material_links
from .fast_shadows import flat_light
from .lamp_lists import LampGrid, lamp_words
from .layouts import chosen_layout, plain_texels, set_words
from .reflection_layout import reflection_words
from .rewritable import ROW_WORDS, Full, Mark, Rewritable, Rows

_HEAD_WORDS, _INSET_WORDS, _MOST_INSETS = 8, 16, 255
_SPARE_LAMPS = 64


class _Inset(NamedTuple):
    objects: int  # where its table starts: for each object of the first bake, its index here
    cells: tuple[int, ...]  # and where each light group's tiles do
    links: int


@dataclass
class _Added:
    """What stays only if its update gets to its end."""

    owners: Array  # uint8, for each cube of space: its latest inset. The first is the whole bake
    insets: list[_Inset] = field(default_factory=list)
    lights: dict[str, int] = field(default_factory=dict)  # where each starts, by its hash

    def copy(self) -> "_Added":
        return _Added(self.owners.copy(), [*self.insets], dict(self.lights))


class InsetBuffer:
    def __init__(self, bakes: Bakes, materials: TextureSet | None, extent: Extent) -> None:
        first = bakes.textures
        assert first
        self._bakes, self._first, self._materials, self._extent = bakes, first, materials, extent
        sets = [each for each in (first, materials) if each]
        self._layout = chosen_layout(None, sets, in_bc7=False)
        self._store = store = Rewritable(plain_texels(sets, in_bc7=False))
        self._starts, self._lamp_grid = dict.fromkeys(PARTS, -1), LampGrid.around(*_lamps_of(first))
        self._nowhere, self._made = Reach.of(np.empty((0, 2, 3)), extent), dict[Hashable, Array]()
        self._added = _Added(self._nowhere.cubes.astype(np.uint8))
        store.add(np.zeros(_HEAD_WORDS + _INSET_WORDS * _MOST_INSETS))
        self._owners_at = store.add(np.zeros(self._added.owners.size // 4 + 1))
        self._lamp_room = len(first.sharp_ranges) + _SPARE_LAMPS
        self._lamp_table = store.add(np.zeros(1 + self._lamp_room))
        if bakes.shadows:
            self._starts["shadows"] = store.add(bakes.shadows.words)
        if bakes.volume:
            self._starts["volume"] = store.add(with_look(bakes.volume))
        if materials:
            self._starts["materials"] = store.pack(partial(self._set_words, materials))
        self._add_inset(first)
        self._write_shared(first)
        store.fix_size()
        self._write_table(first)
        self._settled: tuple[_Added, Mark] = self._added.copy(), store.mark
        self.buffer = self._described(first)
        store.changed_rows()

    def shader(self, fetch: str) -> str:
        """As `GpuBuffer.shader`. Its text stays as it is from one such buffer to the next."""
        buffer = self.buffer
        own = {"row_shift": f"{ROW_WORDS.bit_length() - 1}u", "reads_perspective": 1}
        own |= {"lamp_count": 2 * bool(self._first.sharp_ranges), "inset_words": f"{_INSET_WORDS}u"}
        head = buffer.shared_definitions("", place_count=len(buffer.places), **own)
        reader = buffer.shader("glsl", fetch, True, True).removeprefix(buffer.definitions())
        return head + reader + (FOLDER / "insets.glsl").read_text(encoding="utf-8")

    @property
    def is_nearly_full(self) -> bool:
        return self._store.is_nearly_full or len(self._added.insets) == _MOST_INSETS

    def show(self, textures: TextureSet, boxes: Array, is_settled: bool) -> tuple[Rows, Rows]:
        """The rows of the words and of the atlas to write, for a bake that differs from the last
        settled one in its lamps, its probes and the cells in some `boxes`.
        """
        self._added, self._store.mark = self._settled[0].copy(), self._settled[1]
        is_alike = _features(textures) == _features(self._first)
        if not is_alike or len(textures.sharp_ranges) > self._lamp_room or self.is_nearly_full:
            raise Full
        self._write_shared(textures)
        if len(boxes) and (
            part := cropped_to_reach(textures, reach := Reach.of(boxes, self._extent))
        ):
            self._added.owners[reach.cubes] = len(self._added.insets)
            self._add_inset(part)
        self._write_table(textures)
        if is_settled:
            self._settled, self._made = (self._added.copy(), self._store.mark), {}
        return self._store.changed_rows()

    def _described(self, textures: TextureSet) -> GpuBuffer:
        bakes, store = replace(self._bakes, textures=textures), self._store
        sets = tuple(each for each in (textures, self._materials) if each)
        pictures = store.rows, store.atlas, np.empty((0, 4), np.uint8)
        return GpuBuffer(*pictures, dict(self._starts), bakes, sets, self._layout)

    def _set_words(self, textures: TextureSet, atlas: Atlas) -> Array:
        return set_words(textures, self._layout, atlas, None, keeps_dag=False)

    def _add_inset(self, part: TextureSet) -> None:
        store, materials = self._store, self._materials
        indices = np.array([part.object_indices.get(name, -1) for name in self._first.objects])
        cells = tuple(store.pack(partial(self._set_words, each)) for each in part.by_group)
        links = store.add(material_links(part, materials)) if materials else -1
        self._added.insets.append(_Inset(store.add(indices), cells, links))

    def _write_shared(self, textures: TextureSet) -> None:
        """What all insets have alike: the lamps and the probes."""
        self._write_lamps(*_lamps_of(textures))
        self._probes: list[tuple[int, int]] = []
        for number, each in enumerate(textures.by_group):
            if (air := each.air) and (mirrors := each.reflections):
                pictures = digest(mirrors.maps, mirrors.boxes, mirrors.cells, mirrors.sky)
                makers = partial(self._set_words, air), partial(reflection_words, mirrors)
                in_air = self._store.replace(("air", number), digest(air.words), makers[0])
                self._probes.append((in_air, self._store.replace(number, pictures, makers[1])))
        self._starts["air"], self._starts["reflections"] = (*self._probes, (-1, -1))[0]

    def _write_lamps(self, records: Array, lights: list[Array]) -> None:
        if not lights:
            return
        store, starts, keys = self._store, self._added.lights, [digest(each) for each in lights]
        for key, light in zip(keys, lights, strict=True):
            if key not in starts:
                starts[key] = store.add(self._light_words(light, key)) - self._lamp_table
        store.write(self._lamp_table, np.array([len(keys), *map(starts.get, keys)]))
        self._starts["lamps"] = store.replace(
            "lamps", digest(records, keys), lambda _: lamp_words(records, lights, self._lamp_grid)
        )
        self._starts["lamp_shadows"] = self._lamp_table

    def _light_words(self, light: Array, key: str) -> Array:
        """They are kept, since each step of an update has the same."""
        if (key, start := self._store.mark.words - self._lamp_table) not in self._made:
            self._made[key, start] = flat_light(light, start) if self._layout == "fast" else light
        return self._made[key, start]

    def _write_table(self, textures: TextureSet) -> None:
        store, groups, owners = self._store, textures.by_group, self._added.owners
        frame = float_words(np.append(self._nowhere.low, 1 / self._nowhere.width))
        store.write(0, np.concatenate((frame, owners.shape, [self._owners_at])))
        store.write(self._owners_at, np.pad(owners.ravel(), (0, -owners.size % 4)).view(np.uint32))
        of_lamps = [n for n, each in enumerate(groups) if each.lamps for _ in each.lamps.records]
        places, slots = self._described(textures).places, {n: i for i, n in enumerate(PARTS)}
        for number, inset in enumerate(self._added.insets):
            own = {"textures": inset.cells[0], "material_links": inset.links}
            if len(groups) > 1:
                probes = self._probes or [(0, 0)] * len(groups)
                parts = [(cells, *rest, 0) for cells, rest in zip(inset.cells, probes, strict=True)]
                own["groups"] = store.add(np.append(parts, of_lamps))
            self._starts |= own
            for name, start in own.items():
                places[slots[name]] = start
            store.write(_HEAD_WORDS + _INSET_WORDS * number, np.array([inset.objects, *places]))


def _lamps_of(textures: TextureSet) -> tuple[Array, list[Array]]:
    """The records and the lights of all its groups."""
    groups = [each.lamps for each in textures.by_group if each.lamps]
    records = np.concatenate([np.empty((0, LAMP_SIZE), np.float32), *(e.records for e in groups)])
    return records, [own.shadows.light_words(n) for own in groups for n in range(len(own.records))]


def _features(textures: TextureSet) -> object:
    """What decides which code a shader has."""
    ranges = np.array([*textures.sharp_ranges.values()])
    return textures.light_groups, len(ranges) > 0, np.isfinite(ranges).any(), bool(textures.air)
