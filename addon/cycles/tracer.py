"""Light from Cycles without UVs: it is baked onto targets, in a copy of the scene."""

import tempfile
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array, lengths
from ...core.model.digest import Unrepeatable
from ...core.model.progress import listed, warn_about
from ...core.model.scene import Scene, world_bounds
from ...core.model.settings import BakeSettings
from ...core.transport.cycles import Measure
from ...core.transport.interface import RADIANCE, Emitters
from ..materials.nodes import gives_light, reads_world_position
from ..scene.describe import Describer
from ..scene.evaluation import Snapshot
from ..scene.files import save_copy, save_unsaved_images
from ..scene.light_groups import glowing, group_of, rendered_world, world_group
from ..scene.linking import receiver_links
from ..scratch import NAME, Scratch
from .farm import BlenderProcess, FarmTracer, TraceOptions
from .operator import use_cycles
from .stage import Stage
from .targets import measured, target_object

_PASSES = {"all": {"DIRECT", "INDIRECT"}, "direct": {"DIRECT"}, "indirect": {"INDIRECT"}}
# A render's paths have been dimmed by the first surface, so the clamp takes less of them than of a
# white target's. Among many lamps that is some percent of the light.
_USUAL_ALBEDO = 0.65
_FAR = 20  # diagonals of the scene


class CyclesTracer:
    """Traces targets in a copy of a scene, with that scene's lights and world."""

    def __init__(
        self, scene: Scene, snapshot: Snapshot, settings: BakeSettings, shining: Emitters
    ) -> None:
        group, sharp = shining
        emitters = [*snapshot.lamps, *glowing(snapshot)] if group else []
        self._scene, self._snapshot = bpy.context.scene, snapshot
        self._options = TraceOptions(
            settings.light_paths,
            settings.ao_distance,
            sharp,
            tuple(receiver_links((*snapshot.lamps, *snapshot.meshes))),
            _origin(scene, snapshot),
            group,
            tuple(sorted({each.source.name_full for each in emitters})),
            settings.device,
            tuple(each.name for each in scene.lamps if each.intensity),
            snapshot.left_out,
        )

    @property
    def origin(self) -> Array:
        return np.array(self._options.origin)

    @cached_property
    def has_light(self) -> bool:
        materials = {material for placed in self._snapshot.meshes for material in placed.materials}
        return any(lamp.data.energy for lamp in self._snapshot.lamps) or any(
            gives_light(owner) for owner in (self._scene.world, *materials) if owner
        )

    def describe(self) -> object:
        scene, snapshot, describe = self._scene, self._snapshot, Describer()
        layer, parts = bpy.context.view_layer, [bpy.context.view_layer.layer_collection]
        for part in parts:
            parts += part.children
        if not snapshot.is_whole or any(part.holdout or part.indirect_only for part in parts):
            raise Unrepeatable
        group = self._options.group
        lamps = [each for each in snapshot.lamps if group in (None, group_of(each))]
        world = rendered_world(scene) if group in (None, world_group(scene)) else None
        return (
            [placed.describe(describe) for placed in snapshot.meshes],
            [(describe((e.owner, e.source, e.data)), e.matrix) for e in lamps],
            group and [group_of(each) for each in snapshot.meshes],
            describe(
                (world, scene.camera, getattr(scene, "cycles", None), layer.material_override)
            ),
            (layer.use_sky, layer.use_solid, scene.render.use_simplify, scene.frame_current),
            (
                replace(self._options, emitters=(), plain_lamps=(), device="auto"),
                bpy.app.version_string,
            ),
        )

    def trace(self, measure: Measure, triangles: Array, samples: int, seed: int) -> Array:
        return trace_targets(self._scene, self._options, measure, triangles, samples, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        with tempfile.TemporaryDirectory(prefix="dagtex-") as folder:
            paths = Path(folder, "scene.blend"), Path(folder, "images.npz")
            save_copy(paths[0])
            save_unsaved_images(paths[1])
            blend = BlenderProcess().call("pack", *paths)
        return FarmTracer, (blend, (self._scene.name, bpy.context.view_layer.name), self._options)


def trace_targets(
    scene: Any, options: TraceOptions, measure: Measure, triangles: Array, samples: int, seed: int
) -> Array:
    with Scratch() as scratch:
        stage = Stage(scene, options, measure, scratch)
        use_cycles(stage.scene, samples, seed)
        stage.scene.cycles.seed ^= scene.cycles.seed
        targets = target_object(stage.scene, triangles, measure.quantity, scratch)
        stage.link(targets)
        if measure.quantity == "ao":
            stage.scene.world = scratch.keep(bpy.data.worlds.new(NAME))
            stage.scene.world.light_settings.distance = options.ao_distance
            return measured(stage.scene, targets, type="AO")
        if measure.quantity in RADIANCE:
            stage.scene.cycles.sample_clamp_direct = 0
            return measured(stage.scene, targets, type="GLOSSY", pass_filter=_PASSES["all"])
        if measure.quantity == "rendered_light":
            stage.scene.cycles.sample_clamp_indirect /= _USUAL_ALBEDO
        passes = _PASSES[options.light_paths]
        return measured(stage.scene, targets, type="DIFFUSE", pass_filter=passes)


def _origin(scene: Scene, snapshot: Snapshot) -> tuple[float, ...]:
    """Cycles has 32-bit positions, so a scene far from the origin is traced about its centre."""
    instances = tuple(each for each in scene.chosen if len(each.posed.usable))
    low, high = world_bounds(instances) if instances else np.zeros((2, 3))
    if lengths(low + high) <= 2 * _FAR * lengths(high - low):
        return 0.0, 0.0, 0.0
    if names := snapshot.names_with(reads_world_position):
        warn_about(
            names,
            f"the scene is far from the origin, which blurs its light, and the materials of "
            f"{listed(names)} depend on their place in the world; move the scene to the origin",
        )
        return 0.0, 0.0, 0.0
    return tuple(((low + high) / 2).astype(np.float32).tolist())
