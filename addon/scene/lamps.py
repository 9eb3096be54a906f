"""From Blender's lamps to the pipeline's."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ...core.model.lamp import Lamp
from ...core.model.settings import ObjectOptions
from ..materials.nodes import node_tree
from .evaluation import PlacedLamp, Snapshot
from .light_groups import group_of
from .linking import Links, linked_collection, receivers_of


def read_lamps(snapshot: Snapshot, options_of: Callable[[Any], ObjectOptions]) -> tuple[Lamp, ...]:
    lamps = (_with_axes(each) for each in snapshot.lamps)
    return tuple(_lamp(each, options_of(each.owner), snapshot) for each in lamps if each)


def _with_axes(placed: PlacedLamp) -> PlacedLamp | None:
    """A lamp that is scaled to zero is dark, unless it needs none of the axes that it lost."""
    matrix, kind = placed.matrix.copy(), placed.data.type
    if np.isfinite(matrix).all() and np.linalg.norm(matrix[:3, :3], axis=0).min() > 1e-12:
        return placed
    if kind == "POINT":
        matrix[:3, :3] = np.eye(3)
    elif kind != "SUN" or not matrix[:3, 2].any():
        return None
    return replace(placed, matrix=matrix) if np.isfinite(matrix).all() else None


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
        receivers=receivers_of(placed),
        is_ball=not getattr(data, "use_soft_falloff", True),
        lights_diffuse=placed.source.visible_diffuse
        and placed.owner.visible_diffuse
        and not _is_portal(data),
        lights_glossy=placed.source.visible_glossy
        and placed.owner.visible_glossy
        and not _is_portal(data),
    )


def has_own_nodes(data: Any) -> bool:
    """Whether they change its light."""
    tree = node_tree(data)
    return bool(tree) and any(
        node.type not in ("EMISSION", "OUTPUT_LIGHT")
        or (
            node.type == "EMISSION"
            and {*node.inputs[0].default_value, node.inputs[1].default_value} != {1}
        )
        for node in tree.nodes
    )


def _is_portal(data: Any) -> bool:
    return data.type == "AREA" and getattr(getattr(data, "cycles", None), "is_portal", False)


def _needs_cycles(placed: PlacedLamp, scales: Array) -> bool:
    data, holder, linking = placed.data, placed.source, placed.source.light_linking
    return bool(
        placed.owner != holder  # an instance, which a trace cannot swap for a copy
        or has_own_nodes(data)
        or _is_portal(data)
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
