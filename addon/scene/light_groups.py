"""Blender's light groups: which lamps, emissive objects and world each one has."""

from functools import cache
from typing import Any

import bpy

from ...core.model.lamp import DEFAULT_GROUP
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


def scatterers(snapshot: Snapshot) -> tuple[str, ...]:
    """The objects that instance lamps or emissive objects, other than by a collection."""
    emitters = [*snapshot.lamps, *glowing(snapshot)]
    owners = {each.owner for each in emitters if each.source != each.owner}
    return tuple(sorted(each.name for each in owners if each.instance_type != "COLLECTION"))
