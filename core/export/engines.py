"""What each engine's folder holds. Names from the scene go into JSON alone, never into code."""

import json
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..format.files import Bakes
from ..format.gpu_buffer import GpuBuffer
from ..format.texture_set import TextureSet
from ..lookup.reader_source import FOLDER, reader_source
from ..model.layers import VIEWS
from ..model.settings import FILTERS

_TEMPLATES = Path(__file__).parent / "templates"

_FETCH_UINT = "return texelFetch(dt_words, ivec2(x, y), 0).r;"
_JOIN_BYTES = "return c.r | (c.g << 8u) | (c.b << 16u) | (c.a << 24u);"
_FETCH_RGBA8 = f"uvec4 c = uvec4(texelFetch(dt_words, ivec2(x, y), 0) * 255.0 + 0.5); {_JOIN_BYTES}"
_LOAD_RGBA8 = f"uint4 c = (uint4)(dt_words.Load(int3(x, y, 0)) * 255.0 + 0.5); {_JOIN_BYTES}"

Contents = dict[str, str | bytes]


def _template(name: str, reader: str = "") -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8").replace("@READER@", reader)


def _three(buffer: GpuBuffer) -> Contents:
    reader = "uniform highp usampler2D dt_words;\n" + buffer.shader("glsl", _FETCH_UINT, True)
    return {
        "dagtex.bin": buffer.rows.tobytes(),
        "dagtex.glsl": reader,
        "dagtex.js": _template("three.js"),
        "index.html": _template("three.html"),
    }


def _panda3d(buffer: GpuBuffer) -> Contents:
    return {
        "dagtex.bin": buffer.rows.tobytes(),
        "dagtex.vert": _template("panda3d.vert"),
        "dagtex.frag": _template("panda3d.frag", buffer.shader("glsl", _FETCH_UINT, True)),
        "dagtex_panda.py": _template("panda3d.py"),
    }


def _godot(buffer: GpuBuffer) -> Contents:
    sampler = "uniform sampler2D dt_words : filter_nearest, repeat_disable;\n"
    return {
        "dagtex.bin": buffer.rows.tobytes(),
        "dagtex.gdshaderinc": sampler + buffer.shader("glsl", _FETCH_RGBA8),
        "dagtex.gdshader": _template("godot.gdshader"),
        "dagtex_import.gd": _template("godot.gd"),
    }


def _unity(buffer: GpuBuffer) -> Contents:
    return {
        "dagtex.bytes": buffer.rows.tobytes(),
        "DagTex.hlsl": _template("unity.hlsl", buffer.shader("hlsl", _LOAD_RGBA8)),
        "DagTexImporter.cs": _template("unity.cs"),
    }


def _unreal(buffer: GpuBuffer) -> Contents:
    # TGA, because Unreal repaints the pixels of a PNG whose alpha is zero.
    height, width = buffer.rows.shape
    header = struct.pack("<2xB9xHHBB", 2, width, height, 32, 0x08)
    pixels = buffer.rows.view(np.uint8).reshape(height, width, 4)[::-1, :, (2, 1, 0, 3)]
    reader = buffer.shader("hlsl", _LOAD_RGBA8)
    return {
        "dagtex.tga": header + pixels.tobytes(),
        "DagTex.ush": _template("unreal.ush", reader),
        "import_dagtex.py": _template("unreal.py"),
    }


def _generic(buffer: GpuBuffer) -> Contents:
    suffixes = {"c": "h", "glsl": "glsl", "hlsl": "hlsl"}
    return {
        "dagtex.bin": buffer.rows.tobytes(),
        "example.c": _template("example.c"),
        **{
            f"dagtex.{s}": buffer.definitions() + reader_source(k, buffer.layers)
            for k, s in suffixes.items()
        },
    }


_ENGINES: dict[str, Callable[[GpuBuffer], Contents]] = {
    "three": _three,
    "panda3d": _panda3d,
    "godot": _godot,
    "unity": _unity,
    "unreal": _unreal,
    "generic": _generic,
}


# Their glue adds to the materials of `scene.glb`. The others replace those by their own shader.
KEEP_MATERIALS = ("three", "panda3d", "generic")


def engine_files(
    engine: str, bakes: Bakes, scene: dict[str, Any], materials: TextureSet | None = None
) -> dict[str, bytes]:
    """All but `scene.glb`. `scene` is what `dagtex.json` says of that file."""
    files: Contents = {"README.md": _template(f"{engine}.md")}
    if engine in _ENGINES:
        buffer = GpuBuffer.of(bakes, materials)
        kinds = {layer.name: layer.kind for layer in buffer.layers}
        description = {
            "width": buffer.rows.shape[1],
            "height": buffer.rows.shape[0],
            "starts": buffer.starts,
            "objects": bakes.textures.objects if bakes.textures else [],
            "maps": bakes.textures.maps if bakes.textures else [],
            "lights": bakes.shadows.lights if bakes.shadows else [],
            "views": {name: (VIEWS | kinds)[name] for name in bakes.views},
            "filters": FILTERS,
            **scene,
        }
        files["dagtex.json"] = json.dumps(description, indent=1).replace("<", "\\u003c")
        files |= _ENGINES[engine](buffer) | {"LICENSE.txt": (FOLDER / "LICENSE").read_bytes()}
    return {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
