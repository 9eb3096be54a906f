"""A Godot project around an export. Its paths are relative, so it works in any folder."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from .folder import Starter
from .template_files import Contents, template

_TONE_MAPS = {"none": 0, "filmic": 4, "agx": 4, "neutral": 0}  # Godot's nearest: linear or AgX


def with_exact_literals(shader: str) -> str:
    """Godot prints a literal with 14 decimals, so the tiny ones that guard divisions would be 0."""

    def as_bits(found: re.Match[str]) -> str:
        return f"uintBitsToFloat({np.float32(found[1]).view(np.uint32)}u)"

    return re.sub(r"\b([\d.]+e-[1-9]\d)f", as_bits, shader)


def _lens(projection: Any) -> str:
    """A `Camera3D`'s properties. Its width stays as the window changes."""
    (x, _, shift_x, _), (_, y, shift_y, _), (*_, scale, offset), (_, _, w, _) = projection.tolist()
    if not w:
        near, far, lens = (
            (offset + 1) / scale,
            (offset - 1) / scale,
            {"projection": 1, "size": 2 / x},
        )
    else:
        near, far = offset / (scale - 1), offset / (min(scale, -1 - 1e-7) + 1)
        shift = f"Vector2({near * shift_x / x}, {near * shift_y / y})"
        frustum = {"projection": 2, "size": 2 * near / x, "frustum_offset": shift}
        lens = (
            frustum
            if abs(shift_x) + abs(shift_y) > 1e-6
            else {"fov": 2 * math.degrees(math.atan(1 / x))}
        )
    properties = {"keep_aspect": 0, **lens, "near": near, "far": min(far, 1e5 * near)}
    return "\n".join(f"{name} = {value}" for name, value in properties.items())


def project_files(camera: dict[str, Any], folder: Path, script: str) -> Contents:
    """`script` is the template of the level's script."""
    to_world, projection = (np.reshape(camera[name], (4, 4)) for name in ("to_world", "projection"))
    starters = {
        "main.tscn": template(
            "godot/main.tscn",
            transform=", ".join(map(str, (*to_world[:3, :3].ravel(), *to_world[:3, 3]))),
            lens=_lens(projection),
            tone_map=_TONE_MAPS[camera["tone_mapping"]],
            exposure=float(camera["exposure"]),
        ),
        "scene.glb.import": template("godot/scene.glb.import"),
    }
    # Godot's editor ignores a folder that has a project of its own.
    if not any((each / "project.godot").exists() for each in folder.resolve().parents):
        width, height = (
            round(side * min(1280 / max(camera["size"]), 1)) for side in camera["size"]
        )
        starters["project.godot"] = template("godot/project.godot", width=width, height=height)
    return {
        **{name: Starter(text.encode()) for name, text in starters.items()},
        **{name: template(f"godot/{name}") for name in ("level.tscn", "model.gd", "walk.gd")},
        "level.gd": template(script),
    }
