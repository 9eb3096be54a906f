"""The lamps that an engine gets as real lights."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..baked.texture_set import TextureSet
from ..model.camera import look_along
from ..model.lamp import Lamp
from ..model.progress import listed, warn_about
from .glb import FROM_GLTF, Glb, Json

_LIGHTS = "KHR_lights_punctual"
_AREA_CORE = math.radians(25)  # with this inner angle, a spot's falloff is nearest to a cosine


class RealLamp(NamedTuple):
    lamp: Lamp
    sharp: int = -1  # if it is mixed: its number among the bake's sharp lamps,
    group: int = 0  # its light group,
    reach: float = math.inf  # and its range


def mixed_lamps(textures: TextureSet, lamps: Sequence[Lamp]) -> list[RealLamp]:
    """Those set to Mixed, and suns that were left to the bake. Suns come first."""
    named, found = {lamp.name: lamp for lamp in lamps}, []
    sharp = (
        (group, name, reach, name in each.lamps.mixed)
        for group, each in enumerate(textures.by_group)
        if each.lamps
        for name, reach in each.lamps.ranges.items()
    )
    for number, (group, name, reach, is_mixed) in enumerate(sharp):
        lamp = named.get(name)
        asks = lamp and lamp.direct_light in ("mixed", "auto" if lamp.kind == "sun" else None)
        if lamp and (is_mixed or asks):
            found.append(RealLamp(lamp, number, group, reach))
    wanted = {
        each.name
        for each in lamps
        if each.direct_light == "mixed" or (each.kind, each.direct_light) == ("sun", "auto")
    }
    if soft := sorted(wanted - {each.lamp.name for each in found}):
        warn_about(
            soft,
            f"moving things cast no shadows from {listed(soft)}, whose light was baked soft; "
            "set Direct Light to Mixed, and bake again",
        )
    return sorted(found, key=lambda each: each.lamp.kind != "sun")


def sun_record(textures: TextureSet, lamps: Sequence[Lamp]) -> Json:
    """For an engine that has one real light for the bake: the first sun, in glTF's axes."""
    for each in mixed_lamps(textures, [lamp for lamp in lamps if lamp.kind == "sun"]):
        toward = -FROM_GLTF[:3, :3].T @ each.lamp.axis
        light = np.array(each.lamp.plain_intensity, float).clip(0)
        return {"sun": {"lamp": each.sharp, "toward": toward.tolist(), "light": light.tolist()}}
    return {}


def _light(lamp: Lamp, reach: float) -> Json:
    """Irradiance at one unit, so that a renderer with no exposure shows what Cycles does."""
    light = math.pi * np.array(lamp.plain_intensity, float).clip(0)
    kind = {"sun": "directional", "point": "point"}.get(lamp.kind, "spot")
    entry: Json = {
        "type": kind,
        "intensity": light.max(),
        "color": (light / (light.max() or 1)).tolist(),
    } | ({"range": reach} if reach < math.inf else {})
    if kind == "spot":
        outer = min(math.acos(lamp.cone[3]), 1.57)
        inner = math.acos(lamp.cone[3] + (1 - lamp.cone[3]) * lamp.spot_blend)
        inner = min(_AREA_CORE if lamp.kind == "area" else inner, 0.999 * outer)
        entry["spot"] = {"innerConeAngle": inner, "outerConeAngle": outer}
    return entry


def add_lamps(glb: Glb, lamps: Sequence[RealLamp]) -> None:
    """Each goes on its object's node, or under it if that is animated or has children.

    glTF has no area lights, so each becomes a wide spot.
    """
    nodes, in_world = glb.all("nodes"), glb.in_world()
    numbers = {node.get("name"): number for number, node in enumerate(nodes) if "mesh" not in node}
    parents = {child: n for n, node in enumerate(nodes) for child in node.get("children", ())}
    animated = {c["target"].get("node") for each in glb.all("animations") for c in each["channels"]}
    for index, (lamp, sharp, group, _) in enumerate(lamps):
        node: Json = {"name": lamp.name}
        parent = own = numbers.get(lamp.name)
        if own is None:
            glb.add_root(node)
        elif own in animated or "children" in nodes[own]:
            nodes[own].setdefault("children", []).append(glb.add("nodes", node))
        else:
            node, parent = nodes[own], parents.get(own)
        matrix = FROM_GLTF.T @ look_along(lamp.axis, lamp.matrix[:3, 3])
        if parent is not None:
            matrix = np.linalg.pinv(in_world[parent]) @ matrix
        for key in ("translation", "rotation", "scale"):
            node.pop(key, None)
        # A parent's uneven scale would leave a shear, which a node cannot have.
        turned, matrix = matrix, look_along(-matrix[:3, 2], matrix[:3, 3])
        matrix[:3, :3] *= np.linalg.norm(turned[:3, 2])
        node.update(matrix=matrix.T.ravel().tolist(), extensions={_LIGHTS: {"light": index}})
        record = {"blend": 1 if lamp.kind == "area" else lamp.spot_blend}
        mixed = {"sharp_lamp": sharp, "group": group} if sharp >= 0 else {}
        node.setdefault("extras", {})["dagtex"] = record | mixed
    if lamps:
        lights = [_light(each.lamp, each.reach) for each in lamps]
        glb.document.setdefault("extensions", {})[_LIGHTS] = {"lights": lights}
        glb.uses(_LIGHTS)
