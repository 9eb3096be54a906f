"""What each engine's folder holds. Names from the scene go into JSON alone, never into code."""

import gzip
import json
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..baked.files import Bakes
from ..baked.report import byte_size
from ..baked.texture_set import TextureSet
from ..codecs.bc7 import PARTITIONS
from ..gpu.buffer import GpuBuffer
from ..lookup.reader_source import FOLDER, reader_source
from ..model.arrays import Array
from ..model.digest import digest
from ..model.gloss import ROUGHEST_REFLECTION
from ..model.layers import VIEWS
from ..model.progress import log
from ..model.rgb9e5 import from_rgb9e5
from ..model.settings import FILTERS, MOST_LIGHT_GROUPS
from .glb import Glb
from .glb_edits import blend_glass, carry_rest_pose, drop_extensions, free_second_uvs, number_names
from .godot import probes_resource, project_files, with_exact_literals
from .gpu_texture import bc7_dds, half_float_dds, rgb9e5_dds, rgba8_dds
from .harmonics import AirHarmonics
from .probe_tree import probe_tree
from .template_files import TEMPLATES, Contents, template

_FETCH = "texelFetch(dt_words, ivec2(x, y), 0)"
# Where an engine has no integer textures, a word is the four bytes of one texel. As a float it
# might be a denormal or a NaN, which drivers may change, and some phones halve floats.
_JOIN_BYTES = " return c.r | (c.g << 8u) | (c.b << 16u) | (c.a << 24u);"
_FETCH_RGBA8 = f"uvec4 c = uvec4({_FETCH} * 255.0 + 0.5);{_JOIN_BYTES}"
_LOAD_RGBA8 = f"uint4 c = (uint4)(dt_words.Load(int3(x, y, 0)) * 255.0 + 0.5);{_JOIN_BYTES}"
_TINTS = f"uniform vec3 dt_tints[{MOST_LIGHT_GROUPS}];\n#define DT_TINT(group) dt_tints[group]\n"
# Under a lighting bake the reader shades these from each material's record, unless the engine can.
_SHADED_EXTENSIONS = ("specular", "transmission", "volume", "ior", "clearcoat")
_GRID_PROBES_AN_AIR_CELL, _GRID_PROBES = 8, (2_000, 60_000)  # in three.js, at 54 bytes each
# Each takes two of the sixteen textures that a material may have in WebGL.
MOST_MIXED_LAMPS = {"godot": None, "three": 3}


class Level(NamedTuple):
    glb: Glb
    description: dict[str, Any]  # what `dagtex.json` says of the camera, the volume and the probes
    folder: Path
    air: AirHarmonics | None = None  # for the engine's own probes


def _samplers(buffer: GpuBuffer) -> str:
    atlases = "".join(f"uniform highp sampler2D {name};\n" for name in buffer.atlas_names)
    return f"uniform highp usampler2D dt_words;\n{atlases}{_TINTS}"


def three_bc7_decoder() -> str:
    return template("three/bc7.js", partitions=", ".join(map(str, PARTITIONS)))


def _viewer(script: str, level: Level) -> Contents:
    files: Contents = {
        "dagtex.js": template(
            script, placement=template("three/placement.js"), decoder=three_bc7_decoder()
        ),
        **{
            name: template(f"three/{name}")
            for name in ("index.html", "viewer.js", "walk.js", "serve.py")
        },
        "three.bundle.js": gzip.decompress((TEMPLATES / "three/three.bundle.js.gz").read_bytes()),
    }
    if level.air:
        grid = level.air.grid(np.clip(_GRID_PROBES_AN_AIR_CELL * level.air.cells, *_GRID_PROBES))
        values = np.append(grid, level.air.outside())
        files["probes.bin"] = values.clip(-6e4, 6e4).astype(np.float16).tobytes()
        corners = {"low": level.air.low.tolist(), "high": level.air.high.tolist()}
        level.description["probes"] = {"shape": grid.shape[3:0:-1], **corners}
    return files


def _project(script: str, level: Level) -> Contents:
    level.description["probes"] = bool(level.air)
    probes = {"probes.tres": probes_resource(probe_tree(level.air))} if level.air else {}
    return {
        **probes,
        **project_files(level.description, level.folder, script, level.glb.to_bytes()),
    }


def _three(buffer: GpuBuffer, level: Level) -> Contents:
    return {
        "dagtex.bin": buffer.tobytes(),
        "dagtex.glsl": _samplers(buffer) + buffer.engine_shader(f"return {_FETCH};", is_texel=True),
        **_viewer("three/dagtex.js", level),
    }


def _panda3d(buffer: GpuBuffer, _: Level) -> Contents:
    # Panda3D cannot upload RGB9E5 as it is. It takes floats, blue first, and the driver packs them.
    atlas = from_rgb9e5(buffer.atlas)[..., ::-1].astype(np.float16).tobytes()
    reader = buffer.shader("glsl", f"return {_FETCH};", pixel_helpers=True, is_texel=True)
    return {
        "dagtex.bin": buffer.rows.tobytes(),
        **({"dagtex_atlas.bin": atlas} if atlas else {}),
        "dagtex.vert": template("panda3d/dagtex.vert"),
        "dagtex.frag": template("panda3d/dagtex.frag", reader=_samplers(buffer) + reader),
        "dagtex_panda.py": template("panda3d/dagtex_panda.py"),
    }


def _godot(buffer: GpuBuffer, level: Level) -> Contents:
    # Godot loads a DDS without converting it.
    sampler = "uniform highp sampler2D dt_words : filter_nearest, repeat_disable;\n"
    atlas = {"dagtex_atlas.dds": rgb9e5_dds(buffer.atlas)} if len(buffer.atlas) else {}
    if len(buffer.map_atlas):
        atlas["dagtex_maps.dds"] = bc7_dds(buffer.map_atlas)
    for name in buffer.atlas_names:
        sampler += f"uniform highp sampler2D {name} : filter_linear, repeat_disable;\n"
    includes = (f"{name}.gdshaderinc" for name in ("baked_light", "surface", "sky"))
    reader = with_exact_literals(buffer.engine_shader(_FETCH_RGBA8))
    return {
        "dagtex.dds": rgba8_dds(buffer.rows),
        **atlas,
        "dagtex.gdshaderinc": sampler + _TINTS + reader + template("godot/common.gdshaderinc"),
        **{name: template(f"godot/{name}") for name in (*includes, "materials.gd", "lamps.gd")},
        **_project("godot/level.gd", level),
    }


def _unity(buffer: GpuBuffer, _: Level) -> Contents:
    reader = buffer.shader("hlsl", _LOAD_RGBA8)
    names = ".shader", "Surface.hlsl", "Sky.shader", "Importer.cs", "Prefab.cs"
    return {
        "dagtex.bytes": buffer.tobytes(),
        "DagTex.hlsl": template("unity/DagTex.hlsl", reader=reader),
        **{f"DagTex{name}": template(f"unity/DagTex{name}") for name in names},
    }


def _unreal(buffer: GpuBuffer, _: Level) -> Contents:
    # TGA, because Unreal repaints the pixels of a PNG whose alpha is zero.
    height, width = buffer.rows.shape
    header = struct.pack("<2xB9xHHBB", 2, width, height, 32, 0x08)
    pixels = buffer.rows.view(np.uint8).reshape(height, width, 4)[::-1, :, (2, 1, 0, 3)]
    return {
        "dagtex.tga": header + pixels.tobytes(),
        "DagTex.ush": template("unreal/DagTex.ush", reader=buffer.shader("hlsl", _LOAD_RGBA8)),
        "import_dagtex.py": template("unreal/import_dagtex.py"),
    }


def _generic(buffer: GpuBuffer, _: Level) -> Contents:
    suffixes = {"c": "h", "glsl": "glsl", "hlsl": "hlsl"}
    return {
        "dagtex.bin": buffer.tobytes(),
        "example.c": template("generic/example.c"),
        **{
            f"dagtex.{s}": buffer.definitions() + reader_source(k, buffer.layers, with_scene=True)
            for k, s in suffixes.items()
        },
    }


_ENGINES: dict[str, Callable[[GpuBuffer, Level], Contents]] = {
    "three": _three,
    "panda3d": _panda3d,
    "godot": _godot,
    "unity": _unity,
    "unreal": _unreal,
    "generic": _generic,
}


def _described(buffer: GpuBuffer, glb: Glb) -> dict[str, Any]:
    bakes, kinds = buffer.bakes, {layer.name: layer.kind for layer in buffer.layers}
    plain = {"dagtex": {"specular": 0.04, "transmission": 0.0}}
    return {
        "width": buffer.rows.shape[1],
        "height": buffer.rows.shape[0],
        "atlas_width": buffer.atlas.shape[1],
        "atlas_height": buffer.atlas.shape[0],
        "map_atlas_width": buffer.map_atlas.shape[1],
        "map_atlas_height": buffer.map_atlas.shape[0],
        "gpu_bytes": buffer.nbytes,
        "layout": buffer.layout,
        "starts": buffer.starts,
        "places": buffer.places,
        "reader": digest(buffer.shared_definitions(), [*kinds.items()], buffer.atlas_names),
        "sharp_lamps": sum(len(each.lamps.records) for each in buffer.groups if each.lamps),
        "objects": bakes.textures.objects if bakes.textures else [],
        "maps": bakes.textures.maps if bakes.textures else [],
        "lighting": bakes.is_lighting,
        "groups": bakes.light_groups,
        "lights": bakes.shadows.lights if bakes.shadows else [],
        "views": {name: (VIEWS | kinds)[name] for name in bakes.views},
        "filters": FILTERS,
        "roughest_reflection": ROUGHEST_REFLECTION,
        "nodes": [{"name": node["name"], **record} for node, record in glb.records()],
        "materials": [
            each.get("extras", plain)["dagtex"] | {"mode": each.get("alphaMode", "OPAQUE")}
            for each in glb.all("materials")
        ],
    }


def _as_bytes(
    files: Contents, level: Level, description: dict[str, Any] | None
) -> dict[str, bytes]:
    """`dagtex.json` comes last, so an editor that watches it finds the rest complete."""
    files = {"scene.glb": level.glb.to_bytes(), **files}
    if description is not None:
        files["LICENSE.txt"] = (FOLDER / "LICENSE").read_bytes()
        text = json.dumps(description | level.description, indent=1)
        files["dagtex.json"] = text.replace("<", "\\u003c")
    return {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}


def engine_files(
    engine: str, level: Level, bakes: Bakes, materials: TextureSet | None, layout: str | None
) -> dict[str, bytes]:
    files: Contents = {"README.md": template(f"{engine}/README.md")}
    if engine not in _ENGINES:
        return _as_bytes(files, level, None)
    keeps_dag, takes_bc7 = engine == "generic", engine != "panda3d"
    buffer = GpuBuffer.of(bakes, materials, layout, keeps_dag, takes_bc7)
    if engine in ("unreal", "generic"):  # whose users bind one texture themselves
        buffer = buffer.in_one_texture()
    log.info(f"on the GPU, the {buffer.layout} layout takes {byte_size(buffer.nbytes)}")
    description = _described(buffer, level.glb)
    if engine == "godot":
        free_second_uvs(level.glb)
    carry_rest_pose(level.glb)
    if bakes.is_lighting:
        shaded = _SHADED_EXTENSIONS[: 1 if engine == "three" else None]
        drop_extensions(level.glb, [f"KHR_materials_{name}" for name in shaded])
    if engine in ("unity", "unreal"):
        number_names(level.glb)
    return _as_bytes(files | _ENGINES[engine](buffer, level), level, description)


def lightmapped_files(engine: str, level: Level, light: Array, exr: bytes) -> dict[str, bytes]:
    """`light` is RGBA (height, width, 4), top row first, and `exr` is its file."""
    files: Contents = {"README.md": template("lightmap.md"), "lightmap.exr": exr}
    if engine == "three":
        files |= _viewer("three/lightmap.js", level)
    if engine == "godot":
        blend_glass(level.glb)
        files["lightmap.dds"] = half_float_dds(light.clip(max=6e4).astype(np.float16))
        files |= _project("godot/lightmap.gd", level)
    if engine == "unity":
        files["DagTexLightmap.cs"] = template("unity/DagTexLightmap.cs")
    return _as_bytes(
        files, level, {"lightmap": "lightmap.exr", "maps": ["light"], "groups": [], "views": {}}
    )
