"""From Blender's lamps to the pipeline's."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...core.bake.lighting import Lamps, plan_lighting
from ...core.format.texture_set import TextureSet
from ...core.model.arrays import Array
from ...core.model.errors import DagTexError, require_known
from ...core.model.lamp import Lamp
from ...core.model.progress import listed
from ...core.model.scene import Scene
from ...core.model.settings import BakeSettings, ObjectOptions
from ...core.shadow.sharp import choose_sharp_lamps
from ..materials.closures import has_partial_shadow, is_displaced, translucency
from ..materials.nodes import node_tree
from .evaluation import PlacedLamp, Snapshot
from .light_groups import group_of
from .linking import Links, linked_collection
from .reader import object_options


def read_lamps(
    snapshot: Snapshot,
    names: Collection[str] | None = None,
    options: Mapping[str, ObjectOptions] | None = None,
) -> list[Lamp]:
    """Those with `names`, or all. `options` overrides their own, by name."""
    for name in names or ():
        require_known("light", name, (placed.name for placed in snapshot.lamps))
    return [
        _lamp(placed, (options or {}).get(placed.name) or object_options(placed.owner), snapshot)
        for placed in snapshot.lamps
        if names is None or placed.name in names
    ]


def _unblocked_by(lamp: PlacedLamp, snapshot: Snapshot) -> frozenset[str]:
    casters: list[Any] = [*snapshot.meshes, *snapshot.strands]
    if not lamp.data.use_shadow:
        return frozenset(each.name for each in casters)
    if not (collection := linked_collection(lamp, "blocker")):
        return frozenset()
    links = Links(collection)
    return frozenset(each.name for each in casters if not links.applies_to(each.source, each.owner))


def _lamp(placed: PlacedLamp, options: ObjectOptions, snapshot: Snapshot) -> Lamp:
    data, shape = placed.data, getattr(placed.data, "shape", "")
    width = data.size if shape else 0.0
    size = width, data.size_y if shape in ("RECTANGLE", "ELLIPSE") else width
    scales = np.linalg.norm(placed.matrix[:3, :3], axis=0)
    radius = max(size * scales[:2]) / 2 if shape else data.shadow_soft_size
    return Lamp(
        placed.name,
        data.type.lower(),
        placed.matrix,
        spot_angle=getattr(data, "spot_size", 0.0),
        size=size,
        round=shape in ("DISK", "ELLIPSE"),
        intensity=None if _needs_cycles(placed, scales) else _intensity(data),
        plain_intensity=_intensity(data),
        radius=math.tan(data.angle / 2) if data.type == "SUN" else float(radius),
        spot_blend=getattr(data, "spot_blend", 0.0),
        direct_light=options.direct_light,
        unblocked_by=_unblocked_by(placed, snapshot),
        spread=min(getattr(data, "spread", math.pi), math.pi),
        group=group_of(placed),
    )


def _needs_cycles(placed: PlacedLamp, scales: Array) -> bool:
    data, holder, linking = placed.data, placed.source, placed.source.light_linking
    tree = node_tree(data)
    has_own_nodes = tree and any(
        node.type not in ("EMISSION", "OUTPUT_LIGHT")
        or (
            node.type == "EMISSION"
            and {*node.inputs[0].default_value, node.inputs[1].default_value} != {1}
        )
        for node in tree.nodes
    )
    return bool(
        placed.owner != holder  # an instance, which a trace cannot swap for a copy
        or has_own_nodes
        or linking.receiver_collection
        or not (holder.visible_diffuse and getattr(data, "normalize", True))
        or getattr(data, "spread", math.pi) < 3.14
        or data.energy < 0
        or (data.type == "SPOT" and not np.allclose(scales, scales[0]))
    )


def _intensity(data: Any) -> tuple[float, ...]:
    tint = np.array(data.temperature_color if getattr(data, "use_temperature", False) else 1.0)
    per_watt = {"SUN": 1 / math.pi, "AREA": 1 / math.pi**2}.get(data.type, 1 / (4 * math.pi**2))
    return tuple(
        np.array(data.color) * tint * data.energy * 2 ** getattr(data, "exposure", 0) * per_watt
    )


def lamps_for_lighting(
    scene: Scene,
    snapshot: Snapshot,
    settings: BakeSettings,
    earlier: TextureSet | None,
    options: Mapping[str, ObjectOptions] | None,
) -> Lamps:
    """An update keeps the `earlier` bake's sharp lamps, as its other cells lack their light."""
    lamps = read_lamps(snapshot, None, options)
    if earlier:
        names = [
            name for each in earlier.by_group if each.lamps for name in each.lamps.shadows.lights
        ]
        sharp = [lamp for lamp in lamps if lamp.name in names and lamp.intensity]
        if lost := sorted({*names} - {lamp.name for lamp in sharp}):
            raise DagTexError(
                f"the bake's lamps {listed(lost)} are gone or changed; bake all of it anew"
            )
        return Lamps(lamps, sharp)
    materials = {m for placed in snapshot.meshes if placed.casts_shadow for m in placed.materials}
    # A lamp at draw time lights the fronts of surfaces, where they lie before any displacement.
    is_tinted = bool(snapshot.shapeless) or any(
        has_partial_shadow(each) or is_displaced(each) or any(translucency(each))
        for each in materials
    )
    return Lamps(
        lamps, choose_sharp_lamps(lamps, settings, plan_lighting(scene, settings).extent, is_tinted)
    )
