"""The portable reader in `kernels/reader/` as the text of one language.

Its constants come from the numba kernels, so the two readers cannot drift apart.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from string import Template

from ...kernels import constants
from ..model import gloss
from ..model.errors import require_known
from ..model.layers import (
    GRADIENT_RANGE,
    HDR_FLOOR,
    HDR_STEPS,
    LAYERS,
    PLAIN_COLOR,
    SHOWN,
    Encoding,
    Layer,
)

FOLDER = Path(__file__).parents[2] / "kernels" / "reader"
_FILES = (
    "common.h",
    "dag.h",
    "bc.h",
    "astc.h",
    "codec.h",
    "query.h",
    "compact.h",
    "bricks.h",
    "atlas.h",
    "tile_tree.h",
    "light_tiles.h",
    "map_tiles.h",
    "textures.h",
    "surface.h",
    "shading.h",
    "trace.h",
    "shadows.h",
    "penumbra.h",
    "reflections.h",
    "lighting.h",
    "volume.h",
)

_NATIVE = """
typedef unsigned int uint;
typedef const uint* dt_buffer;
struct dt_vec3 {
    float x, y, z;
};
DT_FN dt_vec3 dt_v3(float x, float y, float z) { dt_vec3 v = {x, y, z}; return v; }
struct dt_uvec4 {
    uint x, y, z, w;
};
DT_FN dt_uvec4 dt_u4(uint x, uint y, uint z, uint w) { dt_uvec4 v = {x, y, z, w}; return v; }
#ifndef DT_OWN_WORD  // to count the reads, say
DT_FN uint dt_word(dt_buffer b, uint at) { return b[at]; }
#else
DT_OWN_WORD
#endif
DT_FN float dt_as_float(uint bits) { float f; memcpy(&f, &bits, 4); return f; }
"""
_SHADER = "// Define `uint dt_word(uint buffer_start, uint at)` before this text.\n"
_PRELUDES = {
    "c": "#include <math.h>\n#include <stdbool.h>\n#include <string.h>\n" + _NATIVE,
    "cuda": _NATIVE,
    "glsl": _SHADER,
    "hlsl": _SHADER,
}

# Each word that differs between languages: in C, CUDA, GLSL and HLSL.
_DIALECTS = {
    r"DT_FN ": ("static inline ", "static __device__ inline ", "", ""),
    r"DT_INOUT\((\w+)\)": (r"\1*", r"\1&", r"inout \1", r"inout \1"),
    r"DT_AT\((\w+)\)": (r"(*\1)", r"\1", r"\1", r"\1"),
    r"DT_REF\((\w+)\)": (r"\1", r"\1", r"\1", r"\1"),  # passes an inout parameter on
    r"DT_OUT\((\w+)\)": (r"&\1", r"\1", r"\1", r"\1"),  # passes a local variable
    r"DT_MATH\((\w+)\)": (r"\1f", r"\1f", r"\1", r"\1"),
    r"DT_LESSER\((\w+), (\w+)\)": (*[r"(\1 < \2 ? \1 : \2)"] * 2, *[r"min(\1, \2)"] * 2),
    r"DT_GREATER\((\w+), (\w+)\)": (*[r"(\1 > \2 ? \1 : \2)"] * 2, *[r"max(\1, \2)"] * 2),
    r"DT_SCENE_WORDS\n": (
        "static dt_buffer dt_words;\n",
        "__shared__ dt_buffer dt_words;\n",
        "",
        "",
    ),
    r"DT_IS_HLSL": ("0", "0", "0", "1"),
    r"DT_AT_WORD\b": ("dt_words + ", "dt_words + ", "", ""),
    r"DT_INT\b": ("(int)", "(int)", "int", "(int)"),
    r"DT_UINT\b": ("(uint)", "(uint)", "uint", "(uint)"),
    r"DT_FLOAT\b": ("(float)", "(float)", "float", "(float)"),
    r"DT_AS_FLOAT\b": ("dt_as_float", "dt_as_float", "uintBitsToFloat", "asfloat"),
    r"\bdt_vec3\b": ("dt_vec3", "dt_vec3", "vec3", "float3"),
    r"\bdt_v3\b": ("dt_v3", "dt_v3", "vec3", "float3"),
    r"\bdt_uvec4\b": ("dt_uvec4", "dt_uvec4", "uvec4", "uint4"),
    r"\bdt_u4\b": ("dt_u4", "dt_u4", "uvec4", "uint4"),
    r"\bdt_buffer\b": ("dt_buffer", "dt_buffer", "uint", "uint"),
    # Direct3D's FXC passes no variable on as `inout` unless all of it has been set.
    r"(?m)^( +)(dt_maps|dt_cursor) (\w+);": (*[r"\g<0>"] * 3, r"\1\2 \3 = (\2)0;"),
    r"(?m)^struct (\w+) \{": (r"typedef struct \1 \1;\nstruct \1 {", *[r"struct \1 {"] * 3),
}


def _definitions(layer_count: int) -> Iterator[str]:
    reals = {
        **constants.REALS,
        **{name: value for name, value in vars(gloss).items() if name.isupper()},
        "HDR_FLOOR": HDR_FLOOR,
        "HDR_STEPS": HDR_STEPS,
        "PLAIN_COLOR": PLAIN_COLOR,
        "GRADIENT_RANGE": GRADIENT_RANGE,
    }
    signed = constants.SIGNED | {f"SHOW_{name.upper()}": number for name, number in SHOWN.items()}
    signed["LAYER_COUNT"] = layer_count
    unsigned = {**constants.UNSIGNED, **{f"ENCODING_{e.name}": e.value for e in Encoding}}
    yield from (f"#define DT_{name} {value}u" for name, value in unsigned.items())
    yield from (f"#define DT_{name} ({value})" for name, value in signed.items())
    yield from (f"#define DT_{name} ({value:.9e}f)" for name, value in reals.items())


def _layer_fields(layer: Layer) -> dict[str, object]:
    """What `$name` stands for in a line that starts with DT_EACH_LAYER."""
    member = layer.member or layer.name
    neutral = [f"{float(value)}f" for value in layer.neutral]
    fields = {"member": member, "kind": layer.kind}
    if layer.channels == 1:
        shown = f"dt_splat(s.{member})"
        return fields | {"type": "float", "neutral": neutral[0], "value": "value.x", "shown": shown}
    fields |= {"type": "dt_vec3", "neutral": f"dt_v3({', '.join(neutral)})"}
    if layer.encoding == Encoding.DIRECTION:
        shown = f"dt_moved(dt_splat(0.5f), s.{member}, 0.5f)"
        return fields | {"value": "dt_normalized(value)", "shown": shown}
    return fields | {"value": "value", "shown": f"s.{member}"}


def reader_source(language: str, stored: Sequence[Layer] = (), with_scene: bool = False) -> str:
    """The reader as one self-contained text. For CUDA it has the entry points too.

    It knows every layer that DagTex bakes, and any others among a file's `stored` ones. Programs
    that say where each bake starts in their buffer can have `scene.h` too.
    """
    require_known("language", language, _PRELUDES)
    layers = [*LAYERS.values(), *(layer for layer in stored if layer.name not in LAYERS)]
    names = [*_FILES, *["scene.h"] * with_scene]
    if language == "cuda":
        names += ["threads.cu", "pixels.cu" if with_scene else "entries.cu"]
    header = "// The DagTex reader. SPDX-License-Identifier: MIT\n"
    definitions = _definitions(len(layers))
    text = "\n".join([header, _PRELUDES[language], *definitions, "", *map(_read, names)])

    def for_each_layer(line: re.Match[str]) -> str:
        template = Template(line[1] + line[2])
        return "\n".join(template.substitute(_layer_fields(layer)) for layer in layers)

    text = re.sub(r"(?m)^( *)DT_EACH_LAYER (.*)$", for_each_layer, text)
    for pattern, spellings in _DIALECTS.items():
        text = re.sub(pattern, spellings[list(_PRELUDES).index(language)], text)
    return text


@cache
def _read(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")
