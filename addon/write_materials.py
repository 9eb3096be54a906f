"""Giving baked objects materials that show their bake in any render.

They are first written to a `.blend` of their own, so a job that fails has changed nothing.
"""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy

from ..core.bake.matching import baked_instances
from ..core.baked.files import Files, textures_in
from ..core.model.errors import DagTexError
from ..core.model.progress import Listener, Progress, listed, warn_about
from ..core.model.scene import Instance
from .api import current_scene
from .cycles.stand_in import assign_materials
from .export.plain import sharing_key
from .materials.from_bake import Painter
from .scene.evaluation import Placed, Snapshot
from .scene.mesh import MeshData
from .scene.rebuild import triangle_mesh
from .scratch import Scratch, write
from .stored.baked_looks import BakedLook, put_on

_LAYER, _MOST_UV_LAYERS = "DagTex", 8


def _can_wear_a_look(placed: Placed) -> bool:
    owner = placed.owner
    return placed.random_id is None and owner.type == "MESH" and not owner.library


def _look(
    painter: Painter, instance: Instance, placed: Placed, snapshot: Snapshot
) -> tuple[Any, list[Any]]:
    """Its materials, and a mesh with new UVs unless its own will do."""
    rest = snapshot.at_rest.get(placed.name, placed.mesh)
    has_own_slots = (*(slot.material for slot in placed.owner.material_slots),) in (
        placed.materials,
        (),
    )
    uvs = rest.layer(layer := rest.default_uvs) if has_own_slots else None
    atlas = painter.own_atlas(instance, uvs) if uvs is not None else None
    tangents = rest.tangents(layer) if atlas else None
    if atlas and (tangents is not None or "normal" not in painter.textures.maps):
        return None, painter.materials(instance, placed.materials, atlas, layer, tangents)
    atlas, mesh = painter.new_atlas(instance), triangle_mesh(rest, painter.scratch)
    mesh.texco_mesh, mesh.name = None, f"{placed.owner.data.name} baked"
    if len(mesh.uv_layers) == _MOST_UV_LAYERS:  # the object's own mesh still has it
        mesh.uv_layers.remove(mesh.uv_layers[-1])
    layer = mesh.uv_layers.new(name=_LAYER, do_init=False).name
    write(mesh.uv_layers[layer].uv, "vector", atlas.uvs)
    tangents = MeshData(mesh, None).tangents(layer)
    assign_materials(
        mesh, materials := painter.materials(instance, placed.materials, atlas, layer, tangents)
    )
    return mesh, materials


def save_looks(
    textures: Files, objects: Iterable[Any] | None, path: Path, listener: Listener | None = None
) -> dict[str, BakedLook]:
    """Write a library with the look of each baked object. Returns those by the object's name."""
    baked = textures_in(textures)
    with current_scene(objects, as_baked=True) as (scene, snapshot), Scratch() as scratch:
        placed = {each.name: each for each in snapshot.meshes}
        baked_instances(baked, scene)
        wanted = [each for each in scene.chosen if each.name in baked.object_indices]
        instances = [each for each in wanted if _can_wear_a_look(placed[each.name])]
        if skipped := sorted({placed[e.name].owner.name_full for e in {*wanted} - {*instances}}):
            warn_about(skipped, f"make {listed(skipped)} real, local meshes to give them materials")
        if not instances:
            raise DagTexError("none of these objects is a baked mesh")
        firsts = {sharing_key(each, baked): each for each in instances}
        painter, progress = (
            Painter.of(baked, [*firsts.values()], scratch),
            Progress("writing", len(firsts), listener),
        )
        made, blocks = {}, set()
        for key, instance in firsts.items():
            mesh, materials = _look(painter, instance, placed[instance.name], snapshot)
            made[key] = BakedLook(mesh.name if mesh else "", [each.name for each in materials])
            blocks |= {*materials, *([mesh] if mesh else [])}
            progress.advance(1)
        looks = {placed[e.name].owner.name: made[sharing_key(e, baked)] for e in instances}
        posed = [placed[e.name].owner.name for e in instances if e.name in snapshot.at_rest]
        if frozen := [name for name in posed if looks[name].mesh]:
            warn_about(frozen, f"{listed(frozen)} stay at rest, as they have no UVs to deform with")
        bpy.data.libraries.write(str(path), blocks, fake_user=False)
    return looks


def write_materials(
    textures: Files, objects: Iterable[Any] | None = None, *, progress: Listener | None = None
) -> list[str]:
    """Put all maps of baked objects, or of all, into images and wire those up. Returns their names.

    A mesh without usable UVs is unwrapped. `restore_materials` switches back.
    """
    with tempfile.TemporaryDirectory(prefix="dagtex-") as folder:
        looks = save_looks(textures, objects, path := Path(folder, "looks.blend"), progress)
        put_on(path, {bpy.data.objects[name, None]: look for name, look in looks.items()})
    return list(looks)
