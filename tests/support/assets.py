"""The real models, which are not part of the repository."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("DAGTEX_ASSETS", Path(__file__).parents[3] / "shared" / "assets"))
_SCENES = (".gltf", ".glb", ".blend", ".ply", ".stl")


def asset(name):
    """A file, or the first scene in a folder."""
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"the asset {name} is absent; set DAGTEX_ASSETS to its folder")
    if path.is_file():
        return path
    return next(each for each in sorted(path.iterdir()) if each.suffix.lower() in _SCENES)
