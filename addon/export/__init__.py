"""`dagtex.export`: one self-contained folder for a game engine."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.bake.matching import baked_instances
from ...core.baked.files import Bakes, Files
from ...core.baked.texture_set import TextureSet
from ...core.export.engines import MOST_MIXED_LAMPS, Level, engine_files, lightmapped_files
from ...core.export.folder import write_folder
from ...core.export.harmonics import AirHarmonics
from ...core.export.lamps import RealLamp, add_lamps, mixed_lamps, sun_record
from ...core.export.lightmap import add_lightmap, is_deformed
from ...core.model.arrays import box_corners, transform_points
from ...core.model.errors import DagTexError, require_known
from ...core.model.picture import Picture
from ...core.model.progress import listed, log, warn_about
from ...core.model.scene import Scene
from ...core.model.settings import ENGINES, LAYOUTS, require_number
from ...core.system.output import require_writable
from ..api import current_scene
from ..images import save_picture
from ..materials.fallback import fallback_bake, is_plain
from ..materials.from_bake import Painter
from ..scene.evaluation import Snapshot
from ..scene.motion import moves
from ..scene.unsupported import warn_of_drawing
from ..scratch import Scratch
from .glb import ExportStage
from .plain import plain_copy, sharing_key
from .shaded import shaded_copy
from .view import describe_view


def export(
    files: Files | Bakes,
    engine: str,
    folder: str | Path,
    *,
    layout: str | None = None,
    lightmap_uv: bool = False,
    lightmap_size: int = 2048,
    collision: bool = False,
) -> list[Path]:
    """Export bakes with the current scene. Returns the files written.

    With `lightmap_uv`, the light becomes an ordinary lightmap of about `lightmap_size` squared.
    With `collision`, still meshes get bodies.
    """
    require_known("engine", engine, ENGINES)
    require_known("layout", layout or "fast", LAYOUTS)
    require_number("lightmap_size", lightmap_size, 32, 8192, whole=True)
    require_writable(Path(folder) / "README.md")
    bakes = Bakes.of(files)
    textures = bakes.textures
    if (engine == "gltf" or lightmap_uv) and (textures is None or bakes.shadows or bakes.volume):
        raise DagTexError("plain glTF can hold a texture bake alone; leave the other files out")
    if lightmap_uv and textures and "light" not in textures.maps:
        raise DagTexError("a lightmap needs a bake of light; bake with light-draft")
    if textures and any(baked.is_cloud for baked in textures.baked_objects):
        log.warning("point clouds have no mesh to export; an engine can draw them with dt_trace")
    with (
        current_scene(as_baked=True) as (scene, snapshot),
        tempfile.TemporaryDirectory() as temporary,
    ):
        if textures:
            baked_instances(textures, scene)
        is_plain_gltf, materials = engine == "gltf" and not lightmap_uv, None
        if textures and bakes.is_lighting and not is_plain_gltf:
            warn_of_drawing(snapshot, engine, engine in ("godot", "three") and not lightmap_uv)
            others = {each.name for each in snapshot.meshes if not is_plain(each)}
            materials = fallback_bake(scene, snapshot, others & {*textures.objects})
        with Scratch() as scratch:
            stage = ExportStage(bpy.context.scene, snapshot, scratch, collision)
            _add_meshes(stage, scene, (textures, materials), is_plain_gltf)
            if engine == "godot":
                stage.add_hidden_shapes()
            glb = stage.write(Path(temporary, "scene.glb"))
        add_lamps(glb, lamps := _real_lamps(engine, scene, snapshot, textures, lightmap_uv))
        has_probes = textures and textures.air and engine in MOST_MIXED_LAMPS
        air = (
            textures and has_probes and AirHarmonics(textures, {e.lamp.name for e in lamps}, scene)
        )
        mixed = [each.lamp.name for each in lamps if each.sharp >= 0]
        description = _described(bakes, scene) | {"collision": collision, "mixed_lamps": mixed}
        if textures and bakes.is_lighting and engine == "unity":
            description |= sun_record(textures, scene.lamps)
        level = Level(glb, description, Path(folder), air or None)
        if textures and lightmap_uv:
            if moving := [node["name"] for node, _ in glb.records() if is_deformed(glb, node)]:
                warn_about(moving, f"a lightmap leaves out the deforming meshes {listed(moving)}")
            light, path = (
                add_lightmap(glb, scene, textures, materials, lightmap_size),
                Path(temporary, "a.exr"),
            )
            save_picture(Picture(light[::-1], "data"), path, bpy.context.scene)
            contents = lightmapped_files(engine, level, light, path.read_bytes())
        else:
            contents = engine_files(engine, level, bakes, materials, layout)
    return write_folder(Path(folder), contents)


def _add_meshes(
    stage: ExportStage,
    scene: Scene,
    sets: tuple[TextureSet | None, TextureSet | None],
    is_plain_gltf: bool,
) -> None:
    """`sets` are the bake of textures, and that of the materials which glTF cannot hold."""
    textures, materials = sets
    seen, painter = [each for each in scene.instances if each.is_seen and not each.is_holdout], None
    if textures and is_plain_gltf:
        distinct = {sharing_key(e, textures): e for e in seen if e.name in textures.object_indices}
        painter = Painter.of(textures, [*distinct.values()], stage.scratch)
    for instance in seen:
        if painter and instance.name in painter.textures.object_indices:
            plain_copy(stage, instance, painter)
        else:
            shaded_copy(stage, instance, textures, materials)


def _real_lamps(
    engine: str, scene: Scene, snapshot: Snapshot, textures: TextureSet | None, lightmap_uv: bool
) -> list[RealLamp]:
    """Those whose direct light the bake lacks, or that can take its place."""
    if not textures or "light" not in textures.maps or textures.settings.light_paths == "indirect":
        return [RealLamp(each) for each in scene.lamps]
    if not textures.settings.lighting:
        return []
    baked = {name for each in textures.by_group if each.lamps for name in each.lamps.ranges}
    moving = {each.name for each in snapshot.lamps if moves(each.owner)} - baked
    real = [RealLamp(each) for each in scene.lamps if each.name in moving]
    # No light of three.js can spare the surfaces whose lightmap has it already.
    if engine in MOST_MIXED_LAMPS and not (lightmap_uv and engine == "three"):
        mixed = mixed_lamps(textures, [each for each in scene.lamps if each.name not in moving])
        real += mixed[: MOST_MIXED_LAMPS[engine]]
        if rest := [each.lamp.name for each in mixed if each.sharp not in {e.sharp for e in real}]:
            warn_about(rest, f"{engine} has room for no more Mixed lamps: {listed(rest)}")
    return real


def _described(bakes: Bakes, scene: Scene) -> dict[str, Any]:
    has_light = bakes.textures and "light" in bakes.textures.maps
    world = scene.world.color if scene.world and not has_light else None
    description: dict[str, Any] = {"world_light": [*map(float, world or (0, 0, 0))]}
    points = [np.empty((0, 3)), *(each.world_corners().reshape(-1, 3) for each in scene.instances)]
    if bakes.volume:
        to_world = scene.volume_matrix @ bakes.volume.to_space
        description["volume"] = {"shape": bakes.volume.shape, "to_world": to_world.ravel().tolist()}
        points.append(
            transform_points(to_world, box_corners(np.zeros(3), np.array(bakes.volume.shape)))
        )
    is_lit = bool(bakes.textures) and not bakes.is_unlit
    return description | {"camera": describe_view(np.concatenate(points), is_lit)}
