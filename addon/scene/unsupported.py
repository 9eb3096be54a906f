"""Features of a scene that a bake cannot hold. Each gets a warning that names its objects."""

from collections.abc import Collection
from functools import partial
from typing import Any

from ...core.model.progress import listed, warn_about
from ...core.model.scene import Scene
from ...core.model.settings import BakeSettings
from ...core.shadow.fitness import dimming_objects
from ..materials.closures import even_tint, has_clear_tint, has_partial_shadow, is_displaced, sheen
from ..materials.nodes import used_outputs
from .evaluation import Snapshot
from .linking import linked_collection

# For each feature, the types of node that have it, and which of their outputs; empty is all.
_VIEW_DEPENDENT: dict[str, dict[str, tuple[str, ...]]] = {
    "Backfacing": {"NEW_GEOMETRY": ("Backfacing",)},
    "Fresnel or Layer Weight": {"FRESNEL": (), "LAYER_WEIGHT": ()},
    "the camera's place": {
        "CAMERA": (),
        "NEW_GEOMETRY": ("Incoming",),
        "TEX_COORD": ("Camera", "Window", "Reflection"),
    },
}


def _uses(nodes: dict[str, tuple[str, ...]], material: Any) -> bool:
    outputs = (each for each in used_outputs(material) if each.node.type in nodes)
    return any(each.identifier in (nodes[each.node.type] or each.identifier) for each in outputs)


def _warn(names: Collection[str], message: str) -> None:
    if names:
        warn_about(names, message.format(listed(sorted({*names}))))


def _warn_of_dicing(snapshot: Snapshot) -> None:
    def is_diced(source: Any) -> bool:
        owners = getattr(source, "cycles", None), *source.modifiers
        return any(getattr(each, "use_adaptive_subdivision", False) for each in owners)

    displaced = {*snapshot.names_with(is_displaced)}
    names = [
        each.name for each in snapshot.meshes if each.name in displaced and is_diced(each.source)
    ]
    _warn(names, "a bake has no adaptive subdivision, so it displaces only the vertices of {}")


def warn_of_textures(snapshot: Snapshot, scene: Scene, settings: BakeSettings) -> None:
    eevee = snapshot.names_with(partial(_uses, {"SHADERTORGB": ()}))
    _warn(eevee, "Cycles has no Shader to RGB, so it gives black on {}")
    chosen = {each.name for each in scene.chosen}
    if not all(layer.per_instance for layer in settings.layers):
        for feature, nodes in _VIEW_DEPENDENT.items():
            names = chosen.intersection(snapshot.names_with(partial(_uses, nodes)))
            _warn(
                names, f"the materials of {{}} use {feature}, and are baked as seen from the front"
            )
    catchers = [each.name for each in snapshot.meshes if each.source.is_shadow_catcher]
    _warn(catchers, "a bake has no shadow catchers, so it draws {} as they are")
    if settings.lighting:
        shining = (e for e in scene.lamps if e.lights_glossy and any(e.plain_intensity))
        _warn(
            [each.name for each in shining if not each.lights_diffuse],
            "{} light only gloss, which a bake shows faintly and only in its reflection probes",
        )
    if "light" in settings.maps:
        _warn_of_dicing(snapshot)
        emitters: list[Any] = [*snapshot.lamps, *snapshot.meshes]
        names = {
            e.name for e in emitters if getattr(linked_collection(e, "receiver"), "library", None)
        }
        _warn(names, "the light linking of {} is in a library, and is not followed; make it local")


def warn_of_shadows(snapshot: Snapshot, scene: Scene, lamps: Collection[str] | None) -> None:
    _warn_of_dicing(snapshot)
    chosen = (each for each in snapshot.lamps if lamps is None or each.name in lamps)
    linked = [each.name for each in chosen if linked_collection(each, "receiver")]
    _warn(linked, "a shadow map serves every object, so it cannot hold the light linking of {}")
    casters = {each.name for each in snapshot.meshes if each.casts_shadow}
    _warn(
        casters.intersection(snapshot.names_with(has_partial_shadow)) | {*dimming_objects(scene)},
        "a shadow map is lit or unlit, so it cannot hold how {} tint or dim light",
    )
    _warn(snapshot.shapeless, "volumes, points and particle hair cast no baked shadow: {}")


def warn_of_drawing(snapshot: Snapshot, target: str, is_full: bool) -> None:
    """Of what a preview draws under a lighting bake, and the `target` does not.

    One that `is_full` draws sheen, and tints that are even.
    """
    sheeny = [] if is_full else snapshot.names_with(lambda each: any(sheen(each)[:3]))
    _warn(sheeny, f"{target} does not draw the sheen of {{}}")
    tinted = snapshot.names_with(lambda e: has_clear_tint(e) and not (is_full and even_tint(e)))
    _warn(tinted, f"{target} does not draw the tint of {{}}; use Transmission for that")
