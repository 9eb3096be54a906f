"""What `scene.glb` needs that Blender's exporter does not write."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .glb import Glb, Json

PART_ATTRIBUTE = "_DAGTEX_PART"
_CLEAREST = 0.9  # of blended glass, which would vanish at 1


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


def texture_uses(holder: Json) -> Iterator[Json]:
    """Where a material names a texture and its set of UVs."""
    for key, value in holder.items():
        if isinstance(value, dict) and key != "extras":
            yield from [value] if key.endswith("Texture") else texture_uses(value)


def free_second_uvs(glb: Glb) -> None:
    """Godot puts most maps on the first set of UVs, and a lightmap needs the second.

    So a material's only set becomes the first, and otherwise its second becomes the last.
    """
    primitives = [each for mesh in glb.all("meshes") for each in mesh["primitives"]]
    for number, material in enumerate(glb.all("materials")):
        uses = list(texture_uses(material))
        sets = {each.get("texCoord", 0) for each in uses}
        old, new = (min(sets), 0) if len(sets) == 1 else (1, max((*sets, 1)) + 1)
        if old == new or old not in sets:
            continue
        for use in (each for each in uses if each.get("texCoord", 0) == old):
            use["texCoord"] = new
            use.get("extensions", {}).get("KHR_texture_transform", {}).pop("texCoord", None)
        for table in (each["attributes"] for each in primitives if each.get("material") == number):
            if f"TEXCOORD_{old}" in table:
                table[f"TEXCOORD_{new}"] = table[f"TEXCOORD_{old}"]


def blend_glass(glb: Glb) -> None:
    """For an importer that ignores transmission, and would draw a pane as a wall."""
    for material in glb.all("materials"):
        if transmission := material.get("extras", {}).get("dagtex", {}).get("transmission"):
            factors = material.setdefault("pbrMetallicRoughness", {})
            factors.setdefault("baseColorFactor", [1, 1, 1, 1])[3] *= 1 - _CLEAREST * transmission
            material["alphaMode"] = "BLEND"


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
