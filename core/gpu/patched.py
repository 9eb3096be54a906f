"""A GPU buffer that follows a lighting bake from update to update, without being laid out anew.

It has spare rows. An update writes the tiles of one box there, as a patch, and any new shadow maps
and probes. A table at its start tells a shader which patch has each place:

    count, 3 unused words, then for the first bake and for each patch:
    its box (6 floats), where its objects' indices are, 1 unused word, and `GpuBuffer.places`
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.shadow.records import LAMP_SIZE
from ..baked.cropping import cropped_to_near
from ..baked.files import Bakes
from ..baked.looks import with_look
from ..baked.texture_set import TextureSet
from ..lookup.reader_source import FOLDER
from ..model.arrays import Array, float_words, run_starts
from ..model.digest import digest
from .atlas import Atlas
from .buffer import PARTS, GpuBuffer, chosen_layout, fast_bytes, material_links, set_words
from .fast_head import in_texels
from .fast_shadows import flat_light
from .lamp_lists import LampGrid, lamp_words
from .reflection_layout import reflection_words

_CHOOSING = FOLDER / "patches.glsl"
ROW_WORDS, PATCH_WORDS = 1 << 13, 24
_MOST_PATCHES = 12  # each costs every pixel a test
_SPARE_WORDS = _SPARE_TEXELS = 3_000_000  # more take GPU memory, and last for more updates
_SPARE_LAMPS = 64
Rows = list[tuple[int, Array]]  # some runs of a texture's rows, each with its first row's number


class Full(Exception):
    """The buffer must be made anew for this bake."""


class _Patch(NamedTuple):
    box: Array
    objects: int  # where its table starts: for each object of the first bake, its index here
    cells: tuple[int, ...]  # and where each light group's tiles do
    links: int


@dataclass
class _Contents:
    """What has been written, and so where there is room."""

    end: int
    atlas: Atlas
    patches: list[_Patch] = field(default_factory=list)
    known: dict[Hashable, tuple[int, object]] = field(default_factory=dict)  # a start, and a part

    def copy(self) -> "_Contents":
        return _Contents(self.end, self.atlas.copy(), [*self.patches], dict(self.known))


class PatchedBuffer:
    def __init__(self, bakes: Bakes, materials: TextureSet | None) -> None:
        first = bakes.textures
        assert first
        sets = tuple(filter(None, (first, materials)))
        self._bakes, self._first, self._materials = bakes, first, materials
        self._layout = chosen_layout(None, fast_bytes(sets))
        self._now = _Contents(0, Atlas(int(fast_bytes([first]) / 4) + _SPARE_TEXELS))
        self._words, self._is_growing = np.zeros(0, np.uint32), True
        self._made: dict[Hashable, Array] = {}
        self._starts, self._grid = dict.fromkeys(PARTS, -1), LampGrid.around(*_lamps_of(first))
        self._add(np.zeros(4 + PATCH_WORDS * (_MOST_PATCHES + 2)))
        self._lamp_room = len(first.sharp_ranges) + _SPARE_LAMPS
        self._lamp_table = self._add(np.zeros(1 + self._lamp_room))
        if bakes.shadows:
            self._starts["shadows"] = self._add(bakes.shadows.words)
        if bakes.volume:
            self._starts["volume"] = self._add(with_look(bakes.volume))
        if materials:
            self._starts["materials"] = self._add(self._set_words(materials))
        self._add_patch(first, np.array(((-np.inf,) * 3, (np.inf,) * 3)))
        self._add_shared(first)
        self._settled, self._is_growing = self._now.copy(), False
        rows = -(-(self._now.end + _SPARE_WORDS) // ROW_WORDS)
        self._words = np.pad(self._words[: self._now.end], (0, rows * ROW_WORDS - self._now.end))
        atlas = self._now.atlas.texels
        self._atlas = np.pad(
            atlas, ((0, _SPARE_TEXELS // atlas.shape[1] * bool(len(atlas))), (0, 0))
        )
        self._write_table(first)
        self.buffer = self._described(first)
        self._sent = self._words.copy()

    def shader(self, fetch: str) -> str:
        """As `GpuBuffer.shader`. Its text stays as it is from one such buffer to the next."""
        buffer = self.buffer
        own: dict[str, object] = {
            "row_shift": f"{ROW_WORDS.bit_length() - 1}u",
            "reads_perspective": 1,
        }
        own["lamp_count"] = 2 * bool(self._first.sharp_ranges)
        reader = buffer.shader("glsl", fetch, True, True).removeprefix(buffer.definitions())
        sizes = (
            f"#define DT_PATCH_WORDS {PATCH_WORDS}u\n#define DT_PLACE_COUNT {len(buffer.places)}\n"
        )
        return buffer.shared_definitions("", **own) + sizes + reader + _CHOOSING.read_text("utf-8")

    def _described(self, textures: TextureSet) -> GpuBuffer:
        bakes, rows = replace(self._bakes, textures=textures), self._words.reshape(-1, ROW_WORDS)
        sets = tuple(filter(None, (textures, self._materials)))
        return GpuBuffer(rows, self._atlas, dict(self._starts), bakes, sets, self._layout)

    @property
    def is_nearly_full(self) -> bool:
        spare = len(self._words) - self._now.end, self._atlas.size - self._now.atlas.size
        is_tight = spare[0] < _SPARE_WORDS / 4 or (
            self._atlas.size > 0 and spare[1] < _SPARE_TEXELS / 4
        )
        return is_tight or len(self._now.patches) > _MOST_PATCHES

    def show(self, textures: TextureSet, box: Array | None, is_settled: bool) -> tuple[Rows, Rows]:
        """The rows of words and of the atlas to write, for a bake that differs from the last
        settled one in its lamps, its probes and the cells in a `box`.
        """
        self._now, top = self._settled.copy(), self._settled.atlas.height
        if (
            textures.light_groups != self._first.light_groups
            or len(textures.sharp_ranges) > self._lamp_room
        ):
            raise Full
        self._add_shared(textures)
        if box is not None:
            self._add_patch(cropped_to_near(textures, box), box)
        if _features(textures) != _features(self._first) or self._now.atlas.size > self._atlas.size:
            raise Full
        self._write_table(textures)
        if is_settled:
            self._settled, self._made = self._now.copy(), {}
        rows, sent = (each.reshape(-1, ROW_WORDS) for each in (self._words, self._sent))
        changed = np.flatnonzero((rows != sent).any(axis=1))
        sent[changed], starts = rows[changed], run_starts(changed - np.arange(len(changed)))
        words = [(int(run[0]), rows[run]) for run in np.split(changed, starts[1:-1]) if len(run)]
        added = self._now.atlas.rows_from(top)
        return words, [(top, added)] * bool(len(added))

    def _add(self, words: Array) -> int:
        start, words = self._now.end, in_texels(words)
        self._now.end += len(words)
        if self._now.end > len(self._words):
            if not self._is_growing:
                raise Full
            self._words = np.pad(self._words, (0, self._now.end))
        self._words[start : self._now.end] = words
        return start

    def _once(self, key: Hashable, make: Callable[[], Array], part: object = None) -> int:
        """Where a part starts, which is added unless it is there. It is held, so its id stays."""
        if key not in self._now.known:
            self._now.known[key] = self._add(make()), part
        return self._now.known[key][0]

    def _remembered(self, key: Hashable, make: Callable[[], Array]) -> Array:
        """Each step of an update has the same lamps."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _set_words(self, textures: TextureSet) -> Array:
        return set_words(textures, self._layout, self._now.atlas, keeps_dag=False)

    def _add_patch(self, part: TextureSet | None, box: Array) -> None:
        if part is None:
            return
        patches = self._now.patches
        is_covered = [
            n > 0 and (e.box[0] >= box[0]).all() and (e.box[1] <= box[1]).all()
            for n, e in enumerate(patches)
        ]
        patches[:] = [each for each, goes in zip(patches, is_covered, strict=True) if not goes]
        if len(patches) > _MOST_PATCHES + 1:
            raise Full
        indices = np.array([part.object_indices.get(name, -1) for name in self._first.objects])
        cells = tuple(self._add(self._set_words(each)) for each in part.by_group)
        links = self._add(material_links(part, self._materials)) if self._materials else -1
        patches.append(_Patch(box, self._add(indices.astype(np.uint32)), cells, links))

    def _add_shared(self, textures: TextureSet) -> None:
        """What all patches have alike: the lamps and the probes."""
        self._add_lamps(textures)
        self._probes: list[tuple[int, int]] = []
        for each in textures.by_group:
            air, mirrors, atlas = each.air, each.reflections, self._now.atlas
            if air and mirrors:
                in_air = self._once(id(air.words), partial(self._set_words, air), air)
                key = digest(mirrors.maps, mirrors.boxes, mirrors.cells, mirrors.lit, mirrors.sky)
                self._probes.append(
                    (in_air, self._once(key, partial(reflection_words, mirrors, atlas)))
                )
        self._starts["air"], self._starts["reflections"] = (*self._probes, (-1, -1))[0]

    def _add_lamps(self, textures: TextureSet) -> None:
        records, lights = _lamps_of(textures)
        if not lights:
            return
        keys = [digest(each) for each in lights]
        table = [
            self._once(e[1], partial(self._light_words, *e)) for e in zip(lights, keys, strict=True)
        ]
        self._words[self._lamp_table] = len(table)
        self._words[self._lamp_table + 1 :][: len(table)] = np.subtract(table, self._lamp_table)
        key, listing = digest(records, keys), partial(lamp_words, records, lights, self._grid)
        self._starts["lamps"] = self._once(key, partial(self._remembered, key, listing))
        self._starts["lamp_shadows"] = self._lamp_table

    def _light_words(self, light: Array, key: str) -> Array:
        start = self._now.end - self._lamp_table
        is_fast = self._layout == "fast"
        return (
            self._remembered((key, start), partial(flat_light, light, start)) if is_fast else light
        )

    def _write_table(self, textures: TextureSet) -> None:
        groups, patches = textures.by_group, self._now.patches
        of_lamps = [n for n, each in enumerate(groups) if each.lamps for _ in each.lamps.records]
        self._words[0] = len(patches)
        for number, patch in enumerate(patches):
            self._starts["textures"], self._starts["material_links"] = patch.cells[0], patch.links
            if len(groups) > 1:
                probes = self._probes or [(0, 0)] * len(groups)
                parts = [(own, *rest, 0) for own, rest in zip(patch.cells, probes, strict=True)]
                self._starts["groups"] = self._add(np.append(parts, of_lamps))
            places = np.array(self._described(textures).places).astype(np.uint32)
            row = np.concatenate((float_words(patch.box).ravel(), (patch.objects, 0), places))
            self._words[4 + PATCH_WORDS * number :][: len(row)] = row


def _lamps_of(textures: TextureSet) -> tuple[Array, list[Array]]:
    """The records and the lights of all its groups."""
    groups = [each.lamps for each in textures.by_group if each.lamps]
    records = np.concatenate([np.empty((0, LAMP_SIZE), np.float32), *(e.records for e in groups)])
    return records, [own.shadows.light_words(n) for own in groups for n in range(len(own.records))]


def _features(textures: TextureSet) -> tuple[bool, ...]:
    """What decides which code a shader has."""
    ranges = np.array([*textures.sharp_ranges.values()])
    return bool(len(ranges)), bool(np.isfinite(ranges).any()), bool(textures.air)
