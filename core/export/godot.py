"""A Godot project around an export. Its paths are relative, so it works in any folder."""

import base64
import hashlib
import math
import os
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..model.srgb import linear_to_srgb
from .folder import Amended, Starter
from .probe_tree import ProbeTree
from .template_files import Contents, template

_UID = re.compile(r'(?m)^uid="(uid://[a-z0-9]+)"')
_SHARED = ("import.gd", "finish.gd", "model.gd", "probes.gd", "walk.gd", "unimported.tscn")
_TONE_MAPS = {"none": 0, "filmic": 4, "agx": 4, "neutral": 0}  # Godot's nearest: linear or AgX
_NO_SKY = """[sub_resource type="Environment" id="environment"]
ambient_light_source = 1
reflected_light_source = 1
"""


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


def _environment(world_light: list[float]) -> str:
    """The start of that resource. A sky lights metals too, which an ambient colour would not."""
    if max(world_light) <= 0:
        return _NO_SKY
    energy = max(*world_light, 1.0)  # the Compatibility renderer scales the sRGB colour by it
    color = ", ".join(map(str, linear_to_srgb(np.clip(world_light, 0, None) / energy)))
    return template("godot/even_sky.tscn", color=f"Color({color}, 1)", energy=energy)


def _import_settings(path: Path, model: bytes) -> str:
    """Godot rewrites this file, and the user may set more in it, so ours go into theirs."""
    # The two folders of one project must not share a UID. Its letters are digits of a number.
    number = hashlib.sha256(os.fsencode(path.resolve()) + model).digest()[:12]
    uid = "uid://b" + "".join(chr(ord("a") + each % 24) for each in number[1:])
    ours = template("godot/scene.glb.import", uid=uid)
    text = path.read_text("utf-8", "replace") if path.is_file() else ours
    if not ("[params]" in text and "import_script/path" in text and _UID.search(text)):
        return ours
    if 'import_script/path=""' in text:  # of a release that built its model at run time
        for line in ours.partition("[params]")[2].split():
            text = re.sub(f"(?m)^{line.partition('=')[0]}=.*$", line, text)
    return text


def probes_resource(tree: ProbeTree) -> str:
    """As a resource, since a packed game leaves other files out."""
    arrays = tree._asdict() | {"harmonics": tree.harmonics.clip(-6e4, 6e4).astype(np.float16)}
    text = '[gd_resource type="Resource" format=4]\n\n[resource]\n'
    for name, values in arrays.items():
        packed = base64.b64encode(zlib.compress(values.tobytes(), 3)).decode()
        text += f'metadata/{name} = [{values.nbytes}, PackedByteArray("{packed}")]\n'
    return text


def project_files(description: dict[str, Any], folder: Path, script: str, model: bytes) -> Contents:
    """`script` is the template of the level's script, and `model` is `scene.glb`."""
    settings = _import_settings(folder / "scene.glb.import", model)
    camera, is_game = description["camera"], description["collision"]
    to_world, projection = (np.reshape(camera[name], (4, 4)) for name in ("to_world", "projection"))
    starters = {
        "main.tscn": template(
            "godot/main.tscn",
            transform=", ".join(map(str, (*to_world[:3, :3].ravel(), *to_world[:3, 3]))),
            lens=_lens(projection),
            environment=_environment(description["world_light"]),
            tone_map=_TONE_MAPS[camera["tone_mapping"]],
            exposure=float(camera["exposure"]),
        ),
        "level.tscn": template("godot/level.tscn", uid=_UID.findall(settings)[0]),
        **{name: template(f"godot/{name}") for name in ("game.tscn", "player.gd") * is_game},
    }
    # Godot's editor ignores a folder that has a project of its own.
    if not any((each / "project.godot").exists() for each in folder.resolve().parents):
        width, height = (
            round(side * min(1280 / max(camera["size"]), 1)) for side in camera["size"]
        )
        starters["project.godot"] = template(
            "godot/project.godot", width=width, height=height, scene="game" if is_game else "main"
        )
    return {
        **{name: Starter(text.encode()) for name, text in starters.items()},
        **{n: template(f"godot/{n}") for n in _SHARED},
        "scene.glb.import": Amended(settings.encode()),
        "level.gd": template(script),
    }
