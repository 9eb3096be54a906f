"""Libraries that only some formats and codecs need."""

from importlib import import_module
from typing import Any

from ..model.errors import DagTexError

# For each module, its package and the extra of DagTex that has it.
SOURCES = {
    "PIL": ("pillow", "codecs"),
    "astc_encoder": ("astc-encoder-py", "codecs"),
    "cloudpickle": ("distributed", "farm"),
    "distributed": ("distributed", "farm"),
    "etcpak": ("etcpak", "codecs"),
    "laspy": ("laspy", "points"),
    "lazrs": ("lazrs", "points"),
    "nibabel": ("nibabel", "scans"),
    "nrrd": ("pynrrd", "scans"),
    "plyfile": ("plyfile", "points"),
    "pydicom": ("pydicom", "scans"),
    "pyproj": ("pyproj", "points"),
    "xatlas": ("xatlas", "lightmap"),
}


def library(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package, extra = SOURCES[module.partition(".")[0]]
        raise DagTexError(
            f"this needs the library `{package}`; install it, or DagTex's `{extra}` extra"
        ) from error
