"""Blender's light groups: which lamps, emissive objects and world each one has."""

from functools import cache
from typing import Any

import bpy

from ...core.format.light_groups import LightGroup
from ...core.model.errors import DagTexError
from ...core.model.lamp import DEFAULT_GROUP
from ...core.model.progress import listed
from ...core.model.settings import MOST_LIGHT_GROUPS
from ..materials.nodes import gives_light
from .evaluation import Snapshot


def group_of(placed: Any) -> str:
    """An instance that is in no group takes its owner's."""
    return placed.source.lightgroup or placed.owner.lightgroup or DEFAULT_GROUP


def rendered_world(scene: Any) -> Any:
    layer = scene.view_layers.get(bpy.context.view_layer.name)
    return getattr(layer, "world_override", None) or scene.world


def world_group(scene: Any) -> str | None:
    world = rendered_world(scene)
    return (world.lightgroup or DEFAULT_GROUP) if world and gives_light(world) else None


def glowing(snapshot: Snapshot) -> list[Any]:
    emits = cache(gives_light)
    return [each for each in snapshot.meshes if any(map(emits, each.materials))]


def light_groups(snapshot: Snapshot) -> list[LightGroup]:
    """Those that have any light, with the default one first."""
    meshes = glowing(snapshot)
    emitters = [*snapshot.lamps, *meshes]
    names = {*map(group_of, emitters), *filter(None, [world_group(bpy.context.scene)])}
    if len(names) > MOST_LIGHT_GROUPS:
        raise DagTexError(f"a bake holds at most {MOST_LIGHT_GROUPS} light groups; merge some")
    scattered = {
        e.owner.name
        for e in emitters
        if e.source != e.owner and e.owner.instance_type != "COLLECTION"
    }
    if scattered and len(names) > 1:
        raise DagTexError(
            f"{listed(sorted(scattered))} scatter lamps or emissive objects, which light groups "
            "cannot switch; make those instances real"
        )
    ordered = sorted(names or [DEFAULT_GROUP], key=lambda name: (name != DEFAULT_GROUP, name))
    return [
        LightGroup(n, tuple(each.name for each in meshes if group_of(each) == n)) for n in ordered
    ]
