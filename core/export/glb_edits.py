"""What `scene.glb` needs that Blender's exporter does not write."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..model.camera import look_along
from ..model.lamp import Lamp
from .glb import FROM_GLTF, Glb, Json

PART_ATTRIBUTE = "_DAGTEX_PART"
_LIGHTS = "KHR_lights_punctual"
_AREA_CORE = math.radians(25)  # with this inner angle, a spot's falloff is nearest to a cosine


def _light(lamp: Lamp) -> Json:
    """Irradiance at one unit, so that a renderer with no exposure shows what Cycles does."""
    light = math.pi * np.array(lamp.plain_intensity, float).clip(0)
    kind = {"sun": "directional", "point": "point"}.get(lamp.kind, "spot")
    entry: Json = {
        "type": kind,
        "intensity": light.max(),
        "color": (light / (light.max() or 1)).tolist(),
    }
    if kind == "spot":
        outer = min(math.acos(lamp.cone[3]), 1.57)
        inner = math.acos(lamp.cone[3] + (1 - lamp.cone[3]) * lamp.spot_blend)
        inner = min(_AREA_CORE if lamp.kind == "area" else inner, 0.999 * outer)
        entry["spot"] = {"innerConeAngle": inner, "outerConeAngle": outer}
    return entry


def add_lamps(glb: Glb, lamps: Sequence[Lamp]) -> None:
    """glTF has no area lights, so each becomes a wide spot."""
    for number, lamp in enumerate(lamps):
        matrix = FROM_GLTF.T @ look_along(lamp.axis, lamp.matrix[:3, 3])
        glb.add_root(
            {
                "name": lamp.name,
                "matrix": matrix.T.ravel().tolist(),
                "extensions": {_LIGHTS: {"light": number}},
                "extras": {"dagtex": {"blend": 1 if lamp.kind == "area" else lamp.spot_blend}},
            }
        )
    if lamps:
        glb.document.setdefault("extensions", {})[_LIGHTS] = {"lights": list(map(_light, lamps))}
        glb.uses(_LIGHTS)


def carry_rest_pose(glb: Glb) -> None:
    """Engines skin a mesh before a shader sees it, and drop attributes that they do not know.

    So UV sets 2 to 5 hold (x, y), (z, part), and then the normal's (x, y), (z, 0).
    """
    for node, record in glb.records():
        for primitive in glb.primitives(node) if record.get("carried") else ():
            attributes = primitive["attributes"]
            positions, normals = (glb.read(attributes[name]) for name in ("POSITION", "NORMAL"))
            parts = np.full((len(positions), 1), -1)
            if PART_ATTRIBUTE in attributes:
                parts = glb.read(attributes.pop(PART_ATTRIBUTE))
            elif "TEXCOORD_5" in attributes:  # it is another instance of a mesh that has them
                continue
            carried = np.hsplit(np.hstack((positions, parts, normals, 0 * parts)), 4)
            for number, uvs in enumerate([carried[0], carried[0], *carried]):
                if number >= 2 or f"TEXCOORD_{number}" not in attributes:  # sets must have no gaps
                    attributes[f"TEXCOORD_{number}"] = glb.add_attribute(uvs)


def drop_extensions(glb: Glb, names: Sequence[str]) -> None:
    for material in glb.all("materials"):
        if not (
            kept := {k: v for k, v in material.pop("extensions", {}).items() if k not in names}
        ):
            continue
        material["extensions"] = kept
    glb.document["extensionsUsed"] = [
        n for n in glb.document.get("extensionsUsed", ()) if n not in names
    ]


def number_names(glb: Glb) -> None:
    """For importers that drop extras and change names: each name ends in `_dt` and its number.

    That is its place among the nodes or materials of `dagtex.json`. One root holds all nodes, as
    importers rename a lone root.
    """
    for items in ([node for node, _ in glb.records()], glb.all("materials")):
        for number, item in enumerate(items):
            item["name"] = f"{re.sub('[^A-Za-z0-9]', '_', item.get('name', ''))[:40]}_dt{number}"
    if children := glb.all("scenes")[0].pop("nodes", None):
        glb.add_root({"name": "DagTex", "children": children})
