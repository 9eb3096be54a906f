"""The command line's grammar."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ... import __version__
from ...core.model.errors import DagTexError
from ...core.model.layers import MAPS
from ...core.model.settings import (
    BACKENDS,
    CODECS,
    DEVICES,
    EFFORTS,
    ENGINES,
    FILTERS,
    LAYOUTS,
    LIGHT_PATHS,
    METRICS,
    ORDERS,
    RECEIVERS,
    SIDES,
    SPLITS,
    TRACERS,
)
from ...core.store.presets import built_in_names


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise DagTexError(f"{message}; see `{self.prog} --help`")


def _size(text: str) -> tuple[int, int]:
    try:
        width, height = map(int, text.lower().replace("×", "x").split("x"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size like 1280x720") from None
    return width, height


def _count(text: str) -> int:
    """A whole number, which may be written as 4e6, 16K or 2M."""
    factor = {"k": 1e3, "m": 1e6, "g": 1e9}.get(text[-1:].lower())
    try:
        return int(float(text[:-1]) * factor if factor else float(text))
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count like 4000000 or 4M") from None


def _tint(text: str) -> tuple[str, list[float]]:
    name, _, numbers = text.rpartition("=")
    try:
        return name, list(map(float, numbers.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a weight like Lamps=0.5") from None


def _add_scene(parser: Any, name: str = "scene", **options: Any) -> None:
    parser.add_argument(
        name,
        type=Path,
        metavar="SCENE",
        help=".blend, glTF, OBJ, FBX, PLY, STL, USD or LAS",
        **options,
    )
    parser.add_argument(
        "--run-scripts", action="store_true", help="let a .blend run its scripts and drivers"
    )
    parser.add_argument("--unsaved-images", type=Path, help=argparse.SUPPRESS)  # from the sidebar


def _add_objects(parser: Any, meaning: str) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--objects", nargs="+", metavar="NAME", help=meaning)
    choice.add_argument("--selected", action="store_true", help="those selected in the .blend")


def _add_output(parser: Any, metavar: str) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar=metavar)


def _add_compression(parser: Any) -> None:
    parser.add_argument("--error", type=float, help="largest error in sRGB steps (6.4)")
    parser.add_argument("--codec", metavar="NAME", help=", ".join(CODECS))
    parser.add_argument("--effort", choices=EFFORTS, help="best is smaller and slower")
    parser.add_argument("--metric", choices=METRICS, help="in which base colour's error counts")
    parser.add_argument("--order", choices=ORDERS, help="the curve along which values lie")
    parser.add_argument(
        "--mips", action=argparse.BooleanOptionalAction, help="values in nodes, not voxels alone"
    )


def _add_job(parser: Any) -> None:
    parser.add_argument(
        "--cache", type=float, metavar="GB", help="of finished chunks; 0 is off (4)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster that you trust")


def _add_bake(parser: Any) -> None:
    _add_scene(parser)
    _add_output(parser, "OUT.dagtex")
    parser.add_argument("--maps", help=f"any of {','.join(MAPS)} (the materials' own colours)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--resolution", type=int, metavar="N", help="voxels along the longest side")
    size.add_argument("--voxel-size", type=float, metavar="METRES")
    size.add_argument("--voxels", type=_count, metavar="COUNT", help="about how many (2M)")
    parser.add_argument(
        "--detail", type=float, metavar="X", help="a lighting bake's voxels for each place (1)"
    )
    _add_compression(parser)
    parser.add_argument("--samples", type=int, metavar="N", help="of light, for each voxel (32)")
    parser.add_argument(
        "--lighting", action=argparse.BooleanOptionalAction, help="light alone, as in light-draft"
    )
    parser.add_argument(
        "--sharp-lamps", type=int, metavar="N", help="about the most in one place (4)"
    )
    parser.add_argument(
        "--probes",
        action=argparse.BooleanOptionalAction,
        help="reflections, sky and light in the air",
    )
    parser.add_argument(
        "--light-groups", action=argparse.BooleanOptionalAction, help="keep them apart, to switch"
    )
    parser.add_argument("--denoise", action=argparse.BooleanOptionalAction)
    parser.add_argument("--light-paths", choices=LIGHT_PATHS)
    parser.add_argument("--ao-distance", type=float, metavar="METRES")
    parser.add_argument("--sides", choices=SIDES, help="double lights the backs of sheets too")
    parser.add_argument("--split", choices=SPLITS, help="give each part roots of its own")
    _add_objects(parser, "bake only these")
    parser.add_argument(
        "--preset", metavar="NAME|FILE", help=f"{', '.join(built_in_names())} or TOML"
    )
    parser.add_argument("--memory", type=float, metavar="GB", help="the most that the bake may use")
    parser.add_argument("--tracer", choices=TRACERS, help="of light; auto is fast where it can be")
    parser.add_argument("--device", choices=DEVICES, help="for Cycles; auto takes a GPU if it can")
    parser.add_argument(
        "--update",
        action="store_true",
        help="bake only what has changed since OUT, or only the named objects",
    )
    _add_job(parser)


def _add_shadows(parser: Any) -> None:
    _add_scene(parser)
    _add_output(parser, "OUT.dagtex")
    parser.add_argument("--resolution", type=int, metavar="N", help="texels along a side (4096)")
    parser.add_argument("--lights", nargs="+", metavar="NAME", help="only these lights")
    _add_objects(parser, "fit the maps to these")
    parser.add_argument("--receivers", choices=RECEIVERS, help="static is smaller, for no movers")
    parser.add_argument("--samples", type=int, metavar="N", help="maps for an area light (16)")
    parser.add_argument("--frames", type=int, nargs=2, metavar=("FIRST", "LAST"))
    parser.add_argument("--top-grid", action=argparse.BooleanOptionalAction)
    _add_job(parser)


def _add_volume(parser: Any) -> None:
    kinds = ".vdb, .npy, NRRD, NIfTI, a DICOM folder, or a .blend with a Volume object"
    parser.add_argument("input", type=Path, metavar="INPUT", help=kinds)
    _add_output(parser, "OUT.dagtex")
    parser.add_argument("--bits", type=int, metavar="B", help="1, 2, 4 or 8 for each voxel (4)")
    parser.add_argument("--block", type=int, metavar="N", help="a power of two, 2 to 128 (16)")
    parser.add_argument("--error", type=float, metavar="E", help="largest error, in data units")
    parser.add_argument("--grid", metavar="NAME", help="which grid of a .vdb, or DICOM series")


def _add_export(parser: Any) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    _add_scene(parser, "--scene")
    _add_output(parser, "DIR")
    parser.add_argument("--engine", required=True, metavar="NAME", help=", ".join(ENGINES))
    parser.add_argument("--layout", choices=LAYOUTS, help="fast spends GPU memory on speed (fast)")
    parser.add_argument(
        "--lightmap-uv", action="store_true", help="an ordinary lightmap, with no custom shader"
    )
    parser.add_argument(
        "--lightmap-size", type=int, metavar="N", default=2048, help="about its side (2048)"
    )
    parser.add_argument("--collision", action="store_true", help="give still meshes bodies")


def _add_write(parser: Any) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    _add_scene(parser, "--scene")
    _add_output(parser, "IMAGE|OUT.blend|OUT.vdb|OUT.dds|OUT.ktx2")
    parser.add_argument("--object", metavar="NAME", help="the mesh to write onto")
    parser.add_argument("--source", metavar="NAME", help="the baked object, if it is another")
    parser.add_argument("--materials", action="store_true", help="all maps, as images in materials")
    parser.add_argument("--map", metavar="NAME", default="base_color")
    parser.add_argument("--uv-layer", metavar="NAME")
    parser.add_argument("--size", type=_size, metavar="WxH", default=(1024, 1024))
    parser.add_argument("--margin", type=int, metavar="PIXELS", default=8)


def _add_preview(parser: Any) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    _add_scene(parser, "--scene")
    _add_output(parser, "IMAGE")
    parser.add_argument("--map", metavar="NAME", help="a baked map, or combined")
    parser.add_argument("--filter", choices=FILTERS)
    parser.add_argument("--size", type=_size, metavar="WxH")
    parser.add_argument("--antialias", type=int, metavar="N", help="N×N samples in each pixel")
    parser.add_argument(
        "--group",
        type=_tint,
        action="append",
        metavar="NAME=W|R,G,B",
        help="a light group's weight",
    )
    parser.add_argument("--look", choices=("smoke", "ct"), help="a volume's transfer function")
    parser.add_argument("--backend", choices=BACKENDS)
    parser.add_argument("--trace", action="store_true", help="draw voxels, as with no --scene")


def _add_compare(parser: Any) -> None:
    parser.add_argument("files", type=Path, nargs=2, metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, metavar="IMAGE", help="the difference, × 8")
    parser.add_argument("--map", metavar="NAME", help="the one to render")
    parser.add_argument("--size", type=_size, metavar="WxH", default=(768, 768))
    parser.add_argument("--json", action="store_true")


def _add_cache(parser: Any) -> None:
    parser.add_argument("--clear", action="store_true")


def _add_recompress(parser: Any) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    _add_output(parser, "OUT.dagtex")
    _add_compression(parser)


def _add_info(parser: Any) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true")


def _add_demo(parser: Any) -> None:
    parser.add_argument("-o", "--output", type=Path, default=Path("dagtex-demo"), metavar="DIR")


_COMMANDS: dict[str, tuple[Callable[[Any], None], str]] = {
    "demo": (
        _add_demo,
        "build a small room, bake it, and write a picture, a web page and a Godot game",
    ),
    "bake": (_add_bake, "bake textures and light"),
    "shadows": (_add_shadows, "precompute compressed shadow maps"),
    "volume": (_add_volume, "compress a scalar volume"),
    "preview": (_add_preview, "render a picture from baked files"),
    "export": (_add_export, "write a folder for a game engine"),
    "write": (_add_write, "write a bake into materials, an image, colours, a .vdb or a texture"),
    "recompress": (_add_recompress, "change the codec or error of baked textures"),
    "compare": (_add_compare, "measure how far two bakes are apart"),
    "cache": (_add_cache, "show or clear the finished chunks that rebakes reuse"),
    "info": (_add_info, "describe a baked file"),
    "doctor": (lambda _: None, "list the back ends and libraries, and why any is unavailable"),
}


def grammar() -> argparse.ArgumentParser:
    parser = _Parser(prog="dagtex", description="Bake without UVs, into compressed voxel DAGs.")
    parser.add_argument("--version", action="version", version=f"dagtex {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (add_arguments, summary) in _COMMANDS.items():
        add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser
