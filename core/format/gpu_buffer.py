"""Bakes as one rectangle of words, for shaders that can read only one texture."""

from dataclasses import dataclass

import numpy as np

from ...kernels.codecs.pages import CODEC_ASTC, CODEC_LINES
from ..lookup.reader_source import FOLDER, reader_source
from ..model.arrays import Array, as_square, float_words
from ..model.errors import DagTexError
from ..model.layers import Layer
from .files import Bakes
from .looks import with_look
from .texture_set import TextureSet

_LARGEST_SIDE = 16384


@dataclass(frozen=True)
class GpuBuffer:
    rows: Array  # uint32 (height, 2^shift)
    shift: int
    starts: dict[str, int]  # by kind: the word where it starts, or -1
    sets: tuple[TextureSet, ...]

    @classmethod
    def of(cls, bakes: Bakes, materials: TextureSet | None = None) -> "GpuBuffer":
        """`materials` stands in for those of a lighting bake that a target cannot evaluate."""
        textures, lamps = bakes.textures, bakes.textures and bakes.textures.lamps
        parts = {
            "textures": textures.words if textures else None,
            "shadows": bakes.shadows.words if bakes.shadows else None,
            "volume": with_look(bakes.volume) if bakes.volume else None,
            "lamps": lamps.records.view(np.uint32).ravel() if lamps else None,
            "lamp_shadows": lamps.shadows.words if lamps else None,
            "materials": materials.words if materials else None,
            "material_links": _links(textures, materials) if textures and materials else None,
        }
        starts, size = {}, 0
        for kind, words in parts.items():
            starts[kind] = -1 if words is None else size
            size += 0 if words is None else len(words)
        shift = ((size - 1).bit_length() + 1) // 2
        if 1 << shift > _LARGEST_SIDE:
            raise DagTexError("the bake is larger than a GPU texture's 1 GB; bake it in parts")
        padding = np.zeros(-size % (1 << shift), np.uint32)
        words = np.concatenate([*(each for each in parts.values() if each is not None), padding])
        sets = tuple(each for each in (textures, materials) if each)
        return cls(words.reshape(-1, 1 << shift), shift, starts, sets)

    @property
    def layers(self) -> list[Layer]:
        return [layer for textures in self.sets for layer in textures.layers]

    def definitions(self) -> str:
        """The `#define` lines that say where each bake starts, and what to leave out."""
        most_layers = max((len(each.layers) for each in self.sets), default=1)
        values = {**self.starts, "row_shift": f"{self.shift}u", "max_maps": most_layers}
        lines = [f"#define DT_{name.upper()} ({value})\n" for name, value in values.items()]
        codecs = {each.records.storage(0).codec for each in self.sets}
        reads = {
            "FIXED": bool(codecs - {CODEC_LINES}),
            "ASTC": CODEC_ASTC in codecs,
            "ADAPTIVE": any(each.settings.lighting for each in self.sets),
            "UNIFORM": not all(each.settings.lighting for each in self.sets),
        }
        return "".join(lines + [f"#define DT_READS_{name} {on:d}\n" for name, on in reads.items()])

    def shader(self, language: str, fetch: str, pixel_helpers: bool = False) -> str:
        """The reader for this buffer. `fetch` is the code that returns word (x, y)."""
        word = (
            "uint dt_word(uint start, uint at) {\n"
            "    int x = int((start + at) & ((1u << DT_ROW_SHIFT) - 1u));\n"
            "    int y = int((start + at) >> DT_ROW_SHIFT);\n"
            f"    {fetch}\n}}\n"
        )
        helpers = (FOLDER / "fragment.glsl").read_text(encoding="utf-8") if pixel_helpers else ""
        return (
            self.definitions()
            + word
            + reader_source(language, self.layers, with_scene=True)
            + helpers
        )


def _links(textures: TextureSet, materials: TextureSet) -> Array:
    """For each lit object: the 3×4 matrix from its grid to its materials', and their object."""
    links = np.full((len(textures.objects), 13), 0xFFFFFFFF, np.uint32)
    for name, other in materials.object_indices.items():
        if (index := textures.object_indices.get(name)) is not None:
            matrix = materials.to_grid[other] @ np.linalg.inv(as_square(textures.to_grid[index]))
            links[index] = *float_words(matrix.ravel()), other
    return links.ravel()
