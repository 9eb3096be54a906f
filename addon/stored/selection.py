"""What a click on Bake will do with the selection, and with the rest of the last bake."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from ...core.model.errors import DagTexError
from ...core.model.settings import COMPRESSION_SETTINGS, IMAGE_CODECS, SIZE_SETTINGS, BakeSettings
from ..scene.units import units_in_a_metre
from .changes import changes_since
from .files import Slot
from .fingerprints import baked_name, is_bakeable
from .notes import BakeInfo, read_info
from .scene_settings import bake_settings


@dataclass(frozen=True)
class Plan:
    selected: list[Any]  # empty if everything is to be baked
    others: list[Any]  # the objects of the last bake that are not selected
    misfits: list[str]  # the settings that differ from that bake's, and so keep it from an update


def size_setting(settings: BakeSettings) -> dict[str, float]:
    return {name: value for name in SIZE_SETTINGS if (value := getattr(settings, name))}


def selected_objects(context: Any) -> list[Any]:
    """Those that can be baked. A lamp is often still selected from the last change to it."""
    return [each for each in context.selected_objects if is_bakeable(each)]


def owners_of(names: Iterable[str], scene: Any) -> list[Any]:
    """The scene's objects for names in a bake, where an instance is `Owner/Source/0`."""
    wanted = {name.rsplit("/", depth)[0] for name in names for depth in range(3)}
    return [each for each in scene.objects if wanted & {baked_name(each), each.name_full}]


def misfits(info: BakeInfo, settings: BakeSettings) -> list[str]:
    differing = [n for n in COMPRESSION_SETTINGS if info.summary.get(n) != getattr(settings, n)]
    differing += ["maps"] * (set(info.maps) != {layer.name for layer in settings.layers})
    size = info.notes.size or {"voxel_size": info.summary["voxel_size"]}
    if size != size_setting(settings) and (info.notes.size or settings.voxel_size):
        differing.append("voxel size")
    return differing or ["image codec"] * (settings.codec in IMAGE_CODECS)


def can_update(scene: Any) -> bool:
    """Whether the scene has a bake of all its objects, with the settings that it has now."""
    with suppress(DagTexError):
        if (file := Slot(scene, "textures").file) and (info := read_info(file)).unbaked == []:
            wanted = bake_settings(scene.dagtex)
            # A bake of textures stores the voxel size that it chose, however that was asked for.
            skipped = "maps", "memory", *SIZE_SETTINGS * (not wanted.lighting)
            own = asdict(wanted.in_units(units_in_a_metre(scene)))
            is_same = all(
                own.get(n) == value for n, value in info.settings.items() if n not in skipped
            )
            if wanted.lighting:
                return is_same and wanted.codec not in IMAGE_CODECS
            return is_same and not misfits(info, wanted)
    return False


def changes_to_update(context: Any) -> int:
    """How many changes a click on Bake will update the bake with, or 0 if it will bake anew.

    What was just moved is still selected, and its light lies on much else. So with Keep Other
    Objects, a lighting bake is updated whatever is selected.
    """
    stored = context.scene.dagtex
    is_wanted = not selected_objects(context) or (stored.lighting and stored.update)
    return len(changes_since("textures")) if is_wanted and can_update(context.scene) else 0


def plan_selection(context: Any) -> Plan:
    selected, file = selected_objects(context), Slot(context.scene, "textures").file
    if selected and file and context.scene.dagtex.update:
        with suppress(DagTexError):
            info, chosen = read_info(file), set(selected)
            others = [o for o in owners_of(info.objects, context.scene) if o not in chosen]
            differing = misfits(info, bake_settings(context.scene.dagtex)) if others else []
            return Plan(selected, others, differing)
    return Plan(selected, [], [])
