"""Bakes as one rectangle of words for a shader, and atlases of what its hardware can filter."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...kernels.codecs.pages import CODEC_ASTC, CODEC_LINES
from ...kernels.shadow import records as shadow_at
from ...kernels.texture import records as at
from ..baked.files import Bakes
from ..baked.looks import with_look
from ..baked.reflections import Reflections
from ..baked.shadow_set import joined_lights
from ..baked.texture_set import TextureSet
from ..codecs.bc7 import compressed_image
from ..lookup.reader_source import FOLDER, reader_source
from ..model.arrays import Array, as_square, float_words
from ..model.errors import DagTexError
from ..model.layers import Encoding, Layer
from ..model.progress import log
from .access import FILTERS, MAP_FILTERS, TEXEL_ACCESS, WORD_ACCESS
from .atlas import Atlas, AtlasFull
from .fast_head import in_texels
from .fast_shadows import flat_shadows
from .lamp_lists import LampGrid, lamp_words
from .layouts import chosen_layout, gains_by_bc7, is_lighting, map_texels, plain_texels, set_words
from .reflection_layout import ATLAS_LINK, reflection_words

_LARGEST_SIDE = 16384  # words; an engine that reads one at a time needs a texture this wide
PARTS = (
    *("textures", "shadows", "volume", "lamps", "lamp_shadows", "air", "reflections", "groups"),
    *("materials", "material_links"),
)


class _Packer:
    """Lays parts end to end, each from the start of a 128-bit texel."""

    def __init__(self, layout: str, keeps_dag: bool, atlas: Atlas, maps: Atlas | None) -> None:
        self.parts, self.starts = list[Array](), dict.fromkeys(PARTS, -1)
        self.atlas, self.maps = atlas, maps
        self.links: list[tuple[int, int]] = []  # a part's start, and its word for the atlas
        self.map_links: list[int] = []  # the starts of the parts that read the other atlas
        self._layout, self._keeps_dag = layout, keeps_dag

    def add(self, kind: str, words: Array) -> int:
        """Returns where the words start. `starts` has the first of each kind."""
        start = sum(map(len, self.parts))
        self.parts.append(in_texels(words))
        if self.starts[kind] < 0:
            self.starts[kind] = start
        return start

    def _add_linked(self, kind: str, words: Array, link: int) -> int:
        self.links.append((start := self.add(kind, words), link))
        return start

    def add_set(self, kind: str, textures: TextureSet) -> int:
        words = set_words(textures, self._layout, self.atlas, self.maps, self._keeps_dag)
        has_cells = textures.records.has_cells
        if self._layout != "fast" or (has_cells and not is_lighting(textures)):
            return self.add(kind, words)
        if has_cells or not self.maps:
            return self._add_linked(kind, words, at.TILE_ATLAS)
        self.map_links.append(start := self.add(kind, words))
        return start

    def _add_reflections(self, reflections: Reflections) -> int:
        return self._add_linked(
            "reflections", reflection_words(reflections, self.atlas), ATLAS_LINK
        )

    def add_groups(self, textures: TextureSet) -> None:
        """Each light group's parts, all their lamps as one set, and a table of where these are."""
        table, lights, records, lamp_groups = [], list[Array](), [], []
        for number, each in enumerate(textures.by_group):
            table.append(self.add_set("textures", each))
            table.append(self.add_set("air", each.air) if each.air else 0)
            table += [self._add_reflections(each.reflections) if each.reflections else 0, 0]
            if each.lamps:
                lights += map(each.lamps.shadows.light_words, range(len(each.lamps.records)))
                records.append(each.lamps.records)
                lamp_groups += [number] * len(each.lamps.records)
        if lights:
            lamps = np.concatenate(records)
            self.add("lamps", lamp_words(lamps, lights, LampGrid.around(lamps, lights)))
            self.add(
                "lamp_shadows", (flat_shadows if self._layout == "fast" else joined_lights)(lights)
            )
        if textures.other_groups:
            self.add("groups", np.array(table + lamp_groups, np.uint32))

    def add_bakes(self, bakes: Bakes, materials: TextureSet | None) -> None:
        if bakes.textures:
            self.add_groups(bakes.textures)
        if bakes.shadows:
            self.add("shadows", bakes.shadows.words)
        if bakes.volume:
            self.add("volume", with_look(bakes.volume))
        if bakes.textures and materials:
            self.add_set("materials", materials)
            self.add("material_links", material_links(bakes.textures, materials))


def _in_rows(words: Array) -> Array:
    width = 1 << max(((len(words) - 1).bit_length() + 1) // 2, 2)
    return np.pad(words, (0, -len(words) % width)).reshape(-1, width)


@dataclass(frozen=True)
class GpuBuffer:
    rows: Array  # uint32 (height, 2^n); four words make a 128-bit texel
    atlas: Array  # RGB9E5 (height, 2^n), which the reader finds after the rows; it may be empty
    map_atlas: Array  # (height, 2^n), which comes last: the bytes of BC7, or empty
    starts: dict[str, int]  # by kind: the word where it starts, or -1
    bakes: Bakes
    sets: tuple[TextureSet, ...]  # the textures, and those of the materials
    layout: str
    in_bc7: bool = False  # its maps are: in its `map_atlas`, or among its rows

    @classmethod
    def of(
        cls,
        bakes: Bakes,
        materials: TextureSet | None = None,
        layout: str | None = None,
        keeps_dag: bool = False,
        takes_bc7: bool = True,
    ) -> "GpuBuffer":
        """`materials` stands in for those that a bake lacks and a target cannot evaluate.

        With `keeps_dag`, rays can find any object in the fast layout too, and not only points.
        Unless the target `takes_bc7`, the tiles of maps lie uncompressed among those of light.
        """
        sets = [each for each in (bakes.textures, materials) if each]
        in_bc7 = takes_bc7 and gains_by_bc7(sets)
        asked, layout = layout, chosen_layout(layout, sets, in_bc7)
        plain = Atlas(plain_texels(sets, in_bc7) if layout == "fast" else 0)
        for_bc7 = Atlas(map_texels(sets))
        packer = _Packer(layout, keeps_dag, plain, for_bc7 if in_bc7 else None)
        try:
            packer.add_bakes(bakes, materials)
        except AtlasFull:
            if asked or layout != "fast":
                raise
            log.info("using the compact layout, as the fast one's tiles exceed one texture")
            return cls.of(bakes, materials, "compact", keeps_dag)
        atlas, maps = plain.texels, compressed_image(for_bc7.texels)
        if sum(map(len, packer.parts)) + atlas.size + maps.nbytes // 4 > _LARGEST_SIDE**2:
            raise DagTexError("the bake is larger than a GPU texture's 1 GB; bake it in parts")
        rows = _in_rows(np.concatenate(packer.parts))
        for start, link in packer.links:
            rows.flat[start + link] = rows.size - start << 4 | atlas.shape[1].bit_length() - 1
        for start in packer.map_links:
            link = rows.size + atlas.size - start << 4 | maps.shape[1].bit_length() - 1
            rows.flat[start + at.TILE_ATLAS] = link
        return cls(rows, atlas, maps, packer.starts, bakes, tuple(sets), layout, bool(len(maps)))

    def in_one_texture(self) -> "GpuBuffer":
        """With the atlases among the words, for a reader that filters by itself."""
        rows = _in_rows(np.frombuffer(self.tobytes(), np.uint32))
        return replace(self, rows=rows, atlas=self.atlas[:0], map_atlas=self.map_atlas[:0])

    def tobytes(self) -> bytes:
        return self.rows.tobytes() + self.atlas.tobytes() + self.map_atlas.tobytes()

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.atlas.nbytes + self.map_atlas.nbytes

    @property
    def atlas_names(self) -> list[str]:
        """The samplers of those that are not empty."""
        sizes = {"dt_atlas": len(self.atlas), "dt_map_atlas": len(self.map_atlas)}
        return [name for name, size in sizes.items() if size]

    @property
    def layers(self) -> list[Layer]:
        return [layer for textures in self.sets for layer in textures.layers]

    @property
    def groups(self) -> tuple[TextureSet, ...]:
        return self.bakes.textures.by_group if self.bakes.textures else ()

    def _values(self) -> dict[str, Any]:
        lamps = [each.lamps for each in self.groups if each.lamps]
        every = [*self.sets, *(each.air for each in self.groups if each.air)]
        codecs = {each.records.storage(0).codec for each in every if self.layout != "fast"}
        maps = [each for each in (self.bakes.shadows, *(own.shadows for own in lamps)) if each]
        has_ranges = any(each.records[:, shadow_at.LAMP_RANGE].any() for each in lamps)
        eye = shadow_at.LIGHT_VIEWS + shadow_at.VIEW_EYE + 3
        return {
            **self.starts,
            "row_shift": f"{self.rows.shape[1].bit_length() - 1}u",
            "atlas_width": float(self.atlas.shape[1]),
            "atlas_height": float(self.atlas.shape[0]),
            "fast": int(self.layout == "fast"),
            "tallest": max(
                (s.records.objects[:, at.OBJECT_HEIGHT].max() for s in every), default=3
            ),
            "group_count": max(len(self.groups), 1),
            "lamp_count": sum(len(each.records) for each in lamps),
            "lamp_grid": has_ranges * sum(each.records.size for each in lamps),
            "reads_fixed": int(bool(codecs - {CODEC_LINES})),
            "reads_astc": int(CODEC_ASTC in codecs),
            "reads_adaptive": int(self.bakes.is_lighting),
            "reads_uniform": int(not all(each.records.has_cells for each in self.sets)),
            "reads_bc7_tiles": int(self.in_bc7),
            "reads_hdr_maps": int(
                any(
                    e.encoding == Encoding.HDR
                    for s in self.sets
                    if not is_lighting(s)
                    for e in s.layers
                )
            ),
            "reads_perspective": int(
                any(s.light_words(i)[eye] for s in maps for i in range(len(s.lights)))
            ),
        }

    @property
    def slots(self) -> dict[str, int]:
        """By kind: its place among the `starts`, or -1, for a shader that looks them up."""
        starts = enumerate(self.starts.items())
        return {kind: slot if start >= 0 else -1 for slot, (kind, start) in starts}

    @property
    def places(self) -> list[int]:
        """What `shared_definitions` leaves to the uniform `dt_places`."""
        row_shift, grid = self.rows.shape[1].bit_length() - 1, int(self._values()["lamp_grid"])
        return [*self.starts.values(), row_shift, grid, *self.atlas.shape[::-1]]

    def shared_definitions(self, storage: str = "uniform", **replaced: object) -> str:
        """Like `definitions`, but the same text for all bakes that have the same features."""
        values, first = self._values(), len(self.starts)
        row_shift, grid, width, height = (f"dt_places[{first + n}]" for n in range(4))
        shared = dict(
            **self.slots,
            row_shift=f"uint({row_shift})",
            tallest=3 if self.layout == "fast" else -(-values["tallest"] // 4) * 4,
            lamp_count=min(values["lamp_count"], 2),
            lamp_grid=min(values["lamp_grid"], 1),
            lamp_grid_at=grid,
            atlas_width=f"float({width})",
            atlas_height=f"float({height})",
        )
        text = self.definitions(**shared | replaced)
        lookup = "#define DT_PLACE(start) dt_places[start]"
        return f"{storage} int dt_places[{len(self.places)}];\n{lookup}\n{text}"

    def definitions(self, **replaced: object) -> str:
        """The `#define` lines that say where each bake starts, and what to leave out."""
        values = self._values() | replaced
        text = "".join(f"#define DT_{name.upper()} ({value})\n" for name, value in values.items())
        # The air has six maps, and only an object that was not baked need have room for them.
        most = max((len(each.layers) for each in self.sets), default=1)
        return text + _MAX_MAPS.format(max(most, 6 * self.bakes.is_lighting), most)

    def shader(
        self, language: str, fetch: str, pixel_helpers: bool = False, is_texel: bool = False
    ) -> str:
        """The reader for this buffer.

        `fetch` is the code that returns word (x, y), or if it `is_texel` the four words of that
        texel. Atlases must have been declared, as `dt_atlas` and `dt_map_atlas`.
        """
        four = "uvec4" if language == "glsl" else "uint4"
        access = (TEXEL_ACCESS if is_texel else WORD_ACCESS).format(fetch=fetch, four=four)
        helpers = (FOLDER / "fragment.glsl").read_text(encoding="utf-8") if pixel_helpers else ""
        if len(self.atlas):
            access += FILTERS[language]
        if len(self.map_atlas):
            access += MAP_FILTERS[language]
        reader = reader_source(language, self.layers, with_scene=True)
        return self.definitions() + access + reader + helpers

    def engine_shader(self, fetch: str, is_texel: bool = False) -> str:
        """The GLSL `shader`. After `#define DT_SHARED` it feeds an engine's material, and serves
        every bake that has the same `shared_definitions`.
        """
        own = self.definitions()
        reader = self.shader("glsl", fetch, is_texel, is_texel).removeprefix(own)
        feed = (FOLDER / "engine.glsl").read_text(encoding="utf-8")
        head = f"#ifdef DT_SHARED\n{self.shared_definitions()}#else\n{own}#endif\n"
        return f"{head}{reader}\n#ifdef DT_SHARED\n{feed}#endif\n"


_MAX_MAPS = """#ifndef DT_MOVING
#define DT_MOVING 0  // 1 for an object that a lighting bake lacks, which takes the light in the air
#endif
#if DT_MOVING
#define DT_MAX_MAPS ({})
#else
#define DT_MAX_MAPS ({})
#endif
"""


def material_links(textures: TextureSet, materials: TextureSet) -> Array:
    """For each lit object: the 3×4 matrix from its grid to its materials', and their object."""
    links = np.full((len(textures.objects), 16), 0xFFFFFFFF, np.uint32)
    for name, other in materials.object_indices.items():
        if (index := textures.object_indices.get(name)) is not None:
            matrix = materials.to_grid[other] @ np.linalg.inv(as_square(textures.to_grid[index]))
            links[index, :13] = *float_words(matrix.ravel()), other
    return links.ravel()
