"""Bakes as one rectangle of words, for shaders that can read only one texture."""

from dataclasses import dataclass

import numpy as np

from ...kernels.codecs.pages import CODEC_ASTC, CODEC_LINES
from ...kernels.shadow import layout as shadow_at
from ...kernels.texture import layout as at
from ..lookup.reader_source import FOLDER, reader_source
from ..model.arrays import Array, as_square, float_words
from ..model.errors import DagTexError, require_known
from ..model.layers import Layer
from ..model.progress import log
from ..model.settings import LAYOUTS
from .fast_layout import fast_bytes, fast_words
from .fast_shadows import with_bounds
from .files import Bakes
from .looks import with_look
from .offset_layout import words_with_offsets
from .report import byte_size
from .shadow_set import joined_lights
from .texture_set import TextureSet

_LARGEST_SIDE = 16384  # words; an engine that reads one at a time needs a texture this wide
_MOST_FAST_BYTES = 256e6
_PARTS = (
    *("textures", "shadows", "volume", "lamps", "lamp_shadows", "air", "reflections", "groups"),
    *("materials", "material_links"),
)


def _chosen_layout(asked: str | None, sets: list[TextureSet]) -> str:
    """Unless one is asked for, the fast layout is taken where it is not too large."""
    require_known("layout", asked or "fast", LAYOUTS)
    size = sum(fast_bytes(each) for whole in sets for each in whole.by_group)
    if asked == "fast" and size > 4 * _MOST_FAST_BYTES:
        raise DagTexError(f"the fast layout would take {byte_size(size)}; choose the compact one")
    if asked is None and size > _MOST_FAST_BYTES:
        log.info(f"using the compact layout, as the fast one would take {byte_size(size)}")
    return asked or ("compact" if size > _MOST_FAST_BYTES else "fast")


class _Packer:
    """Lays parts end to end, each from the start of a 128-bit texel."""

    def __init__(self, layout: str, keeps_dag: bool) -> None:
        self.parts, self.starts = list[Array](), dict.fromkeys(_PARTS, -1)
        self._layout, self._keeps_dag = layout, keeps_dag

    def add(self, kind: str, words: Array) -> int:
        """Returns where the words start. `starts` has the first of each kind."""
        start = sum(map(len, self.parts))
        self.parts += [words.ravel(), np.zeros(-words.size % 4, np.uint32)]
        if self.starts[kind] < 0:
            self.starts[kind] = start
        return start

    def add_set(self, kind: str, textures: TextureSet) -> int:
        if self._layout == "fast":
            has_clouds = any(each.is_cloud for each in textures.baked_objects)
            return self.add(kind, fast_words(textures, self._keeps_dag or has_clouds))
        has_offsets = self._layout == "offsets"
        return self.add(
            kind, words_with_offsets(textures.records) if has_offsets else textures.words
        )

    def add_groups(self, textures: TextureSet) -> None:
        """Each light group's parts, all their lamps as one set, and a table of where these are."""
        table, lights, records, lamp_groups = [], list[Array](), [], []
        for number, each in enumerate(textures.by_group):
            table.append(self.add_set("textures", each))
            table.append(self.add_set("air", each.air) if each.air else 0)
            table += [
                self.add("reflections", each.reflections.words()) if each.reflections else 0,
                0,
            ]
            if each.lamps:
                lights += map(each.lamps.shadows.light_words, range(len(each.lamps.records)))
                records.append(each.lamps.records.view(np.uint32))
                lamp_groups += [number] * len(each.lamps.records)
        if lights:
            shadows = joined_lights(lights)
            self.add("lamps", np.concatenate(records))
            self.add("lamp_shadows", with_bounds(shadows) if self._layout == "fast" else shadows)
        if textures.other_groups:
            self.add("groups", np.array(table + lamp_groups, np.uint32))


@dataclass(frozen=True)
class GpuBuffer:
    rows: Array  # uint32 (height, 2^shift); four words make a 128-bit texel
    shift: int
    starts: dict[str, int]  # by kind: the word where it starts, or -1
    bakes: Bakes
    sets: tuple[TextureSet, ...]  # the textures, and those of the materials
    layout: str

    @classmethod
    def of(
        cls,
        bakes: Bakes,
        materials: TextureSet | None = None,
        layout: str | None = None,
        keeps_dag: bool = False,
    ) -> "GpuBuffer":
        """`materials` stands in for those that a bake lacks and a target cannot evaluate.

        With `keeps_dag`, rays can find any object in the fast layout too, and not only points.
        """
        sets = [each for each in (bakes.textures, materials) if each]
        packer = _Packer(layout := _chosen_layout(layout, sets), keeps_dag)
        if bakes.textures:
            packer.add_groups(bakes.textures)
        if bakes.shadows:
            packer.add("shadows", bakes.shadows.words)
        if bakes.volume:
            packer.add("volume", with_look(bakes.volume))
        if bakes.textures and materials:
            packer.add_set("materials", materials)
            packer.add("material_links", _links(bakes.textures, materials))
        size = sum(map(len, packer.parts))
        if size > _LARGEST_SIDE**2:
            raise DagTexError("the bake is larger than a GPU texture's 1 GB; bake it in parts")
        shift = max(((size - 1).bit_length() + 1) // 2, 2)
        words = np.concatenate([*packer.parts, np.zeros(-size % (1 << shift), np.uint32)])
        return cls(words.reshape(-1, 1 << shift), shift, packer.starts, bakes, tuple(sets), layout)

    @property
    def layers(self) -> list[Layer]:
        return [layer for textures in self.sets for layer in textures.layers]

    @property
    def groups(self) -> tuple[TextureSet, ...]:
        return self.bakes.textures.by_group if self.bakes.textures else ()

    def definitions(self, **replaced: int) -> str:
        """The `#define` lines that say where each bake starts, and what to leave out."""
        lamps = [each.lamps for each in self.groups if each.lamps]
        every = [*self.sets, *(each.air for each in self.groups if each.air)]
        codecs = {each.records.storage(0).codec for each in every if self.layout != "fast"}
        maps = [each for each in (self.bakes.shadows, *(own.shadows for own in lamps)) if each]
        eye = shadow_at.LIGHT_VIEWS + shadow_at.VIEW_EYE + 3
        values = {
            **self.starts,
            "row_shift": f"{self.shift}u",
            "fast": int(self.layout == "fast"),
            "tallest": max(
                (s.records.objects[:, at.OBJECT_HEIGHT].max() for s in every), default=3
            ),
            "group_count": max(len(self.groups), 1),
            "lamp_count": sum(len(each.records) for each in lamps),
            "reads_fixed": int(bool(codecs - {CODEC_LINES})),
            "reads_astc": int(CODEC_ASTC in codecs),
            "reads_adaptive": int(self.bakes.is_lighting),
            "reads_uniform": int(not all(each.settings.lighting for each in self.sets)),
            "reads_perspective": int(
                any(s.light_words(i)[eye] for s in maps for i in range(len(s.lights)))
            ),
        }
        text = "".join(
            f"#define DT_{name.upper()} ({value})\n" for name, value in (values | replaced).items()
        )
        # The air has six maps, and only an object that was not baked need have room for them.
        most = max((len(each.layers) for each in self.sets), default=1)
        return text + _MAX_MAPS.format(max(most, 6 * self.bakes.is_lighting), most)

    def shader(
        self, language: str, fetch: str, pixel_helpers: bool = False, is_texel: bool = False
    ) -> str:
        """The reader for this buffer.

        `fetch` is the code that returns word (x, y), or if it `is_texel` the four words of that
        texel.
        """
        four = "uvec4" if language == "glsl" else "uint4"
        access = (_TEXEL_ACCESS if is_texel else _WORD_ACCESS).format(fetch=fetch, four=four)
        helpers = (FOLDER / "fragment.glsl").read_text(encoding="utf-8") if pixel_helpers else ""
        reader = reader_source(language, self.layers, with_scene=True)
        return self.definitions() + access + reader + helpers


_MAX_MAPS = """#ifndef DT_MOVING
#define DT_MOVING 0  // 1 for an object that a lighting bake lacks, which takes the light in the air
#endif
#if DT_MOVING
#define DT_MAX_MAPS ({})
#else
#define DT_MAX_MAPS ({})
#endif
"""
_WORD_ACCESS = """uint dt_word(uint start, uint at) {{
    int x = int((start + at) & ((1u << DT_ROW_SHIFT) - 1u));
    int y = int((start + at) >> DT_ROW_SHIFT);
    {fetch}
}}
"""
_TEXEL_ACCESS = """#define DT_OWN_TEXEL
{four} dt_texel(uint start, uint at) {{
    int x = int(((start + at) & ((1u << DT_ROW_SHIFT) - 1u)) >> 2u);
    int y = int((start + at) >> DT_ROW_SHIFT);
    {fetch}
}}
uint dt_word(uint start, uint at) {{
    {four} texel = dt_texel(start, at);
    uint word = (start + at) & 3u;
    return word < 2u ? (word == 0u ? texel.x : texel.y) : (word == 2u ? texel.z : texel.w);
}}
"""


def _links(textures: TextureSet, materials: TextureSet) -> Array:
    """For each lit object: the 3×4 matrix from its grid to its materials', and their object."""
    links = np.full((len(textures.objects), 16), 0xFFFFFFFF, np.uint32)
    for name, other in materials.object_indices.items():
        if (index := textures.object_indices.get(name)) is not None:
            matrix = materials.to_grid[other] @ np.linalg.inv(as_square(textures.to_grid[index]))
            links[index, :13] = *float_words(matrix.ravel()), other
    return links.ravel()
