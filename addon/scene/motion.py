"""Which objects move in the game. A lighting bake leaves them out, shadows and all."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, Any

from ...core.model.progress import listed, log
from ...core.model.settings import ObjectOptions

if TYPE_CHECKING:
    from .evaluation import Snapshot

_PLACING_PATHS = ("location", "rotation_", "scale", "delta_", "pose.")
_BODY_SUFFIX = re.compile(r"[-_$](rigid|vehicle|wheel)[\d. _]*$")  # Godot simulates these
Choice = Callable[[Any], bool | None]  # what an artist chose for an object, if anything


def _curves(action: Any, slot: int | None) -> Iterator[Any]:
    if not getattr(action, "layers", None):  # before Blender 4.4
        yield from getattr(action, "fcurves", ())
        return
    strips = (strip for layer in action.layers for strip in layer.strips)
    for bag in (each for strip in strips for each in strip.channelbags):
        yield from bag.fcurves if bag.slot_handle == slot else ()


def _is_animated(holder: Any) -> bool:
    if not (data := holder.animation_data):
        return False
    players = data, *(strip for track in data.nla_tracks for strip in track.strips)
    return any(
        curve.data_path.startswith(_PLACING_PATHS)
        and (curve.modifiers or len({key.co[1] for key in curve.keyframe_points}) > 1)
        for player in players
        if player.action
        for curve in _curves(player.action, getattr(player, "action_slot_handle", None))
    )


def stored_choice(holder: Any) -> bool | None:
    motion = getattr(getattr(holder, "dagtex", None), "motion", "auto")
    return None if motion == "auto" else motion == "moving"


def moves(holder: Any, choice: Choice = stored_choice) -> bool:
    """As chosen, or else if it or what carries it is animated.

    A lamp's own keyframes do not count, or a level would lose its sun to one.
    """
    if (chosen := choice(holder)) is not None:
        return chosen
    rigs = (each.object for each in holder.modifiers if each.type == "ARMATURE" and each.object)
    return bool(
        (holder.type != "LIGHT" and _is_animated(holder))
        or _BODY_SUFFIX.search(holder.name)
        or any(map(_is_animated, rigs))
        or (holder.parent and moves(holder.parent, choice))
    )


def leave_out_moving(
    snapshot: "Snapshot", chosen: Collection[Any] | None, options_of: Callable[[Any], ObjectOptions]
) -> None:
    """Animation alone does not take out what was `chosen` for the bake, or all that there is."""

    def found(kept: Collection[Any]) -> set[Any]:
        def choice(holder: Any) -> bool | None:
            own = options_of(holder).moves
            return False if own is None and holder in kept else own

        every: list[Any] = [*snapshot.meshes, *snapshot.lamps, *snapshot.strands]
        members = {each.source for each in every if each.owner.instance_type == "COLLECTION"}
        return {each for each in {e.owner for e in every} | members if moves(each, choice)}

    def still(placed: list[Any]) -> list[Any]:
        return [each for each in placed if each.owner not in moving and each.source not in moving]

    moving = found(chosen or ())
    if not still(snapshot.meshes):
        moving = found({each for e in snapshot.meshes for each in (e.owner, e.source)})
    if moving:
        snapshot.left_out = tuple(sorted(each.name_full for each in moving))
        snapshot.meshes, snapshot.lamps = still(snapshot.meshes), still(snapshot.lamps)
        snapshot.strands = still(snapshot.strands)
        log.info(f"left out of the bake, as they move: {listed(snapshot.left_out)}")
