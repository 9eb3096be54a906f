"""Bakes as one rectangle of words, for shaders that can read only one texture."""

from dataclasses import dataclass

import numpy as np

from ...kernels.codecs.pages import CODEC_ASTC, CODEC_LINES
from ..lookup.reader_source import FOLDER, reader_source
from ..model.arrays import Array
from ..model.errors import DagTexError
from ..model.layers import Layer
from .files import Bakes
from .looks import with_look

_LARGEST_SIDE = 16384


@dataclass(frozen=True)
class GpuBuffer:
    rows: Array  # uint32 (height, 2^shift)
    shift: int
    starts: dict[str, int]  # by kind: the word where it starts, or -1
    layers: tuple[Layer, ...]
    codec: int

    @classmethod
    def of(cls, bakes: Bakes, look: str | None = None) -> "GpuBuffer":
        parts = {
            "textures": bakes.textures.words if bakes.textures else None,
            "shadows": bakes.shadows.words if bakes.shadows else None,
            "volume": with_look(bakes.volume, look) if bakes.volume else None,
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
        layers = bakes.textures.layers if bakes.textures else ()
        codec = bakes.textures.records.storage(0).codec if bakes.textures else CODEC_LINES
        return cls(words.reshape(-1, 1 << shift), shift, starts, layers, codec)

    def definitions(self) -> str:
        """The `#define` lines that tell the reader where each bake starts, and what to
        leave out.
        """
        values = {**self.starts, "row_shift": f"{self.shift}u", "max_maps": len(self.layers) or 1}
        lines = [f"#define DT_{name.upper()} ({value})\n" for name, value in values.items()]
        reads = {"FIXED": self.codec != CODEC_LINES, "ASTC": self.codec == CODEC_ASTC}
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
        return self.definitions() + word + reader_source(language, self.layers) + helpers
