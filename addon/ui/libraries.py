"""Whether the libraries in the extension's zip fit this Blender, without loading them."""

import sys
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

# For each library: a compiled module in it, which loads in one version of Python alone.
_LIBRARIES = {"numba": "_dispatcher", "llvmlite": None, "PIL": "_imaging"}


@cache
def library_problem() -> str | None:
    """What is missing or wrong, and what to do about it."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    remedy = f"Remove DagTex, install its zip for Python {python}, and restart Blender"
    for name, compiled in _LIBRARIES.items():
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            return f"The library {name} is missing. {remedy}"
        folder = Path(spec.origin).parent
        if compiled and not any((folder / f"{compiled}{s}").exists() for s in EXTENSION_SUFFIXES):
            return f"The library {name} was built for another Python. {remedy}"
    return None
